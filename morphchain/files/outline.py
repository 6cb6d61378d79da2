"""An outline: one line for a chain to follow, from an SVG drawing or a table of points."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arguments import check_argument, checked
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.point_table import check_line_format, read_shape
from morphchain.files.polyline import MAX_COORDINATE, line_length
from morphchain.files.schema import OptionStyle, as_flag, naming
from morphchain.files.svg import read_svg
from morphchain.files.tables import Columns
from morphchain.files.text import PathLike

MAX_POINTS = 1_000_000

OutlineLike = Floats | Sequence[Sequence[float]] | PathLike


def check_outline(points: ArrayLike) -> Floats:
    """`points` as an array (M, 2) with no point repeated in a row."""
    line = np.asarray(points, dtype=float)
    if line.ndim != 2 or line.shape[1] != 2 or not 2 <= len(line) <= MAX_POINTS:
        raise InputError(f"an outline is 2 to {MAX_POINTS:,} points (x, y); this has shape {line.shape}")
    if not (np.abs(line) < MAX_COORDINATE).all():
        raise InputError("the outline has a coordinate that is not finite, or is huge; correct it")
    if line_length(line) < 1 / MAX_COORDINATE:
        raise InputError("the outline's points are all the same; give at least two different ones")
    return line[np.append(True, np.diff(line, axis=0).any(axis=1))]


def load_outline(
    path: PathLike, part: int | None, columns: Columns, flip_y: bool, option: OptionStyle
) -> Floats:
    """`read_outline`, with messages that spell the options in the style `option`."""
    check_line_format(path)
    if Path(path).suffix.lower() != ".svg":
        line = read_shape(path, columns=columns, part=part, y_up=not flip_y, option=option)
    elif columns:
        raise InputError(f"{path}: a drawing has no columns; drop {option('columns')}")
    else:
        line = read_svg(path, part, option).points
    with naming(path):
        points = check_outline(line)
    return points * [1, -1] if flip_y else points


@checked
def read_outline(
    path: PathLike,
    *,
    part: int | None = None,
    columns: Columns = None,
    flip_y: bool = False,
) -> Floats:
    """Read an outline from an `.svg` drawing, or from a table with a row for each point.

    A chain follows it from its first point to its last, whatever its position, size and units. A table has
    y up, and up to 1,000,000 points, in two columns, or more if two are headed `x` and `y`. Pixels or
    ImageJ's columns bring a warning to try `--flip-y`.

    - Of `x`, `y` and `z`, a column that is constant is passed over, and otherwise `z` is, with a warning.
    - A table may hold its line in blocks, such as the two surfaces of an airfoil, in Selig's or Lednicer's
      format. Blocks whose ends touch are joined, in whichever direction they run. A jump between blocks, or
      a single point far from all the others, brings a warning with its line number.

    SVG needs the `svg` extra. Paths and basic shapes are read as a browser paints them, through style
    sheets, transforms, `use` and viewports.

    - A stroke counts as its centre line, without dashes. A shape with a fill alone counts as its closed
      edge.
    - What is hidden, unpainted or off the page is left out, unless nothing else is drawn.
    - A line that is drawn twice counts once, and pieces whose ends touch are joined. If several lines
      remain, the error lists them, and `--part` chooses one. A background that fills the page needs no
      choice.
    - A closed line is opened at its first point, with a gap between the chain's ends.
    - Text, images, markers, masks, filters, animation and links to other files are passed over, and a line
      that a clip or the page's edge cuts is read whole. Each gives a warning.
    - XML entities may stand for plain text only. The limits are 1,000,000 characters of attributes and
      10,000 elements or subpaths, with `use` written out; 64 levels; and 100,000 characters of style
      sheets. Embedded photos and fonts do not count.

    Args:
        path: The drawing or the table.
        part: Which of the file's separate lines to follow, from 1.
        columns: A table's x and y columns, by heading or by number from 1.
        flip_y: Negate y, for points that were measured on an image, where y points down.

    Returns:
        The points (M, 2), with y up; in the unit of x. A closed line ends on its first point.
    """
    return load_outline(path, part, columns, flip_y, as_flag)


def as_outline(source: OutlineLike, name: str = "outline") -> Floats:
    """Checked points (M, 2), from a drawing, a table or an array."""
    if isinstance(source, str | os.PathLike):
        return read_outline(source)
    return check_outline(check_argument(name, source, Floats))
