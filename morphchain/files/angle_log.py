"""A lab's log of hinge angles against time."""

import math
from dataclasses import dataclass

import numpy as np

from morphchain.common.arguments import check_argument, checked
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.tables import Columns, Heading, Table, read_table
from morphchain.files.tables.headings import ANGLE_WORDS, FILLER_WORDS, HINGE_WORDS, TIME_WORDS, TORQUE_WORDS
from morphchain.files.tables.units import Quantity, is_physical, required_size, size
from morphchain.files.text import PathLike

MIN_ROWS = 20

_SLOWEST_SAMPLING = 0.5  # s
_HINGE_LETTERS = frozenset("abcdefgh")
_OTHER_QUANTITIES = {
    *TIME_WORDS, *TORQUE_WORDS, "x", "y", "z", "r", "v", "vx", "vy", "ax", "ay", "ω", "omega", "vel",
    "velocity", "speed", "rate", "force", "current", "voltage", "temp", "temperature",
}  # fmt: skip
_NAME_THEM = "head them angle_1, angle_2, ..., or name time and the angles with --columns"


@brief()
@dataclass(frozen=True, eq=False)
class AngleLog:
    """`time` (T,) in s from the first row, `angles` (T, N) in rad, and how the file was understood."""

    time: Floats
    angles: Floats
    notes: tuple[str, ...] = ()


def _measures_something_else(heading: Heading) -> bool:
    unit = heading.unit
    has_other_unit = bool(unit and is_physical(unit) and not size(unit, "angle"))
    return has_other_unit or bool(heading.words & _OTHER_QUANTITIES)


def _is_angle(heading: Heading) -> bool:
    """Whether it names a hinge's angle, and nothing else: `theta_2`, `angle A`, `2` or `deg`."""
    words = heading.words - FILLER_WORDS
    if _measures_something_else(heading):
        return False
    if words & (ANGLE_WORDS | HINGE_WORDS):
        return words <= ANGLE_WORDS | HINGE_WORDS | _HINGE_LETTERS
    return not words and (heading.number is not None or bool(heading.unit and size(heading.unit, "angle")))


def _time_column(table: Table) -> int:
    if (column := table.time_column()) is not None:
        return column
    first = table.numeric_columns()[0]
    if table.headings[first].words and _is_angle(table.headings[first]):
        raise InputError("no column holds time; add one, headed time_s or time_ms")
    return first


def _unnamed_angles(table: Table, others: dict[int, Heading]) -> list[int]:
    """With no column named as an angle: all that can be one, if they are named alike."""
    numeric = [at for at in table.numeric_columns() if at in others]
    columns = [at for at in numeric if not _measures_something_else(others[at])]
    if not columns:
        found = ", ".join(map(table.label, others))
        raise InputError(f"has no column of angles, only {found:.200}; log the angles, and {_NAME_THEM}")
    if with_unit := {others[at].words for at in columns if size(others[at].unit or "", "angle")}:
        columns = [at for at in columns if others[at].words in with_unit]
        if all(others[at].unit for at in columns):
            return columns
    names = {others[at].words for at in columns}
    if len(names) > 1 and any(len(word) > 1 for words in names for word in words):
        raise InputError(f"cannot tell which columns are hinge angles; {_NAME_THEM}")
    return columns


def _angle_columns(table: Table, clock: int) -> list[int]:
    others = {at: heading for at, heading in table.headings.items() if at != clock}
    columns = [at for at, heading in others.items() if _is_angle(heading)] or _unnamed_angles(table, others)
    found = ", ".join(map(table.label, columns))
    if all(others[at].number is None for at in columns):
        if len({(others[at].words - _HINGE_LETTERS, others[at].unit) for at in columns}) > 1:
            raise InputError(f"cannot tell which columns of {found:.200} are hinge angles; {_NAME_THEM}")
        return columns
    numbers = [others[at].number or 0 for at in columns]
    first = min(*numbers, 1)
    if sorted(numbers) != list(range(first, first + len(columns))):
        raise InputError(
            f"the angle columns are {found:.200}; give each hinge of the chain once, from 1, or use --columns"
        )
    return [at for _, at in sorted(zip(numbers, columns, strict=True))]


def _default_unit(table: Table, columns: list[int], quantity: Quantity, given: str | None) -> str | None:
    """The unit of those `columns` that state none: the flag's, or else the one that the others state."""
    flag = f"--{quantity}-unit"
    units = [table.unit(column, quantity) for column in columns]
    stated = {size(unit, quantity): unit for unit in units if unit}
    if given is not None:
        with naming(flag):
            stated.pop(required_size(given, quantity), None)
        if stated:
            raise InputError(f"the header says {stated.popitem()[1]}, but {flag} says {given}; correct one")
        return given
    if len(stated) > 1 and None in units:
        raise InputError(f"the header gives {' and '.join(stated.values())}; give every {quantity} its unit")
    return next(iter(stated.values()), None)


