"""The adjoint rule: gradient descent on a stiffness matrix that stays stable, from two physical states.

The gradient. F is the free state. The adjoint state D is the equilibrium of the chain with every k_a and
k_aa negated (Kᵀ), its inputs held at 0, and a torque θ^O − F on each output. Then
∂(½ Σ error²)/∂K_ij = D_i F_j.

Stability. K = scale · (L Lᵀ + A) + margin · I, with L lower banded and A antisymmetric. So xᵀKx ≥ margin·|x|²
for every x, and every eigenvalue has a real part of at least `margin`, whichever units are held. This holds
for the linear, overdamped model. With inertia, delay or saturation the robot can still fail.

The parameters. Unit i owns row i of L and of A, as the five factors (L_ii, L_i,i−1, L_i,i−2, A_i,i−1,
A_i,i−2). The optimiser is RMSprop with momentum and weight decay, and a step size for each factor that adapts
as in Rprop.
"""

import math

import numpy as np
from scipy.linalg.lapack import dpbtrf

from morphchain.common.arrays import Floats
from morphchain.compiled import inlined, inner_kernel
from morphchain.learning.plan import Plan
from morphchain.models.chain import Chain
from morphchain.models.learning_settings import Initial

# The optimiser's state is an array (6, N, factors). These are the indices along its first axis.
FACTORS, GRADIENT, _LAST_GRADIENT, _MEAN_SQUARE, _MOMENTUM, _STEP_SIZE = range(6)

MARGIN = 0.05
"""The smallest real part of any eigenvalue, as a fraction of the mean K_ii at the start."""

ANGLE_LIMIT = 0.8
"""A unit that is neither input nor output is penalised for an angle beyond this, in rad. The paper's motors
saturate at 1 rad, and the rest is a reserve for the swing on the way there.
"""
# The weight of that penalty, and the factor by which it shrinks in each epoch. It must vanish in the end, or
# it would keep the outputs from their targets.
_PENALTY_WEIGHT = 0.2
_PENALTY_DECAY = 0.997

# The decay rates of the two running means (β₂ and β₁ in Adam). They are short, because the gradient has no
# sampling noise to average out.
_SQUARE_DECAY = 0.9
_MOMENTUM_DECAY = 0.6

# A factor's step size shrinks when its gradient changes sign, and otherwise grows back towards 1. The lower
# bound lets a factor that has slowed down recover within about 150 epochs.
_STEP_DOWN = 0.8
_STEP_UP = 1.05
_SMALLEST_STEP = 1e-3

# Antisymmetric stiffness is what makes a chain with inertia flutter. So its factors take smaller steps than
# the symmetric ones, and have a stronger weight decay. The weight decay fades, as the penalty does.
_ANTISYMMETRIC_STEP = 0.5
_ANTISYMMETRIC_WEIGHT_DECAY = 1.0
_SYMMETRIC_WEIGHT_DECAY = 0.3
_WEIGHT_DECAY_FADE = 0.999


def new_optimiser(units: int, factors: int) -> Floats:
    """The optimiser's first state, for so many `factors` in each unit. They are all 0."""
    optimiser = np.zeros((6, units, factors))
    optimiser[_STEP_SIZE] = 1.0
    return optimiser


def factorise(plan: Plan, chain: Chain) -> tuple[Floats, float, float]:
    """The optimiser's first state, the scale and the margin that represent `chain`.

    If the symmetric part of K is not positive definite, k_o is raised until it is.
    """
    scale = float(np.abs(chain.k_o + plan.k_e).mean()) or Initial().k_o
    symmetric = np.zeros((3, chain.units))
    symmetric[0] = (chain.k_o + plan.k_e) / scale
    symmetric[1, :-1] = chain.k_p / scale
    symmetric[2, :-2] = chain.k_pp / scale
    # Take the largest margin that leaves the symmetric part a Cholesky factor.
    for margin in MARGIN / 2.0 ** np.arange(6):
        lower, failed = dpbtrf(symmetric - [[margin], [0], [0]], lower=1)
        if not failed:
            break
    else:
        # No margin does. A diagonally dominant matrix is sure to have a Cholesky factor.
        margin = MARGIN
        radii = sum(np.abs(symmetric[d]) + np.roll(np.abs(symmetric[d]), d) for d in (1, 2))
        symmetric[0] = np.maximum(symmetric[0] - margin, radii + margin)
        lower = dpbtrf(symmetric, lower=1)[0]
    optimiser = new_optimiser(chain.units, 5)
    factors = optimiser[FACTORS]
    factors[:, 0] = lower[0]
    factors[1:, 1] = lower[1, :-1]
    factors[2:, 2] = lower[2, :-2]
    factors[1:, 3] = chain.k_a / scale
    factors[2:, 4] = chain.k_aa / scale
    return optimiser, scale, float(margin * scale)


