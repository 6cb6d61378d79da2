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
from morphchain.controllers.records import Loop, Unit

MAX_RATE = 99.0
"""A hinge faster than this, in rad/s, has blown up. PyBullet would hide it by clamping at 100."""


@inlined
def _update_motors(loop: Loop, units: Sequence[Unit]) -> None:
    # A ring's neighbours wrap round. An open chain's gains beyond its ends are zero, so any angle will do.
    count = len(units)
    second_before = units[before(count - 1, count)].reading
    just_before = units[count - 1].reading
    own = units[0].reading
    ahead = after(0, count)
    just_after = units[ahead].reading
    for i in range(count):
        unit = units[i]
        ahead = after(ahead, count)
        second_after = units[ahead].reading
        linear = unit.feed + unit.feedback
        linear -= unit.gain_second_before * second_before
        linear -= unit.gain_before * just_before
        linear -= unit.gain_own * own
        linear -= unit.gain_after * just_after
        linear -= unit.gain_second_after * second_after
        second_before, just_before, own, just_after = just_before, own, just_after, second_after
        saturated = where(abs(linear) >= loop.dead_band, clip(linear, unit.tau_max), 0.0)
        unit.motor = where(loop.updating, saturated, unit.motor)


@inlined
def actuate(loop: Loop, units: Sequence[Unit]) -> None:
    """Set each unit's torque for the coming step, from the encoders' readings."""
    if anywhere(loop.updating):
        _update_motors(loop, units)
    for i in range(len(units)):
        unit = units[i]
        unit.drive = unit.feed + unit.feedback + unit.external
        unit.torque = unit.motor - unit.k_e * unit.angle + unit.external
    loop.has_sensed = False


@inlined
def observe(loop: Loop, unit: Unit, angle: Real, rate: Real) -> Mask:
    """Note where a step has left a hinge, and the work that it took. False where it blew up."""
    turn = angle - unit.angle
    loop.motor_work += maximum(unit.motor * turn, 0.0)
    loop.drive_work += maximum(unit.external * turn, 0.0)
    unit.angle = angle
    unit.rate = rate
    return (abs(turn) < MAX_RATE * loop.timestep) & (abs(angle) < math.pi)