def _ros_clock(table: Table, clock: int) -> Floats | None:
    """Time as ROS writes it: nanoseconds beside columns `field.*`, or a column each of sec and nanosec."""
    texts = {heading.text.lower(): column for column, heading in table.headings.items()}
    text = table.headings[clock].text.lower()
    if text in ("time", "field.header.stamp") and any(other.startswith("field") for other in texts):
        return table.elapsed(clock, default="ns")
    for suffix in ("nanosec", "nsec"):
        fraction = texts.get(text.replace("sec", suffix))
        if "sec" in text and fraction is not None:
            nanoseconds = table.numbers(fraction)
            return table.elapsed(clock) + 1e-9 * (nanoseconds - nanoseconds[0])
    return None


def _seconds(table: Table, clock: int, given: str | None) -> Floats:
    time = table.elapsed(clock) if table.has_stamps(clock) else None if given else _ros_clock(table, clock)
    if time is None:
        unit = _default_unit(table, [clock], "time", given)
        if not unit:
            table.note("the log gives no unit of time, so it is read as seconds; --time-unit sets another")
        time = table.elapsed(clock, default=unit or "s")
    if not (rising := np.diff(time) > 0).all():
        raise InputError(
            f"line {table.rows[rising.argmin() + 1].line}: time (column {clock + 1}) does not rise; "
            "give one release, with one row for each moment, in order"
        )
    if (step := np.median(np.diff(time))) >= _SLOWEST_SAMPLING:
        likely = "ms" if step < 500 else "us" if step < 500e3 else "ns"
        raise InputError(
            f"rows are {step:g} s apart, too slow for a release; "
            f"if time is in {likely}, head the column time_{likely} or pass --time-unit {likely}"
        )
    return time


def _radians(table: Table, columns: list[int], given: str | None) -> Floats:
    unit = _default_unit(table, columns, "angle", given)
    if not unit:
        table.note("the log gives no unit of angle, so it is read as radians; --angle-unit sets another")
    angles = np.column_stack([table.in_si(column, "angle", default=unit or "rad") for column in columns])
    if (beyond := np.argwhere(np.abs(angles) >= math.pi)).size:
        row = table.rows[beyond[0][0]]
        column = columns[beyond[0][1]]
        fix = "if it is in degrees, head the columns angle_1_deg, ... or pass --angle-unit deg"
        raise InputError(
            f"line {row.line}, column {column + 1}: {row.cells[column]} is half a turn or more; "
            f"{'measure from the straight chain' if unit else fix}"
        )
    return angles


@checked
def read_angle_log(
    path: PathLike, *, time_unit: str | None = None, angle_unit: str | None = None, columns: Columns = None
) -> AngleLog:
    """Read a table of time and one angle for each hinge.

    A `.csv` file from `--trajectory` has this form.

    - Time is the column headed `time`, `t`, `timestamp` or with a unit of time, and otherwise the first. It
      may start anywhere, and rows need not be evenly spaced. Time stamps (`2024-01-05 12:00:01.020`) and
      ROS's clocks are read.
    - Angles are headed like `angle_1`, `theta1`, `θ1`, `q0`, `position0` or `1`, in any order. Other
      columns are passed over with a note. With no header, every column after the first is a hinge.
    - A first or last line that the logger cut short is passed over.
    - Units come from the table or the flags, which must agree. With neither, seconds and radians are
      assumed, and a note says so. Angles of π or more, and rows half a second or more apart, are refused.

    Args:
        path: A text table such as CSV, an `.xlsx` workbook or a `.mat` file.
        time_unit: Such as `ms`, if the table states none. With neither it is seconds, and a note says so.
        angle_unit: Such as `deg`, likewise. With neither it is radians.
        columns: The column of time and then each hinge's, by heading or by number from 1.

    Returns:
        The log in s and rad, with notes on what was assumed or passed over.
    """
    table = read_table(path)
    with naming(path):
        if columns:
            clock, *hinges = table.choose(columns)
        else:
            clock = _time_column(table)
            hinges = _angle_columns(table, clock)
        if empty := sorted(set(hinges) - set(table.numeric_columns())):
            raise InputError(
                f"the column '{table.label(empty[0]):.60}' holds no plain number; log every hinge, in numbers"
            )
        table.drop_cut_rows([clock, *hinges])
        if len(table.rows) < MIN_ROWS or not hinges:
            raise InputError(f"a log needs a column of time, one for each hinge, and {MIN_ROWS} rows or more")
        time = _seconds(table, clock, time_unit)
        angles = _radians(table, hinges, angle_unit)
    table.note_unused([clock, *hinges])
    return AngleLog(time, angles, tuple(table.notes))


LogLike = AngleLog | PathLike


def as_log(source: LogLike, name: str = "log") -> AngleLog:
    """A log, read from its file if need be."""
    check_argument(name, source, LogLike)
    return source if isinstance(source, AngleLog) else read_angle_log(source)
