"""A sample is the state of one robot as a flat row of numbers. A kernel writes it, and a `State` views it."""

import functools
import math
from typing import Any

from morphchain.common.arrays import Floats
from morphchain.compiled import inlined
from morphchain.controllers.sensing import reading_rate
from morphchain.engine.bodies.records import Robot
from morphchain.engine.state import LEDGER, State, state_of

_HEAD = 15  # how many numbers come before the angles
_OF_OBJECT = ("object", "object_velocity", "object_spin")


class SampleLayout:
    """Where each field of a `State` is in the samples of a robot with so many `units` and `pucks`."""

    def __init__(self, units: int, pucks: int) -> None:
        shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(("time", "motor_work", "drive_work", "force_work"), ()),
            **dict.fromkeys(("object", "object_velocity"), (2,)),
            "object_spin": (),
            "ledger": (len(LEDGER),),
            **dict.fromkeys(("angles", "rates", "torques", "drive_torques"), (units,)),
            **dict.fromkeys(("positions", "velocities", "wall_impulses", "forces"), (pucks, 2)),
        }
        self.size = 0
        self.places: dict[str, Any] = {}
        for name, shape in shapes.items():
            end = self.size + math.prod(shape)
            self.places[name] = slice(self.size, end) if shape else self.size
            self.size = end
        self._pucks = pucks
        self._of_pucks = [name for name, shape in shapes.items() if len(shape) == 2]
        self._of_chain = [(name, at) for name, at in self.places.items() if name not in _OF_OBJECT]

    def state(self, samples: Floats, has_object: bool) -> State:
        """A view of `samples`. Its arrays have their leading axes."""
        places = self.places.items() if has_object else self._of_chain
        arrays: dict[str, Any] = dict.fromkeys(_OF_OBJECT)
        if samples.ndim == 1:  # a feedback law takes this quicker way at every update
            for name, at in places:
                arrays[name] = samples[at]
        else:
            for name, at in places:
                arrays[name] = samples[..., at]
        shape = (*samples.shape[:-1], self._pucks, 2)
        for name in self._of_pucks:
            arrays[name] = arrays[name].reshape(shape)
        return state_of(arrays)


@functools.cache
def sample_layout(units: int, pucks: int) -> SampleLayout:
    """The one `SampleLayout` for robots of this size."""
    return SampleLayout(units, pucks)


@inlined
def write_sample(robot: Robot, sample: Floats) -> None:
    """Write one robot's present state, in the order of `SampleLayout`."""
    world = robot.world
    sample[0] = robot.loop.steps * world.timestep
    sample[1] = robot.loop.motor_work
    sample[2] = robot.loop.drive_work
    sample[3] = world.by_forces
    sample[4] = robot.loose.position.x
    sample[5] = robot.loose.position.y
    sample[6] = robot.loose.velocity.x
    sample[7] = robot.loose.velocity.y
    sample[8] = robot.loose.spin
    sample[9] = world.by_motors
    sample[10] = world.by_drive
    sample[11] = world.by_holds
    sample[12] = world.to_damping
    sample[13] = world.to_friction
    sample[14] = world.to_impacts
    units = len(robot.units)
    for i in range(units):
        unit = robot.units[i]
        sample[_HEAD + i] = unit.angle
        sample[_HEAD + units + i] = unit.rate
        sample[_HEAD + 2 * units + i] = unit.motor
        sample[_HEAD + 3 * units + i] = unit.feedforward + unit.feedback + unit.external
    stride = 2 * len(robot.pucks)
    for i in range(len(robot.pucks)):
        disc = robot.pucks[i]
        at = _HEAD + 4 * units + 2 * i
        sample[at] = disc.position.x
        sample[at + 1] = disc.position.y
        sample[at + stride] = disc.velocity.x
        sample[at + stride + 1] = disc.velocity.y
        sample[at + 2 * stride] = disc.wall_impulse.x
        sample[at + 2 * stride + 1] = disc.wall_impulse.y
        sample[at + 3 * stride] = disc.applied.x
        sample[at + 3 * stride + 1] = disc.applied.y


@inlined
def write_readings(robot: Robot, sample: Floats) -> None:
    """Replace a sample's time by the present, and its angles and rates by those from the encoders."""
    sample[0] = robot.loop.steps * robot.world.timestep
    units = len(robot.units)
    for i in range(units):
        sample[_HEAD + i] = robot.units[i].reading
        sample[_HEAD + units + i] = reading_rate(robot.loop, robot.units[i])
