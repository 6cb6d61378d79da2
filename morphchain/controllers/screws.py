"""A screw cannot jump: it brings its hinge smoothly to wherever it is suddenly asked to be."""

from dataclasses import dataclass, field

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.controllers.command import HOLD
from morphchain.controllers.signals import ramp

TRAVEL_TIME = 0.5
"""Seconds that a screw takes to make up a jump."""
FASTEST = 30.0
"""A held angle that changes faster than this, in rad/s, has jumped."""


@dataclass
class _Screw:
    """The screw on one hinge, from the moment that it takes hold."""

    timestep: float
    last: float
    """The angle last asked for; at first, the one at which the hinge was caught."""
    turning: bool = False
    jumps: list[tuple[int, float]] = field(default_factory=list)
    """The step and the size of each jump that is still being made up."""

    def follow(self, asked: Floats, first_step: int) -> Floats:
        """The angles to hold, for those `asked` for in the steps from `first_step` on."""
        changes = np.diff(asked, prepend=self.last)
        jumped = np.abs(changes) > FASTEST * self.timestep
        jumped[0] |= not self.turning and changes[0] != 0
        self.jumps += [(first_step + row, changes[row]) for row in np.flatnonzero(jumped).tolist()]
        self.last = float(asked[-1])
        self.turning = True

        travel = max(1, round(TRAVEL_TIME / self.timestep))
        end = first_step + len(asked)
        angles = asked.copy()
        for step, size in self.jumps:
            steps = np.arange(max(step, first_step), min(step + travel, end))
            angles[steps - first_step] -= ramp(size, 0.0, travel, step).function(steps.astype(float))
        self.jumps = [(step, size) for step, size in self.jumps if step + travel > end]
        return angles


class Screws:
    """The screws of one robot."""

    def __init__(self, timestep: float) -> None:
        self._timestep = timestep
        self._holding: dict[int, _Screw] = {}

    def turn(self, channels: Ints, values: Floats, angles: Floats, first_step: int) -> None:
        """Replace the held angles in a command's `values` by those that can be reached from `angles`."""
        holding = {}
        for column, (kind, hinge) in enumerate(channels.tolist()):
            if kind == HOLD:
                holding[hinge] = self._holding.get(hinge) or _Screw(self._timestep, angles[hinge])
                values[:, column] = holding[hinge].follow(values[:, column], first_step)
        self._holding = holding
