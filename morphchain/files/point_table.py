"""Points (x, y) from a table."""

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.tables import Columns, Table, read_table
from morphchain.files.tables.units import required_size, spelling
from morphchain.files.text import PathLike

_IMAGEJ_COLUMNS = {"area", "mean", "xm", "ym", "bx", "by", "slice", "perim", "int_den"}
_PIXELS = ("px", "pixel", "pixels")
# In order of preference. ImageJ's XM and YM are a centre of mass.
_SPELLINGS = ("{}", "{}pos", "pos{}", "{}coord", "{}m", "{}px")


def _named(table: Table, axis: str) -> list[int]:
    """The columns of one axis: `x`, `X (mm)`, `pos_x` or `xpos`."""
    headings = table.headings.items()
    for form in _SPELLINGS:
        if found := [column for column, heading in headings if heading.name == form.format(axis)]:
            return found
    return [column for column, heading in headings if axis in heading.words]


def xy_columns(table: Table, columns: Columns = None) -> list[int]:
    """The columns of x and y: the user's `columns`, those so headed, or else the only two of numbers."""
    if columns:
        chosen = table.choose(columns)
        if len(chosen) != 2:
            raise InputError("--columns: name two columns, x and then y")
        return chosen
    x = _named(table, "x")
    y = _named(table, "y")
    if len(x) == len(y) == 1 and x != y:
        return x + y
    numeric = table.numeric_columns()
    if len(numeric) != 2:
        raise InputError(
            f"has {len(numeric)} columns of numbers; head two of them x and y, or name them with --columns. "
            "With decimal commas, part the cells by semicolons"
        )
    names = [table.headings[column].name for column in numeric]
    is_swapped = x == numeric[1:] or y == numeric[:1] or names in (["row", "col"], ["row", "column"])
    return numeric[::-1] if is_swapped else numeric


def is_from_image(table: Table) -> bool:
    """Whether the headings suggest points measured on an image, where y points down."""
    headings = table.headings.values()
    in_pixels = any(spelling(heading.unit or "") in _PIXELS for heading in headings)
    names = {heading.name for heading in headings}
    return in_pixels or bool(names & _IMAGEJ_COLUMNS) or ("row" in names and bool(names & {"col", "column"}))


def _y_scale(table: Table, x: int, y: int) -> float:
    """The unit of y, in units of x. A shape has no size, so a unit that both share may be any."""
    shared = table.headings[x].unit
    if shared and spelling(shared) == spelling(table.headings[y].unit or shared):
        return 1.0
    x_unit = table.unit(x, "length")
    y_unit = table.unit(y, "length")
    return required_size(y_unit, "length") / required_size(x_unit, "length") if x_unit and y_unit else 1.0


def read_points(path: PathLike, *, columns: Columns = None, y_up: bool = True) -> Floats:
    """Read the points of a shape whose size does not matter.

    Args:
        path: A table with a row for each point.
        columns: The x and y columns, if the header does not show them.
        y_up: Whether the caller takes y to point up. A table that comes from an image then gets a warning.

    Returns:
        The points (M, 2), in the unit of x.
    """
    table = read_table(path)
    with naming(path):
        x, y = xy_columns(table, columns)
        points = np.column_stack([table.numbers(x), table.numbers(y) * _y_scale(table, x, y)])
    if y_up and is_from_image(table):
        table.note(
            "these look like image coordinates, where y points down, so the shape may be mirrored; "
            "if so, pass --flip-y, or set flip_y = true in a task"
        )
    table.warn(path)
    return points
