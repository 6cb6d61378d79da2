"""Verlet lists: for each puck, the pucks and bars that it may touch soon, found in linear time."""

import math
from collections.abc import Sequence

from morphchain.compiled import inlined
from morphchain.compiled.algebra import before, dot, fraction_along
from morphchain.compiled.arithmetic import vector
from morphchain.engine.bodies.graph import Graph, share_a_bar
from morphchain.engine.bodies.records import NEIGHBOUR_SLOTS, Disc, Neighbour, Robot, World

SKIN = 1.2
"""Bodies with a gap of under this many puck radii are listed."""
REBUILD_DISTANCE = 0.5
"""The lists are valid until a puck has moved this many radii within the chain."""

_FEW = 24  # up to this many pucks, trying every pair is quicker than the grid


@inlined
def _is_near(world: World, pucks: Sequence[Disc], index: int, start: int, end: int) -> bool:
    disc = pucks[index]
    first = pucks[start].position
    offset = disc.position - first
    reach = (2 + SKIN) * disc.radius
    if start != end:
        last = pucks[end].position
        offset -= fraction_along(first, last, disc.position) * (last - first)
        reach += world.bar_half_width - disc.radius
    return dot(offset, offset) < reach * reach


@inlined
def _drop_distant(world: World, pucks: Sequence[Disc], listed: Sequence[Neighbour], index: int) -> None:
    """Shorten a puck's list. The entries that stay keep their stiction."""
    kept = 0
    for slot in range(int(pucks[index].neighbour_count)):
        entry = listed[index * NEIGHBOUR_SLOTS + slot]
        if _is_near(world, pucks, index, int(entry.start), int(entry.end)):
            place = listed[index * NEIGHBOUR_SLOTS + kept]
            place.start = entry.start
            place.end = entry.end
            place.stiction = entry.stiction
            kept += 1
    pucks[index].neighbour_count = kept


@inlined
def _add_if_near(
    world: World, pucks: Sequence[Disc], listed: Sequence[Neighbour], index: int, start: int, end: int
) -> None:
    if not _is_near(world, pucks, index, start, end):
        return
    count = int(pucks[index].neighbour_count)
    for slot in range(count):
        entry = listed[index * NEIGHBOUR_SLOTS + slot]
        if entry.start == start and entry.end == end:
            return
    if count == NEIGHBOUR_SLOTS:
        world.failed = True  # denser than discs can pack: they have passed through each other
        return
    entry = listed[index * NEIGHBOUR_SLOTS + count]
    entry.start = start
    entry.end = end
    entry.stiction = 0.0
    pucks[index].neighbour_count = count + 1


@inlined
def _consider(robot: Robot, graph: Graph | None, index: int, other: int) -> None:
    """List for the puck at `index` an `other` that shares no bar with it, and the bars that end there."""
    world, pucks, listed = robot.world, robot.pucks, robot.neighbours
    if other == index:
        return
    if graph is None:
        previous = before(other, len(pucks))
        has_bar = other > 0 or len(robot.bars) == len(pucks)
        if has_bar and previous == index:
            return
        if other < index - 1:
            _add_if_near(world, pucks, listed, index, other, other)
        if has_bar and world.bars_exposed:
            _add_if_near(world, pucks, listed, index, previous, other)
        return
    if other < index and not share_a_bar(graph, index, other):
        _add_if_near(world, pucks, listed, index, other, other)
    for slot in range(graph.puck_bars.shape[1] if world.bars_exposed else 0):
        bar = graph.puck_bars[other, slot]
        if bar >= 0 and graph.bars[bar].far == other and graph.bars[bar].near != index:
            _add_if_near(world, pucks, listed, index, graph.bars[bar].near, other)


@inlined
def _bucket(pucks: Sequence[Disc], cell_x: int, cell_y: int) -> Disc:
    """The hash table of cells has as many buckets as there are pucks, and so lives in their records."""
    return pucks[((cell_x * 73856093) ^ (cell_y * 19349663)) % len(pucks)]


@inlined
def _fill_grid(world: World, pucks: Sequence[Disc]) -> None:
    size = (2 + SKIN) * pucks[0].radius + (world.longest_bar if world.bars_exposed else 0.0)
    if len(pucks) <= _FEW:
        size = math.inf
    for i in range(len(pucks)):
        pucks[i].first_in_bucket = -1
    for i in range(len(pucks)):
        disc = pucks[i]
        cell_x = math.floor(disc.position.x / size)
        cell_y = math.floor(disc.position.y / size)
        disc.cell = vector(cell_x, cell_y)
        bucket = _bucket(pucks, cell_x, cell_y)
        disc.next_in_bucket = bucket.first_in_bucket
        bucket.first_in_bucket = i


@inlined
def update_neighbours(robot: Robot) -> None:
    """Bring every puck's list up to date."""
    world, pucks, listed = robot.world, robot.pucks, robot.neighbours
    _fill_grid(world, pucks)
    around = 0 if len(pucks) <= _FEW else 1
    world.displacement = 0.0
    world.neighbour_count = 0
    for i in range(len(pucks)):
        _drop_distant(world, pucks, listed, i)
        own_x = int(pucks[i].cell.x)
        own_y = int(pucks[i].cell.y)
        for cell_x in range(own_x - around, own_x + around + 1):
            for cell_y in range(own_y - around, own_y + around + 1):
                other = int(_bucket(pucks, cell_x, cell_y).first_in_bucket)
                while other >= 0:
                    _consider(robot, robot.graph, i, other)
                    other = int(pucks[other].next_in_bucket)
        world.neighbour_count += pucks[i].neighbour_count
