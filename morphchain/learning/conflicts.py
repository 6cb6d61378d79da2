"""Finding targets that no linear chain can meet together, without running any learning."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.learning.plan import sensed_units
from morphchain.models.target import whole_shape
from morphchain.models.task import Task

_MAX_STATES = 20_000  # units × targets. The search is quadratic in the targets, so a larger task is skipped.


def _residual(causes: Floats, effects: Floats) -> float:
    """The largest residual, in rad, of the least-squares fit of `effects` to the rows of `causes`."""
    return float(np.abs(causes @ np.linalg.lstsq(causes, effects)[0] - effects).max())


def _conflicting_subset(
    members: Sequence[int], causes: Floats, effects: Floats, tolerance: float
) -> list[int]:
    """A minimal set of `members` that no linear map fits within `tolerance`; empty if one fits them all."""
    kept = list(range(len(members)))
    if not kept or _residual(causes, effects) <= tolerance:
        return []
    for row in reversed(range(len(members))):
        rest = [each for each in kept if each != row]
        if rest and _residual(causes[rest], effects[rest]) > tolerance:
            kept = rest
    return [members[row] for row in kept]


def _named(task: Task, members: Sequence[int]) -> str:
    names = [f"'{task.targets[at].name}'" if task.targets[at].name else str(at + 1) for at in members]
    return f"Target {names[0]}" if len(names) == 1 else f"Targets {', '.join(names[:-1])} and {names[-1]}"


def _through_inputs(task: Task, tolerance: float) -> Iterator[str]:
    """With the same units held, every output is one linear function of their angles."""
    groups = defaultdict(list)
    for at, target in enumerate(task.targets):
        for unit in target.outputs:
            groups[tuple(sorted(target.inputs)), unit].append(at)
    for (held, unit), members in groups.items():
        causes = np.array([[task.targets[at].inputs[each] for each in held] for at in members])
        effects = np.array([task.targets[at].outputs[unit] for at in members])
        conflicting = _conflicting_subset(members, causes, effects, tolerance)
        if len(conflicting) == 1:
            yield (
                f"{_named(task, conflicting)} holds its inputs straight, so nothing bends unit {unit}. "
                "Hold a unit that is bent."
            )
        elif conflicting:
            yield (
                f"{_named(task, conflicting)} contradict each other at unit {unit}: they hold the same "
                "units, and an output is a linear function of the inputs. Give one of them other inputs."
            )


def _through_neighbours(task: Task, tolerance: float) -> Iterator[str]:
    """A free unit's angle is one linear function of the angles of the neighbours that its motor reads."""
    sensed = sensed_units(task) + 1
    named = [target.inputs | target.outputs for target in task.targets]
    for unit in sorted({unit for target in task.targets for unit in target.outputs}):
        neighbours = sorted(set(sensed[unit - 1].tolist()) - {0, unit})
        members = [
            at
            for at, target in enumerate(task.targets)
            if unit in target.outputs and all(each in named[at] for each in neighbours)
        ]
        causes = np.array([[named[at][each] for each in neighbours] for at in members])
        conflicting = _conflicting_subset(
            members, causes, np.array([named[at][unit] for at in members]), tolerance
        )
        if len(conflicting) == 1:
            yield (
                f"{_named(task, conflicting)} bends unit {unit} between straight neighbours, so its motor "
                "has no angle to respond to. Make it an input."
            )
        elif conflicting:
            yield (
                f"{_named(task, conflicting)} contradict each other at unit {unit}: its motor cannot tell "
                "them apart by its neighbours' angles. Make it an input in one of them."
            )


def find_conflict(task: Task, tolerance: float) -> str:
    """The first reason why some output must miss by more than `tolerance`, in rad; empty if none is found."""
    if task.units * len(task.targets) > _MAX_STATES or task.learning.k_star:
        return ""
    if task.topology.is_constrained and not all(whole_shape(target, task.units) for target in task.targets):
        return ""  # forces in the loops then bend the hinges too, and not linearly
    return next(_through_inputs(task, tolerance), "") or next(_through_neighbours(task, tolerance), "")


def could_choose_inputs(task: Task) -> bool:
    """Whether some target names every unit and its own inputs, so that others could take their place."""
    return any(target.inputs and whole_shape(target, task.units) for target in task.targets)
