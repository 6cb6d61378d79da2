"""Paths and basic shapes, as points."""

import re
from typing import Any

import numpy as np
import svgelements

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.svg.coordinates import NUMBER, Size, length
from morphchain.files.svg.style import Style, keyword

SHAPES = {"path", "polyline", "polygon", "line", "rect", "circle", "ellipse"}

_STEPS = np.linspace(0, 1, 33)[1:-1]  # along each curve
_VALUE = rf"(?:[\s,]*+{NUMBER})"
_FLAG = r"(?:[\s,]*+[01])"
# The library misreads a damaged path in silence, or fails as a bug would, so the grammar is checked first.
_PATH = re.compile(
    rf"(?=\s*+m)(?:[\s,]*+(?:z|[hv]{_VALUE}++|[mlt](?:{_VALUE}{{2}})++|[sq](?:{_VALUE}{{4}})++"
    rf"|c(?:{_VALUE}{{6}})++|a(?:{_VALUE}{{3}}{_FLAG}{{2}}{_VALUE}{{2}})++))++[\s,]*+",
    re.IGNORECASE | re.ASCII,
)


def _radii(style: Style, viewport: Size) -> tuple[float, float]:
    """rx and ry. One that is missing equals the other."""
    given = [length(style, name, viewport) for name in ("rx", "ry") if keyword(style, name, "auto") != "auto"]
    return (given[0], given[-1]) if given else (0, 0)


def _rectangle(style: Style, viewport: Size) -> str:
    x, y, width, height = (length(style, name, viewport) for name in ("x", "y", "width", "height"))
    if min(width, height) <= 0:
        return ""
    rx, ry = np.minimum(_radii(style, viewport), (width / 2, height / 2))
    if min(rx, ry) <= 0:
        return f"M{x} {y} H{x + width} V{y + height} H{x} Z"
    arc = f"A{rx} {ry} 0 0 1"
    return (
        f"M{x + rx} {y} H{x + width - rx} {arc} {x + width} {y + ry} V{y + height - ry} "
        f"{arc} {x + width - rx} {y + height} H{x + rx} {arc} {x} {y + height - ry} "
        f"V{y + ry} {arc} {x + rx} {y} Z"
    )


def _ellipse(style: Style, viewport: Size, rx: float, ry: float) -> str:
    if min(rx, ry) <= 0:
        return ""
    x = length(style, "cx", viewport)
    y = length(style, "cy", viewport)
    arc = f"A{rx} {ry} 0 0 1"
    return f"M{x + rx} {y} {arc} {x} {y + ry} {arc} {x - rx} {y} {arc} {x} {y - ry} {arc} {x + rx} {y} Z"


def _path_data(tag: str, style: Style, viewport: Size) -> str:
    """The path that SVG defines as equal to a shape."""
    match tag:
        case "rect":
            return _rectangle(style, viewport)
        case "circle":
            radius = length(style, "r", viewport)
            return _ellipse(style, viewport, radius, radius)
        case "ellipse":
            return _ellipse(style, viewport, *_radii(style, viewport))
        case "line":
            return "M" + " ".join(str(length(style, name, viewport)) for name in ("x1", "y1", "x2", "y2"))
        case "polyline" | "polygon":
            return f"M{style['points']}{'Z' * (tag == 'polygon')}" if "points" in style else ""
    # CSS writes the data as path("...").
    return style.get("d", "").removeprefix("path(").strip("\"') ").removeprefix("none")


def _mend_smooth(segment: Any, previous: Any) -> None:
    """S and T mirror a control point only after a curve of their own degree; the library does after any."""
    alike = type(previous) is type(segment)
    if isinstance(segment, svgelements.QuadraticBezier) and segment.smooth:
        segment.control = previous.control.reflected_across(segment.start) if alike else segment.start
    elif isinstance(segment, svgelements.CubicBezier) and segment.smooth and not alike:
        segment.control1 = segment.start


def _sample(data: str) -> list[Floats]:
    lines: list[list[Any]] = []
    previous = None
    for segment in svgelements.Path(data):
        _mend_smooth(segment, previous)
        if isinstance(segment, svgelements.Move):
            lines.append([])
        elif isinstance(previous, svgelements.Close):
            lines.append([tuple(segment.start)])
        # An arc with no radius has no sweep, and is straight.
        straight = isinstance(segment, svgelements.Arc) and not segment.sweep
        if isinstance(segment, svgelements.Curve) and not straight:
            lines[-1].extend(segment.npoint(_STEPS))
        lines[-1].append(tuple(segment.end))
        previous = segment
    return [np.array(line, float) for line in lines]


def subpaths(tag: str, style: Style, viewport: Size) -> list[Floats]:
    """A shape's subpaths as points (M, 2), in its own coordinates."""
    data = _path_data(tag, style, viewport)
    if not data:
        return []
    damaged = InputError(f"has a damaged {'d' if tag == 'path' else 'outline'}: {data[:40]!r}; correct it")
    if not _PATH.fullmatch(data):
        raise damaged
    try:
        # The library stops at a number that ends in its point.
        lines = _sample(re.sub(r"(?<=\d)\.(?!\d)", ".0", data))
    except ArithmeticError:
        raise damaged from None
    return [line for line in lines if np.diff(line, axis=0).any()]
