"""Training a motion on the linear model."""

import math
import warnings
from collections.abc import Iterable
from functools import partial

import numpy as np

from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.waves.prediction import largest_amplitude, wanted_cycle
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.learning import epochs as loop
from morphchain.learning.loop import EpochFailed, Learner, Progress, train
from morphchain.learning.motion.recorded import warn_of_posture
from morphchain.learning.motion.result import MotionResult
from morphchain.learning.motion.rule import MotionProblem, local_update
from morphchain.learning.plan import coupling_range, starting_chain
from morphchain.learning.robot_scale import with_scaled_defaults
from morphchain.models.body import undrawn_body
from morphchain.models.chain import Chain, longest_timestep
from morphchain.models.motion import Motion, check_one_cycle
from morphchain.models.task import Task

DEFAULTS = {"rate": 1.0, "epochs": 20_000, "tolerance": 1e-12}
"""For a task that leaves these out. The rule is normalised, so a rate of 1 suits any robot."""
SMALL_AMPLITUDE = 0.1
"""`learn` warns if the motors cannot give a wave of this amplitude, in rad."""

_UNLEARNABLE = 1e-8  # A motion is refused if the error at the rule's fixed point is larger than this.
_BLOW_UP = 1e6  # Learning has diverged once the error is this many times its first value, or 1.


def _check_learnable(problem: MotionProblem, gains: Floats, task: Task) -> None:
    """Raise if no stiffnesses keep the wave, or none that the time step can follow."""
    solved = problem.fixed_point(gains)
    left = problem.holding(solved)
    if problem.error(left) > _UNLEARNABLE and task.second_motion:
        raise InputError(
            "second_motion: no stiffnesses keep both waves; they must both travel, and differ in wavelength "
            "by more than its sign"
        )
    if problem.error(left) > _UNLEARNABLE:
        raise InputError(
            f"motion: unit {np.abs(left).argmax() + 1} senses only units that are still, or that move in "
            "phase or in antiphase, as in a standing wave. No stiffness can then cancel the damping, which "
            "is a quarter of a cycle out of phase; give neighbours a lag that is neither 0 nor π"
        )
    chain = Chain.from_gains(solved, task.hardware.k_e, closed=task.closed, linkage=task.linkage)
    undamped = task.hardware.replace(hinge_damping=0, table_drag=0)
    longest = longest_timestep(chain, undamped)
    if task.hardware.timestep > longest:
        raise InputError(
            f"motion: it needs stiffnesses of {np.abs(solved).max():.2g} N·m/rad, too fast for a timestep of "
            f"{task.hardware.timestep:g} s; lower its frequency or growth, give neighbours a larger lag, "
            f"or use a timestep of at most {0.95 * longest:.2g} s"
        )


def prepare_motion(task: Task, start: Chain | None) -> tuple[MotionProblem, Chain]:
    """The problem on the linear model, and the chain to start from. An impossible motion is refused."""
    for motion in task.motions:
        check_one_cycle(motion)
    start = starting_chain(task, start)
    body = LinearModel(undrawn_body(task.topology, task.hardware.replace(k_e=start.k_e)))
    rates = [complex(each.growth or each.frequency, math.tau * each.frequency) for each in task.motions]
    waves = [wanted_cycle(start, motion).wave for motion in task.motions]
    problem = MotionProblem.of(body, list(zip(waves, rates, strict=True)), coupling_range(task))
    _check_learnable(problem, start.gains(), task)
    return problem, start


def warn_of_limits(body: LinearModel, chain: Chain, motion: Motion) -> None:
    """Warn if the motors leave a motion only a small amplitude, or if its mean shape is bent."""
    if motion.shapes:
        warn_of_posture(np.mean(motion.shapes, axis=0), math.sqrt(np.var(motion.shapes, axis=0).mean()))
    most = largest_amplitude(body, wanted_cycle(chain, motion))
    if most < SMALL_AMPLITUDE:
        warnings.warn(
            f"motion.frequency: at {motion.frequency:g} Hz, motors of {body.hardware.tau_max:g} N·m leave "
            f"an amplitude of only about {most:.2g} rad; lower the frequency, or shorten the wavelength"
            + ", or lower the friction"
            * (most == 0),
            stacklevel=2,
        )


class _MotionLearner(Learner):
    """Trains the linear model on the waves of a `problem`."""

    def __init__(self, problem: MotionProblem, task: Task, gains: Floats) -> None:
        self.tolerance = task.learning.tolerance
        self._problem = problem
        self._rate = task.learning.rate
        self._holding = problem.holding(gains)
        self._largest_error = _BLOW_UP * max(problem.error(self._holding), 1.0)

    def error(self, gains: Floats, epoch: int) -> float:
        self._holding = self._problem.holding(gains)
        error = self._problem.error(self._holding)
        if error > self._largest_error:
            raise EpochFailed(loop.DIVERGED)
        return error

    def update(self, gains: Floats, epoch: int) -> Floats:
        return gains + local_update(self._holding, self._problem.neighbours, self._rate)


def learn_motion(
    task: Task,
    start: Chain | None = None,
    progress: Progress | None = None,
    snapshots: Iterable[int] = (),
) -> MotionResult:
    """`learn`, for a task with a motion."""
    task = with_scaled_defaults(task)
    task = task.replace(learning=task.learning.replace(**(DEFAULTS | task.learning.given())))
    problem, start = prepare_motion(task, start)
    for motion in task.motions:
        warn_of_limits(problem.body, start, motion)
    gains = start.gains()
    learner = _MotionLearner(problem, task, gains)
    run = train(learner, gains, task.learning.max_epochs, progress, set(snapshots))
    as_chain = partial(
        Chain.from_gains,
        k_e=start.k_e,
        closed=task.closed,
        linkage=task.linkage,
        torque_limit=start.torque_limit,
    )
    kept = {epoch: as_chain(each) for epoch, each in run.snapshots.items()}
    return MotionResult(task, run.epochs, run.errors, kept, as_chain(run.gains), run.outcome)
