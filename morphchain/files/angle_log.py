"""Tables of hinge angles: a log against time, or the shapes of one cycle.

Both find their hinges, order them and convert their units in the same way.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from morphchain.common.arguments import Bounds, check_argument, checked
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.tables import Columns, Heading, Table, read_table
from morphchain.files.tables.cells import listed
from morphchain.files.tables.clocks import FRAME_WORDS, counts, ros_clock
from morphchain.files.tables.headings import (
    ANGLE_WORDS,
    FILLER_WORDS,
    HINGE_WORDS,
    TIME_WORDS,
    TORQUE_WORDS,
    TRIAL_WORDS,
    parse_heading,
)
from morphchain.files.text import PathLike
from morphchain.files.units import Quantity, is_physical, required_size, size

MIN_ROWS = 20

_SLOWEST_SAMPLING = 0.5  # s
_GAP = 1.5  # usual intervals; a longer one between two rows is a lost frame
_WRAP = 1.5 * math.pi  # a larger change between two rows is an encoder that passed its zero
_ROUNDED_TURN = 6.3  # rad
_UNEVENNESS = 0.1  # of a step, by which the time of a shape may be off, as when it is rounded
_HINGE_LETTERS = frozenset("abcdefgh")
_CYCLE_WORDS = FRAME_WORDS | {"phase", "shape", "pose", "keyframe"}  # what the rows of shapes are counted by
_OTHER_QUANTITIES = {
    *TIME_WORDS, *TORQUE_WORDS, "x", "y", "z", "r", "v", "vx", "vy", "ax", "ay", "ω", "omega", "vel",
    "velocity", "speed", "rate", "force", "current", "voltage", "temp", "temperature",
}  # fmt: skip


@brief()
@dataclass(frozen=True, eq=False)
class AngleLog:
    """`time` (T,) in s from the first row, `angles` (T, N) in rad, and how the file was understood."""

    time: Floats
    angles: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class LogOptions:
    """What the user, or the task, says about a table of angles."""

    columns: Columns = None
    time_unit: str | None = None
    angle_unit: str | None = None
    frame_rate: float | None = None
    """In Hz, for a log that counts frames in place of time."""
    units: int | None = None
    """The number of hinges to expect, if it is known."""
    is_rhythm: bool = False
    """Whether only the oscillation matters. It may then be slow, and its angles may have any zero."""


def _measures_something_else(heading: Heading) -> bool:
    unit = heading.unit
    has_other_unit = bool(unit and is_physical(unit) and not size(unit, "angle"))
    return has_other_unit or bool(heading.words & _OTHER_QUANTITIES) or counts(heading, FRAME_WORDS)


def _is_angle(heading: Heading) -> bool:
    """Whether it names a hinge's angle, and nothing else: `theta_2`, `angle A`, `2` or `deg`."""
    words = heading.words - FILLER_WORDS
    if _measures_something_else(heading):
        return False
    if words & (ANGLE_WORDS | HINGE_WORDS):
        return words <= ANGLE_WORDS | HINGE_WORDS | _HINGE_LETTERS
    return not words and (heading.number is not None or bool(heading.unit and size(heading.unit, "angle")))


def _advice_on_names(table: Table) -> str:
    return f"head them angle_1, angle_2, ..., or list them in order with {table.option('columns')}"


def _unnamed_angles(table: Table, others: dict[int, Heading], units: int | None) -> list[int]:
    """With no column named as an angle: all that can be one, if they are named alike or are as many."""
    numeric = [at for at in table.numeric_columns() if at in others]
    columns = [at for at in numeric if not _measures_something_else(others[at])]
    if not columns and len(numeric) == units and len({others[at].words for at in numeric}) == 1:
        is_single_letter = all(len(word) == 1 for word in others[numeric[0]].words)
        columns = numeric if is_single_letter else []  # such as x1, x2, ... or V1, V2, ...
    if not columns:
        found = listed(map(table.label, others))
        raise InputError(f"has no column of angles, only {found}; add them, and {_advice_on_names(table)}")
    if len(columns) == units:
        return columns
    if with_unit := {others[at].words for at in columns if size(others[at].unit or "", "angle")}:
        columns = [at for at in columns if others[at].words in with_unit]
        if all(others[at].unit for at in columns):
            return columns
    names = {others[at].words for at in columns}
    if len(names) > 1 and any(len(word) > 1 for words in names for word in words):
        raise InputError(f"cannot tell which columns are hinge angles; {_advice_on_names(table)}")
    return columns


