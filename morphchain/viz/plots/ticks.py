"""Ticks for an axis of cells, with a cell for each value of a setting."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morphchain.viz.plots.style import plain

_TICKS = 8


def _round_ticks(levels: NDArray[Any], log: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """Round values within evenly spaced `levels`, and their places among the cells. Uneven ones have none."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    stretch: Any = np.log if log else np.asarray
    gaps = np.diff(stretch(levels))
    if not len(gaps) or np.ptp(gaps) > 0.01 * gaps[0]:
        return np.zeros(0), np.zeros(0)
    locator: Any = MaxNLocator(_TICKS - 1, steps=[1, 2, 5, 10])
    if log and levels[-1] >= 10 * levels[0]:
        locator = LogLocator(subs=(1, 2, 5) if levels[-1] < 300 * levels[0] else (1,), numticks=_TICKS)
    values = locator.tick_values(levels[0], levels[-1])
    values = values[values > 0] if log else values
    places = (stretch(values) - stretch(levels[0])) / gaps.mean()
    inside = (places > -1e-3) & (places < len(gaps) + 1e-3)
    return values[inside], places[inside]


def word(value: object) -> str:
    """A setting's value, as a label."""
    return f"{value:.4g}".replace("-", "−") if isinstance(value, float) else plain(str(value))


def cell_axis(axis: Any, values: NDArray[Any], log: bool) -> NDArray[Any]:
    """Give each distinct value a place of its own along a matplotlib axis, and return those places."""
    levels, places = np.unique(values, return_inverse=True)
    ticks = np.arange(0, len(levels), math.ceil(len(levels) / _TICKS))
    named = levels[ticks]
    if levels.dtype.kind == "f":
        are_round = all(math.isclose(level, float(f"{level:.2g}")) for level in levels)
        round_values, round_places = _round_ticks(levels, log and levels[0] > 0)
        if len(round_values) > 1 and not (are_round and len(levels) <= _TICKS):
            named = round_values
            ticks = round_places
    axis.set_ticks(ticks, map(word, named.tolist()))
    return places
