"""Many robots stepped together: in the lanes of vector registers, and on several threads."""

import functools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.common.cores import available_cores
from morphchain.compiled.kernels import entry_point
from morphchain.compiled.records import Sample, aligned_zeros
from morphchain.engine.bodies.loading import load_robots
from morphchain.engine.bodies.moments import Moments, as_floats, blank_moments, read_moments
from morphchain.engine.bodies.records import Packs
from morphchain.engine.planar.ground_index import Ground, index_ground
from morphchain.engine.planar.stepper import run_packs
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.errors import InputError

LANES = 8
"""Robots in a pack. A lone robot has a pack of one lane."""

_LOADED_TOGETHER = 64  # robots; more would only take memory
_STEPS_PER_THREAD = 500  # of packs; with less work, handing it to a thread costs more than it saves


@functools.cache
def _widened(dtype: np.dtype, width: int) -> np.dtype:
    """The same record with more lanes."""
    return np.dtype([(field[0], "f8", (field[-1][0], width)) for field in dtype.descr])


def _with_rows(array: Any, count: int) -> Any:
    """`array`, or a copy with room for `count` rows."""
    if count <= array.shape[1]:
        return array
    roomier = np.zeros((len(array), count), array.dtype)
    roomier[:, : array.shape[1]] = array
    return roomier


class PlanarBatch:
    """Chains, or rings, of one size. A robot moves alike in any batch and on any thread."""

    def __init__(self, scenes: Sequence[Scene], *, threads: int | None = None) -> None:
        if not scenes:
            raise InputError("a batch needs at least one scene")
        self._count = len(scenes)
        self._width = LANES if len(scenes) > 1 else 1
        self._threads = threads or available_cores()
        # By process: a forked child inherits a pool without its threads, and would wait on it for ever.
        self._pools: dict[int, ThreadPoolExecutor] = {}
        self._ground: Ground | None = None
        self._has_object = False
        self._size = scenes[0].chain.units, scenes[0].chain.pucks
        first = self._load(scenes[:_LOADED_TOGETHER])
        packs = -(-self._count // self._width)
        self.packs = Packs(
            *(aligned_zeros((packs, own.shape[1]), _widened(own.dtype, self._width)) for own in first)
        )
        self.packs.world["failed"] = True  # which keeps the lanes that no robot fills idle
        self._place(range(len(first.world)), scenes[:_LOADED_TOGETHER], first)
        self.restart(range(_LOADED_TOGETHER, self._count), scenes[_LOADED_TOGETHER:])

    def __len__(self) -> int:
        return self._count

    def reset(self, robot: int, scene: Scene) -> None:
        """Start one robot again, from `scene`."""
        self.restart([robot], [scene])

    def restart(self, robots: Sequence[int], scenes: Sequence[Scene]) -> None:
        """`reset` for several robots, in half the time."""
        for first in range(0, len(robots), _LOADED_TOGETHER):
            some = slice(first, first + _LOADED_TOGETHER)
            self._place(robots[some], scenes[some], self._load(scenes[some]))

    def _load(self, scenes: Sequence[Scene]) -> Packs:
        if any((scene.chain.units, scene.chain.pucks) != self._size for scene in scenes):
            units, pucks = self._size
            raise InputError(f"this batch holds robots of {units} units and {pucks} pucks; use another")
        return load_robots(scenes)

    def _place(self, robots: Sequence[int], scenes: Sequence[Scene], singles: Packs) -> None:
        for index, scene in enumerate(scenes):
            if scene.terrain is not None:
                ground, fields = index_ground(scene, scene.terrain)
                self._place_ground(robots[index], ground)
                for name, value in fields.items():
                    singles.world[name][index] = value
            self._has_object |= scene.puck is not None
        self.packs = self.packs._replace(past=_with_rows(self.packs.past, singles.past.shape[1]))
        packs, lanes = np.divmod(robots, self._width)
        for array, own in zip(self.packs, singles, strict=True):
            as_floats(array)[packs, : own.shape[1], :, lanes] = as_floats(own)[..., 0]

    def _place_ground(self, robot: int, ground: Ground) -> None:
        shared = self._ground or [np.zeros((self._count, 0), own.dtype) for own in ground]
        self._ground = Ground(
            *(_with_rows(array, own.shape[1]) for array, own in zip(shared, ground, strict=True))
        )
        for array, own in zip(self._ground, ground, strict=True):
            array[robot, : own.shape[1]] = own[0]

    @property
    def failed(self) -> Bools:
        """Which robots have blown up. Their states are NaN until they are reset."""
        return self.packs.world["failed"].ravel()[: self._count] > 0

    @property
    def times(self) -> Floats:
        """How long each robot has run, up to its blow-up if it had one, in s."""
        return (self.packs.loop["steps"] * self.packs.loop["timestep"]).ravel()[: self._count]

    def advance(self, channels: Ints, values: Floats, stops: Sequence[int] | Ints) -> State:
        """Step every robot, and return (robot, moment, ...): the states after each of the `stops`.

        `channels` and `values` are as a `Command` gives them, with the robot as a first axis of `values`.
        One row of values stands for every step. `stops` are rising numbers of steps.
        """
        return read_moments(self.take_steps(channels, values, stops), self._count, self._has_object)

    def take_steps(self, channels: Ints, values: Floats, stops: Sequence[int] | Ints) -> Moments:
        """`advance`, with the moments as the kernel noted them."""
        channels = np.ascontiguousarray(channels, np.int64).reshape(-1, 2)
        stops = np.ascontiguousarray(stops, np.int64)
        units = self.packs.units.shape[1]
        # The kernel checks no index.
        if not all(0 <= hinge < units for hinge in channels[:, 1].tolist()):
            raise InputError(f"channels: give hinges from 0 to {units - 1}")
        steps = max(stops.tolist())
        if values.shape not in ((len(self), steps, len(channels)), (len(self), 1, len(channels))):
            raise InputError(f"values: has shape {values.shape}; give {(len(self), steps, len(channels))}")

        signals = self._in_lanes(values)
        moments = blank_moments(self.packs, len(stops))
        packs = np.arange(len(signals))
        threads = min(self._threads, len(packs), len(packs) * steps // _STEPS_PER_THREAD)
        mine, *others = np.array_split(packs, threads) if threads > 1 else [packs]
        work = (channels, signals, stops, moments)
        run = entry_point(
            run_packs, (self._width, self._ground is None), self.packs, self._ground, mine, *work
        )
        jobs = [self._pool().submit(run, self.packs, self._ground, share, *work) for share in others]
        run(self.packs, self._ground, mine, *work)
        for job in jobs:
            job.result()
        return moments

    def _in_lanes(self, values: Floats) -> Any:
        """(robot, step, channel) as samples of shape (pack, step × channel)."""
        packs, size = len(self.packs.world), values.shape[1] * values.shape[2]
        if self._width == 1:
            return np.array(values, float, order="C").reshape(1, size).view(Sample.dtype(1))
        signals = np.zeros((packs, size), Sample.dtype(self._width))
        lanes = signals["value"][:, :, 0].transpose(0, 2, 1)
        whole, rest = divmod(self._count, self._width)
        lanes[:whole] = values[: whole * self._width].reshape(whole, self._width, size)
        if rest:
            lanes[whole, :rest] = values[-rest:].reshape(rest, size)
        return signals

    def state(self) -> State:
        """The present moment of every robot, (robot, ...)."""
        return self.advance(np.zeros((0, 2), np.int64), np.zeros((len(self), 1, 0)), [0]).at((slice(None), 0))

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
