"""How far a stiffness matrix should miss one target on the robot, as a smooth sum of squares.

With f the free hinges and C = K_ff⁻¹, the cost in rad² has these parts:

    miss          the outputs of the linear model, θ_f = −C K_fh θ_h, against their setpoints
    strain        how far the hinges that the target leaves open go towards their motors' limits
    disturbance   the mean square of the error C τ that disturbance torques τ leave on the outputs
    offsets       the same for the error C G o that the encoders' unknown offsets o leave
    flutter       how near each small motion comes to growing
    definiteness  how far the symmetric part of K_ff is from being positive definite
    coupling      how far K_ff is from being diagonal

K is the matrix as it acts on the robot, with its own motors and skeletons. Only the flutter takes account of
loops. A whole shape that closes is then an equilibrium with no force in them, which motors could not give.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from morphchain.analysis.equilibrium import unit_array
from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.designing.shapes.margins import RobustnessMargins
from morphchain.models.body import Body
from morphchain.models.hardware import link_lag
from morphchain.models.target import Target
from morphchain.transfer.obstacles import reach

_OPEN_REACH = 0.6
"""A hinge that no target names should stay within this fraction of the motors' reach."""
_STRAIN = 0.025
"""The weight of its angle beyond that, against an output's miss. It is small, as only outputs are judged."""
_SLACK = 1e-4
"""The weight of such a hinge's whole angle. It only breaks ties, and keeps the chain from curling up."""
_FLUTTER = 0.2
"""In rad for each unit of `growth`. A growth of 0.1 then costs as much as a miss of the default tolerance."""
_SOFTNESS = 0.015
"""The range of `growth` over which that penalty sets in. A sharp onset would stall the solver."""
_SLOW = 2.0
"""In rad/s on the default robot. A faster swing is judged by its growth in a cycle, and not in a second."""


class Quadratic(NamedTuple):
    """A cost, with half its gradient and half its Gauss–Newton Hessian over some entries of K."""

    cost: float
    gradient: Floats
    hessian: Floats


def add_up(parts: Sequence[Quadratic], weight: float = 1.0) -> Quadratic:
    """The sum of some costs, times a `weight`."""
    return Quadratic(
        weight * sum(part.cost for part in parts),
        weight * np.sum([part.gradient for part in parts], axis=0),
        weight * np.sum([part.hessian for part in parts], axis=0),
    )


@dataclass(frozen=True, eq=False)
class Setpoint:
    """One target as arrays of N: which hinges are `free`, the `angles` wanted, and each output's weight."""

    free: Bools
    angles: Floats
    weights: Floats
    emphasis: float = 1.0
    """What its whole cost is multiplied by."""

    @classmethod
    def of(cls, target: Target, body: Body, limits: Floats) -> "Setpoint":
        """The setpoint of `target`, with no output beyond its limit, in rad. A jammed hinge is held at 0."""
        held, inputs = unit_array(target.inputs, len(limits), "inputs")
        named, outputs = unit_array(target.outputs, len(limits), "outputs")
        moves = ~body.failed("jam")
        return cls(
            ~held & moves, moves * (inputs + outputs.clip(-limits, limits)), moves * named / named.sum()
        )

    def rest(self, matrix: Floats, margins: RobustnessMargins) -> tuple[Floats, Floats]:
        """A chain's angles on the linear robot, and the compliance C, as N × N with zeros for held hinges."""
        body = margins.body
        motors = margins.motors(matrix)
        stiffness = motors + np.diag(body.k_e)
        block = np.ix_(self.free, self.free)
        compliance = np.zeros_like(matrix)
        compliance[block] = np.linalg.inv(stiffness[block])
        held = self.angles * ~self.free
        return held - compliance @ (stiffness @ held + motors @ body.encoder_offset), compliance


