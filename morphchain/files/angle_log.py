"""A lab's log of hinge angles against time."""

import math
import re
from dataclasses import dataclass

import numpy as np

from morphchain.arrays import Floats
from morphchain.errors import InputError, suggest
from morphchain.files.schema import naming
from morphchain.files.tables import Table, read_table
from morphchain.files.text import PathLike

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
ANGLE_UNITS = {"rad": 1.0, "deg": math.pi / 180}
MIN_ROWS = 20

_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "[uµμ]s|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "rad": "rad|rads|radians?",
    "deg": "°|º|degs?|degrees?",
}
_TIME_WORDS = {"t", "time", "times", "timestamp", "stamp", "elapsed"}
_ANGLE_WORDS = {
    *("angle", "angles", "ang", "theta", "th", "θ", "phi", "φ", "q", "qpos", "pos", "position"),
    *("hinge", "joint", "unit", "encoder", "enc"),
}
_SLOWEST_SAMPLING = 0.5  # s


@dataclass(frozen=True, eq=False)
class AngleLog:
    """`time` (T,) in s from the first row, `angles` (T, N) in rad, and how the file was understood."""

    time: Floats
    angles: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Heading:
    """A column's heading, such as `theta_2 (deg)`, taken apart."""

    text: str
    words: frozenset[str]
    unit: str | None
    number: int | None

    @property
    def is_angle(self) -> bool:
        """Whether it names a hinge's angle, and nothing else."""
        blank = not (self.words or self.unit or self.number is not None)
        return not blank and self.words <= _ANGLE_WORDS and self.unit not in TIME_UNITS


def _heading(text: str) -> _Heading:
    parts = re.findall(r"\d+|[°º]|[^\W\d_º]+", text)
    units = {part: unit for part in parts for unit, names in _SPELLINGS.items() if re.fullmatch(names, part)}
    numbers = [int(part[:9]) for part in parts if part.isdecimal()]
    words = {part for part in parts if not part.isdecimal()} - units.keys() - {"in"}
    if len(set(units.values())) > 1:  # a speed, such as deg/s
        words, units = words | units.keys(), {}
    return _Heading(text, frozenset(words), next(iter(units.values()), None), numbers[0] if numbers else None)


def _time_column(headings: list[_Heading]) -> int:
    timed = [at for at, each in enumerate(headings) if each.words & _TIME_WORDS or each.unit in TIME_UNITS]
    if not timed and headings[0].is_angle and headings[0].words:
        raise InputError("no column holds time as plain numbers; add one, headed time_s or time_ms")
    return min(timed, key=lambda at: not headings[at].words & _TIME_WORDS, default=0)


def _angle_columns(headings: list[_Heading], clock: int) -> list[int]:
    others = {at: heading for at, heading in enumerate(headings) if at != clock}
    named = [at for at, each in others.items() if each.is_angle]
    if not named:
        if len({each.words for each in others.values()}) > 1 and any(
            len(word) > 1 for each in others.values() for word in each.words
        ):
            raise InputError("cannot tell which columns are hinge angles; head them angle_1, angle_2, ...")
        named = list(others)
    numbers = [others[at].number or 0 for at in named]
    if all(others[at].number is None for at in named):
        return named
    if sorted(numbers) != list(range(min(*numbers, 1), min(*numbers, 1) + len(named))):
        found = ", ".join(others[at].text for at in named)
        raise InputError(f"the angle columns are {found:.200}; give each hinge of the chain once, from 1")
    return [at for _, at in sorted(zip(numbers, named, strict=True))]


def _unit(headings: list[_Heading], known: dict[str, float], given: str | None, flag: str) -> str | None:
    """The one unit that the flag and the headings agree on, if any of them names one."""
    if given is not None:
        given = _heading(given.lower()).unit or given
        if given not in known:
            raise InputError(f"{flag}: there is no '{given}'; {suggest(given, known)}")
    stated = {heading.unit for heading in headings if heading.unit}
    if len(stated) > 1 or stated - known.keys():
        raise InputError(f"the header gives {' and '.join(sorted(stated))}; use one of {', '.join(known)}")
    if given and stated - {given}:
        raise InputError(f"the header says {stated.pop()}, but {flag} says {given}; correct one of them")
    return given or next(iter(stated), None)


def _seconds(table: Table, column: int, unit: str | None) -> Floats:
    time = (table.values[:, column] - table.values[0, column]) * TIME_UNITS[unit or "s"]
    if not (rising := np.diff(time) > 0).all():
        raise InputError(
            f"line {table.lines[rising.argmin() + 1]}: time (column {column + 1}) does not rise; "
            "give one release, with one row for each moment, in order"
        )
    if (step := np.median(np.diff(time))) >= _SLOWEST_SAMPLING:
        raise InputError(
            f"rows are {step:g} s apart, too slow for a release; "
            "if time is in milliseconds, head the column time_ms or pass --time-unit ms"
        )
    return time


def _radians(table: Table, columns: list[int], unit: str | None) -> Floats:
    angles = table.values[:, columns] * ANGLE_UNITS[unit or "rad"]
    if (beyond := np.argwhere(np.abs(angles) >= math.pi)).size:
        row, column = beyond[0][0], columns[beyond[0][1]]
        fix = "if it is in degrees, head the columns angle_1_deg, ... or pass --angle-unit deg"
        raise InputError(
            f"line {table.lines[row]}, column {column + 1}: {table.values[row, column]:g} {unit or 'rad'} is "
            f"half a turn or more; {'measure from the straight chain' if unit == 'deg' else fix}"
        )
    return angles


def read_angle_log(
    path: PathLike, *, time_unit: str | None = None, angle_unit: str | None = None
) -> AngleLog:
    """Read a CSV of time and one angle for each hinge. Units come from the header or the arguments.

    With neither they are seconds and radians: the notes say so, and values that cannot be are refused.
    """
    table = read_table(path, mixed=True)
    with naming(path):
        if empty := [text for text in table.skipped if _heading(text).is_angle]:
            raise InputError(
                f"the column '{empty[0]:.60}' holds no plain number; log every hinge, in numbers"
            )
        if len(table.values) < MIN_ROWS or table.values.shape[1] < 2:
            raise InputError(f"a log needs a column of time, one for each hinge, and {MIN_ROWS} rows or more")
        headings = [_heading(text) for text in table.header or [""] * table.values.shape[1]]
        clock = _time_column(headings)
        columns = _angle_columns(headings, clock)
        time_unit = _unit([headings[clock]], TIME_UNITS, time_unit, "--time-unit")
        angle_unit = _unit([headings[at] for at in columns], ANGLE_UNITS, angle_unit, "--angle-unit")
        time, angles = _seconds(table, clock, time_unit), _radians(table, columns, angle_unit)
    notes = []
    if not time_unit:
        notes.append("the log gives no unit of time, so it is read as seconds; --time-unit sets another")
    if not angle_unit:
        notes.append("the log gives no unit of angle, so it is read as radians; --angle-unit sets another")
    unused = [each.text for at, each in enumerate(headings) if at != clock and at not in columns]
    if unused := [*unused, *table.skipped]:
        notes.append(f"columns passed over: {', '.join(unused[:6]):.200}{', ...' * (len(unused) > 6)}")
    return AngleLog(time, angles, tuple(notes))
