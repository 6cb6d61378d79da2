"""The torque law, shared by every backend (Eqs. M1 to M3):

    linear_i = −Σ_d gains[i, d] · reading_{i+d}  +  the drive, if it goes through the motor
    motor_i  = linear_i clipped to ±τ_max, or 0 inside the dead band
    torque_i = motor_i − k_e θ_i  +  the drive, if it is external

The motor keeps its torque between updates of the control loop.
"""

import math
from collections.abc import Sequence

from morphchain.compiled import inlined
from morphchain.compiled.algebra import after, before, clip
from morphchain.compiled.arithmetic import anywhere, maximum, where
from morphchain.compiled.lanes import Mask, Real
from morphchain.controllers.records import ControlLoop, Unit


@inlined
def _motor_command(loop: ControlLoop, units: Sequence[Unit], i: int) -> Real:
    """The input of motor `i`, before it saturates."""
    # A ring's neighbours wrap round. An open chain's gains beyond its ends are zero, so any angle will do.
    count = len(units)
    unit = units[i]
    behind = before(i, count)
    ahead = after(i, count)
    reaches_further = anywhere(loop.has_second_neighbours)
    linear = unit.feedforward + unit.feedback
    if reaches_further:
        linear -= unit.gain_second_before * units[before(behind, count)].reading
    linear -= unit.gain_before * units[behind].reading
    linear -= unit.gain_own * unit.reading
    linear -= unit.gain_after * units[ahead].reading
    if reaches_further:
        linear -= unit.gain_second_after * units[after(ahead, count)].reading
    return linear


@inlined
def actuate(loop: ControlLoop, units: Sequence[Unit]) -> None:
    """Set each unit's torque for the coming step, from the encoders' readings."""
    updating = loop.updating
    has_dead_band = anywhere(loop.dead_band > 0)
    for i in range(len(units)):
        unit = units[i]
        motor = unit.motor
        if anywhere(updating):
            linear = _motor_command(loop, units, i)
            saturated = clip(linear, unit.tau_max)
            if has_dead_band:
                saturated = where(abs(linear) >= loop.dead_band, saturated, 0.0)
            motor = where(updating, saturated, motor)
            unit.motor = motor
        unit.torque = motor - unit.k_e * unit.angle + unit.external
    loop.has_sensed = False


@inlined
def observe(loop: ControlLoop, unit: Unit, angle: Real, rate: Real) -> Mask:
    """Store a hinge's angle and rate after a step, and add up the work. Returns False where it blew up."""
    turn = angle - unit.angle
    loop.motor_work += maximum(unit.motor * turn, 0.0)
    loop.drive_work += maximum(unit.external * turn, 0.0)
    unit.angle = angle
    unit.rate = rate
    return (abs(turn) < loop.largest_turn) & (abs(angle) < math.pi)
