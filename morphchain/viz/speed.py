"""A robot's speed against time, as films and plots show it. It is averaged over the surges of the gait."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from morphchain.analysis.period import find_period
from morphchain.common.arrays import Floats
from morphchain.engine.trajectory import Trajectory
from morphchain.models.scaling import relative_scales
from morphchain.viz.takes import outages, take_ends

# For the default robot, in s. They are scaled for a slower or a faster one.
_SHORTEST_WINDOW = 1.0  # a readout that follows quicker changes cannot be read
_USUAL_WINDOW = 2.0  # for a motion with no rhythm


def _period(run: Trajectory, first: int, stop: int) -> float | None:
    """The period in s with which some samples end: that of their second half, or else of them all."""
    for start in ((first + stop) // 2, first):
        if period := find_period(run.time[start:stop], run.angles[start:stop]):
            return period
    return None


def _windows(run: Trajectory) -> Floats:
    """The time to average over at each sample, in s: whole cycles of the gait that the robot then has."""
    scale = relative_scales(run.scene.hardware).time
    events = [change.time for change in run.changes] + [outage.time for outage in outages(run)]
    edges = np.unique([0, *np.searchsorted(run.time, events), *(take_ends(run) + 1)])
    windows = np.empty(len(run.time))
    for first, stop in itertools.pairwise(edges.tolist()):
        drive = run.chain_at(float(run.time[first])).drive
        driven = 1 / drive.frequency if drive and drive.amplitude else None
        period = _period(run, first, stop) or driven or _USUAL_WINDOW * scale
        windows[first:stop] = period * math.ceil(_SHORTEST_WINDOW * scale / period)
    return windows


def speeds(run: Trajectory) -> Floats:
    """The mean speed of the centre of mass over the last cycle, in m/s, at each sample.

    At a wall it is the velocity along x, with its sign. The first cycle of a take has that cycle's mean.
    """
    ends = take_ends(run)
    take = np.searchsorted(ends, np.arange(len(run.time)))
    opening = run.time[np.append(0, ends[:-1] + 1)[take]]
    windows = _windows(run)
    start = np.maximum(run.time - windows, opening)
    end = np.minimum(start + windows, run.time[ends[take]])
    x, y = (np.interp(end, run.time, path) - np.interp(start, run.time, path) for path in run.centre.T)
    return (x if run.scene.wall else np.hypot(x, y)) / np.where(end > start, end - start, np.inf)


def forwards(values: Floats) -> Floats:
    """`speeds` that are positive in the direction in which the robot mostly goes."""
    return -values if values.sum() < 0 else values


class SpeedUnit(NamedTuple):
    """A unit in which to write speeds: so many of it are 1 m/s."""

    name: str
    factor: float
    decimals: int

    @classmethod
    def suited_to(cls, peak: float) -> "SpeedUnit":
        """The unit that gives a `peak`, in m/s, two or three digits."""
        if peak >= 1:
            return cls("m/s", 1, 2)
        return cls("cm/s", 100, 1) if peak >= 0.01 else cls("mm/s", 1000, 1 if peak >= 0.001 else 2)

    def written(self, speed: float, *, signed: bool) -> str:
        """A `speed` in m/s as text. One that is `signed` gets an arrow for its direction along x."""
        size = round(abs(speed) * self.factor, self.decimals)
        arrow = ("→ " if speed > 0 else "← ") if signed and size else ""
        return f"{arrow}{size:.{self.decimals}f} {self.name}"
