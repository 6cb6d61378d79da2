"""Motions that name a file. It is read with the task, so a `Task` holds plain numbers."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from morphchain.analysis.waves.harmonic import Harmonic, harmonic_at, strongest_harmonic
from morphchain.common.arrays import Floats, rms
from morphchain.errors import InputError
from morphchain.files.angle_log import LogOptions, counts_frames, log_in, shapes_in
from morphchain.files.schema import Count, FileName, Number, Settings, as_key, fold_name, naming
from morphchain.files.tables import Table, read_table
from morphchain.models.motion import (
    FEWEST_SHAPES,
    LEAST_CAPTURED,
    Motion,
    check_one_cycle,
    harmonic_fractions,
)

_FEWEST_CYCLES = 0.95  # one cycle, less the error of a frequency that is fitted to it
_FEW_CYCLES = 4.5  # over more, overtones shift a fitted frequency by under 1%
_ROUGHEST_SEAM = 1.5  # the seam of a whole cycle may be its roughest place, but not by more than this
_FEWEST_ROWS = 8
# A drift is a polynomial of one of these degrees. It can be told from a rhythm only if the log shows so many
# cycles, since a polynomial also follows a few cycles of a sine.
_DRIFT_MODELS = {5: 6.0, 3: 4.0, 1: 2.0}
_LEAST_DRIFT = 0.2  # of the variance; a smaller drift hardly changes the harmonic, and is left in
_LEAST_RHYTHM = 0.02  # of the drift, in RMS; a smaller ripple on it is rounding or noise


class LoggedMotion(Settings):
    """A motion that imitates a logged movement, of which the strongest harmonic is learned.

    The angles may count from any zero, such as a servo's 180°, and a slow drift is removed, with a warning.
    If the log has one column for each unit, they may have any headings, and are taken in the file's order.
    A table of exactly one cycle, or of a few, may end on its first shape or one step before it.
    """

    log: FileName
    """A table of time and each hinge's angle, as a path from the task's folder."""
    frequency: Number | None = Field(default=None, gt=0)
    """In Hz; by default the log's own."""
    growth: Number | None = None
    """As for any motion, in 1/s."""
    columns: str | tuple[str | Count, ...] | None = None
    """Each hinge's column in order, by heading or by number from 1. The column of time may come first."""
    time_unit: str | None = None
    """Such as `ms`, if the table states none."""
    angle_unit: str | None = None
    """Such as `deg`, if the table states none."""
    frame_rate: Number | None = Field(default=None, gt=0)
    """The frames per second, if the log counts frames in place of time. `frequency` can stand in for it."""
    start: Number = 0.0
    """Where the part to imitate begins, in s after the first row."""
    end: Number | None = None
    """Where it ends, in s after the first row; by default at the last row."""


class ShapesFile(Settings):
    """The keys of a motion whose shapes are in a table, with a row for each shape of one cycle.

    Its columns are found and ordered as those of a log are. If a column gives the time, the phase or the
    number of each shape, the rows are put in that order, and must be evenly spaced in it.
    """

    shapes: FileName
    """The table, as a path from the task's folder."""
    columns: str | tuple[str | Count, ...] | None = None
    """Each hinge's column in order, by heading or by number from 1."""
    angle_unit: str | None = None
    """Such as `deg`, if the table states none."""


def warn_of_posture(mean: Floats, swing: float) -> None:
    """Warn if a movement's `mean` angles, which no wave keeps, are large beside its RMS `swing`, in rad."""
    if np.sqrt(np.mean(mean**2)) > swing / 4:
        unit = int(np.abs(mean).argmax())
        warnings.warn(
            f"motion: its mean shape is bent (unit {unit + 1} by {mean[unit]:.2g} rad), but a chain swings "
            "about angles of 0; only the swing is learned",
            stacklevel=2,
        )


def _cycles(harmonic: Harmonic, time: Floats) -> float:
    return float(harmonic.frequency * np.ptp(time))


def _drift(time: Floats, angles: Floats, degree: int) -> Floats:
    """The polynomial in time that best fits the `angles`, less its mean."""
    basis = np.vander(2 * (time - time[0]) / np.ptp(time) - 1, degree + 1)
    fitted = basis @ np.linalg.lstsq(basis, angles)[0]
    return fitted - fitted.mean(axis=0)


