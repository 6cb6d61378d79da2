"""The verdict of `validate` on many robots at once, without its records."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from morphchain.controllers.command import Feedback
from morphchain.engine.rollout import chunk_size, rollout
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import TooStiffError
from morphchain.models.chain import Chain
from morphchain.models.hardware import MIN_TIMESTEP, Hardware
from morphchain.models.randomisation import SampledRobot
from morphchain.parallel.executors import open_executor
from morphchain.transfer.causes import diagnose
from morphchain.transfer.controller import CONTROLLER, under_controller
from morphchain.transfer.deployment import final_window, judge_shape, shape_run
from morphchain.transfer.failures import FAILED_UNIT
from morphchain.transfer.motion.protocol import DISTURBANCE, MotionTest, disturbed_scene, motions_in
from morphchain.transfer.motion.verdict import judge_motion
from morphchain.transfer.prediction import predict_target
from morphchain.transfer.preparation import level_scene, task_of
from morphchain.transfer.settling import Timing
from morphchain.transfer.trials import BLOW_UP, Trial, failed_run

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")

Case = tuple[Chain, SampledRobot]
"""A chain, and a robot to test it on."""

TOO_STIFF = "too stiff"
"""The cause of failure of a chain whose stiffnesses the robot's time step cannot follow."""
MOST_HALVINGS = 3
"""Of a drawn robot's time step. Its run then takes eight times as long as the nominal robot's."""

_SCREENING_PATIENCE = 12.0
"""Screening waits so many seconds for rest, and one more for each unit, since a long chain settles slowly.
A candidate that needs longer is a poor one, even if `validate` would pass it."""
_SCREENING_DISTURBANCE = 0.4 * DISTURBANCE
"""Friction holds a chain still if its disturbance happens to contain little of the wave. A candidate that
starts from this fainter disturbance has a margin against that."""


def _shape_trials(
    cases: Sequence[Case], tolerance: float, backend: str, screening: bool, controller: Feedback | None
) -> list[list[Trial]]:
    """For each case, a trial of each target."""
    runs = []
    tests = []
    for chain, robot in cases:
        scene = level_scene(chain, *robot)
        patience = min(_SCREENING_PATIENCE + chain.units, Timing().patience) if screening else None
        for target in task_of(chain).targets:
            runs.append(under_controller(shape_run(scene, target, patience=patience), controller))
            tests.append((scene, target))
    trials = {}
    for index, outcome in rollout(runs, backend):
        scene, target = tests[index]
        trial = judge_shape(outcome, target, tolerance)
        needs_causes = not (trial.passed or screening or has_suspect(scene.hardware, controller))
        if isinstance(outcome, Trajectory) and needs_causes:
            expected = predict_target(scene, "", target, tolerance)
            window = final_window(outcome)
            causes = diagnose(scene, target, window, trial, tolerance, expected.causes, expected.growth_rate)
            trial = replace(trial, causes=causes)
        trials[index] = trial
    in_order = (trials[index] for index in range(len(runs)))
    return [[next(in_order) for _ in task_of(chain).targets] for chain, _ in cases]


def _motion_trials(
    cases: Sequence[Case], backend: str, screening: bool, controller: Feedback | None
) -> list[list[Trial]]:
    """For each case, a trial of each motion."""
    size = _SCREENING_DISTURBANCE if screening else DISTURBANCE
    tests = [
        MotionTest(disturbed_scene(chain, motion, *robot, size), motion, stop_on_failure=True)
        for chain, robot in cases
        for motion in motions_in(chain)
    ]
    trials = {}
    for index, outcome in rollout([under_controller(test.run, controller) for test in tests], backend):
        trials[index] = judge_motion(tests[index]) if isinstance(outcome, Trajectory) else failed_run()
    in_order = (trials[index] for index in range(len(tests)))
    return [[next(in_order) for _ in motions_in(chain)] for chain, _ in cases]


def _combined(parts: Sequence[Trial], seed: int) -> Trial:
    causes = tuple(dict.fromkeys(cause for part in parts for cause in part.causes))
    return Trial(
        passed=all(part.passed for part in parts),
        error=max(part.error for part in parts),
        causes=(BLOW_UP,) if BLOW_UP in causes else causes,
        seed=seed,
        metrics={"parts": tuple(parts)},
    )


def _can_run(chain: Chain, robot: SampledRobot) -> bool:
    try:
        level_scene(chain, *robot)
    except TooStiffError:
        return False
    return True


