"""The adjoint rule: exact gradients from two physical states, on a K that stays stable.

Gradient. F is the free state. D is the equilibrium of the chain with every k_a and k_aa negated (Kᵀ), its
inputs held at 0, and a torque θ^O − F on each output. Then ∂(½ Σ error²)/∂K_ij = D_i F_j.

Stability. K = scale · (L Lᵀ + A) + margin · I, with L lower banded and A antisymmetric. So xᵀKx ≥ margin·|x|²
for every x, and every eigenvalue has a real part of at least `margin`, whichever units are held.
That is the linear, overdamped model: with inertia, delay or saturation the robot can still fail.

Unit i owns row i of L and of A, as the five numbers (L_ii, L_i,i−1, L_i,i−2, A_i,i−1, A_i,i−2).
"""

import math

import numpy as np
from scipy.linalg.lapack import dpbtrf

from morphchain.common.arrays import Floats
from morphchain.compiled import inlined, inner_kernel
from morphchain.learning.plan import Plan
from morphchain.models.chain import Chain
from morphchain.models.learning_settings import Initial

# The planes of a unit's memory, each (N, 5).
FACTORS, GRADIENT, _PREVIOUS, _MEAN_SQUARE, _MOMENTUM, _PACE = range(6)

MARGIN = 0.05
"""The least real part of any eigenvalue, as a share of the mean K_ii at the start."""
COMFORT = 0.8
"""A unit that is neither input nor output pushes back on angles beyond this, in rad. Motors end at 1."""

# How hard a unit pushes back beyond COMFORT, and the share of that which is left after each epoch.
_PUSH = 0.2
_PUSH_FADE = 0.997
# The share of each running mean that an epoch keeps.
_SQUARE_MEMORY = 0.9
_MOMENTUM_MEMORY = 0.6
# A factor's pace is multiplied by _SLOWER when its gradient changes sign, and otherwise by _FASTER.
_SLOWER = 0.8
_FASTER = 1.05
_SLOWEST = 1e-3
# Antisymmetric stiffness is what makes a chain with inertia flutter: it moves slower, and leaks faster.
_ODD_PACE = 0.5
_ODD_LEAK = 1.0
_EVEN_LEAK = 0.3
_LEAK_FADE = 0.999


def factorise(chain: Chain, k_e: float) -> tuple[Floats, float, float]:
    """The memory, scale and margin that give `chain`, with k_o raised if its symmetric part needs that."""
    scale = float(np.abs(chain.k_o + k_e).mean()) or Initial().k_o
    even = np.zeros((3, chain.units))
    even[0] = (chain.k_o + k_e) / scale
    even[1, :-1] = chain.k_p / scale
    even[2, :-2] = chain.k_pp / scale
    # Take the largest margin that leaves the symmetric part a Cholesky factor.
    for margin in MARGIN / 2.0 ** np.arange(6):
        lower, failed = dpbtrf(even - [[margin], [0], [0]], lower=1)
        if not failed:
            break
    else:
        # None does. A diagonal that outweighs the rest of its row is sure to have one.
        margin = MARGIN
        radii = sum(np.abs(even[d]) + np.roll(np.abs(even[d]), d) for d in (1, 2))
        even[0] = np.maximum(even[0] - margin, radii + margin)
        lower = dpbtrf(even, lower=1)[0]
    memory = np.zeros((6, chain.units, 5))
    factors = memory[FACTORS]
    factors[:, 0] = lower[0]
    factors[1:, 1] = lower[1, :-1]
    factors[2:, 2] = lower[2, :-2]
    factors[1:, 3] = chain.k_a / scale
    factors[2:, 4] = chain.k_aa / scale
    memory[_PACE] = 1.0
    return memory, scale, float(margin * scale)


