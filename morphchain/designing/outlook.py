"""The robot as the solver sees it: the torques that the linear model lacks, and what makes it flutter."""

from dataclasses import dataclass

import numpy as np

from morphchain.analysis.modes import loop_lag
from morphchain.common.arrays import Bools, Floats
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import shape_mass_matrix

COMFORT = 0.75
"""The share of τ_max/k_e that nearly every robot of the trials can still reach."""

_STALL = 0.5  # of the friction of steady creep, which a chain bears once it has coasted to a stop
_SKELETON_ERROR = 0.06  # of k_e, common to all units: the deviation of the trials' ±10%
_UNIT_ERROR = 0.03  # of k_e, from unit to unit
_LEAST_TORQUE = 1e-4  # N·m
_STIFFEST = 1.0  # N·m/rad


@dataclass(frozen=True)
class Outlook:
    """Some hardware, and how much worse than that a candidate should be ready for.

    Args:
        hardware: The nominal figures.
        extra_lag: Delay to allow for on top of the hardware's, in s. It is what bounds the stiffness.
        calm: How much it matters that the symmetric part of K is positive, in rad. Where it is not, motors
            that saturate during the fold can start a swing that small motions give no sign of.
        firm: The least eigenvalue to ask of that part, as a share of `stiffness`.
        apart: How much it matters that free hinges lean on held ones and not on each other, in rad. Hinges
            that ignore each other are plain springs, which come to rest however they saturate.
    """

    hardware: Hardware
    extra_lag: float = 0.011
    calm: float = 0.4
    firm: float = 0.05
    apart: float = 0.0

    @property
    def lag(self) -> float:
        """The age of the angles behind a motor's torque, in s."""
        return loop_lag(self.hardware) + self.extra_lag

    @property
    def drag(self) -> float:
        """The table's force per momentum, in 1/s. Dry friction does not count: it holds no large swing."""
        return self.hardware.table_drag / self.hardware.puck_mass

    @property
    def stiffness(self) -> float:
        """A K_ii to start from, in N·m/rad. A delay T undoes a damping c at a stiffness of c/T."""
        return min(max(0.6 * self.hardware.hinge_damping / self.lag, self.hardware.k_e, 0.01), _STIFFEST)

    def inertia(self, angles: Floats, free: Bools) -> Floats:
        """The mass matrix of the `free` hinges at these angles, in kg·m²."""
        return shape_mass_matrix(angles, self.hardware)[np.ix_(free, free)]

    def stray_torques(self, angles: Floats, inertia: Floats) -> Floats:
        """The covariance, in (N·m)², of the torques that push hinges at rest off the linear model.

        Friction resists a motion v with about μ g √(m vᵀMv), where m is the whole mass, so it has the
        shape of the `inertia` M. A skeleton that is off by δk_e adds δk_e θ.
        """
        hardware = self.hardware
        mass = hardware.puck_mass * (len(angles) + 2)
        sliding = (_STALL * hardware.table_friction * hardware.gravity) ** 2 * mass * inertia
        skeleton = hardware.k_e * angles
        scatter = max(_UNIT_ERROR, hardware.k_e_spread) * skeleton
        sticking = _LEAST_TORQUE + hardware.hinge_friction + hardware.dead_band
        return sliding + _SKELETON_ERROR**2 * np.outer(skeleton, skeleton) + np.diag(scatter**2 + sticking**2)
