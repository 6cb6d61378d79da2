"""Plots of a walk."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.models.part_values import FAILURE_WORDS
from morphchain.models.terrain import Terrain
from morphchain.viz.plots.style import BESIDE, COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from morphchain.engine.trajectory import Trajectory


def _mark_failures(axes: Axes, run: Trajectory) -> None:
    for failure in run.scene.body.failures:
        label = f"unit {failure.unit}: {FAILURE_WORDS[failure.kind]}"
        axes.axvline(failure.time, color=COLOURS[1], linestyle="--", linewidth=1, label=label)


def draw_travel(axes: Axes, run: Trajectory, measured: float | None) -> None:
    """The centre of mass along the wall, against time. The last `measured` seconds are shaded."""
    axes.plot(run.time, run.centre[:, 0] - run.centre[0, 0], color=COLOURS[0], label="centre of mass")
    if measured:
        axes.axvspan(run.time[-1] - measured, run.time[-1], color=GREY, alpha=0.15, lw=0, label="measured")
    _mark_failures(axes, run)
    axes.set(xlabel="time (s)", ylabel="travel along the wall (m)")
    axes.legend(**BESIDE)


def draw_trial_speeds(axes: Axes, run: Trajectory, trials: Mapping[str, Floats], healthy: float) -> None:
    """The speeds that a robot measured as it repaired its gait, by set of gains, and the `healthy` one."""
    axes.axhline(healthy, color=GREY, linestyle=":", label="healthy")
    colours = cycle(COLOURS[2:])  # the second marks failures
    for gains in np.unique(trials["gains"]):
        speeds, starts, ends = (trials[name][trials["gains"] == gains] for name in ("speed", "start", "end"))
        colour, label = (next(colours), f"new gains {gains}") if gains else (COLOURS[0], "old gains")
        axes.hlines(speeds, starts, ends, color=colour, linewidth=3, label=label)
    _mark_failures(axes, run)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set(xlabel="time (s)", ylabel="velocity along the wall (m/s)", xlim=(0, run.time[-1]))
    axes.legend(**BESIDE)


def draw_path(axes: Axes, run: Trajectory) -> None:
    """The table from above: the ground, the path of the centre of mass, and the pucks at the end."""
    from matplotlib.patches import Circle

    radius = run.scene.body.radius
    low = run.positions.min(axis=(0, 1)) - 3 * radius
    high = run.positions.max(axis=(0, 1)) + 3 * radius
    terrain = run.scene.terrain or Terrain()
    wall = terrain.line() if terrain.profile else np.array([[low[0], 0], [high[0], 0]])
    axes.plot(*wall.T, color=GREY, label="wall")
    for x, y, size in terrain.posts:
        axes.add_patch(Circle((x, y), size, color=GREY))
    for ends in run.positions[-1][run.scene.body.topology.bar_pucks]:
        axes.plot(*ends.T, color=COLOURS[0], alpha=0.4, linewidth=1)
    for x, y in run.positions[-1]:
        axes.add_patch(Circle((x, y), radius, color=COLOURS[0], alpha=0.4, lw=0))
    axes.plot(*run.centre.T, color=COLOURS[0], label="centre of mass")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.legend(**BESIDE)
