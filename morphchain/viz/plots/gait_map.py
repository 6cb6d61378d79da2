"""The gait map of a sweep: how fast the steady gaits go, and what the other runs do instead."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from morphchain.files.text import PathLike
from morphchain.viz.plots.style import BESIDE, COLOURS, DIVERGING, figure, plain
from morphchain.viz.plots.ticks import cell_axis, word

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = {
    "steady": (COLOURS[2], "o"),
    "stalled": ("#DDDDDD", "s"),
    "settling": ("#F0E442", "v"),
    "subharmonic": (COLOURS[0], "D"),
    "chaotic": (COLOURS[1], "^"),
    "blew_up": ("#000000", "X"),
    "invalid": (COLOURS[3], "P"),
}
"""Each kind of gait, with its colour and marker."""

OUTCOMES = {
    "crossed": KINDS["steady"],
    "moving": KINDS["settling"],
    "stuck": KINDS["chaotic"],
    "away": KINDS["stalled"],
    "blew_up": KINDS["blew_up"],
    "invalid": KINDS["invalid"],
}
"""Likewise for a sweep on terrain, which shows these and the progress in place of gaits and speeds."""

_SPEED = "velocity along the wall (m/s)"
_PROGRESS = "fraction of the course"
_OTHER = "#BBBBBB"
_CELLS: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}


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


def _place(axes: Axes, table: NDArray[Any], along: Sequence[MapAxis], cells: bool) -> list[NDArray[Any]]:
    places = []
    for name, column in zip("xy", along, strict=False):
        values = table[column.name]
        axes.set(**{f"{name}label": column.label})
        if cells or values.dtype.kind != "f":
            values = cell_axis(getattr(axes, f"{name}axis"), values, column.log)
        elif column.log and values.min() > 0:
            axes.set(**{f"{name}scale": "log"})
        places.append(values)
    return places


def _dots(count: int) -> dict[str, Any]:
    edge = {"edgecolors": "#555555", "linewidths": 0.4 if count < 3000 else 0}
    return {"s": float(np.clip(15_000 / count, 1, 40)), "rasterized": count > 3000, **edge}


def _on_terrain(table: NDArray[Any]) -> bool:
    return "outcome" in (table.dtype.names or ())


def _kinds(table: NDArray[Any]) -> tuple[NDArray[Any], dict[str, tuple[str, str]]]:
    """Each run's kind, and the colour and the marker of each kind."""
    return (table["outcome"], OUTCOMES) if _on_terrain(table) else (table["gait"], KINDS)


def _scatter_kinds(axes: Axes, x: NDArray[Any], y: NDArray[Any], table: NDArray[Any]) -> None:
    gaits, styles = _kinds(table)
    for kind, (colour, marker) in styles.items():
        axes.scatter(x[gaits == kind], y[gaits == kind], color=colour, marker=marker, **_dots(len(x)))


def _keys(table: NDArray[Any], cells: bool) -> list[Any]:
    from matplotlib.lines import Line2D

    gaits, styles = _kinds(table)
    style: dict[str, Any] = {"linestyle": "", "markeredgecolor": "#555555", "markeredgewidth": 0.4}
    return [
        Line2D([], [], color=colour, marker="s" if cells else marker, label=f"{label} ({count:,})", **style)
        for kind, (colour, marker) in styles.items()
        if (count := int((gaits == kind).sum())) and (label := kind.replace("_", " "))
    ]


def _others(table: NDArray[Any], along: Sequence[MapAxis]) -> str:
    """Name the settings that vary and have no axis."""
    lines = []
    for setting in along[2:]:
        levels = np.unique(table[setting.name]).tolist()
        few = ", ".join(map(word, levels[:4]))
        values = (
            few if len(levels) <= 4 else f"{len(levels):,} values, {word(levels[0])} to {word(levels[-1])}"
        )
        lines.append(f"over {setting.label}: {values}")
    return "\n".join(lines)


def _draw_line(axes: Axes, table: NDArray[Any], along: Sequence[MapAxis]) -> None:
    (x,) = _place(axes, table, along, cells=False)
    axes.axhline(0, color=_OTHER, linewidth=0.8, zorder=0)
    column, label = ("progress", _PROGRESS) if _on_terrain(table) else ("speed", _SPEED)
    _scatter_kinds(axes, x, np.nan_to_num(table[column]), table)
    axes.set_ylabel(label)


