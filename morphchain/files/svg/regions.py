"""The regions that a drawing fills, and those that clip it."""

import math
from dataclasses import replace

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.files.svg.coordinates import Size
from morphchain.files.svg.parts import Line

_SLACK = 0.01  # of a region's size
_PROBES = 200


def rectangle(size: Size) -> Floats:
    """The closed outline of a rectangle with a corner at the origin."""
    return np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * np.array(size, float)


def moved(lines: list[Line], matrix: Floats) -> list[Line]:
    """`lines` through a transform. One that flattens the plane leaves nothing to see."""
    if matrix[0, 0] * matrix[1, 1] == matrix[0, 1] * matrix[1, 0]:
        return []
    return [replace(line, points=line.points @ matrix[:2, :2].T + matrix[:2, 2]) for line in lines]


def bounds(lines: list[Line]) -> tuple[Size, Size]:
    """The corner and the size of the box around `lines`."""
    points = np.concatenate([line.points for line in lines])
    return tuple(points.min(axis=0)), tuple(np.ptp(points, axis=0))


def _has_area(points: Floats) -> bool:
    """Whether a fill would show: the points are not all on one straight line."""
    offsets = (points - points[0]) @ [1, 1j]
    longest = offsets[np.abs(offsets).argmax()]
    return not np.abs((offsets / longest).imag).max() < 1e-9


def inked(points: Floats, source: str, filled: bool, stroked: bool, notes: list[str]) -> Line:
    """The line that a subpath shows: its stroke's centre, or else its fill's edge. It may add to `notes`."""
    filled = filled and _has_area(points)
    if filled and math.dist(points[0], points[-1]) > _SLACK * np.ptp(points, axis=0).max():
        outcome = "its fill is passed over" if stroked else "it is closed, as in a browser"
        advice = 'for an open line, give it a stroke and fill="none"'
        notes.append(f"{source} is open but filled, so {outcome}; {advice}")
    if filled and not stroked:
        points = np.concatenate([points, points[:1]])
    return Line(points, source, painted=stroked or filled, stroked=stroked)


def with_background(lines: list[Line], page: list[float]) -> list[Line]:
    """`lines`, with each plain rectangle marked that fills the `page`: x, y, width and height."""
    slack = _SLACK * max(page[2:])

    def fills_page(line: Line) -> bool:
        low = line.points.min(axis=0)
        high = line.points.max(axis=0)
        covers = (low - slack <= page[:2]).all() and (high + slack >= np.add(page[:2], page[2:])).all()
        on_edge = np.isclose(line.points, low) | np.isclose(line.points, high)
        return bool(covers and on_edge.all()) and not line.stroked

    return [replace(line, background=fills_page(line)) for line in lines]


def _is_apart(points: Floats, region: Floats) -> bool:
    """Whether the boxes around a line and a region do not meet."""
    return bool(((points.min(axis=0) > region.max(axis=0)) | (points.max(axis=0) < region.min(axis=0))).any())


def _is_within(points: Floats, region: Floats) -> bool:
    """Whether a line stays inside the outline `region`, or close to it."""
    probes = np.concatenate([points, (points[1:] + points[:-1]) / 2])
    probes = probes[:: len(probes) // _PROBES + 1] @ [1, 1j]
    corners = region[:: len(region) // (10 * _PROBES) + 1] @ [1, 1j]
    starts = corners - probes[:, None]
    edges = np.roll(corners, -1) - corners
    # Seen from inside, the outline winds through a whole turn.
    inside = np.abs(np.angle((starts + edges) * starts.conj()).sum(axis=1)) > np.pi
    along = np.nan_to_num((-starts / edges).real).clip(0, 1)
    close = np.abs(starts + along * edges).min(axis=1) <= _SLACK * np.ptp(region, axis=0).max()
    return bool((inside | close).all())


def clipped(lines: list[Line], outlines: list[Floats] | None, clip: str, notes: list[str]) -> list[Line]:
    """Hide the lines that lie outside the `outlines` of a `clip`, and note those that it may cut.

    Nothing is cut. `outlines` is None if they are not known.
    """
    result = []
    for line in lines:
        if line.painted and outlines and all(_is_apart(line.points, outline) for outline in outlines):
            notes.append(f"{line.source} lies beyond {clip}, and is not shown")
            line = replace(line, painted=False)
        elif line.painted and not line.background:
            # Among several outlines, one may be a hole.
            whole = outlines is not None and len(outlines) == 1 and _is_within(line.points, outlines[0])
            if not whole:
                notes.append(f"passed over {clip}, so {line.source} is read whole; cut it in an editor")
        result.append(line)
    return result
