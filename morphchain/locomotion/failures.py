"""Which single failures a gait survives. Each strikes in mid-walk, as it would on a real robot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from morphchain.controllers.command import Feedback
from morphchain.engine.backends import check_backend
from morphchain.locomotion.causes import UNDECIDED, WRONG_WAY
from morphchain.locomotion.conditions import WalkConditions, walk_many
from morphchain.locomotion.pace import stride_scale
from morphchain.locomotion.walking import as_walker
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.sources import ChainLike, HardwareLike, as_hardware
from morphchain.transfer.controller import warn_of_links
from morphchain.transfer.evaluation import in_chunks
from morphchain.transfer.failures import FailureTrials, single_failures
from morphchain.transfer.trials import BLOW_UP, Trial

SURVIVAL = "it strikes in mid-walk, and the robot walks on steadily, the same way, at half its speed or more"
TOO_SLOW = "too slow"

_LEAST_FRACTION = 0.5
_FAILURE_TIME = 10.0  # s on the default robot, by when a gait has set in
_CYCLES = 6
_WARMUPS = (4, 16)
"""The cycles that follow a failure before any is measured. A gait that has not settled gets the second."""


class _Measured(NamedTuple):
    speed: float
    cause: str | None


def _measure(chain: Chain, robots: Sequence[WalkConditions]) -> list[_Measured]:
    measured = [_Measured(math.nan, BLOW_UP)] * len(robots)
    left = list(range(len(robots)))
    for warmup in _WARMUPS:
        for at, walk in walk_many([(replace(robots[index], warmup=warmup), chain) for index in left]):
            measured[left[at]] = _Measured(walk.speed, walk.cause)
        left = [index for index in left if measured[index].cause in UNDECIDED]
    return measured


def _trial(measured: _Measured, healthy: _Measured, seed: int) -> Trial:
    fraction = measured.speed / healthy.speed if healthy.speed else math.nan
    cause = measured.cause
    if not cause and not healthy.cause and fraction < _LEAST_FRACTION:
        cause = WRONG_WAY if fraction < 0 else TOO_SLOW
    lost = max(abs(healthy.speed) * (1 - fraction), 0.0) if math.isfinite(fraction) else math.inf
    metrics = {"speed": measured.speed, "speed_fraction": fraction}
    return Trial(not cause, lost, (cause,) if cause else (), seed=seed, metrics=metrics)


def is_walker(chain: Chain) -> bool:
    """Whether a chain is meant to walk: it has a drive, if only one of 0, or it has a loop and no task."""
    return chain.drive is not None or (chain.topology.loops > 0 and chain.task is None)


def gait_failures(
    chain: ChainLike | None,
    *,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    controller: Feedback | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> FailureTrials:
    """Walk a chain on the flat wall with each single failure in turn. The arguments are `walk_trials`'s.

    A trial passes as `SURVIVAL` says. If the healthy robot has no steady gait to compare with, any steady
    one passes. The `error` is the speed that was lost, in m/s, and the `metrics` are the `speed` and its
    `speed_fraction` of the healthy one.
    """
    chain = as_walker(chain)
    check_backend(backend, chain.units)
    robot = uncapped_hardware(chain, as_hardware(hardware))
    nominal = WalkConditions(robot, backend, _CYCLES, _WARMUPS[0], seed, controller=controller)
    nominal.plan(chain)  # so that bad input is refused, and is not taken for a blow-up
    warn_of_links(robot, controller)
    time = _FAILURE_TIME * stride_scale(robot)
    failures = single_failures(chain.units)
    robots = [nominal, *(replace(nominal, hardware=failure.on(robot, time)) for failure in failures)]
    healthy, *damaged = in_chunks(partial(_measure, chain), robots, backend, workers, scheduler, progress)
    trials = {failure: _trial(own, healthy, seed) for failure, own in zip(failures, damaged, strict=True)}
    return FailureTrials(_trial(healthy, healthy, seed), trials)
