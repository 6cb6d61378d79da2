"""A canvas of matplotlib artists, which saves as true vector graphics."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from morphchain.viz.films.canvas import BASELINE, Canvas, rectangle
from morphchain.viz.films.style import Colour, Theme
from morphchain.viz.fonts import FAMILY

_POINTS_PER_INCH = 72


def _rgba(colour: Colour, opacity: float = 1.0) -> tuple[float, ...]:
    return *(part / 255 for part in colour), opacity


class Vector(Canvas):
    """The part of `figure` that is `size` large with its top left `corner` there, in the figure's pixels."""

    def __init__(self, figure: Figure, corner: tuple[int, int], size: tuple[int, int], theme: Theme) -> None:
        self.size = size
        self.theme = theme
        whole = figure.get_size_inches() * figure.dpi
        left, top = np.divide(corner, whole)
        width, height = np.divide(size, whole)
        self._axes = figure.add_axes((left, 1 - top - height, width, height), xlim=(0, size[0]))
        self._axes.set_ylim(size[1], 0)
        self._axes.set_axis_off()
        self._pixel = _POINTS_PER_INCH / figure.dpi

    def clear(self, colour: Colour) -> None:
        """Cover everything."""
        self.fill(rectangle(0, 0, *self.size), colour)

    def _fill(self, path: Path, colour: Colour, opacity: float) -> None:
        self._axes.add_artist(PathPatch(path, facecolor=_rgba(colour, opacity), linewidth=0, snap=False))

    def _stroke(self, path: Path, colour: Colour, opacity: float, width: float) -> None:
        line = PathPatch(path, fill=False, edgecolor=_rgba(colour, opacity), linewidth=width * self._pixel)
        line.set(capstyle="round", joinstyle="round", snap=False)
        self._axes.add_artist(line)

    def _letter(self, text: str, at: tuple[float, float], size: int, colour: Colour, bold: bool) -> None:
        baseline = at[1] + BASELINE * size
        label = self._axes.text(at[0], baseline, text, color=_rgba(colour), parse_math=False, clip_on=True)
        label.set(family=FAMILY, size=size * self._pixel, weight="bold" if bold else "normal", zorder=1)
