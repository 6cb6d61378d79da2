"""Fitting a task's stiffnesses and learning rate to the size of a robot.

The numbers in a task are in SI units, for the task's own hardware. Learning has no scale of its own: if k_e,
the initial stiffnesses, k* and the learning rate are all multiplied by one factor, every epoch has the same
angles and the same error as before.
"""

from dataclasses import replace

from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.rescaling import rescale_drive, robot_changes
from morphchain.models.scaling import relative_scales
from morphchain.models.task import Task


def stiffness_scale(hardware: Hardware) -> float:
    """The size of the gains that suit a robot, as a multiple of those that suit the default robot.

    The gains must outweigh the skeleton, so they grow with k_e. But a soft skeleton alone is no reason for
    soft gains, which friction would defeat, so they shrink only as far as the motors are weaker too.
    """
    skeleton = relative_scales(hardware).torque
    motors = hardware.tau_max / DEFAULT_HARDWARE.tau_max
    return max(skeleton, min(motors, 1.0))


def stiffness_ratio(old: Hardware, new: Hardware) -> float:
    """The factor that converts gains from one robot to another. It is exactly 1 for much the same robot."""
    return stiffness_scale(new) / stiffness_scale(old) if robot_changes(old, new) else 1.0


def _multiplied(task: Task, given: float, omitted: float) -> Task:
    """The task with its stiffnesses multiplied: those that it gives by one factor, the rest by another."""
    initial = {}
    for name, value in task.initial:
        factor = given if name in task.initial.given() else omitted
        if value and factor != 1:
            initial[name] = value * factor
    learning: dict[str, object] = {}
    factor = given if "rate" in task.learning.given() else omitted
    if factor != 1 and task.learning.rate_is_stiffness and not task.motion:
        learning["rate"] = task.learning.rate * factor
    if given != 1 and task.learning.k_star:
        learning["k_star"] = {unit: value * given for unit, value in task.learning.k_star.items()}
    if not (initial or learning):
        return task
    return task.replace(initial=task.initial.replace(**initial), learning=task.learning.replace(**learning))


def with_scaled_defaults(task: Task) -> Task:
    """The task with the initial stiffnesses and the rate that it leaves out set to suit its own robot."""
    if not task.hardware.model_fields_set:
        return task
    return _multiplied(task, given=1.0, omitted=stiffness_ratio(DEFAULT_HARDWARE, task.hardware))


def moved_to(task: Task, overrides: Hardware | None) -> Task:
    """The task on its own hardware with `overrides` on top, converted if that makes it another robot.

    The initial stiffnesses, k*, the rate and the drive are converted. The targets and the motions are what
    the user asks for, so they stay as they are.
    """
    if overrides is None:
        return task
    old = task.hardware
    new = old.replace(**overrides.given())
    if not robot_changes(old, new):
        return task.replace(hardware=new)
    ratio = stiffness_ratio(old, new)
    factors = replace(relative_scales(new, old), torque=ratio)
    drive = task.drive and rescale_drive(task.drive, factors)
    return _multiplied(task, given=ratio, omitted=1.0).replace(hardware=new, drive=drive)
