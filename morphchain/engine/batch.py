"""Many planar simulations at once. Each robot moves exactly as it would in a `Simulation` of its own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.arrays import Bools, Floats, Ints
from morphchain.controllers.command import HOLD, Command
from morphchain.controllers.screws import Screws
from morphchain.engine.backends import blow_up
from morphchain.engine.planar.batch import LANES, PlanarBatch
from morphchain.engine.recording import INTERVAL, MAX_RECORDED, chapter_of, last_moment, steps_between
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import simulate
from morphchain.engine.state import State, join_states
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError, SimulationError

_CHUNK = 2_000_000  # hinge steps between returns to Python, which also bounds the signals' memory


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
        if any(command.feedback for command in commands):
            raise InputError("feedback: a batch runs none; use a Simulation for each robot")
        units = self.scenes[0].chain.units
        own_channels = [command.channels(units) for command in commands]
        end = self._every * last_moment(self.scenes[0], self._every, self._steps, duration)
        stride = self._every * max(1, _CHUNK // (len(self.scenes) * units * self._every))
        runs = []
        while self._steps < end:
            steps = min(stride, end - self._steps)
            channels, values = self._signals(commands, own_channels, steps)
            runs.append(self._batch.advance(channels, values, np.arange(self._every, steps + 1, self._every)))
            self._steps += steps
            self.now = runs[-1].at((slice(None), -1))
        return runs[0] if len(runs) == 1 else join_states(runs, lambda parts: np.concatenate(parts, axis=1))

    def _signals(
        self, commands: Sequence[Command], own_channels: list[Ints], steps: int
    ) -> tuple[Ints, Floats]:
        """Every robot's channels together, and (robot, step, channel) values that idle where it has none."""
        channels, columns = np.unique(np.vstack(own_channels), axis=0, return_inverse=True)
        own_columns = np.split(columns.ravel(), np.cumsum([len(own) for own in own_channels]))
        values = np.empty((len(commands), steps, len(channels)))
        values[:] = np.where(channels[:, 0] == HOLD, np.nan, 0.0)
        counts = np.arange(self._steps, self._steps + steps, dtype=float)
        sampled: dict[tuple[int, float], Floats] = {}
        for robot, command in enumerate(commands):
            timestep = self.scenes[robot].hardware.timestep
            if (id(command), timestep) not in sampled:
                sampled[id(command), timestep] = command.values(counts * timestep)
            own = sampled[id(command), timestep].copy()
            self._screws[robot].turn(own_channels[robot], own, self.now.angles[robot], self._steps)
            for column, signal in zip(own_columns[robot], own.T, strict=True):
                values[robot, :, column] = signal
        return channels, values


@dataclass(frozen=True, eq=False)
class Run:
    """The arguments of one `simulate`."""

    scene: Scene
    duration: float
    command: Command
    interval: float = INTERVAL

    @property
    def every(self) -> int:
        """Time steps between recorded moments."""
        return steps_between(self.interval, self.scene)

    @property
    def moments(self) -> int:
        """How many are recorded after the first."""
        return last_moment(self.scene, self.every, 0, self.duration)


def _alone(run: Run, backend: str) -> Trajectory | SimulationError:
    try:
        return simulate(run.scene, run.duration, run.command, backend=backend, interval=run.interval)
    except SimulationError as fault:
        return fault


def _together(runs: Sequence[Run]) -> Iterator[Trajectory | SimulationError]:
    """`runs` come longest first. The shorter ones go on to the end too, and are then cut."""
    batch = Batch([run.scene for run in runs], interval=runs[0].interval)
    start = batch.now.at((slice(None), None))
    states = batch.run(runs[0].duration, [run.command for run in runs])
    for robot, run in enumerate(runs):
        arrays = join_states([start.at(robot), states.at((robot, slice(run.moments)))]).arrays()
        if np.isnan(arrays["time"][-1]):
            yield batch.fault(robot)
            continue
        if run.scene.puck is None:
            arrays |= dict.fromkeys(("object", "object_velocity", "object_spin"))
        chapters = (chapter_of(run.command, 0.0),)
        yield Trajectory(
            **arrays, scene=run.scene, backend="planar", chapters=chapters, experiment={"name": "simulate"}
        )


def simulate_many(
    runs: Sequence[Run], backend: str = "planar"
) -> Iterator[tuple[int, Trajectory | SimulationError]]:
    """Yield (index, outcome) for each run, in no set order. On planar, like runs share a pack of lanes.

    Only one pack's trajectories are made at a time, so measure each and let it go.
    """
    alike = defaultdict(list)
    for index, run in enumerate(runs):
        chain = run.scene.chain
        if backend != "planar" or run.command.feedback or LANES * run.moments * chain.pucks > MAX_RECORDED:
            yield index, _alone(run, backend)
        else:
            alike[chain.units, chain.closed, run.every].append(index)
    for indices in alike.values():
        indices.sort(key=lambda index: -runs[index].moments)
        for first in range(0, len(indices), LANES):
            pack = indices[first : first + LANES]
            yield from zip(pack, _together([runs[index] for index in pack]), strict=True)
