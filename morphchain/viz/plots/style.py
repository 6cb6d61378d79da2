"""What every plot shares: one style, users' text kept as text, and atomic saving.

with figure("mse.png", size=(6, 4)) as canvas:
    canvas.subplots().plot(epochs, errors)
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from morphchain.common.arguments import wrong_type
from morphchain.files.output import atomic_path, check_output
from morphchain.files.text import PathLike, printable
from morphchain.viz.fonts import families_for

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
"""The Okabe-Ito colours, which colour-blind readers can tell apart."""
GREY = "#999999"
DIVERGING = "RdBu_r"
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 9}
"""The options of a legend that stands to the right of its axes, where it hides nothing."""

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler('color', {list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "font.size": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 150,
    "svg.hashsalt": "morphchain",
    "text.usetex": False,
}


def plain(text: str, limit: int = 60) -> str:
    """A user's text, made safe for a title or a label: no mathtext, no control characters, not too long."""
    text = printable(text)
    text = text if len(text) <= limit else text[: limit - 1] + "…"
    # A legend drops any label that starts with an underscore.
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def choose_fonts(artist: Artist) -> None:
    """Give each text in a figure or in axes the installed fonts that its characters need."""
    from matplotlib.text import Text

    for text in artist.findobj(Text):
        if further := families_for(text.get_text())[1:]:
            text.set_fontfamily([*text.get_fontfamily(), *further])


def check_figure(path: PathLike | None) -> None:
    """Raise unless a figure can be saved at `path`. Call it before the work."""
    check_output(path, FIGURE_SUFFIXES)


@contextmanager
def figure(path: PathLike, size: tuple[float, float] = (6.4, 4.0)) -> Iterator[Figure]:
    """A styled figure, `size` inches large, that is saved to `path` if the block finishes."""
    import matplotlib
    from matplotlib.figure import Figure

    check_figure(path)
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(Path(path).suffix.lower())
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # `choose_fonts` warns, with the fix
        canvas = Figure(figsize=size, layout="constrained")
        yield canvas
        choose_fonts(canvas)
        with atomic_path(path) as scratch:
            canvas.savefig(scratch, metadata=undated)


def axes_or_new(axes: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """`axes`, or those of a new figure, `size` inches large.

    pyplot makes it, so that a notebook or `plt.show()` shows it.
    """
    import matplotlib.axes

    if isinstance(axes, matplotlib.axes.Axes):
        return axes
    if axes is not None:
        raise wrong_type("ax", axes, "matplotlib axes, or name the argument, as in show=...")
    from matplotlib import pyplot

    # A notebook's first figure turns on its display by a setting, which rc_context would undo.
    canvas = pyplot.figure(figsize=size, layout="constrained")
    with matplotlib.rc_context(_STYLE):
        return canvas.subplots()


def draw_chain(
    axes: Axes, positions: Any, bars: Any = None, *, colour: str = COLOURS[0], **style: Any
) -> None:
    """Draw puck `positions`, (pucks, 2), as dots on bare, equal axes.

    They are joined by `bars`, each a pair of pucks, or else in their order.
    """
    dots: dict[str, Any] = {"marker": "o", "markersize": min(6.0, 120 / len(positions)), "linewidth": 2}
    if bars is not None:
        # One line, broken after each bar.
        positions = np.pad(positions[bars], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        dots["solid_capstyle"] = "round"
    axes.plot(positions[:, 0], positions[:, 1], color=colour, **(dots | style))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
