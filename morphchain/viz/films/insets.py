"""The cards beside a walking robot: its gait in a plane of shapes, or its speed against time."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.trajectory import Trajectory
from morphchain.models.shape_plane import shape_plane
from morphchain.viz.films.canvas import rectangle
from morphchain.viz.films.marks import draw_failure
from morphchain.viz.films.raster import Pixels, Raster
from morphchain.viz.films.scenery import multiples, spacings
from morphchain.viz.films.style import FAILED, PAINTS, TRAIL, Theme
from morphchain.viz.speed import SpeedUnit
from morphchain.viz.takes import outages

_PAPER_UNITS = 5
_ROUND = (1, 2, 5, 10)
_MOST_CHAPTERS = 8  # more lines between chapters would hide the curve


class Inset(Protocol):
    """A card that changes as a run goes on."""

    def draw(self, first: int, last: int) -> Pixels:
        """The card at the sample `last`. The samples from `first` on are the recent ones."""


def blank_card(size: tuple[int, int], theme: Theme) -> Raster:
    """An empty card with a thin frame."""
    card = Raster(size, theme)
    card.clear(theme.edge)
    card.fill(rectangle(1, 1, size[0] - 1, size[1] - 1), theme.page)
    return card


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


class GaitInset:
    """A square card, `side` pixels wide, that follows a gait's `path` (T, 2), with the axes' `names`."""

    def __init__(
        self, path: Floats, names: tuple[str, str], extent: float, side: int, point: float, theme: Theme
    ) -> None:
        middle = side // 2
        scale = 0.4 * side / extent
        self._point = point
        self._path = side / 2 + path * (scale, -scale)
        self._card = card = blank_card((side, side), theme)
        axes = [rectangle(0, middle, side, middle + 1), rectangle(middle, 0, middle + 1, side)]
        card.fill(axes, theme.edge)
        card.stroke(self._path[:: 1 + len(path) // 20_000], theme.faint, point, 0.3)
        card.write(names[0], (side - 4 * point, middle - 11 * point), 16 * point, align=1)
        card.write(names[1], (middle + 4 * point, 12 * point), 16 * point)
        bar = 10.0 ** math.floor(math.log10(extent))
        left = round(7 * point)
        foot = side - left
        card.fill(
            rectangle(left, foot - max(1, round(2 * point)), left + round(bar * scale), foot), theme.faint
        )
        card.write(f"{bar:g} rad", (left, foot - 12 * point), 14 * point, theme.faint)
        self._blank = card.pixels.copy()

    def draw(self, first: int, last: int) -> Pixels:
        """The card with the samples from `first` to `last` picked out."""
        self._card.pixels[:] = self._blank
        self._card.stroke(self._path[first : last + 1], self._card.theme.ink, 2.2 * self._point)
        self._card.dot(self._path[last], 5 * self._point, PAINTS["driven"])
        return self._card.pixels


def speed_range(curves: Sequence[Floats]) -> tuple[float, float]:
    """The ends of an axis that holds 0 and all the `curves`, in m/s."""
    low = min(0.0, *(float(curve.min()) for curve in curves))
    high = max(1e-4, *(float(curve.max()) for curve in curves))
    return 1.1 * low, high + 0.15 * (high - low)


class SpeedInset:
    """A card of `size` pixels, on which the `speeds` of `run` are plotted as they become known.

    Its axes span the times `during`, in s, and the speeds `between`, in m/s.
    """

    def __init__(
        self,
        run: Trajectory,
        speeds: Floats,
        during: tuple[float, float],
        between: tuple[float, float],
        unit: SpeedUnit,
        size: tuple[int, int],
        point: float,
        theme: Theme,
    ) -> None:
        self._point = point
        self._time = run.time
        self._card = card = blank_card(size, theme)
        self._across = during, (48 * point, size[0] - 24 * point)
        self._down = between, (size[1] - 32 * point, 42 * point)
        self._first = min(int(np.searchsorted(run.time, during[0])), len(run.time) - 1)
        self._curve = np.column_stack([np.interp(run.time, *self._across), np.interp(speeds, *self._down)])
        self._failures = [failure for failure in outages(run) if failure.time > during[0]]
        card.write(f"speed ({unit.name})", (10 * point, 19 * point), 19 * point, room=size[0] - 20 * point)
        self._draw_axes(unit)
        starts = [chapter.start for chapter in run.chapters if during[0] < chapter.start < during[1]]
        for start in starts if len(starts) <= _MOST_CHAPTERS else ():
            card.fill(self._upright(start), theme.edge)
        self._blank = card.pixels.copy()

    def _upright(self, time: float, width: int = 1) -> Floats:
        """The outline of a line across the plot at a `time`."""
        x = round(np.interp(time, *self._across))
        foot, top = self._down[1]
        return rectangle(x, round(top), x + width, round(foot))

    def _draw_axes(self, unit: SpeedUnit) -> None:
        card = self._card
        point = self._point
        (start, end), (left, right) = self._across
        (low, high), (foot, top) = self._down
        step = spacings((high - low) * 34 * point / (foot - top), _ROUND)[0]
        for speed in multiples(step, low, high).tolist():
            y = round(np.interp(speed, *self._down))
            card.fill(
                rectangle(round(left), y, round(right), y + 1), card.theme.edge if speed else card.theme.faint
            )
            label = f"{speed * unit.factor:zg}".replace("-", "−")
            card.write(label, (left - 7 * point, y), 17 * point, card.theme.faint, align=1)
        step = spacings((end - start) * 62 * point / (right - left), _ROUND)[0]
        for time in multiples(step, start, end).tolist():
            at = float(np.interp(time, *self._across)), foot + 17 * point
            card.write(f"{time:g} s", at, 17 * point, card.theme.faint, align=0.5)

    def draw(self, first: int, last: int) -> Pixels:
        """The card with the curve and the failures up to the sample `last`."""
        card = self._card
        point = self._point
        card.pixels[:] = self._blank
        for failure in self._failures:
            if failure.time <= self._time[last]:
                line = self._upright(failure.time, max(1, round(1.5 * point)))
                card.fill(line, FAILED)
                draw_failure(card, failure.kind, line[:2].mean(axis=0), 9 * point)
        stride = 1 + (len(self._curve) - self._first) // (4 * card.size[0])
        card.stroke(
            np.vstack([self._curve[self._first : last : stride], self._curve[last]]), TRAIL, 3 * point
        )
        card.dot(self._curve[last], 5.5 * point, TRAIL)
        return card.pixels
