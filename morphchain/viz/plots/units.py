"""A diagram of a body at rest, with the numbers of its units, pucks and bars."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.lines import Line2D

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.schema import naming, read_toml
from morphchain.files.text import PathLike
from morphchain.models.body import Body, undrawn_body
from morphchain.models.chain import body_of
from morphchain.models.hardware import Hardware
from morphchain.models.linkage import Linkage, as_linkage, linkage_topology
from morphchain.models.sources import ChainLike, as_chain, as_task, names_a_task
from morphchain.models.task import Task
from morphchain.viz.plots.style import COLOURS, axes_or_new, figure
from morphchain.viz.sectors import Sectors, directions
from morphchain.viz.shapes import shape_of

MAX_UNITS = 2000

BodyLike = Linkage | ChainLike

# In lengths of the shortest bar.
_PUCK = 0.14  # a puck's radius, which is drawn small to leave room
_ARC = 0.22  # the radius of a hinge's arc
_ARC_STEP = 0.035  # arcs that span other bars lie further out, each by this much
_LABEL = 0.4  # from a puck's centre to its units' numbers
_UNIT_TEXT = 0.19
_PART_TEXT = 0.13
_MARGIN = 0.65

_INCHES_PER_BAR = 0.9
_FIGURE_INCHES = (4.5, 24.0)  # the least width, and the longest side
_LEGEND_INCHES = 0.6
_LARGEST_TEXT = 15  # pt
_PART_COLOUR = "#666666"


def _bare_linkage(source: BodyLike) -> Any:
    """The linkage, if `source` gives no more than that: a preset, or a task that has no targets yet."""
    if isinstance(source, str | os.PathLike):
        if not os.path.isfile(source):
            return os.fspath(source) if ":" in os.fspath(source) and not Path(source).suffix else None
        source = read_toml(source) if names_a_task(source) else {}
    if isinstance(source, Mapping):
        return None if {"targets", "motion", "k_o"} & source.keys() else source.get("linkage")
    return source if isinstance(source, Linkage) else None


def _described(source: Any) -> tuple[Body, set[int]]:
    """The body that `source` describes, and the units that its task holds. Nothing is learned."""
    if (given := _bare_linkage(source)) is not None:
        with naming("linkage"):
            linkage = as_linkage(given)
        assert linkage is not None
        return undrawn_body(linkage_topology(linkage), Hardware()), set()
    task: Task | None
    is_path = isinstance(source, str | os.PathLike)
    is_keys = isinstance(source, Mapping) and "k_o" not in source
    if isinstance(source, Task) or is_keys or (is_path and names_a_task(source)):
        task = as_task(source)
        body = undrawn_body(task.topology, task.hardware)
    else:
        chain = as_chain(source, "body")
        task, body = chain.task, body_of(chain)
    return body, {unit for target in (task.targets if task else ()) for unit in target.inputs}


def _at_rest(body: Body) -> Floats:
    """The pucks' centres, in lengths of the shortest bar."""
    if (units := body.topology.units) > MAX_UNITS:
        raise InputError(f"cannot number {units:,} units in one picture; the limit is {MAX_UNITS:,}")
    return shape_of(body, np.zeros(units)) / body.lengths.min()


def _figure_size(positions: Floats) -> tuple[float, float]:
    sides = _INCHES_PER_BAR * (np.ptp(positions, axis=0) + 2 * _MARGIN)
    width, height = sides * np.clip(1, _FIGURE_INCHES[0] / sides.max(), _FIGURE_INCHES[1] / sides.max())
    return max(width, _FIGURE_INCHES[0]), height + _LEGEND_INCHES


def _arcs(positions: Floats, sectors: Sectors) -> Floats:
    """For each hinge, the arc (N, points, 2) between its two bars that passes through its sector."""
    behind, centre, ahead = (positions @ (1, 1j))[sectors.hinges.T]
    start, width = sectors.spans(positions)
    middle = start + width / 2
    turns = np.sort((np.angle([behind - centre, ahead - centre]) - middle) % math.tau, axis=0)
    first, last = middle + turns[1] - math.tau, middle + turns[0]
    wide = np.flatnonzero(last - first > width + 1e-6)
    radii = np.full(len(middle), _ARC)
    for index in wide:
        radii[index] += _ARC_STEP * (1 + (sectors.pucks[wide[wide < index]] == sectors.pucks[index]).sum())
    clear = np.minimum(0.2, (last - first) / 4)  # of the bars, so that two arcs do not join into one
    headings = np.linspace(first + clear, last - clear, 24, axis=-1)
    return positions[sectors.pucks, None] + radii[:, None, None] * directions(headings)