def _note_order(table: Table, columns: list[int]) -> None:
    table.note(
        f"the columns {listed(map(table.label, columns))} are read as hinges 1 to {len(columns)}; "
        f"{table.option('columns')} sets another order"
    )


def _by_name(table: Table, columns: list[int], units: int | None) -> list[int]:
    """The order of columns that have no numbers: that of their letters, or else the file's."""
    headings = [table.headings[at] for at in columns]
    found = listed(map(table.label, columns))
    if len({(heading.words - _HINGE_LETTERS, heading.unit) for heading in headings}) == 1:
        return sorted(columns, key=lambda at: sorted(table.headings[at].words & _HINGE_LETTERS))
    if len(columns) != units or len({heading.words for heading in headings}) < len(columns):
        raise InputError(f"cannot tell which columns of {found} are hinge angles; {_advice_on_names(table)}")
    _note_order(table, columns)
    return columns


def _by_number(table: Table, columns: list[int], units: int | None) -> list[int]:
    """The order of columns by the number in their headings, which counts from 0 or from 1."""
    numbers = [table.headings[at].number or 0 for at in columns]
    first = min(*numbers, 1)
    ordered = [at for _, at in sorted(zip(numbers, columns, strict=True))]
    if sorted(numbers) == list(range(first, first + len(columns))):
        return ordered
    if not len(columns) == len(set(numbers)) == units:
        raise InputError(
            f"the angle columns are {listed(map(table.label, columns))}; give each hinge of the chain once, "
            f"from 1, or list them in order with {table.option('columns')}"
        )
    _note_order(table, ordered)
    return ordered


def _hinge_columns(table: Table, clock: int | None, units: int | None) -> list[int]:
    """The columns of the hinges' angles, in the order of the hinges."""
    others = {at: heading for at, heading in table.headings.items() if at != clock}
    columns = [at for at, heading in others.items() if _is_angle(heading)]
    columns = columns or _unnamed_angles(table, others, units)
    if len(trials := [at for at in columns if others[at].words & TRIAL_WORDS]) > 1:
        raise InputError(
            f"holds several trials: {listed(map(table.label, trials))}; "
            f"keep one, or choose its columns with {table.option('columns')}"
        )
    if all(others[at].number is None for at in columns):
        return _by_name(table, columns, units)
    return _by_number(table, columns, units)


def _counter_column(table: Table, words: frozenset[str]) -> int | None:
    return next((at for at in table.numeric_columns() if counts(table.headings[at], words)), None)


def _clock_column(table: Table, options: LogOptions) -> int | None:
    """The column of time or of frame numbers. It is None if each row is simply the next frame."""
    if (column := table.time_column()) is not None:
        _check_one_clock(table, column)
        return column
    if (column := _counter_column(table, FRAME_WORDS)) is not None:
        return column
    numeric = table.numeric_columns()
    heading = table.headings[numeric[0]]
    is_hinge = (heading.words and _is_angle(heading)) or len(numeric) == options.units
    if options.frame_rate and not heading.text:
        is_hinge = is_hinge or not all(
            cell.removesuffix(".0").isdecimal() for cell in table.cells(numeric[0])
        )
    return None if is_hinge else numeric[0]


def _check_one_clock(table: Table, clock: int) -> None:
    """Refuse trials that stand side by side, each with its own column of time."""
    own = table.headings[clock]
    clocks = [
        at for at, other in table.headings.items() if (other.words, other.unit) == (own.words, own.unit)
    ]
    if own.words and any(table.cells(at) != table.cells(clock) for at in clocks if at != clock):
        raise InputError(
            f"has several columns of time, as of several trials: {listed(map(table.label, clocks))}; "
            f"keep one trial, or choose its columns with {table.option('columns')}"
        )


