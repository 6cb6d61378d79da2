"""Where a line meets itself, in O(n log n), by the sweep of Shamos and Hoey."""

from bisect import bisect_left

import numpy as np

from morphchain.common.arrays import Floats

Point = tuple[float, float]
_Segment = tuple[Point, Point]  # the lesser end first, by x and then by y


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
    share = before / (before - after)
    (x0, y0), (x1, y1) = other
    return x0 + share * (x1 - x0), y0 + share * (y1 - y0)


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


def self_meeting(line: Floats) -> Point | None:
    """A place where a line (K, 2), with no point twice in a row, crosses, touches or retraces itself."""
    if place := _turning_back(line):
        return place
    if (np.diff(line[:, 0]) >= 0).all():
        return None
    return _sweep([(x, y) for x, y in line.tolist()])
