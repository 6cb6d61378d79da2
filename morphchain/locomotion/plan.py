"""A walk before it is run: its scene, its command and its duration, and how to measure it afterwards."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command, Feedback
from morphchain.controllers.signals import drive_torques
from morphchain.engine.recording import INTERVAL
from morphchain.engine.rollout import Run
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_work
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.locomotion.crossing import WATCH, Crossing, measure_crossing
from morphchain.locomotion.cycles import (
    can_roll,
    cycles_until,
    drive_edges,
    own_period,
    since_failures,
    start_up_cycles,
    whole_cycles,
)
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.measuring import measure_walk, needs_long_cycles, stand_in_period
from morphchain.locomotion.pace import stride_scale
from morphchain.models.body import undrawn_body
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.closure import closed_angles
from morphchain.models.courses.text import Ground, laid
from morphchain.models.drive import Drive
from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.rescaling import rescale_drive, robot_changes
from morphchain.models.scaling import relative_scales
from morphchain.models.target import check_unit
from morphchain.transfer.controller import under_controller
from morphchain.transfer.settling import last_failure

MAX_CYCLES = 10_000
DISTURBANCE = 0.02
"""A chain that must start by itself has each hinge within this many radians of straight."""

_STEPS_PER_CYCLE = 20  # the fewest time steps that still trace a waveform
_SAMPLES_PER_CYCLE = 100
_ACCELERATING = 0.02  # a ring is still gathering speed if its later cycles are faster by this fraction
_DISTURBANCE_STREAM = 100
"""The spawn key of the disturbance. It has no name for `random_stream`, since any other key would change the
start that a seed stands for, in stored sweeps and in trials that users repeat."""


@dataclass(frozen=True)
class _Durations:
    """The times that lay out a walk with no drive, in s. The defaults are for the default robot."""

    start_up: float = 10.0
    """The least time for its rhythm to set in. The run is also extended by this much at a time."""
    patience: float = 48.0
    """After this long with no rhythm, it is said to have none."""
    run_up: float = 120.0
    """A ring runs on for up to this long while it gathers speed."""
    longest_cycle: float = 20.0
    """The run of a slower rhythm is cut short."""
    terrain_cycle: float = 5.0
    """The time allowed for each cycle on terrain. Progress is checked this often."""
    interval: float = 0.01
    """Between recorded samples, while the period is unknown."""


def _durations(hardware: Hardware) -> _Durations:
    scale = stride_scale(hardware)
    return _Durations(**{name: scale * seconds for name, seconds in vars(_Durations()).items()})


def left_undriven(chain: Chain) -> bool:
    """Whether it has no drive, and is meant to move by itself: it has a loop, or it learned a motion."""
    return not chain.drive and (chain.topology.loops > 0 or bool(chain.task and chain.task.motion))


def _standard_drive(chain: Chain) -> Drive:
    """The paper's sine on unit 4, in the units of the robot that the chain was made for."""
    drive = Drive(unit=min(Drive().unit, chain.units))
    if robot_changes(DEFAULT_HARDWARE, hardware := uncapped_hardware(chain)):
        return rescale_drive(drive, relative_scales(hardware))
    return drive


def default_drive(chain: Chain) -> Drive:
    """The chain's own drive. If it has none, that is no drive for one `left_undriven`, and else a sine."""
    if chain.drive:
        return chain.drive
    drive = _standard_drive(chain)
    return drive.replace(amplitude=0) if left_undriven(chain) else drive


def choose_drive(chain: Chain, changes: Drive | None) -> Drive:
    """The `default_drive`, with the settings that `changes` gives.

    If a chain is `left_undriven`, giving any setting switches the standard sine on.
    """
    if changes and changes.given():
        drive = (chain.drive or _standard_drive(chain)).updated(changes)
    else:
        drive = default_drive(chain)
    for unit in drive.driven_units(chain.units):
        check_unit(unit, chain.units, "drive unit")
    return drive


def warn_if_idle(drive: Drive, asked: set[str]) -> None:
    """Warn if the settings `asked` for shape a drive whose amplitude is left at 0."""
    idle = asked - {"offset", "unit", "drive_unit", "units", "through_motor"}
    if idle and not drive.amplitude and "amplitude" not in asked:
        warnings.warn(f"{min(idle)} does nothing while the chain's amplitude is 0; give one", stacklevel=3)


def disturbance(chain: Chain, rng: np.random.Generator) -> Floats:
    """Random hinge angles within `DISTURBANCE` of the shape at rest, in rad."""
    angles = rng.uniform(-DISTURBANCE, DISTURBANCE, chain.units)
    if not chain.topology.is_constrained:
        return angles
    # Closing the loops moves the angles, so some room is left for that. A scene allows for unequal bars.
    body = undrawn_body(chain.topology, DEFAULT_HARDWARE)
    angles = closed_angles(body, angles)
    return closed_angles(body, angles * min(1, 0.95 * DISTURBANCE / np.abs(angles).max()))


