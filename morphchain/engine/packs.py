"""Runs of any kind, grouped into packs that one `Batch` steps together."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.controllers.command import Command
from morphchain.engine.batch import Batch, join_moments
from morphchain.engine.planar.batch import LANES
from morphchain.engine.recording import INTERVAL, MAX_RECORDED, chapter_of, last_moment, steps_between
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State, join_states
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_work
from morphchain.errors import SimulationError

_IN_CACHE = 20_000  # numbers that stay in the cache while one lane after another is copied out
_MAX_IN_PACK = MAX_RECORDED // 4  # moments × pucks × lanes; a longer run goes alone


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
            states = join_states([states, _unpacked(more)], join_moments)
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
