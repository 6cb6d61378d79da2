"""The paper's learning rules. Each takes measured states, and changes the gains, (N, slots), in place."""

from morphchain.common.arrays import Bools, Floats
from morphchain.compiled import inlined, inner_kernel
from morphchain.learning.graph import HingeGraph
from morphchain.learning.plan import BINARY_PATH, Plan

K_STAR_TOLERANCE = 0.01
"""A unit has reached its k* once |k_o − k*| is under this fraction of |k*| + k_e."""


@inlined
def clamped_load(plan: Plan, target: int, free: Floats, load: Floats) -> None:
    """Write the angles that the clamped state holds, and 0 for the units that it leaves free.

    Each output is held the fraction `plan.nudge` of the way from its `free` angle to its target.
    """
    for i in range(len(free)):
        load[i] = plan.clamped_angles[target, i]
        if plan.nudge != 1.0 and plan.clamped[target, i] and not plan.inputs[target, i]:
            load[i] = free[i] + plan.nudge * (load[i] - free[i])


@inlined
def _pair_count(graph: HingeGraph | None, distance: int, units: int) -> int:
    """How many pairs of units lie this `distance` apart. An open chain has no `graph`."""
    if graph is None:
        return units - distance
    return len(graph.pairs[distance - 1])


@inlined
def _pair(graph: HingeGraph | None, distance: int, pair: int) -> tuple[int, int, int, int]:
    """A pair's units i and j, the slot of K_ij in the gains, and that of K_ji."""
    if graph is None:
        return pair, pair + distance, 2 + distance, 2 - distance
    i, j, upper, lower = graph.pairs[distance - 1][pair]
    return i, j, upper, lower


@inlined
def _alpha(
    graph: HingeGraph | None, rightward: Bools, target: int, distance: int, pair: int, unit: int
) -> float:
    """α, as one `unit` of a pair sees it: +1 if the load comes from i's side, and −1 if from j's."""
    if graph is None:
        return 1.0 if rightward[target, unit] else -1.0
    return graph.alphas[distance - 1][target][pair]


@inlined
def contrastive(plan: Plan, target: int, free: Floats, clamped: Floats, gains: Floats) -> None:
    """Eqs. 4, 5, 7 and M15. With C the clamped state, F the free one and Δ_ij = C_i C_j − F_i F_j,

    δk_o[i] = −γ Δ_ii / 2      δk_p[i] = −γ Δ_i,i+1      δk_a[i] = α_i δk_p[i]

    and likewise k_pp and k_aa with Δ_i,i+2. Here γ is the learning rate divided by the nudge.
    """
    rate = plan.rate / plan.nudge
    units = len(free)
    for i in range(units):
        gains[i, 2] -= rate / 2 * (clamped[i] * clamped[i] - free[i] * free[i])
    for d in range(1, plan.reach + 1):
        for pair in range(_pair_count(plan.graph, d, units)):
            i, j, upper, lower = _pair(plan.graph, d, pair)
            symmetric = -rate * (clamped[i] * clamped[j] - free[i] * free[j])
            alpha = _alpha(plan.graph, plan.rightward, target, d, pair, i)
            antisymmetric = 0.0 if plan.reciprocal else alpha * symmetric
            gains[i, upper] += symmetric - antisymmetric
            gains[j, lower] += symmetric + antisymmetric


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
        gains[i, 2] += plan.binary_sign * plan.rate * _sign(clamped[i] - free[i]) / 2 * _sign(free[i])
    for d in range(1, plan.reach + 1):
        for pair in range(_pair_count(plan.graph, d, units)):
            i, j, upper, lower = _pair(plan.graph, d, pair)
            if plan.rule != BINARY_PATH or _alpha(plan.graph, plan.rightward, target, d, pair, j) >= 0:
                gains[j, lower] -= plan.rate * _sign(clamped[j] - free[j]) * _sign(free[i])
            if plan.rule != BINARY_PATH or _alpha(plan.graph, plan.rightward, target, d, pair, i) <= 0:
                gains[i, upper] -= plan.rate * _sign(clamped[i] - free[i]) * _sign(free[j])


@inlined
def pull_to_k_star(plan: Plan, gains: Floats) -> None:
    """The extra term of Eq. 8, on the units that have a k*: δk_o = −2γ (k_o − k*)."""
    for i in range(len(gains)):
        if plan.has_k_star[i]:
            gains[i, 2] -= 2 * plan.k_star_rate * (gains[i, 2] - plan.k_star[i])


@inlined
def has_reached_k_star(plan: Plan, gains: Floats) -> bool:
    """Whether k_o has come close to k* on every unit that has one."""
    for i in range(len(gains)):
        close = K_STAR_TOLERANCE * (abs(plan.k_star[i]) + plan.k_e)
        if plan.has_k_star[i] and abs(gains[i, 2] - plan.k_star[i]) > close:
            return False
    return True


@inner_kernel
def discs_on_side(gains: Floats, k_e: float, side: float) -> int:
    """How many Gershgorin discs lie wholly in the right (`side` +1) or left (−1) half-plane."""
    count = 0
    for i in range(len(gains)):
        radius = abs(gains[i, 0]) + abs(gains[i, 1])
        for slot in range(3, gains.shape[1]):
            radius += abs(gains[i, slot])
        count += side * (gains[i, 2] + k_e) > radius
    return count
