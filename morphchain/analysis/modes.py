"""Small motions of a robot about a shape, with its inertia, its delay and its motors' limits.

    M(θ) θ'' + c θ' + k_e θ + G θ(t − T) = 0

G is the motors' part of K, without the rows of saturated motors, and T is the `loop_lag`.
The damping c is the hinges' and the table's viscous drag.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import companion

from morphchain.analysis import statics
from morphchain.analysis.stability import MAX_DENSE_VERDICT, free_units
from morphchain.common.arrays import Bools, Floats
from morphchain.errors import InputError
from morphchain.models.chain import Chain, parts_of
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import shape_mass_matrix
from morphchain.models.parts import Parts

NEUTRAL = 1e-6
"""Growth rates under this, in 1/s, are rounding errors."""

_SWAY = 0.022
"""In m/s. Against the sway that a ramp leaves, dry friction damps like a drag matched at this speed.
It is empirical, chosen on some 1,800 random learned chains run on the planar backend."""

_PHASE_ERROR = 1e-4  # rad, in the delay of the fastest motion that could grow
_HIGHEST_ORDER = 10
_MOST_DELAY_STATES = 900


class Mode(NamedTuple):
    """A small motion exp(growth_rate · t) · cos(2π · frequency · t), in 1/s and Hz."""

    growth_rate: float
    frequency: float


def loop_lag(hardware: Hardware) -> float:
    """The mean age of the angles behind a motor's torque, in s: the delay plus half a control period."""
    if not hardware.control_rate:
        return hardware.delay
    return hardware.delay + max(1 / hardware.control_rate - hardware.timestep, 0.0) / 2


def growth_limit(hardware: Hardware) -> float:
    """The growth rate of flutter that dry friction is expected to hold still, in 1/s."""
    from_hinges = hardware.hinge_friction / (hardware.puck_mass * hardware.bar_length)
    return NEUTRAL + (hardware.table_friction * hardware.gravity + from_hinges) / _SWAY


