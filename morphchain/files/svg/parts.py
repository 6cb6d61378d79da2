"""A drawing's separate lines: each taken once, with the pieces that touch joined."""

from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.polyline import MAX_COORDINATE, SHORT_PIECE, TOUCHING, joined, line_length
from morphchain.files.schema import OptionStyle

_CELLS = round(1 / TOUCHING)  # across the grid on which repeated lines are found
_MAX_SAMPLES = 20_000
_LISTED = 6


@dataclass(frozen=True)
class Line:
    """A subpath's `points` (M, 2), and the element that is its `source`.

    One that is not `painted` is not seen in a browser. A `background` is a plain fill of the whole page.
    """

    points: Floats
    source: str
    painted: bool
    stroked: bool
    background: bool = False


def _without_repeats(lines: list[Floats], corner: Floats, cell: float) -> list[Floats]:
    """Drop each line that runs along longer or earlier ones all the way, as a halo or a second coat does."""
    inked = np.zeros((_CELLS + 4, _CELLS + 4), np.bool_)
    lengths = [round(line_length(line) / cell) for line in lines]
    repeats = set()
    for index in sorted(range(len(lines)), key=lambda index: -lengths[index]):
        points = (lines[index] - corner) / cell + 2
        along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        samples = np.linspace(0, along[-1], min(2 * lengths[index] + 2, _MAX_SAMPLES))
        x, y = (np.interp(samples, along, axis).astype(int) for axis in points.T)
        if lengths[index] > SHORT_PIECE and inked[x, y].all():
            repeats.add(index)
        for right, down in np.ndindex(3, 3):
            inked[x + right - 1, y + down - 1] = True
    return [line for index, line in enumerate(lines) if index not in repeats]


def _parts(lines: list[Line]) -> list[Floats]:
    pieces = [line.points for line in lines]
    points = np.concatenate(pieces)
    if not (np.abs(points) < MAX_COORDINATE).all():
        raise InputError("has a coordinate that is not finite, or is huge; correct it")
    cell = max(np.ptp(points, axis=0).max(), 1 / MAX_COORDINATE) / _CELLS
    return joined(_without_repeats(pieces, points.min(axis=0), cell), cell)


def choose_part(lines: list[Line], part: int | None, notes: list[str], option: OptionStyle) -> Floats:
    """The points of the separate line numbered `part`, from 1, or of the only one. It may add to `notes`."""
    if not lines:
        raise InputError("draws no line; add a path, and convert any text or image to paths")
    if painted := [line for line in lines if line.painted]:
        lines = painted
    else:
        notes.append("a browser shows none of its shapes, so all are read; give the outline a stroke")
    subject = [line for line in lines if not line.background]
    if part is None and 0 < len(subject) < len(lines) and len(alone := _parts(subject)) == 1:
        notes += [f"passed over the background, {line.source}" for line in lines if line.background]
        return alone[0]
    parts = _parts(lines)
    if part is None and len(parts) > 1:
        longest = sorted(enumerate(map(line_length, parts), 1), key=lambda item: -item[1])[:_LISTED]
        listed = ", ".join(f"{number} (length {length:.4g})" for number, length in longest)
        raise InputError(
            f"draws {len(parts)} separate lines, and only one can be followed; "
            f"choose it, as with {option('part', longest[0][0])}. Longest first: {listed}"
        )
    if part is not None and not 1 <= part <= len(parts):
        raise InputError(f"part: there is no part {part}; choose one from 1 to {len(parts)}")
    return parts[(part or 1) - 1]
