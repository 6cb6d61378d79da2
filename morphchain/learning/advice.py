"""What to change when learning fails. On a task of ordinary size, a change is tried before it is named."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from morphchain.errors import InputError
from morphchain.learning.conflicts import could_choose_inputs, find_conflict
from morphchain.models.learning_settings import Initial, Learning
from morphchain.models.task import LEARNED, Task

Retry = Callable[[Task], int | None]
"""Learns a task as the failed run did. Returns the epochs that it took, or None if it failed again."""

_MOST_UPDATES = 20_000_000  # units × targets × epochs of one try: about a second
_LONGER = 20  # times the epochs, for a try
_LEAST_EPOCHS = 1000


@dataclass(frozen=True)
class Failure:
    """A run that did not do what its `task` asks. `error` is the RMS miss, in rad, that would have passed."""

    task: Task
    status: str
    error: float
    improving: bool
    """Whether the error was at its lowest, and still falling."""
    lacks_multistability: bool
    fresh: bool
    """Whether it began from the task's initial stiffnesses."""


def _changes(failure: Failure) -> Iterator[tuple[str, Task]]:
    """The changes that could help, smallest first. Each comes with as many epochs as it may need."""
    task = failure.task
    learning = task.learning
    longer = learning.replace(epochs=min(max(_LONGER * learning.max_epochs, _LEAST_EPOCHS), 10**9))
    if failure.lacks_multistability:
        for factor in (2, 5):
            k_star = {unit: -factor * abs(value) for unit, value in learning.k_star.items()}
            table = ", ".join(f"{unit} = {value:g}" for unit, value in k_star.items())
            yield f"k_star = {{ {table} }}", task.replace(learning=longer.replace(k_star=k_star))
    if failure.status == "not converged" and failure.improving:
        yield "", task.replace(learning=longer)
    if failure.fresh and task.initial != Initial():
        yield "no [initial] table (k_o = 0.1, k_p = 0.01)", task.replace(initial={}, learning=longer)
    rate = float(f"{min(learning.rate / 5, Learning().rate):.1g}")
    yield f"a lower rate, rate = {rate:g}", task.replace(learning=longer.replace(rate=rate))
    if learning.k_star:
        return
    adjoint = Learning(rule="adjoint", tolerance=learning.tolerance, epochs=20_000)
    alone = "".join(f", no {name}" for name in ("rate", "stability") if name in _changed(learning))
    if learning.rule != "adjoint":
        yield f'rule = "adjoint"{alone}', task.replace(learning=adjoint)
    if len(LEARNED[task.coupling]) < len(LEARNED["aa"]):
        yield f'coupling = "aa", rule = "adjoint"{alone}', task.replace(learning=adjoint, coupling="aa")


def _changed(learning: Learning) -> set[str]:
    return {name for name, value in learning if value != getattr(Learning(), name)}


def _round_up(epochs: int) -> int:
    step = 10 ** int(math.log10(max(epochs, 1)))
    return int(step * (epochs // step + 1))


def _cure(failure: Failure, retry: Retry | None) -> str:
    """The first change that works, or else the first that is too slow to try."""
    for change, task in _changes(failure):
        if retry is None or task.units * len(task.targets) * task.learning.max_epochs > _MOST_UPDATES:
            return f"Try {change or 'more epochs'}."
        try:
            epochs = retry(task)
        except InputError:
            continue
        if epochs is not None:
            count = f"epochs = {_round_up(epochs) if task.learning.tolerance else epochs}"
            return f"It converges with {f'{change} and' if change else 'more epochs,'} {count}."
    return ""


def advise(failure: Failure, retry: Retry | None) -> str:
    """Why the task cannot be learned as it stands, or a change of settings with which it can."""
    task = failure.task
    conflict = find_conflict(task, failure.error * math.sqrt(task.units * len(task.targets)))
    sentences = [conflict or _cure(failure, retry)]
    if task.learning.k_star:
        return sentences[0] or "No nearby setting cures it; try another k_star, or fewer targets."
    if not sentences[0]:
        sentences = ["More epochs, a lower rate and the adjoint rule do not cure it."]
    elif not conflict:
        return sentences[0]
    if could_choose_inputs(task):
        sentences.append("Use other inputs: 'morphchain design TASK --choose-inputs' searches for them.")
    elif not conflict:
        sentences.append("'morphchain design TASK' searches more widely, and names any target in the way.")
    return " ".join(sentences)