def _pade_order(phase: float, hinges: int) -> int:
    """The lowest order of Padé approximant that follows a delay up to this `phase`, ωT in rad."""
    highest = min(_HIGHEST_ORDER, _MOST_DELAY_STATES // hinges)
    for order in range(1, highest):
        coefficient = 1 / (math.comb(2 * order, order) * math.factorial(2 * order + 1))
        if phase < (_PHASE_ERROR / coefficient) ** (1 / (2 * order + 1)):
            return order
    return highest


def _delay_filter(order: int) -> tuple[Floats, Floats, float]:
    """A, c and d of a delay of 1 as the filter P(−s)/P(s): z' = A z + (θ, 0, …), delayed θ = c·z + d θ."""
    powers = np.arange(order, -1, -1)
    denominator = np.array([math.comb(order, k) * math.perm(2 * order - k, order - k) for k in powers], float)
    numerator = denominator * (-1.0) ** powers
    direct = numerator[0]
    return companion(denominator), (numerator - direct * denominator)[1:], direct


def state_matrix(inertia: Floats, damping: Floats, k_e: Floats, motors: Floats, lag: float) -> Floats:
    """The matrix of x' = A x, where x holds the angles, their rates, and the states of the delay."""
    hinges = len(k_e)
    identity = np.eye(hinges)
    forces: list[NDArray[np.floating]] = [np.diag(k_e) + motors, damping]
    delay_rows = []
    if lag > 1e-6:
        # No motion can grow that is too fast for the stiffness to move the inertia, or the damping.
        stiffness = np.abs(motors).sum(axis=1).max() + k_e.max()
        fastest = math.sqrt(stiffness / np.linalg.eigvalsh(inertia)[0])
        if (least_damping := np.linalg.eigvalsh(damping)[0]) > 0:
            fastest = min(fastest, stiffness / least_damping)
        order = _pade_order(fastest * lag, hinges)
        dynamics, readout, direct = _delay_filter(order)
        forces = [np.diag(k_e) + direct * motors, damping, np.kron(readout, motors)]
        from_angles = np.zeros((order, 2))
        from_angles[0, 0] = 1.0
        delay_rows = [np.kron(np.hstack([from_angles, dynamics]), identity) / lag]
    accelerations = -np.linalg.solve(inertia, np.hstack(forces))
    rates = np.eye(hinges, accelerations.shape[1], k=hinges)
    return np.vstack([rates, accelerations, *delay_rows])


def least_stable_mode(
    chain: Chain,
    angles: ArrayLike,
    held: Iterable[int] = (),
    hardware: Hardware | None = None,
    *,
    parts: Parts | None = None,
) -> Mode:
    """The small motion about a shape that grows fastest, or dies slowest. Dry friction is left out.

    Args:
        chain: The stiffnesses.
        angles: All N hinge angles, in rad. A motor that is saturated at these gives no feedback.
        held: The units, from 1, that cannot move.
        hardware: Figures to lay over the chain's own.
        parts: One robot's scattered parts; by default those of seed 0.

    Returns:
        The mode, whose growth rate is negative if the shape is stable, and −∞ if every unit is held.
        It is NaN for angles that are not finite, and beyond `MAX_DENSE_VERDICT` units.
    """
    angles = np.asarray(angles, dtype=float)
    if angles.shape != (chain.units,):
        raise InputError(f"angles: has shape {angles.shape}; give {chain.units} angles in radians")
    free = free_units(chain, held)
    if chain.units > MAX_DENSE_VERDICT or not np.isfinite(angles).all():
        return Mode(math.nan, math.nan)
    if not free.any():
        return Mode(-math.inf, 0.0)
    hardware = chain.hardware(hardware)
    parts = parts or parts_of(chain, hardware)
    block = np.ix_(free, free)
    motors = chain.matrix() - chain.k_e * np.eye(chain.units)
    motors[np.abs(statics.commands(chain, angles)) >= parts.tau_max] = 0.0
    inertia = shape_mass_matrix(angles, hardware, parts)[block]
    lag = loop_lag(hardware)
    damping = hardware.hinge_damping * np.eye(len(inertia))
    if hardware.table_drag:
        # The drag goes with the pucks' travel, as their inertia does but for their own spin.
        travel = shape_mass_matrix(angles, hardware, replace(parts, inertias=0 * parts.inertias))[block]
        damping += hardware.table_drag / hardware.puck_mass * travel
    try:
        matrix = state_matrix(inertia, damping, parts.k_e[free], motors[block], lag)
        roots = np.linalg.eigvals(matrix)
    except np.linalg.LinAlgError:
        return Mode(math.nan, math.nan)
    root = roots[roots.real.argmax()]
    return Mode(float(root.real), float(abs(root.imag)) / math.tau)


@dataclass(frozen=True, eq=False)
class Rest:
    """Where a robot rests with some units held, and whether it stays there."""

    angles: Floats
    """Every hinge, in rad, with saturating motors but no friction or contact; NaN if K is singular."""
    saturated: Bools
    """The free units whose motors are at their limit."""
    buckles: bool
    """Whether the stiffnesses are unstable or singular even without inertia."""
    mode: Mode
    growth_limit: float
    """The growth rate of flutter that dry friction is expected to hold still, in 1/s."""

    @property
    def flutters(self) -> bool:
        """Whether inertia or delay make a swing grow faster than friction can hold it."""
        return not self.buckles and self.mode.growth_rate > self.growth_limit


def analyse_rest(
    chain: Chain, inputs: Mapping[int, float], hardware: Hardware | None = None, *, parts: Parts | None = None
) -> Rest:
    """The stability analysis behind `learn`, `inspect` and `predict`.

    Args:
        chain: The stiffnesses.
        inputs: The angle, in rad, of each held unit, from 1.
        hardware: Figures to lay over the chain's own.
        parts: One robot's scattered parts; by default those of seed 0.

    Returns:
        The rest next to the linear model's equilibrium, and its stability.
    """
    hardware = chain.hardware(hardware)
    parts = parts or parts_of(chain, hardware)
    angles, saturated = statics.saturated_rest(chain, parts, inputs)
    return Rest(
        angles=angles,
        saturated=saturated,
        buckles=bool(np.isnan(angles).any()) or statics.buckles(chain, parts, inputs, saturated),
        mode=least_stable_mode(chain, angles, inputs, hardware, parts=parts),
        growth_limit=growth_limit(hardware),
    )