def _shading(table: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], dict[str, Any]]:
    """The metric that colours a map, the runs for which it counts, and its scale."""
    if _on_terrain(table):
        return table["progress"], np.isfinite(table["progress"]), {"cmap": "viridis", "vmin": 0, "vmax": 1}
    steady = table["gait"] == "steady"
    limit = np.abs(table["speed"][steady]).max() if steady.any() else 1.0
    return table["speed"], steady, {"cmap": DIVERGING, "vmin": -limit, "vmax": limit}


def _draw_speeds(axes: Axes, table: NDArray[Any], along: Sequence[MapAxis], cells: bool) -> None:
    x, y = _place(axes, table, along, cells)
    speed, steady, scale = _shading(table)
    order = np.flatnonzero(steady)[np.argsort(np.abs(speed[steady]))]  # the fastest is drawn last
    drawn: Any
    if cells:
        fastest = np.full((y.max() + 1, x.max() + 1), np.nan)
        fastest[y[order], x[order]] = speed[order]
        axes.set_facecolor(_OTHER)
        drawn = axes.imshow(fastest, **_CELLS, **scale)
    else:
        dots = _dots(len(x))
        specks: dict[str, Any] = dots | {"s": dots["s"] / 3, "linewidths": 0}
        axes.scatter(x[~steady], y[~steady], color=_OTHER, **specks)
        drawn = axes.scatter(x[order], y[order], c=speed[order], **dots, **scale)
    title = "Fastest steady gait" if cells and along[2:] else "Steady gaits"
    title = "How far it got" if _on_terrain(table) else f"{title} (grey: not steady)"
    axes.set_title(f"{title}\n{_others(table, along)}".strip())
    if steady.any():
        axes.figure.colorbar(drawn, ax=axes, label=_PROGRESS if _on_terrain(table) else _SPEED)


def _draw_kinds(axes: Axes, table: NDArray[Any], along: Sequence[MapAxis], cells: bool) -> None:
    from matplotlib.colors import to_rgb

    x, y = _place(axes, table, along, cells)
    gaits, styles = _kinds(table)
    if cells:
        counts = np.zeros((len(styles), y.max() + 1, x.max() + 1), int)
        for layer, kind in zip(counts, styles, strict=True):
            np.add.at(layer, (y, x), gaits == kind)
        colours = np.array([to_rgb(colour) for colour, _ in styles.values()])
        # A tie goes to the less orderly kind.
        commonest = colours[::-1][counts[::-1].argmax(axis=0)]
        commonest[~counts.any(axis=0)] = 1
        axes.imshow(commonest, **_CELLS)
    else:
        _scatter_kinds(axes, x, y, table)
    subject = "outcome" if _on_terrain(table) else "kind of gait"
    title = f"Commonest {subject}" if cells and along[2:] else subject.capitalize()
    axes.set_title(f"{title}\n{_others(table, along)}".strip())


def draw_gait_map(
    axes: Axes, table: NDArray[Any], along: Sequence[MapAxis], show: str, *, grid: bool
) -> None:
    """One panel of `plot_gait_map`: `show` is "speed" or "gait". A map along one setting shows both."""
    flat = len(along) == 1
    if flat:
        _draw_line(axes, table, along)
    elif show == "speed":
        _draw_speeds(axes, table, along, grid)
        return
    else:
        _draw_kinds(axes, table, along, grid)
    axes.legend(handles=_keys(table, grid and not flat), **BESIDE)


def plot_gait_map(table: NDArray[Any], along: Sequence[MapAxis], path: PathLike, *, grid: bool) -> None:
    """Draw the `gait` and `speed` columns of a sweep's table along the first two settings, and name the rest.

    A `grid` is drawn as cells, and a random sample as dots.
    """
    flat = len(along) == 1
    with figure(path, (7.0, 4.4) if flat else (11.0, 4.8)) as canvas:
        if flat:
            _draw_line(canvas.subplots(), table, along)
        else:
            speeds, kinds = canvas.subplots(1, 2)
            _draw_speeds(speeds, table, along, grid)
            _draw_kinds(kinds, table, along, grid)
        keys = _keys(table, grid and not flat)
        canvas.legend(handles=keys, loc="outside lower center", ncols=len(keys), columnspacing=1)
