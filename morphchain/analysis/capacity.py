"""Constraint counting (Table S1): how many targets a chain has enough stiffnesses to learn."""

from typing import Annotated, NamedTuple

from morphchain.common.arguments import Bounds, checked
from morphchain.errors import InputError, suggest
from morphchain.models.chain import STIFFNESSES
from morphchain.models.task import LEARNED, Coupling


class Capacity(NamedTuple):
    """A column of the paper's Table S1, and a count that gives each target its own angles.

    `stiffnesses` is the number of learned stiffnesses, which the table takes as the bound on the outputs of
    one target. `paper_targets` is the table's bound on the number of targets with one output each,
    (stiffnesses + N) / (N + 1). It counts the N angles only once for all targets.

    `output_bound` counts the angles again for each target, and bounds the outputs of all targets together.
    It is the number of stiffnesses, less the rescalings of K that leave every equilibrium unchanged. There
    is one such rescaling for each row of K, or only one in all if K is symmetric.
    """

    stiffnesses: int
    paper_targets: float
    output_bound: int


@checked
def count_constraints(units: Annotated[int, Bounds(1)], coupling: Coupling) -> Capacity:
    """The capacity of a chain of so many `units`, which learns the stiffnesses of this `coupling`."""
    if coupling not in LEARNED:
        raise InputError(f"coupling: '{coupling}' is unknown; {suggest(coupling, LEARNED)}")
    stiffnesses = sum(max(units - STIFFNESSES[name], 0) for name in LEARNED[coupling])
    scales = units if "k_a" in LEARNED[coupling] else 1
    return Capacity(stiffnesses, (stiffnesses + units) / (units + 1), stiffnesses - scales)
