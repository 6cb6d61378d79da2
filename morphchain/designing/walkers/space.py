"""The stiffnesses near a learned wave's, as points of a box."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.learning.motion.rule import OFFSETS, neighbours_of
from morphchain.locomotion.search.drives import DIGITS
from morphchain.models.chain import REACH, Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import least_inertia

_SATURATING = 0.006  # rad; angles of this size can saturate a motor, which lifts a chain off the wall
_ROOM = 0.25  # the most that is used of the stiffness that the time step allows
_CHANGE = 0.25  # the most that a coordinate changes a gain, as a share of its motor's total
_END = 1.5  # units, over which a change at one end fades


def total_gain(hardware: Hardware) -> float:
    """The sum of the sizes of each motor's five gains, in N·m/rad."""
    allowed = least_inertia(hardware) / (2 * hardware.timestep**2)
    return min(hardware.tau_max / _SATURATING, _ROOM * allowed)


def _shares(gains: Floats) -> Floats:
    return gains / np.abs(gains).sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class SmoothSpace:
    """Maps points of [−1, 1]^d to chains whose gains differ smoothly from those of `wave`.

    Each of a motor's five gains changes all along the chain, along a slope, and at either end: d is 20,
    whatever the length. A ring stays uniform, so d is 5.

    A walker's motors are saturated for most of a cycle, so its gait rests on the ratios between each
    motor's gains. Their size decides whether it starts by itself, and is set to `total_gain`.
    """

    wave: Chain
    hardware: Hardware

    @cached_property
    def _profiles(self) -> Floats:
        """(N, profile): how much of each change a unit takes."""
        units = self.wave.units
        if self.wave.closed:
            return np.ones((units, 1))
        end = np.exp(-np.arange(units) / _END)
        return np.column_stack([np.ones(units), np.linspace(-0.5, 0.5, units), end, end[::-1]])

    def start(self) -> Floats:
        """The point of the learned wave."""
        return np.zeros(self._profiles.shape[1] * len(OFFSETS))

    def design(self, point: Floats) -> Chain:
        """The chain at `point`. It keeps the wave's task, and so its hardware."""
        wave = self.wave
        changes = _CHANGE * self._profiles @ point.reshape(-1, len(OFFSETS))
        has_neighbour = neighbours_of(np.ones(wave.units, complex), REACH, wave.closed).real
        gains = total_gain(self.hardware) * _shares(_shares(wave.gains()) + changes * has_neighbour)
        kept = {"task": wave.task, "drive": wave.drive, "closed": wave.closed}
        return Chain.from_gains(gains.round(DIGITS), wave.k_e, **kept)
