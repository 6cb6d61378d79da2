"""The chain with saturating motors (Eqs. M1 to M3): τ = clip(−Gθ, ±τ_max) − k_e θ, where G = K − k_e."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from morphchain.analysis.equilibrium import check_open, held_angles
from morphchain.analysis.linear_model import LinearModel, effective_gains, motor_matrix
from morphchain.analysis.statics import commands
from morphchain.common.arguments import checked
from morphchain.common.arrays import Bools, Floats
from morphchain.common.seeds import random_stream
from morphchain.compiled import kernel
from morphchain.errors import InputError
from morphchain.models.body import Body
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware

MAX_EXHAUSTIVE = 9
"""With up to this many free units, every pattern of saturated motors is tried."""
MAX_SEARCHED = 128
"""The longest chain whose stable shapes are searched for."""

_STARTS = 256  # random shapes that a longer chain relaxes from; more would make `inspect` slow
_RELAXATION_STEPS = 20_000  # after so many, a chain that still moves is taken to be oscillating


def torques(chain: Chain, angles: ArrayLike, hardware: Hardware | None = None) -> Floats:
    """The torque on each hinge at rest at `angles`, (..., N), in N·m."""
    body = LinearModel.of(chain, hardware).body
    theta = np.asarray(angles, dtype=float)
    return np.clip(commands(chain, body, theta), -body.tau_max, body.tau_max) - body.k_e * theta


def relaxation(chain: Chain, body: Body) -> Callable[[Bools, Floats], bool]:
    """A function that relaxes the hinges that are not held, in place; False if they never come to rest."""
    gains = effective_gains(chain.gains(), body)
    by_unit = np.array([commands(chain, body, np.zeros(chain.units)), body.k_e, body.tau_max])
    jammed = body.failed("jam")
    return lambda held, theta: _relax(gains, by_unit, held | jammed, theta)


@kernel
def _relax(gains: Floats, by_unit: Floats, held: Bools, theta: Floats) -> bool:
    """Overdamped motion. The rows of `by_unit` are the command at θ = 0, k_e and τ_max."""
    bias, k_e, tau_max = by_unit[0], by_unit[1], by_unit[2]
    units = len(theta)
    # The largest row sum bounds every eigenvalue, so a step well under its inverse is stable.
    stiffest = 1e-300
    for i in range(units):
        row = abs(gains[i, 0]) + abs(gains[i, 1]) + abs(gains[i, 2]) + abs(gains[i, 3]) + abs(gains[i, 4])
        stiffest = max(stiffest, row + k_e[i])
    step = 0.2 / stiffest
    for _ in range(_RELAXATION_STEPS):
        largest = 0.0
        for i in range(units):
            if not held[i]:
                command = bias[i]
                for j in range(max(i - 2, 0), min(i + 3, units)):
                    command -= gains[i, 2 + j - i] * theta[j]
                move = step * (min(max(command, -tau_max[i]), tau_max[i]) - k_e[i] * theta[i])
                theta[i] += move
                largest = max(largest, abs(move))
        if largest < 1e-9:
            return True
    return False


def _relaxed_patterns(chain: Chain, body: Body, held: Bools, angles: Floats) -> Floats:
    """Which motors saturate, and which way, after overdamped motion from seeded random shapes."""
    reach = body.tau_max / body.k_e
    relax = relaxation(chain, body)
    shapes = np.where(
        held, angles, random_stream(0, "stable shapes").uniform(-reach, reach, (_STARTS, len(held)))
    )
    for shape in shapes:
        relax(held, shape)
    command = commands(chain, body, shapes)
    patterns = np.sign(command) * (np.abs(command) >= body.tau_max) * ~held
    # Mirror images and the unsaturated state are candidates too.
    return np.unique(np.concatenate([patterns, -patterns, 0 * patterns[:1]]) + 0.0, axis=0)


def _stable_rests(patterns: Floats, chain: Chain, body: Body, held: Bools, angles: Floats) -> Floats:
    """The equilibria that agree with their own pattern of saturation, and are stable."""
    linear = (patterns == 0) & ~held
    # Saturated and held units have rows k_e θ = constant, which add only stable eigenvalues.
    jacobians = linear[:, :, None] * motor_matrix(chain, body) + np.diag(body.k_e)
    # A stable Jacobian has a positive determinant, which is much cheaper than its eigenvalues.
    regular = np.linalg.slogdet(jacobians).sign > 0
    patterns = patterns[regular]
    linear = linear[regular]
    jacobians = jacobians[regular]
    constant = np.where(linear, commands(chain, body, np.zeros(len(held))), body.tau_max * patterns)
    loads = np.where(held, body.k_e * angles, constant)
    theta = np.linalg.solve(jacobians, loads[..., None])[..., 0]
    command = commands(chain, body, theta)
    agrees = np.where(linear, np.abs(command) <= body.tau_max, patterns * command > body.tau_max)
    found = (agrees | held).all(axis=1)
    softest = np.linalg.eigvals(jacobians[found]).real.min(axis=1)
    return theta[found][softest > 1e-12 * body.k_e.max()]


@checked
def stable_shapes(
    chain: ChainLike, hardware: HardwareLike | None = None, *, held: Mapping[int, float | str] | None = None
) -> Floats:
    """The shapes at which overdamped motion comes to rest. Contacts are ignored.

    Each motor is either linear, or saturated in one of two directions. Each pattern of these states has one
    candidate equilibrium. With up to 9 free units, all patterns are tried. With more, the chain relaxes from
    256 random shapes, and only the patterns that it reaches are tried, so some shapes may be missed. A chain
    that only oscillates has no stable shape.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first.
        hardware: Values that override the chain's own: a `Hardware`, a file, a bundled name or a dict.
        held: The angle of each held unit (from 1), in rad or as text such as "45 deg".

    Returns:
        The angles in rad, (count, N).
    """
    chain = as_chain(chain)
    check_open(chain)
    body = LinearModel.of(chain, as_hardware(hardware)).body
    if chain.units > MAX_SEARCHED:
        raise InputError(f"stable shapes are found for up to {MAX_SEARCHED} units; this has {chain.units}")
    if not body.k_e.all():
        raise InputError("k_e: is 0, so nothing balances a saturated motor; give a positive stiffness")
    mask, angles = held_angles(held or {}, chain.units)
    jammed = body.failed("jam")
    mask |= jammed
    angles[jammed] = 0.0
    if not body.tau_max.any():
        return angles[None]
    if np.sum(~mask) <= MAX_EXHAUSTIVE:
        patterns = np.array(list(itertools.product(*([0.0] if fixed else [-1, 0, 1] for fixed in mask))))
    else:
        patterns = _relaxed_patterns(chain, body, mask, angles)
    batches = np.array_split(patterns, 1 + patterns.size * chain.units // 2_000_000)
    shapes = np.concatenate([_stable_rests(batch, chain, body, mask, angles) for batch in batches])
    # Adding 0.0 turns −0.0 into 0.0, which `unique` would tell apart.
    _, distinct = np.unique(-shapes.round(9) + 0.0, axis=0, return_index=True)
    return shapes[distinct] + 0.0
