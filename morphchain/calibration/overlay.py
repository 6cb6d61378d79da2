"""The fitted simulation, laid over the logs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.files.text import PathLike
from morphchain.viz.plots.style import BESIDE, COLOURS, GREY, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 1500  # for a hinge in a log; more would hide the line, and swell an SVG
_PANEL = (4.6, 5.2)  # inches, for each log
_MOST_ACROSS = 3  # logs in a row of the figure


@brief("fits", "rms_residual", "released_at", "mid_swing", "tilt")
@dataclass(frozen=True, eq=False)
class LogFit:
    """The model beside one log, over the part of it that was fitted."""

    time: Floats
    """(T,), in s after the log's first row."""
    logged: Floats
    """(T, N), the log's angles in rad."""
    simulated: Floats
    """(T, N), what the encoders of the best fit read, in rad. That fit has the undetermined values too."""
    fits: bool
    """Whether the model follows this log: to twice its noise, or to 1% of its range of motion."""
    rms_residual: float
    """The RMS difference between the two, in rad."""
    released_at: float
    """The time of the release, in s after the log's first row; in mid-swing, that of the first fitted row."""
    mid_swing: bool
    """Whether the log starts in motion."""
    tilt: float
    """The table's slope, in rad."""


def draw_overlay(axes: Axes, logs: Sequence[LogFit], *, residuals: bool, legend: bool = True) -> None:
    """Draw the `logs` end to end, as dots under the simulation's lines, or else their `residuals`."""
    end = None
    for log in logs:
        time = log.time if end is None else log.time - log.time[0] + end
        if end is not None:
            axes.axvline(end, color=GREY, linewidth=0.8)
        dots = slice(None, None, math.ceil(len(time) / _MOST_DOTS))
        shown = log.logged - log.simulated if residuals else log.logged
        for hinge in range(shown.shape[1]):
            colour = COLOURS[hinge % len(COLOURS)]
            label = f"unit {hinge + 1}" if end is None else None
            if residuals:
                axes.plot(time[dots], shown[dots, hinge], color=colour, linewidth=0.6, label=label)
            else:
                axes.plot(time[dots], shown[dots, hinge], ".", color=colour, markersize=4, alpha=0.25)
                axes.plot(time, log.simulated[:, hinge], color=colour, linewidth=1, label=label)
        end = time[-1]
    axes.set(xlabel="time (s)", ylabel="log − simulation (rad)" if residuals else "angle (rad)")
    if legend and logs:
        title = None if residuals else "dots: log\nlines: simulation"
        columns = math.ceil(logs[0].logged.shape[1] / 12)
        axes.legend(title=title, title_fontsize=9, alignment="left", ncols=columns, **BESIDE)


def save_overlay(path: PathLike, logs: Sequence[LogFit]) -> None:
    """Write a figure with each log's angles above its residuals."""
    across = min(len(logs), _MOST_ACROSS)
    down = math.ceil(len(logs) / across)
    with figure(path, (2 + _PANEL[0] * across, _PANEL[1] * down)) as canvas:
        grid = canvas.add_gridspec(2 * down, across, height_ratios=[2, 1] * down)
        for at, log in enumerate(logs):
            row, column = divmod(at, across)
            above = canvas.add_subplot(grid[2 * row, column])
            below = canvas.add_subplot(grid[2 * row + 1, column], sharex=above)
            draw_overlay(above, [log], residuals=False, legend=at == across - 1)
            draw_overlay(below, [log], residuals=True, legend=False)
            name = f"Log {at + 1}: residual" if len(logs) > 1 else "Residual"
            above.set(xlabel="", title=f"{name} {log.rms_residual:.2g} rad RMS")
