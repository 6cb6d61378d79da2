"""How far a stiffness matrix should miss one target on the robot, as a smooth sum of squares.

With f the free hinges and C = K_ff⁻¹, the cost in rad² has these parts:

    miss      the outputs of the linear model, θ_f = −C K_fh θ_h, against their aims
    stall     the error C τ that stray torques τ leave on the outputs, in the mean
    strain    how far the hinges that the target leaves open go towards their motors' limits
    flutter   how near each small motion comes to growing
    activity  how far the symmetric part of K_ff is from being positive, and K_ff from being diagonal
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from morphchain.analysis.equilibrium import spread
from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.designing.outlook import Outlook
from morphchain.models.target import Target
from morphchain.transfer.obstacles import reach

_EASE = 0.6  # of the motors' reach; a hinge that no target names should stay within it
_STRAIN = 0.025  # weight of its angle beyond that, against an output's miss
_SLACK = 1e-4  # weight of an open hinge's whole angle, which keeps the chain from curling up
_FLUTTER = 0.2  # rad for each unit of `growth` beyond the margin
_SOFTNESS = 0.015  # of `growth`, over which the penalty sets in
_SLOW = 2.0  # rad/s; faster swings are judged by their growth in a cycle, and slower ones in a second


class Quadratic(NamedTuple):
    """A cost, with half its gradient and half its Gauss–Newton Hessian over some entries of K."""

    cost: float
    slope: Floats
    curvature: Floats


def add_up(parts: Sequence[Quadratic], weight: float = 1.0) -> Quadratic:
    """The sum of some costs, times a `weight`."""
    return Quadratic(
        weight * sum(part.cost for part in parts),
        weight * np.sum([part.slope for part in parts], axis=0),
        weight * np.sum([part.curvature for part in parts], axis=0),
    )


@dataclass(frozen=True, eq=False)
class Aim:
    """One target as arrays of N: which hinges are `free`, the `angles` wanted, and each output's weight."""

    free: Bools
    angles: Floats
    weights: Floats
    emphasis: float = 1.0
    """What its whole cost is multiplied by."""

    @classmethod
    def of(cls, target: Target, units: int, limit: float) -> "Aim":
        """The aim of `target`, with no output beyond `limit`, in rad."""
        held, inputs = spread(target.inputs, units, "inputs")
        named, outputs = spread(target.outputs, units, "outputs")
        return cls(~held, inputs + outputs.clip(-limit, limit), named / named.sum())

    def rest(self, matrix: Floats) -> tuple[Floats, Floats]:
        """The linear model's angles, and the compliance C, as N × N with zeros for the held hinges."""
        block = np.ix_(self.free, self.free)
        compliance = np.zeros_like(matrix)
        compliance[block] = np.linalg.inv(matrix[block])
        held = self.angles * ~self.free
        return held - compliance @ (matrix @ held), compliance


def growth(matrix: Floats, mobility: Floats, outlook: Outlook) -> tuple[Floats, Floats, Floats]:
    """How each small motion of the free hinges grows, and how that changes with their `matrix` K.

    This is the system of `analysis.modes`, made cheap to differentiate: a delay T is taken to first order,
    as a damping of −T G. `mobility` is the inverse of the mass matrix.

    Returns:
        Each motion's Re λ / √(`_SLOW`² + Im² λ), and its u and v: its slope in K_ij is Re u_i v_j.
    """
    count = len(matrix)
    identity = np.eye(count)
    hardware = outlook.hardware
    damping = hardware.hinge_damping * identity - outlook.lag * (matrix - hardware.k_e * identity)
    system = np.eye(2 * count, k=count)
    system[count:, :count] = -mobility @ matrix
    system[count:, count:] = -mobility @ damping - outlook.drag * identity
    roots, right = np.linalg.eig(system)
    left = np.linalg.inv(right)
    scale = np.hypot(_SLOW, roots.imag)
    by_root = 1 / scale + 1j * roots.real * roots.imag / scale**3
    pull = (by_root * (outlook.lag * roots - 1))[:, None] * (left[:, count:] @ mobility)
    return roots.real / scale, pull, right[:count].T


