"""Motions that name a file. It is read with the task, so a `Task` holds plain numbers."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from morphchain.analysis.waves.harmonic import strongest_harmonic
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.angle_log import read_angle_log
from morphchain.files.schema import Count, Number, Settings, fold_name, naming
from morphchain.files.tables import read_table

_FEWEST_CYCLES = 0.95
_LEAST_SHARE = 0.2  # of a log, under which it has no rhythm to imitate


class LoggedMotion(Settings):
    """A motion that imitates a logged movement, of which the strongest harmonic is learned."""

    log: str = Field(min_length=1, pattern=r"^[^\x00]*$")
    """A table of time and each hinge's angle, as a path from the task's folder."""
    frequency: Number | None = Field(default=None, gt=0)
    """In Hz; by default the log's own."""
    growth: Number | None = None
    """As for any motion, in 1/s."""
    columns: str | tuple[str | Count, ...] | None = None
    """The column of time and then each hinge's, by heading or by number from 1."""
    time_unit: str | None = None
    """Such as `ms`, if the table states none."""
    angle_unit: str | None = None
    """Such as `deg`, likewise."""
    start: Number = 0.0
    """Where the part to imitate begins, in s after the first row."""
    end: Number | None = None
    """Where it ends, likewise; by default at the last row."""


def warn_of_posture(mean: Floats, swing: float) -> None:
    """Warn if a movement's `mean` angles, which no wave keeps, are large beside its RMS `swing`, in rad."""
    if np.sqrt(np.mean(mean**2)) > swing / 4:
        unit = int(np.abs(mean).argmax())
        warnings.warn(
            f"motion: its mean shape is bent (unit {unit + 1} by {mean[unit]:.2g} rad), but a chain swings "
            "about angles of 0; only the swing is learned",
            stacklevel=2,
        )


def _from_log(table: LoggedMotion, folder: Path, units: object) -> dict[str, Any]:
    path = folder / table.log.replace("\\", "/")
    log = read_angle_log(path, time_unit=table.time_unit, angle_unit=table.angle_unit, columns=table.columns)
    for note in log.notes:
        # The notes name `calibrate`'s flags, which are keys here.
        note = note.replace("--time-unit", "time_unit").replace("--angle-unit", "angle_unit")
        warnings.warn(f"{path}: {note}", stacklevel=2)
    if isinstance(units, int) and log.angles.shape[1] != units:
        raise InputError(
            f"{path}: has {log.angles.shape[1]} hinges, but units is {units}; correct it, or choose columns"
        )
    used = (log.time >= table.start) & (log.time <= (np.inf if table.end is None else table.end))
    if used.sum() < 8:
        raise InputError(f"start and end leave {used.sum()} rows of a log of {log.time[-1]:g} s; widen them")
    time = log.time[used]
    found = strongest_harmonic(time, log.angles[used])
    if found.share < _LEAST_SHARE:
        raise InputError(
            f"{path}: has no rhythm, as its strongest harmonic holds {found.share:.0%} of the movement; "
            "set start and end, in s, round a steady stretch"
        )
    if found.frequency * np.ptp(time) < _FEWEST_CYCLES:
        raise InputError(f"{path}: shows less than one cycle in {np.ptp(time):.3g} s; log a longer stretch")
    warn_of_posture(found.mean, float(np.sqrt(log.angles[used].var(axis=0).mean())))
    return {
        "frequency": table.frequency or found.frequency,
        "phases": np.unwrap(np.angle(found.wave)).tolist(),
        "amplitudes": np.abs(found.wave).tolist(),
        "growth": table.growth,
        "captured": found.share,
    }


def _read_shapes(path: Path) -> list[list[float]]:
    """A row for each shape, and a column for each unit."""
    table = read_table(path)
    with naming(path):
        clock = table.time_column()
        columns = [table.in_si(column, "angle") for column in table.numeric_columns() if column != clock]
        if not columns:
            raise InputError("has no angles; give a row for each shape, with a column for each unit")
        if clock is not None and len(table.rows) > 2:
            steps = np.diff(table.elapsed(clock))
            if not np.allclose(steps, steps.mean(), rtol=0.05):
                raise InputError("its rows are not evenly spaced in time; give it as a log instead")
    table.warn(path)
    return np.column_stack(columns).tolist()


def _with_files(table: Mapping[str, Any], folder: Path, units: object) -> Mapping[str, Any]:
    keys = {fold_name(key): key for key in table}
    if "log" in keys:
        if both := sorted(keys.keys() & {"wavelength", "phases", "amplitudes", "shapes"}):
            raise InputError(f"{both[0]}: the log gives the wave; remove one of them")
        return _from_log(LoggedMotion(**table), folder, units)
    if "shapes" in keys and isinstance(name := table[keys["shapes"]], str):
        return {**table, keys["shapes"]: _read_shapes(folder / name.replace("\\", "/"))}
    return table


def with_motion_files(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A task file's `values`, with any log or table of shapes that a motion names in `folder` read."""
    units = next((value for key, value in values.items() if fold_name(key) == "units"), None)
    loaded = dict(values)
    for key, table in values.items():
        if fold_name(key) in ("motion", "second_motion") and isinstance(table, Mapping):
            with naming(fold_name(key)):
                loaded[key] = _with_files(table, folder, units)
    return loaded
