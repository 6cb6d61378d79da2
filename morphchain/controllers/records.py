"""The state of the units' controllers, as kernels keep it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.compiled.lanes import Mask, Real
from morphchain.compiled.records import Record
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.parts import Parts

TICK_TOLERANCE = 1e-9
"""Update number k is due at step ⌈(k − this) · period⌉. The tolerance keeps rounding from delaying it."""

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
    reading: Real
    """The angle that its encoder reported at the last update of the control loop."""
    previous_reading: Real
    feedback: Real
    """What a feedback law adds to the motor's input."""
    feed: Real
    """What the command adds to the motor's input."""
    external: Real
    """What the command puts on the hinge directly."""
    hold: Real
    held: Mask
    drive: Real
    """The sum of `feed`, `feedback` and `external` in the last step."""
    motor: Real
    torque: Real
    """The sum of the motor's, the skeleton's and the external torque."""


class Loop(Record):
    """One robot's control loop. Each update acts on angles that were captured one delay before it."""

    timestep: Real
    period: Real
    """Time steps from one update to the next. It need not be a whole number."""
    delay_steps: Real
    slots: Real
    """The length of the ring buffer of captured angles. Update number k uses slot k mod `slots`."""
    encoder_step: Real
    encoder_noise: Real
    dead_band: Real
    steps: Real
    updates: Real
    captures: Real
    """How many of each there have been so far."""
    has_sensed: Mask
    """Whether the encoders have been read for the coming step."""
    updating: Mask
    """Whether the motors update in the coming step."""
    capturing: Mask
    """Whether the present angles are those on which a later update will act."""
    reading_step: Real
    previous_reading_step: Real
    seed_high: Real
    seed_low: Real
    """The two halves of the noise's 64-bit seed, each of which a float holds exactly."""
    draws: Real
    motor_work: Real
    drive_work: Real
    """Only positive work is counted here, in J, because braking wins no energy back."""


def delay_steps(hardware: Hardware) -> int:
    """The delay, rounded to whole time steps."""
    return round(hardware.delay / hardware.timestep)


def control_period(hardware: Hardware) -> float:
    """The number of time steps from one update of the motors to the next."""
    updates_per_step = min(hardware.control_rate * hardware.timestep, 1.0) or 1.0
    return min(1 / updates_per_step, 1e18)


def delay_slots(hardware: Hardware) -> int:
    """The most captures that wait for their updates at one time, and one to spare."""
    return int(delay_steps(hardware) / control_period(hardware)) + 2


def update_steps(period: float, first: int, last: int) -> Ints:
    """The steps from `first` to `last`, inclusive, before which a loop of this `period` updates."""
    numbers = np.arange(max(math.floor(first / period) - 1, 0), math.ceil(last / period) + 2)
    steps = np.ceil((numbers - TICK_TOLERANCE) * period).clip(0, last + 1).astype(np.int64)
    return steps[(steps >= first) & (steps <= last)]


def updates_until(period: float, step: int) -> int:
    """How many updates a loop of this `period` has from step 0 up to `step`, inclusive."""
    count = max(math.floor(step / period) - 1, 0)
    while step >= 0 and step >= (count - TICK_TOLERANCE) * period:
        count += 1
    return count


def loop_parameters(hardware: Hardware, seed: int) -> dict[str, Any]:
    """The fields of a `Loop` that follow from the hardware."""
    noise_seed = 0
    if hardware.encoder_noise:  # deriving a seed is slow
        noise_seed = int(np.random.SeedSequence([seed, 1]).generate_state(1, np.uint64)[0])
    shared = ("timestep", "encoder_step", "encoder_noise", "dead_band")
    return {name: getattr(hardware, name) for name in shared} | {
        "period": control_period(hardware),
        "delay_steps": delay_steps(hardware),
        "slots": delay_slots(hardware),
        "seed_high": noise_seed >> 32,
        "seed_low": noise_seed & 0xFFFFFFFF,
    }


def unit_parameters(chain: Chain, parts: Parts) -> dict[str, Any]:
    """The fields of the `Unit`s that follow from the chain and the hardware."""
    gains = dict(zip(_GAINS, chain.gains().T, strict=True))
    return gains | {"k_e": parts.k_e, "tau_max": parts.tau_max}


def captures_before_start(hardware: Hardware, angles: Floats, rates: Floats) -> Floats:
    """The angles for the updates within one delay of the start, (updates, N).

    The hinges are taken to have arrived at their `angles` at steady `rates`.
    """
    delay = delay_steps(hardware)
    if not delay:
        return np.zeros((0, len(angles)))
    ages = hardware.timestep * (delay - update_steps(control_period(hardware), 0, delay - 1))
    return angles - np.outer(ages, rates)
