"""What a unit's encoder reports: the angle some time ago, with noise, rounded to a step."""

import math
from collections.abc import Sequence

import numpy as np

from morphchain.compiled import inlined
from morphchain.compiled.arithmetic import anywhere, lanes_of, where
from morphchain.compiled.lanes import Real
from morphchain.compiled.records import Scalar, lane_count, one_lane
from morphchain.controllers.records import TICK_TOLERANCE, ControlLoop, Unit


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
    """Delay one robot's readings, add noise to them, and round them."""
    oldest = slot_of(loop.updates, loop) * len(units)
    for i in range(len(units)):
        unit = units[i]
        if loop.delay_steps > 0:
            unit.reading = captured[oldest + i].value
        if loop.encoder_noise > 0:
            radius = math.sqrt(-2 * math.log(_uniform(loop)))
            unit.reading += loop.encoder_noise * radius * math.cos(2 * math.pi * _uniform(loop))
        if loop.encoder_step > 0:
            unit.reading = loop.encoder_step * np.rint(unit.reading / loop.encoder_step)


@inlined
def sense(loop: ControlLoop, units: Sequence[Unit], captured: Sequence[Scalar]) -> None:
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
        unit.reading = where(updating, unit.angle, unit.reading)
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
            _degrade_readings(own, one_lane(units, lane), one_lane(captured, lane))


@inlined
def reading_rate(loop: ControlLoop, unit: Unit) -> Real:
    """The finite difference of one encoder's last two readings. Before the second, it is the true rate."""
    elapsed = loop.reading_step * loop.timestep - loop.previous_reading_step * loop.timestep
    return (unit.reading - unit.previous_reading) / elapsed if elapsed > 0 else unit.rate
