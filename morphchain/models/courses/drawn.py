"""Ground of the user's own: a table of points, or an SVG drawing."""

import warnings
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.point_table import (
    axis_columns,
    check_line_format,
    note_image_coordinates,
    table_line,
    unit_without_size,
)
from morphchain.files.polyline import MAX_COORDINATE, is_closed, thinned
from morphchain.files.quantities import parse_length
from morphchain.files.schema import Count, OptionStyle, Settings, naming
from morphchain.files.svg import read_svg
from morphchain.files.tables import Table, read_table
from morphchain.files.text import printable
from morphchain.files.units import required_size
from morphchain.models.courses.presets import Length, Stretch
from morphchain.models.terrain import FARTHEST, MAX_POINTS, Terrain

PIXEL = 1e-3
"""The length in m of a CSS pixel, in a drawing that does not state its size."""

_LOOKS_LONG = 50.0  # m; a table with no unit that spans more was hardly meant in metres
_NEARBY = 10.0  # m; a line that is further from the origin has a survey's coordinates, not the table's


class GroundFile(Settings):
    """How to read a file of ground, as in `hills.svg:width=2m`.

    In a table, headings such as `x`, `distance` and `station` name the horizontal axis, and `y`, `z`,
    `height` and `elevation` the vertical one. With no such headings, x comes first. Values are converted
    from the units that the table states, or else are in m. If only one column states a unit, a warning says
    what the other is read in. Blocks of rows are joined as in an outline.

    The robot starts at x = 0, and is lowered onto the line. A table keeps its own coordinates, unless they
    are over 10 m from the origin, as a survey's stations or altitudes are. Then it is moved there, with a
    warning. A file that has a `side` or a `lead`, or is joined by `+`, is laid out as a preset is.

    A drawing has its y turned up, and its left end at the origin. It has the size that it states in mm, cm,
    inches or points. Otherwise a pixel is 1 mm, with a warning. Of a closed outline, the top is taken. A
    line of over 20,000 points is thinned, with a warning.
    """

    width: Annotated[Length, Field(gt=0)] | None = None
    """Scale the line to this width, in m."""
    scale: str | None = None
    """A plain number multiplies the size that the file states. A length, such as `1mm`, is that of a
    drawing's pixel, or of 1 in a table's x column. So is a plain number, in m, if the file states no size.
    """
    part: Annotated[Count, Field(ge=1)] | None = None
    """Which of the file's separate lines to take, from 1."""
    x: str | None = None
    """A table's column of x, by heading or by number from 1."""
    y: str | None = None
    """Its column of y."""
    flip_y: bool | None = None
    """Whether a table's y points down, as on an image or in a column of depths."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.width and self.scale is not None:
            raise InputError("width and scale both set its size; give one")
        if (self.x is None) != (self.y is None):
            raise InputError("to choose its columns, give both x= and y=")
        with naming("scale"):
            if self.scale is not None and not 0 < parse_length(self.scale) < MAX_COORDINATE:
                raise InputError(f"is {self.scale}; give a positive number or length")
        return self

    def length_of_one(self, stated: float | None, default: float) -> float:
        """The length in m of 1 in a file that states it to be `stated`, or does not state it."""
        if self.scale is None:
            return stated or default
        has_unit = self.scale[-1].isalpha()
        return parse_length(self.scale) * (stated if stated and not has_unit else 1.0)


class Drawn(Stretch):
    """A line from a file, as a part of a course."""

    ground: Terrain
    """The line, where the file has it."""

    def line(self) -> Floats:
        """Its points, moved to start at the origin."""
        points = np.array(self.ground.profile)
        return points - points[0]


def _option_style(file_name: str) -> OptionStyle:
    """Options as `--terrain` spells them: `hills.csv:x=1,y=3`."""

    def option(name: str, example: object = None) -> str:
        if name == "columns":
            x, _, y = str(example or "1,2").partition(",")
            return f"{file_name}:x={x},y={y}" if example else "x= and y="
        return f"{file_name}:{name}={str(example).lower()}"

    return option


def _stated_sizes(table: Table, columns: list[int], settings: GroundFile) -> list[float] | None:
    """The length in m of 1 in each column, or None if the table states no unit of length."""
    if unit := unit_without_size(table, columns):
        if settings.width or settings.scale:
            return None
        raise InputError(
            f"'{unit:.40}' is no known unit of length; give the values in m, cm, mm or in, "
            f"or give a size, as in {table.option('width', '2m')}"
        )
    units = [table.unit(column, "length") for column in columns]
    stated = units[0] or units[1]
    if not stated:
        return None
    if not all(units):
        bare = units.index(None)
        # Profiles often give distance in m and height in mm, so a bare x need not have the unit of y.
        length, height = (np.ptp(table.numbers(column)) for column in columns)
        units[bare] = "m" if bare == 0 and height > length else stated
        name = table.label(columns[bare])
        table.note(
            f"'{name:.40}' states no unit, so it is read in {units[bare]}; "
            "for another, put it in the heading, in brackets"
        )
    return [required_size(unit or stated, "length") for unit in units]


def _table_points(path: Path, settings: GroundFile, notes: list[str]) -> Floats:
    table = read_table(path, option=_option_style(path.name))
    chosen = [settings.x, settings.y] if settings.x and settings.y else None
    with naming(path):
        columns = axis_columns(table, chosen, is_ground=True)
        if settings.flip_y is None and "depth" in table.headings[columns[1]].words:
            raise InputError(
                f"'{table.label(columns[1]):.40}' may count downwards; "
                f"write {table.option('flip_y', True)} if it does, and flip_y=false if not"
            )
        sizes = _stated_sizes(table, columns, settings)
        x_scale = settings.length_of_one(sizes[0] if sizes else None, default=1.0)
        y_scale = x_scale * sizes[1] / sizes[0] if sizes else x_scale
        points = table_line(table, columns, [x_scale, y_scale], settings.part)
    length, height = np.ptp(points, axis=0)
    if length > _LOOKS_LONG and not (sizes or settings.scale or settings.width):
        table.note(
            f"states no unit, so it is {length:g} m long; for mm, write {table.option('scale', '1mm')}"
        )
    if height > 2 * length > 0:
        table.note(
            f"is {height / length:.3g} times as tall as it is long; check the units of its columns, and that "
            f"'{table.label(columns[0]):.40}' is the distance and '{table.label(columns[1]):.40}' the height"
        )
    if settings.flip_y is None:
        note_image_coordinates(table)
    notes += table.notes
    return points * (1, -1) if settings.flip_y else points


def _drawing_points(path: Path, settings: GroundFile, notes: list[str]) -> Floats:
    if settings.x or settings.flip_y is not None:
        raise InputError(f"{path}: a drawing has no columns; drop x=, y= and flip_y=")
    option = _option_style(path.name)
    line = read_svg(path, settings.part, option)
    points = line.points * settings.length_of_one(line.pixel, default=PIXEL)
    if not (line.pixel or settings.scale or settings.width):
        width = np.ptp(points[:, 0])
        notes.append(
            f"at 1 mm a pixel it is {width:.3g} m wide; for another size, write {option('width', '2m')}"
        )
    return points


def _upper_side(points: Floats) -> Floats:
    """The top of a closed outline, from its left end to its right. An open line is left as it is."""
    if not is_closed(points):
        return points
    x, y = (points - points[0]).T
    is_anticlockwise = x[:-1] @ y[1:] > x[1:] @ y[:-1]
    loop = points[:0:-1] if is_anticlockwise else points[:-1]
    # Of the points on an upright side, the highest is the end.
    loop = np.roll(loop, -np.lexsort((-loop[:, 1], loop[:, 0].round(9)))[0], axis=0)
    return loop[: np.lexsort((loop[:, 1], loop[:, 0].round(9)))[-1] + 1]


def _left_end(points: Floats) -> Floats:
    end: Floats = points[0] if points[0, 0] <= points[-1, 0] else points[-1]
    return end


def _near_the_origin(points: Floats, notes: list[str]) -> Floats:
    """The line, moved along each axis on which all of it is far from the origin."""
    distances = np.maximum(points.min(axis=0), -points.max(axis=0))
    shift = np.where(distances > _NEARBY, _left_end(points), 0.0)
    if shift.any():
        places = " and ".join(f"{axis} = {at:.10g} m" for axis, at in zip("xy", shift, strict=True) if at)
        notes.append(f"starts at {places}, far from the robot, so it was moved to start at 0")
    return points - shift


def within_limit(points: Floats, most: int, notes: list[str]) -> Floats:
    """A line of at most so many points. If it had to be thinned, that is added to `notes`."""
    if len(points) <= most:
        return points
    # What is left is few enough to be laid on both sides of the robot.
    points, error = thinned(points, min(most, MAX_POINTS // 2))
    notes.append(
        f"its line was thinned to {len(points):,} points, which moves it by at most {1e3 * error:.2g} mm"
    )
    return points


def read_ground(path: Path, settings: GroundFile) -> Terrain:
    """The line in a file, in m. Whatever was assumed or changed is given as a warning."""
    check_line_format(path)
    notes: list[str] = []
    is_drawing = path.suffix.lower() == ".svg"
    points = (_drawing_points if is_drawing else _table_points)(path, settings, notes)
    if not (np.abs(points) < MAX_COORDINATE).all():
        raise InputError(f"{path}: has a coordinate that is huge; correct it")
    points = _upper_side(points)
    if settings.width and (width := np.ptp(points[:, 0])):
        points = points * settings.width / width
    points = points - _left_end(points) if is_drawing else _near_the_origin(points, notes)
    points = within_limit(points, MAX_POINTS, notes)
    for note in notes:
        warnings.warn(f"{path}: {printable(note)}", stacklevel=2)
    with naming(path):
        if (reach := np.abs(points).max()) > FARTHEST:
            option = _option_style(path.name)
            raise InputError(
                f"reaches {reach:,.6g} m from the robot, and the limit is {FARTHEST:,g} m; cut it, "
                f"or give its size, as in {option('scale', '1mm')} or {option('width', '2m')}"
            )
        return Terrain(profile=points)
