"""The wall as a triangle mesh. Its line may overhang, so the area under it is cut into trapezoids."""

import numpy as np

from morphchain.common.arrays import Floats, Ints


def trapezoids(line: Floats, bottom: float) -> Floats:
    """The area between the wall's `line` (K, 2) and y = `bottom`, as anticlockwise outlines (T, 4, 2).

    A vertical cut through every corner divides the area into strips. No edges cross within a strip, so from
    the bottom upwards its edges enter and leave the wall in turn.
    """
    starts = np.vstack([line[:-1], (line[0, 0], bottom)])
    ends = np.vstack([line[1:], (line[-1, 0], bottom)])
    cuts = np.unique(line[:, 0])
    first_strip = np.searchsorted(cuts, np.minimum(starts[:, 0], ends[:, 0]))
    counts = np.searchsorted(cuts, np.maximum(starts[:, 0], ends[:, 0])) - first_strip

    # One row for each edge in each strip that it spans.
    edges = np.repeat(np.arange(len(starts)), counts)
    strips = first_strip[edges] + np.arange(len(edges)) - (counts.cumsum() - counts)[edges]
    x = np.stack([cuts[strips], cuts[strips + 1]], axis=1)
    spans = (ends - starts)[edges]
    y = starts[edges, 1:] + (x - starts[edges, :1]) / spans[:, :1] * spans[:, 1:]

    pieces = np.stack([x, y], axis=-1)[np.lexsort((y.sum(axis=1), strips))]
    lower = pieces[::2]
    upper = pieces[1::2]
    return np.concatenate([lower, upper[:, ::-1]], axis=1)


def wall_mesh(line: Floats, thickness: float, height: float) -> tuple[Floats, Ints]:
    """The vertices (V, 3) and triangles (F, 3) of a wall that is `thickness` thick at its lowest point."""
    bottom = line[:, 1].min() - thickness
    tops = np.insert(trapezoids(line, bottom), 2, height, axis=-1)
    border = np.vstack([line, (line[-1, 0], bottom), (line[0, 0], bottom)])
    corners = [(border[1:], 0.0), (border[:-1], 0.0), (border[:-1], height), (border[1:], height)]
    sides = np.stack([np.insert(points, 2, level, axis=-1) for points, level in corners], axis=1)
    quads = np.vstack([tops, sides])
    triangles = 4 * np.arange(len(quads))[:, None, None] + np.array([(0, 1, 2), (0, 2, 3)])
    return quads.reshape(-1, 3), triangles.reshape(-1, 3)
