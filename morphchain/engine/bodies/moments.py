"""Moments of a run: noted by a kernel, and then read as a `State`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from morphchain.compiled import inlined
from morphchain.compiled.lanes import Mask, Real, Vector
from morphchain.compiled.records import Record, rows
from morphchain.engine.bodies.records import Packs, Robot
from morphchain.engine.state import LEDGER, State


class _Whole(Record):
    failed: Mask
    time: Real
    motor_work: Real
    drive_work: Real
    object: Vector
    object_velocity: Vector
    object_spin: Real
    motors: Real
    drive: Real
    screws: Real
    damping: Real
    friction: Real
    impacts: Real


class _Puck(Record):
    positions: Vector
    velocities: Vector
    wall_impulses: Vector


class _Hinge(Record):
    angles: Real
    rates: Real
    torques: Real
    drive_torques: Real


class Moments(NamedTuple):
    """Arrays of shape (pack, moment × row)."""

    whole: Any
    pucks: Any
    hinges: Any


def blank_moments(packs: Packs, count: int) -> Moments:
    """Room for `count` moments of each pack."""
    width = packs.world.dtype[0].shape[-1]
    sizes = ((_Whole, 1), (_Puck, packs.pucks.shape[1]), (_Hinge, packs.units.shape[1]))
    return Moments(
        *(np.empty((len(packs.world), count * size), record.dtype(width)) for record, size in sizes)
    )


@inlined
def note_moment(robot: Robot, moments: Moments, pack: int, moment: int) -> None:
    """Keep the present state."""
    world = robot.world
    whole = rows(moments.whole, pack)[moment]
    whole.failed = world.failed
    whole.time = robot.loop.steps * world.timestep
    whole.motor_work = robot.loop.motor_work
    whole.drive_work = robot.loop.drive_work
    whole.object = robot.loose.position
    whole.object_velocity = robot.loose.velocity
    whole.object_spin = robot.loose.spin
    whole.motors = world.by_motors
    whole.drive = world.by_drive
    whole.screws = world.by_screws
    whole.damping = world.to_damping
    whole.friction = world.to_friction
    whole.impacts = world.to_impacts
    for i in range(len(robot.pucks)):
        disc = robot.pucks[i]
        puck = rows(moments.pucks, pack)[moment * len(robot.pucks) + i]
        puck.positions = disc.position
        puck.velocities = disc.velocity
        puck.wall_impulses = disc.wall_impulse
    for i in range(len(robot.units)):
        unit = robot.units[i]
        hinge = rows(moments.hinges, pack)[moment * len(robot.units) + i]
        hinge.angles = unit.angle
        hinge.rates = unit.rate
        hinge.torques = unit.motor
        hinge.drive_torques = unit.drive


def _by_robot(array: Any, name: str, count: int) -> Any:
    """A field, as (robot, moment, row) or (robot, moment, row, 2)."""
    field = array[name]
    packs, size, parts, width = field.shape
    shape = (packs * width, count, size // count, parts)[: 3 if parts == 1 else 4]
    return field.transpose(0, 3, 1, 2).reshape(shape)  # a view, if there is one pack


def read_moments(moments: Moments, robots: int, has_object: bool) -> State:
    """The first `robots` lanes, with the leading axes (robot, moment). All is NaN after a blow-up."""
    count = moments.whole.shape[1]
    whole, pucks, hinges = (
        {name: _by_robot(array, name, count)[:robots] for name in array.dtype.names} for array in moments
    )
    ledger = np.concatenate([whole.pop(name) for name in LEDGER], axis=-1)
    failed = whole.pop("failed")[:, :, 0] > 0
    arrays = {name: array[:, :, 0] for name, array in whole.items()} | pucks | hinges | {"ledger": ledger}
    if failed.any():
        for array in arrays.values():
            array[failed] = np.nan
    for array in arrays.values():
        array.flags.writeable = False  # a simulation's recording shares them with its caller
    if not has_object:
        arrays |= dict.fromkeys(("object", "object_velocity", "object_spin"))
    return State(**arrays)
