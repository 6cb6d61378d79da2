"""The least-squares problem of several logs of one robot.

Its x holds the robot's parameters once, and then the initial state of each log in turn.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.calibration.problem import FitProblem, Unknowns
from morphchain.common.arrays import Floats, Ints, rms


@dataclass(frozen=True)
class JointProblem:
    """One of the `parts` for each log. They all fit the same parameters, from the same start."""

    parts: tuple[FitProblem, ...]

    @property
    def robot(self) -> Unknowns:
        """The unknowns of the first log, with which x begins."""
        return self.parts[0].unknowns

    @property
    def noise(self) -> float:
        """The RMS noise of the logs, in rad. It is pooled, since the same encoders made them all."""
        return rms(np.array([part.noise for part in self.parts]))

    @property
    def logged(self) -> Floats:
        """The logs' angles, one log after another."""
        return np.vstack([part.logged for part in self.parts])

    @functools.cached_property
    def _places(self) -> list[Ints]:
        """Where each part's unknowns lie in x."""
        shared = end = self.robot.shared
        places = []
        for part in self.parts:
            own = len(part.each("prior")) - shared
            places.append(np.r_[:shared, end : end + own])
            end += own
        return places

    def split(self, x: Floats) -> list[Floats]:
        """Each part's own x."""
        return [x[places] for places in self._places]

    def join(self, vectors: Sequence[Floats], robot: int = 0) -> Floats:
        """x from each part's own, with the parameters of the part `robot`."""
        shared = self.robot.shared
        return np.concatenate([vectors[robot][:shared], *(vector[shared:] for vector in vectors)])

    def each(self, field: str) -> Floats:
        """One field of `Unknown`, for every entry of x."""
        return self.join([part.each(field) for part in self.parts])

    def residuals(self, x: Floats) -> Floats:
        """The model minus the logs, one log after another."""
        return np.vstack([part.residuals(own) for part, own in zip(self.parts, self.split(x), strict=True)])

    def cost(self, x: Floats) -> float:
        """The sum of squared residuals."""
        return float(np.sum(self.residuals(x) ** 2))

    def by_log(self, rows: Floats) -> list[Floats]:
        """The `rows` of all the logs, such as the residuals, cut into each log's."""
        return np.split(rows, np.cumsum([len(part.time) for part in self.parts])[:-1])

    def stacked(self, jacobians: Sequence[Floats]) -> Floats:
        """The Jacobian in x, from each part's own."""
        blocks = [np.zeros((len(jacobian), self._places[-1][-1] + 1)) for jacobian in jacobians]
        for block, places, jacobian in zip(blocks, self._places, jacobians, strict=True):
            block[:, places] = jacobian
        return np.vstack(blocks)

    def jacobian(self, x: Floats, here: Floats, *, central: bool) -> Floats:
        """∂readings/∂x, with a row for each logged angle. `here` holds the residuals at x."""
        each = zip(self.parts, self.split(x), self.by_log(here), strict=True)
        return self.stacked([part.jacobian(own, residuals, central=central) for part, own, residuals in each])
