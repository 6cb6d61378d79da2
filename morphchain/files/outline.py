"""An outline: one line for a chain to follow, from an SVG drawing or a table of points."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from morphchain.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.point_table import read_points
from morphchain.files.schema import naming
from morphchain.files.svg import read_svg
from morphchain.files.text import PathLike

MAX_POINTS = 1_000_000
MAX_COORDINATE = 1e100

_TOUCHING = 1e-3  # of the drawing's size
_LISTED = 6


def line_length(points: Floats) -> float:
    """The length of the line through `points`."""
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def check_outline(points: ArrayLike) -> Floats:
    """`points` as an array (M, 2) with no point repeated in a row."""
    line = np.asarray(points, dtype=float)
    if line.ndim != 2 or line.shape[1] != 2 or not 2 <= len(line) <= MAX_POINTS:
        raise InputError(f"an outline is 2 to {MAX_POINTS:,} points (x, y); this has shape {line.shape}")
    if not (np.abs(line) < MAX_COORDINATE).all():
        raise InputError("the outline has a coordinate that is not finite, or is huge; correct it")
    if line_length(line) < 1 / MAX_COORDINATE:
        raise InputError("the outline's points are all the same; give at least two different ones")
    return line[np.append(True, np.diff(line, axis=0).any(axis=1))]


def _joined(lines: list[Floats]) -> list[Floats]:
    """Join each open line to the one before it, if an end of one touches an end of the other."""
    near = _TOUCHING * np.ptp(np.concatenate(lines), axis=0).max()
    parts = lines[:1]
    for line in lines[1:]:
        last = parts[-1]
        is_open = min(np.hypot(*(one[0] - one[-1])) for one in (last, line)) > near
        ways = ((last, line), (last, line[::-1]), (line, last), (line[::-1], last))
        touching = [way for way in ways if is_open and np.hypot(*(way[0][-1] - way[1][0])) <= near]
        parts[-1:] = [np.concatenate(touching[0])] if touching else [last, line]
    return parts


def _choose(lines: list[Floats], part: int | None) -> Floats:
    lines = [check_outline(line) for line in lines if np.diff(line, axis=0).any()]
    if not lines:
        raise InputError("draws no line; add a path, and convert any text or image to paths")
    parts = _joined(lines)
    if part is None and len(parts) > 1:
        longest = sorted(enumerate(map(line_length, parts), 1), key=lambda item: -item[1])[:_LISTED]
        listed = ", ".join(f"{number} (length {length:.4g})" for number, length in longest)
        raise InputError(
            f"draws {len(parts)} separate lines, and a chain follows one; "
            f"choose it with --part, or with part in a task file. Longest first: {listed}"
        )
    if part is not None and not 1 <= part <= len(parts):
        raise InputError(f"part: there is no part {part}; choose one from 1 to {len(parts)}")
    return parts[(part or 1) - 1]


def read_outline(
    path: PathLike,
    *,
    part: int | None = None,
    columns: str | Sequence[str] | None = None,
    flip_y: bool = False,
) -> Floats:
    """Read an outline from an `.svg` drawing, or from a table with a row for each point.

    Args:
        path: The drawing or the table.
        part: Which of a drawing's separate lines to follow, from 1.
        columns: A table's x and y columns, by heading or by number from 1.
        flip_y: Negate y, for points that were measured on an image, where y points down.

    Returns:
        The points (M, 2), with y up; in m if a table states its unit. A closed line ends on its first point.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".svgz", ".png", ".jpg", ".jpeg", ".pdf", ".dxf"):
        raise InputError(f"{path}: cannot read this kind of file; save the outline as .svg or .csv")
    if suffix == ".svg" and columns:
        raise InputError(f"{path}: a drawing has no columns; drop --columns")
    lines = read_svg(path) if suffix == ".svg" else [read_points(path, columns=columns, y_up=not flip_y)]
    with naming(path):
        points = check_outline(_choose(lines if suffix == ".svg" else [check_outline(lines[0])], part))
    return points * [1, -1] if flip_y else points
