"""The torque law, shared by every backend (Eqs. M1 to M3):

    linear_i = −Σ_d gains[i, d] · sensed θ_{i+d}  +  the drive, if it goes through the motor
    motor_i  = linear_i clipped to ±τ_max, or 0 inside the dead band
    torque_i = motor_i − k_e θ_i  +  the drive, if it is external

The motor keeps its torque between updates of the control loop. On a held hinge the screw takes the torque.
"""

import math
from typing import Any

import numpy as np

from morphchain.arrays import Floats, Ints
from morphchain.compiled import inner_kernel
from morphchain.controllers.command import EXTERNAL, MOTOR
from morphchain.controllers.sensing import read_encoder
from morphchain.models.chain import REACH, Chain
from morphchain.models.hardware import Hardware
from morphchain.models.spread import Parts

MAX_RATE = 99.0
"""A hinge faster than this, in rad/s, has blown up. PyBullet would hide it by clamping at 100."""

UNIT = np.dtype(
    [
        ("gains", "f8", (2 * REACH + 1,)),
        *[
            (name, "f8")
            for name in ("k_e", "tau_max", "angle", "sensed", "motor", "feed", "external", "hold")
        ],
        ("held", "i8"),
    ]
)
"""One unit: its constants, the angle last seen, its motor's torque, and what the command asks of it."""

LOOP = np.dtype(
    [
        *[
            (name, "f8")
            for name in ("timestep", "updates_per_step", "encoder_step", "encoder_noise", "dead_band")
        ],
        *[(name, "f8") for name in ("due", "motor_work", "drive_work")],
        ("delay_steps", "i8"),
        ("steps", "i8"),
        ("random", "u8"),
    ]
)
"""One robot's control loop. Work is counted in J, where it is positive: nothing is won back by braking."""


def delay_steps(hardware: Hardware) -> int:
    """The delay, rounded to whole time steps."""
    return round(hardware.delay / hardware.timestep)


def new_controller(
    chain: Chain, hardware: Hardware, parts: Parts, angles: Floats, seed: int
) -> tuple[Any, Any, Floats]:
    """A `LOOP` array of one, a `UNIT` array and the ring of past angles, for a chain resting at `angles`."""
    loops, units = np.zeros(1, LOOP), np.zeros(chain.units, UNIT)
    for name in ("timestep", "encoder_step", "encoder_noise", "dead_band"):
        loops[name] = getattr(hardware, name)
    loops["updates_per_step"] = min(hardware.control_rate * hardware.timestep, 1.0) or 1.0
    loops["delay_steps"] = delay_steps(hardware)
    loops["random"] = np.random.SeedSequence([seed, 1]).generate_state(1, np.uint64)
    units["gains"], units["k_e"], units["tau_max"] = chain.gains(), parts.k_e, parts.tau_max
    units["angle"] = angles
    return loops, units, np.tile(angles, (delay_steps(hardware), 1))


@inner_kernel
def clear_command(units: Any) -> None:
    """Drop every drive and release every hold."""
    for i in range(len(units)):
        units[i].external = 0.0
        units[i].feed = 0.0
        units[i].held = 0


@inner_kernel
def apply_command(units: Any, channels: Ints, values: Floats, row: int) -> None:
    """Take one row of a command's values."""
    for channel in range(len(channels)):
        unit, value = units[channels[channel, 1]], values[row, channel]
        if channels[channel, 0] == EXTERNAL:
            unit.external = value
        elif channels[channel, 0] == MOTOR:
            unit.feed = value
        else:
            unit.hold = value
            unit.held = 1


@inner_kernel
def observe(loop: Any, units: Any, angles: Floats) -> bool:
    """Note where the last step left the hinges, and the work that it took. False if it blew up."""
    sound = True
    motor_work = drive_work = 0.0
    for i in range(len(units)):
        unit = units[i]
        turn = angles[i] - unit.angle
        sound &= (abs(turn) < MAX_RATE * loop.timestep) & (abs(angles[i]) < math.pi)
        motor_work += max(unit.motor * turn, 0.0)
        drive_work += max(unit.external * turn, 0.0)
        unit.angle = angles[i]
    loop.motor_work += motor_work
    loop.drive_work += drive_work
    return sound


@inner_kernel
def _sense(loop: Any, units: Any, past: Floats, update: bool) -> None:
    if loop.delay_steps:
        slot = loop.steps % loop.delay_steps
        for i in range(len(units)):
            units[i].sensed = past[slot, i]
            past[slot, i] = units[i].angle
    else:
        for i in range(len(units)):
            units[i].sensed = units[i].angle
    if update and (loop.encoder_noise > 0 or loop.encoder_step > 0):
        for i in range(len(units)):
            units[i].sensed = read_encoder(loop, units[i].sensed)


@inner_kernel
def _update_motors(loop: Any, units: Any) -> None:
    last = len(units) - 1
    for i in range(len(units)):
        unit = units[i]
        linear = unit.feed
        for band in range(2 * REACH + 1):
            # Gains that point beyond the ends are zero, so any angle will do for them.
            linear -= unit.gains[band] * units[min(max(i + band - REACH, 0), last)].sensed
        unit.motor = min(max(linear, -unit.tau_max), unit.tau_max) if abs(linear) >= loop.dead_band else 0.0


@inner_kernel
def hinge_torques(loop: Any, units: Any, past: Floats, torques: Floats) -> None:
    """Run the controller for one step from the angles last observed, and fill `torques`."""
    update = loop.due < 1e-9
    loop.due += update - loop.updates_per_step
    _sense(loop, units, past, update)
    if update:
        _update_motors(loop, units)
    for i in range(len(units)):
        unit = units[i]
        torques[i] = 0.0 if unit.held else unit.motor - unit.k_e * unit.angle + unit.external
    loop.steps += 1
