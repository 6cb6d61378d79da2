"""Plots of trials on random robots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.viz.plots.style import BESIDE, COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_trials(axes: Axes, x: Floats, y: Floats, passed: Bools) -> None:
    """A dot for each robot that passed, and a cross for each failure. One with no `y` is on the top edge."""
    measured = np.isfinite(y)
    for chosen, label, marker, colour in ((passed, "passed", "o", 0), (~passed, "failed", "x", 1)):
        if (shown := chosen & measured).any():
            axes.plot(x[shown], y[shown], marker, color=COLOURS[colour], markersize=5, label=label)
    if not measured.all():
        edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        top = np.ones((~measured).sum())
        axes.plot(x[~measured], top, "^", color=COLOURS[1], label="failed, with no value", **edge)
    axes.set_title(f"{passed.sum()} of {len(passed)} robots passed")
    axes.legend(**BESIDE)


def draw_influence(axes: Axes, influence: Mapping[str, float], measure: str) -> None:
    """A bar for each parameter's rank correlation with a `measure`, with the first at the top."""
    axes.barh(list(influence), list(influence.values()), color=COLOURS[0])
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.invert_yaxis()
    axes.set(xlim=(-1, 1), xlabel=f"rank correlation with {measure}")


def draw_survival(axes: Axes, kinds: Sequence[str], passed: Bools) -> None:
    """A mark for each kind of failure and each unit. `passed` is (kinds, units)."""
    for chosen, label, marker, colour in ((passed, "survived", "o", 0), (~passed, "not survived", "x", 1)):
        rows, columns = np.nonzero(chosen)
        axes.plot(columns + 1, rows, marker, color=COLOURS[colour], label=label)
    axes.set_yticks(range(len(kinds)), kinds)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="unit that fails", ylim=(len(kinds) - 0.5, -0.5))
    axes.set_title(f"{passed.sum()} of {passed.size} single failures are survived")
    axes.legend(**BESIDE)
