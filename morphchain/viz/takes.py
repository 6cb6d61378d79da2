"""What happens in the course of a run: cuts from one take to the next, changes of hardware, and failures."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from morphchain.common.arrays import Ints
from morphchain.engine.trajectory import Trajectory, body_at
from morphchain.models.hardware import Hardware
from morphchain.models.part_values import FailureKind

SLACK = 1e-9
"""Times this close, in s, differ only by rounding."""


def cuts(run: Trajectory) -> Ints:
    """The samples at which a chapter opens with a jump that the pucks' speeds cannot explain."""
    starts = np.searchsorted(run.time, [chapter.start - SLACK for chapter in run.chapters]).astype(np.int64)
    after = np.unique(starts[(starts > 0) & (starts < len(run.time))])
    jump = np.abs(run.positions[after] - run.positions[after - 1]).max(axis=(1, 2))
    speed = np.maximum(np.abs(run.velocities[after]), np.abs(run.velocities[after - 1])).max(axis=(1, 2))
    reach = 2 * speed * (run.time[after] - run.time[after - 1]) + 0.1 * run.scene.hardware.puck_radius
    return after[(jump > reach) | (run.motor_work[after] < run.motor_work[after - 1])]


def take_ends(run: Trajectory) -> Ints:
    """The last sample before each cut, and that of the whole run."""
    return np.append(cuts(run), len(run.time)) - 1


def every_hardware(run: Trajectory) -> list[Hardware]:
    """The hardware at the start of `run`, and after each change."""
    return [run.scene.hardware, *(change.hardware for change in run.changes)]


class Outage(NamedTuple):
    """A `unit`, from 1, has a failure of one `kind` from `time` until `end`, in s."""

    unit: int
    kind: FailureKind
    time: float
    end: float


def outages(run: Trajectory) -> list[Outage]:
    """The failures that happen in `run`. One ends if a change of hardware mends it."""
    starts = [0.0, *(change.time for change in run.changes)]
    found: dict[tuple[int, FailureKind, float], float] = {}  # when each began, by its unit, kind and end
    for start, end in itertools.pairwise([*starts, math.inf]):
        for unit, kind, time in sorted(
            (each.unit, each.kind, each.time) for each in body_at(run, start).failures
        ):
            time = max(time, start)
            if time < end and time <= run.time[-1] and (unit, kind, end) not in found:
                found[unit, kind, end] = found.pop((unit, kind, time), time)
    return [Outage(unit, kind, time, end) for (unit, kind, end), time in found.items()]
