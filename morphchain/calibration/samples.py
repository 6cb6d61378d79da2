"""The part of a log that is fitted."""

import math
import warnings
from dataclasses import replace

import numpy as np

from morphchain.calibration.fitting import motion_span, trimmed
from morphchain.calibration.problem import FitProblem, Unknowns
from morphchain.calibration.uncertainty import MIN_NOISE, noise_level
from morphchain.errors import InputError
from morphchain.files.angle_log import MIN_ROWS, AngleLog, LogLike, as_log
from morphchain.models.body import check_parts

MAX_UNITS = 32
MIN_SECONDS = 0.05
MAX_SECONDS = 120.0
"""The least that a log lasts, and the most of its motion that is fitted.

They widen in proportion for a robot that is faster or slower.
"""
MAX_ANGLES = 200_000


def read_log(source: LogLike) -> AngleLog:
    """The log. If it is read from a path, its notes are given as warnings, since nobody else sees them."""
    log = as_log(source)
    if log is not source:
        for note in log.notes:
            warnings.warn(f"{source}: {note}", stacklevel=4)
    return log


def between(log: AngleLog, start: float, end: float | None) -> AngleLog:
    """The checked rows from `start` to `end`. These, and the result's times, are in s after the first row."""
    time = np.asarray(log.time, dtype=float)
    angles = np.asarray(log.angles, dtype=float)
    if angles.ndim != 2 or time.shape != angles.shape[:1] or len(time) < MIN_ROWS or not angles.size:
        raise InputError(f"give a time and a row of angles for each of {MIN_ROWS} samples or more")
    if not ((np.diff(time) > 0).all() and (np.abs(angles) < math.pi).all()):
        raise InputError("time must rise, and angles must be radians within ±π")
    if angles.shape[1] > MAX_UNITS:
        raise InputError(f"has {angles.shape[1]} hinges, and the limit is {MAX_UNITS}; log a shorter chain")
    time = time - time[0]
    used = (time >= start) & (time <= (math.inf if end is None else end))
    if used.sum() < MIN_ROWS:
        raise InputError(
            f"start and end leave {used.sum()} rows of its {time[-1]:g} s; widen them to {MIN_ROWS} rows"
        )
    return AngleLog(time[used], angles[used])


def fit_problem(log: AngleLog, unknowns: Unknowns) -> FitProblem:
    """The problem of a log: with time from 0, with no long rest at its end, and within the limits of size."""
    units = unknowns.setup.chain.units
    if units != log.angles.shape[1]:
        raise InputError(f"has {log.angles.shape[1]} hinges, but the chain has {units}; log every one")
    check_parts(unknowns.setup.chain.topology, unknowns.base)
    shortest = MIN_SECONDS * min(unknowns.setup.time_scale, 1)
    longest = MAX_SECONDS * max(unknowns.setup.time_scale, 1)
    time = log.time - log.time[0]
    if time[-1] < shortest or np.median(np.diff(time)) * MIN_ROWS > longest:
        raise InputError(f"lasts {time[-1]:g} s, in {len(time):,} rows; check its unit of time")
    noise = noise_level(log.angles)
    if np.ptp(log.angles, axis=0).max() <= max(12 * noise, 1e-3):
        raise InputError("no hinge moves by more than its noise; bend the chain, start the log, and let go")

    problem = trimmed(FitProblem(unknowns, time, log.angles, max(noise, MIN_NOISE)))
    begin, end = motion_span(problem)
    if end > begin + longest:
        warnings.warn(
            f"the chain moves for {end - begin:.0f} s, and the first {longest:.0f} s of that are fitted; "
            "--start and --end choose another part",
            stacklevel=4,
        )
    problem = problem.until(begin + longest, problem.step)
    stride = math.ceil(problem.logged.size / MAX_ANGLES)
    return replace(problem, time=problem.time[::stride], logged=problem.logged[::stride])
