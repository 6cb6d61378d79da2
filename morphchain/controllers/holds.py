"""Smoothing of held angles.

A held hinge is a position constraint, so a jump in its angle would need an infinite torque. Each jump in the
requested angle is therefore replaced by a smooth ramp.
"""

from dataclasses import dataclass, field

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.controllers.command import HOLD
from morphchain.controllers.records import time_scale
from morphchain.controllers.signals import ramp
from morphchain.models.hardware import Hardware

TRAVEL_TIME = 0.5
"""Seconds that the ramp for a jump takes. A half turn then peaks at 12 rad/s, far from a blow-up."""
JUMP_RATE = 30.0
"""A held angle that changes faster than this, in rad/s, counts as a jump. A faster robot is allowed more."""


@dataclass
class _HeldHinge:
    """One hinge, from the step in which it is first held."""

    timestep: float
    jump_rate: float
    last: float
    """The angle that was last requested. At first it is the angle that the hinge had."""
    started: bool = False
    jumps: list[tuple[int, float]] = field(default_factory=list)
    """The step and the size of each jump whose ramp has not ended."""

    def follow(self, requested: Floats, first_step: int) -> Floats:
        """The angles to hold, for those `requested` in the steps from `first_step` on."""
        changes = np.diff(requested, prepend=self.last)
        jumped = np.abs(changes) > self.jump_rate * self.timestep
        jumped[0] |= not self.started and changes[0] != 0
        self.jumps += [(first_step + row, changes[row]) for row in np.flatnonzero(jumped).tolist()]
        self.last = float(requested[-1])
        self.started = True

        travel = max(1, round(TRAVEL_TIME / self.timestep))
        end = first_step + len(requested)
        angles = requested.copy()
        for step, size in self.jumps:
            steps = np.arange(max(step, first_step), min(step + travel, end))
            angles[steps - first_step] -= ramp(size, 0.0, travel, step).function(steps.astype(float))
        self.jumps = [(step, size) for step, size in self.jumps if step + travel > end]
        return angles


class HoldSmoother:
    """The held hinges of one robot."""

    def __init__(self, hardware: Hardware) -> None:
        self._timestep = hardware.timestep
        self._jump_rate = JUMP_RATE / min(time_scale(hardware), 1.0)
        self._hinges: dict[int, _HeldHinge] = {}

    def smooth(self, channels: Ints, values: Floats, angles: Floats, first_step: int) -> None:
        """Replace the held angles in a command's `values` by those that can be reached from `angles`."""
        hinges = {}
        for column, (kind, hinge) in enumerate(channels.tolist()):
            if kind == HOLD:
                hinges[hinge] = self._hinges.get(hinge) or _HeldHinge(
                    self._timestep, self._jump_rate, angles[hinge]
                )
                values[:, column] = hinges[hinge].follow(values[:, column], first_step)
        self._hinges = hinges

    def release(self) -> None:
        """Note that no hinge is held."""
        self._hinges = {}
