"""`learn_on_robot`."""

import warnings
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.text import PathLike
from morphchain.learning.custom_rule import RuleFunction
from morphchain.learning.result import LearningResult
from morphchain.learning.train import learned_chain, prepare
from morphchain.models.sources import ChainLike, TaskLike, as_chain, as_task
from morphchain.transfer.real.journal import Journal
from morphchain.transfer.real.person import say
from morphchain.transfer.real.plant import RealPlant
from morphchain.transfer.shape_training import check_clear, out_of_reach, robot_task, train_shapes


class RealRobot(Protocol):
    """An object with the methods `set_gains` and `read_angles`, and perhaps `hold`."""

    def set_gains(self, gains: Floats) -> object: ...

    def read_angles(self) -> ArrayLike: ...


def _switch_off(robot: RealRobot, shape: tuple[int, ...]) -> None:
    """Send gains of zero. If even that fails, say so, and do not hide the error that led here."""
    try:
        robot.set_gains(np.zeros(shape))
    except Exception as error:
        say(f"The gains could not be set to zero ({error}). Switch the motors off by hand.")


@checked
def learn_on_robot(
    task: TaskLike,
    robot: RealRobot,
    *,
    start: ChainLike | None = None,
    rule: RuleFunction | str | None = None,
    journal: PathLike | None = None,
) -> LearningResult:
    """Train a real robot on a task's shapes, with the loop, the rules and the self-test of `learn_in_engine`.

    `robot` is an object of your own, with these methods:

    - `set_gains(gains)` gives the motors an array in N·m/rad, laid out as `Chain.gains()`.
    - `read_angles()` returns the N encoders' readings in rad. A measurement is the mean of five calls.
    - `hold({unit: angle})` sets those screws to those true angles in rad, releases all others, and returns
      once the robot is at rest. Units are numbered from 1. Without this method, a person at the terminal is
      told which screws to set, is shown the readings, and may repeat a step.

    A reading is named and taken again if it is NaN, has the wrong length, is in degrees, is over 0.15 rad
    from a held angle, or still moves. Ten such readings in a row raise `InputError`.

    The gains are set to zero on any error, on Ctrl-C, and when learning diverges or is guarded. Otherwise the
    robot keeps the learned gains. Gains with which the linear model of the task's hardware flutters are not
    sent, and the status is then `guarded`. That check is off if the task asks for an unstable chain, by its
    `stability` or by a `k_star` below −k_e.

    A robot cannot apply torques on request. So the adjoint rule's second state is solved on the linear model,
    from the measured error, and your own rule cannot use `torques`. A motion cannot be learned.

    Args:
        task: A task, a task file, a bundled name or a dict. Its hardware should describe the robot.
        robot: Your object, with `set_gains`, `read_angles` and perhaps `hold`.
        start: A chain or a chain file to continue from. By default learning starts from the task's initial
            stiffnesses.
        rule: Your own function, or the name of a built-in rule, as for `learn`. To be resumed, a function
            must give the same changes for the same readings, so seed any random numbers in it.
        journal: A file to which each measurement is appended at once. If it exists, the run resumes after its
            last measurement. The task, `start` and `rule` must then be the same, except for `epochs` and
            `tolerance`.

    Returns:
        The chain, its errors on the robot in rad², any `failed_units`, and the verdict.
    """
    start = None if start is None else as_chain(start, "start")
    task, function = robot_task(as_task(task), start, rule)
    if task.motion:
        raise InputError("motion: needs screws that move and that measure torque; give a real robot targets")
    plan, gains, optimiser = prepare(task, start)
    record = None
    try:
        check_clear(task)
        record = Journal(journal)
        plant = RealPlant(robot, task, learned_chain(gains, plan, start), plan, record)
        if words := plant.flutter_on_targets(gains):
            raise InputError(f"the gains to start from were not sent. {words}")
        if words := out_of_reach(task, plant.hardware):
            warnings.warn(words, stacklevel=3)
        if len(record):
            say(f"Resuming after the {len(record)} measurements in {journal}.")
        result = train_shapes(plant, task, start, gains, optimiser, function)
        if result.status in ("diverged", "singular", "guarded") or not len(result.errors):
            _switch_off(robot, gains.shape)
        else:
            plant.leave_with(result.chain.gains())
    except BaseException:
        _switch_off(robot, gains.shape)
        if record is not None and record.added:
            say(f"Stopped. All that was measured is in {journal}, from which the same run resumes.")
        raise
    return result
