"""Three ways to a new candidate: from scratch, from a good one's weak targets, and from the body's misses."""

from dataclasses import replace

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.designing.inputs import Shapes
from morphchain.designing.outlook import Outlook
from morphchain.designing.screening import Screening
from morphchain.designing.solver import FINE, ROUGH, Solver, aims_of
from morphchain.models.chain import Chain
from morphchain.models.task import Task

_STARTS = 2  # of which the cheapest is kept
_EMPHASIS = 20.0  # on a target that every robot failed


def solve(task: Task, outlook: Outlook, generator: np.random.Generator) -> tuple[Task, Floats]:
    """The best of a few starts: the task with its inputs chosen, and K."""
    shapes = Shapes(task, outlook)
    attempts = []
    for attempt in range(_STARTS):
        held = shapes.choose(generator)
        chosen = shapes.task(held)
        solver = Solver(chosen, aims_of(chosen), outlook)
        by_rows = len(shapes.places) == len(task.targets) and (len(shapes.open) > 0 or attempt == 0)
        start = shapes.matrix(held) if by_rows else solver.random_start(generator)
        attempts.append((*solver.improve(start, ROUGH), chosen, solver))
    matrix, _, chosen, solver = min(attempts, key=lambda attempt: attempt[1])
    return chosen, solver.improve(matrix, FINE)[0]


def fine_tune(task: Task, outlook: Outlook, matrix: Floats, screening: Screening) -> Chain | None:
    """The chain that aims past its targets by what the robots fell short of them; None if that is little."""
    if not screening.rested[0].all():
        return None
    aims = aims_of(task)
    shifts = []
    for at, aim in enumerate(aims):
        misses = (screening.angles[:, at] - aim.angles)[screening.rested[:, at]]
        shifts.append((aim.weights > 0) * (misses[0] + np.median(misses, axis=0)) / 2)
    largest = max(np.sqrt(aim.weights @ shift**2) for aim, shift in zip(aims, shifts, strict=True))
    if not 0.3 * screening.tolerance < largest < 5 * screening.tolerance:
        return None
    linear = [np.where(aim.weights > 0, aim.rest(matrix)[0], aim.angles) for aim in aims]
    moved = [replace(aim, angles=rest - shift) for aim, rest, shift in zip(aims, linear, shifts, strict=True)]
    solver = Solver(task, moved, outlook)
    return solver.chain(solver.improve(matrix, FINE[-1:])[0])


def rework(task: Task, outlook: Outlook, matrix: Floats, screening: Screening) -> Floats:
    """K solved for again from `matrix`, with more weight on the targets that robots failed."""
    failures = 1 - screening.transferred.mean(axis=0)
    pairs = zip(aims_of(task), failures, strict=True)
    aims = [replace(aim, emphasis=1 + _EMPHASIS * share) for aim, share in pairs]
    return Solver(task, aims, outlook).improve(matrix, FINE)[0]
