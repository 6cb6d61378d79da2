"""Units that fail in mid-run. Each failure acts from the first time step that starts at or after its time."""

import math

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.compiled import inlined
from morphchain.compiled.arithmetic import anywhere, minimum, where
from morphchain.engine.bodies.records import Robot
from morphchain.models.body import Body
from morphchain.models.part_values import FailureKind

FAILURE_FIELDS: dict[FailureKind, str] = {
    "motor": "dies_at",
    "reversed": "reverses_at",
    "jam": "jams_at",
    "encoder": "freezes_at",
}
"""The field of a `Unit` that holds the step of each kind of failure."""


def failure_steps(body: Body, kind: FailureKind) -> Floats:
    """After how many time steps each unit has a failure of this `kind`; infinite if it never does."""
    return np.ceil(body.failure_times(kind) / body.hardware.timestep - 1e-6)


@inlined
def apply_failures(robot: Robot) -> None:
    """Put in force the failures that are due, and lift those that the hardware no longer has."""
    loop = robot.loop
    if not anywhere(loop.steps >= loop.next_failure):
        return
    loop.next_failure = math.inf
    loop.has_jam = False
    for i in range(len(robot.units)):
        unit = robot.units[i]
        dead = loop.steps >= unit.dies_at
        gain = where(loop.steps >= unit.reverses_at, -unit.healthy_gain, unit.healthy_gain)
        unit.motor_gain = where(dead, 0.0, gain)
        unit.motor = where(dead, 0.0, unit.motor)
        unit.frozen = loop.steps >= unit.freezes_at

        jammed = loop.steps >= unit.jams_at
        unit.hold = where(jammed & ~unit.jammed, unit.angle, unit.hold)
        unit.held = jammed | (unit.held & ~unit.jammed)
        unit.jammed = jammed
        loop.has_jam |= jammed

        for step in (unit.dies_at, unit.reverses_at, unit.jams_at, unit.freezes_at):
            loop.next_failure = minimum(loop.next_failure, where(step > loop.steps, step, math.inf))
    robot.world.is_holding |= loop.has_jam
