"""What is written round a picture: the legend and the clock. Lengths are in points."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from morphchain.engine.pose import torque_colours
from morphchain.models.part_values import FAILURE_WORDS
from morphchain.viz.films.canvas import Canvas, polygon, rectangle
from morphchain.viz.films.marks import draw_failure
from morphchain.viz.films.raster import Pixels, Raster
from morphchain.viz.films.style import GHOST, PAINTS, TRAIL, Theme

LEGEND_HEIGHT = 60
SCALE_WIDTH = 280
"""That of the torque scale, with its margins."""
CLOCK_WIDTH = 250

_FAILURE_KINDS = {words: kind for kind, words in FAILURE_WORDS.items()}
_SHADES = 65
_TORQUE_UNITS = ((1.0, "N·m"), (1e3, "mN·m"), (1e6, "µN·m"))


def legend_keys(*, trail: bool = True, failures: Collection[str] = (), **shown: ArrayLike) -> list[str]:
    """The names of the kinds of `failures`, of the marks that are `shown`, and of a `trail`."""
    names = [words for kind, words in FAILURE_WORDS.items() if kind in failures]
    names += [name for name, marks in shown.items() if np.any(marks)]
    return [*names, "centre of mass"] if trail else names


def _draw_key(canvas: Canvas, name: str, at: tuple[float, float], point: float) -> None:
    if name in _FAILURE_KINDS:
        draw_failure(canvas, _FAILURE_KINDS[name], at, 10 * point)
    elif name == "held":
        canvas.fill(at + 10.5 * point * polygon(6), PAINTS["held"])
    elif name == "driven":
        canvas.disc(at, 11 * point, PAINTS["driven"])
        canvas.disc(at, 7 * point, canvas.theme.page)
    elif name == "target":
        canvas.disc(at, 11 * point, GHOST, 0.35)
    elif name == "clamp":
        canvas.stroke(at + point * np.array([(0, -7), (0, 7)]), PAINTS["clamp"], 9 * point)
    else:
        canvas.stroke(at + point * np.array([(-12, 0), (6, 0)]), TRAIL, 2.5 * point)
        canvas.dot(np.add(at, (6 * point, 0)), 5 * point, TRAIL)


def draw_keys(canvas: Canvas, point: float, keys: Collection[str], left: float, right: float) -> None:
    """As many of `keys` as fit between the pixels `left` and `right`."""
    middle = canvas.size[1] / 2
    for name in keys:
        if left + (32 + 10 * len(name)) * point > right:
            break
        _draw_key(canvas, name, (left + 12 * point, middle), point)
        left += 54 * point + canvas.write(name, (left + 32 * point, middle), 18 * point)


def draw_scale(canvas: Canvas, point: float, limit: float, source: str = "motor") -> None:
    """The colours of torques up to `limit`, in N·m. `source` names what exerts them."""
    left = 16 * point
    right = left + 230 * point
    colours = (255 * torque_colours(np.linspace(-1, 1, _SHADES), 1)).round().tolist()
    # Each shade reaches to the end, so that no seam shows between two.
    for start, colour in zip(np.linspace(left, right, _SHADES, endpoint=False), colours, strict=True):
        canvas.fill(rectangle(round(start), round(12 * point), round(right), round(24 * point)), colour)
    factor, unit = next(prefix for prefix in _TORQUE_UNITS if limit * prefix[0] >= 0.9995 or prefix[0] == 1e6)
    number = f"{factor * limit:.3g}"
    canvas.write(f"−{number}", (left, 41 * point), 16 * point, canvas.theme.faint)
    canvas.write(f"{source}, {unit}", ((left + right) / 2, 41 * point), 16 * point, align=0.5)
    canvas.write(f"+{number}", (right, 41 * point), 16 * point, canvas.theme.faint, align=1)


class Legend:
    """The strip under a film, `width` pixels wide: the torque scale, the `keys`, and a clock."""

    def __init__(
        self,
        width: int,
        point: float,
        limit: float,
        keys: Collection[str],
        theme: Theme,
        source: str = "motor",
    ) -> None:
        self._point = point
        self._canvas = Raster((width, round(LEGEND_HEIGHT * point)), theme)
        self._canvas.clear(theme.page)
        self._canvas.fill(rectangle(0, 0, width, 1), theme.edge)
        draw_scale(self._canvas, point, limit, source)
        draw_keys(self._canvas, point, keys, SCALE_WIDTH * point, width - CLOCK_WIDTH * point)
        self._blank = self._canvas.pixels.copy()

    def draw(self, time: float, speed: float = 1.0) -> Pixels:
        """The strip with the time, and the playback speed unless it is 1."""
        canvas = self._canvas
        point = self._point
        canvas.pixels[:] = self._blank
        right = canvas.size[0] - 16 * point
        middle = canvas.size[1] / 2
        digits = 1 if speed >= 1 else 2 if speed >= 0.1 else 3
        whole, fraction = f"{time:.{digits}f}".split(".")
        # Written apart, both halves recur, and their letters come from a cache.
        width = canvas.write(f".{fraction} s", (right, middle), 24 * point, align=1) - 1
        width += canvas.write(f"t = {whole}", (right - width, middle), 24 * point, align=1)
        if speed != 1:
            left = right - max(width, 128 * point) - 18 * point
            canvas.write(f"{speed:.3g}× speed", (left, middle), 18 * point, canvas.theme.faint, align=1)
        return canvas.pixels
