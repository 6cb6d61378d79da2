"""What a unit knows.

Its encoder reports the angle some time ago, with an offset and noise, rounded to a step. Its neighbours'
readings reach it in messages, which may be late or lost.
"""

import math
from collections.abc import Sequence

import numpy as np

from morphchain.common.arrays import Ints
from morphchain.compiled import inlined
from morphchain.compiled.arithmetic import anywhere, lanes_of, where
from morphchain.compiled.lanes import Real
from morphchain.compiled.records import Scalar, lane_count, one_lane
from morphchain.controllers.records import TICK_TOLERANCE, ControlLoop, Coupling, Unit
from morphchain.models.topology import REACH

SERIAL_SLOTS = 2 * REACH + 1
"""The gains of a motor in a chain or a ring."""


@inlined
def slot_count(neighbours: Ints | None) -> int:
    """How many gains each motor has. A chain or a ring may have None for its table of `neighbours`."""
    if neighbours is None:
        return SERIAL_SLOTS
    return neighbours.shape[1]


@inlined
def neighbour(neighbours: Ints | None, unit: int, slot: int, units: int) -> int:
    """The one of so many `units` whose angle a `unit` multiplies by the gain in this `slot`."""
    if neighbours is None:
        return (unit + slot - REACH) % units
    return neighbours[unit, slot]


@inlined
def _uniform(loop: ControlLoop) -> float:
    """A number in (0, 1] from SplitMix64. Each robot has its own stream, on any backend or thread."""
    loop.draws += 1
    seed = np.uint64(loop.seed_high) << np.uint64(32) | np.uint64(loop.seed_low)
    bits = seed + np.uint64(loop.draws) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + 1.0) / 2.0**53


@inlined
def slot_of(count: float, loop: ControlLoop) -> int:
    """The slot in one robot's ring buffer of the latest of `count` captures or updates."""
    return int(np.uint64(count - 1) % np.uint64(loop.slots))


@inlined
def _degrade_readings(loop: ControlLoop, units: Sequence[Unit], captured: Sequence[Scalar]) -> None:
    """Delay one robot's readings, add noise to them, and round them. A frozen encoder keeps its last."""
    oldest = slot_of(loop.updates, loop) * len(units)
    for i in range(len(units)):
        unit = units[i]
        if loop.delay_steps > 0:
            unit.reading = captured[oldest + i].value + unit.encoder_offset
        if loop.encoder_noise > 0:
            radius = math.sqrt(-2 * math.log(_uniform(loop)))
            unit.reading += loop.encoder_noise * radius * math.cos(2 * math.pi * _uniform(loop))
        if loop.encoder_step > 0:
            unit.reading = loop.encoder_step * np.rint(unit.reading / loop.encoder_step)
        if unit.frozen:
            unit.reading = unit.previous_reading


@inlined
def _exchange_messages(
    loop: ControlLoop,
    units: Sequence[Unit],
    couplings: Sequence[Coupling],
    captured: Sequence[Scalar],
    neighbours: Ints | None,
) -> None:
    """Send one robot's readings, and deliver those that are due. The first arrive at once."""
    count = len(units)
    slots = slot_count(neighbours)
    first = int(loop.slots)
    length = int(loop.link_updates) + 1
    newest = int(loop.updates) % length
    for age in range(1 if loop.is_linked else length):
        for i in range(count):
            captured[(first + (newest + age) % length) * count + i].value = units[i].reading
    oldest = (first + (newest + 1) % length) * count
    for i in range(count):
        for slot in range(slots):
            coupling = couplings[i * slots + slot]
            if slot == REACH:
                coupling.received = units[i].reading
            elif not loop.is_linked or loop.link_loss == 0 or _uniform(loop) > loop.link_loss:
                coupling.received = captured[oldest + neighbour(neighbours, i, slot, count)].value
    loop.is_linked = True


@inlined
def sense(
    loop: ControlLoop,
    units: Sequence[Unit],
    couplings: Sequence[Coupling],
    captured: Sequence[Scalar],
    neighbours: Ints | None,
) -> None:
    """Read the encoders if the motors update in the coming step. A second call for one step does nothing.

    `captured` is the ring buffer of delayed angles, with N of them in each slot.
    """
    fresh = ~loop.has_sensed
    capturing = fresh & (loop.steps + loop.delay_steps >= (loop.captures - TICK_TOLERANCE) * loop.period)
    updating = fresh & (loop.steps >= (loop.updates - TICK_TOLERANCE) * loop.period)
    loop.capturing = capturing
    loop.updating = updating | (loop.updating & ~fresh)
    loop.has_sensed = True
    if not anywhere(capturing | updating):
        return
    loop.captures += where(capturing, 1.0, 0.0)
    loop.updates += where(updating, 1.0, 0.0)
    loop.previous_reading_step = where(updating, loop.reading_step, loop.previous_reading_step)
    loop.reading_step = where(updating, loop.steps, loop.reading_step)
    for i in range(len(units)):
        unit = units[i]
        unit.previous_reading = where(updating, unit.reading, unit.previous_reading)
        unit.reading = where(updating, unit.angle + unit.encoder_offset, unit.reading)
    if not anywhere(loop.is_degraded):
        return
    capturing_lanes = lanes_of(capturing)
    updating_lanes = lanes_of(updating)
    for lane in range(lane_count(loop)):
        own = one_lane(loop, lane)
        if capturing_lanes >> lane & 1 and own.delay_steps > 0:
            newest = slot_of(own.captures, own) * len(units)
            for i in range(len(units)):
                one_lane(captured, lane)[newest + i].value = one_lane(units, lane)[i].angle
        if updating_lanes >> lane & 1:
            own_units = one_lane(units, lane)
            _degrade_readings(own, own_units, one_lane(captured, lane))
            if own.has_links:
                _exchange_messages(
                    own, own_units, one_lane(couplings, lane), one_lane(captured, lane), neighbours
                )


@inlined
def reading_rate(loop: ControlLoop, unit: Unit) -> Real:
    """The finite difference of one encoder's last two readings. Before the second, it is the true rate."""
    elapsed = loop.reading_step * loop.timestep - loop.previous_reading_step * loop.timestep
    return (unit.reading - unit.previous_reading) / elapsed if elapsed > 0 else unit.rate
