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


def _clipped(edges: Floats, left: float, right: float) -> Floats:
    """The parts of `edges` (..., 2, 2) from x = `left` to `right`. Each must reach into that range."""
    starts = edges[..., :1, :]
    spans = edges[..., 1:, :] - starts
    x = edges[..., :1].clip(left, right)
    fractions = np.zeros_like(x) + np.array([[0.0], [1.0]])  # an upright edge stays whole
    np.divide(x - starts[..., :1], spans[..., :1], out=fractions, where=spans[..., :1] != 0)
    return starts + fractions * spans


class WallMesh:
    """A wall along `line` (K, 2), which is `height` high, and `thickness` thick at its lowest point."""

    def __init__(self, line: Floats, thickness: float, height: float) -> None:
        bottom = line[:, 1].min() - thickness
        border = np.vstack([line, (line[-1, 0], bottom), (line[0, 0], bottom)])
        self._tops = trapezoids(line, bottom).reshape(-1, 2, 2, 2)  # the lower and the upper edge of each
        self._edges = np.stack([border[1:], border[:-1]], axis=1)
        self._height = height

    def between(self, left: float, right: float) -> tuple[Floats, Ints]:
        """The vertices (V, 3) and triangles (F, 3) of its part from x = `left` to `right`."""

        def part(pieces: Floats) -> Floats:
            x = pieces[..., 0].reshape(len(pieces), -1)
            return _clipped(pieces[(x.max(axis=1) >= left) & (x.min(axis=1) <= right)], left, right)

        tops = np.insert(part(self._tops).reshape(-1, 4, 2), 2, self._height, axis=-1)
        edges = part(self._edges)
        feet = np.insert(edges, 2, 0.0, axis=-1)
        rims = np.insert(edges[:, ::-1], 2, self._height, axis=-1)
        quads = np.vstack([tops, np.concatenate([feet, rims], axis=1)])
        triangles = 4 * np.arange(len(quads))[:, None, None] + np.array([(0, 1, 2), (0, 2, 3)])
        return quads.reshape(-1, 3), triangles.reshape(-1, 3)
