"""A line of points from a table: which columns are its axes, and how its blocks of rows fit together.

Outlines and ground are both read this way.
"""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.polyline import MAX_COORDINATE, TOUCHING, is_closed, joined, step_lengths
from morphchain.files.schema import OptionStyle, naming
from morphchain.files.tables import Columns, Heading, Table, read_table
from morphchain.files.tables.cells import listed
from morphchain.files.tables.headings import DISTANCE_WORDS, HEIGHT_WORDS
from morphchain.files.text import PathLike
from morphchain.files.units import is_physical, required_size, size, spelling

_IMAGEJ_COLUMNS = {"area", "mean", "xm", "ym", "bx", "by", "slice", "perim", "int_den"}
_PIXELS = ("px", "pixel", "pixels")
# In order of preference. ImageJ's XM and YM are a centre of mass.
_SPELLINGS = ("{}", "{}pos", "pos{}", "{}coord", "{}m", "{}px")
_MAP_AXES = {"x": "easting", "y": "northing"}
# These name an axis only if no other column does.
_WEAK_DISTANCE_WORDS = frozenset({"s", "d", "l", "pos", "position", "run", "range", "width"})
_WEAK_HEIGHT_WORDS = frozenset({"h", "rl"})

_JUMP = 2.0  # a step is a jump if it is this many times as long as every ordinary one
_FAR = 3.0  # a point is an outlier at this many times the size of the rest
_FEWEST_TO_JUDGE = 6  # points; among fewer, no step and no point is unusual
_MOST_BLOCKS = 10_000


def check_line_format(path: PathLike) -> None:
    """Refuse the kinds of picture that hold no line that can be read."""
    if Path(path).suffix.lower() in (".svgz", ".png", ".jpg", ".jpeg", ".pdf", ".dxf"):
        raise InputError(f"{path}: cannot read this kind of file; save the line as .svg or .csv")


def _lengths(table: Table) -> dict[int, Heading]:
    """The columns of numbers, without those in a unit of another quantity, such as a slope in degrees."""
    headings = {column: table.headings[column] for column in table.numeric_columns()}
    return {
        column: heading
        for column, heading in headings.items()
        if not (heading.unit and is_physical(heading.unit) and not size(heading.unit, "length"))
    }


def _with_words(headings: dict[int, Heading], words: frozenset[str]) -> list[int]:
    """The columns with one of the `words` in their heading, or only those with no other word, if any."""
    found = [column for column, heading in headings.items() if heading.words & words]
    return [column for column in found if headings[column].words <= words] or found


def _axis(headings: dict[int, Heading], axis: str) -> list[int]:
    """The columns of one axis: `x`, `X (mm)`, `pos_x` or `xpos`."""
    for form in _SPELLINGS:
        if found := [column for column, heading in headings.items() if heading.name == form.format(axis)]:
            return found
    return _with_words(headings, frozenset({axis, _MAP_AXES.get(axis, axis)}))


def _refuse_choice(table: Table, problem: str, example: list[int]) -> InputError:
    choice = table.option("columns", ",".join(str(column + 1) for column in example))
    return InputError(f"{problem}; choose the two columns, as with {choice}")


def _plane_of(table: Table, x: int, y: int, z: int, *, is_ground: bool) -> list[int]:
    """Which two of three coordinates hold a line that lies in a plane."""
    varies = {column: np.ptp(table.numbers(column)) > 0 for column in (x, y, z)}
    if not varies[y]:
        return [x, z]
    if not varies[x]:
        return [y, z]
    if varies[z] and is_ground:
        names = listed(map(table.label, (x, y, z)))
        raise _refuse_choice(table, f"{names} all vary, but ground is a line of distance and height", [x, z])
    return [x, y]


def _named_axes(table: Table, *, is_ground: bool) -> tuple[list[int], list[int]]:
    """The columns that are headed as the horizontal axis, and those that are headed as the vertical one."""
    headings = _lengths(table)
    x, y, z = (_axis(headings, axis) for axis in "xyz")
    heights = _with_words(headings, HEIGHT_WORDS)
    distances = [column for column in _with_words(headings, DISTANCE_WORDS) if column not in heights + y + z]
    upward = heights or z if is_ground else z
    if is_ground and distances:
        return distances, upward or y or _with_words(headings, _WEAK_HEIGHT_WORDS)
    if len(x) == len(y) == len(upward) == 1 and len({*x, *y, *upward}) == 3:
        first, second = _plane_of(table, x[0], y[0], upward[0], is_ground=is_ground)
        return [first], [second]
    if not x and y and upward and y != upward:
        return y, upward
    horizontal = x or distances or _with_words(headings, _WEAK_DISTANCE_WORDS)
    return horizontal, y or z or heights or _with_words(headings, _WEAK_HEIGHT_WORDS)


