"""Meshes for the live window. It looks from above, so they have no undersides."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Mesh:
    """Vertices (V, 3), their normals (V, 3), and counter-clockwise triangles (F, 3)."""

    vertices: Floats
    normals: Floats
    triangles: Ints


def _fill(first: int, last: int) -> list[tuple[int, int, int]]:
    if last - first < 2:
        return []
    middle = (first + last) // 2
    return [(first, middle, last), *_fill(first, middle), *_fill(middle, last)]


def _band(outer: int, inner: int, count: int, *, closed: bool) -> list[tuple[int, int, int]]:
    pairs = [(i, (i + 1) % count) for i in range(count if closed else count - 1)]
    return [
        triangle
        for i, j in pairs
        for triangle in ((outer + i, outer + j, inner + j), (outer + i, inner + j, inner + i))
    ]


def lathe(profile: Sequence[tuple[float, float, float]], sides: int, *, lid: bool = True) -> Mesh:
    """Turn a profile about z. Each point, from the outside in, is (radius, z, lean of the normal in rad)."""
    radius, z, lean = np.array(profile).T[:, :, None]
    turn = 2 * np.pi * np.arange(sides) / sides
    vertices = np.stack(np.broadcast_arrays(radius * np.cos(turn), radius * np.sin(turn), z), axis=-1)
    normals = np.stack(
        np.broadcast_arrays(np.sin(lean) * np.cos(turn), np.sin(lean) * np.sin(turn), np.cos(lean)), axis=-1
    )
    top = (len(profile) - 1) * sides
    triangles = [
        face for ring in range(0, top, sides) for face in _band(ring, ring + sides, sides, closed=True)
    ]
    triangles += _fill(top, top + sides - 1) if lid else []
    return Mesh(vertices.reshape(-1, 3), normals.reshape(-1, 3), np.array(triangles))


def beam(start: float, end: float, width: float, level: float) -> Mesh:
    """A flat strip along x, whose normals make it look round."""
    vertices = [(x, side * width / 2, level) for x in (start, end) for side in (1, -1)]
    normals = [(0, 0.85 * side, 0.53) for side in (1, -1, 1, -1)]
    return Mesh(np.array(vertices), np.array(normals), np.array(_band(0, 2, 2, closed=False)))


def prisms(outlines: Floats, bottom: float, top: float) -> Mesh:
    """Upright prisms on convex, anticlockwise `outlines` (count, corners, 2)."""
    count, corners, _ = outlines.shape
    following = np.roll(outlines, -1, axis=1)
    outward = (following - outlines)[..., ::-1] * (1, -1)
    outward /= np.linalg.norm(outward, axis=-1, keepdims=True).clip(1e-12)
    # Five rings of vertices: the lid's, and the four corners of each side, which share its normal.
    rings = [(outlines, top), (outlines, bottom), (following, bottom), (following, top), (outlines, top)]
    vertices = np.concatenate([np.insert(ring, 2, level, axis=-1) for ring, level in rings], axis=1)
    upward = np.broadcast_to((0, 0, 1), (count, corners, 3))
    normals = np.concatenate([upward, *4 * [np.insert(outward, 2, 0, axis=-1)]], axis=1)
    sides = np.arange(corners)[:, None, None] + corners * np.array([(1, 2, 3), (1, 3, 4)])
    triangles = np.vstack([_fill(0, corners - 1), *sides]) + 5 * corners * np.arange(count)[:, None, None]
    return Mesh(vertices.reshape(-1, 3), normals.reshape(-1, 3), triangles.reshape(-1, 3))
