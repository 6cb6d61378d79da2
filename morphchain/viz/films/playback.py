"""A trajectory, read at the times of a film's frames."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError
from morphchain.viz.takes import SLACK, cuts, every_hardware

_TRAIL_POINTS = 1500


def turned(run: Trajectory, turn: ArrayLike) -> Trajectory:
    """`run` turned left about the origin by one angle, or by one for each take, to stand a shape upright.

    That is a symmetry of a level table with no wall, so the result is still a true run.
    """
    angles = np.ravel(np.asarray(turn, dtype=float))
    breaks = cuts(run)
    if len(angles) not in (1, len(breaks) + 1) or not np.isfinite(angles).all():
        raise InputError(
            f"turn: give one finite angle, or one for each run in the sequence ({len(breaks) + 1})"
        )
    if not angles.any():
        return run
    if run.scene.wall or run.scene.terrain or any(hardware.tilt for hardware in every_hardware(run)):
        raise InputError(
            "turn: a run on a slope, at a wall or among posts is shown with downhill down; leave turn out"
        )
    each = np.resize(angles, len(breaks) + 1)[np.searchsorted(breaks, np.arange(len(run.time)), side="right")]
    matrices = np.array([[np.cos(each), -np.sin(each)], [np.sin(each), np.cos(each)]])
    vectors = {name: getattr(run, name) for name in ("positions", "velocities", "object", "object_velocity")}
    changes = {k: np.einsum("ijt,t...j->t...i", matrices, v) for k, v in vectors.items() if v is not None}
    return replace(run, **changes)


class Playback:
    """`run` at `times`: blended between its samples, but never across a cut, and still after its end."""

    def __init__(self, run: Trajectory, times: Floats) -> None:
        self.run = run
        self.times = times
        last = len(run.time) - 1
        breaks = cuts(run)
        self.sample = (np.searchsorted(run.time, times + SLACK, side="right") - 1).clip(0, last)
        """The last recorded sample up to each frame."""
        self.opening = np.append(0, breaks)[np.searchsorted(breaks, self.sample, side="right")]
        """The first sample of each frame's take."""
        self._next = np.where(np.isin(self.sample + 1, breaks), self.sample, (self.sample + 1).clip(max=last))
        gap = run.time[self._next] - run.time[self.sample]
        self._fraction = ((times - run.time[self.sample]) / np.where(gap > 0, gap, np.inf)).clip(0, 1)
        self._centre = run.centre

    def has_ended(self, frame: int) -> bool:
        """Whether the run was over before a frame."""
        return bool(self.times[frame] > self.run.time[-1] + 1e-6)

    def blend(self, values: Floats, frame: int) -> Floats:
        """`values`, which has a row for each sample, at a frame."""
        before = values[self.sample[frame]]
        return before + self._fraction[frame] * (values[self._next[frame]] - before)

    def blend_all(self, values: Floats) -> Floats:
        """`values` (T, columns) at every frame."""
        before = values[self.sample]
        return before + self._fraction[:, None] * (values[self._next] - before)

    def trail(self, frame: int) -> Floats:
        """The centre of mass's path from the start of the take to a frame."""
        first = self.opening[frame]
        last = self.sample[frame]
        stride = 2 ** int((last - first) // _TRAIL_POINTS).bit_length()
        return np.vstack([self._centre[first : last + 1 : stride], self.blend(self._centre, frame)])
