"""`transfer_failures`: which single failures a chain's shapes, or its motion, survive."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from morphchain.common.arguments import Seed, checked
from morphchain.common.arrays import rms
from morphchain.controllers.command import Feedback
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.randomisation import SampledRobot
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.transfer.controller import warn_of_links
from morphchain.transfer.evaluation import in_chunks, run_trials
from morphchain.transfer.failures import FailureTrials, SingleFailure, single_failures
from morphchain.transfer.prediction import predict
from morphchain.transfer.preparation import TOLERANCE, check_run, task_of
from morphchain.transfer.trials import Trial


def _error_elsewhere(chain: Chain, trial: Trial, unit: int) -> float:
    """The largest RMS error of any target's outputs but `unit`, in rad; infinite if one was not at rest."""
    errors = [0.0]
    for target, part in zip(task_of(chain).targets, trial.metrics["parts"], strict=False):
        if not part.metrics.get("at_rest"):
            return math.inf
        misses = [
            part.metrics["angles"][at - 1] - angle for at, angle in target.outputs.items() if at != unit
        ]
        errors += [rms(np.array(misses))] if misses else []
    return max(errors)


def _trials(
    chain: Chain,
    robot: SampledRobot,
    tolerance: float,
    backend: str,
    controller: Feedback | None,
    failures: Sequence[SingleFailure | None],
) -> list[Trial]:
    """The trial with each of the `failures`, where None stands for the healthy robot."""
    robots = [robot._replace(hardware=each.on(robot.hardware)) if each else robot for each in failures]
    trials = run_trials([(chain, each) for each in robots], tolerance, backend, controller=controller)
    has_shapes = bool(task_of(chain).targets)
    return [
        replace(trial, metrics={"error_elsewhere": _error_elsewhere(chain, trial, failure.unit)})
        if failure and has_shapes
        else replace(trial, metrics={})
        for failure, trial in zip(failures, trials, strict=True)
    ]


@checked
def transfer_failures(
    chain: ChainLike,
    *,
    tolerance: float = TOLERANCE,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: Seed = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    controller: Feedback | None = None,
) -> FailureTrials:
    """Run `validate` with each single failure in turn: a dead motor, a jammed hinge or a frozen encoder.

    Each failure is there from the start, which is the worst case for a shape. That is 3N + 1 runs of each
    target. The verdict is on the whole shape, with the failed unit in it. For shapes, the metric
    `error_elsewhere` gives the RMS error of the other outputs alone, in rad.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a file, "realistic" or a dict.
        backend: "pybullet", or the fast "planar".
        seed: Draws the robot's parts and its encoder noise.
        workers: How many local processes; by default one for each core.
        scheduler: The address of a Dask cluster, in place of `workers`.
        progress: Called with (robots done, robots).
        controller: Your own law, in place of the built-in one, as for `validate`.

    Returns:
        The trial of the healthy robot, and that with each failure.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    check_run(chain, hardware, backend)
    predict(chain, tolerance=tolerance, hardware=hardware, seed=seed)  # bad input fails here, not in a worker
    robot = SampledRobot(uncapped_hardware(chain, hardware), seed)
    warn_of_links(robot.hardware, controller)
    failures = single_failures(chain.units)
    test = functools.partial(_trials, chain, robot, tolerance, backend, controller)
    healthy, *trials = in_chunks(test, [None, *failures], backend, workers, scheduler, progress)
    return FailureTrials(healthy, dict(zip(failures, trials, strict=True)))
