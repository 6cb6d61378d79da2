"""The accelerations of any linkage of planar rigid bodies.

The system is that of `dynamics`, with one 2×2 block for each two bars j and k that share a puck p:

    A_jk = s_pj s_pk w_p · 1        s is 1 at a bar's far puck, and −1 at its near one

It is symmetric and positive definite, and its pattern never changes. So the order of elimination and the
fill-in are found once, and each step does a sparse block LDLᵀ factorisation. A tree has no fill-in, and a
strip of cells has a fixed amount for each cell, so for both the cost is linear in the number of bars.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from morphchain.common.arrays import Ints
from morphchain.compiled import inlined
from morphchain.compiled.algebra import dot, inverse, times
from morphchain.compiled.arithmetic import anywhere, symmetric, vector
from morphchain.compiled.lanes import Vector
from morphchain.compiled.records import Record
from morphchain.engine.bodies.graph import Graph, table
from morphchain.engine.bodies.records import Robot
from morphchain.engine.bodies.springs import hinge_torque
from morphchain.engine.planar.dynamics import (
    accelerate_centre,
    constraint_acceleration,
    load_disc,
    mobility,
    stabilisation,
    turn,
)
from morphchain.models.topology import Topology

# Redundant bars, as in a square with both diagonals, leave the forces undetermined. A closing bar therefore
# yields by this fraction of its own mobility, which is far above rounding and far below the step's error.
_COMPLIANCE = 1e-9


class Block(Record):
    """A 2×2 block under the diagonal: of A at first, and of L once its column has been eliminated."""

    top: Vector
    bottom: Vector


class Elimination(NamedTuple):
    """The symbolic factorisation."""

    pivots: Ints
    """The bars, in the order in which they are eliminated."""
    starts: Ints
    """The blocks under pivot k are those from `starts[k]` up to `starts[k + 1]`."""
    entries: Any
    """For each block: the `bar` of its row, the `puck` that couples it, and a `sign`, 0 for fill-in."""
    updates: Ints
    """The block that each pair of blocks in a column updates, in the order of the factorisation's loops."""


def _minimum_degree(coupled: list[set[int]]) -> list[tuple[int, set[int]]]:
    """Each pivot, with the bars that it is coupled to when it is eliminated."""
    remaining = dict(enumerate(coupled))
    columns = []
    while remaining:
        pivot = min(remaining, key=lambda bar: len(remaining[bar]))
        others = remaining.pop(pivot)
        columns.append((pivot, others))
        for bar in others:
            remaining[bar] = (remaining[bar] | others) - {bar, pivot}
    return columns


@functools.lru_cache(maxsize=32)
def elimination_of(topology: Topology) -> Elimination:
    """The order and the pattern for this `topology`."""
    ends = topology.bar_pucks.tolist()
    shared = {}
    coupled: list[set[int]] = [set() for _ in ends]
    for bar, other in itertools.permutations(range(len(ends)), 2):
        for puck in set(ends[bar]).intersection(ends[other]):
            shared[bar, other] = puck, 1.0 if ends[bar].index(puck) == ends[other].index(puck) else -1.0
            coupled[bar].add(other)
    unsorted = _minimum_degree(coupled)
    rank = {pivot: place for place, (pivot, _) in enumerate(unsorted)}
    columns = [(pivot, sorted(others, key=rank.__getitem__)) for pivot, others in unsorted]
    places = [(row, pivot) for pivot, rows in columns for row in rows]
    numbers = {place: number for number, place in enumerate(places)}
    pucks, signs = zip(*(shared.get(place, (0, 0.0)) for place in places), strict=True)
    updates = [
        numbers[lower, upper] for _, rows in columns for upper, lower in itertools.combinations(rows, 2)
    ]
    return Elimination(
        pivots=np.array([pivot for pivot, _ in columns]),
        starts=np.cumsum([0, *(len(rows) for _, rows in columns)]),
        entries=table(bar=[row for row, _ in places], puck=pucks, sign=signs),
        updates=np.array(updates, np.int64),
    )


