"""Judging a design: its merit during a search, and its confirmation in PyBullet afterwards."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from morphchain.errors import SimulationError
from morphchain.locomotion.gait import ROLLING_SPREAD, STALL, STEADY_SPREAD, Gait
from morphchain.locomotion.period import REPEAT
from morphchain.locomotion.plan import WalkPlan, plan_walk
from morphchain.locomotion.search.climbing import climbing_doubts, climbing_merit
from morphchain.locomotion.search.settings import Search
from morphchain.locomotion.walking import run_walk
from morphchain.models.chain import Chain
from morphchain.models.courses.text import Ground
from morphchain.models.hardware import Hardware
from morphchain.models.spread import MASS_AND_FRICTION, around, check_ranges, randomize
from morphchain.parallel.executors import Executor
from morphchain.reprs import brief

VARIED = (*MASS_AND_FRICTION, "hinge_damping", "k_e", "tau_max")
"""The hardware figures that differ from robot to robot."""
LONGER = 4
"""A long run has this many times the cycles."""
TOLERANCE = 0.1
"""The share by which a long run, or half the time step, may change the speed of a confirmed gait."""

_SIGNS = {"left": -1, "right": 1}


class Stream(IntEnum):
    """Independent streams of random numbers, so that no stage meets the robots of another."""

    SEARCH = 0
    FINAL = 1
    CONFIRM = 2
    CANDIDATES = 3


@dataclass(frozen=True)
class Run:
    """All that a walk needs besides the chain and its drive."""

    hardware: Hardware
    backend: str
    cycles: int
    warmup: int
    seed: int
    terrain: Ground | None = None

    def plan(self, chain: Chain) -> WalkPlan:
        """The chain's walk."""
        return plan_walk(chain, **vars(self))

    def gait(self, chain: Chain) -> Gait | None:
        """The chain's gait, or None if the simulation blew up."""
        try:
            return run_walk(self.plan(chain), self.backend).gait
        except SimulationError:
            return None

    def robots(self, count: int, variation: float, *stream: int) -> list["Run"]:
        """Runs on `count` robots whose `VARIED` figures are within ± `variation` of this one's."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
        ranges = check_ranges(self.hardware, around(self.hardware, variation, VARIED))
        return [
            replace(self, hardware=randomize(self.hardware, ranges, rng), seed=int(rng.integers(2**62)))
            for _ in range(count)
        ]


def _signed_merit(run: Run, chain: Chain, objective: str) -> float:
    gait = run.gait(chain)
    if gait is None or not gait.speed:
        return 0.0
    worth = gait.speed
    if objective == "cost":
        worth = math.copysign(1 / max(gait.cost_of_transport, 1e-9), gait.speed)
    travel = abs(gait.distance_per_cycle)
    irregularity = gait.repeat_error / REPEAT
    if chain.closed:
        irregularity = min(irregularity, gait.spread / (ROLLING_SPREAD * travel))
    unsteadiness = max(
        irregularity,
        gait.spread / (STEADY_SPREAD * travel),
        STALL * run.hardware.bar_length / travel,
    )
    return worth / max(2 * unsteadiness, 1.0)


def merit(search: Search, runs: Sequence[Run], chain: Chain) -> float:
    """The mean over `runs` of w / max(2u, 1), in the direction that the search asks for.

    w is the velocity, or 1 / cost of transport with the velocity's sign. u is the largest of the repeat
    error, the spread and 1 / travel, each over its limit for a steady gait: within half of all three, a
    gait counts in full.
    For cost the mean is harmonic, so that it is the costs that are averaged, and 0 unless all go one way.
    On terrain it is the mean `climbing_merit`.
    """
    if runs[0].terrain:
        return float(np.mean([climbing_merit(search, run.gait(chain)) for run in runs]))
    merits = np.array([_signed_merit(run, chain, search.objective) for run in runs])
    mean = float(merits.mean())
    if search.objective == "cost":
        mean = float(1 / np.mean(1 / merits)) if (merits * mean > 0).all() else 0.0
    return abs(mean) if search.direction == "any" else _SIGNS[search.direction] * mean


def _why(gait: Gait | None) -> str:
    """What an unsteady gait does instead, as the end of a sentence."""
    if gait is None:
        return " (it blew up)"
    if gait.kind == "settling":
        return f" (still settling; try --warmup {gait.warmup_to_try})"
    return f" ({gait.kind})"


@brief()
@dataclass(frozen=True)
class Confirmation:
    """A design's gaits in PyBullet. A gait is None where the simulation blew up."""

    nominal: Gait | None
    """On the nominal hardware, as `walk` replays it."""
    long_run: Gait | None
    """The same, after a warm-up that lasts three times the measured cycles more."""
    half_step: Gait | None
    """The same, at half the time step."""
    trials: tuple[Gait | None, ...]
    """On randomised robots that the search never met."""
    start_trials: tuple[Gait | None, ...]
    """The chain and drive that the search started from, on those robots."""
    start: Gait | None
    """The chain and drive that the search started from, on the nominal hardware."""

    def doubts(self, direction: str = "any") -> list[str]:
        """Why the gait is not confirmed. It is if there are none.

        Args:
            direction: The way that it should go: "any", "left" or "right".
        """
        if self.nominal and self.nominal.crossing:
            return climbing_doubts(self.nominal.crossing, self.half_step, self.trials, direction)
        if not (self.nominal and self.nominal.steady):
            return [f"it is not steady on the nominal hardware{_why(self.nominal)}"]
        speed = self.nominal.speed
        doubts = []
        if _SIGNS.get(direction, 0) * speed < 0:
            doubts.append(f"it does not go {direction}")
        for gait, when in ((self.long_run, "late in a long run"), (self.half_step, "at half the time step")):
            if not (gait and gait.steady):
                doubts.append(f"it is not steady {when}")
            elif abs(gait.speed / speed - 1) > TOLERANCE:
                doubts.append(f"its speed changes by {gait.speed / speed - 1:+.0%} {when}")
        if bad := sum(not (gait and gait.steady and gait.speed * speed > 0) for gait in self.trials):
            doubts.append(f"it is unsteady or turns back on {bad} of {len(self.trials)} fresh robots")
        return doubts


def _gait(job: tuple[Run, Chain]) -> Gait | None:
    run, chain = job
    return run.gait(chain)


def confirm(
    found: Chain,
    start: Chain,
    search: Search,
    nominal: Run,
    executor: Executor,
    progress: Callable[[int, int], None] | None = None,
) -> Confirmation:
    """Walk `found`, and `start` for comparison, in PyBullet."""
    nominal = replace(nominal, backend="pybullet")
    long_run = replace(nominal, warmup=nominal.warmup + (LONGER - 1) * nominal.cycles)
    half_step = replace(nominal, hardware=nominal.hardware.replace(timestep=nominal.hardware.timestep / 2))
    robots = [nominal, *nominal.robots(search.trials, search.variation, Stream.CONFIRM)]
    jobs = [(run, found) for run in (long_run, half_step, *robots)] + [(run, start) for run in robots]
    late, fine, *gaits = executor.map(_gait, jobs, progress)
    new = gaits[: len(robots)]
    old = gaits[len(robots) :]
    return Confirmation(new[0], late, fine, tuple(new[1:]), tuple(old[1:]), old[0])
