"""The paper's learning rules. Each takes measured states and changes `Chain.gains` in place."""

from morphchain.common.arrays import Floats
from morphchain.compiled import inlined, inner_kernel
from morphchain.learning.plan import BINARY_PATH, Plan

K_STAR_CLOSE = 0.01
"""The k* term has acted once k_o is within this share of |k*| + k_e from k*."""


@inlined
def contrastive(plan: Plan, target: int, free: Floats, clamped: Floats, gains: Floats) -> None:
    """Eqs. 4, 5, 7 and M15. With Δ_ij = θ_i θ_j in the clamped state less that in the free state,

    δk_o[i] = −γ Δ_ii / 2      δk_p[i] = −γ Δ_i,i+1      δk_a[i] = α_i δk_p[i]

    and likewise k_pp and k_aa with Δ_i,i+2.
    """
    units = len(free)
    for i in range(units):
        gains[i, 2] -= plan.rate / 2 * (clamped[i] * clamped[i] - free[i] * free[i])
    for d in range(1, plan.reach + 1):
        for i in range(units - d):
            even = -plan.rate * (clamped[i] * clamped[i + d] - free[i] * free[i + d])
            odd = 0.0 if plan.reciprocal else even if plan.rightward[target, i] else -even
            gains[i, 2 + d] += even - odd
            gains[i + d, 2 - d] += even + odd


@inlined
def _sign(value: float) -> float:
    return 1.0 if value > 0 else -1.0 if value < 0 else 0.0


@inlined
def binary(plan: Plan, target: int, free: Floats, clamped: Floats, gains: Floats) -> None:
    """Both binary rules (Supplementary Sec. 8). With s_ij = sgn(θ_i^C − θ_i^F) sgn(θ_j^F),

    δK_ij = −γ s_ij      δK_ii = ±γ s_ii / 2

    The path-dependent rule changes K_ij only for neighbours j on the side that the load comes from.
    """
    units = len(free)
    for i in range(units):
        step = plan.rate * _sign(clamped[i] - free[i])
        gains[i, 2] += plan.binary_sign * step / 2 * _sign(free[i])
        for d in range(1, plan.reach + 1):
            if i >= d and (plan.rule != BINARY_PATH or plan.rightward[target, i]):
                gains[i, 2 - d] -= step * _sign(free[i - d])
            if i + d < units and (plan.rule != BINARY_PATH or not plan.rightward[target, i]):
                gains[i, 2 + d] -= step * _sign(free[i + d])


@inlined
def pull(plan: Plan, gains: Floats) -> None:
    """The extra term of Eq. 8, on the chosen units: δk_o = −2γ (k_o − k*)."""
    for i in range(len(gains)):
        if plan.pulled[i]:
            gains[i, 2] -= 2 * plan.rate * (gains[i, 2] - plan.k_star[i])


@inlined
def pull_has_acted(plan: Plan, gains: Floats) -> bool:
    """Whether every chosen unit's k_o has come close to its k*."""
    for i in range(len(gains)):
        close = K_STAR_CLOSE * (abs(plan.k_star[i]) + plan.k_e)
        if plan.pulled[i] and abs(gains[i, 2] - plan.k_star[i]) > close:
            return False
    return True


@inner_kernel
def discs_on_side(gains: Floats, k_e: float, side: float) -> int:
    """How many Gershgorin discs lie wholly in the right (`side` +1) or left (−1) half-plane."""
    count = 0
    for i in range(len(gains)):
        radius = abs(gains[i, 0]) + abs(gains[i, 1]) + abs(gains[i, 3]) + abs(gains[i, 4])
        count += side * (gains[i, 2] + k_e) > radius
    return count
