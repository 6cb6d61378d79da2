"""What happens in the course of a run: cuts from one take to the next, changes of hardware, and failures."""

import numpy as np

from morphchain.common.arrays import Ints
from morphchain.engine.trajectory import Trajectory
from morphchain.models.hardware import Hardware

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


def failures(run: Trajectory) -> list:
    return []
