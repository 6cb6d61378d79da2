"""The plot of a chain fitted to an outline."""

import numpy as np

from morphchain.files.text import PathLike
from morphchain.models.fitting import Fit
from morphchain.viz.plots.style import COLOURS, GREY, draw_chain, figure, plain


def plot_fit(fit: Fit, path: PathLike, title: str = "") -> None:
    """Save the chain over its outline, beside its angles and their bound."""
    units = np.arange(1, len(fit.angles) + 1)
    with figure(path, (10.0, 4.8)) as canvas:
        shape, angles = canvas.subplots(1, 2)
        draw_chain(shape, fit.outline, colour="#cccccc", linewidth=6, marker="", label="outline")
        size = float(np.clip(200 / len(units), 2, 7))
        pucks = np.resize(fit.positions, (len(units) + 2, 2))  # a ring comes back to its first pucks
        draw_chain(shape, pucks, markersize=size, label="chain")
        held = pucks[list(fit.inputs)]
        draw_chain(shape, held, colour=COLOURS[1], linestyle="", markersize=size + 3, label="input")
        for unit in sorted({1, *fit.inputs}):
            shape.annotate(str(unit), pucks[unit], xytext=(6, 6), textcoords="offset points")
        named = f"{plain(title, 30)}: " if title else ""
        shape.set_title(f"{named}error {fit.error:.1%} of its size, at worst {fit.worst:.1%}")

        angles.bar(
            units, np.degrees(fit.angles), color=[COLOURS[unit in fit.inputs] for unit in units.tolist()]
        )
        for side, label in ((1, "bound on free hinges"), (-1, None)):
            angles.axhline(side * np.degrees(fit.max_angle), color=GREY, linestyle=":", label=label)
        angles.locator_params(axis="x", integer=True)
        angles.set(xlabel="unit", ylabel="angle (°)", title="Angles")
        canvas.legend(loc="outside lower center", ncols=4)