def with_stable_step(chain: Chain, robot: SampledRobot) -> SampledRobot:
    """`robot` with its time step halved, up to `MOST_HALVINGS` times, until it can run the chain.

    A drawn robot may be lighter or more damped than the nominal one, which is no fault of the chain's.
    """
    for _ in range(MOST_HALVINGS):
        if _can_run(chain, robot) or robot.hardware.timestep < 2 * MIN_TIMESTEP:
            break
        robot = robot._replace(hardware=robot.hardware.replace(timestep=robot.hardware.timestep / 2))
    return robot


def has_suspect(hardware: Hardware, controller: Feedback | None) -> bool:
    """Whether the causes of a failure are found by `with_blame`, and not from the run itself."""
    return bool(controller or hardware.failures)


def _blamed(trial: Trial, control: Trial, suspect: str, tolerance: float) -> Trial:
    """A trial with the `suspect` among its causes, if it did clearly worse than its `control`.

    One that showed no cause of its own, as a shape at rest does not, takes those of the control.
    """
    if trial.passed or BLOW_UP in trial.causes:
        return trial
    is_worse = control.passed or trial.error > control.error + tolerance
    causes = trial.causes or control.causes
    return replace(trial, causes=(*causes, suspect) if is_worse else causes)


def with_blame(
    cases: Sequence[Case],
    parts: list[list[Trial]],
    tolerance: float,
    backend: str,
    controller: Feedback | None,
) -> list[list[Trial]]:
    """The `parts` of each case, where a controller or a failed unit is named if a control run confirms it.

    The control has the chain's own law in place of a controller, or else the same robot with no failures.
    """
    controls: dict[int, Case] = {}
    for index, (chain, robot) in enumerate(cases):
        if has_suspect(chain.hardware(robot.hardware), controller) and not all(
            p.passed for p in parts[index]
        ):
            healthy = robot._replace(hardware=robot.hardware.replace(failures=()))
            controls[index] = (chain, robot if controller else healthy)
    if not controls:
        return parts
    distinct = list(dict.fromkeys(controls.values()))
    results = dict(zip(distinct, _parts(distinct, tolerance, backend, False, None), strict=True))
    suspect = CONTROLLER if controller else FAILED_UNIT
    parts = list(parts)
    for index, case in controls.items():
        pairs = zip(parts[index], results[case], strict=True)
        parts[index] = [_blamed(part, control, suspect, tolerance) for part, control in pairs]
    return parts


def _parts(
    cases: Sequence[Case], tolerance: float, backend: str, screening: bool, controller: Feedback | None
) -> list[list[Trial]]:
    """For each case, a trial of each target or motion."""
    if cases and motions_in(cases[0][0]):
        parts = _motion_trials(cases, backend, screening, controller)
    else:
        parts = _shape_trials(cases, tolerance, backend, screening, controller)
    return parts if screening else with_blame(cases, parts, tolerance, backend, controller)


def run_trials(
    cases: Sequence[Case],
    tolerance: float,
    backend: str,
    *,
    screening: bool = False,
    controller: Feedback | None = None,
) -> list[Trial]:
    """What `validate` finds in each case. A blow-up, or a chain too stiff for the time step, is a failure.

    Args:
        cases: Their chains all have targets, or all have motions.
        tolerance: The largest RMS error of a shape that passes, in rad.
        backend: What runs them.
        screening: Whether these are a search's candidates. The test is then stricter and quicker, and the
            causes of a failed shape are not worked out.
        controller: A user's law, in place of the chains' own.

    Returns:
        A trial for each case. Its metric `parts` holds the trial of each target or motion, if it was run.
    """
    runnable = [index for index, case in enumerate(cases) if _can_run(*case)]
    parts = _parts([cases[index] for index in runnable], tolerance, backend, screening, controller)
    trials = [replace(failed_run(), causes=(TOO_STIFF,), metrics={"parts": ()})] * len(cases)
    for index, own in zip(runnable, parts, strict=True):
        trials[index] = _combined(own, cases[index][1].seed)
    return trials


def in_chunks(
    test: Callable[[Sequence[_Item]], list[_Outcome]],
    items: Sequence[_Item],
    backend: str,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> list[_Outcome]:
    """The outcome of each item. Each worker gets as many at a time as the `backend` steps together."""
    size = chunk_size(backend)
    chunks = [items[first : first + size] for first in range(0, len(items), size)]
    by_items = (lambda done, _: progress(min(done * size, len(items)), len(items))) if progress else None
    with open_executor(workers, scheduler) as pool:
        return [outcome for chunk in pool.map(test, chunks, by_items) for outcome in chunk]
