"""The state of the units' controllers, as kernels keep it."""

from __future__ import annotations

from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.compiled.lanes import Mask, Real
from morphchain.compiled.records import Record
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.spread import Parts

_GAINS = ("gain_second_before", "gain_before", "gain_own", "gain_after", "gain_second_after")


class Unit(Record):
    """One motorised hinge."""

    gain_second_before: Real
    gain_before: Real
    gain_own: Real
    gain_after: Real
    gain_second_after: Real
    k_e: Real
    tau_max: Real
    angle: Real
    rate: Real
    sensed: Real
    """The angle as its encoder reports it."""
    feed: Real
    """What the command adds to the motor's input."""
    external: Real
    """What the command puts on the hinge directly."""
    hold: Real
    held: Mask
    drive: Real
    """The `feed` and the `external` torque of the last step."""
    motor: Real
    torque: Real
    """The sum of the motor's, the skeleton's and the external torque."""


class Loop(Record):
    """One robot's control loop."""

    timestep: Real
    updates_per_step: Real
    delay_steps: Real
    encoder_step: Real
    encoder_noise: Real
    dead_band: Real
    steps: Real
    due: Real
    """The motors update once this has run down to 0."""
    has_sensed: Mask
    """Whether the encoders have been read for the coming step."""
    updating: Mask
    """Whether the motors update in the coming step."""
    seed_high: Real
    seed_low: Real
    """A float holds half of the noise's 64-bit seed exactly."""
    draws: Real
    motor_work: Real
    drive_work: Real
    """Work is counted in J, where it is positive: nothing is won back by braking."""


def delay_steps(hardware: Hardware) -> int:
    """The delay, rounded to whole time steps."""
    return round(hardware.delay / hardware.timestep)


def updates_per_step(hardware: Hardware) -> float:
    """The share of time steps in which the motors update."""
    return min(hardware.control_rate * hardware.timestep, 1.0) or 1.0


def loop_fields(hardware: Hardware, seed: int) -> dict[str, Any]:
    """The fields of a `Loop` that do not start at 0."""
    noise_seed = int(np.random.SeedSequence([seed, 1]).generate_state(1, np.uint64)[0])
    shared = ("timestep", "encoder_step", "encoder_noise", "dead_band")
    return {name: getattr(hardware, name) for name in shared} | {
        "updates_per_step": updates_per_step(hardware),
        "delay_steps": delay_steps(hardware),
        "seed_high": noise_seed >> 32,
        "seed_low": noise_seed & 0xFFFFFFFF,
    }


def unit_fields(chain: Chain, parts: Parts, angles: Floats, rates: Floats) -> dict[str, Any]:
    """The fields of the `Unit`s that do not start at 0."""
    gains = dict(zip(_GAINS, chain.gains().T, strict=True))
    return gains | {"k_e": parts.k_e, "tau_max": parts.tau_max, "angle": angles, "rate": rates}


def past_angles(hardware: Hardware, angles: Floats, rates: Floats) -> Floats:
    """What delayed encoders have yet to report, (delay steps, N), of hinges that came at steady `rates`."""
    ages = hardware.timestep * np.arange(delay_steps(hardware), 0, -1)
    return angles - np.outer(ages, rates)
