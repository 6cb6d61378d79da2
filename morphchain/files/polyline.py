"""The geometry of a line through points: its length, joining its pieces, thinning it, and its crossings."""

import math
from bisect import bisect_left

import numpy as np
import scipy

from morphchain.common.arrays import Floats

MAX_COORDINATE = 1e100
TOUCHING = 1e-3
"""Two ends touch if they are within this fraction of the whole drawing's size."""
SHORT_PIECE = 10
"""A piece that is shorter than this many such distances is no loop, although its ends may touch."""

Point = tuple[float, float]
_Segment = tuple[Point, Point]  # the lesser end first, by x and then by y


def step_lengths(points: Floats) -> Floats:
    """The distance from each of the `points` (M, 2) to the next."""
    lengths: Floats = np.hypot(*np.diff(points, axis=0).T)
    return lengths


def line_length(points: Floats) -> float:
    """The length of the line through `points`."""
    return float(step_lengths(points).sum())


def is_closed(points: Floats) -> bool:
    """Whether a line ends where it starts, after going round."""
    size = np.ptp(points, axis=0).max()
    return len(points) >= 4 and bool(np.abs(points[0] - points[-1]).max() <= TOUCHING * size)


def _distances(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """The distance of each point from its own segment."""
    segments = ends - starts
    offsets = points - starts
    along = (offsets * segments).sum(axis=1) / np.maximum(np.square(segments).sum(axis=1), 1e-300)
    distances: Floats = np.hypot(*(offsets - along.clip(0, 1)[:, None] * segments).T)
    return distances


def thinned(points: Floats, count: int) -> tuple[Floats, float]:
    """At most `count` of the `points`, and the greatest distance of the others from the line that is left.

    Each round removes the points that lie nearest to the chord between their neighbours, but never two
    neighbours at once. So corners stay, and the work is proportional to the number of points.
    """
    kept = np.arange(len(points))
    first = 1
    while len(kept) > count:
        line = points[kept]
        candidates = np.arange(first, len(line) - 1, 2)
        errors = _distances(line[candidates], line[candidates - 1], line[candidates + 1])
        removed = min(len(kept) - count, len(candidates) // 2 + 1)
        kept = np.delete(kept, candidates[np.argsort(errors, kind="stable")[:removed]])
        first = 3 - first
    after = np.searchsorted(kept, np.arange(len(points))).clip(1)
    return points[kept], float(_distances(points, points[kept[after - 1]], points[kept[after]]).max())


class _Pieces:
    """Lines that wait to be joined, in any order, where their ends touch."""

    def __init__(self, lines: list[Floats], tolerance: float) -> None:
        self._lines = lines
        self._tolerance = tolerance
        self._ends = scipy.spatial.KDTree(np.concatenate([line[[0, -1]] for line in lines]))
        self._loops = {index for index, line in enumerate(lines) if self._is_loop([line])}
        self._free = set(range(len(lines))) - self._loops

    def _is_loop(self, pieces: list[Floats]) -> bool:
        touching = math.dist(pieces[0][0], pieces[-1][-1]) <= self._tolerance
        return touching and sum(map(line_length, pieces)) > SHORT_PIECE * self._tolerance

    def _extended(self, pieces: list[Floats]) -> list[Floats]:
        """`pieces` and those that go on from the last: the nearest each time, or the earliest of equals."""
        while not self._is_loop(pieces):
            tip = pieces[-1][-1]
            near = [
                end for end in self._ends.query_ball_point(tip, self._tolerance) if end // 2 in self._free
            ]
            if not near:
                break
            nearest = min(near, key=lambda end: (math.dist(tip, self._ends.data[end]), end))
            index, backwards = divmod(nearest, 2)
            self._free.remove(index)
            pieces.append(self._lines[index][::-1] if backwards else self._lines[index])
        return pieces

    def joined(self) -> list[Floats]:
        """The parts, in the file's order. Each runs the way that its earliest piece does."""
        parts = []
        for index, line in enumerate(self._lines):
            if index in self._free or index in self._loops:
                self._free.discard(index)
                turned = [piece[::-1] for piece in reversed(self._extended([line]))]
                parts.append(np.concatenate(self._extended(turned))[::-1])
        # A piece that is shorter than the tolerance may be left over where a loop closes.
        return [part for part in parts if line_length(part) > self._tolerance] or parts


def joined(pieces: list[Floats], tolerance: float) -> list[Floats]:
    """The lines that `pieces` form when those whose ends are within `tolerance` of each other are joined."""
    return _Pieces(pieces, tolerance).joined()


def _side(segment: _Segment, point: Point) -> float:
    """Positive if the point is to the left of the segment, which is above it."""
    (x0, y0), (x1, y1) = segment
    return (x1 - x0) * (point[1] - y0) - (y1 - y0) * (point[0] - x0)


def _crossing(one: _Segment, other: _Segment) -> Point | None:
    """Where each segment passes through the inside of the other, if they do."""
    before = _side(one, other[0])
    after = _side(one, other[1])
    if before * after >= 0 or _side(other, one[0]) * _side(other, one[1]) >= 0:
        return None
    fraction = before / (before - after)
    (x0, y0), (x1, y1) = other
    return x0 + fraction * (x1 - x0), y0 + fraction * (y1 - y0)


def _turning_back(line: Floats) -> Point | None:
    """The first corner at which the line returns along itself."""
    steps = np.diff(line, axis=0) @ np.array([1, 1j])
    turns = np.angle(steps[1:] / steps[:-1])
    corners = line[1:-1][np.abs(turns) > np.pi - 1e-9]
    return (corners[0, 0], corners[0, 1]) if len(corners) else None


def _sweep(points: list[Point]) -> Point | None:
    """Visit the corners from left to right. Segments that cross are neighbours at some time before."""
    spanning: list[_Segment] = []  # from the lowest up
    last = None
    for index in sorted(range(len(points)), key=points.__getitem__):
        point = points[index]
        if point == last:
            return point
        last = point
        low = bisect_left(spanning, True, key=lambda segment: _side(segment, point) <= 0)
        while low < len(spanning) and _side(spanning[low], point) == 0:
            if spanning.pop(low)[1] != point:
                return point
        starting = [(point, end) for end in points[max(index - 1, 0) : index + 2] if end > point]
        if len(starting) == 2 and _side(starting[0], starting[1][1]) < 0:
            starting.reverse()
        spanning[low:low] = starting
        for upper in (low, low + len(starting)):
            if 0 < upper < len(spanning) and (place := _crossing(spanning[upper - 1], spanning[upper])):
                return place
    return None


def self_intersection(line: Floats) -> Point | None:
    """A place where a line (K, 2), with no point twice in a row, crosses, touches or retraces itself.

    It takes O(K log K) time, by the sweep-line algorithm of Shamos and Hoey.
    """
    if place := _turning_back(line):
        return place
    if (np.diff(line[:, 0]) >= 0).all():
        return None
    return _sweep([(x, y) for x, y in line.tolist()])