def axis_columns(table: Table, columns: Columns = None, *, is_ground: bool = False) -> list[int]:
    """The columns of the horizontal and the vertical axis.

    They are the user's `columns`, or those that are so headed, or else the only two that hold numbers. On
    ground, a column headed as a height or as `z` is preferred to one headed `y`.
    """
    for column, heading in table.headings.items():
        if heading.text.lower() == "s":  # here it is the arc length, and not the second
            table.headings[column] = Heading(heading.text, "s", frozenset("s"))
    if columns:
        chosen = table.choose(columns)
        if len(chosen) != 2:
            raise InputError(f"{table.option('columns')}: name two columns, x and then y")
        return chosen
    x, y = _named_axes(table, is_ground=is_ground)
    numeric = table.numeric_columns()
    if len(x) == len(y) == 1 and x != y:
        if is_ground or _axis(table.headings, "z"):
            table.note_unused(x + y)
        return x + y
    if len(numeric) != 2:
        vertical = y[0] if y else numeric[-1]
        horizontal = next((column for column in x + numeric if column != vertical), vertical)
        raise _refuse_choice(
            table,
            f"has {len(numeric)} columns of numbers, and no two are plainly x and y "
            "(with decimal commas, separate the cells by semicolons)",
            [horizontal, vertical] if y or is_ground else numeric[:2],
        )
    names = [table.headings[column].name for column in numeric]
    is_swapped = x == numeric[1:] or y == numeric[:1] or names in (["row", "col"], ["row", "column"])
    chosen = numeric[::-1] if is_swapped else numeric
    if is_swapped or (is_ground and any(names) and not x and not y):
        table.note(f"'{table.label(chosen[0]):.40}' is read as x, and '{table.label(chosen[1]):.40}' as y")
    return chosen


def note_image_coordinates(table: Table) -> None:
    """Add a note if the headings suggest points that were measured on an image, where y points down."""
    headings = table.headings.values()
    in_pixels = any(spelling(heading.unit or "") in _PIXELS for heading in headings)
    names = {heading.name for heading in headings}
    if in_pixels or names & _IMAGEJ_COLUMNS or ("row" in names and names & {"col", "column"}):
        table.note(
            "these look like image coordinates, where y points down, so the line may be upside down; "
            f"if so, add {table.option('flip_y', True)}"
        )


