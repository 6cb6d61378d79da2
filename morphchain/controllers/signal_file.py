"""A driving signal from a table of samples."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, overload

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.schema import as_settings, naming
from morphchain.files.tables import Columns, Heading, Table, read_table
from morphchain.files.tables.cells import listed
from morphchain.files.tables.clocks import FRAME_WORDS, counts, rises_by_one, ros_clock
from morphchain.files.tables.headings import ANGLE_WORDS, TORQUE_WORDS
from morphchain.files.text import PathLike
from morphchain.files.units import is_physical, size
from morphchain.models.drive import SIGNALS, Drive

DriveLike = Drive | PathLike | Mapping[str, Any]

_RESOLUTION = 1e-3  # s
_FEWEST_SAMPLES = 1000  # in a cycle
_MOST_SAMPLES = 200_000
_LONG_CYCLE = 100.0  # s; a table with no unit of time that spans more was hardly meant in seconds
_SHORT_CYCLE = 0.1  # s; one as short as this may come of reading 4.000 ms as 4
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER_QUANTITIES = ANGLE_WORDS | {"phase", "voltage", "current", "force", "position", "velocity", "speed"}


def _is_torque(heading: Heading) -> bool:
    return bool(heading.words & TORQUE_WORDS or size(heading.unit or "", "torque"))


def _may_be_time(table: Table, column: int) -> bool:
    """Whether a column that is not headed as time can hold it: it rises, and is no count or measure."""
    heading = table.headings[column]
    has_other_unit = any(map(is_physical, table.own_units(column)))
    if has_other_unit or heading.words & _OTHER_QUANTITIES or counts(heading, FRAME_WORDS):
        return False
    # Whole seconds look like a counter, so they pass only under no name, or under that of an axis.
    if heading.words - {"x"} and rises_by_one(table, column):
        return False
    return column == min(table.headings) or bool((np.diff(table.numbers(column)) >= 0).all())


def _time_column(table: Table, torques: list[int]) -> int:
    if (clock := table.time_column()) is not None:
        return clock
    numeric = table.numeric_columns()
    others = [column for column in numeric if column not in (torques or numeric[-1:])]
    clocks = [column for column in others if _may_be_time(table, column)]
    if len(clocks) > 1:
        clocks = [column for column in clocks if not rises_by_one(table, column)]
    if len(clocks) != 1:
        raise InputError(
            f"cannot tell that any column of {listed(map(table.label, others))} holds time, and not a count "
            f"of rows; head one time_s, or choose it with {table.option('columns', 'TIME,TORQUE')}"
        )
    if table.headings[clocks[0]].text or rises_by_one(table, clocks[0]):
        table.note(f"no column is headed as time, so '{table.label(clocks[0])}' is read as time")
    return clocks[0]


def _time_and_torque(table: Table, columns: Columns) -> tuple[int, int]:
    chosen = table.choose(columns) if columns else []
    if len(chosen) > 2 or len(table.rows) < 2:
        raise InputError("a signal needs two columns, headed time and torque, and two rows or more")
    if len(chosen) == 2:
        return chosen[0], chosen[1]
    numeric = table.numeric_columns()
    named = chosen or [column for column in numeric if _is_torque(table.headings[column])]
    if len(numeric) > 2 and not any(heading.text for heading in table.headings.values()) and not chosen:
        raise InputError(
            f"a signal needs two columns; head them time and torque, or give {table.option('columns', '1,2')}"
        )
    clock = _time_column(table, named)
    torques = [column for column in named or numeric if column != clock]
    if not torques:
        raise InputError("a signal needs two columns, headed time and torque")
    if len(torques) > 1:
        example = table.option("columns", table.headings[torques[0]].name or torques[0] + 1)
        raise InputError(
            f"has several columns, {listed(map(table.label, torques))}; choose the torque's, as in {example}"
        )
    is_counter = len(table.rows) > 2 and rises_by_one(table, torques[0])
    if not named and (table.headings[torques[0]].words & _OTHER_QUANTITIES or is_counter):
        raise InputError(f"'{table.label(torques[0])}' is no torque; convert it, and head it torque (N·m)")
    return clock, torques[0]


def _times(table: Table, clock: int) -> Floats:
    """Each row's time after the first, in s."""
    times = ros_clock(table, clock)
    if times is None:
        times = table.elapsed(clock)
        if times[-1] > _LONG_CYCLE and not (table.has_stamps(clock) or table.unit(clock, "time")):
            table.note(
                f"'{table.label(clock)}' states no unit, so the cycle is read as {times[-1]:g} s; "
                "if that is wrong, head the column like time_ms"
            )
    if (falling := np.diff(times) < 0).any():
        line = table.rows[falling.argmax() + 1].line
        raise InputError(f"line {line}: time does not rise; sort the rows by time")
    if not 0 < times[-1] < np.inf:
        raise InputError(f"the rows span {times[-1]:g} s; give the times of one whole cycle")
    if times[-1] < _SHORT_CYCLE and all(map(_THOUSANDS.fullmatch, table.cells(clock)[1:])):
        cell = table.cells(clock)[-1]
        table.note(f"the cycle is read as {times[-1]:g} s; if {cell} has a thousands separator, remove it")
    return times


