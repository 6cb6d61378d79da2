"""Holding some hinges, and waiting for the others to come to rest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp
from morphchain.engine.recording import INTERVAL
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State, join_states
from morphchain.engine.work import check_work
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.models.body import Body
from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.scaling import natural_scales

STILL = 1e-3
"""At rest with exact encoders, no hinge moves by more than this many radians in one window."""
TREMBLE = 0.01
"""The most that an encoder's errors may move a hinge at rest, in rad. It is half the default tolerance."""

MAX_UNITS = 6000
"""The longest chain whose whole wait fits in a trajectory."""


@dataclass(frozen=True)
class Timing:
    """The durations of a test of a shape, in s. The defaults suit the default robot."""

    ramp: float = 3.0
    """Held hinges are brought to their angles over this time, which is slow enough to excite little swing."""
    window: float = 2.0
    """Rest is judged over this time, and is looked for twice in each."""
    patience: float = 60.0
    """The longest wait for rest after the ramp."""
    interval: float = INTERVAL
    """The time between recorded samples."""

    @classmethod
    def of(cls, robot: Hardware | Body) -> "Timing":
        """The durations for this robot: the defaults, times its `time_scale`."""
        scale = time_scale(robot)
        return cls(**{name: scale * seconds for name, seconds in vars(cls()).items()})


def time_scale(robot: Hardware | Body) -> float:
    """How many times slower than the default robot this one settles, to the nearest power of two.

    Inertia or damping may be what slows a robot, so the slower of the two counts. Both the skeleton and the
    motors bring it to rest, so both must be weaker, or both stronger, before the scale changes. The
    rounding gives robots that differ only a little exactly the same test. A `Body` counts with its own bars,
    which a linkage has at any size.
    """
    hardware = robot.hardware if isinstance(robot, Body) else robot
    own = natural_scales(hardware)
    length = float(np.median(robot.lengths)) if isinstance(robot, Body) else own.length
    default = DEFAULT_HARDWARE
    inertia = hardware.puck_mass / default.puck_mass * (length / natural_scales(default).length) ** 2
    damping = hardware.hinge_damping / default.hinge_damping
    scales = [1.0]
    for torque in (hardware.k_e / default.k_e, hardware.tau_max / default.tau_max):
        scales.append(max(math.sqrt(inertia / torque), damping / torque) if torque else 1.0)
    return 2.0 ** round(math.log2(sorted(scales)[1]))


def last_failure(hardware: Hardware) -> float:
    """When the last of the `failures` comes, in s; 0 with none. No verdict is reached before that."""
    return max((failure.time for failure in hardware.failures), default=0.0)


def ramp_to(held: Mapping[int, float], angles: Floats, time: float, duration: float) -> Command:
    """Bring the `held` units from `angles` to their own, in rad, from `time` on and over `duration`, in s."""
    return Command(hold={unit: ramp(angles[unit - 1], end, duration, time) for unit, end in held.items()})


def is_at_rest(angles: Floats, hardware: Hardware, *, from_encoders: bool = False) -> bool:
    """Whether a chain is at rest, from the `angles` of one window, (samples, N) in rad.

    With exact encoders, no hinge may move by more than `STILL`. Imperfect encoders keep a chain trembling
    about a fixed shape. So the allowed range grows with their step and noise, though never beyond
    `TREMBLE`, while the mean shapes of the window's two halves must still agree within half of `STILL`.

    Args:
        angles: The hinges' true angles, or else the encoders' readings.
        hardware: The robot, for its encoders.
        from_encoders: Whether they are readings, which scatter even if the hinges do not move.
    """
    movement = np.ptp(angles, axis=0).max()
    if movement < STILL:
        return True
    allowed = min(STILL + 2 * hardware.encoder_step + 6 * hardware.encoder_noise, TREMBLE)
    if from_encoders:
        allowed += hardware.encoder_step + 7 * hardware.encoder_noise
    first, second = np.array_split(angles, 2)
    drift = np.abs(first.mean(axis=0) - second.mean(axis=0)).max()
    return bool(movement < allowed and drift < STILL / 2)


def wait_for_rest(
    simulation: Simulation, command: Command, *, title: str = "", patience: float | None = None
) -> tuple[State, bool]:
    """Go on under `command` until the chain is at rest, or for `patience` s, by default `Timing`'s.

    Returns:
        The samples of the last window, and whether the chain was at rest in it.
    """
    hardware = simulation.scene.hardware
    timing = Timing.of(hardware)
    deadline = simulation.time + (timing.patience if patience is None else patience)
    later = simulation.run(timing.window / 2, command, title=title)
    while True:
        earlier = later
        later = simulation.run(timing.window / 2, command, title=title)
        window = join_states([earlier, later])
        at_rest = is_at_rest(window.angles, hardware)
        if at_rest or simulation.time >= deadline:
            return window, at_rest


def check_wait(units: int, targets: int, hardware: Hardware, backend: str) -> None:
    """Raise if waiting for rest at each of so many `targets` could be too much work."""
    if units > MAX_UNITS:
        raise InputError(
            f"units: a chain can be brought to rest with at most {MAX_UNITS:,} units, and this one has "
            f"{units:,}; try a shorter one"
        )
    timing = Timing.of(hardware)
    check_work(units, targets * (timing.ramp + timing.patience), hardware.timestep, backend)
    with naming("failures: the test waits for the last of them"):
        check_work(units, targets * (last_failure(hardware) + timing.patience), hardware.timestep, backend)