def _outliers(points: Floats) -> list[int]:
    """The places of the few points, if any, that lie far outside all the others."""
    distances = np.hypot(*(points - np.median(points, axis=0)).T)
    is_far = distances > distances.max() / 2
    rest = points[~is_far]
    if len(rest) < _FEWEST_TO_JUDGE or is_far.sum() > max(len(points) // 20, 1):
        return []
    return (
        np.flatnonzero(is_far).tolist() if distances.max() > _FAR * math.hypot(*np.ptp(rest, axis=0)) else []
    )


def _counts_in_first_row(table: Table, columns: list[int]) -> int | None:
    """The first block's length, if the first row counts the points, as in Lednicer's airfoil format."""
    written = np.column_stack([table.numbers(column) for column in sorted(columns)])
    first, second = written[0]
    rest = written[1:]
    if not (first.is_integer() and second.is_integer() and first > 1 and second >= 0):
        return None
    is_far = _outliers(written)[:1] == [0]
    if first == len(rest) and is_far:
        return len(rest)
    if first + second != len(rest) or second < 2:
        return None
    is_after_blank_line = table.rows[int(first) + 1].line > table.rows[int(first)].line + 1
    starts_again = np.array_equal(rest[0], rest[int(first)])
    return int(first) if is_far or is_after_blank_line or starts_again else None


def _breaks(points: Floats, marked: list[int]) -> list[int]:
    """The places at which a block starts that does not simply go on from the one before.

    Args:
        points: All the points.
        marked: The places of the points that follow an empty line, a comment or a title.
    """
    steps = step_lengths(points)
    tolerance = TOUCHING * np.ptp(points, axis=0).max()
    longest = int(steps.argmax()) + 1
    is_marked = bool(marked)
    starts = marked or [longest]
    blocks = np.split(points, starts)
    if min(map(len, blocks)) < 2:
        return []
    ordinary = np.delete(steps, np.subtract(starts, 1)).max()
    breaks = set()
    for start, (before, after) in zip(starts, pairwise(blocks), strict=True):
        gap = steps[start - 1]
        apart = [math.dist(before[0], after[0]), math.dist(before[-1], after[-1])]
        runs_alongside = max(apart) < gap / 4
        is_reversed = min(apart) <= tolerance < gap
        is_jump = gap > _JUMP * ordinary
        # With no mark in the file, a long step is an edge of the shape, unless the line starts over.
        if is_reversed or runs_alongside:
            if is_marked or is_jump or (is_reversed and runs_alongside):
                breaks.add(start)
        elif is_marked and (is_jump or (is_closed(before) and gap > tolerance)):
            breaks.add(start)
    # Once the blocks are known to be out of order, a smaller gap is no longer taken for a step.
    return [start for start in starts if start in breaks or steps[start - 1] > ordinary] if breaks else []


def _separate_lines(blocks: list[Floats]) -> list[Floats]:
    """The lines that the blocks form. Ends touch if they are no further apart than most neighbours are."""
    points = np.concatenate(blocks)
    tolerance = TOUCHING * np.ptp(points, axis=0).max()
    usual_step = float(np.median(step_lengths(points)))
    first, second = blocks[:2]
    # Two surfaces that start together, at an airfoil's leading edge, are followed round that edge.
    apart = math.dist(first[0], second[0])
    if apart <= max(tolerance, usual_step) and apart < math.dist(first[-1], second[0]):
        blocks = [np.concatenate([first[::-1], second]), *blocks[2:]]
    lines = joined(blocks, tolerance)
    return lines if len(lines) == 1 else joined(lines, max(tolerance, usual_step))


def _one_line(table: Table, points: Floats, breaks: list[int], part: int | None) -> Floats:
    lines = _separate_lines(np.split(points, breaks)) if breaks else [points]
    places = listed(table.rows[start].line for start in breaks)
    if part is not None and not 1 <= part <= len(lines):
        raise InputError(f"part: there is no part {part}; choose one from 1 to {len(lines)}")
    if len(lines) == 1 and breaks:
        table.note(f"a new block of points starts at line {places}; the blocks were joined where they meet")
    if len(lines) == 1 or part is not None:
        return lines[(part or 1) - 1]
    choice = f"choose one, as with {table.option('part', 1)}"
    if any(map(is_closed, lines)):
        raise InputError(f"holds {len(lines)} separate lines, with a jump at line {places}; {choice}")
    table.note(
        f"the points jump at line {places}, and a straight line is drawn across; "
        f"if they are separate lines, {choice}"
    )
    return points


def table_line(table: Table, columns: list[int], scales: list[float], part: int | None = None) -> Floats:
    """The line (M, 2) through a table's points, with its blocks joined. Doubts are added to its notes.

    Args:
        table: The table.
        columns: Those of x and y.
        scales: What the numbers in each are multiplied by.
        part: Which line to take, from 1, if the blocks form several.
    """
    points = np.column_stack([table.numbers(column) for column in columns]) * scales
    if len(points) < 4 or not (np.abs(points) < MAX_COORDINATE).all():
        return _one_line(table, points, [], part)
    if first_block := _counts_in_first_row(table, columns):
        table.note(f"line {table.rows.pop(0).line} counts the points, and is not one of them")
        points = points[1:]
    # In a file that is spaced out, every row follows an empty line.
    spacing = np.diff([row.line for row in table.rows])
    marked = (np.flatnonzero(spacing > spacing.min()) + 1).tolist()
    if first_block and first_block < len(points):
        marked = [first_block]
    if len(marked) >= _MOST_BLOCKS:
        raise InputError(f"has over {_MOST_BLOCKS:,} blocks of points; remove the empty lines between them")
    if far := _outliers(points):
        lines = listed(table.rows[at].line for at in far)
        table.note(f"the point on line {lines} lies far from all the others; remove it if it is no point")
    return _one_line(table, points, _breaks(points, marked), part)


def unit_without_size(table: Table, columns: list[int]) -> str | None:
    """The unit that the columns state, if there is only one and it is no length, as pixels are not."""
    units = [unit for column in columns for unit in table.own_units(column)]
    is_shared = len({spelling(unit) for unit in units}) == 1
    return units[0] if is_shared and not size(units[0], "length") else None


def _y_scale(table: Table, columns: list[int]) -> float:
    """The unit of y, in units of x. A shape has no size, so a unit that both have may be any."""
    if unit_without_size(table, columns):
        return 1.0
    x_unit, y_unit = (table.unit(column, "length") for column in columns)
    if y_unit and not x_unit:
        table.note(f"'{table.label(columns[0]):.40}' states no unit, so it is read in {y_unit}, as y is")
    return required_size(y_unit, "length") / required_size(x_unit, "length") if x_unit and y_unit else 1.0


def read_shape(
    path: PathLike, *, columns: Columns, part: int | None, y_up: bool, option: OptionStyle
) -> Floats:
    """Read the points of a shape whose size does not matter.

    Args:
        path: A table with a row for each point.
        columns: The x and y columns, if the header does not show them.
        part: Which line to take, from 1, if the table holds several.
        y_up: Whether the caller takes y to point up. A table that comes from an image then gets a warning.
        option: How messages spell the options that the user can give.

    Returns:
        The points (M, 2), in the unit of x.
    """
    table = read_table(path, option=option)
    with naming(path):
        chosen = axis_columns(table, columns)
        points = table_line(table, chosen, [1.0, _y_scale(table, chosen)], part)
    if y_up:
        note_image_coordinates(table)
    table.warn(path)
    return points
