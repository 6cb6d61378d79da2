"""Plots of what a robot reached, beside what was wanted."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.viz.overlay import ShapeOverlay
from morphchain.viz.plots.style import BESIDE, COLOURS, GREY, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROOM = 1.25  # a cell of the grid is so many times the largest shape, which leaves room for a title


def _draw_overlay(axes: Axes, shape: ShapeOverlay, centre: complex) -> None:
    from matplotlib.patches import Circle

    wanted, reached = (centre + places for places in shape.aligned())
    for ends in reached[shape.bars]:
        axes.plot(ends.real, ends.imag, color=COLOURS[0], linewidth=1.5)
    for puck, (ghost, place) in enumerate(zip(wanted, reached, strict=True)):
        colour = COLOURS[1] if puck in shape.failed_pucks else COLOURS[0]
        axes.add_patch(Circle((ghost.real, ghost.imag), shape.radius, color=GREY, alpha=0.4, linewidth=0))
        axes.add_patch(
            Circle((place.real, place.imag), shape.radius, color=colour, fill=puck in shape.held_pucks)
        )
        if puck in shape.failed_pucks:
            axes.plot(place.real, place.imag, "x", color=colour, zorder=3)


def draw_overlays(axes: Axes, shapes: Mapping[str, ShapeOverlay]) -> None:
    """A grid of reached shapes, by title, over their targets in grey. Held units are filled."""
    columns = int(np.ceil(np.sqrt(len(shapes))))
    width, height = _ROOM * np.max([shape.size() for shape in shapes.values()], axis=0)
    height = max(height, width / 3)
    for index, (title, shape) in enumerate(shapes.items()):
        centre = complex(index % columns * width, -(index // columns) * height)
        _draw_overlay(axes, shape, centre)
        top = centre.imag + shape.size()[1] / 2 + shape.radius / 2
        axes.text(centre.real, top, plain(title), ha="center", va="bottom", fontsize=9)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)
    axes.set_axis_off()


def draw_by_unit(axes: Axes, pairs: Mapping[str, tuple[Floats, Floats]], label: str) -> None:
    """For each name, the wanted value of each unit as a ring, and the reached one as a dot."""
    for (name, (wanted, reached)), colour in zip(pairs.items(), cycle(COLOURS), strict=False):
        units = np.arange(1, len(reached) + 1)
        axes.plot(units, wanted, "o", color=colour, fillstyle="none", markersize=9)
        axes.plot(units, reached, ".-", color=colour, linewidth=0.8, label=plain(name))
    axes.plot([], [], "o", color=GREY, fillstyle="none", markersize=9, label="wanted")
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="unit", ylabel=label)
    axes.legend(**BESIDE)
