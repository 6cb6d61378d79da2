"""The planar backend. It steps robots together in the lanes of SIMD registers, and on several threads."""

import functools
import itertools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.common.cores import available_cores
from morphchain.compiled.kernels import entry_point
from morphchain.compiled.records import aligned_zeros
from morphchain.engine.bodies.backend import Backend, Stepper, with_rows
from morphchain.engine.bodies.graph import graph_of
from morphchain.engine.bodies.program import Program
from morphchain.engine.bodies.records import Packs
from morphchain.engine.planar.ground_index import Ground, Piece, index_ground
from morphchain.engine.planar.linkage import Block, elimination_of
from morphchain.engine.planar.stepper import run_packs
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.errors import InputError

LANES = 8
"""Robots in a pack. A lone robot has a pack of one lane."""

_STEPS_PER_THREAD = 500  # of packs; with less work, handing it to a thread costs more than it saves


class PlanarBatch(Backend):
    """Robots of one topology. A robot moves alike in any batch and on any thread.

    Args:
        scenes: One for each robot.
        threads: The most threads to step on; by default one for each core.
        ledger: Whether to keep the energy ledger. Without it, a step takes less time.
    """

    def __init__(self, scenes: Sequence[Scene], *, threads: int | None = None, ledger: bool = True) -> None:
        self._threads = threads or available_cores()
        self._keeps_ledger = ledger
        # By process: a forked child inherits a pool without its threads, and would wait on it for ever.
        self._pools: dict[int, ThreadPoolExecutor] = {}
        self._ground: Ground | None = None
        self._has_object = False
        super().__init__(scenes, LANES if len(scenes) > 1 else 1)
        self._linkage: tuple[Any, Any, Any] = (None, None, None)
        if not self._topology.is_serial:
            elimination = elimination_of(self._topology)
            blocks = aligned_zeros(
                (len(self.packs.world), len(elimination.entries)), Block.dtype(self._width)
            )
            self._linkage = (graph_of(self._topology), elimination, blocks)

    def _place(self, robots: Sequence[int], scenes: Sequence[Scene], singles: Packs) -> None:
        for index, scene in enumerate(scenes):
            if scene.terrain is not None:
                columns, pieces, fields = index_ground(scene, scene.terrain)
                self._place_ground(robots[index], columns, pieces)
                for name, value in fields.items():
                    singles.world[name][index] = value
            self._has_object |= scene.puck is not None
        super()._place(robots, scenes, singles)

    def _place_ground(self, robot: int, columns: Any, pieces: Any) -> None:
        ground = self._ground or Ground(
            np.zeros((self._count, 0), columns.dtype),
            np.zeros((self._count, 0), pieces.dtype),
            np.zeros((len(self.packs.world), 0), Piece.dtype(self._width)),
        )
        # No list is longer than the fullest column.
        longest = int(np.diff(columns["value"].ravel()).max())
        lists = self._topology.pucks + 1 + self._topology.bars
        self._ground = Ground(*map(with_rows, ground, (len(columns), len(pieces), longest * lists)))
        self._ground.columns[robot, : len(columns)] = columns
        self._ground.pieces[robot, : len(pieces)] = pieces

    def stepper(self, program: Program) -> Stepper:
        """See `Backend`."""
        constant = (self.packs, *self._linkage, self._ground, program, self._keeps_ledger)
        case = (self._width, self._topology.is_serial, self._ground is None)
        run = entry_point(run_packs, case, *constant, 0, 0, 0, 0)
        packs = len(self.packs.world)
        threads = min(self._threads, packs, packs * program.steps // _STEPS_PER_THREAD)
        if threads <= 1:
            return functools.partial(run, *constant, 0, packs)
        edges = [packs * thread // threads for thread in range(threads + 1)]

        def on_threads(first: int, end: int) -> None:
            others = itertools.pairwise(edges[1:])
            jobs = [self._pool().submit(run, *constant, *own, first, end) for own in others]
            run(*constant, 0, edges[1], first, end)
            for job in jobs:
                job.result()

        return on_threads

    def step(self, channels: Ints, values: Floats, steps: int) -> State:
        """Take some `steps` with constant signals, and return the states, with the robot as the first axis.

        `channels` are as a `Command` gives them, and `values` is (robot, channel). A robot that has blown up
        is NaN until it is restarted.
        """
        channels = np.array(channels, np.int64).reshape(1, -1, 2)
        units = self._topology.units
        if not all(0 <= index < units for index in channels[0, :, 1].tolist()):
            raise InputError(f"channels: give hinges from 0 to {units - 1}")
        if values.shape != (self._count, channels.shape[1]):
            raise InputError(f"values: has shape {values.shape}; give {(self._count, channels.shape[1])}")
        samples = np.empty((self._count, 1, self.layout.size))
        self.stepper(Program(steps, channels, np.array(values[:, None], float, order="C"), samples))(0, steps)
        return self._as_state(samples[:, 0])

    def state(self) -> State:
        """The present state of every robot, with the robot as the first axis."""
        return self._as_state(self.samples())

    def _as_state(self, samples: Floats) -> State:
        samples.flags.writeable = False
        return self.layout.state(samples, self._has_object)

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
