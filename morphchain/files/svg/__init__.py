"""The line that an SVG file draws."""

import warnings

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import import_extra
from morphchain.files.schema import naming
from morphchain.files.svg.parts import choose_part
from morphchain.files.text import PathLike, printable, read_text

_LISTED = 6


def read_svg(path: PathLike, part: int | None = None) -> Floats:
    """Read a line as a browser paints it, and warn of whatever would look different there.

    Args:
        path: The drawing.
        part: Which of its separate lines to follow, from 1. It is needed if there are several.

    Returns:
        The points (M, 2) in CSS pixels, with y up.
    """
    for module in ("svgelements", "tinycss2", "cssselect2"):
        import_extra(module, "svg")
    from morphchain.files.svg.painting import Drawing

    text = read_text(path, legacy=True)
    notes: list[str] = []
    try:
        with naming(path), np.errstate(all="ignore"):
            points = choose_part(Drawing(text, notes).lines(), part, notes)
    finally:
        # The notes may explain a refusal too.
        distinct = list(dict.fromkeys(notes))
        if len(distinct) > _LISTED:
            distinct[_LISTED:] = [f"and {len(distinct) - _LISTED} more warnings"]
        for note in distinct:
            warnings.warn(f"{path}: {printable(note)}", stacklevel=3)
    return points * [1, -1]  # SVG's y points down the page
