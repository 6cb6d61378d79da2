"""Where bodies stand against the ground: lowering a chain onto it, and finding what starts inside it."""

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.models.body import Body
from morphchain.models.terrain import Terrain


def distances(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """From each of P `points` to each of K segments, (P, K). A segment may have no length."""
    spans = ends - starts
    offsets = points[:, None] - starts
    squares = np.maximum((spans**2).sum(axis=-1), 1e-300)
    fractions = ((offsets * spans).sum(axis=-1) / squares).clip(0, 1)
    return np.linalg.norm(offsets - fractions[..., None] * spans, axis=-1)


def _within_reach(starts: Floats, ends: Floats, points: Floats, reach: float | Floats) -> np.ndarray:
    """Which segments come within `reach` of the `points`' range of x."""
    rightmost = np.maximum(starts[:, 0], ends[:, 0]) + reach
    leftmost = np.minimum(starts[:, 0], ends[:, 0]) - reach
    return (rightmost >= points[:, 0].min()) & (leftmost <= points[:, 0].max())


def _rises(points: Floats, starts: Floats, ends: Floats, radius: float) -> Floats:
    """How far discs of `radius` at the `points` must rise to lie on top of the segments, where they would."""
    spans = ends - starts
    not_upright = np.abs(spans[:, 0]) > 0
    slopes = spans[not_upright, 1] / spans[not_upright, 0]
    secants = np.hypot(1, slopes)
    along = points[:, :1] + radius * slopes / secants - starts[not_upright, 0]  # to the point of contact
    above = (along / spans[not_upright, 0] >= 0) & (along / spans[not_upright, 0] <= 1)
    on_faces = starts[not_upright, 1] + slopes * along + radius / secants - points[:, 1:]

    offsets = np.vstack([starts, ends]) - points[:, None]
    room = radius**2 - offsets[..., 0] ** 2
    on_corners = offsets[..., 1] + np.sqrt(room.clip(0))
    return np.concatenate([on_faces[above], on_corners[room > 0]])


def resting_rise(terrain: Terrain, body: Body, pucks: Floats) -> float:
    """How far to move a chain along y so that it just touches the terrain's line, from above, in m."""
    radius = body.radius
    line = terrain.line()
    near = _within_reach(line[:-1], line[1:], pucks, radius)
    starts = line[:-1][near]
    by_pucks = _rises(pucks, starts, line[1:][near], radius)
    # Upside down, a corner under a bar is a thin disc that comes down on a segment.
    ends = pucks[body.topology.bar_pucks]
    by_bars = _rises(-starts, -ends[:, 0], -ends[:, 1], body.bar_half_width)
    return float(np.append(by_pucks, by_bars).max())


def _underground(line: Floats, points: Floats) -> np.ndarray:
    """Whether the way uphill from each point crosses the line an odd number of times."""
    near = _within_reach(line[:-1], line[1:], points, 0.0)
    starts = line[:-1][near]
    ends = line[1:][near]
    x = points[:, :1]
    spanned = (starts[:, 0] <= x) != (ends[:, 0] <= x)
    runs = np.where(starts[:, 0] == ends[:, 0], 1, ends[:, 0] - starts[:, 0])
    heights = starts[:, 1] + (x - starts[:, 0]) / runs * (ends[:, 1] - starts[:, 1])
    return (spanned & (heights > points[:, 1:])).sum(axis=1) % 2 == 1


def depth_in(terrain: Terrain, starts: Floats, ends: Floats, radius: float) -> float:
    """How deep bodies are in the terrain, in m; negative if they are clear of it.

    A body is all within `radius` of a segment from `starts` to `ends`: a bar, or a puck if they are one.
    """
    points = np.vstack([starts, ends])
    if terrain.profile and _underground(terrain.line(), points).any():
        return np.inf
    corners, others, radii = terrain.pieces()
    near = _within_reach(corners, others, points, radius + radii)
    corners = corners[near]
    others = others[near]
    radii = radii[near]
    gaps = np.vstack([distances(points, corners, others), distances(corners, starts, ends).T]) - radii
    return radius - float(gaps.min(initial=np.inf))