@inner_kernel
def assemble(plan: Plan, factors: Floats, gains: Floats) -> None:
    """Write the gains that `factors` stand for."""
    for i in range(len(gains)):
        own = factors[i, 0]
        near = factors[i, 1]
        far = factors[i, 2]
        odd = factors[i, 3]
        far_odd = factors[i, 4]
        gains[i, 2] = plan.scale * (own * own + near * near + far * far) + plan.margin - plan.k_e
        if i >= 1:
            even = near * factors[i - 1, 0] + far * factors[i - 1, 1]
            gains[i, 1] = plan.scale * (even + odd)
            gains[i - 1, 3] = plan.scale * (even - odd)
        if i >= 2:
            even = far * factors[i - 2, 0]
            gains[i, 0] = plan.scale * (even + far_odd)
            gains[i - 2, 4] = plan.scale * (even - far_odd)


@inlined
def flip(gains: Floats, flipped: Floats) -> None:
    """Write the gains of Kᵀ: the same chain with every k_a and k_aa negated."""
    units = len(gains)
    for i in range(units):
        for d in range(-2, 3):
            flipped[i, 2 + d] = gains[i + d, 2 - d] if 0 <= i + d < units else 0.0


@inlined
def nudge(plan: Plan, target: int, epoch: int, free: Floats, load: Floats) -> None:
    """Write the load of the state D: 0 on the inputs, and elsewhere a torque, in proportion to the error."""
    for i in range(len(free)):
        load[i] = 0.0
        if plan.clamped[target, i]:
            if not plan.inputs[target, i]:
                load[i] = plan.clamped_angles[target, i] - free[i]
        elif abs(free[i]) > COMFORT:
            load[i] = _PUSH * _PUSH_FADE ** float(epoch) * (math.copysign(COMFORT, free[i]) - free[i])


@inlined
def accumulate(plan: Plan, free: Floats, dual: Floats, memory: Floats) -> None:
    """Add one target's gradient, D_i F_j carried over to L and A by the chain rule."""
    factors = memory[FACTORS]
    gradient = memory[GRADIENT]
    for i in range(len(free)):
        for d in range(min(i, plan.reach) + 1):
            j = i - d
            below = plan.scale * dual[i] * free[j]
            above = plan.scale * dual[j] * free[i]
            if d and not plan.reciprocal:
                gradient[i, 2 + d] += below - above
            # (L Lᵀ)_ij sums L_ik L_jk over the columns k = j − m that both rows reach.
            even = below + above if d else below
            for m in range(min(j, plan.reach - d) + 1):
                gradient[i, d + m] += even * factors[j, m]
                gradient[j, m] += even * factors[i, d + m]


@inlined
def descend(plan: Plan, epoch: int, memory: Floats, gains: Floats) -> None:
    """End an epoch: move each number against its gradient, scaled by that gradient's own running RMS.

    A number slows down whenever its gradient changes sign, which lets the error fall to zero with no
    schedule. It also leaks towards zero in proportion to how far it moves, which keeps the chain soft.
    """
    # The mean square starts from 0, so at first it holds only this share of its weight.
    filled = 1 - _SQUARE_MEMORY ** (epoch + 1.0)
    fade = _LEAK_FADE ** float(epoch)
    for i in range(len(gains)):
        for j in range(5):
            slope = memory[GRADIENT, i, j]
            if slope == 0:
                continue
            pace = memory[_PACE, i, j]
            turned = slope * memory[_PREVIOUS, i, j] < 0
            pace = max(pace * _SLOWER, _SLOWEST) if turned else min(pace * _FASTER, 1.0)
            square = _SQUARE_MEMORY * memory[_MEAN_SQUARE, i, j] + (1 - _SQUARE_MEMORY) * slope * slope
            direction = slope / (math.sqrt(square / filled) + 1e-150)
            momentum = _MOMENTUM_MEMORY * memory[_MOMENTUM, i, j] + (1 - _MOMENTUM_MEMORY) * direction
            step = plan.rate * pace * momentum
            is_odd = j > 2
            share = _ODD_PACE if is_odd else 1.0
            leak = _ODD_LEAK if is_odd else _EVEN_LEAK
            memory[FACTORS, i, j] -= share * step + fade * leak * abs(step) * memory[FACTORS, i, j]
            memory[GRADIENT, i, j] = 0.0
            memory[_PREVIOUS, i, j] = slope
            memory[_PACE, i, j] = pace
            memory[_MEAN_SQUARE, i, j] = square
            memory[_MOMENTUM, i, j] = momentum
    assemble(plan, memory[FACTORS], gains)
