"""The capture map of a gripper."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.files.text import PathLike
from morphchain.viz.plots.style import BESIDE, COLOURS, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch

_OUTCOMES = {"missed": "#E6E6E6", "caught": COLOURS[0], "blew up": COLOURS[1]}
_COLUMNS = 3
_TICKS = 9


def _keys(blew_up: Bools) -> list[Patch]:
    from matplotlib.patches import Patch

    keys = [Patch(color=colour, label=name) for name, colour in _OUTCOMES.items()]
    return keys[: 2 + bool(blew_up.any())]


def _draw_cells(
    axes: Axes, speeds: Floats, offsets: Floats, radius: float, caught: Bools, blew_up: Bools
) -> None:
    from matplotlib.colors import ListedColormap

    colours = ListedColormap(list(_OUTCOMES.values()))
    axes.pcolormesh(np.where(blew_up, 2, caught), cmap=colours, vmin=0, vmax=2, edgecolors="white")
    for axis, values in ((axes.xaxis, 100 * offsets), (axes.yaxis, speeds)):
        shown = np.arange(0, len(values), math.ceil(len(values) / _TICKS))
        axis.set_ticks(shown + 0.5, [f"{value:g}".replace("-", "−") for value in values[shown]])
    axes.set_title(f"radius {100 * radius:g} cm: {caught.sum()} of {caught.size} caught")
    axes.set(xlabel="offset from the middle (cm)", ylabel="speed on arrival (m/s)")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def draw_capture(
    axes: Axes, speeds: Floats, offsets: Floats, radius: float, caught: Bools, blew_up: Bools
) -> None:
    """The map of one radius, with a cell for each speed and offset. Arrays are (speed, offset)."""
    _draw_cells(axes, speeds, offsets, radius, caught, blew_up)
    axes.legend(handles=_keys(blew_up), **BESIDE)


def plot_capture(
    path: PathLike, speeds: Floats, offsets: Floats, radii: Floats, caught: Bools, blew_up: Bools
) -> None:
    """A figure with the map of each radius. Arrays are (speed, offset, radius)."""
    columns = min(len(radii), _COLUMNS)
    rows = math.ceil(len(radii) / _COLUMNS)
    with figure(path, size=(0.8 + 3.3 * columns, 0.6 + 2.9 * rows)) as canvas:
        for panel, radius in enumerate(radii):
            axes = canvas.add_subplot(rows, columns, panel + 1)
            _draw_cells(axes, speeds, offsets, radius, caught[..., panel], blew_up[..., panel])
            if panel % columns:
                axes.set_ylabel("")
        canvas.legend(handles=_keys(blew_up), loc="outside lower center", ncols=3)
