"""Many robots stepped together, on several threads."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from morphchain.arrays import Bools, Floats, Ints
from morphchain.controllers.torque import LOOP, UNIT, new_controller
from morphchain.cores import available_cores
from morphchain.engine.planar.records import BAR, DISC, PAIRS_PER_PUCK, WORLD, new_bodies
from morphchain.engine.planar.stepper import Frames, Robots, run_robots
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.errors import InputError

_STEPS_PER_THREAD = 2000  # with less work than this, handing it to a thread costs more than it saves


class PlanarBatch:
    """Scenes with the same number of units. A robot moves alike in any batch and on any thread."""

    def __init__(self, scenes: Sequence[Scene], *, threads: int | None = None) -> None:
        if not scenes:
            raise InputError("a batch needs at least one scene")
        count, units = len(scenes), scenes[0].chain.units
        self._threads = threads or available_cores()
        # By process: a forked child inherits a pool without its threads, and would wait on it for ever.
        self._pools: dict[int, ThreadPoolExecutor] = {}
        self._robots = Robots(
            worlds=np.zeros(count, WORLD),
            bars=np.zeros((count, units + 1), BAR),
            discs=np.zeros((count, units + 3), DISC),
            loops=np.zeros(count, LOOP),
            units=np.zeros((count, units), UNIT),
            past=np.zeros((count, 0, units)),
            pairs=np.zeros((count, PAIRS_PER_PUCK * (units + 2), 2), np.int64),
            wires=np.zeros((count, 2, units)),
        )
        for robot, scene in enumerate(scenes):
            self.reset(robot, scene)

    def __len__(self) -> int:
        return len(self._robots.worlds)

    def reset(self, robot: int, scene: Scene) -> None:
        """Start one robot again, from `scene`."""
        if scene.chain.units != (units := self._robots.units.shape[1]):
            raise InputError(
                f"this batch holds chains of {units} units, not {scene.chain.units}; use another"
            )
        loop, motors, past = new_controller(
            scene.chain, scene.hardware, scene.parts, scene.start_angles, scene.seed
        )
        if (missing := len(past) - self._robots.past.shape[1]) > 0:
            self._robots = self._robots._replace(
                past=np.pad(self._robots.past, ((0, 0), (0, missing), (0, 0)))
            )
        robots = self._robots
        robots.worlds[robot : robot + 1], robots.bars[robot], robots.discs[robot] = new_bodies(scene)
        robots.loops[robot : robot + 1], robots.units[robot], robots.past[robot, : len(past)] = (
            loop,
            motors,
            past,
        )

    @property
    def failed(self) -> Bools:
        """Which robots have blown up. Their states are NaN until they are reset."""
        return self._robots.worlds["failed"] != 0

    @property
    def steps(self) -> Ints:
        """The steps that each robot has taken."""
        return self._robots.loops["steps"].copy()

    def advance(
        self,
        steps: int,
        channels: Ints,
        values: Floats,
        *,
        every: int | None = None,
        only: Bools | None = None,
    ) -> State:
        """Step every robot, or `only` some (the others' states are NaN). Returns (robot, moment, ...).

        `channels` and `values` are as a `Command` gives them, with the robot as a first axis of `values`.
        One row of values stands for every step.
        """
        every = steps if every is None else every
        units = self._robots.units.shape[1]
        channels = np.ascontiguousarray(channels, np.int64).reshape(-1, 2)
        values = np.require(values, float, ["C", "W"])
        if (
            steps < 1
            or every < 1
            or steps % every
            or not ((channels[:, 1] >= 0) & (channels[:, 1] < units)).all()
        ):
            raise InputError(f"give a positive multiple of {every} steps, and hinges from 0 to {units - 1}")
        if values.shape not in ((len(self), steps, len(channels)), (len(self), 1, len(channels))):
            raise InputError(f"values: has shape {values.shape}; give {(len(self), steps, len(channels))}")
        return self._run(channels, values, steps // every, every, only)

    def state(self) -> State:
        """The present moment of every robot, (robot, ...)."""
        return self._run(np.zeros((0, 2), np.int64), np.zeros((len(self), 1, 0)), 1, 0, None).at(
            (slice(None), 0)
        )

    def _run(self, channels: Ints, values: Floats, moments: int, every: int, only: Bools | None) -> State:
        units = self._robots.units.shape[1]
        shapes = [(), (units,), (units,), (units + 3, 2), (units + 3, 2), (units,), (), ()]
        frames = Frames(*(np.full((len(self), moments, *shape), np.nan) for shape in shapes))
        chosen = np.arange(len(self)) if only is None else np.arange(len(self))[only]
        threads = min(self._threads, len(chosen), len(chosen) * moments * every // _STEPS_PER_THREAD)
        mine, *others = np.array_split(chosen, threads) if threads > 1 else [chosen]
        jobs = []
        for share in others:
            jobs.append(self._pool().submit(run_robots, self._robots, share, channels, values, every, frames))
        run_robots(self._robots, mine, channels, values, every, frames)
        for job in jobs:
            job.result()
        arrays = frames._asdict()
        places, velocities = arrays.pop("positions"), arrays.pop("velocities")
        loose = self._robots.worlds["has_object"].any()
        return State(
            **arrays,
            positions=places[:, :, :-1],
            velocities=velocities[:, :, :-1],
            object=places[:, :, -1] if loose else None,
            object_velocity=velocities[:, :, -1] if loose else None,
        )

    def close(self) -> None:
        """Stop the threads. The batch starts new ones if it is used again."""
        if pool := self._pools.pop(os.getpid(), None):
            pool.shutdown()

    def _pool(self) -> ThreadPoolExecutor:
        if os.getpid() not in self._pools:
            self._pools = {os.getpid(): ThreadPoolExecutor(self._threads - 1)}
        return self._pools[os.getpid()]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pools": {}}
