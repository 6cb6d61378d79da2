"""A walk before it is run: its scene, its command and its duration, and how to measure it afterwards."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import drive_torques
from morphchain.engine.packs import Run
from morphchain.engine.recording import INTERVAL
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_work
from morphchain.errors import InputError
from morphchain.locomotion.crossing import WATCH, Crossing, measure_crossing
from morphchain.locomotion.cycles import drive_edges, own_period, start_up_cycles, whole_cycles
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.measuring import measure_walk
from morphchain.models.chain import Chain
from morphchain.models.courses.text import Ground, laid
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.models.ring import closed_angles
from morphchain.models.target import check_unit

MAX_CYCLES = 10_000
DISTURBANCE = 0.02
"""A chain that must start by itself has each hinge within this many radians of straight."""

_STEPS_PER_CYCLE = 20  # the fewest that still trace a waveform
_MOMENTS_PER_CYCLE = 100
_START_UP = 10.0  # s; a walk with no drive is given at least this long for its rhythm to set in
_PATIENCE = 48.0  # s; and this long before it is said to have none
_RUN_UP = 120.0  # s; a ring runs on for up to this long while it gathers speed
_GATHERING = 0.02  # the gain in speed that counts as that, between the halves of the measured cycles
_SLOWEST = 20.0  # s a cycle; the run of a slower rhythm is cut short
_ALLOWANCE = 5.0  # s a cycle, for a walk on terrain with no drive; it is looked at this often
_OWN_INTERVAL = 0.01  # s between recorded moments, while the period is unknown
_DISTURBANCE_STREAM = 100  # apart from the streams that draw a robot's parts and noise


def left_undriven(chain: Chain) -> bool:
    """Whether it has no drive, and is meant to move by itself: a ring, or a chain that learned a motion."""
    return not chain.drive and (chain.closed or bool(chain.task and chain.task.motion))


def default_drive(chain: Chain) -> Drive:
    """The chain's own drive. Failing that, none if it is `left_undriven`, or else a sine on unit 4."""
    if chain.drive:
        return chain.drive
    return Drive(unit=min(Drive().unit, chain.units), **({"amplitude": 0} if left_undriven(chain) else {}))


def choose_drive(chain: Chain, changes: Drive | None) -> Drive:
    """The `default_drive` with the settings given in `changes`. Any starts a drive that was left off."""
    asked = changes.given() if changes else {}
    own = default_drive(chain)
    if left_undriven(chain) and asked:
        own = Drive(unit=own.unit)
    drive = own.updated(changes)
    for unit in drive.driven_units(chain.units):
        check_unit(unit, chain.units, "drive unit")
    return drive


def warn_if_idle(drive: Drive, asked: set[str]) -> None:
    """Warn if the settings `asked` for shape a drive whose amplitude is left at 0."""
    idle = asked - {"offset", "unit", "drive_unit", "units", "through_motor"}
    if idle and not drive.amplitude and "amplitude" not in asked:
        warnings.warn(f"{min(idle)} does nothing while the chain's amplitude is 0; give one", stacklevel=3)


def disturbance(chain: Chain, rng: np.random.Generator) -> Floats:
    """Random hinge angles within `DISTURBANCE` of straight, or of a ring's polygon, in rad."""
    angles = rng.uniform(-DISTURBANCE, DISTURBANCE, chain.units)
    if not chain.closed:
        return angles
    # Closing a ring moves its angles, so some room is left for that.
    angles = closed_angles(angles)
    return closed_angles(angles * min(1, 0.95 * DISTURBANCE / np.abs(angles).max()))


