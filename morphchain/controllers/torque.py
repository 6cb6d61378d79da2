"""The torque law, shared by every backend (Eqs. M1 to M3):

    linear_i = −Σ_d gains[i, d] · sensed θ_{i+d}  +  the drive, if it goes through the motor
    motor_i  = linear_i clipped to ±τ_max, or 0 inside the dead band
    torque_i = motor_i − k_e θ_i  +  the drive, if it is external

The motor keeps its torque between updates of the control loop.
"""

import math
from collections.abc import Sequence

from morphchain.common.arrays import Ints
from morphchain.compiled import inlined
from morphchain.compiled.algebra import after, before, clip
from morphchain.compiled.arithmetic import maximum, where
from morphchain.compiled.lanes import Mask, Real
from morphchain.compiled.records import Sample
from morphchain.controllers.command import EXTERNAL, MOTOR
from morphchain.controllers.records import Loop, Unit

MAX_RATE = 99.0
"""A hinge faster than this, in rad/s, has blown up. PyBullet would hide it by clamping at 100."""


@inlined
def clear_command(units: Sequence[Unit]) -> None:
    """Drop every drive and release every hold."""
    for i in range(len(units)):
        unit = units[i]
        unit.external = 0.0
        unit.feed = 0.0
        unit.held = False


@inlined
def apply_command(units: Sequence[Unit], channels: Ints, signals: Sequence[Sample], step: int) -> None:
    """Take a command's values for one step. A hold of NaN leaves that robot's hinge free."""
    count = channels.shape[0]
    for channel in range(count):
        kind = channels[channel, 0]
        unit = units[channels[channel, 1]]
        value = signals[step * count + channel].value
        if kind == EXTERNAL:
            unit.external = value
        elif kind == MOTOR:
            unit.feed = value
        else:
            unit.hold = value
            unit.held = value == value


@inlined
def actuate(loop: Loop, units: Sequence[Unit]) -> None:
    """Set each unit's torque for the coming step, from what was sensed."""
    # A ring's neighbours wrap round. An open chain's gains beyond its ends are zero, so any angle will do.
    count = len(units)
    second_before = units[before(count - 1, count)].sensed
    just_before = units[count - 1].sensed
    own = units[0].sensed
    ahead = after(0, count)
    just_after = units[ahead].sensed
    for i in range(count):
        unit = units[i]
        ahead = after(ahead, count)
        second_after = units[ahead].sensed
        linear = unit.feed
        linear -= unit.gain_second_before * second_before
        linear -= unit.gain_before * just_before
        linear -= unit.gain_own * own
        linear -= unit.gain_after * just_after
        linear -= unit.gain_second_after * second_after
        second_before, just_before, own, just_after = just_before, own, just_after, second_after
        answer = where(abs(linear) >= loop.dead_band, clip(linear, unit.tau_max), 0.0)
        unit.motor = where(loop.updating, answer, unit.motor)
        unit.drive = unit.feed + unit.external
        unit.torque = unit.motor - unit.k_e * unit.angle + unit.external
    loop.due += where(loop.updating, 1.0, 0.0) - loop.updates_per_step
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