def _default_unit(table: Table, columns: list[int], quantity: Quantity, given: str | None) -> str | None:
    """The unit of those `columns` that state none: the user's, or else the one that the others state."""
    option = table.option(f"{quantity}_unit")
    if given is not None:
        with naming(option):
            required_size(given, quantity)
        table.overrule_units(columns, quantity, given)
    units = [table.unit(column, quantity) for column in columns]
    stated = {size(unit, quantity): unit for unit in units if unit}
    if given is not None:
        stated.pop(size(given, quantity), None)
        if stated:
            raise InputError(f"the header says {stated.popitem()[1]}, but {option} says {given}; correct one")
        return given
    if len(stated) > 1 and None in units:
        raise InputError(f"the header gives {' and '.join(stated.values())}; give every {quantity} its unit")
    return next(iter(stated.values()), None)


def _counts_frames(table: Table, clock: int | None, options: LogOptions) -> bool:
    if clock is None:
        return True
    if counts(table.headings[clock], FRAME_WORDS):
        return not options.time_unit  # with a unit, the user says that it is time
    return bool(options.frame_rate) and clock != table.time_column()


def _check_frame_rate(table: Table, clock: int | None, options: LogOptions) -> None:
    """A frame rate is needed if the log counts frames, and is a contradiction if it has a time."""
    has_frames = _counts_frames(table, clock, options)
    if has_frames and not options.frame_rate:
        problem = "no column holds time" if clock is None else f"'{table.label(clock):.40}' counts frames"
        raise InputError(
            f"{problem}; give the frames per second, as with {table.option('frame_rate', 30)}, "
            "or add a column headed time_s"
        )
    if clock is not None and options.frame_rate and not has_frames:
        raise InputError(f"'{table.label(clock):.40}' gives the time; drop {table.option('frame_rate')}")


def _clock_times(table: Table, clock: int, options: LogOptions) -> Floats:
    if options.frame_rate:
        return table.numbers(clock) / options.frame_rate
    if table.has_stamps(clock):
        return table.elapsed(clock)
    if not options.time_unit and (time := ros_clock(table, clock)) is not None:
        return time
    unit = _default_unit(table, [clock], "time", options.time_unit)
    time = table.elapsed(clock, default=unit or "s")
    steps = np.diff(time)
    step = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    if step >= _SLOWEST_SAMPLING and not (unit and options.is_rhythm):
        likely = "ms" if step < 500 else "us" if step < 500e3 else "ns"
        raise InputError(
            f"rows are {step:g} s apart, which is too slow to follow a swing; if time is in {likely}, "
            f"head the column time_{likely} or give {table.option('time_unit', likely)}"
            + (f"; if it counts frames, give {table.option('frame_rate', 30)}" if step == 1 else "")
        )
    if not unit:
        table.note(
            f"no unit of time is given, so it is read as seconds; {table.option('time_unit')} sets another"
        )
    return time


def _rising(table: Table, time: Floats) -> Floats:
    """`time` without its repeats, whose rows leave the table too. Time that runs backwards is refused."""
    steps = np.diff(time)
    if (steps < 0).any():
        raise InputError(
            f"line {table.rows[(steps < 0).argmax() + 1].line}: time does not rise; "
            "give one trial, with its rows in order"
        )
    repeats = np.flatnonzero(steps == 0) + 1
    if len(time) - len(repeats) < MIN_ROWS:
        raise InputError(f"has only {len(time) - len(repeats)} different times; log them with more digits")
    table.drop_rows(repeats.tolist(), "as it repeats the time of the row before")
    return np.delete(time, repeats)


def _note_gaps(table: Table, time: Floats) -> None:
    """Add a note if a log that is otherwise evenly sampled has lost frames."""
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > _GAP * np.median(steps)) + 1
    if 0 < len(gaps) <= max(len(steps) // 20, 1) and not any(
        "passed over, as" in note for note in table.notes
    ):
        lines = listed(table.rows[at].line for at in gaps)
        table.note(f"frames seem to be lost before line {lines}; each row is read at its own time")


