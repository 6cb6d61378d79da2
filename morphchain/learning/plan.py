"""A task as the flat arrays that compiled code reads."""

from typing import NamedTuple, get_args

import numpy as np

from morphchain.analysis.equilibrium import spread
from morphchain.common.arrays import Bools, Floats
from morphchain.errors import InputError
from morphchain.models.learning_settings import Rule
from morphchain.models.task import LEARNED, Task

CONTRASTIVE, BINARY, BINARY_PATH, ADJOINT = range(len(get_args(Rule)))

MAX_STATES = 20_000_000
"""The most that units × targets may be."""


class Plan(NamedTuple):
    """Arrays are (targets, N), except `pulled` and `k_star`, which are (N,).

    `rightward` is where α is +1. `scale` and `margin` belong to the adjoint rule.
    """

    inputs: Bools
    clamped: Bools
    input_angles: Floats
    clamped_angles: Floats
    rightward: Bools
    pulled: Bools
    k_star: Floats
    k_e: float
    rule: int
    rate: float
    tolerance: float
    reach: int
    reciprocal: bool
    binary_sign: float
    monostable: bool
    multistable: bool
    scale: float = 1.0
    margin: float = 0.0


def _rightward(inputs: Bools, clamped: Bools) -> Bools:
    """Where α is +1: right of the nearest input, and on an input that has an output to its right.

    A unit midway between two inputs goes with the right one, which its bond points to.
    """
    places = np.flatnonzero(inputs)
    index = np.arange(len(inputs))
    nearest = places[np.searchsorted((places[:-1] + places[1:]) / 2, index, side="right")]
    return np.where(inputs, index < np.flatnonzero(clamped & ~inputs)[-1], index > nearest)


def make_plan(task: Task, k_e: float) -> Plan:
    """Flatten `task`, for a skeleton of stiffness `k_e`."""
    shape = len(task.targets), task.units
    if shape[0] * shape[1] > MAX_STATES:
        raise InputError(f"targets: units × targets is over the limit of {MAX_STATES:,}; use fewer of either")
    inputs, clamped, rightward = np.zeros((3, *shape), dtype=np.bool_)
    input_angles, clamped_angles = np.zeros((2, *shape))
    for t, target in enumerate(task.targets):
        inputs[t], input_angles[t] = spread(target.inputs, task.units, "inputs")
        clamped[t], clamped_angles[t] = spread(target.inputs | target.outputs, task.units, "outputs")
        rightward[t] = _rightward(inputs[t], clamped[t])
    learning = task.learning
    learned = LEARNED[task.coupling]
    return Plan(
        inputs,
        clamped,
        input_angles,
        clamped_angles,
        rightward,
        *spread(learning.k_star, task.units, "k_star"),
        k_e=float(k_e),
        rule=get_args(Rule).index(learning.rule),
        rate=learning.rate,
        tolerance=learning.tolerance,
        reach=2 if "k_pp" in learned else 1,
        reciprocal="k_a" not in learned,
        binary_sign=1.0 if learning.binary_diagonal == "printed" else -1.0,
        monostable=learning.stability == "monostable",
        multistable=learning.stability == "multistable",
    )
