"""The test of a shape: ramp its inputs in from the straight chain, wait for rest, and measure the error."""

from collections.abc import Generator, Mapping
from typing import Any

import numpy as np

from morphchain.analysis.modes import analyse_rest
from morphchain.engine.rollout import Run, Stage
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import SimulationError
from morphchain.models.target import Target
from morphchain.transfer.causes import interpenetrates, target_error, touches_itself
from morphchain.transfer.preparation import body_at_rest
from morphchain.transfer.settling import Timing, is_at_rest, last_failure, ramp_to, time_scale
from morphchain.transfer.trials import Trial, failed_run

_NEAR = 0.05
"""In bar lengths. Parts that are this close may meet before the next recorded sample."""
_GENTLE_RATE = 10.0
"""In rad/s on the default robot. It is several times the speed of any ramp, so only a runaway exceeds it."""


def final_window(run: Trajectory) -> State:
    """The samples at the end of a `run`, by which rest is judged."""
    return run.at(slice(_window_start(run, Timing.of(run.scene.body)), None))


def _window_start(run: Trajectory, timing: Timing) -> int:
    start = run.time[-1] - timing.window + run.scene.hardware.timestep / 2
    return min(int(np.searchsorted(run.time, start)), len(run.time) - 2)


def shape_run(
    scene: Scene,
    target: Target,
    *,
    patience: float | None = None,
    title: str = "",
    settings: Mapping[str, Any] | None = None,
) -> Run:
    """The run that tests a `target`. It stops as soon as the chain is at rest after any failures.

    Args:
        scene: The body at rest, on a level table.
        target: Its inputs are held.
        patience: The longest wait for rest, in the default robot's seconds; by default that of `Timing`.
        title: The caption in a film.
        settings: Values to keep with the trajectory.
    """
    timing = Timing.of(scene.body)
    wait = timing.patience if patience is None else patience * time_scale(scene.body)
    command = ramp_to(target.inputs, scene.start_angles, 0.0, timing.ramp)
    disturbed = max(timing.ramp, last_failure(scene.hardware))

    def stages() -> Generator[Stage, Trajectory, None]:
        so_far = yield Stage(disturbed + timing.window, command, title)
        while so_far.time[-1] < disturbed + wait - scene.hardware.timestep / 2:
            if is_at_rest(so_far.angles[_window_start(so_far, timing) :], scene.hardware):
                return
            so_far = yield Stage(timing.window / 2, command, title)

    experiment = {"name": "validate", **(settings or {})}
    return Run.staged(scene, stages(), interval=timing.interval, experiment=experiment)


def crushed_run(fault: SimulationError, target: Target) -> Trajectory | None:
    """The run up to a blow-up, if a stable chain was folding gently until it met itself; otherwise None.

    A held hinge yields to nothing, so a contact that stands in its way has no solution.
    """
    run: Trajectory | None = fault.trajectory
    if run is None:
        return None
    scene = run.scene
    rest = analyse_rest(scene.chain, target.inputs, body=body_at_rest(scene.body))
    if rest.buckles or rest.flutters:
        return None
    slack = _NEAR * scene.body.longest_bar / scene.body.radius
    for sample, positions in enumerate(run.positions):
        if touches_itself(scene.body, positions, slack):
            gentle = np.abs(run.rates[: sample + 1]).max() <= _GENTLE_RATE / time_scale(scene.body)
            return run if gentle else None
    return None


def judge_shape(outcome: Trajectory | SimulationError, target: Target, tolerance: float) -> Trial:
    """The trial that a `shape_run` amounts to. `causes.diagnose` can then say why a finished run failed.

    Unless the run blew up, the metrics are the final `angles` in rad, whether the chain was `at_rest`, and
    whether it `interpenetrated`, which is to go through itself at any time.
    """
    if isinstance(outcome, SimulationError):
        run = crushed_run(outcome, target)
        if run is None:
            return failed_run()
        metrics = {"angles": run.angles[-1].copy(), "at_rest": False, "interpenetrated": True}
        return Trial(
            False, target_error(run.angles[-1], target, run.scene.body), ("self-collision",), metrics=metrics
        )
    body = outcome.scene.body
    window = final_window(outcome).angles
    at_rest = is_at_rest(window, body.hardware)
    angles = window.mean(axis=0) if at_rest else window[-1].copy()
    error = target_error(angles, target, body)
    interpenetrated = interpenetrates(body, outcome.positions)
    passed = at_rest and error <= tolerance and not interpenetrated
    metrics = {"angles": angles, "at_rest": at_rest, "interpenetrated": interpenetrated}
    return Trial(passed, error, metrics=metrics)
