"""Plots of a trajectory."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from morphchain.errors import InputError
from morphchain.models.part_values import FAILURE_WORDS
from morphchain.viz.plots.style import BESIDE, COLOURS, DIVERGING, GREY, axes_or_new
from morphchain.viz.speed import forwards, speeds
from morphchain.viz.takes import outages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from morphchain.engine.trajectory import Trajectory

_OF_UNITS = {"angles": "angle (rad)", "rates": "rate (rad/s)", "torques": "motor torque (N·m)"}
_MAX_LINES = len(COLOURS)
_ENERGIES = {
    "motors": ("work by the motors", COLOURS[0], "-"),
    "drive": ("work by the drive", COLOURS[2], "-"),
    "screws": ("work on held units", COLOURS[4], "-"),
    "forces": ("work by forces on pucks", COLOURS[5], "-"),
    "changes": ("put in by changes of hardware", COLOURS[6], "-"),
    "kinetic": ("kinetic", COLOURS[5], ":"),
    "elastic": ("elastic", COLOURS[3], ":"),
    "gravitational": ("gravitational", COLOURS[6], ":"),
    "damping": ("lost to damping", COLOURS[1], "--"),
    "friction": ("lost to friction", COLOURS[4], "--"),
    "impacts": ("lost in impacts", COLOURS[3], "--"),
}


def _draw_units(axes: Axes, run: Trajectory, name: str) -> None:
    """A line for each unit, or a map of unit against time if there are more than the eye can follow."""
    values = getattr(run, name)
    units = values.shape[1]
    if units <= _MAX_LINES:
        for index, colour in enumerate(COLOURS[:units]):
            axes.plot(run.time, values[:, index], color=colour, linewidth=1.2, label=f"unit {index + 1}")
        axes.set_ylabel(_OF_UNITS[name])
        axes.legend(**BESIDE)
    else:
        limit = np.abs(values).max() or 1.0
        numbers = np.arange(1, units + 1)
        cells = axes.pcolormesh(run.time, numbers, values.T, cmap=DIVERGING, vmin=-limit, vmax=limit)
        cells.set_rasterized(True)
        axes.locator_params(axis="y", integer=True)
        axes.set_ylabel("unit")
        axes.figure.colorbar(cells, ax=axes, label=_OF_UNITS[name])
    axes.set_xlabel("time (s)")


def _draw_centre(axes: Axes, run: Trajectory) -> None:
    for name, places, colour in zip("xy", run.centre.T, COLOURS, strict=False):
        axes.plot(run.time, places, color=colour, label=name)
    axes.set(xlabel="time (s)", ylabel="centre of mass (m)")
    axes.legend(**BESIDE)


def _draw_speed(axes: Axes, run: Trajectory) -> None:
    axes.plot(run.time, forwards(speeds(run)), color=COLOURS[0])
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel="time (s)", ylabel="speed over the last cycle (m/s)")


def _draw_energy(axes: Axes, run: Trajectory) -> None:
    """Work as full lines, stored energy dotted and losses dashed. Terms that stay at zero are left out."""
    energy = run.energy
    if energy is None:
        raise InputError("show: this run is from a file of version 1, with no energy budget; run it again")
    for name, values in asdict(energy).items():
        label, colour, dashes = _ENERGIES[name]
        if np.ptp(values):
            axes.plot(run.time, values - values[0], dashes, color=colour, label=label)
    axes.plot(run.time, energy.residual, color="black", linewidth=0.8, label="residual")
    axes.set(xlabel="time (s)", ylabel="energy since the start (J)")
    axes.legend(**BESIDE)


def _mark_failures(axes: Axes, run: Trajectory) -> None:
    """A line at the time of each failure, named in the legend."""
    failures = outages(run)
    for failure in failures:
        label = f"{FAILURE_WORDS[failure.kind]}, unit {failure.unit}"
        axes.axvline(failure.time, color="black", linestyle="--", linewidth=1.2, label=label)
    if failures:
        axes.legend(**BESIDE if not axes.collections else {"loc": "upper right"})


def plot_run(run: Trajectory, axes: Axes | None, show: str) -> Axes:
    """One of the quantities that `Trajectory.plot` names, against time."""
    plots = {name: partial(_draw_units, name=name) for name in _OF_UNITS}
    plots |= {"centre": partial(_draw_centre), "speed": partial(_draw_speed), "energy": partial(_draw_energy)}
    axes = axes_or_new(axes)
    plots[show](axes, run)
    _mark_failures(axes, run)
    return axes
