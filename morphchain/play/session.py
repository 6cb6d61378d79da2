"""A robot that runs without end, and all that a user may do to it. Nothing here knows of the browser.

Every method that takes a value from the user bounds it, or raises `InputError` and changes nothing.
"""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.pose import Pose, torque_colours
from morphchain.engine.recording import INTERVAL
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError, SimulationError
from morphchain.models.chain import Chain, body_of
from morphchain.models.hardware import on_later_clock, with_nominal
from morphchain.models.scaling import relative_scales
from morphchain.play.hand import Pull, thrown_puck
from morphchain.play.holds import Holds
from morphchain.play.limits import bounded, drive_limits, hardware_limits, hold_limit, throw_limits
from morphchain.play.live_drive import LiveDrive, starting_drive
from morphchain.play.setups import PlaySetup, Surroundings

# These durations are in s on the default robot, and are scaled by the robot's unit of time.
_KEPT_TIME = 60.0  # of the run, for downloading
_PLOTTED_TIME = 12.0  # three cycles of the bundled walker
_HAND_INTERVAL = 0.01  # between updates of the hand's force, which is short against the robot's own motion

_PLOT_SAMPLES = 200
_MOST_PLOTTED = 8  # units; more lines cannot be told apart
_MOST_KEPT = 500_000  # samples × pucks, about 50 MB; a long chain keeps less than _KEPT_TIME
_REACH = 1000  # bar lengths from the robot, beyond which the pointer is taken to be at that distance
_RESTART_TRIES = 100  # each after `_HAND_INTERVAL` more; a contact eases within a tenth of that time


class PlotSample(NamedTuple):
    """The time in s, the plotted units' angles and motor torques, and the centre of mass's x and speed."""

    time: float
    angles: Floats
    torques: Floats
    x: float
    speed: float