@dataclass(frozen=True, eq=False)
class WalkPlan:
    """A walk that is ready to simulate. Roll out its `run`, and then `measure` the trajectory.

    A driven walk lasts `duration`. One that is `open_ended` goes on until it holds enough cycles of its own
    rhythm, or on terrain until it has crossed or is stuck.
    """

    scene: Scene
    command: Command
    duration: float
    interval: float
    open_ended: bool
    drive: Drive
    cycles: int
    warmup: int
    custom_signal: bool = False
    controller: Feedback | None = None

    @property
    def driven(self) -> bool:
        """Whether a drive sets the length of a cycle."""
        return self.custom_signal or self.drive.amplitude > 0

    @property
    def run(self) -> Run:
        """What the engine simulates. The trajectory keeps the settings that it takes to measure it again."""
        experiment = {
            "name": "walk",
            "cycles": self.cycles,
            "warmup": self.warmup,
            "drive": self.drive.model_dump(mode="json"),
            "custom_signal": self.custom_signal,
        }
        stop = self.time_left if self.open_ended else None
        run = Run(self.scene, self.duration, self.command, self.interval, stop, experiment=experiment)
        return under_controller(run, self.controller)

    @cached_property
    def _times(self) -> _Durations:
        return _durations(self.scene.hardware)

    def time_left(self, so_far: Trajectory) -> float:
        """The stop condition: the seconds that the walk must still run, or 0 if it is complete."""
        elapsed = float(so_far.time[-1])
        if not self.open_ended:
            return max(round(self.duration - elapsed, 9), 0.0)
        # The robot is a new one after its last failure, so the walk's times count from then.
        elapsed -= last_failure(self.scene.hardware)
        if crossing := measure_crossing(so_far):
            return self._time_to_cross(crossing, elapsed)
        return self._time_for_cycles(since_failures(so_far), elapsed) or self._time_to_full_speed(
            so_far, elapsed
        )

    def _time_for_cycles(self, so_far: Trajectory, elapsed: float) -> float:
        """The run must hold the start-up, the warm-up and the measured cycles."""
        times = self._times
        wanted = self.warmup + self.cycles
        period = own_period(so_far)
        start_up = start_up_cycles(so_far, period) if period else None
        if start_up is None and elapsed < times.patience - self.interval:
            return min(times.start_up, times.patience - elapsed)
        if period is None:
            return 0.0
        start_up = max(start_up or 0, math.ceil(times.start_up / period))
        missing = start_up + wanted - whole_cycles(so_far, period)
        # Half a cycle more, since the period that is found then will differ a little.
        extra = min((missing + 0.5) * period, times.patience + wanted * times.longest_cycle - elapsed)
        return extra if missing > 0 and extra > self.interval else 0.0

    def _time_to_full_speed(self, so_far: Trajectory, elapsed: float) -> float:
        """A body that rolls has little grip, and may gather speed for long after its rhythm has set in."""
        if not can_roll(self.scene.body.topology) or elapsed >= self._times.run_up:
            return 0.0
        gait = self.measure(so_far)
        if needs_long_cycles(so_far, gait):
            cycle = min(stand_in_period(so_far, self.drive), self._times.longest_cycle)
            if (
                missing := self._times.start_up + (self.warmup + self.cycles) * cycle - elapsed
            ) > self.interval:
                return missing
        half = len(gait.distances) // 2
        early = abs(sum(gait.distances[:half]))
        late = abs(sum(gait.distances[-half:]))
        is_rolling = half > 0 and late > self.scene.body.lengths.mean()
        return self._times.start_up if is_rolling and late > (1 + _ACCELERATING) * early else 0.0

    def _time_to_cross(self, crossing: Crossing, elapsed: float) -> float:
        times = self._times
        watch = WATCH * stride_scale(self.scene.hardware)
        is_early = elapsed < times.start_up + watch - self.interval
        is_open = crossing.outcome == "moving" or (crossing.outcome == "stuck" and is_early)
        allowed = times.start_up + (self.warmup + self.cycles) * times.terrain_cycle
        return times.terrain_cycle if is_open and elapsed < allowed - self.interval else 0.0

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
    return float(drive_edges(drive, cycles)[-1]), min(INTERVAL, 1 / _SAMPLES_PER_CYCLE / fastest)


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
    controller: Feedback | None = None,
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
    failed_at = last_failure(scene.hardware)
    with naming("failures: the gait is measured after the last one"):
        check_work(chain.units, failed_at, scene.hardware.timestep, backend)
    if driven:
        duration, interval = _timing(
            drive, cycles_until(drive, failed_at) + warmup + cycles, scene.hardware.timestep
        )
    else:
        times = _durations(scene.hardware)
        duration, interval = failed_at + times.start_up, times.interval
    check_work(chain.units, duration, scene.hardware.timestep, backend)
    torques = drive_torques(drive, chain.units, duration, signal) if driven or drive.offset else {}
    command = Command(motor=torques) if drive.through_motor else Command(external=torques)
    return WalkPlan(
        scene, command, duration, interval, not driven, drive, cycles, warmup, signal is not None, controller
    )
