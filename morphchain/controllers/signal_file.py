"""A driving signal from a table of samples."""

import os
from collections.abc import Mapping
from typing import Any, overload

import numpy as np

from morphchain.common.arguments import checked
from morphchain.errors import InputError
from morphchain.files.schema import as_settings, naming
from morphchain.files.tables import Columns, Table, read_table
from morphchain.files.tables.headings import ANGLE_WORDS, TORQUE_WORDS
from morphchain.files.text import PathLike
from morphchain.files.units import size
from morphchain.models.drive import SIGNALS, Drive

DriveLike = Drive | PathLike | Mapping[str, Any]

_RESOLUTION = 1e-3  # s
_FEWEST_SAMPLES = 1000  # in a cycle
_MOST_SAMPLES = 200_000
_NO_TORQUE = ANGLE_WORDS | {"voltage", "current", "force", "position", "velocity", "speed"}


def _time_and_torque(table: Table) -> list[int]:
    numeric = table.numeric_columns()
    headings = table.headings
    named = [
        column
        for column in numeric
        if headings[column].words & TORQUE_WORDS or size(headings[column].unit or "", "torque")
    ]
    clock = table.time_column()
    if clock is None:
        clock = next((column for column in numeric if column not in named), numeric[0])
    others = [column for column in named or numeric if column != clock]
    if not named and len(others) == 1 and headings[others[0]].words & _NO_TORQUE:
        raise InputError(f"'{table.label(others[0])}' is no torque; convert it, and head it torque (N·m)")
    return [clock, *others]


@checked
def load_signal(path: PathLike, *, columns: Columns = None) -> Drive:
    """Read a table of time and torque. From its first time to its last is one cycle, which repeats.

    The samples are joined by straight lines, and taken again each millisecond (1,000 to 200,000 a cycle).
    Two rows with the same time make a step.

    Args:
        path: The table. Its values are in s and N·m, unless it states other units.
        columns: The columns of time and torque, by heading or by number from 1.

    Returns:
        A drive with the signal's samples, amplitude (N·m) and frequency (Hz).
    """
    table = read_table(path)
    with naming(path):
        chosen = table.choose(columns) if columns else _time_and_torque(table)
        if len(chosen) != 2 or len(table.rows) < 2:
            raise InputError("a signal needs two columns, headed time and torque, and two rows or more")
        torques = table.in_si(chosen[1], "torque")
        heading = table.headings[chosen[1]]
        if heading.text and not heading.is_familiar and not table.unit(chosen[1], "torque"):
            table.note(f"'{table.label(chosen[1])}' states no known unit, so it is read as torque in N·m")
        times = table.elapsed(chosen[0])
        if (falling := np.diff(times) < 0).any():
            line = table.rows[falling.argmax() + 1].line
            raise InputError(f"line {line}: time does not rise; sort the rows by time")
        period = times[-1]
        if not 0 < period < np.inf:
            raise InputError(f"the rows span {period:g} s; give the times of one whole cycle")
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
