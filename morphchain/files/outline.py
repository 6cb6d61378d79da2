"""An outline: one line for a chain to follow, from an SVG drawing or a table of points."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from morphchain.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.svg import read_svg
from morphchain.files.tables import read_table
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


def _points(path: PathLike) -> Floats:
    table = read_table(path, mixed=True)
    # `x`, `X (mm)` and `x_px` all name the x column.
    names = [re.split(r"[^a-z]", name)[0] for name in table.header]
    if names.count("x") == names.count("y") == 1:
        return table.values[:, [names.index("x"), names.index("y")]]
    if table.values.shape[1] != 2:
        raise InputError(
            f"{path}: has {table.values.shape[1]} columns; keep two, or head two of them x and y. "
            "With decimal commas, part the cells by semicolons"
        )
    return table.values


def read_outline(path: PathLike, *, part: int | None = None) -> Floats:
    """The points (M, 2), with y up, of an `.svg` drawing or of a table with a row for each point.

    `part` chooses, from 1, among a drawing's separate lines. A closed line ends on its first point.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".svgz", ".png", ".jpg", ".jpeg", ".pdf", ".dxf", ".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: cannot read this kind of file; save the outline as .svg or .csv")
    lines = read_svg(path) if suffix == ".svg" else [_points(path)]
    with naming(path):
        return check_outline(_choose(lines if suffix == ".svg" else [check_outline(lines[0])], part))
