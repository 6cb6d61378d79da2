"""The gait map of a sweep: how fast the steady gaits go, and what the other runs do instead."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from morphchain.files.text import PathLike
from morphchain.viz.plots.style import COLOURS, DIVERGING, figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = {
    "steady": (COLOURS[2], "o"),
    "stalled": ("#D9E8F2", "s"),
    "settling": (COLOURS[5], "v"),
    "subharmonic": (COLOURS[0], "D"),
    "chaotic": (COLOURS[4], "^"),
    "blew_up": ("#000000", "X"),
    "invalid": (COLOURS[3], "P"),
}
"""Each kind of gait, with its colour and marker."""

_SPEED = "velocity along the wall (m/s)"
_OTHER = "#BBBBBB"
_TICKS = 8


@dataclass(frozen=True)
class MapAxis:
    """A column of the table to lay along an axis."""

    name: str
    unit: str = ""
    log: bool = False

    @property
    def label(self) -> str:
        """The axis's title."""
        return plain(self.name + (f" ({self.unit})" if self.unit else ""))


def _levels(axis: Any, values: NDArray[Any]) -> NDArray[Any]:
    """Give each distinct value a place of its own along a matplotlib axis, and return those places."""
    levels, places = np.unique(values, return_inverse=True)
    ticks = np.arange(0, len(levels), -(-len(levels) // _TICKS))
    labels = [f"{level:.3g}" if isinstance(level, float) else str(level) for level in levels[ticks].tolist()]
    axis.set_ticks(ticks, map(plain, labels))
    return places


def _place(axes: Axes, table: NDArray[Any], along: Sequence[MapAxis], cells: bool) -> list[NDArray[Any]]:
    places = []
    for name, column in zip("xy", along, strict=False):
        values = table[column.name]
        axes.set(**{f"{name}label": column.label})
        if cells or values.dtype.kind != "f":
            values = _levels(getattr(axes, f"{name}axis"), values)
        elif column.log and values.min() > 0:
            axes.set(**{f"{name}scale": "log"})
        places.append(values)
    return places


def _dots(count: int) -> dict[str, Any]:
    edge = {"edgecolors": "#555555", "linewidths": 0.4 if count < 3000 else 0}
    return {"s": float(np.clip(15_000 / count, 1, 40)), "rasterized": count > 3000, **edge}


def _scatter_kinds(axes: Axes, x: NDArray[Any], y: NDArray[Any], gaits: NDArray[Any]) -> None:
    for kind, (colour, marker) in KINDS.items():
        axes.scatter(x[gaits == kind], y[gaits == kind], color=colour, marker=marker, **_dots(len(x)))


def _legend(canvas: Figure, gaits: NDArray[Any], cells: bool) -> None:
    from matplotlib.lines import Line2D

    style: dict[str, Any] = {"linestyle": "", "markeredgecolor": "#555555", "markeredgewidth": 0.4}
    handles = [
        Line2D([], [], color=colour, marker="s" if cells else marker, label=f"{label} ({count:,})", **style)
        for kind, (colour, marker) in KINDS.items()
        if (count := int((gaits == kind).sum())) and (label := kind.replace("_", " "))
    ]
    canvas.legend(handles=handles, loc="outside lower center", ncols=len(handles), columnspacing=1)


def _line_map(axes: Axes, table: NDArray[Any], along: Sequence[MapAxis]) -> None:
    (x,) = _place(axes, table, along, cells=False)
    axes.axhline(0, color=_OTHER, linewidth=0.8, zorder=0)
    _scatter_kinds(axes, x, np.nan_to_num(table["speed"]), table["gait"])
    axes.set_ylabel(_SPEED)


def _plane_map(canvas: Figure, table: NDArray[Any], along: Sequence[MapAxis], cells: bool) -> None:
    from matplotlib.colors import to_rgb

    speeds, kinds = canvas.subplots(1, 2)
    x, y = _place(speeds, table, along, cells)
    _place(kinds, table, along, cells)
    steady, speed = table["gait"] == "steady", table["speed"]
    limit = np.abs(speed[steady]).max() if steady.any() else 1.0
    scale: dict[str, Any] = {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}
    order = np.flatnonzero(steady)[np.argsort(np.abs(speed[steady]))]
    shared = False
    drawn: Any
    if cells:
        shape = (y.max() + 1, x.max() + 1)
        shared = len(table) > np.prod(shape)
        fastest, counts = np.full(shape, np.nan), np.zeros((len(KINDS), *shape), int)
        fastest[y[order], x[order]] = speed[order]
        for layer, kind in zip(counts, KINDS, strict=True):
            np.add.at(layer, (y, x), table["gait"] == kind)
        colours = np.array([to_rgb(colour) for colour, _ in KINDS.values()])
        # A tie goes to the less orderly kind.
        commonest = colours[::-1][counts[::-1].argmax(axis=0)]
        image: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
        speeds.set_facecolor(_OTHER)
        drawn = speeds.imshow(fastest, **image, **scale)
        kinds.imshow(commonest, **image)
    else:
        dots = _dots(len(x))
        speeds.scatter(x[~steady], y[~steady], color=_OTHER, **(dots | {"s": dots["s"] / 3, "linewidths": 0}))
        drawn = speeds.scatter(x[order], y[order], c=speed[order], **dots, **scale)
        _scatter_kinds(kinds, x, y, table["gait"])
    speeds.set_title(f"{'Fastest steady gait in each cell' if shared else 'Steady gaits'} (grey: not steady)")
    kinds.set_title("Commonest kind of gait" if shared else "Kind of gait")
    if steady.any():
        canvas.colorbar(drawn, ax=speeds, label=_SPEED)


def plot_gait_map(table: NDArray[Any], along: Sequence[MapAxis], path: PathLike, *, grid: bool) -> None:
    """Draw the `gait` and `speed` columns of a sweep's table along one or two others.

    A `grid` is drawn as cells, and a random sample as dots.
    """
    flat = len(along) == 1
    with figure(path, (7.0, 4.4) if flat else (11.0, 4.8)) as canvas:
        if flat:
            _line_map(canvas.subplots(), table, along)
        else:
            _plane_map(canvas, table, along, grid)
        _legend(canvas, table["gait"], grid and not flat)
