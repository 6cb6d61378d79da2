"""Many planar simulations at once. Each robot moves exactly as it would in a `Simulation` of its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.arrays import Bools, Floats, Ints
from morphchain.controllers.command import HOLD, Command
from morphchain.controllers.screws import Screws
from morphchain.controllers.signals import Sampler
from morphchain.engine.backends import blow_up
from morphchain.engine.planar.batch import LANES, PlanarBatch
from morphchain.engine.recording import INTERVAL, MAX_RECORDED, chapter_of, last_moment, steps_between
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State, join_states
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_work
from morphchain.errors import InputError, SimulationError

_CHUNK = 8_000_000  # hinge steps between returns to Python, which also bounds the signals' memory
_IN_CACHE = 20_000  # numbers that stay in the cache while one lane after another is copied out
_MAX_IN_PACK = MAX_RECORDED // 4  # moments × pucks × lanes; a longer run goes alone


def _join_moments(parts: list[Floats]) -> Floats:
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
        return runs[0] if len(runs) == 1 else join_states(runs, _join_moments)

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


Shortfall = Callable[[Trajectory], float]
"""From a run so far, the seconds for which it must go on."""
Outcome = Trajectory | SimulationError


def _no_shortfall(_: Trajectory) -> float:
    return 0.0


def _extension(run: Run, shortfall: Shortfall, so_far: Trajectory, backend: str) -> float:
    """The `shortfall` in s. Raises if the run would then be too much work."""
    if seconds := shortfall(so_far):
        check_work(run.scene.chain.units, so_far.time[-1] + seconds, run.scene.hardware.timestep, backend)
    return seconds


def _alone(run: Run, shortfall: Shortfall, backend: str) -> Outcome:
    duration = run.duration
    try:
        with Simulation(run.scene, backend, interval=run.interval) as simulation:
            while duration:
                simulation.run(duration, run.command)
                trajectory = simulation.trajectory()
                duration = _extension(run, shortfall, trajectory, backend)
    except SimulationError as fault:
        return fault
    return trajectory


def _trajectory(run: Run, states: State) -> Trajectory:
    arrays = states.arrays()
    if run.scene.puck is None:
        arrays |= dict.fromkeys(("object", "object_velocity", "object_spin"))
    chapters = (chapter_of(run.command, 0.0),)
    return Trajectory(
        **arrays, scene=run.scene, backend="planar", chapters=chapters, experiment={"name": "simulate"}
    )


def _unpacked(states: State) -> State:
    """`states`, with each robot's angles and positions in a block of their own, as a lone robot has them.

    Sums over them would else round differently. The other arrays stay views of the pack.
    """
    arrays = states.arrays()
    for name in ("time", "angles", "positions"):
        blocks = np.array_split(arrays[name], 1 + arrays[name].size // _IN_CACHE, axis=1)
        arrays[name] = np.concatenate(blocks, axis=1, out=np.empty(arrays[name].shape))
    return State(**arrays)


def _fits_pack(run: Run, moments: int) -> bool:
    return LANES * moments * run.scene.chain.pucks <= _MAX_IN_PACK


def _together(runs: Sequence[Run], shortfalls: Sequence[Shortfall]) -> Iterator[tuple[int, Outcome]]:
    """All go on for as long as any needs, and each is cut at the moment where it would have ended alone."""
    batch = Batch([run.scene for run in runs], interval=runs[0].interval)
    commands = [run.command for run in runs]
    ends = {robot: run.moments for robot, run in enumerate(runs)}
    states = _unpacked(batch.record(max(ends.values()), commands, from_now=True))
    while ends:
        robot = min(ends, key=ends.__getitem__)
        run = runs[robot]
        if ends[robot] >= states.time.shape[1]:
            more = batch.record(max(ends.values()) + 1 - states.time.shape[1], commands)
            states = join_states([states, _unpacked(more)], _join_moments)
        end = ends.pop(robot)
        if np.isnan(states.time[robot, end]):
            yield robot, batch.fault(robot)
            continue
        trajectory = _trajectory(run, states.at((robot, slice(end + 1))))
        if not (seconds := _extension(run, shortfalls[robot], trajectory, "planar")):
            yield robot, trajectory
        elif _fits_pack(run, end := last_moment(run.scene, run.every, end * run.every, seconds)):
            ends[robot] = end
        else:
            yield robot, _alone(run, shortfalls[robot], "planar")


def simulate_many(
    runs: Sequence[Run], backend: str = "planar", shortfalls: Sequence[Shortfall] | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Yield (index, outcome) for each run, in no set order. On planar, like runs share a pack of lanes.

    A run goes on until its own of the `shortfalls` gives 0. A trajectory keeps its whole pack's memory, so
    measure each and let it go.
    """
    shortfalls = shortfalls or [_no_shortfall] * len(runs)
    alike = defaultdict(list)
    for index, run in enumerate(runs):
        chain = run.scene.chain
        if backend != "planar" or run.command.feedback or not _fits_pack(run, run.moments):
            yield index, _alone(run, shortfalls[index], backend)
        else:
            alike[chain.units, chain.closed, run.every].append(index)
    for indices in alike.values():
        indices.sort(key=lambda index: -runs[index].moments)
        for first in range(0, len(indices), LANES):
            pack = indices[first : first + LANES]
            for robot, outcome in _together([runs[at] for at in pack], [shortfalls[at] for at in pack]):
                yield pack[robot], outcome