class TargetCost:
    """The cost of one setpoint over the entries (`rows`, `columns`) of K, linearised `about` a shape."""

    def __init__(
        self, setpoint: Setpoint, about: Floats, margins: RobustnessMargins, rows: Ints, columns: Ints
    ) -> None:
        self._setpoint = setpoint
        self._margins = margins
        self._rows = rows
        self._columns = columns
        self._block = np.ix_(setpoint.free, setpoint.free)
        self._row_pairs = np.ix_(rows, rows)
        self._column_pairs = np.ix_(columns, columns)
        self._model = margins.model(about, setpoint.free)
        self._torques = margins.disturbance_torques(about, self._model)
        self._comfort = _OPEN_REACH * reach(margins.body)
        self._authority = margins.authority[rows, columns]
        self._lags = margins.lag + link_lag(margins.hardware) * (rows != columns)

    def __call__(self, matrix: Floats, exactness: float) -> Quadratic:
        """The cost of a chain's K. The miss counts `exactness` times as much as the disturbance."""
        angles, compliance = self._setpoint.rest(matrix, self._margins)
        motors = self._margins.motors(matrix)
        stiffness = motors + self._model.skeleton
        parts = (
            self._miss(angles, compliance, exactness),
            self._disturbance(compliance, motors),
            self._flutter(motors),
            self._definiteness(stiffness),
            self._coupling(stiffness),
        )
        cost, gradient, hessian = add_up(parts, self._setpoint.emphasis)
        return Quadratic(
            cost, self._authority * gradient, np.outer(self._authority, self._authority) * hessian
        )

    def _miss(self, angles: Floats, compliance: Floats, exactness: float) -> Quadratic:
        setpoint = self._setpoint
        unnamed = setpoint.free & (setpoint.weights == 0)
        excess = unnamed * (angles - angles.clip(-self._comfort, self._comfort))
        residuals = np.array([angles - setpoint.angles, excess, angles])
        weights = np.array([exactness * setpoint.weights, _STRAIN * (excess != 0), _SLACK * unnamed])
        jacobian = -compliance[:, self._rows] * (angles + self._margins.body.encoder_offset)[self._columns]
        return Quadratic(
            np.sum(weights * residuals**2),
            (weights * residuals).sum(axis=0) @ jacobian,
            (jacobian.T * weights.sum(axis=0)) @ jacobian,
        )

    def _disturbance(self, compliance: Floats, motors: Floats) -> Quadratic:
        # δC = −C δK C, so the Hessian is a product of one factor for the rows and one for the columns.
        errors = compliance @ self._torques @ compliance.T
        # An offset o moves the angles by −C G o. That changes by −C δK times the readings, (1 − C G) o.
        spread = self._margins.spread("encoder_offset_spread")
        shifts = -spread * compliance @ motors
        readings = spread * np.eye(len(motors)) + shifts
        weighted = compliance.T * self._setpoint.weights
        return Quadratic(
            float(self._setpoint.weights @ (errors.diagonal() + np.sum(shifts**2, axis=1))),
            -(weighted @ (errors + shifts @ readings.T))[self._rows, self._columns],
            (weighted @ compliance)[self._row_pairs] * (errors + readings @ readings.T)[self._column_pairs],
        )

    def growth(self, motors: Floats, least: float = -np.inf) -> tuple[Floats, Floats]:
        """How the small motions grow under the gains G = `motors`, and how that changes with each entry.

        The delay is taken to first order, as a negative damping, which makes this cheap to differentiate.

        Returns:
            Re λ / √(`_SLOW`² + Im² λ) of each motion for which that exceeds `least`, and its derivatives.
        """
        model = self._model
        count = len(model.mobility)
        roots, right = np.linalg.eig(model.first_order_state_matrix(motors, self._margins.lag))
        scale = np.hypot(_SLOW / self._margins.scales.time, roots.imag)
        rates = roots.real / scale
        near = rates > least
        by_root = (1 / scale + 1j * roots.real * roots.imag / scale**3)[near]
        pulls = by_root[:, None] * (np.linalg.inv(right)[near, count:] @ model.mobility @ model.basis.T)
        shapes = right[:count, near].T @ model.basis.T
        delayed = np.outer(roots[near], self._lags) - 1
        return rates[near], (delayed * pulls[:, self._rows] * shapes[:, self._columns]).real

    def _flutter(self, motors: Floats) -> Quadratic:
        rates, derivatives = self.growth(motors, -10 * _SOFTNESS)
        residuals = _FLUTTER * _SOFTNESS * np.logaddexp(0, rates / _SOFTNESS)
        jacobian = _FLUTTER * expit(rates / _SOFTNESS)[:, None] * derivatives
        return Quadratic(float(residuals @ residuals), residuals @ jacobian, jacobian.T @ jacobian)

    def _definiteness(self, matrix: Floats) -> Quadratic:
        weights = self._margins.weights
        stiffness = self._margins.stiffness
        block = matrix[self._block] / stiffness
        eigenvalues, modes = np.linalg.eigh((block + block.T) / 2)
        soft = eigenvalues < weights.least_eigenvalue
        shapes = np.zeros((soft.sum(), len(matrix)))
        shapes[:, self._setpoint.free] = modes.T[soft]
        residuals = weights.definiteness * (eigenvalues[soft] - weights.least_eigenvalue)
        jacobian = weights.definiteness / stiffness * shapes[:, self._rows] * shapes[:, self._columns]
        return Quadratic(float(residuals @ residuals), residuals @ jacobian, jacobian.T @ jacobian)

    def _coupling(self, matrix: Floats) -> Quadratic:
        free = self._setpoint.free
        mutual = free[self._rows] & free[self._columns] & (self._rows != self._columns)
        weights = mutual * (self._margins.weights.decoupling / self._margins.stiffness) ** 2 / free.sum()
        entries = matrix[self._rows, self._columns]
        return Quadratic(float(weights @ entries**2), weights * entries, np.diag(weights))
