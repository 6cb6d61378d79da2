"""Plots of a run of learning. The `draw_` functions fill axes that the caller made."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from morphchain.analysis.equilibrium import equilibrium
from morphchain.errors import InputError, SimulationError
from morphchain.files.text import PathLike
from morphchain.models.chain import REACH, STIFFNESSES, Chain, body_of
from morphchain.viz.plots.motion import draw_modes, draw_wave
from morphchain.viz.plots.style import (
    BESIDE,
    COLOURS,
    DIVERGING,
    GREY,
    axes_or_new,
    draw_chain,
    figure,
    plain,
)
from morphchain.viz.shapes import completed, upright

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_SQUARE = 64
_MAX_SHAPES = 4
_MAX_DRAWN = 256


def draw_errors(axes: Axes, chain: Chain) -> None:
    """The MSE against the epoch, with the task's tolerance."""
    if chain.history and chain.history.mse:
        marker = "o" if len(chain.history.mse) < 30 else ""
        axes.semilogy(chain.history.epochs, np.maximum(chain.history.mse, 1e-34), marker=marker, markersize=3)
    if chain.task and chain.task.learning.tolerance:
        axes.axhline(chain.task.learning.tolerance, color=GREY, linestyle=":", label="tolerance")
        axes.legend()
    axes.locator_params(axis="x", integer=True)
    measure = "holding torque², relative" if chain.task and chain.task.motion else "MSE (rad²)"
    axes.set(xlabel="epoch", ylabel=measure, title="Error")


def draw_matrix(axes: Axes, chain: Chain, *, limit: float | None = None) -> None:
    """K in colour, from −`limit` to `limit`. A long chain or ring shows its five bands instead."""
    units = chain.units
    is_square = units <= _MAX_SQUARE or not chain.topology.is_serial
    if is_square:
        values = chain.matrix()
        columns = (0.5, units + 0.5)
        label = "unit j"
    else:
        values = chain.gains()
        columns = (-REACH - 0.5, REACH + 0.5)
        label = "j − i"
        values[:, REACH] += chain.k_e
    limit = limit or float(np.abs(values).max()) or 1.0
    image = axes.imshow(
        values,
        cmap=DIVERGING,
        vmin=-limit,
        vmax=limit,
        extent=(*columns, units + 0.5, 0.5),
        aspect="equal" if is_square else "auto",
        interpolation="nearest",
    )
    axes.locator_params(integer=True)
    axes.spines[:].set_visible(True)
    axes.set(xlabel=label, ylabel="unit i", title="Stiffness matrix K")
    axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label="N·m/rad")


def draw_target(axes: Axes, chain: Chain, number: int) -> None:
    """The free state of the task's target `number` (from 0), over the shape that was asked for."""
    assert chain.task is not None
    target = chain.task.targets[number]
    axes.set_title(plain(chain.task.target_names()[number], 30))
    try:
        angles = equilibrium(chain, target.inputs)
    except SimulationError:
        axes.set_axis_off()
        return
    body = body_of(chain)
    bars = body.topology.bar_pucks
    reached = upright(body, angles)
    wanted = upright(body, completed(body, target.inputs | target.outputs, angles))
    held = reached[body.topology.hinge_pucks[np.array(list(target.inputs), int) - 1]]
    draw_chain(axes, wanted, bars, colour="#cccccc", linewidth=8, marker="", label="target")
    draw_chain(axes, reached, bars, label="linear model")
    draw_chain(axes, held, colour=COLOURS[1], linestyle="", label="input")


def _draw_stiffnesses(axes: Axes, chain: Chain) -> None:
    """Each list of stiffnesses that is not all zero. A coupling stands half way between its two units."""
    for (name, distance), colour in zip(STIFFNESSES.items(), COLOURS, strict=False):
        values = getattr(chain, name)
        if values.any() or name == "k_o":
            places = np.arange(len(values)) + 1 + distance / 2
            line: dict[str, Any] = {"marker": "o" if len(values) < 60 else "", "linestyle": "-"}
            if distance and not chain.topology.is_serial:  # whose couplings are in no order along the units
                pairs = chain.topology.pairs[distance - 1]
                places = (pairs.first + pairs.second) / 2 + 1
                line = {"marker": ".", "linestyle": ""}
            axes.plot(places, values, color=colour, label=name, **line)
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="unit", ylabel="stiffness (N·m/rad)")
    axes.legend(**BESIDE)


def plot_chain(chain: Chain, axes: Axes | None, show: str) -> Axes:
    """One of the views that `Chain.plot` names."""
    plots: dict[str, Callable[[Axes, Chain], None]]
    plots = {"matrix": draw_matrix, "stiffnesses": _draw_stiffnesses, "error": draw_errors}
    if show == "error" and not chain.history:
        raise InputError("show: this chain has no history of learning, so no error; choose 'matrix'")
    axes = axes_or_new(axes)
    plots[show](axes, chain)
    return axes


def plot_learning(chain: Chain, path: PathLike) -> None:
    """Save the error curve, the stiffness matrix and the first few targets' shapes, or the motions."""
    shapes = min(len(chain.task.targets), _MAX_SHAPES) if chain.task and chain.units <= _MAX_DRAWN else 0
    motions = chain.task.motions if chain.task else ()
    count = 2 if shapes or motions else 1
    with figure(path, (9.0, 6.4 if count == 2 else 3.8)) as canvas:
        rows = canvas.subfigures(count, 1, squeeze=False, height_ratios=[3, 2][:count])
        errors, matrix = rows[0, 0].subplots(1, 2)
        draw_errors(errors, chain)
        draw_matrix(matrix, chain)
        if motions:
            *waves, modes = rows[1, 0].subplots(1, len(motions) + 1)
            for axes, motion in zip(waves, motions, strict=True):
                draw_wave(axes, chain, motion)
            draw_modes(modes, chain, motions)
        if shapes:
            panels = rows[1, 0].subplots(1, shapes, squeeze=False)[0]
            for number, axes in enumerate(panels):
                draw_target(axes, chain, number)
            rows[1, 0].legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