def _without_wraps(table: Table, angles: Floats, *, has_unit: bool) -> Floats:
    """The `angles` within ±π, if they are those of encoders that count from 0 to a whole turn.

    With no unit they might be a few degrees instead, so one of them must then be seen to pass its zero.
    """

    def jumps(series: Floats) -> bool:
        return bool((np.abs(np.diff(series, axis=0)) > _WRAP).any())

    is_within_a_turn = math.pi <= np.abs(angles).max() <= _ROUNDED_TURN
    signed = (angles + math.pi) % math.tau - math.pi
    nears_zero = (np.abs(signed).min(axis=0) < math.pi / 2).all()  # unlike a servo, whose straight is 180°
    if not (is_within_a_turn and nears_zero) or jumps(signed) or not (jumps(angles) or has_unit):
        return angles
    table.note("the angles count up to a whole turn, so those over half a turn are read as negative")
    return signed


def _radians(table: Table, columns: list[int], options: LogOptions) -> Floats:
    unit = _default_unit(table, columns, "angle", options.angle_unit)
    angles = np.column_stack([table.in_si(column, "angle", default=unit or "rad") for column in columns])
    if unit and options.is_rhythm:
        angles = np.unwrap(angles, discont=_WRAP, axis=0)
        if (np.abs(angles) >= math.pi).any():
            table.note("the angles do not count from the straight chain, so each hinge's mean is taken as 0")
            angles -= angles.mean(axis=0)
    else:
        angles = _without_wraps(table, angles, has_unit=bool(unit))
    if (beyond := np.argwhere(np.abs(angles) >= math.pi)).size:
        row = table.rows[beyond[0][0]]
        column = columns[beyond[0][1]]
        in_degrees = f"head the columns angle_1_deg, ... or give {table.option('angle_unit', 'deg')}"
        fix = "measure from the straight chain" if unit else f"if it is in degrees, {in_degrees}"
        raise InputError(
            f"line {row.line}, column {column + 1}: {row.cells[column]} is half a turn or more; {fix}"
        )
    if not unit:
        option = table.option("angle_unit")
        table.note(f"no unit of angle is given, so it is read as radians; {option} sets another")
    return angles


def _check_filled(table: Table, hinges: list[int]) -> None:
    if empty := sorted(set(hinges) - set(table.numeric_columns())):
        raise InputError(
            f"the column '{table.label(empty[0]):.60}' holds no plain number; give every hinge, in numbers"
        )


def _log_columns(table: Table, options: LogOptions) -> tuple[int | None, list[int]]:
    """The column of time or frames, if there is one, and the hinges' columns in order."""
    if not options.columns:
        clock = _clock_column(table, options)
        return clock, _hinge_columns(table, clock, options.units)
    chosen = table.choose(options.columns)
    for column in chosen:
        heading = table.headings[column]
        if heading.unit and not heading.name and not is_physical(heading.unit):
            table.headings[column] = replace(heading, unit=None)  # a name such as `amp`, and no unit
    if len(chosen) == options.units and (clock := _clock_column(table, options)) not in chosen:
        return clock, chosen
    return chosen[0], chosen[1:]


def counts_frames(table: Table, options: LogOptions) -> bool:
    """Whether a log has frames in place of time, so that it needs a frame rate."""
    return _counts_frames(table, _log_columns(table, options)[0], options)


def log_in(table: Table, options: LogOptions) -> AngleLog:
    """The log that a table holds. `read_angle_log` gives the rules."""
    clock, hinges = _log_columns(table, options)
    _check_filled(table, hinges)
    used = hinges if clock is None else [clock, *hinges]
    table.drop_cut_rows(used)
    _check_frame_rate(table, clock, options)
    lines = [row.line for row in table.rows]
    table.drop_incomplete_rows(used)
    if len(table.rows) < MIN_ROWS or not hinges:
        raise InputError(f"a log needs a column of time, one for each hinge, and {MIN_ROWS} rows or more")
    if clock is None:
        frames = np.searchsorted(lines, [row.line for row in table.rows])
        time = frames / (options.frame_rate or 1.0)
    else:
        time = _clock_times(table, clock, options)
    time = _rising(table, time - time[0])
    _note_gaps(table, time)
    angles = _radians(table, hinges, options)
    table.note_unused(used)
    return AngleLog(time, angles, tuple(table.notes))


