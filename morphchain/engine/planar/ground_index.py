"""Finding the pieces of a terrain that a robot may touch soon.

The pieces are filed by x, so that the cost does not grow with the length of the ground. From that index each
puck and each bar gets a Verlet list, which stays valid until some puck has moved by the lists' skin.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from morphchain.compiled import inlined
from morphchain.compiled.algebra import dot, fraction_along
from morphchain.compiled.arithmetic import anywhere, maximum, minimum
from morphchain.compiled.lanes import Mask, Real, Vector
from morphchain.compiled.records import Record, Scalar
from morphchain.engine.bodies.graph import bar_ends
from morphchain.engine.bodies.records import Disc, Robot, World
from morphchain.engine.planar.contacts import WALL_RANGE
from morphchain.engine.scene import Scene
from morphchain.models.terrain import Terrain

_MOST_COLUMNS = 100_000
_SKIN = (
    0.4  # of a puck's radius. A walker then lists again after about a hundred steps, and its lists are short.
)


class Piece(Record):
    """All that is within `radius` of a segment: a stretch of the wall, or a post."""

    start: Vector
    span: Vector
    radius: Real


class Ground(NamedTuple):
    """The terrains of a batch. Column c has the `pieces` from `columns[c]` up to `columns[c + 1]`."""

    columns: Any
    pieces: Any
    """These two are (robot, row)."""
    nearby: Any
    """The Verlet lists, (pack, row): the first piece of every list, then the second of each, and so on."""


def index_ground(scene: Scene, terrain: Terrain) -> tuple[Any, Any, dict[str, float]]:
    """The `columns` and the `pieces` of one robot, and the fields of its `World` that describe the columns.

    A column has every piece that a puck, or a bar, with its middle in that column can touch, or soon may.
    """
    radius = max(scene.body.radius, scene.puck.radius if scene.puck else 0)
    reach = max(WALL_RANGE * radius, scene.body.longest_bar / 2 + scene.body.radius)
    reach += _SKIN * scene.body.radius
    starts, ends, radii = terrain.pieces()
    lows = np.minimum(starts[:, 0], ends[:, 0]) - radii - reach
    highs = np.maximum(starts[:, 0], ends[:, 0]) + radii + reach
    # The first and the last column stand for all that lies beyond them.
    left, right = terrain.extent
    spacing = max(reach / 2, np.minimum(highs - lows, right - left).sum() / _MOST_COLUMNS)
    spacing = max(spacing, (right - left) / _MOST_COLUMNS)
    count = int((right - left) / spacing) + 1
    first, last = (((edge - left) // spacing).clip(0, count - 1).astype(int) for edge in (lows, highs))

    spans = last - first + 1
    piece = np.repeat(np.arange(len(spans)), spans)
    column = first[piece] + np.arange(len(piece)) - (spans.cumsum() - spans)[piece]
    order = np.argsort(column, kind="stable")
    openings = np.searchsorted(column[order], np.arange(count + 1)).astype(float)
    filed = np.column_stack([starts, ends - starts, radii])[piece[order]]
    fields = {"ground_left": left, "ground_spacing": spacing, "ground_columns": count}
    return openings.view(Scalar.dtype(1)), filed.ravel().view(Piece.dtype(1)), fields


@inlined
def list_count(robot: Robot) -> int:
    """A robot has a list for each puck, then one for the loose puck, and then one for each bar."""
    return len(robot.pucks) + 1 + len(robot.bars)


@inlined
def needs_listing(robot: Robot) -> Mask:
    """The lanes whose lists are missing or out of date."""
    world, pucks = robot.world, robot.pucks
    furthest = 0.0 * world.timestep
    for i in range(len(pucks) + anywhere(world.has_object)):
        disc = pucks[i] if i < len(pucks) else robot.loose
        moved = disc.position - disc.listed_at
        furthest = maximum(furthest, dot(moved, moved))
    skin = _SKIN * pucks[0].radius
    return world.has_ground & ~world.failed & (~world.is_listed | (furthest > skin * skin))


@inlined
def _column(world: World, columns: Sequence[Scalar], x: float) -> tuple[int, int]:
    """The range of the pieces that are filed near `x`."""
    column = int(
        minimum(maximum((x - world.ground_left) / world.ground_spacing, 0.0), world.ground_columns - 1)
    )
    return int(columns[column].value), int(columns[column + 1].value)


@inlined
def _is_within(start: Vector, end: Vector, point: Vector, reach: float) -> bool:
    offset = point - (start + fraction_along(start, end, point) * (end - start))
    return dot(offset, offset) < reach * reach


@inlined
def _list(
    robot: Robot,
    columns: Sequence[Scalar],
    pieces: Sequence[Piece],
    nearby: Sequence[Piece],
    index: int,
    start: Disc,
    end: Disc,
) -> int:
    """Fill the list at `index`, and return its length. It is of a bar, or of a puck that is both its ends."""
    is_bar = index > len(robot.pucks)
    reach = _SKIN * robot.pucks[0].radius + (WALL_RANGE - 1) * end.radius
    reach += robot.world.bar_half_width if is_bar else end.radius
    first, last = _column(robot.world, columns, 0.5 * (start.position.x + end.position.x))
    count = 0
    for number in range(first, last):
        piece = pieces[number]
        if is_bar:
            is_near = _is_within(start.position, end.position, piece.start, reach + piece.radius)
        else:
            is_near = _is_within(piece.start, piece.start + piece.span, end.position, reach + piece.radius)
        if is_near:
            entry = nearby[index + count * list_count(robot)]
            entry.start = piece.start
            entry.span = piece.span
            entry.radius = piece.radius
            count += 1
    return count


@inlined
def list_nearby(
    robot: Robot, columns: Sequence[Scalar], pieces: Sequence[Piece], nearby: Sequence[Piece]
) -> None:
    """Make the Verlet lists of one lane."""
    pucks = robot.pucks
    for i in range(len(pucks) + robot.world.has_object):
        disc = pucks[i] if i < len(pucks) else robot.loose
        disc.nearby_count = _list(robot, columns, pieces, nearby, i, disc, disc)
        disc.listed_at = disc.position
    for j in range(len(robot.bars)):
        near, far = bar_ends(robot.graph, j, len(pucks))
        index = len(pucks) + 1 + j
        robot.bars[j].nearby_count = _list(robot, columns, pieces, nearby, index, pucks[near], pucks[far])
    robot.world.is_listed = True
