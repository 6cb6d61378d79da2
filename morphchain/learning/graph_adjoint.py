"""The parameters of the adjoint rule on a ring or a linkage.

On a graph with cycles, L Lᵀ would couple units that are not neighbours. So each pair p = (i, j) adds a term
of rank one instead, which keeps K stable in the same way:

    K = scale · (diag(d²) + Σ_p v_p v_pᵀ + A) + margin · I        v_p = b_ij e_i + b_ji e_j

Unit i owns a row of twice as many factors as it has slots: d_i and each b_ij, laid out as its gains, and then
the A_ji of each pair that it is the first unit of.
"""

from collections.abc import Iterator

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.compiled import soonest
from morphchain.learning.adjoint import FACTORS, GRADIENT, MARGIN, descend, new_optimiser
from morphchain.learning.plan import Plan
from morphchain.models.chain import Chain
from morphchain.models.learning_settings import Initial
from morphchain.models.topology import REACH, Pairs, Topology

_LEAST_FACTOR = 0.1  # a pair whose two factors were both 0 would have no gradient, and never learn
_SECONDS_A_FACTOR = 5e-6  # what `descend` takes when it runs as Python


def _learned_pairs(plan: Plan, topology: Topology) -> Iterator[tuple[Pairs, tuple, tuple]]:
    """Each list of pairs that is learned, with the places of its first and its second units' gains."""
    for pairs in topology.pairs[: plan.reach]:
        yield pairs, (pairs.first, pairs.first_slot), (pairs.second, pairs.second_slot)


def factorise(plan: Plan, chain: Chain) -> tuple[Floats, float, float]:
    """As `adjoint.factorise`. If a unit's couplings outweigh its k_o + k_e, its k_o is raised."""
    scale = float(np.abs(chain.k_o + plan.k_e).mean()) or Initial().k_o
    gains = chain.gains() / scale
    optimiser = new_optimiser(chain.units, 2 * gains.shape[1])
    symmetric, antisymmetric = np.hsplit(optimiser[FACTORS], 2)
    for _, upper, lower in _learned_pairs(plan, chain.topology):
        even = (gains[lower] + gains[upper]) / 2
        symmetric[upper] = np.maximum(np.sqrt(np.abs(even)), _LEAST_FACTOR)
        symmetric[lower] = even / symmetric[upper]
        antisymmetric[upper] = (gains[lower] - gains[upper]) / 2
    remainder = gains[:, REACH] + plan.k_e / scale - MARGIN - (symmetric**2).sum(axis=1)
    symmetric[:, REACH] = np.sqrt(np.maximum(remainder, _LEAST_FACTOR**2))
    return optimiser, scale, MARGIN * scale


def assemble(plan: Plan, topology: Topology, factors: Floats, gains: Floats) -> None:
    """Write the gains that `factors` represent."""
    symmetric, antisymmetric = np.hsplit(factors, 2)
    gains[:, REACH] = plan.scale * (symmetric**2).sum(axis=1) + plan.margin - plan.k_e
    for _, upper, lower in _learned_pairs(plan, topology):
        even = symmetric[upper] * symmetric[lower]
        gains[upper] = plan.scale * (even - antisymmetric[upper])
        gains[lower] = plan.scale * (even + antisymmetric[upper])


def accumulate(plan: Plan, topology: Topology, free: Floats, adjoint: Floats, optimiser: Floats) -> None:
    """Add one target's gradient. The chain rule carries D_i F_j over to the factors."""
    symmetric = np.hsplit(optimiser[FACTORS], 2)[0]
    by_symmetric, by_antisymmetric = np.hsplit(optimiser[GRADIENT], 2)
    by_symmetric += 2 * plan.scale * (adjoint * free)[:, None] * symmetric
    for pairs, upper, lower in _learned_pairs(plan, topology):
        above = plan.scale * adjoint[pairs.first] * free[pairs.second]
        below = plan.scale * adjoint[pairs.second] * free[pairs.first]
        by_symmetric[upper] += (above + below) * symmetric[lower]
        by_symmetric[lower] += (above + below) * symmetric[upper]
        if not plan.reciprocal:
            by_antisymmetric[upper] += below - above


def update(
    plan: Plan, target: int, epoch: int, free: Floats, adjoint: Floats, gains: Floats, optimiser: Floats
) -> None:
    """`epochs.update`, for the adjoint rule on a graph."""
    assert plan.graph is not None
    topology = plan.graph.body.topology
    accumulate(plan, topology, free, adjoint, optimiser)
    if target == len(plan.inputs) - 1:
        soonest(descend, _SECONDS_A_FACTOR * optimiser[0].size)(plan.rate, epoch, optimiser)
        assemble(plan, topology, optimiser[FACTORS], gains)
