"""The line that an SVG file draws."""

import warnings
from typing import NamedTuple

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import import_extra
from morphchain.files.schema import OptionStyle, as_flag, naming
from morphchain.files.svg.parts import choose_part
from morphchain.files.text import PathLike, printable, read_text

_LISTED = 6
_CSS_PIXEL = 0.0254 / 96  # m


class SvgLine(NamedTuple):
    """A line's `points` (M, 2) in CSS pixels, with y up. `pixel` is in m, if the drawing states its size."""

    points: Floats
    pixel: float | None


def read_svg(path: PathLike, part: int | None = None, option: OptionStyle = as_flag) -> SvgLine:
    """Read a line as a browser paints it, and warn of whatever would look different there.

    Args:
        path: The drawing.
        part: Which of its separate lines to follow, from 1. It is needed if there are several.
        option: How messages spell the options that the user can give.
    """
    for module in ("svgelements", "tinycss2", "cssselect2"):
        import_extra(module, "svg")
    from morphchain.files.svg.painting import SvgDrawing

    text = read_text(path, legacy=True)
    notes: list[str] = []
    try:
        with naming(path), np.errstate(all="ignore"):
            drawing = SvgDrawing(text, notes)
            points = choose_part(drawing.lines(), part, notes, option)
    finally:
        # The notes may explain a refusal too.
        distinct = list(dict.fromkeys(notes))
        if len(distinct) > _LISTED:
            distinct[_LISTED:] = [f"and {len(distinct) - _LISTED} more warnings"]
        for note in distinct:
            warnings.warn(f"{path}: {printable(note)}", stacklevel=3)
    upright = points * [1, -1]  # SVG's y points down the page
    return SvgLine(upright, _CSS_PIXEL if drawing.has_physical_size else None)