class Session:
    """The robot of a `setup` in motion. Call `advance` for each frame, and `close` at the end."""

    def __init__(self, setup: PlaySetup) -> None:
        self.setup = setup
        """The present chain, hardware and table, from which `reset` starts."""
        self._first_hardware = setup.hardware
        self._hardware_changes: dict[str, float] = {}
        self._scales = relative_scales(setup.hardware)
        drive = starting_drive(setup.chain, setup.hardware)
        self.drive = LiveDrive(drive, setup.chain.units)
        self.limits = (
            hardware_limits(setup.hardware)
            | drive_limits(drive, setup.hardware)
            | throw_limits(setup.hardware)
            | {"angle": hold_limit(setup.chain)}
        )
        """The bounds of each number that may be changed, by its name."""
        self.throw_settings = {"speed": 0.4 * self._scales.speed, "aim": 0.0}
        units = setup.chain.units
        self.plotted_units = np.linspace(1, units, min(units, _MOST_PLOTTED)).round().astype(int)
        self.plotted_time = _PLOTTED_TIME * self._scales.time
        """How far back the `history` goes, in s."""
        self._plot_interval = self.plotted_time / _PLOT_SAMPLES
        self.history: deque[PlotSample] = deque()
        self._interval = max(INTERVAL * self._scales.time, setup.hardware.timestep)
        room = self._interval * (_MOST_KEPT // setup.chain.pucks)
        self.kept_time = min(_KEPT_TIME * self._scales.time, room)
        """How much of the run is kept for downloading, in s."""
        self._simulation = self._simulation_of(setup.scene())
        self._start_afresh()

    def _simulation_of(self, scene: Scene) -> Simulation:
        return Simulation(scene, self.setup.backend, interval=self._interval, keep=self.kept_time)

    def _start_afresh(self) -> None:
        self.state = self._simulation.state()
        """The latest state. After a blow-up it is the last good one."""
        self.body = self.scene.body
        """The robot as it is now. Its failures count their times from the latest reset, as `time` does."""
        self.holds = Holds(self.body)
        self.pull: Pull | None = None
        self.fault = ""
        """The message of a blow-up, after which nothing moves until a reset."""
        self.drive.origin = 0.0
        self._earlier = 0.0  # s that passed before the present run began
        self._owed = 0.0  # s that were asked for, but make no whole time step
        self.history.clear()
        self._note_sample()

    def _swap(self, scene: Scene) -> None:
        simulation = self._simulation_of(scene)
        self._simulation.close()
        self._simulation = simulation

    def close(self) -> None:
        """Free the simulation."""
        self._simulation.close()

    @property
    def scene(self) -> Scene:
        """What stood on the table when the present run began."""
        return self._simulation.scene

    @property
    def time(self) -> float:
        """Seconds since the latest reset."""
        return self._earlier + float(self.state.time)

    @property
    def failed(self) -> list[tuple[int, str]]:
        """Each unit that has failed by now, with the kind of its failure."""
        return [(failure.unit, failure.kind) for failure in self.body.failures_by(self.time)]

    @property
    def _jammed(self) -> list[int]:
        return [unit for unit, kind in self.failed if kind == "jam"]

    @property
    def pose(self) -> Pose:
        """The robot as it is drawn."""
        colours = torque_colours(self.state.torques, self.body.hardware.tau_max)
        return Pose(
            self.state.positions,
            self.state.object,
            colours,
            sorted(self.holds.goals),
            self.drive.driven_units,
        )

    @property
    def speed_unit(self) -> tuple[str, float]:
        """The unit in which the page shows every speed, and its size in m/s."""
        return self.limits["speed"].unit, self.limits["speed"].size

    @property
    def mean_speed(self) -> float:
        """Of the centre of mass along x, over the plotted time, in m/s."""
        first = self.history[0]
        last = self.history[-1]
        return (last.x - first.x) / (last.time - first.time) if last.time > first.time else 0.0

    # Running

    def advance(self, seconds: float, deadline: float = math.inf) -> None:
        """Simulate so many `seconds` more, or fewer if `time.monotonic()` passes the `deadline` first."""
        if self.fault:
            return
        timestep = self.scene.hardware.timestep
        steps, self._owed = divmod(self._owed + seconds + 1e-9 * timestep, timestep)
        left = int(steps)
        while left and not self.fault:
            stride = min(left, max(1, round(self._command_interval / timestep)))
            self._step(stride)
            left -= stride
            if time.monotonic() > deadline:
                break

    @property
    def _command_interval(self) -> float:
        """The longest time for which one command may act, in s."""
        hand_moves = self.pull or self.holds.turning
        return _HAND_INTERVAL * self._scales.time if hand_moves else self._plot_interval

    def _step(self, steps: int) -> None:
        simulation = self._simulation
        seconds = steps * self.scene.hardware.timestep
        jammed = self._jammed
        for unit in jammed:
            self.holds.release(unit)
        command = self.drive.command(hold=self.holds.turn(self.state, seconds, jammed), forces=self._forces())
        try:
            self.state = simulation.step(command, steps)
        except SimulationError as error:
            self.fault = str(error)
            self.pull = None
            return
        if self.time - self.history[-1].time >= 0.999 * self._plot_interval:
            self._note_sample()

    def _forces(self) -> dict[int, tuple[float, float]]:
        if self.pull is None:
            return {}
        seconds = max(self._command_interval, self.scene.hardware.timestep)
        x, y = self.pull.force(self.state, self.body, self.scene.puck, seconds).tolist()
        return {self.pull.puck: (x, y)}

    def _note_sample(self) -> None:
        state = self.state
        masses = self.body.masses
        x = float(np.average(state.positions[:, 0], weights=masses))
        speed = float(np.average(state.velocities[:, 0], weights=masses))
        hinges = self.plotted_units - 1
        self.history.append(PlotSample(self.time, state.angles[hinges], state.torques[hinges], x, speed))
        while self.time - self.history[0].time > self.plotted_time + self._plot_interval / 2:
            self.history.popleft()

    def reset(self, **changes: Any) -> None:
        """Put the robot back at its start. Its settings stay, but for the `changes` to its setup."""
        setup = replace(replace(self.setup, steadied=False), **changes)
        self._swap(setup.scene())
        self.setup = setup
        self._start_afresh()

    def _check_running(self) -> None:
        if self.fault:
            raise InputError("the simulation has blown up; press Reset first")

    # The hand

    def drag(self, puck: int, target: Sequence[float] | Floats) -> None:
        """Pull a `puck`, counted from 0, towards a point on the table, in m, until `drop` is called."""
        self._check_running()
        pucks = self.scene.chain.pucks + (self.scene.puck is not None)
        if type(puck) is not int or not 0 <= puck < pucks:
            raise InputError("there is no such puck")
        self.pull = Pull(puck, self.within_reach(target))

    def within_reach(self, point: Sequence[float] | Floats) -> Floats:
        """The nearest place to a `point` on the table that the pointer may be at, in m."""
        reach = (_REACH + self.scene.chain.pucks) * self.body.longest_bar
        centre = self.state.positions.mean(axis=0).tolist()
        return np.array(
            [bounded(at, mid - reach, mid + reach) for at, mid in zip(point, centre, strict=True)]
        )

    def drop(self) -> None:
        """Stop pulling."""
        self.pull = None

    def unit_number(self, value: object) -> int:
        """The unit that is nearest to `value`."""
        return round(bounded(value, 1, self.setup.chain.units))

    def hold(self, unit: int, angle: float | None = None) -> None:
        """Hold a `unit` at an `angle`, in rad, or where it is."""
        self._check_running()
        unit = self.unit_number(unit)
        if unit in self._jammed:
            raise InputError(f"unit {unit} is jammed, so it cannot be turned; choose another")
        if not self.holds.can_hold(unit, self.state.angles, self._jammed):
            raise InputError(
                f"the angle of unit {unit} follows from those that are held, since the "
                f"{self.body.topology.kind} must stay closed; let go of another first"
            )
        present = float(self.state.angles[unit - 1])
        self.holds.hold(unit, self.limits["angle"].apply(present if angle is None else angle), present)

    def hold_only(self, angles: dict[int, float]) -> None:
        """Hold these units at a task's angles, in rad. Let go of all others."""
        self._check_running()
        for unit in self.holds.goals.keys() - angles.keys():
            self.holds.release(unit)
        for unit in angles.keys() - self._jammed:
            self.holds.hold(unit, angles[unit], float(self.state.angles[unit - 1]))

    def set_throw(self, name: str, value: float) -> None:
        """Set the `speed` or the `aim` of the next throw."""
        self.throw_settings[name] = self.limits[name].apply(value)

    def throw(self) -> None:
        """Throw a puck at the robot, in place of any earlier one."""
        self._go_on_with(
            lambda scene: replace(scene, puck=thrown_puck(self.state, self.body, **self.throw_settings))
        )

    def unclamp(self) -> None:
        """Take the clamp away, if there is one. The robot stays as it is."""
        if self.scene.clamped:
            setup = replace(self.setup, table=Surroundings.LEVEL, steadied=False)
            hardware = setup.acting_hardware
            self._go_on_with(
                lambda scene: replace(scene, clamped=False, hardware=on_later_clock(hardware, self.time))
            )
            self._adopt(setup)

    def _adopt(self, setup: PlaySetup) -> None:
        self.setup = setup
        self.body = body_of(setup.chain, setup.acting_hardware, setup.seed)

    def _present_scene(self) -> Scene:
        """The scene that starts from the robot as it is, with no pull on it.

        Contacts yield a little in a run, but no scene starts with bodies that overlap. So the robot runs on
        for the moment that they take to part.
        """
        self.drop()
        for _ in range(_RESTART_TRIES):
            self._check_running()
            run = self._simulation.trajectory()
            with contextlib.suppress(InputError):
                return run.scene_at(float(run.time[-1]))
            self.advance(_HAND_INTERVAL * self._scales.time)
        raise InputError("held hinges press the robot into itself or the wall; let go of one, and try again")

    def _go_on_with(self, change: Callable[[Scene], Scene]) -> None:
        """Go on in the scene that `change` makes of the present one.

        The engine cannot add or remove a body in a running scene. So a new run starts from the robot's
        present positions and velocities, and the recording starts there too.
        """
        scene = change(self._present_scene())
        elapsed = self._simulation.time
        self._swap(scene)
        self._earlier += elapsed
        self.drive.origin -= elapsed
        self.state = self._simulation.state()

    # Settings

    def set_drive(self, name: str, value: object) -> None:
        """Change one setting of the drive: one of its `limits`, `unit`, `signal` or `through_motor`."""
        if name == "signal":
            if value not in self.drive.signals:
                raise InputError(f"there is no such signal; choose from {', '.join(self.drive.signals)}")
        elif name == "unit":
            value = self.unit_number(value)
        elif name == "through_motor":
            value = bool(value)
        else:
            value = self.limits[name].apply(value)
        self.drive.change(self._simulation.time, **{name: value})

    def set_hardware(self, name: str, value: float) -> None:
        """Change one hardware parameter. Raises `TooStiffError` if the time step cannot bear the value.

        Parts with values of their own follow it. They are worked out from the first hardware, so that they
        come back from a nominal value of 0.
        """
        first = self._first_hardware
        changes = self._hardware_changes | {name: self.limits[name].apply(value)}
        if name == "puck_mass":
            changes["puck_inertia"] = first.puck_inertia * changes[name] / first.puck_mass
        setup = replace(self.setup, hardware=with_nominal(first, changes))
        if self.fault:  # the change is checked now, and takes effect at the reset
            setup.scene()
        else:
            self._simulation.set_hardware(on_later_clock(setup.acting_hardware, self._earlier))
        self._hardware_changes = changes
        self._adopt(setup)

    def preview(self, chain: Chain) -> None:
        """Give the running robot other stiffnesses, until the next reset. Its torque limit stays."""
        self._check_running()
        self._simulation.set_chain(replace(chain, torque_limit=self.setup.chain.torque_limit))

    def set_chain(self, chain: Chain) -> None:
        """Give the robot other stiffnesses for good. Its torque limit stays."""
        self.preview(chain)
        self.setup = replace(self.setup, chain=replace(chain, torque_limit=self.setup.chain.torque_limit))

    # Results

    def present_chain(self) -> Chain:
        """The chain with the drive that it has now, unless it never had one and is not driven."""
        chain = self.setup.chain
        return replace(chain, drive=self.drive.drive) if chain.drive or self.drive.is_set else chain

    def trajectory(self) -> Trajectory:
        """The end of the present run: up to `kept_time`, with its clock at 0."""
        if not self.state.time:
            raise InputError("nothing has been recorded yet; let the robot run first")
        return self._simulation.trajectory("play")