def _take_numbers_as_header(table: Table) -> None:
    """A first row such as `3,2,1` numbers the hinges, if the rows below have decimals."""
    if len(table.rows) < 2 or any(heading.text for heading in table.headings.values()):
        return
    first = {column: table.first_cell(column) for column in table.headings}
    count = len(first)
    is_numbering = any(set(first.values()) == set(map(str, range(low, low + count))) for low in (0, 1))
    if is_numbering and not all(cell.lstrip("-").isdecimal() for cell in table.rows[1].cells):
        table.headings = {column: parse_heading(cell) for column, cell in first.items()}
        del table.rows[0]


def _sort_by_counter(table: Table, counter: int) -> None:
    """Put the shapes in the order of their time, phase or number, in which they must be evenly spaced."""
    values = table.elapsed(counter) if table.has_stamps(counter) else table.numbers(counter)
    order = np.argsort(values, kind="stable")
    even = np.linspace(values.min(), values.max(), len(values))
    if np.abs(values[order] - even).max() > _UNEVENNESS * np.ptp(values) / len(values):
        raise InputError(
            f"its rows are not evenly spaced in '{table.label(counter):.40}'; "
            "give one cycle in even steps, or give it as a log instead"
        )
    table.rows = [table.rows[at] for at in order]


def shapes_in(table: Table, options: LogOptions) -> Floats:
    """The angles (shapes, N) in rad of a table with a row for each shape, and a column for each hinge."""
    _take_numbers_as_header(table)
    counter = table.time_column()
    if counter is None:
        counter = _counter_column(table, _CYCLE_WORDS)
    hinges = (
        table.choose(options.columns) if options.columns else _hinge_columns(table, counter, options.units)
    )
    _check_filled(table, hinges)
    if counter is not None and counter not in hinges:
        _sort_by_counter(table, counter)
    angles = _radians(table, hinges, options)
    table.note_unused(hinges if counter is None else [counter, *hinges])
    return angles


@checked
def read_angle_log(
    path: PathLike,
    *,
    time_unit: str | None = None,
    angle_unit: str | None = None,
    columns: Columns = None,
    frame_rate: Annotated[float, Bounds(above=0, unit="Hz")] | None = None,
) -> AngleLog:
    """Read a table of time and one angle for each hinge.

    A `.csv` file from `--trajectory` has this form.

    - Time is the column headed `time`, `t`, `timestamp` or with a unit of time, and otherwise the first. It
      may start anywhere, and rows need not be evenly spaced. Time stamps (`2024-01-05 12:00:01.020`) and
      ROS's clocks are read. A log that counts frames, or has no time at all, needs a frame rate.
    - Angles are headed like `angle_1`, `theta1`, `θ1`, `q0`, `position0`, `angle A` or `1`, in any order.
      Other columns are passed over with a note. With no header, every column after the first is a hinge.
    - These rows are passed over with a note: one that repeats the time of the row before, one that misses
      a value, as in a lost frame, and a first or last line that the logger cut short.
    - Units come from the table or the flags. With neither, seconds and radians are assumed, and a note says
      so. A flag overrules a title, and a word in a heading that is no unit of time or of angle. It must
      agree with a heading that states one. OpenSim's `inDegrees` is heeded.
    - Angles that run from 0 to a whole turn are unwrapped, with a note. Other angles of π or more, and rows
      half a second or more apart, are refused.
    - A log holds one trial. Time that runs backwards, and several trials side by side, are refused.

    Args:
        path: A text table such as CSV, an `.xlsx` workbook or a `.mat` file.
        time_unit: Such as `ms`, if the table states none. With neither it is seconds, and a note says so.
        angle_unit: Such as `deg`, likewise. With neither it is radians.
        columns: The column of time and then each hinge's, by heading or by number from 1.
        frame_rate: The frames per second, if the log counts frames in place of time.

    Returns:
        The log in s and rad, with notes on what was assumed or passed over.
    """
    table = read_table(path)
    with naming(path):
        return log_in(table, LogOptions(columns, time_unit, angle_unit, frame_rate))


LogLike = AngleLog | PathLike


def as_log(source: LogLike, name: str = "log") -> AngleLog:
    """A log, read from its file if need be."""
    check_argument(name, source, LogLike)
    return source if isinstance(source, AngleLog) else read_angle_log(source)