@inlined
def _load_bars(robot: Robot, graph: Graph) -> None:
    """Sum each bar's torque: from the rims of the pucks that it carries, and from its hinges."""
    bars = robot.bars
    for j in range(len(bars)):
        bars[j].torque = 0.0
    for i in range(len(robot.pucks)):
        bars[graph.carriers[i]].torque += robot.pucks[i].torque
    has_friction, is_holding = anywhere(robot.world.has_hinge_friction), anywhere(robot.world.is_holding)
    for i in range(len(robot.units)):
        torque = hinge_torque(robot.world, robot.units[i], has_friction, is_holding)
        bars[graph.hinges[i].ahead].torque += torque
        bars[graph.hinges[i].behind].torque -= torque


@inlined
def _assemble(robot: Robot, graph: Graph, elimination: Elimination, blocks: Sequence[Block]) -> None:
    """Put the diagonal in each bar's `apparent_mass`, and the right side in its `force`."""
    world = robot.world
    for j in range(len(robot.bars)):
        bar = robot.bars[j]
        near = robot.pucks[graph.bars[j].near]
        far = robot.pucks[graph.bars[j].far]
        diagonal = mobility(bar, near, far)
        acceleration = constraint_acceleration(world, bar, near, far)
        if graph.bars[j].closes:
            compliance = _COMPLIANCE * (diagonal.xx + diagonal.yy)
            diagonal += symmetric(compliance, 0.0, compliance)
            acceleration -= stabilisation(world, bar, near, far)
        bar.apparent_mass = diagonal
        bar.force = acceleration
    for index in range(len(blocks)):
        entry = elimination.entries[index]
        coupling = entry.sign * robot.pucks[entry.puck].inverse_mass
        blocks[index].top = vector(coupling, 0.0)
        blocks[index].bottom = vector(0.0, coupling)


@inlined
def _eliminate(robot: Robot, elimination: Elimination, blocks: Sequence[Block]) -> None:
    """Factorise, and substitute forwards."""
    update = 0
    for k in range(len(robot.bars)):
        pivot = robot.bars[elimination.pivots[k]]
        mass = inverse(pivot.apparent_mass)
        end = elimination.starts[k + 1]
        for index in range(elimination.starts[k], end):
            block = blocks[index]
            top = times(mass, block.top)
            bottom = times(mass, block.bottom)
            bar = robot.bars[elimination.entries[index].bar]
            bar.apparent_mass -= symmetric(
                dot(top, block.top), dot(top, block.bottom), dot(bottom, block.bottom)
            )
            bar.force -= vector(dot(top, pivot.force), dot(bottom, pivot.force))
            for lower in range(index + 1, end):
                source = blocks[lower]
                target = blocks[elimination.updates[update]]
                target.top -= vector(dot(source.top, top), dot(source.top, bottom))
                target.bottom -= vector(dot(source.bottom, top), dot(source.bottom, bottom))
                update += 1
            block.top = top
            block.bottom = bottom
        pivot.force = times(mass, pivot.force)


@inlined
def accelerate_linkage(robot: Robot, graph: Graph, elimination: Elimination, blocks: Sequence[Block]) -> None:
    """Solve for the bars' forces, turn the bars, and step the velocity of the centre of mass."""
    world = robot.world
    _load_bars(robot, graph)
    load = vector(0.0, 0.0) * world.timestep
    for i in range(len(robot.pucks)):
        load += load_disc(world, robot.pucks[i])
    accelerate_centre(world, load)
    _assemble(robot, graph, elimination, blocks)
    _eliminate(robot, elimination, blocks)
    for k in range(len(robot.bars) - 1, -1, -1):
        bar = robot.bars[elimination.pivots[k]]
        force = bar.force
        for index in range(elimination.starts[k], elimination.starts[k + 1]):
            later = robot.bars[elimination.entries[index].bar].force
            force -= later.x * blocks[index].top + later.y * blocks[index].bottom
        bar.force = force
        turn(world, bar, force)
