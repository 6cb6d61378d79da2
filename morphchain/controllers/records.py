"""The state of the units' controllers, as kernels keep it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.compiled.lanes import Mask, Real
from morphchain.compiled.records import Record
from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware, link_updates
from morphchain.models.scaling import relative_scales

MAX_RATE = 99.0
"""The `rate_limit` of the default robot, in rad/s. PyBullet would hide a blow-up by clamping at 100."""
TICK_TOLERANCE = 1e-9
"""Update number k is due at step ⌈(k − this) · period⌉. The tolerance keeps rounding from delaying it."""


class Coupling(Record):
    """One slot of a motor's gains. Each unit has a row of as many as `Topology.neighbours` has columns."""

    gain: Real
    received: Real
    """The last reading that has arrived over this link. It is kept only if the links are imperfect."""


class Unit(Record):
    """One motorised hinge."""

    k_e: Real
    tau_max: Real
    motor_gain: Real
    """The `healthy_gain`, or what a failure has made of it."""
    encoder_offset: Real
    damping: Real
    friction: Real
    angle: Real
    rate: Real
    reading: Real
    """The angle that its encoder reported at the last update of the control loop."""
    previous_reading: Real
    feedback: Real
    """What a feedback law adds to the motor's input."""
    feedforward: Real
    """What the command adds to the motor's input."""
    external: Real
    """What the command puts on the hinge directly."""
    hold: Real
    held: Mask
    motor: Real
    torque: Real
    """The sum of the motor's, the skeleton's and the external torque."""
    stiction: Real
    resistance: Real
    """The torque of the hinge's dry friction, or the one that holds it."""
    last_rate: Real
    healthy_gain: Real
    dies_at: Real
    reverses_at: Real
    jams_at: Real
    freezes_at: Real
    """These four are the steps after which it fails in each way."""
    jammed: Mask
    frozen: Mask


class ControlLoop(Record):
    """One robot's control loop. Each update acts on angles that were captured one delay before it."""

    timestep: Real
    period: Real
    """Time steps from one update to the next. It need not be a whole number."""
    delay_steps: Real
    slots: Real
    """The length of the ring buffer of captured angles. Update number k uses slot k mod `slots`."""
    encoder_step: Real
    encoder_noise: Real
    is_degraded: Mask
    """Whether the readings have any delay, noise or rounding, can freeze, or go over imperfect links."""
    has_second_neighbours: Mask
    """Whether any motor has a gain on a next-nearest neighbour."""
    coupled_slots: Real
    """No motor has a gain in any later slot."""
    has_links: Mask
    """Whether the messages between neighbours are late or lost."""
    link_updates: Real
    """How many updates a message takes. The ring buffer of messages follows that of the captured angles."""
    link_loss: Real
    is_linked: Mask
    """Whether that buffer has been filled."""
    next_failure: Real
    """The step after which the failures must be looked at again."""
    has_jam: Mask
    dead_band: Real
    largest_turn: Real
    """A hinge that turns by more than this in one step has blown up."""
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


def has_links(hardware: Hardware) -> bool:
    """Whether the messages between neighbours are late or lost."""
    return bool(hardware.link_delay or hardware.link_loss)


def buffer_slots(hardware: Hardware) -> int:
    """How many rows of N angles a robot keeps: its delayed captures, and then the messages on their way."""
    return delay_slots(hardware) + (link_updates(hardware) + 1 if has_links(hardware) else 0)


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


def time_scale(hardware: Hardware) -> float:
    """The factor by which the engine's own rates and frequencies are divided. It is 1 on the default robot.

    It is the robot's unit of time, relative to the default's, as far as its time step has been scaled alike.
    A rescaled robot is then integrated just as the default is, and no rate outruns a time step.
    """
    return sorted([1.0, relative_scales(hardware).time, hardware.timestep / DEFAULT_HARDWARE.timestep])[1]


def rate_limit(hardware: Hardware) -> float:
    """A hinge that turns faster than this, in rad/s, has blown up."""
    return MAX_RATE / min(time_scale(hardware), 1.0)


def loop_parameters(hardware: Hardware) -> dict[str, Any]:
    """The fields of a `ControlLoop` that follow from the hardware alone."""
    shared = ("timestep", "encoder_step", "encoder_noise", "dead_band", "link_loss")
    flaws = (delay_steps(hardware), hardware.encoder_step, hardware.encoder_noise, has_links(hardware))
    return {name: getattr(hardware, name) for name in shared} | {
        "period": control_period(hardware),
        "delay_steps": delay_steps(hardware),
        "slots": delay_slots(hardware),
        "largest_turn": rate_limit(hardware) * hardware.timestep,
        "is_degraded": any(flaws),
        "has_links": has_links(hardware),
        "link_updates": link_updates(hardware),
    }


def noise_seed(hardware: Hardware, seed: int) -> tuple[int, int]:
    """The high and the low half of the seed of a robot's encoder noise and lost messages."""
    if not (hardware.encoder_noise or hardware.link_loss):
        return 0, 0  # deriving a seed is slow
    return divmod(int(np.random.SeedSequence([seed, 1]).generate_state(1, np.uint64)[0]), 2**32)


def captures_before_start(hardware: Hardware, angles: Floats, rates: Floats) -> Floats:
    """The angles for the updates within one delay of the start, (updates, N).

    The hinges are taken to have arrived at their `angles` at steady `rates`.
    """
    delay = delay_steps(hardware)
    if not delay:
        return np.zeros((0, len(angles)))
    ages = hardware.timestep * (delay - update_steps(control_period(hardware), 0, delay - 1))
    return angles - np.outer(ages, rates)
