"""The marks of failed units. Each kind has a shape of its own, so that it needs no colour to be told."""

import math

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.viz.films.canvas import Canvas
from morphchain.viz.films.style import FAILED, WHITE
from morphchain.viz.sectors import directions


def _diameters(*degrees: float) -> Floats:
    ends = directions(np.array([math.radians(each) for each in degrees]))
    return np.stack([-ends, ends], axis=1)


FAILURE_STROKES = {
    "motor": _diameters(45, 135),  # a cross
    "jam": np.array([[(x, -0.75), (x, 0.75)] for x in (-0.45, 0.45)]),  # the sign for a pause
    "encoder": _diameters(30, 90, 150),  # a snowflake
    "reversed": np.array([[(-0.6, 0), (0.5, y)] for y in (-0.75, 0.75)]),  # an arrowhead that points back
}
"""The lines (count, 2, 2) of each mark, within the unit circle."""
STROKE_WIDTH = 0.4
"""That of those lines."""


def draw_failure(canvas: Canvas, kind: str, at: ArrayLike, radius: float) -> None:
    """The mark of a `kind` of failure, `radius` pixels large. A white edge parts it from any torque."""
    lines = np.add(at, radius * FAILURE_STROKES[kind])
    canvas.stroke(lines, WHITE, 1.6 * STROKE_WIDTH * radius)
    canvas.stroke(lines, FAILED, STROKE_WIDTH * radius)
