"""Training a motion on the linear model."""

import math
import warnings
from collections.abc import Callable, Iterable

import numpy as np

from morphchain.analysis.waves.linear import LinearBody
from morphchain.analysis.waves.prediction import largest_amplitude, wanted_cycle
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.learning import epochs as loop
from morphchain.learning.motion.recorded import warn_of_posture
from morphchain.learning.motion.result import MotionResult
from morphchain.learning.motion.rule import Lesson, local_update
from morphchain.learning.start import history_marks, starting_chain
from morphchain.models.chain import STIFFNESSES, Chain, fastest_rate
from morphchain.models.kinematics import least_inertia
from morphchain.models.motion import Motion
from morphchain.models.task import LEARNED, Task

DEFAULTS = {"rate": 1.0, "epochs": 20_000, "tolerance": 1e-12}
"""For a motion whose task gives none."""
SMALL_AMPLITUDE = 0.1
"""In rad. `learn` warns if the motors cannot give this much."""

_UNLEARNABLE = 1e-8  # the error at the rule's fixed point, over which a motion is refused


def reach_of(task: Task) -> int:
    """How many neighbours on each side a unit of this task senses."""
    return max(STIFFNESSES[name] for name in LEARNED[task.coupling])


def _check_learnable(lesson: Lesson, gains: Floats, task: Task) -> None:
    """Raise if no stiffnesses keep the wave, or none that the time step can follow."""
    solved = lesson.fixed_point(gains)
    left = lesson.holding(solved)
    if lesson.error(left) > _UNLEARNABLE and task.second_motion:
        raise InputError(
            "second_motion: no stiffnesses keep both waves; they must both travel, and differ in wavelength "
            "by more than its sign"
        )
    if lesson.error(left) > _UNLEARNABLE:
        raise InputError(
            f"motion: unit {np.abs(left).argmax() + 1} senses only units that are still, or in step or in "
            "opposition with each other, as in a standing wave. No stiffness then offsets damping, which "
            "is a quarter of a cycle out of step; give neighbours a lag that is neither 0 nor π"
        )
    chain = Chain.from_gains(solved, task.hardware.k_e, closed=task.closed)
    undamped = task.hardware.replace(hinge_damping=0, table_drag=0)
    longest = 1 / fastest_rate(chain, undamped, least_inertia(task.hardware))
    if task.hardware.timestep > longest:
        raise InputError(
            f"motion: it needs stiffnesses of {np.abs(solved).max():.2g} N·m/rad, too fast for a timestep of "
            f"{task.hardware.timestep:g} s; lower its frequency or growth, give neighbours a larger lag, "
            f"or use a timestep of at most {0.95 * longest:.2g} s"
        )


def prepare_motion(task: Task, start: Chain | None) -> tuple[Lesson, Chain]:
    """The lesson on the linear model, and the chain to start from. An impossible motion is refused."""
    start = starting_chain(task, start)
    body = LinearBody(task.units, task.closed, task.hardware.replace(k_e=start.k_e))
    rates = [complex(each.growth or each.frequency, math.tau * each.frequency) for each in task.motions]
    waves = [wanted_cycle(start, motion).wave for motion in task.motions]
    lesson = Lesson.of(body, list(zip(waves, rates, strict=True)), reach_of(task))
    _check_learnable(lesson, start.gains(), task)
    return lesson, start


def warn_of_limits(body: LinearBody, chain: Chain, motion: Motion) -> None:
    """Warn of what the robot cannot give of a motion: its size, or a mean shape that is bent."""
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


def learn_motion(
    task: Task,
    start: Chain | None = None,
    progress: Callable[[int, int], None] | None = None,
    snapshots: Iterable[int] = (),
) -> MotionResult:
    """`learn`, for a task with a motion."""
    task = task.replace(learning=task.learning.replace(**(DEFAULTS | task.learning.given())))
    lesson, start = prepare_motion(task, start)
    for motion in task.motions:
        warn_of_limits(lesson.body, start, motion)
    gains = start.gains()
    wanted = set(snapshots)
    kept = {}
    errors: list[float] = []
    total = task.learning.max_epochs
    outcome = loop.RUNNING
    for epoch in range(total + 1):
        holding = lesson.holding(gains)
        errors.append(lesson.error(holding))
        if epoch in wanted:
            kept[epoch] = Chain.from_gains(gains, start.k_e, closed=task.closed)
        if progress and epoch % 1000 == 0:
            progress(epoch, total)
        if errors[-1] > 1e6 * max(errors[0], 1.0):
            outcome = loop.DIVERGED
        if outcome != loop.RUNNING or errors[-1] < task.learning.tolerance or epoch == total:
            break
        gains += local_update(holding, lesson.neighbours, task.learning.rate)
    marks = history_marks(len(errors) - 1)
    chain = Chain.from_gains(gains, start.k_e, closed=task.closed)
    return MotionResult(task, marks, np.array(errors)[marks], kept, chain, outcome)
