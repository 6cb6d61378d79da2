"""Moments of a run: noted by a kernel, and then read as a `State`."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.compiled import inlined
from morphchain.compiled.lanes import Mask, Real, Vector
from morphchain.compiled.records import Record, rows
from morphchain.engine.bodies.records import Packs, Robot
from morphchain.engine.state import LEDGER, State, state_of

_NOT_IN_STATE = {"failed", *LEDGER}
_OF_OBJECT = {"object", "object_velocity", "object_spin"}


class _Whole(Record):
    failed: Mask
    time: Real
    motor_work: Real
    drive_work: Real
    object: Vector
    object_velocity: Vector
    object_spin: Real
    # The ledger comes last, in the order of `LEDGER`.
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


def as_floats(array: Any) -> Floats:
    """An array of records (pack, row), seen as (pack, row, number, lane)."""
    width = array.dtype[0].shape[-1]
    return array.view(float).reshape(*array.shape, array.dtype.itemsize // (8 * width), width)


def _by_robot(array: Any, count: int, robots: int) -> Floats:
    """Records as (robot, moment, row, number): a view, if there is one pack.

    The robots stay innermost in memory, so that NumPy's loops over a large batch are long.
    """
    numbers = as_floats(array).transpose(1, 2, 0, 3)
    size, per_row, packs, width = numbers.shape
    return numbers.reshape(count, size // count, per_row, packs * width)[..., :robots].transpose(3, 0, 1, 2)


@functools.cache
def _places(record: type[Record]) -> dict[str, Any]:
    """By field, its index among a row's numbers, or its slice of them."""
    dtype: Any = record.dtype(1)
    firsts = {name: dtype.fields[name][1] // 8 for name in dtype.names}
    return {name: at if dtype[name].shape[0] == 1 else slice(at, at + 2) for name, at in firsts.items()}


def _as_state(whole: Floats, pucks: Floats, hinges: Floats, has_object: bool) -> State:
    for numbers in (whole, pucks, hinges):
        numbers.flags.writeable = False  # a simulation's recording shares them with its caller
    arrays: dict[str, Any] = dict.fromkeys(_OF_OBJECT) | {"ledger": whole[..., -len(LEDGER) :]}
    unused = _NOT_IN_STATE if has_object else _NOT_IN_STATE | _OF_OBJECT
    for record, numbers in ((_Whole, whole), (_Puck, pucks), (_Hinge, hinges)):
        arrays |= {name: numbers[..., at] for name, at in _places(record).items() if name not in unused}
    return state_of(arrays)


def read_moments(moments: Moments, robots: int, has_object: bool) -> State:
    """The first `robots` lanes, with the leading axes (robot, moment). All is NaN after a blow-up."""
    whole, pucks, hinges = (_by_robot(array, moments.whole.shape[1], robots) for array in moments)
    failed = whole[:, :, 0, _places(_Whole)["failed"]] > 0
    if failed.any():
        for numbers in (whole, pucks, hinges):
            numbers[failed] = np.nan
    return _as_state(whole[:, :, 0], pucks, hinges, has_object)


def read_lone_moments(moments: Moments, has_object: bool) -> State:
    """Those of a pack of one lane that has not blown up, with the moment as the leading axis."""
    count = moments.whole.shape[1]
    whole, pucks, hinges = (np.frombuffer(array).reshape(count, -1, array.itemsize // 8) for array in moments)
    return _as_state(whole[:, 0], pucks, hinges, has_object)
