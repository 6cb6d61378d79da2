"""What a unit's encoder reports: the angle some time ago, with noise, rounded to a step."""

import math
from collections.abc import Sequence

import numpy as np

from morphchain.compiled import inlined
from morphchain.compiled.arithmetic import anywhere, where
from morphchain.compiled.records import Sample, lane_count, one_lane
from morphchain.controllers.records import Loop, Unit

DUE = 1e-9
"""The motors update once `Loop.due` is under this."""


@inlined
def _uniform(loop: Loop) -> float:
    """A number in (0, 1] from SplitMix64. Each robot has its own stream, on any backend or thread."""
    loop.draws += 1
    seed = np.uint64(loop.seed_high) << np.uint64(32) | np.uint64(loop.seed_low)
    bits = seed + np.uint64(loop.draws) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + 1.0) / 2.0**53


@inlined
def _spoil_readings(loop: Loop, units: Sequence[Unit], past: Sequence[Sample]) -> None:
    """Delay, blur and round one robot's readings. `past` is a ring buffer, with a row of N for each step."""
    oldest = int(loop.steps) % int(loop.delay_steps) * len(units) if loop.delay_steps > 0 else -1
    for i in range(len(units)):
        unit = units[i]
        if oldest >= 0:
            unit.sensed = past[oldest + i].value
            past[oldest + i].value = unit.angle
        if loop.updating and loop.encoder_noise > 0:
            radius = math.sqrt(-2 * math.log(_uniform(loop)))
            unit.sensed += loop.encoder_noise * radius * math.cos(2 * math.pi * _uniform(loop))
        if loop.updating and loop.encoder_step > 0:
            unit.sensed = loop.encoder_step * np.rint(unit.sensed / loop.encoder_step)


@inlined
def sense(loop: Loop, units: Sequence[Unit], past: Sequence[Sample]) -> None:
    """Read the encoders for the coming step, unless that has been done."""
    fresh = ~loop.has_sensed
    loop.updating = loop.due < DUE
    for i in range(len(units)):
        unit = units[i]
        unit.sensed = where(fresh, unit.angle, unit.sensed)
    if anywhere(loop.delay_steps + loop.encoder_noise + loop.encoder_step > 0):
        for lane in range(lane_count(loop)):
            own = one_lane(loop, lane)
            if not own.has_sensed:
                _spoil_readings(own, one_lane(units, lane), one_lane(past, lane))
    loop.has_sensed = True
