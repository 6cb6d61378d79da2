"""What is written round a picture: the legend, the clock and the gait's inset. Lengths are in points."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.pose import torque_colours
from morphchain.models.shape_plane import shape_plane
from morphchain.viz.films.canvas import Canvas, polygon, rectangle
from morphchain.viz.films.raster import Pixels, Raster
from morphchain.viz.films.style import EDGE, FAINT, GHOST, INK, PAINTS, TRAIL, WHITE

LEGEND_HEIGHT = 60
SCALE_WIDTH = 280
"""That of the torque scale, with its margins."""
CLOCK_WIDTH = 250

_SHADES = 65
_PAPER_UNITS = 5
_TORQUE_UNITS = ((1.0, "N·m"), (1e3, "mN·m"), (1e6, "µN·m"))


def legend_keys(*, trail: bool = True, **shown: ArrayLike) -> list[str]:
    """The names of the marks that are `shown`, and that of the centre of mass if it has a `trail`."""
    names = [name for name, marks in shown.items() if np.any(marks)]
    return [*names, "centre of mass"] if trail else names


def _draw_key(canvas: Canvas, name: str, at: tuple[float, float], point: float) -> None:
    if name == "held":
        canvas.fill(at + 10.5 * point * polygon(6), PAINTS["held"])
    elif name == "driven":
        canvas.disc(at, 11 * point, PAINTS["driven"])
        canvas.disc(at, 7 * point, WHITE)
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
    canvas.write(f"−{number}", (left, 41 * point), 16 * point, FAINT)
    canvas.write(f"{source}, {unit}", ((left + right) / 2, 41 * point), 16 * point, align=0.5)
    canvas.write(f"+{number}", (right, 41 * point), 16 * point, FAINT, align=1)


class Legend:
    """The strip under a film, `width` pixels wide: the torque scale, the `keys`, and a clock."""

    def __init__(
        self, width: int, point: float, limit: float, keys: Collection[str], source: str = "motor"
    ) -> None:
        self._point = point
        self._canvas = Raster((width, round(LEGEND_HEIGHT * point)))
        self._canvas.clear(WHITE)
        self._canvas.fill(rectangle(0, 0, width, 1), EDGE)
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
        width = canvas.write(f"t = {time:.{digits}f} s", (right, middle), 24 * point, align=1)
        if speed != 1:
            left = right - max(width, 128 * point) - 18 * point
            canvas.write(f"{speed:.3g}× speed", (left, middle), 18 * point, FAINT, align=1)
        return canvas.pixels


def gait_plane(angles: Floats) -> tuple[Floats, tuple[str, str]]:
    """A gait's `angles` (T, N) as a path (T, 2) in rad, and the names of its two axes.

    The paper's plane (P1, P2) suits its five units. Other gaits hardly move in it, so they are shown in the
    plane of their own first two principal components.
    """
    if angles.shape[1] == _PAPER_UNITS:
        return shape_plane(angles), ("P1", "P2")
    settled = angles[len(angles) // 2 :]  # the start of a walk is not yet its gait
    mean = settled.mean(axis=0)
    components = np.linalg.svd(settled - mean, full_matrices=False)[2][:2]
    # A component's sign is arbitrary. Making its largest entry positive draws like runs alike.
    largest = np.take_along_axis(components, np.abs(components).argmax(axis=1)[:, None], axis=1)
    path = np.zeros((len(angles), 2))
    path[:, : len(components)] = (angles - mean) @ (np.sign(largest) * components).T
    return path, ("PC1", "PC2")


class Inset:
    """A square card, `side` pixels wide, that follows a gait's `path` (T, 2), with the axes' `names`."""

    def __init__(self, path: Floats, names: tuple[str, str], extent: float, side: int, point: float) -> None:
        middle = side // 2
        scale = 0.4 * side / extent
        self._point = point
        self._path = side / 2 + path * (scale, -scale)
        self._card = card = Raster((side, side))
        card.clear(EDGE)
        card.fill(rectangle(1, 1, side - 1, side - 1), WHITE)
        card.fill([rectangle(0, middle, side, middle + 1), rectangle(middle, 0, middle + 1, side)], EDGE)
        card.stroke(self._path[:: 1 + len(path) // 20_000], FAINT, point, 0.3)
        card.write(names[0], (side - 4 * point, middle - 11 * point), 16 * point, align=1)
        card.write(names[1], (middle + 4 * point, 12 * point), 16 * point)
        bar = 10.0 ** math.floor(math.log10(extent))
        left = round(7 * point)
        foot = side - left
        card.fill(rectangle(left, foot - max(1, round(2 * point)), left + round(bar * scale), foot), FAINT)
        card.write(f"{bar:g} rad", (left, foot - 12 * point), 14 * point, FAINT)
        self._blank = card.pixels.copy()

    def draw(self, first: int, last: int) -> Pixels:
        """The card with the samples from `first` to `last` picked out."""
        self._card.pixels[:] = self._blank
        self._card.stroke(self._path[first : last + 1], INK, 2.2 * self._point)
        self._card.dot(self._path[last], 5 * self._point, PAINTS["driven"])
        return self._card.pixels
