"""Plots of a chain's stability. The `draw_` functions fill axes that the caller made."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import isotonic_regression

from morphchain.analysis.inspection import Inspection
from morphchain.analysis.landscape import PairClass, WorkLandscape, force_field, work_landscape
from morphchain.analysis.saturation import MAX_SEARCHED
from morphchain.common.arrays import Floats
from morphchain.files.text import PathLike
from morphchain.models.body import Body
from morphchain.models.chain import Chain, body_of
from morphchain.models.hardware import Hardware
from morphchain.viz.plots.learning import draw_matrix
from morphchain.viz.plots.style import COLOURS, GREY, draw_chain, figure
from morphchain.viz.shapes import upright

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_DISCS = 256
_MAX_SHAPES = 16
_MAX_NAMED = 12
_LINE = 0.09  # the height of a label, as a fraction of half the plot's


def draw_spectrum(axes: Axes, found: Inspection) -> None:
    """Eigenvalues and Gershgorin discs in the complex plane. A long chain shows its leftmost discs."""
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 100))
    shown = np.argsort(found.centres - found.radii)[:_MAX_DISCS]
    for centre, radius in zip(found.centres[shown], found.radii[shown], strict=True):
        rim = centre + radius * circle
        axes.fill(
            rim.real, rim.imag, facecolor=(COLOURS[0], 0.06 * (len(shown) <= 24)), edgecolor=(COLOURS[0], 0.4)
        )
    if found.eigenvalues is not None:
        axes.plot(found.eigenvalues.real, found.eigenvalues.imag, "x", color=COLOURS[1])
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="Re λ (N·m/rad)", ylabel="Im λ (N·m/rad)", title="Eigenvalues and Gershgorin discs")


def _name_pairs(axes: Axes, points: Floats, reach: Floats) -> None:
    """Name each point on a line of its own, in a column on its side of the plane, and join the two."""
    places = points / reach  # from −1 to 1
    for side in (-1, 1):
        pairs = np.flatnonzero((places[:, 0] >= 0) == (side > 0))
        pairs = pairs[np.argsort(-places[pairs, 1].round(6), kind="stable")]
        # The heights nearest to the points' own that are a line apart.
        drops = _LINE * np.arange(len(pairs))
        heights = isotonic_regression(places[pairs, 1] + drops, increasing=False).x - drops
        for pair, height in zip(pairs, heights, strict=True):
            axes.annotate(
                f"{pair + 1}-{pair + 2}",
                points[pair],
                xytext=(0.88 * side * reach[0], height * reach[1]),
                ha="left" if side > 0 else "right",
                va="center",
                fontsize=8,
                arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkB": 3},
                bbox={"color": "white", "pad": 0},
            )


def draw_pairs(axes: Axes, pairs: list[PairClass]) -> None:
    """Neighbouring pairs in the trace-determinant plane of Table S2."""
    points = np.array([(pair.trace, pair.determinant) for pair in pairs])
    width = 1.3 * max(np.abs(points[:, 0]).max(), 2 * np.sqrt(np.abs(points[:, 1]).max())) or 1.0
    trace = width * np.linspace(-1, 1, 101)
    height = width**2 / 4
    axes.plot(trace, trace**2 / 4, [0, 0], [0, height], [-width, width], [0, 0], color=GREY, linewidth=1)
    places = {"spiral source": (0.3, 0.93), "spiral sink": (0.7, 0.93), "saddle": (0.5, 0.05)}
    for name, (x, y) in (places | {"source": (0.18, 0.52), "sink": (0.83, 0.52)}).items():
        axes.text(x, y, name, transform=axes.transAxes, ha="center", color="#666666", fontsize=9)
    axes.plot(*points.T, "o")
    if len(points) <= _MAX_NAMED:
        _name_pairs(axes, points, np.array([width, height]))
    axes.set(xlim=(-width, width), ylim=(-height, height), xlabel="trace", ylabel="determinant")
    axes.set_title("Neighbouring pairs")


def draw_force_field(
    axes: Axes, chain: Chain, units: tuple[int, int] = (1, 2), hardware: Hardware | None = None
) -> None:
    """Streamlines of two units' torques, over their size as a fraction of the largest."""
    angles, field = force_field(chain, units, hardware, points=121)
    size = np.hypot(field[..., 0], field[..., 1])
    ends = (angles[0], angles[-1])
    image = axes.imshow(
        size / (size.max() or 1), origin="lower", extent=(*ends, *ends), cmap="viridis", vmin=0
    )
    axes.streamplot(angles, angles, field[..., 0], field[..., 1], color="white", linewidth=0.6, density=0.9)
    axes.set(xlim=ends, ylim=ends, xlabel=f"unit {units[0]} (rad)", ylabel=f"unit {units[1]} (rad)")
    axes.set_title("Force field" + (", other units straight" if chain.units > 2 else ""))
    axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label="torque / largest")


def draw_landscape(axes: Axes, landscape: WorkLandscape) -> None:
    """The work done on one unit against its angle, both ways."""
    axes.plot(landscape.angles, 1e3 * landscape.work[0], label="turning up")
    axes.plot(landscape.angles, 1e3 * landscape.work[1], "--", label="turning down")
    axes.legend(title=None if landscape.settled else "the others do not settle")
    axes.set(xlabel=f"unit {landscape.unit} (rad)", ylabel="work (mJ)", title="Work landscape")


def draw_shapes(axes: Axes, body: Body, shapes: Floats) -> None:
    """The first few `shapes`, (count, N), side by side."""
    shown = [upright(body, shape) / body.longest_bar for shape in shapes[:_MAX_SHAPES]]
    columns = int(np.ceil(np.sqrt(len(shown))))
    pitch = 1.25 * np.max([np.ptp(positions, axis=0) for positions in shown] + [(1, 1)], axis=0)
    for index, positions in enumerate(shown):
        centre = (positions.max(axis=0) + positions.min(axis=0)) / 2
        place = pitch * (index % columns, -(index // columns))
        size = min(6.0, 90 / (columns * len(positions)))
        draw_chain(
            axes,
            positions - centre + place,
            body.topology.bar_pucks,
            colour=COLOURS[index % len(COLOURS)],
            markersize=size,
        )
    axes.set_axis_off()
    axes.set_title(
        f"Stable shapes: {len(shapes)}" + (f", {len(shown)} shown" if len(shown) < len(shapes) else "")
    )


def plot_inspection(
    found: Inspection,
    path: PathLike,
    *,
    hardware: Hardware | None = None,
    unit: int = 1,
    pair: tuple[int, int] = (1, 2),
) -> None:
    """Save every plot that the chain's length allows: the landscape of `unit`, the force field of `pair`."""
    chain = found.chain
    count = 2 + (chain.units > 1) + bool(found.pairs) + (chain.units <= MAX_SEARCHED)
    count += found.stable_shapes is not None
    rows = 1 + (count > 3)
    with figure(path, (13.5, 4.0 * rows)) as canvas:
        panels = (canvas.add_subplot(rows, 3, place) for place in range(1, count + 1))
        draw_matrix(next(panels), chain)
        draw_spectrum(next(panels), found)
        if found.pairs:
            draw_pairs(next(panels), found.pairs)
        if chain.units > 1:
            draw_force_field(next(panels), chain, pair, hardware)
        if chain.units <= MAX_SEARCHED:
            draw_landscape(next(panels), work_landscape(chain, unit, hardware))
        if found.stable_shapes is not None:
            draw_shapes(next(panels), body_of(chain, chain.hardware(hardware)), found.stable_shapes)