def _draw(axes: Axes, body: Body, inputs: set[int]) -> None:
    positions = _at_rest(body)
    low, high = positions.min(axis=0) - _MARGIN, positions.max(axis=0) + _MARGIN
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    room = np.multiply(axes.get_position(original=True).size, axes.figure.bbox.size) * 72 / axes.figure.dpi
    length = min((room / (high - low)).min(), _LARGEST_TEXT / _UNIT_TEXT)  # of the shortest bar, in pt

    def write(texts: Any, places: Floats, size: float, colours: Any, **style: Any) -> None:
        for text, (x, y), colour in zip(texts, places.tolist(), colours, strict=False):
            label = axes.text(
                x, y, str(text), size=size * length, color=colour, ha="center", va="center_baseline", **style
            )
            label.set_in_layout(False)

    bars = positions[body.topology.bar_pucks]
    axes.add_collection(LineCollection(list(bars), colors="#bbbbbb", linewidths=0.035 * length, zorder=1))
    discs: dict[str, Any] = {
        "units": "xy",
        "offsets": positions,
        "offset_transform": axes.transData,
        "zorder": 2,
    }
    axes.add_collection(EllipseCollection(2 * _PUCK, 2 * _PUCK, 0, color="#e4e4e4", **discs))
    write(range(len(positions)), positions, _PART_TEXT, [_PART_COLOUR] * len(positions))
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.01 * length}
    write(
        range(len(bars)), bars.mean(axis=1), _PART_TEXT, [_PART_COLOUR] * len(bars), style="italic", bbox=box
    )

    sectors = Sectors(body)
    units = range(1, len(sectors.pucks) + 1)
    colours = [COLOURS[unit in inputs] for unit in units]
    axes.add_collection(
        LineCollection(list(_arcs(positions, sectors)), colors=colours, linewidths=0.025 * length)
    )
    write(
        units,
        positions[sectors.pucks] + _LABEL * sectors.bisectors(positions),
        _UNIT_TEXT,
        colours,
        weight="bold",
    )

    keys = {"unit, from 1": Line2D([], [], color=COLOURS[0])}
    if inputs:
        keys["input"] = Line2D([], [], color=COLOURS[1])
    keys["puck, from 0"] = Line2D([], [], color="#e4e4e4", marker="o", markersize=10, linestyle="")
    keys["bar, from 0"] = Line2D([], [], color="#bbbbbb", linewidth=2.5)
    below: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "ncols": 4,
        "frameon": False,
        "fontsize": 9,
    }
    axes.legend(keys.values(), keys, handlelength=1.2, columnspacing=1.2, **below)


@checked
def plot_units(body: BodyLike, ax: Axes | None = None) -> Axes:
    """Draw a body at rest, and number its units, pucks and bars. Nothing is learned.

    An arc joins the two bars of each unit's hinge. The units that a task holds as inputs are orange.

    Args:
        body: A task or a chain in any form, a `Linkage`, or a preset such as "honeycomb:2x3". The task of a
            linkage may still lack its targets. It has at most 2,000 units.
        ax: The matplotlib axes to draw on; by default those of a new figure, which is sized to suit.

    Returns:
        The axes.
    """
    compiled, inputs = _described(body)
    axes = axes_or_new(ax, _figure_size(_at_rest(compiled)))
    _draw(axes, compiled, inputs)
    return axes


def save_units(source: BodyLike, path: PathLike) -> Body:
    """Save the picture of `plot_units`, and return the body."""
    body, inputs = _described(source)
    with figure(path, _figure_size(_at_rest(body))) as canvas:
        _draw(canvas.subplots(), body, inputs)
    return body
