"""Triangle meshes of upright prisms, which make up the robot and its scenery."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morphchain.common.arrays import Floats
from morphchain.errors import import_extra
from morphchain.viz.films.canvas import polygon

_ROUND_SIDES = 48


class Surface(NamedTuple):
    """Vertices (V, 3), their unit normals, and triangles (F, 3) that run anticlockwise seen from outside."""

    vertices: Floats
    normals: Floats
    triangles: NDArray[np.int64]


def joined(meshes: Iterable[Surface]) -> Surface:
    """One mesh of several."""
    vertices, normals, triangles = zip(*meshes, strict=True)
    firsts = np.cumsum([0, *map(len, vertices)])
    shifted = [faces + first for faces, first in zip(triangles, firsts, strict=False)]
    return Surface(np.vstack(vertices), np.vstack(normals), np.vstack(shifted))


def _at(points: Floats, height: float) -> Floats:
    return np.column_stack([points, np.full(len(points), height)])


def _areas(corners: Floats) -> Floats:
    """Twice the area of each polygon (..., corners, 2): positive if it runs anticlockwise."""
    points = corners @ (1, 1j)
    return (points.conj() * np.roll(points, -1, axis=-1)).imag.sum(axis=-1)


def _caps(outline: Floats, bottom: float, top: float) -> list[Surface]:
    earcut = import_extra("mapbox_earcut", "gltf")
    indices = earcut.triangulate_float64(np.ascontiguousarray(outline), np.array([len(outline)], np.uint32))
    triangles = indices.reshape(-1, 3).astype(np.int64)
    triangles = np.where(_areas(outline[triangles])[:, None] < 0, triangles[:, ::-1], triangles)
    up = _at(np.zeros_like(outline), 1)
    return [Surface(_at(outline, top), up, triangles), Surface(_at(outline, bottom), -up, triangles[:, ::-1])]


def _sides(outline: Floats, bottom: float, top: float, *, smooth: bool) -> Surface:
    following = np.roll(outline, -1, axis=0)
    outward = (following - outline)[:, ::-1] * (1, -1)
    at_start = outward + smooth * np.roll(outward, 1, axis=0)
    at_end = outward + smooth * np.roll(outward, -1, axis=0)
    corners = [_at(outline, bottom), _at(following, bottom), _at(following, top), _at(outline, top)]
    normals = _at(np.stack([at_start, at_end, at_end, at_start], axis=1).reshape(-1, 2), 0)
    triangles = 4 * np.arange(len(outline))[:, None, None] + np.array([(0, 1, 2), (0, 2, 3)])
    return Surface(
        np.stack(corners, axis=1).reshape(-1, 3),
        normals / np.linalg.norm(normals, axis=1, keepdims=True),
        triangles.reshape(-1, 3),
    )


def prism(outline: Floats, bottom: float, top: float, *, smooth: bool = False) -> Surface:
    """The solid between two heights over any simple polygon (corners, 2). `smooth` shades it as round."""
    outline = outline[(outline != np.roll(outline, 1, axis=0)).any(axis=1)]
    if _areas(outline) < 0:
        outline = outline[::-1]
    return joined([*_caps(outline, bottom, top), _sides(outline, bottom, top, smooth=smooth)])


def cylinder(radius: float, bottom: float, top: float, centre: ArrayLike = (0, 0)) -> Surface:
    """An upright cylinder."""
    return prism(np.add(centre, radius * polygon(_ROUND_SIDES)), bottom, top, smooth=True)