def _without_drift(time: Floats, angles: Floats) -> Floats | None:
    """The `angles` less a slow drift, or None if no such drift hides or distorts a rhythm."""
    for degree, fewest_cycles in _DRIFT_MODELS.items():
        drift = _drift(time, angles, degree)
        if drift.var(axis=0).sum() <= _LEAST_DRIFT * angles.var(axis=0).sum():
            continue
        # The polynomial took up a little of the rhythm, so it is fitted again without that.
        first = strongest_harmonic(time, angles - drift)
        rhythm = np.outer(np.exp(2j * np.pi * first.frequency * time), first.wave).real
        is_rhythm = first.share >= LEAST_CAPTURED and rms(rhythm) >= _LEAST_RHYTHM * rms(drift)
        if is_rhythm and _cycles(first, time) >= fewest_cycles:
            return angles - _drift(time, angles - rhythm, degree)
    return None


def _seam(samples: Floats, lag: int) -> float:
    """How rough a movement is where its end joins its start, over the most that it is anywhere else."""
    differences = samples
    for _ in range(3):  # the third difference also tells a repeated row at a turning point
        differences = np.roll(differences, -lag, axis=0) - differences
    sizes = np.linalg.norm(differences, axis=1)
    return float(sizes[-3 * lag :].max() / (sizes[: -3 * lag].max() + 1e-12))