class TargetCost:
    """The cost of one aim over the entries (`rows`, `columns`) of K, with the inertia at `about`."""

    def __init__(self, aim: Aim, about: Floats, outlook: Outlook, rows: Ints, columns: Ints) -> None:
        self._aim = aim
        self._outlook = outlook
        self._rows = rows
        self._columns = columns
        self._block = np.ix_(aim.free, aim.free)
        self._row_pairs = np.ix_(rows, rows)
        self._column_pairs = np.ix_(columns, columns)
        inertia = outlook.inertia(about, aim.free)
        self._mobility = np.asarray(np.linalg.inv(inertia), dtype=float)
        self._torques = np.zeros((len(about), len(about)))
        self._torques[self._block] = outlook.stray_torques(about[aim.free], inertia)
        self._comfort = _EASE * reach(outlook.hardware)

    def __call__(self, matrix: Floats, exactness: float) -> Quadratic:
        """The cost of K. The linear model's miss counts `exactness` times as much as the stall."""
        angles, compliance = self._aim.rest(matrix)
        parts = (
            self._miss(angles, compliance, exactness),
            self._stall(compliance),
            self._flutter(matrix),
            self._activity(matrix),
            self._entanglement(matrix),
        )
        return add_up(parts, self._aim.emphasis)

    def _miss(self, angles: Floats, compliance: Floats, exactness: float) -> Quadratic:
        aim = self._aim
        unnamed = aim.free & (aim.weights == 0)
        excess = unnamed * (angles - angles.clip(-self._comfort, self._comfort))
        residuals = np.array([angles - aim.angles, excess, angles])
        weights = np.array([exactness * aim.weights, _STRAIN * (excess != 0), _SLACK * unnamed])
        jacobian = -compliance[:, self._rows] * angles[self._columns]
        return Quadratic(
            np.sum(weights * residuals**2),
            (weights * residuals).sum(axis=0) @ jacobian,
            (jacobian.T * weights.sum(axis=0)) @ jacobian,
        )

    def _stall(self, compliance: Floats) -> Quadratic:
        # δC = −C δK C, so the Hessian is a product of one factor for the rows and one for the columns.
        errors = compliance @ self._torques @ compliance.T
        weighted = compliance.T * self._aim.weights
        return Quadratic(
            float(self._aim.weights @ errors.diagonal()),
            -(weighted @ errors)[self._rows, self._columns],
            (weighted @ compliance)[self._row_pairs] * errors[self._column_pairs],
        )

    def _flutter(self, matrix: Floats) -> Quadratic:
        rates, pull, shapes = growth(matrix[self._block], self._mobility, self._outlook)
        near = rates > -10 * _SOFTNESS
        factors = np.zeros((2, near.sum(), len(matrix)), complex)
        factors[:, :, self._aim.free] = pull[near], shapes[near]
        slopes = (factors[0][:, self._rows] * factors[1][:, self._columns]).real
        residuals = _FLUTTER * _SOFTNESS * np.logaddexp(0, rates[near] / _SOFTNESS)
        jacobian = _FLUTTER * expit(rates[near] / _SOFTNESS)[:, None] * slopes
        return Quadratic(float(residuals @ residuals), residuals @ jacobian, jacobian.T @ jacobian)

    def _activity(self, matrix: Floats) -> Quadratic:
        block = matrix[self._block] / self._outlook.stiffness
        levels, modes = np.linalg.eigh((block + block.T) / 2)
        soft = levels < self._outlook.firm
        shapes = np.zeros((soft.sum(), len(matrix)))
        shapes[:, self._aim.free] = modes.T[soft]
        residuals = self._outlook.calm * (levels[soft] - self._outlook.firm)
        jacobian = (
            self._outlook.calm / self._outlook.stiffness * shapes[:, self._rows] * shapes[:, self._columns]
        )
        return Quadratic(float(residuals @ residuals), residuals @ jacobian, jacobian.T @ jacobian)

    def _entanglement(self, matrix: Floats) -> Quadratic:
        free = self._aim.free
        mutual = free[self._rows] & free[self._columns] & (self._rows != self._columns)
        weights = mutual * (self._outlook.apart / self._outlook.stiffness) ** 2 / free.sum()
        entries = matrix[self._rows, self._columns]
        return Quadratic(float(weights @ entries**2), weights * entries, np.diag(weights))
