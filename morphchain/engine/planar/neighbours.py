"""The pairs of pucks that may touch soon, found in linear time with a hashed grid."""

import math
from typing import Any

from morphchain.arrays import Ints
from morphchain.compiled import inner_kernel

NEAR = 3.2
"""Pucks closer than this many radii are listed."""
SLACK = 0.5
"""The list holds until a puck has moved this many radii within the chain."""

_FEW = 24  # up to this many pucks, trying every pair is quicker than the grid


@inner_kernel
def _bucket(cell_x: int, cell_y: int, buckets: int) -> int:
    return ((cell_x * 73856093) ^ (cell_y * 19349663)) % buckets


@inner_kernel
def _list_if_near(world: Any, discs: Any, pairs: Ints, earlier: int, later: int) -> None:
    first, second = discs[earlier], discs[later]
    if (first.x - second.x) ** 2 + (first.y - second.y) ** 2 < (NEAR * first.radius) ** 2:
        if world.pairs == len(pairs):
            world.failed = 1  # denser than discs can pack: they have passed through each other
        else:
            pairs[world.pairs, 0], pairs[world.pairs, 1] = earlier, later
            world.pairs += 1


@inner_kernel
def list_pairs(world: Any, discs: Any, pairs: Ints) -> None:
    """Fill `pairs` with the near pucks that share no bar."""
    count = len(discs) - 1
    world.pairs, world.travel = 0, 0.0
    if count <= _FEW:
        for i in range(2, count):
            for other in range(i - 1):
                _list_if_near(world, discs, pairs, other, i)
        return
    size = NEAR * discs[0].radius
    for i in range(count):
        discs[i].bucket = -1
    for i in range(count):
        disc = discs[i]
        disc.cell_x, disc.cell_y = math.floor(disc.x / size), math.floor(disc.y / size)
        for cell_x in range(disc.cell_x - 1, disc.cell_x + 2):
            for cell_y in range(disc.cell_y - 1, disc.cell_y + 2):
                other = discs[_bucket(cell_x, cell_y, count)].bucket
                while other >= 0:
                    if other < i - 1 and discs[other].cell_x == cell_x and discs[other].cell_y == cell_y:
                        _list_if_near(world, discs, pairs, other, i)
                    other = discs[other].next
        head = discs[_bucket(disc.cell_x, disc.cell_y, count)]
        disc.next, head.bucket = head.bucket, i