def _split_columns(source: PathLike) -> tuple[PathLike, str | None]:
    """The file and the columns of `gait.csv:columns=time,knee`. A file of the whole name comes first."""
    name, mark, columns = os.fspath(source).rpartition(":columns=")
    return (name, columns) if mark and not os.path.isfile(source) else (source, None)


@checked
def load_signal(path: PathLike, *, columns: Columns = None) -> Drive:
    """Read a table of time and torque. From its first time to its last is one cycle, which repeats.

    The samples are joined by straight lines, and taken again each millisecond (1,000 to 200,000 a cycle).
    Two rows with the same time make a step.

    Time is found as in a log: under a heading such as `time` or `t_ms`, as time stamps, or as ROS's clocks.
    A column that only counts the rows is not taken for it. Wherever a signal's file is named, its columns
    can follow the name: `--signal gait.csv:columns=knee_torque`, or `gait.csv:columns=2,5`.

    Args:
        path: The table. Its values are in s and N·m, unless it states other units.
        columns: The column of torque, or those of time and torque, by heading or by number from 1.

    Returns:
        A drive with the signal's samples, amplitude (N·m) and frequency (Hz).
    """
    path, after_name = _split_columns(path)
    table = read_table(path, option=lambda name, example="...": f"{Path(path).name}:{name}={example}")
    with naming(path):
        clock, torque = _time_and_torque(table, columns or after_name)
        torques = table.in_si(torque, "torque")
        heading = table.headings[torque]
        if (
            heading.text
            and not (heading.is_familiar or _is_torque(heading))
            and not table.unit(torque, "torque")
        ):
            table.note(f"'{table.label(torque)}' states no known unit, so it is read as torque in N·m")
        times = _times(table, clock)
        period = times[-1]
        peak = np.abs(torques).max()
        count = round(np.clip(period / _RESOLUTION, _FEWEST_SAMPLES, _MOST_SAMPLES))
        even = np.interp(period * np.arange(count) / count, times, torques)
        drive = Drive(amplitude=peak, frequency=1 / period, samples=(even / (peak or 1)).clip(-1, 1).tolist())
    table.warn(path)
    return drive


@overload
def as_drive(source: DriveLike, name: str = ...) -> Drive: ...
@overload
def as_drive(source: None, name: str = ...) -> None: ...
def as_drive(source: DriveLike | None, name: str = "drive") -> Drive | None:
    """A drive from a signal's name, a table of samples or a dict. `None` passes."""
    if source is None:
        return None
    if isinstance(source, str) and source.lower() in SIGNALS:
        return as_settings(Drive, {"signal": source}, name)
    if isinstance(source, str | os.PathLike):
        return load_signal(source)
    return as_settings(Drive, source, name)
