"""The torque law, shared by every backend (Eqs. M1 to M3):

    linear_i = −Σ_j gains[i, j] · reading_j  +  the drive, if it goes through the motor
    motor_i  = motor_gain_i · linear_i, clipped to ±τ_max, or 0 inside the dead band
    torque_i = motor_i − k_e θ_i  +  the drive, if it is external

The motor keeps its torque between updates of the control loop.
"""

import math
from collections.abc import Sequence

from morphchain.common.arrays import Ints
from morphchain.compiled import inlined
from morphchain.compiled.algebra import after, before, clip
from morphchain.compiled.arithmetic import anywhere, maximum, where
from morphchain.compiled.lanes import Mask, Real
from morphchain.controllers.records import ControlLoop, Coupling, Unit
from morphchain.controllers.sensing import SERIAL_SLOTS, neighbour, slot_count


@inlined
def _command(
    loop: ControlLoop, units: Sequence[Unit], couplings: Sequence[Coupling], neighbours: Ints | None, i: int
) -> Real:
    """The input of motor `i`."""
    slots = slot_count(neighbours)
    linear = units[i].feedforward + units[i].feedback
    for slot in range(slots):
        if not anywhere(loop.coupled_slots > slot):
            break
        coupling = couplings[i * slots + slot]
        reading = units[neighbour(neighbours, i, slot, len(units))].reading
        linear -= coupling.gain * where(loop.has_links, coupling.received, reading)
    return linear


@inlined
def _serial_command(loop: ControlLoop, units: Sequence[Unit], couplings: Sequence[Coupling], i: int) -> Real:
    """`_command` for a chain or a ring with perfect links. It is the same sum, unrolled for speed."""
    # A ring's neighbours wrap round. An open chain's gains beyond its ends are zero, so any angle will do.
    count = len(units)
    unit = units[i]
    row = i * SERIAL_SLOTS
    behind = before(i, count)
    ahead = after(i, count)
    reaches_further = anywhere(loop.has_second_neighbours)
    linear = unit.feedforward + unit.feedback
    if reaches_further:
        linear -= couplings[row].gain * units[before(behind, count)].reading
    linear -= couplings[row + 1].gain * units[behind].reading
    linear -= couplings[row + 2].gain * unit.reading
    linear -= couplings[row + 3].gain * units[ahead].reading
    if reaches_further:
        linear -= couplings[row + 4].gain * units[after(ahead, count)].reading
    return linear


@inlined
def actuate(
    loop: ControlLoop, units: Sequence[Unit], couplings: Sequence[Coupling], neighbours: Ints | None
) -> None:
    """Set each unit's torque for the coming step, from the encoders' readings."""
    updating = loop.updating
    has_dead_band = anywhere(loop.dead_band > 0)
    is_plain = neighbours is None and not anywhere(loop.has_links)
    for i in range(len(units)):
        unit = units[i]
        motor = unit.motor
        if anywhere(updating):
            if is_plain:
                linear = unit.motor_gain * _serial_command(loop, units, couplings, i)
            else:
                linear = unit.motor_gain * _command(loop, units, couplings, neighbours, i)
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
