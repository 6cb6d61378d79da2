"""The pieces of a terrain, filed by x, so that a step's cost does not grow with the length of the ground."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from morphchain.compiled.lanes import Real, Vector
from morphchain.compiled.records import Record, Scalar
from morphchain.engine.planar.contacts import WALL_RANGE
from morphchain.engine.scene import Scene
from morphchain.models.terrain import Terrain

_MOST_COLUMNS = 100_000


class Piece(Record):
    """All that is within `radius` of a segment: a stretch of the wall, or a post."""

    start: Vector
    end: Vector
    radius: Real


class Ground(NamedTuple):
    """Arrays of shape (robot, row). Column c has the `pieces` from `columns[c]` up to `columns[c + 1]`."""

    columns: Any
    pieces: Any


def index_ground(scene: Scene, terrain: Terrain) -> tuple[Ground, dict[str, float]]:
    """A `Ground` for one robot, and the fields of its `World` that describe the columns.

    A column has every piece that a puck, or a bar, with its middle in that column can touch.
    """
    radius = max(scene.body.radius, scene.puck.radius if scene.puck else 0)
    reach = max(WALL_RANGE * radius, scene.body.longest_bar / 2 + scene.body.radius)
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
    filed = np.column_stack([starts, ends, radii])[piece[order]]
    ground = Ground(openings.view(Scalar.dtype(1))[None], filed.ravel().view(Piece.dtype(1))[None])
    return ground, {"ground_left": left, "ground_spacing": spacing, "ground_columns": count}
