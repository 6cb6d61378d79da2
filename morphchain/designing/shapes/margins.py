"""What the solver allows for besides the linear model: disturbance torques, delay and near instability."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.analysis.linear_model import LinearModel
from morphchain.common.arrays import Bools, Floats
from morphchain.models.body import undrawn_body
from morphchain.models.hardware import DEFAULT_HARDWARE, PARAMETERS, Hardware, loop_lag
from morphchain.models.randomisation import Ranges
from morphchain.models.scaling import Scales, relative_scales
from morphchain.models.topology import chain_topology
from morphchain.transfer.prediction import STALL

COMFORT = 0.75
"""The fraction of τ_max/k_e that nearly every robot within the assumed tolerances can still reach."""

_UNIT_ERROR = 0.03  # the deviation of k_e from unit to unit, as a fraction: about that of the trials' robots
_LEAST_TORQUE = 1e-4  # N·m on the default robot: the friction and dead band that even a good hinge may have
_DAMPING_SPENT = 0.6  # the fraction of a hinge's damping that its stiffness may undo through the delay
_SOFTEST = 0.01  # N·m/rad on the default robot; a softer hinge is at the mercy of friction
_STIFFEST = 1.0  # N·m/rad on the default robot; a stiffer one gains nothing, and needs a shorter time step

_WORSE_WHEN_LOW = ("tau_max", "hinge_damping", "table_drag", "control_rate")


@dataclass(frozen=True)
class PenaltyWeights:
    """The weights of the solver's penalties. No one set suits every task, so the search tries several."""

    extra_lag: float = 0.011
    """Delay to allow for on top of the hardware's, in the default robot's seconds. It is what bounds the
    stiffness. The default is a little over the 10 ms that the robots of the trials may add."""
    definiteness: float = 0.4
    """How much it matters, in rad, that the symmetric part of K is positive definite. Where it is not,
    motors that saturate during the fold can start a swing of which small motions give no sign."""
    least_eigenvalue: float = 0.05
    """The least eigenvalue that is asked of that symmetric part, as a fraction of the typical stiffness."""
    decoupling: float = 0.0
    """How much it matters, in rad, that free hinges follow held ones and not each other. Hinges that ignore
    each other are plain springs, which come to rest however they saturate."""


@dataclass(frozen=True)
class RobustnessMargins:
    """The robot that the solver designs for, and how much worse than that a chain should be ready for.

    Args:
        nominal: The hardware.
        weights: Those of the penalties.
        ranges: Checked ranges that the user gave, in place of the assumed tolerances.
    """

    nominal: Hardware
    weights: PenaltyWeights = PenaltyWeights()
    ranges: Ranges | None = None

    @cached_property
    def hardware(self) -> Hardware:
        """The nominal hardware, with each parameter that has a range at its more harmful end."""
        ends = {
            name: low if name in _WORSE_WHEN_LOW else high
            for name, (low, high) in (self.ranges or {}).items()
            if name != "k_e"  # an error in it does harm either way, which `disturbance_torques` allows for
        }
        return self.nominal.replace(**ends)

    @cached_property
    def scales(self) -> Scales:
        """The robot's units, as multiples of the default robot's."""
        return relative_scales(self.nominal)

    @cached_property
    def lag(self) -> float:
        """The age of the angles behind a motor's torque, in s."""
        # A user's ranges already hold the worst delay, so a part of the allowance is enough.
        allowance = self.weights.extra_lag * self.scales.time * (0.4 if self.ranges else 1.0)
        return loop_lag(self.hardware) + allowance

    @cached_property
    def stiffness(self) -> float:
        """A typical K_ii, in N·m/rad. A delay T undoes a damping c at a stiffness of c/T."""
        hardware = self.hardware
        wanted = _DAMPING_SPENT * hardware.hinge_damping / self.lag
        strength = max(self.scales.torque, hardware.tau_max / DEFAULT_HARDWARE.tau_max)
        return min(max(wanted, hardware.k_e, _SOFTEST * self.scales.torque), _STIFFEST * strength)

    @cached_property
    def _skeleton_error(self) -> float:
        """The RMS error of k_e that is common to all units, in N·m/rad."""
        k_e = self.nominal.k_e
        tolerance = PARAMETERS["k_e"].tolerance * k_e
        low, high = (self.ranges or {}).get("k_e", (k_e - tolerance, k_e + tolerance))
        return float(np.hypot((high - low) / np.sqrt(12), (low + high) / 2 - k_e))

    def model(self, angles: Floats, free: Bools | None = None) -> LinearModel:
        """The robot, linearised about a shape, with only the `free` hinges moving."""
        return LinearModel(undrawn_body(chain_topology(len(angles)), self.hardware), angles, free)

    def disturbance_torques(self, angles: Floats, inertia: Floats) -> Floats:
        """The covariance, in (N·m)², of the torques that push hinges at rest off the linear model.

        Friction resists a motion v with about μ g √(m vᵀMv), where m is the whole mass, so its covariance
        is in proportion to the `inertia` M. A skeleton that is off by δk_e adds δk_e θ.
        """
        hardware = self.hardware
        mass = hardware.puck_mass * (len(angles) + 2)
        sliding = (STALL * hardware.table_friction * hardware.gravity) ** 2 * mass * inertia
        common = self._skeleton_error**2 * np.outer(angles, angles)
        scatter = max(_UNIT_ERROR, hardware.k_e_spread) * hardware.k_e * angles
        sticking = _LEAST_TORQUE * self.scales.torque + hardware.hinge_friction + hardware.dead_band
        return sliding + common + np.diag(scatter**2 + sticking**2)
