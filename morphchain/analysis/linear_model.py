"""The robot's equations of motion, linearised about a shape.

Small changes θ of the hinge angles obey

    M θ'' + C θ' + k_e θ + G θ(t − T) = 0

M is the mass matrix of the floating robot, and C is the damping by the hinges and by the table's viscous
drag. G is the motors' part of the stiffness matrix K, and T is the `loop_lag`, to which the `link_lag` adds
for a neighbour's angle. Dry friction is left out. Held and jammed hinges and the closure of loops are
constraints, so the equation holds along the motions that they allow.
Stability, waves, the rule for motions and the design objectives all use this one model.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, companion, null_space

from morphchain.common.arrays import Bools, Complexes, Floats
from morphchain.models.body import Body, undrawn_body
from morphchain.models.chain import Chain
from morphchain.models.closure import closure_jacobian
from morphchain.models.hardware import Hardware, link_lag, loop_lag
from morphchain.models.kinematics import along_bars, bar_spans, puck_jacobians

_NO_LAG = 1e-6  # s; a shorter delay is ignored, since its states would only spoil the conditioning
_PHASE_ERROR = 1e-4  # rad; the error allowed in the delay of the fastest motion that could grow
_HIGHEST_ORDER = 10  # the companion form of a higher Padé approximant loses digits to rounding
_MAX_DELAY_STATES = 900  # keeps the dense eigenvalue problem of a long chain to about a second


def effective_gains(gains: Floats, body: Body) -> Floats:
    """Some `gains`, (N, slots), as they act on a `body`: times its motors' gains, and blind where frozen."""
    return body.starting_gain[:, None] * gains * ~body.failed("encoder")[body.topology.neighbours]


def motor_matrix(chain: Chain, body: Body | None = None) -> Floats:
    """G, the N×N part of K that the motors give, in N·m/rad: perfect ones, or those of a `body`."""
    return chain.topology.matrix(chain.gains() if body is None else effective_gains(chain.gains(), body))


