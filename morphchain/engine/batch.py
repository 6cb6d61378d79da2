"""Many planar simulations at once. Each robot moves exactly as it would in a `Simulation` of its own."""

from collections.abc import Sequence

import numpy as np

from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.controllers.command import HOLD, Command
from morphchain.controllers.screws import Screws
from morphchain.controllers.signals import Sampler
from morphchain.engine.backends import blow_up
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.recording import INTERVAL, last_moment, steps_between
from morphchain.engine.scene import Scene
from morphchain.engine.state import State, join_states
from morphchain.errors import InputError, SimulationError

_CHUNK = 8_000_000  # hinge steps between returns to Python, which also bounds the signals' memory


def join_moments(parts: list[Floats]) -> Floats:
    """Join arrays of (robot, moment, ...) in time."""
    return np.concatenate(parts, axis=1)


class Batch:
    """Chains, or rings, of one size, under commands with no feedback. It keeps no trajectory.

    A robot that blows up is marked `failed`, and its states are NaN from then on.
    """

    def __init__(self, scenes: Sequence[Scene], *, interval: float = INTERVAL, threads: int = 1) -> None:
        self.scenes = scenes
        self._batch = PlanarBatch(scenes, threads=threads)
        self._every = steps_between(interval, scenes[0])
        self._steps = 0
        self._screws = [Screws(scene.hardware.timestep) for scene in scenes]
        self.now = self._batch.state()
        """The present moment, (robot, ...)."""

    @property
    def time(self) -> float:
        """Seconds since the start, by the first robot's time step."""
        return self._steps * self.scenes[0].hardware.timestep

    @property
    def failed(self) -> Bools:
        """Which robots have blown up."""
        return self._batch.failed

    def fault(self, robot: int) -> SimulationError:
        """The error of a robot that has `failed`."""
        return blow_up(self._batch.times[robot])

    def run(self, duration: float, commands: Command | Sequence[Command]) -> State:
        """Go on as `Simulation.run` does, under one command or one each. Returns (robot, moment, ...).

        All take as many time steps as the first robot needs.
        """
        commands = [commands] * len(self.scenes) if isinstance(commands, Command) else commands
        last = last_moment(self.scenes[0], self._every, self._steps, duration)
        return self.record(last - self._steps // self._every, commands)

    def record(self, moments: int, commands: Sequence[Command], *, from_now: bool = False) -> State:
        """`run` for so many recorded `moments`. With `from_now`, the present one comes before them."""
        if any(command.feedback for command in commands):
            raise InputError("feedback: a batch runs none; use a Simulation for each robot")
        units = self.scenes[0].chain.units
        own_channels = [command.channels(units) for command in commands]
        end = self._steps + self._every * moments
        stride = self._every * max(1, _CHUNK // (len(self.scenes) * units * self._every))
        runs: list[State] = []
        while self._steps < end:
            steps = min(stride, end - self._steps)
            channels, values = self._signals(commands, own_channels, steps)
            first = 0 if from_now and not runs else self._every
            runs.append(self._batch.advance(channels, values, np.arange(first, steps + 1, self._every)))
            self._steps += steps
            self.now = runs[-1].at((slice(None), -1))
        return runs[0] if len(runs) == 1 else join_states(runs, join_moments)

    def _signals(
        self, commands: Sequence[Command], own_channels: list[Ints], steps: int
    ) -> tuple[Ints, Floats]:
        """Every robot's channels together, and (robot, step, channel) values that idle where it has none."""
        channels, columns = np.unique(np.vstack(own_channels), axis=0, return_inverse=True)
        own_columns = np.split(columns.ravel(), np.cumsum([len(own) for own in own_channels]))
        values = np.empty((len(commands), steps, len(channels)))
        counts = np.arange(self._steps, self._steps + steps, dtype=float)
        samplers: dict[float, Sampler] = {}
        sampled: dict[tuple[int, float], Floats] = {}
        for robot, command in enumerate(commands):
            timestep = self.scenes[robot].hardware.timestep
            if timestep not in samplers:
                samplers[timestep] = Sampler(counts * timestep)
            if (id(command), timestep) not in sampled:
                sampled[id(command), timestep] = command.values(samplers[timestep])
            own = sampled[id(command), timestep]
            if command.hold:
                own = own.copy()  # the screws change it
            self._screws[robot].turn(own_channels[robot], own, self.now.angles[robot], self._steps)
            if len(own_columns[robot]) < len(channels):
                values[robot] = np.where(channels[:, 0] == HOLD, np.nan, 0.0)
            for column, signal in zip(own_columns[robot], own.T, strict=True):
                values[robot, :, column] = signal
        return channels, values
