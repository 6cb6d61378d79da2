"""The units' numbers in a picture of the robot: on the pucks if they fit there, and else beside them."""

import math
from collections.abc import Collection

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.viz.films.canvas import Canvas
from morphchain.viz.films.style import INK, PAINTS, WHITE

ON_FACE = 0.66
"""The distance from a puck's centre to the middle of a sector's face, in puck radii."""

_SIZE = 16  # points
_LEAST_SIZE = 13  # points, to which numbers shrink so that all the units of a linkage have one
_DIGIT_WIDTH = 0.65  # of the text's size
_SPACE = 0.4  # likewise, between two numbers
_FACE_WIDTH = 0.88  # puck radii: the size of text on a sector, times its digits
_DARK = 0.55  # the mean of red, green and blue under which a face takes white text


def _digits(units: int) -> int:
    return max(2, len(str(units)))


def numbers_fit(shared: Collection[bool], radius: float, point: float) -> bool:
    """Whether the numbers go on the pucks, and not beside them. The arguments are as for `draw_numbers`."""
    if any(shared):
        return _FACE_WIDTH * radius >= _LEAST_SIZE * point * _digits(len(shared))
    return radius >= 0.55 * _SIZE * point * _digits(len(shared))


def draw_numbers(
    canvas: Canvas,
    centres: Floats,
    outwards: Floats,
    shared: Collection[bool],
    colours: Floats,
    held: Collection[int],
    radius: float,
    spacing: float,
    point: float,
) -> None:
    """Number the units.

    Args:
        canvas: What to draw on.
        centres: The pixel of each unit's motor, (N, 2).
        outwards: The step in pixels from there to the puck's edge, through the unit's sector, (N, 2).
        shared: Whether each unit shares its puck.
        colours: Each unit's RGB from 0 to 1, (N, 3).
        held: The units that are held, from 1.
        radius: That of a puck, in pixels.
        spacing: The distance between the numbers of neighbouring units, in pixels.
        point: The unit of text, in pixels.
    """
    digits = _digits(len(centres))
    if not numbers_fit(shared, radius, point):
        size = _SIZE * point
        if any(shared):
            size = np.clip(spacing / (_DIGIT_WIDTH * digits + _SPACE), _LEAST_SIZE * point, size)
        _draw_beside(canvas, centres, outwards, radius, spacing, size)
        return
    on_face = _FACE_WIDTH * radius / digits
    on_motor = max(_SIZE * point, 0.55 * radius)
    for unit, (centre, outward, shares) in enumerate(zip(centres, outwards, shared, strict=True), 1):
        if shares:
            ink = WHITE if colours[unit - 1].mean() < _DARK and unit not in held else INK
            canvas.write(str(unit), centre + ON_FACE * outward, on_face, ink, align=0.5, bold=True)
        else:
            canvas.disc(centre, 0.78 * on_motor, PAINTS["held" if unit in held else "motor"])
            ink = INK if unit in held else WHITE
            canvas.write(str(unit), centre, on_motor, ink, align=0.5, bold=unit not in held)


def _draw_beside(
    canvas: Canvas, centres: Floats, outwards: Floats, radius: float, spacing: float, size: float
) -> None:
    """Every number, or those of every 2nd, 5th, 10th… unit: as many as stay clear of each other."""
    units = len(centres)
    box = size * np.array([_DIGIT_WIDTH * len(str(units)), 1])
    places = centres + (1.1 * radius + box / 2) * outwards / np.linalg.norm(outwards, axis=1, keepdims=True)
    least = max((box[0] + _SPACE * size) / spacing - 1e-9, 1)
    decade = 10 ** math.floor(math.log10(least))
    stride = next(decade * step for step in (1, 2, 5, 10) if decade * step >= least)
    for unit in range(stride, units + 1, stride) or [units]:
        canvas.write(str(unit), places[unit - 1], size, align=0.5)