def _pade_order(phase: float, hinges: int) -> int:
    """The lowest order of Padé approximant that follows a delay up to this `phase`, ωT in rad."""
    highest = min(_HIGHEST_ORDER, _MAX_DELAY_STATES // hinges)
    for order in range(1, highest):
        coefficient = 1 / (math.comb(2 * order, order) * math.factorial(2 * order + 1))
        if phase < (_PHASE_ERROR / coefficient) ** (1 / (2 * order + 1)):
            return order
    return highest


def _pade_filter(order: int) -> tuple[Floats, Floats, float]:
    """A, c and d of a delay of 1 as the filter P(−s)/P(s): z' = A z + (θ, 0, …), delayed θ = c·z + d θ."""
    powers = np.arange(order, -1, -1)
    denominator = np.array([math.comb(order, k) * math.perm(2 * order - k, order - k) for k in powers], float)
    numerator = denominator * (-1.0) ** powers
    direct = numerator[0]
    return companion(denominator), (numerator - direct * denominator)[1:], direct


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The passive robot near one shape. Its methods take the motors' gains G, so one model serves any.

    Matrices are N×N, over all hinges, unless they are said to be reduced to the allowed motions.

    Args:
        body: The robot. Only the failures that it has at time 0 count.
        angles: The shape, in rad. By default it is at rest.
        free: Which hinges may move. By default all may, unless they are jammed.
    """

    body: Body
    angles: Floats | None = None
    free: Bools | None = None

    @classmethod
    def of(cls, chain: Chain, hardware: Hardware | None = None) -> "LinearModel":
        """The model of the `undrawn_body` at rest, with `hardware` over the chain's own."""
        return cls(undrawn_body(chain.topology, chain.hardware(hardware), chain.torque_limit))

    @property
    def hardware(self) -> Hardware:
        """The nominal hardware."""
        return self.body.hardware

    @property
    def units(self) -> int:
        """The number of hinges, N."""
        return self.body.topology.units

    @property
    def _shape(self) -> Floats:
        return np.zeros(self.units) if self.angles is None else self.angles

    @cached_property
    def _moving(self) -> Bools:
        return ~self.body.failed("jam") & (True if self.free is None else self.free)

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal columns that span the allowed motions: one for each free hinge, less 3 in a ring."""
        hinges = np.eye(self.units)[:, self._moving]
        if not (self.body.topology.is_constrained and hinges.size):
            return hinges
        return hinges @ null_space(closure_jacobian(self.body, self._shape) @ hinges)

    def reduce(self, matrix: Floats) -> Floats:
        """An N×N `matrix` along the allowed motions. In an open chain that is its block of free hinges."""
        if self.body.topology.is_constrained:
            return self.basis.T @ matrix @ self.basis
        return matrix if self._moving.all() else matrix[np.ix_(self._moving, self._moving)]

    def project(self, values: Complexes) -> Complexes:
        """The part of some angles that the constraints allow, or of some torques that they do not bear."""
        is_constrained = self.body.topology.is_constrained or not self._moving.all()
        return self.basis @ (self.basis.T @ values) if is_constrained else values

    @cached_property
    def _jacobians(self) -> tuple[Complexes, Floats]:
        """Each puck's displacement, as x + iy, and each bar's rotation, for a radian of each hinge.

        The robot floats, so it recoils in such a way that its linear and angular momentum stay zero.
        """
        masses = self.body.masses
        inertias = self.body.bar_inertias
        places = along_bars(self.body.topology, bar_spans(self.body, self._shape))
        moves, turns = puck_jacobians(self.body, self._shape)

        places -= np.average(places, weights=masses)
        moves -= np.average(moves, axis=0, weights=masses)
        angular_momenta = ((masses * places.conj()) @ moves).imag + inertias @ turns
        recoil = angular_momenta / (masses @ np.abs(places) ** 2 + inertias.sum())
        return moves - 1j * np.outer(places, recoil), turns - recoil

    @property
    def displacements(self) -> Floats:
        """How far each puck moves for each hinge, in m/rad. The axes are (x or y, puck, hinge)."""
        return np.stack([self._jacobians[0].real, self._jacobians[0].imag])

    @cached_property
    def _translational_inertia(self) -> Floats:
        """The part of M that comes from the travel of the pucks, and not from their spin."""
        moves = self._jacobians[0]
        return ((self.body.masses * moves.conj().T) @ moves).real

    @cached_property
    def inertia(self) -> Floats:
        """The mass matrix M, in kg·m²."""
        turns = self._jacobians[1]
        return self._translational_inertia + (self.body.bar_inertias * turns.T) @ turns

    @cached_property
    def damping(self) -> Floats:
        """The damping matrix C, in N·m·s/rad. The table's drag on a puck is in proportion to its mass."""
        drag = self.hardware.table_drag / self.hardware.puck_mass
        return np.diag(self.body.hinge_damping) + drag * self._translational_inertia

    @cached_property
    def skeleton(self) -> Floats:
        """The diagonal stiffness matrix of the elastic skeleton, in N·m/rad."""
        return np.diag(self.body.k_e)

    @cached_property
    def mobility(self) -> Floats:
        """The inverse of the reduced mass matrix."""
        return np.asarray(np.linalg.inv(self.reduce(self.inertia)), dtype=float)

    @property
    def lag(self) -> float:
        """The `loop_lag` T, in s."""
        return loop_lag(self.hardware)

    def passive_torques(self, wave: Complexes, rate: complex) -> Complexes:
        """The torques, in N·m, that move the robot through θ = Re(wave · exp(rate · t)) with motors off."""
        return (rate**2 * self.inertia + rate * self.damping + self.skeleton) @ wave

    def sensed(self, wave: Complexes, rate: complex) -> Complexes:
        """That motion as the motors see it, one `lag` late."""
        return wave * np.exp(-rate * self.lag)

    def commands(self, motors: Floats, wave: Complexes, rate: complex) -> Complexes:
        """What the gains G = `motors` ask of the motors in that motion, in N·m."""
        terms = (gains @ wave * np.exp(-rate * lag) for gains, lag in self._by_lag(motors, self.lag))
        return -np.sum(list(terms), axis=0)

    def _by_lag(self, motors: Floats, lag: float) -> list[tuple[Floats, float]]:
        """G in parts, each with the age in s of the angles that it acts on. A unit's own are `lag` old."""
        if not (later := link_lag(self.hardware)):
            return [(motors, lag)]
        own = np.diag(motors.diagonal())
        return [(own, lag), (motors - own, lag + later)]

    def _without_delay(self, stiffness: Floats, damping: Floats) -> Floats:
        """The state matrix for a reduced `stiffness` and `damping`."""
        count = len(stiffness)
        matrix = np.eye(2 * count, k=count)
        matrix[count:, :count] = -self.mobility @ stiffness
        matrix[count:, count:] = -self.mobility @ damping
        return matrix

    @cached_property
    def _reduced_passive(self) -> tuple[Floats, Floats]:
        return self.reduce(self.skeleton), self.reduce(self.damping)

    def first_order_state_matrix(self, motors: Floats, lag: float) -> Floats:
        """As `state_matrix`, with a delay of `lag` s taken to first order, as a damping of −lag · G.

        It has no states for the delay, so it is cheap to solve and to differentiate.
        """
        skeleton, damping = self._reduced_passive
        for part, age in self._by_lag(motors, lag):
            gains = self.reduce(part)
            skeleton = skeleton + gains
            damping = damping - age * gains
        return self._without_delay(skeleton, damping)

    def _delay_order(self, gains: Floats, lag: float) -> int:
        """The order of Padé approximant that is exact enough for any motion that these gains could excite."""
        skeleton, damping = self._reduced_passive
        # No motion can grow that is too fast for the stiffness to move the inertia, or the damping.
        stiffness = np.abs(gains).sum(axis=1).max() + self.skeleton.max()
        fastest = math.sqrt(stiffness / np.linalg.eigvalsh(self.reduce(self.inertia))[0])
        if (least_damping := np.linalg.eigvalsh(damping)[0]) > 0:
            fastest = min(fastest, stiffness / least_damping)
        return _pade_order(fastest * lag, len(skeleton))

    def state_matrix(self, motors: Floats) -> Floats:
        """A of x' = A x, for G = `motors`. x holds the reduced angles, their rates and the delay's states."""
        stiffness, damping = self._reduced_passive
        count = len(stiffness)
        filters = []
        for part, lag in self._by_lag(motors, self.lag):
            gains = self.reduce(part)
            direct = 1.0
            if lag > _NO_LAG:
                dynamics, readout, direct = _pade_filter(self._delay_order(self.reduce(motors), lag))
                filters.append((np.kron(dynamics, np.eye(count)) / lag, np.kron(readout, gains), lag))
            stiffness = stiffness + direct * gains

        matrix = block_diag(self._without_delay(stiffness, damping), *(each[0] for each in filters))
        first = 2 * count
        for dynamics, torques, lag in filters:
            matrix[first : first + count, :count] = np.eye(count) / lag
            matrix[count : 2 * count, first : first + len(dynamics)] = -self.mobility @ torques
            first += len(dynamics)
        return np.asarray(matrix)

    def modes(self, motors: Floats) -> tuple[Complexes, Complexes]:
        """The eigenvalues in 1/s, one of each conjugate pair, and their shapes as rows, for G = `motors`."""
        rates, vectors = np.linalg.eig(self.state_matrix(motors))
        upper = rates.imag >= 0
        shapes = self.basis @ vectors[: self.basis.shape[1], upper]
        return rates[upper].astype(complex), shapes.T.astype(complex)