def _over_whole_cycles(time: Floats, angles: Floats, fitted: Harmonic) -> Harmonic | None:
    """The strongest harmonic of a short table whose end joins its start, or None for any other.

    Over a cycle or two, overtones pull the `fitted` frequency aside, but the table's span gives it exactly.
    """
    left = angles - np.array([fitted.angles_at(moment) for moment in time])
    has_overtones = rms(np.diff(left, axis=0)) < rms(left)  # for white noise the ratio is √2
    if not has_overtones:
        return None
    step = np.ptp(time) / (len(time) - 1)
    # The last row may repeat the first, or stop one step short of it.
    grids = [time[0] + step * np.arange(rows) for rows in (len(time) - 1, len(time))]
    tables = [np.column_stack([np.interp(grid, time, hinge) for hinge in angles.T]) for grid in grids]
    grid, samples = min(zip(grids, tables, strict=True), key=lambda pair: _seam(pair[1], 1))
    # A jump shows from row to row. A kink, as after half a cycle, shows above the noise at a longer lag.
    if max(_seam(samples, 1), _seam(samples, 1 + len(grid) // 16)) > _ROUGHEST_SEAM:
        return None
    power = np.sum(np.abs(np.fft.rfft(samples, axis=0)[1:]) ** 2, axis=1)
    return harmonic_at(grid, samples, float((1 + power.argmax()) / (step * len(grid))))


def _rhythm(table: Table, time: Floats, angles: Floats) -> tuple[Harmonic, Floats]:
    """The strongest harmonic of a log, and the angles that it was fitted to."""
    harmonic = strongest_harmonic(time, angles)
    is_short = _cycles(harmonic, time) < _FEW_CYCLES
    if is_short and (whole := _over_whole_cycles(time, angles, harmonic)) and whole.share >= LEAST_CAPTURED:
        return whole, angles
    if (steady := _without_drift(time, angles)) is not None:
        drift = np.ptp(angles - steady, axis=0).max()
        table.note(f"the angles drift slowly, by up to {drift:.2g} rad; only the rhythm is learned")
        angles = steady
        harmonic = strongest_harmonic(time, angles)
    if harmonic.share < LEAST_CAPTURED:
        raise InputError(
            f"has no rhythm, as its strongest harmonic holds {harmonic.share:.0%} of the movement; "
            "set start and end, in s, around a steady stretch"
        )
    if _cycles(harmonic, time) < _FEWEST_CYCLES:
        raise InputError(
            "its strongest movement completes less than one cycle; log a longer stretch, "
            "or set start and end, in s, around a part that oscillates"
        )
    return harmonic, angles


def _check_hinges(angles: Floats, units: int | None, advice: str = "") -> None:
    if units is not None and angles.shape[1] != units:
        raise InputError(
            f"has {angles.shape[1]} hinges, but units is {units}; {advice or 'correct it, or set columns'}"
        )


def _from_log(keys: LoggedMotion, folder: Path, units: int | None) -> dict[str, Any]:
    path = folder / keys.log.replace("\\", "/")
    table = read_table(path, option=as_key)
    options = LogOptions(
        keys.columns, keys.time_unit, keys.angle_unit, keys.frame_rate, units, is_rhythm=True
    )
    with naming(path):
        # With the frequency given, and no part to be chosen by its time, any frame rate will do.
        needs_seconds = keys.frequency is None or keys.start or keys.end is not None
        if not (keys.frame_rate or needs_seconds) and counts_frames(table, options):
            options = replace(options, frame_rate=1.0)
        log = log_in(table, options)
        _check_hinges(log.angles, units)
        used = (log.time >= keys.start) & (log.time <= (np.inf if keys.end is None else keys.end))
        if used.sum() < _FEWEST_ROWS:
            raise InputError(f"start and end leave {used.sum()} rows of its {log.time[-1]:g} s; widen them")
        harmonic, angles = _rhythm(table, log.time[used], log.angles[used])
    table.warn(path)
    warn_of_posture(harmonic.mean, float(np.sqrt(angles.var(axis=0).mean())))
    return {
        "frequency": keys.frequency or harmonic.frequency,
        "phases": np.unwrap(np.angle(harmonic.wave)).tolist(),
        "amplitudes": np.abs(harmonic.wave).tolist(),
        "growth": keys.growth,
        "captured": harmonic.share,
    }


def _without_closing_row(table: Table, shapes: Floats) -> Floats:
    """The shapes, less a last one that only repeats the first in order to close the cycle."""
    swing = np.ptp(shapes, axis=0).max()
    if len(shapes) <= FEWEST_SHAPES or np.abs(shapes[-1] - shapes[0]).max() > 0.01 * swing:
        return shapes
    # A standing wave may also pass the same shape twice in a row, at a turning point.
    if harmonic_fractions(shapes[:-1])[0] <= harmonic_fractions(shapes)[0]:
        return shapes
    table.note(f"line {table.rows[-1].line} repeats the first shape, and was passed over")
    return shapes[:-1]


def _read_shapes(keys: ShapesFile, folder: Path, units: int | None) -> list[list[float]]:
    path = folder / keys.shapes.replace("\\", "/")
    table = read_table(path, option=as_key, width=units)
    with naming(path):
        options = LogOptions(keys.columns, angle_unit=keys.angle_unit, units=units, is_rhythm=True)
        shapes = shapes_in(table, options)
        turned = "give a row for each shape and a column for each unit, not the other way round"
        _check_hinges(shapes, units, turned if len(shapes) == units else "")
        shapes = _without_closing_row(table, shapes)
    table.warn(path)
    return shapes.tolist()


def _with_files(values: Mapping[str, Any], folder: Path, units: int | None) -> Mapping[str, Any]:
    keys = {fold_name(key): key for key in values}
    if "log" in keys:
        if both := sorted(keys.keys() & {"wavelength", "phases", "amplitudes", "shapes"}):
            raise InputError(f"{both[0]}: the log gives the wave; remove one of them")
        return _from_log(LoggedMotion(**values), folder, units)
    if "shapes" in keys and isinstance(values[keys["shapes"]], str):
        own = {key: value for key, value in values.items() if fold_name(key) in ShapesFile.model_fields}
        others = {key: value for key, value in values.items() if key not in own}
        return {**others, "shapes": _read_shapes(ShapesFile(**own), folder, units)}
    return values


def with_motion_files(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A task file's `values`, with any log or table of shapes that a motion names in `folder` read."""
    units = next((value for key, value in values.items() if fold_name(key) == "units"), None)
    loaded = dict(values)
    for key, motion in values.items():
        if fold_name(key) in ("motion", "second_motion") and isinstance(motion, Mapping):
            with naming(fold_name(key)):
                loaded[key] = _with_files(motion, folder, units if isinstance(units, int) else None)
                if "shapes" in map(fold_name, motion):
                    check_one_cycle(Motion(**loaded[key]))
    return loaded
