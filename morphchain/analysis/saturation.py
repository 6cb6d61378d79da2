"""The chain with saturating motors (Eqs. M1 to M3): τ = clip(−Gθ, ±τ_max) − k_e θ, where G = K − k_e."""

import itertools
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from morphchain.analysis.equilibrium import spread
from morphchain.arrays import Bools, Floats
from morphchain.compiled import kernel
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware

MAX_EXHAUSTIVE = 9
"""With up to this many free units, every pattern of saturated motors is tried."""
MAX_SEARCHED = 128
"""The longest chain whose stable shapes are searched for."""

_STARTS = 256
_RELAXATION_STEPS = 20_000


def _motor_matrix(chain: Chain) -> Floats:
    return chain.matrix() - chain.k_e * np.eye(chain.units)


def torques(chain: Chain, angles: ArrayLike, hardware: Hardware | None = None) -> Floats:
    """The torque on each hinge at rest at `angles`, (..., N), in N·m."""
    figures, theta = chain.hardware(hardware), np.asarray(angles, dtype=float)
    return np.clip(-theta @ _motor_matrix(chain).T, -figures.tau_max, figures.tau_max) - figures.k_e * theta


@kernel
def relax(gains: Floats, k_e: float, tau_max: float, held: Bools, theta: Floats) -> bool:
    """Overdamped motion of the units that are not `held`, in place; False if it does not come to rest."""
    units, stiffest = len(theta), 1e-300
    for i in range(units):
        row = abs(gains[i, 0]) + abs(gains[i, 1]) + abs(gains[i, 2]) + abs(gains[i, 3]) + abs(gains[i, 4])
        stiffest = max(stiffest, row + k_e)
    step = 0.2 / stiffest
    for _ in range(_RELAXATION_STEPS):
        largest = 0.0
        for i in range(units):
            if not held[i]:
                command = 0.0
                for j in range(max(i - 2, 0), min(i + 3, units)):
                    command -= gains[i, 2 + j - i] * theta[j]
                move = step * (min(max(command, -tau_max), tau_max) - k_e * theta[i])
                theta[i] += move
                largest = max(largest, abs(move))
        if largest < 1e-9:
            return True
    return False


def _relaxed_patterns(chain: Chain, figures: Hardware, held: Bools, angles: Floats) -> Floats:
    """Which motors saturate, and which way, after overdamped motion from seeded random shapes."""
    reach, gains = figures.tau_max / figures.k_e, chain.gains()
    shapes = np.where(held, angles, np.random.default_rng(0).uniform(-reach, reach, (_STARTS, len(held))))
    for shape in shapes:
        relax(gains, figures.k_e, figures.tau_max, held, shape)
    command = -shapes @ _motor_matrix(chain).T
    patterns = np.sign(command) * (np.abs(command) >= figures.tau_max) * ~held
    # Mirror images and the unsaturated state are candidates too.
    return np.unique(np.concatenate([patterns, -patterns, 0 * patterns[:1]]) + 0.0, axis=0)


def _stable_rests(patterns: Floats, motors: Floats, figures: Hardware, held: Bools, angles: Floats) -> Floats:
    """The equilibria that agree with their own pattern of saturation, and are stable."""
    linear = (patterns == 0) & ~held
    # Saturated and held units have rows k_e θ = constant, which add only stable eigenvalues.
    jacobians = linear[:, :, None] * motors + figures.k_e * np.eye(len(held))
    regular = np.linalg.slogdet(jacobians).sign > 0
    patterns, linear, jacobians = patterns[regular], linear[regular], jacobians[regular]
    loads = np.where(held, figures.k_e * angles, figures.tau_max * patterns)
    theta = np.linalg.solve(jacobians, loads[..., None])[..., 0]
    command = -theta @ motors.T
    agrees = np.where(linear, np.abs(command) <= figures.tau_max, patterns * command > figures.tau_max)
    found = (agrees | held).all(axis=1)
    return theta[found][np.linalg.eigvals(jacobians[found]).real.min(axis=1) > 1e-12 * figures.k_e]


def stable_shapes(
    chain: Chain, hardware: Hardware | None = None, *, held: Mapping[int, float] | None = None
) -> Floats:
    """The shapes, (count, N), at which overdamped motion comes to rest. Contacts are ignored.

    Each motor is linear or saturated either way, and each such pattern has one candidate equilibrium.
    Up to `MAX_EXHAUSTIVE` free units all are tried; beyond that, those met on the way down from random
    shapes, so some may be missed. A chain that only cycles has none.
    """
    figures = chain.hardware(hardware)
    if chain.units > MAX_SEARCHED:
        raise InputError(f"stable shapes are found for up to {MAX_SEARCHED} units; this has {chain.units}")
    if figures.k_e == 0:
        raise InputError("k_e: is 0, so nothing balances a saturated motor; give a positive stiffness")
    mask, angles = spread(held or {}, chain.units, "held")
    motors = _motor_matrix(chain)
    if figures.tau_max == 0:
        return angles[None]
    if np.sum(~mask) <= MAX_EXHAUSTIVE:
        patterns = np.array(list(itertools.product(*([0.0] if fixed else [-1, 0, 1] for fixed in mask))))
    else:
        patterns = _relaxed_patterns(chain, figures, mask, angles)
    batches = np.array_split(patterns, 1 + patterns.size * chain.units // 2_000_000)
    shapes = np.concatenate([_stable_rests(batch, motors, figures, mask, angles) for batch in batches])
    return shapes[np.unique(-shapes.round(9) + 0.0, axis=0, return_index=True)[1]] + 0.0