@dataclass(frozen=True, eq=False)
class WalkPlan:
    """Simulate `run`, go on for as long as `shortfall` asks, and `measure` the trajectory.

    A `driven` walk has no shortfall. Any other finds its duration from its own period, or on terrain
    goes on until it has crossed or is stuck.
    """

    run: Run
    drive: Drive
    cycles: int
    warmup: int
    custom_signal: bool = False

    @property
    def driven(self) -> bool:
        """Whether a drive sets the length of a cycle."""
        return self.custom_signal or self.drive.amplitude > 0

    @property
    def settings(self) -> dict[str, Any]:
        """What the trajectory keeps, so that it can be measured again."""
        drive = self.drive.model_dump(mode="json")
        return {
            "cycles": self.cycles,
            "warmup": self.warmup,
            "drive": drive,
            "custom_signal": self.custom_signal,
        }

    def shortfall(self, so_far: Trajectory) -> float:
        """The seconds that the walk must yet run to hold its start-up, its warm-up and its cycles."""
        if self.driven:
            return 0.0
        elapsed = float(so_far.time[-1])
        if crossing := measure_crossing(so_far):
            return self._shortfall_on_terrain(crossing, elapsed)
        return self._shortfall_of_cycles(so_far, elapsed) or self._shortfall_of_speed(so_far, elapsed)

    def _shortfall_of_cycles(self, so_far: Trajectory, elapsed: float) -> float:
        wanted = self.warmup + self.cycles
        period = own_period(so_far)
        start_up = start_up_cycles(so_far, period) if period else None
        if start_up is None and elapsed < _PATIENCE - self.run.interval:
            return min(_START_UP, _PATIENCE - elapsed)
        if period is None:
            return 0.0
        start_up = max(start_up or 0, math.ceil(_START_UP / period))
        missing = start_up + wanted - whole_cycles(so_far, period)
        # Half a cycle more, since the period that is found then will differ a little.
        extra = min((missing + 0.5) * period, _PATIENCE + wanted * _SLOWEST - elapsed)
        return extra if missing > 0 and extra > self.run.interval else 0.0

    def _shortfall_of_speed(self, so_far: Trajectory, elapsed: float) -> float:
        """A ring has little grip, and may gather speed for long after its rhythm has set in."""
        if not so_far.scene.chain.closed or elapsed >= _RUN_UP:
            return 0.0
        gait = self.measure(so_far)
        half = len(gait.distances) // 2
        early = abs(sum(gait.distances[:half]))
        late = abs(sum(gait.distances[-half:]))
        is_rolling = half > 0 and late > so_far.scene.hardware.bar_length
        return _START_UP if is_rolling and late > (1 + _GATHERING) * early else 0.0

    def _shortfall_on_terrain(self, crossing: Crossing, elapsed: float) -> float:
        is_early = elapsed < _START_UP + WATCH - self.run.interval
        is_open = crossing.outcome == "moving" or (crossing.outcome == "stuck" and is_early)
        has_time = elapsed < _START_UP + (self.warmup + self.cycles) * _ALLOWANCE - self.run.interval
        return _ALLOWANCE if is_open and has_time else 0.0

    def measure(self, trajectory: Trajectory) -> Gait:
        """The gait of the finished walk."""
        return measure_walk(
            trajectory, self.drive, driven=self.driven, warmup=self.warmup, cycles=self.cycles
        )


def _start(chain: Chain, hardware: Hardware, seed: int, terrain: Ground | None, *, driven: bool) -> Scene:
    """The chain against the wall: straight, unless it may have to start by itself."""
    angles: Floats | float = 0.0
    if seed >= 0 and not (driven and default_drive(chain).amplitude):  # the scene refuses a negative seed
        stream = np.random.SeedSequence(seed, spawn_key=[_DISTURBANCE_STREAM])
        angles = disturbance(chain, np.random.default_rng(stream))
    return Scene(chain, hardware, wall=True, angles=angles, seed=seed, terrain=laid(terrain, chain, hardware))


def _timing(drive: Drive, cycles: int, timestep: float) -> tuple[float, float]:
    """The duration of so many of a drive's cycles, and the interval at which to record them, in s."""
    fastest = max(drive.frequency, drive.last_frequency)
    limit = 1 / (_STEPS_PER_CYCLE * timestep)
    if fastest > limit:
        raise InputError(f"frequency: {fastest:g} Hz is too fast for the timestep; use at most {limit:g} Hz")
    return float(drive_edges(drive, cycles)[-1]), min(INTERVAL, 1 / _MOMENTS_PER_CYCLE / fastest)


def plan_walk(
    chain: Chain,
    drive: Drive | None = None,
    *,
    signal: Callable[[float], float] | None = None,
    cycles: int = 10,
    warmup: int = 2,
    hardware: Hardware | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    terrain: Ground | None = None,
) -> WalkPlan:
    """Check the arguments of `walk`, and lay out all that it will simulate."""
    if not (cycles >= 1 and warmup >= 0 and cycles + warmup <= MAX_CYCLES):
        raise InputError(
            f"cannot walk {cycles} cycles after {warmup} of warm-up; "
            f"give at least 1 and 0, up to {MAX_CYCLES:,} in all"
        )
    drive = choose_drive(chain, drive)
    driven = signal is not None or drive.amplitude > 0
    scene = _start(chain, chain.hardware(hardware), seed, terrain, driven=driven)
    timestep = scene.hardware.timestep
    duration, interval = _timing(drive, warmup + cycles, timestep) if driven else (_START_UP, _OWN_INTERVAL)
    check_work(chain.units, duration, timestep, backend)
    torques = drive_torques(drive, chain.units, duration, signal) if driven or drive.offset else {}
    command = Command(motor=torques) if drive.through_motor else Command(external=torques)
    return WalkPlan(Run(scene, duration, command, interval), drive, cycles, warmup, signal is not None)
