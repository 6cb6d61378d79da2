"""Constraint counting (Table S1): how much a chain has room to learn."""

from typing import Annotated, NamedTuple

from morphchain.common.arguments import Bounds, checked
from morphchain.errors import InputError, suggest
from morphchain.models.chain import STIFFNESSES
from morphchain.models.task import LEARNED, Coupling


class Capacity(NamedTuple):
    """A column of the paper's Table S1, and a count that gives each target its own angles.

    `stiffnesses` is the table's bound on the outputs of one target. `paper_targets` is its bound on targets
    of one output each, (stiffnesses + N) / (N + 1), which counts the N angles once for all targets.
    `output_bound` counts them for each: outputs over all targets may not outnumber the stiffnesses, less
    the scales that leave every equilibrium as it is (one for each row of K, or one in all if K is symmetric).
    """

    stiffnesses: int
    paper_targets: float
    output_bound: int


@checked
def count_constraints(units: Annotated[int, Bounds(1)], coupling: Coupling) -> Capacity:
    """The learning space of a chain."""
    if coupling not in LEARNED:
        raise InputError(f"coupling: '{coupling}' is unknown; {suggest(coupling, LEARNED)}")
    stiffnesses = sum(max(units - STIFFNESSES[name], 0) for name in LEARNED[coupling])
    scales = units if "k_a" in LEARNED[coupling] else 1
    return Capacity(stiffnesses, (stiffnesses + units) / (units + 1), stiffnesses - scales)
