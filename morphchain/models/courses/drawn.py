"""Ground of the user's own: a table of points, or an SVG drawing."""

import warnings
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.point_table import is_from_image, xy_columns
from morphchain.files.schema import Count, Settings, naming
from morphchain.files.svg import read_svg
from morphchain.files.tables import Table, read_table
from morphchain.models.courses.presets import Length, Stretch
from morphchain.models.terrain import Terrain

PIXEL = 1e-3
"""The length of a drawing's CSS pixel, in m, unless another is given."""

_LOOKS_LONG = 50.0  # m; a table with no unit that spans more was hardly meant in metres
_CLOSED = 1e-3  # of a line's size; ends that are nearer than this meet


class Reading(Settings):
    """How to read a file of ground, as in `hills.svg:width=2m`.

    A table of x and y keeps its own coordinates, in its headings' units or else in m. A drawing has its y
    turned up and its left end at the origin, at 1 mm a CSS pixel, with a warning, unless it is sized. Of a
    closed outline, the top is taken. The robot starts at x = 0, and is lowered onto the line. A file that
    has a `side` or a `lead`, or is joined by `+`, is laid out as a preset is.
    """

    width: Annotated[Length, Field(gt=0)] | None = None
    """Scale the line to this width, in m."""
    scale: Annotated[Length, Field(gt=0)] | None = None
    """The length of a drawing's pixel, or of 1 in a table, in m."""
    part: Annotated[Count, Field(ge=1)] | None = None
    """Which of a drawing's separate lines to take, from 1."""
    x: str | None = None
    """A table's column of x, by heading or by number from 1."""
    y: str | None = None
    """Its column of y."""
    flip_y: bool | None = None
    """Whether a table's y points down, as on an image."""


class Drawn(Stretch):
    """A line from a file, as a part of a course."""

    ground: Terrain
    """The line, where the file has it."""

    def line(self) -> Floats:
        """Its points, moved to start at the origin."""
        points = np.array(self.ground.profile)
        return points - points[0]


def _columns(table: Table, reading: Reading, name: str) -> list[int]:
    if reading.part or (reading.x is None) != (reading.y is None):
        raise InputError("a table has no parts; to choose its columns, give both x= and y=")
    try:
        return xy_columns(table, [reading.x, reading.y] if reading.x and reading.y else None)
    except InputError as error:
        raise InputError(str(error).replace("--columns", f"{name}:x=1,y=2")) from None


def _in_metres(table: Table, columns: list[int], name: str) -> Floats:
    try:
        stated = table.unit(columns[0], "length") or table.unit(columns[1], "length") or ""
    except InputError as error:
        raise InputError(f"{error}, or a size, as in {name}:width=2m") from None
    points = np.column_stack([table.in_si(column, "length", default=stated) for column in columns])
    if not stated and (span := np.ptp(points[:, 0])) > _LOOKS_LONG:
        table.note(f"states no unit, so it is {span:g} m long; for mm, write {name}:scale=1mm")
    return points


def _table_points(path: Path, reading: Reading) -> Floats:
    table = read_table(path)
    with naming(path):
        columns = _columns(table, reading, path.name)
        units = {table.headings[column].unit for column in columns}
        # With a size given, a unit that both columns share may be any, pixels too.
        if reading.scale or (reading.width and len(units) == 1):
            points = np.column_stack([table.numbers(column) for column in columns]) * (reading.scale or 1)
        else:
            points = _in_metres(table, columns, path.name)
    if reading.flip_y is None and is_from_image(table):
        table.note("these look like image coordinates, where y points down; if so, add flip_y=true")
    table.warn(path)
    return points * (1, -1) if reading.flip_y else points


def _upper_side(points: Floats) -> Floats:
    """The top of a closed outline, from its left end to its right. An open line is left as it is."""
    size = np.ptp(points, axis=0).max()
    if len(points) < 4 or np.abs(points[0] - points[-1]).max() > _CLOSED * size:
        return points
    x, y = points.T
    is_anticlockwise = x[:-1] @ y[1:] > x[1:] @ y[:-1]
    loop = points[:0:-1] if is_anticlockwise else points[:-1]
    # Of the points on an upright side, the highest is the end.
    loop = np.roll(loop, -np.lexsort((-loop[:, 1], loop[:, 0].round(9)))[0], axis=0)
    return loop[: np.lexsort((loop[:, 1], loop[:, 0].round(9)))[-1] + 1]


def read_ground(path: Path, reading: Reading) -> Terrain:
    """The line in a file. A table keeps its coordinates; a drawing's left end is put at the origin."""
    suffix = path.suffix.lower()
    if suffix in (".svgz", ".png", ".jpg", ".jpeg", ".pdf", ".dxf"):
        raise InputError(f"{path}: cannot read this kind of file; save the ground as .svg or .csv")
    if reading.width and reading.scale:
        raise InputError(f"{path}: width and scale both set its size; give one")
    if suffix == ".svg":
        points = _upper_side(_drawing_points(path, reading))
        points = points - min(points[0], points[-1], key=lambda end: end[0])
    else:
        points = _upper_side(_table_points(path, reading))
    width = np.ptp(points[:, 0])
    if reading.width and width:
        points = points * reading.width / width
    elif suffix == ".svg" and not reading.scale:
        warnings.warn(
            f"{path}: at 1 mm a pixel it is {width:.3g} m wide; for another size, write {path.name}:width=2m",
            stacklevel=2,
        )
    with naming(path):
        return Terrain(profile=points)


def _drawing_points(path: Path, reading: Reading) -> Floats:
    if reading.x or reading.y or reading.flip_y is not None:
        raise InputError(f"{path}: a drawing has no columns; drop x=, y= and flip_y=")
    try:
        return read_svg(path, reading.part) * (reading.scale or PIXEL)
    except InputError as error:
        advice = str(error).replace("--part, or with part in a task file", f"{path.name}:part=1")
        raise InputError(advice.replace("a chain follows", "the wall follows")) from None
