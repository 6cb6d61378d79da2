"""For each puck of one robot, the pucks and bars that it may touch soon, found in linear time."""

import math
from collections.abc import Sequence

from morphchain.compiled import inlined
from morphchain.compiled.algebra import before, dot, share_along
from morphchain.compiled.arithmetic import vector
from morphchain.engine.bodies.records import NEAR_SLOTS, Disc, Near, World

MARGIN = 1.2
"""Bodies with a gap of under this many puck radii are listed."""
SLACK = 0.5
"""The lists hold until a puck has moved this many radii within the chain."""

_FEW = 24  # up to this many pucks, trying every pair is quicker than the grid


@inlined
def _is_near(world: World, pucks: Sequence[Disc], index: int, start: int, end: int) -> bool:
    disc = pucks[index]
    first = pucks[start].position
    offset = disc.position - first
    reach = (2 + MARGIN) * disc.radius
    if start != end:
        last = pucks[end].position
        offset -= share_along(first, last, disc.position) * (last - first)
        reach += world.bar_half_width - disc.radius
    return dot(offset, offset) < reach * reach


@inlined
def _drop_distant(world: World, pucks: Sequence[Disc], near: Sequence[Near], index: int) -> None:
    """Shorten a puck's list. The entries that stay keep their grips."""
    kept = 0
    for slot in range(int(pucks[index].near_count)):
        entry = near[index * NEAR_SLOTS + slot]
        if _is_near(world, pucks, index, int(entry.start), int(entry.end)):
            place = near[index * NEAR_SLOTS + kept]
            place.start = entry.start
            place.end = entry.end
            place.grip = entry.grip
            kept += 1
    pucks[index].near_count = kept


@inlined
def _add_if_near(
    world: World, pucks: Sequence[Disc], near: Sequence[Near], index: int, start: int, end: int
) -> None:
    if not _is_near(world, pucks, index, start, end):
        return
    count = int(pucks[index].near_count)
    for slot in range(count):
        entry = near[index * NEAR_SLOTS + slot]
        if entry.start == start and entry.end == end:
            return
    if count == NEAR_SLOTS:
        world.failed = True  # denser than discs can pack: they have passed through each other
        return
    entry = near[index * NEAR_SLOTS + count]
    entry.start = start
    entry.end = end
    entry.grip = 0.0
    pucks[index].near_count = count + 1


@inlined
def _consider(
    world: World, pucks: Sequence[Disc], near: Sequence[Near], closed: bool, index: int, other: int
) -> None:
    """List for the puck at `index` an `other` that shares no bar with it, and the bar that ends there."""
    previous = before(other, len(pucks))
    has_bar = closed or other > 0
    if other == index or (has_bar and previous == index):
        return
    if other < index - 1:
        _add_if_near(world, pucks, near, index, other, other)
    if has_bar and world.bars_exposed:
        _add_if_near(world, pucks, near, index, previous, other)


@inlined
def _bucket(pucks: Sequence[Disc], cell_x: int, cell_y: int) -> Disc:
    """The hash table of cells has as many buckets as there are pucks, and so lives in their records."""
    return pucks[((cell_x * 73856093) ^ (cell_y * 19349663)) % len(pucks)]


@inlined
def _fill_grid(world: World, pucks: Sequence[Disc]) -> None:
    size = (2 + MARGIN) * pucks[0].radius + (world.bar_length if world.bars_exposed else 0.0)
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
def list_near(world: World, pucks: Sequence[Disc], near: Sequence[Near], closed: bool) -> None:
    """Bring every puck's list up to date."""
    _fill_grid(world, pucks)
    around = 0 if len(pucks) <= _FEW else 1
    world.travel = 0.0
    world.near_count = 0
    for i in range(len(pucks)):
        _drop_distant(world, pucks, near, i)
        own_x = int(pucks[i].cell.x)
        own_y = int(pucks[i].cell.y)
        for cell_x in range(own_x - around, own_x + around + 1):
            for cell_y in range(own_y - around, own_y + around + 1):
                other = int(_bucket(pucks, cell_x, cell_y).first_in_bucket)
                while other >= 0:
                    _consider(world, pucks, near, closed, i, other)
                    other = int(pucks[other].next_in_bucket)
        world.near_count += pucks[i].near_count