@inner_kernel
def assemble(plan: Plan, factors: Floats, gains: Floats) -> None:
    """Write the gains that `factors` represent."""
    for i in range(len(gains)):
        own = factors[i, 0]
        near = factors[i, 1]
        far = factors[i, 2]
        near_antisymmetric = factors[i, 3]
        far_antisymmetric = factors[i, 4]
        gains[i, 2] = plan.scale * (own * own + near * near + far * far) + plan.margin - plan.k_e
        if i >= 1:
            symmetric = near * factors[i - 1, 0] + far * factors[i - 1, 1]
            gains[i, 1] = plan.scale * (symmetric + near_antisymmetric)
            gains[i - 1, 3] = plan.scale * (symmetric - near_antisymmetric)
        if i >= 2:
            symmetric = far * factors[i - 2, 0]
            gains[i, 0] = plan.scale * (symmetric + far_antisymmetric)
            gains[i - 2, 4] = plan.scale * (symmetric - far_antisymmetric)


@inlined
def transpose(gains: Floats, transposed: Floats) -> None:
    """Write the gains of Kᵀ, which is the same chain with every k_a and k_aa negated."""
    units = len(gains)
    for i in range(units):
        for d in range(-2, 3):
            transposed[i, 2 + d] = gains[i + d, 2 - d] if 0 <= i + d < units else 0.0


@inlined
def adjoint_load(plan: Plan, target: int, epoch: int, free: Floats, load: Floats) -> None:
    """Write the load of the adjoint state: an angle of 0 on each input, and a torque on each other unit."""
    for i in range(len(free)):
        load[i] = 0.0
        if plan.clamped[target, i]:
            if not plan.inputs[target, i]:
                load[i] = plan.clamped_angles[target, i] - free[i]
        elif abs(free[i]) > ANGLE_LIMIT:
            weight = _PENALTY_WEIGHT * _PENALTY_DECAY ** float(epoch)
            load[i] = weight * (math.copysign(ANGLE_LIMIT, free[i]) - free[i])


@inlined
def accumulate(plan: Plan, free: Floats, adjoint: Floats, optimiser: Floats) -> None:
    """Add one target's gradient. The chain rule carries D_i F_j over to the factors in L and A."""
    factors = optimiser[FACTORS]
    gradient = optimiser[GRADIENT]
    for i in range(len(free)):
        for d in range(min(i, plan.reach) + 1):
            j = i - d
            below = plan.scale * adjoint[i] * free[j]
            above = plan.scale * adjoint[j] * free[i]
            if d and not plan.reciprocal:
                gradient[i, 2 + d] += below - above
            # (L Lᵀ)_ij sums L_ik L_jk over the columns k = j − m that both rows reach.
            symmetric = below + above if d else below
            for m in range(min(j, plan.reach - d) + 1):
                gradient[i, d + m] += symmetric * factors[j, m]
                gradient[j, m] += symmetric * factors[i, d + m]


@inner_kernel
def descend(rate: float, epoch: int, optimiser: Floats) -> None:
    """End an epoch: move each factor against its gradient, divided by the running RMS of that gradient.

    A factor slows down whenever its gradient changes sign, so the error falls to zero with no schedule for
    the learning rate. Its weight decay is in proportion to its step, which keeps the chain soft.
    """
    # The mean square starts from 0. This is the bias correction for that, as in Adam.
    correction = 1 - _SQUARE_DECAY ** (epoch + 1.0)
    fade = _WEIGHT_DECAY_FADE ** float(epoch)
    _, units, factors = optimiser.shape
    for i in range(units):
        for j in range(factors):
            gradient = optimiser[GRADIENT, i, j]
            if gradient == 0:
                continue
            step_size = optimiser[_STEP_SIZE, i, j]
            if gradient * optimiser[_LAST_GRADIENT, i, j] < 0:
                step_size = max(step_size * _STEP_DOWN, _SMALLEST_STEP)
            else:
                step_size = min(step_size * _STEP_UP, 1.0)
            square = _SQUARE_DECAY * optimiser[_MEAN_SQUARE, i, j] + (1 - _SQUARE_DECAY) * gradient * gradient
            direction = gradient / (math.sqrt(square / correction) + 1e-150)
            momentum = _MOMENTUM_DECAY * optimiser[_MOMENTUM, i, j] + (1 - _MOMENTUM_DECAY) * direction
            step = rate * step_size * momentum
            is_antisymmetric = 2 * j >= factors
            fraction = _ANTISYMMETRIC_STEP if is_antisymmetric else 1.0
            decay = _ANTISYMMETRIC_WEIGHT_DECAY if is_antisymmetric else _SYMMETRIC_WEIGHT_DECAY
            optimiser[FACTORS, i, j] -= fraction * step + fade * decay * abs(step) * optimiser[FACTORS, i, j]
            optimiser[GRADIENT, i, j] = 0.0
            optimiser[_LAST_GRADIENT, i, j] = gradient
            optimiser[_STEP_SIZE, i, j] = step_size
            optimiser[_MEAN_SQUARE, i, j] = square
            optimiser[_MOMENTUM, i, j] = momentum
