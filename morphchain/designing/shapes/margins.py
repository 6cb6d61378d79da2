"""What the solver allows for besides the linear model: disturbance torques, delay and near instability."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.analysis.linear_model import LinearModel
from morphchain.common.arrays import Bools, Floats
from morphchain.models.body import Body, undrawn_body
from morphchain.models.hardware import (
    DEFAULT_HARDWARE,
    PARAMETERS,
    Hardware,
    link_lag,
    loop_lag,
    with_nominal,
)
from morphchain.models.randomisation import Ranges
from morphchain.models.scaling import Scales, relative_scales
from morphchain.models.topology import Topology
from morphchain.transfer.prediction import STALL
from morphchain.transfer.preparation import body_at_rest

COMFORT = 0.75
"""The fraction of τ_max/k_e that nearly every robot within the assumed tolerances can still reach."""

_LEAST_TORQUE = 1e-4  # N·m on the default robot: the friction and dead band that even a good hinge may have
_DAMPING_SPENT = 0.6  # the fraction of a hinge's damping that its stiffness may undo through the delay
_SOFTEST = 0.01  # N·m/rad on the default robot; a softer hinge is at the mercy of friction
_STIFFEST = 1.0  # N·m/rad on the default robot; a stiffer one gains nothing, and needs a shorter time step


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
        topology: That of the task.
        nominal: The hardware. Its stated parts and failures are designed for, and its spreads allowed for.
        weights: Those of the penalties.
        ranges: Checked ranges that the user gave, in place of the assumed tolerances.
    """

    topology: Topology
    nominal: Hardware
    weights: PenaltyWeights = PenaltyWeights()
    ranges: Ranges | None = None

    @cached_property
    def hardware(self) -> Hardware:
        """The nominal hardware, with each parameter that has a range at its more harmful end."""
        ends = {
            name: low if PARAMETERS[name].worse == "less" else high
            for name, (low, high) in (self.ranges or {}).items()
            if PARAMETERS[name].worse != "either"  # `disturbance_torques` allows for such an error
        }
        return with_nominal(self.nominal, ends)

    @cached_property
    def body(self) -> Body:
        """What is known of that robot before its parts are drawn."""
        return body_at_rest(undrawn_body(self.topology, self.hardware))

    @cached_property
    def authority(self) -> Floats:
        """The factor with which each entry of K acts: its motor's gain, or 0 on a frozen encoder."""
        return np.outer(self.body.starting_gain, ~self.body.failed("encoder"))

    def motors(self, matrix: Floats) -> Floats:
        """The stiffness G, in N·m/rad, that this robot's motors give when a chain has the `matrix` K."""
        return self.authority * (matrix - self.nominal.k_e * np.eye(len(matrix)))

    def spread(self, name: str) -> float:
        """The σ to allow for: the hardware's, or the RMS over the robots of the trials if that is more."""
        assumed = 0.0 if self.ranges else PARAMETERS[name].scatter / math.sqrt(3)
        return max(float(getattr(self.hardware, name)), assumed)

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
        wanted = _DAMPING_SPENT * float(np.median(self.body.hinge_damping)) / (self.lag + link_lag(hardware))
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
        return LinearModel(self.body, angles, free)

    def disturbance_torques(self, angles: Floats, model: LinearModel) -> Floats:
        """The covariance, in (N·m)², of the torques that push hinges at rest off the linear `model`.

        Friction resists a motion v with about μ g √(m vᵀMv), where m is the whole mass, so its covariance
        is in proportion to the inertia M. A skeleton that is off by δk_e adds δk_e θ. At rest a motor bears
        just its skeleton, so a gain that is off by δg adds δg k_e θ.
        """
        hardware = self.hardware
        body = self.body
        inertia = model.basis @ model.reduce(model.inertia) @ model.basis.T
        sliding = (STALL * hardware.table_friction * hardware.gravity) ** 2 * body.masses.sum() * inertia
        common = self._skeleton_error**2 * np.outer(angles, angles)
        scatter = math.hypot(self.spread("k_e_spread"), self.spread("motor_gain_spread")) * body.k_e * angles
        sticking = _LEAST_TORQUE * self.scales.torque + body.hinge_friction + hardware.dead_band
        return sliding + common + np.diag(scatter**2 + sticking**2)
