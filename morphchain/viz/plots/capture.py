"""The capture map of a gripper."""

import math

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.files.text import PathLike
from morphchain.viz.plots.style import COLOURS, figure

_OUTCOMES = {"missed": "#E6E6E6", "caught": COLOURS[0], "blew up": COLOURS[1]}
_COLUMNS = 3
_TICKS = 9


def plot_capture(
    path: PathLike, speeds: Floats, offsets: Floats, radii: Floats, caught: Bools, blew_up: Bools
) -> None:
    """A panel for each radius, with a cell for each speed and offset. Arrays are (speed, offset, radius)."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    columns = min(len(radii), _COLUMNS)
    rows = math.ceil(len(radii) / _COLUMNS)
    colours = ListedColormap(list(_OUTCOMES.values()))
    outcomes = np.where(blew_up, 2, caught)
    with figure(path, size=(0.8 + 3.3 * columns, 0.6 + 2.9 * rows)) as canvas:
        for panel, radius in enumerate(radii):
            axes = canvas.add_subplot(rows, columns, panel + 1)
            axes.pcolormesh(outcomes[..., panel], cmap=colours, vmin=0, vmax=2, edgecolors="white")
            for axis, values in ((axes.xaxis, 100 * offsets), (axes.yaxis, speeds)):
                shown = np.arange(0, len(values), math.ceil(len(values) / _TICKS))
                axis.set_ticks(shown + 0.5, [f"{value:g}".replace("-", "−") for value in values[shown]])
            cells = caught[..., panel]
            axes.set_title(f"radius {100 * radius:g} cm: {cells.sum()} of {cells.size} caught")
            axes.set_xlabel("offset from the middle (cm)")
            axes.set_ylabel("" if panel % columns else "speed on arrival (m/s)")
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0)
        keys = [Patch(color=colour, label=name) for name, colour in _OUTCOMES.items()]
        canvas.legend(handles=keys[: 2 + bool(blew_up.any())], loc="outside lower center", ncols=3)
