"""What learning starts from: the first chain, and the task as the flat arrays that compiled code reads."""

from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np

from morphchain.analysis.equilibrium import unit_array
from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.errors import InputError
from morphchain.learning.graph import HingeGraph, hinge_graph
from morphchain.learning.robot_scale import stiffness_ratio
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.closed_target import closed_target
from morphchain.models.hardware import DEFAULT_HARDWARE
from morphchain.models.learning_settings import Rule
from morphchain.models.task import LEARNED, Task

CONTRASTIVE, BINARY, BINARY_PATH, ADJOINT = range(len(get_args(Rule)))

MAX_STATES = 20_000_000
"""The most that units × targets may be."""


class Plan(NamedTuple):
    """A task's targets and settings. The arrays are (targets, N), except `has_k_star` and `k_star`, (N,).

    `inputs` marks the units that the free state holds, and `clamped` those that the clamped state holds.
    `rightward` marks where the paper's α is +1. `reach` is the number of neighbours on each side whose
    couplings are learned. `scale` and `margin` belong to the adjoint rule. A ring or a linkage has a `graph`,
    whose α replaces `rightward`. Kernels take such a plan only `in_python`.

    The paper uses one γ in Eq. 4, where it has the unit of a stiffness, and in Eq. 8, where it is a pure
    number. `k_star_rate` is the second: the `rate` that the task would have on the default robot.
    """

    inputs: Bools
    clamped: Bools
    input_angles: Floats
    clamped_angles: Floats
    rightward: Bools
    has_k_star: Bools
    k_star: Floats
    k_e: float
    rule: int
    rate: float
    k_star_rate: float
    nudge: float
    tolerance: float
    reach: int
    reciprocal: bool
    binary_sign: float
    monostable: bool
    multistable: bool
    scale: float = 1.0
    margin: float = 0.0
    graph: HingeGraph | None = None


def coupling_range(task: Task) -> int:
    """The number of neighbours on each side whose angles a motor of this task uses."""
    return max(STIFFNESSES[name] for name in LEARNED[task.coupling])


def sensed_units(task: Task) -> Ints:
    """(N, slots): the index of the unit whose angle each gain multiplies, or −1 where the task has none."""
    return np.where(task.topology.within(coupling_range(task)), task.topology.neighbours, -1)


def starting_chain(task: Task, start: Chain | None) -> Chain:
    """The chain that learning begins with: `start`, or else the task's initial stiffnesses.

    `start` is checked against the task. If the task's hardware gives a k_e, that replaces the chain's own.
    """
    if start is None:
        shape: dict[str, Any] = {"closed": task.closed, "linkage": task.linkage}
        return Chain.uniform(task.units, **dict(task.initial), k_e=task.hardware.k_e, **shape)
    if start.closed != task.closed:
        raise InputError("start: one of it and the task is a ring, and the other is open; make them agree")
    if start.units != task.units:
        raise InputError(f"the task has {task.units} units, but the chain to start from has {start.units}")
    if start.topology != task.topology:
        raise InputError("start: its pucks, bars or hinges are not those of the task; make them agree")
    for name in STIFFNESSES:
        if name not in LEARNED[task.coupling] and getattr(start, name).any():
            raise InputError(
                f"the chain to start from has {name}, which coupling '{task.coupling}' lacks; "
                "give the task a coupling that has it"
            )
    return replace(start, k_e=task.hardware.given().get("k_e", start.k_e))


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
        inputs[t], input_angles[t] = unit_array(target.inputs, task.units, "inputs")
        clamped[t], clamped_angles[t] = unit_array(target.inputs | target.outputs, task.units, "outputs")
        rightward[t] = _rightward(inputs[t], clamped[t])
    graph = None if task.topology.kind == "chain" else hinge_graph(task, inputs, clamped)
    if graph and task.topology.is_constrained:
        # Screws that held the slightly open angles of a rounded target would fight each other.
        shapes = np.array([closed_target(graph.body, target) for target in task.targets])
        input_angles, clamped_angles = inputs * shapes, clamped * shapes
    learning = task.learning
    return Plan(
        inputs,
        clamped,
        input_angles,
        clamped_angles,
        rightward,
        *unit_array(learning.k_star, task.units, "k_star"),
        k_e=float(k_e),
        rule=get_args(Rule).index(learning.rule),
        rate=learning.rate,
        k_star_rate=learning.rate / stiffness_ratio(DEFAULT_HARDWARE, task.hardware),
        nudge=learning.nudge,
        tolerance=learning.tolerance,
        reach=coupling_range(task),
        reciprocal="k_a" not in LEARNED[task.coupling],
        binary_sign=1.0 if learning.binary_diagonal == "printed" else -1.0,
        monostable=learning.stability == "monostable",
        multistable=learning.stability == "multistable",
        graph=graph,
    )
