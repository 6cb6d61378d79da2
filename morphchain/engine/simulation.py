"""Running a scene: by hand, or all at once."""

import operator
import warnings
from typing import Any, Self

import numpy as np

from morphchain.common.arguments import checked, wrong_type
from morphchain.common.arrays import Floats, Ints
from morphchain.controllers.command import Command, Feedback
from morphchain.controllers.screws import Screws
from morphchain.engine.backends import Backend, check_backend
from morphchain.engine.feedback import FeedbackLoop, with_every_motor
from morphchain.engine.recording import INTERVAL, Recording, last_moment, steps_between
from morphchain.engine.scene import Scene
from morphchain.engine.state import State, join_states
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError, SimulationError

_CHUNK = {"pybullet": 100_000, "planar": 2_000_000}  # hinge steps at a time, between which Ctrl-C is noticed


def _open_backend(scene: Scene, name: str, gui: bool) -> Backend:
    check_backend(name, scene.chain.units, gui=gui)
    if name == "planar":
        from morphchain.engine.planar.backend import PlanarBackend

        return PlanarBackend(scene)
    from morphchain.engine.bullet.backend import BulletBackend

    return BulletBackend(scene, gui=gui)


class Simulation:
    """A scene in motion, stepped by hand and recorded as it goes.

    Simulations share nothing, and one scene under the same commands always gives one trajectory.
    `copy.deepcopy` and `pickle` give one that goes on exactly as its original would; on PyBullet the copy
    takes the steps so far again, which costs as much as they did. Close it, or use it in a `with` block.

    Args:
        scene: What stands on the table at the start.
        backend: "pybullet", or the fast "planar".
        gui: Whether to watch it in PyBullet's window. A copy has no window.
        interval: Seconds between recorded moments, rounded to whole time steps.
    """

    @checked
    def __init__(
        self, scene: Scene, backend: str = "pybullet", *, gui: bool = False, interval: float = INTERVAL
    ) -> None:
        self.scene = scene
        self.backend = backend
        self._every = steps_between(interval, scene)
        self._backend = _open_backend(scene, backend, gui)
        self._steps = 0
        self._fault: Exception | None = None
        self._screws = Screws(scene.hardware.timestep)
        self._feedback: FeedbackLoop | None = None
        self._now = self._backend.advance(np.zeros((0, 2), np.int64), np.zeros((0, 0)), np.array([0])).at(0)
        self._recording = Recording(self._now)

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self._steps * self.scene.hardware.timestep

    def state(self) -> State:
        """The present moment."""
        if self._fault:
            raise self._fault
        return self._now

    def step(self, command: Command | None = None, steps: int = 1) -> State:
        """Take some time steps.

        Args:
            command: Acts for these steps alone. Its signals are given the time since the start.
            steps: How many, each of `scene.hardware.timestep` seconds.

        Returns:
            The state after the last. Raises `SimulationError` if the simulation blows up.
        """
        if not hasattr(steps, "__index__") or steps < 1:
            raise InputError(f"steps: is {steps!r}; give a whole number of at least 1")
        self._advance(operator.index(steps), command, "")
        return self._now

    @checked
    def run(self, duration: float, command: Command | None = None, *, title: str = "") -> State:
        """Go on for `duration` seconds, and to the next recorded moment.

        Args:
            duration: In s.
            command: As for `step`.
            title: The caption of this part of a film.

        Returns:
            The moments recorded on the way, along a leading axis.
        """
        runs = self._advance(self._steps_in(duration), command, title)
        return runs[0] if len(runs) == 1 else join_states(runs)

    @checked
    def trajectory(self, name: str = "simulate", **settings: Any) -> Trajectory:
        """The run so far, up to the present moment. It can be had after `close`, and after a blow-up.

        Args:
            name: Of the experiment, kept in `Trajectory.experiment`.
            **settings: JSON values to keep with it.
        """
        runs = self._recording.runs()
        if self._recording.full:
            warnings.warn("the run outgrew the limit of a trajectory; this is its start", stacklevel=2)
        elif self._steps % self._every:
            runs.append(join_states([self._now], np.stack))
        return Trajectory(
            **join_states(runs).arrays(),
            scene=self.scene,
            backend=self.backend,
            chapters=tuple(self._recording.chapters),
            experiment={"name": name, **settings},
        )

    def close(self) -> None:
        """Free what the simulation holds. It is safe to call again."""
        self._fault = InputError("this simulation is closed; open another")
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Simulation of {self.scene.chain.units} units on {self.backend}, at {self.time:g} s>"

    def _steps_in(self, duration: float) -> int:
        return self._every * last_moment(self.scene, self._every, self._steps, duration) - self._steps

    def _advance(self, steps: int, command: Command | None, title: str) -> list[State]:
        """Take `steps`, and return the moments that they added to the recording."""
        self.state()
        command = Command() if command is None else command
        if not isinstance(command, Command):
            raise wrong_type("command", command, "a Command")
        channels = command.channels(self.scene.chain.units)
        self._recording.open_chapter(command, self.time, title)
        stride = self._every * max(1, _CHUNK[self.backend] // (self.scene.chain.units * self._every))
        end = self._steps + steps
        recorded = []
        for first in range(self._steps, end, stride):
            values = command.values(np.arange(first, min(first + stride, end)) * self.scene.hardware.timestep)
            self._screws.turn(channels, values, self._now.angles, first)
            if command.feedback:
                recorded += self._take_with_feedback(command.feedback, channels, values)
            else:
                self._feedback = None
                recorded += self._take(channels, values)
        return recorded

    def _take_with_feedback(self, law: Feedback, channels: Ints, values: Floats) -> list[State]:
        self._feedback = self._feedback or FeedbackLoop(self.scene.hardware, self._now)
        units = self.scene.chain.units
        channels, values = with_every_motor(channels, values, units)
        recorded = []
        while len(values):
            torques, standing = self._feedback.torques(law, self._backend.packs)
            values[:standing, :units] += torques
            recorded += self._take(channels, values[:standing])
            values = values[standing:]
        return recorded

    def _take(self, channels: Ints, values: Floats) -> list[State]:
        """A step for each row of `values`."""
        steps = len(values)
        due = np.arange(self._every - self._steps % self._every, steps + 1, self._every)
        stops = due if len(due) and due[-1] == steps else np.append(due, steps)
        if self._feedback:
            stops = np.arange(1, steps + 1)
        try:
            states = self._backend.advance(channels, values, stops)
        except (SimulationError, KeyboardInterrupt) as error:
            stopped = InputError("this simulation was interrupted in mid-step; open another")
            self._fault = error if isinstance(error, SimulationError) else stopped
            raise
        self._steps += steps
        self._now = states.at(-1)
        if self._feedback:
            self._feedback.note(states)
        if not len(due):
            return []
        recorded = states if stops is due else states.at(np.searchsorted(stops, due))
        self._recording.add(recorded)
        return [recorded]


@checked
def simulate(
    scene: Scene,
    duration: float,
    command: Command | None = None,
    *,
    backend: str = "pybullet",
    gui: bool = False,
    interval: float = INTERVAL,
) -> Trajectory:
    """Run a scene under one command.

    Args:
        scene: What stands on the table at the start.
        duration: In s, rounded up to a recorded moment.
        command: Torques, held hinges and feedback; by default none.
        backend: "pybullet", or the fast "planar".
        gui: Whether to watch it in PyBullet's window.
        interval: Seconds between recorded moments.

    Returns:
        The run. Raises `SimulationError` if it blows up.
    """
    with Simulation(scene, backend, gui=gui, interval=interval) as simulation:
        simulation.step(command, simulation._steps_in(duration))
        return simulation.trajectory()
