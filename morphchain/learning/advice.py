"""What to change when learning fails. On a task of ordinary size, a change is tried before it is advised."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from morphchain.errors import InputError
from morphchain.learning.conflicts import could_choose_inputs, find_conflict
from morphchain.learning.robot_scale import with_scaled_defaults
from morphchain.models.learning_settings import Learning
from morphchain.models.task import LEARNED, Task

Retry = Callable[[Task], int | None]
"""Learns a task as the failed run did. It returns the epochs that this took, or None if it failed again."""

_MAX_UPDATES = 20_000_000  # The most units × targets × epochs that one retry may take: about a second.
# A retry gets this many times the task's epochs, and at least so many, since most changes slow learning down.
_EPOCH_FACTOR = 20
_MIN_EPOCHS = 1000


@dataclass(frozen=True)
class FailedLearning:
    """A run that did not do what its `task` asks."""

    task: Task
    status: str
    error: float
    """The RMS error that would have passed, in rad."""
    improving: bool
    """Whether the error was near its lowest, and still falling."""
    lacks_multistability: bool
    fresh: bool
    """Whether it began from the task's initial stiffnesses."""
    custom_rule: bool
    """Whether the rule was a user's function, whose settings are unknown here."""


def _can_try(task: Task, retry: Retry | None) -> bool:
    return retry is not None and task.units * len(task.targets) * task.learning.max_epochs <= _MAX_UPDATES


def _candidate_changes(failure: FailedLearning, retry: Retry | None) -> Iterator[tuple[str, Task]]:
    """The changes that could help, smallest first: each in words, and as a task with enough epochs."""
    task = failure.task
    learning = task.learning
    longer = learning.replace(epochs=min(max(_EPOCH_FACTOR * learning.max_epochs, _MIN_EPOCHS), 10**9))
    defaults = with_scaled_defaults(task.replace(initial={}, learning={"rule": learning.rule}))
    if failure.lacks_multistability:
        for factor in (2, 5):
            k_star = {unit: -factor * abs(value) for unit, value in learning.k_star.items()}
            table = ", ".join(f"{unit} = {value:g}" for unit, value in k_star.items())
            yield f"k_star = {{ {table} }}", task.replace(learning=longer.replace(k_star=k_star))
    # An error that has stalled may only be on a plateau, so more epochs are worth a try if one can be made.
    patient = task.replace(learning=longer)
    if failure.status == "not converged" and (failure.improving or _can_try(patient, retry)):
        yield "", patient
    if failure.custom_rule:
        yield "smaller steps in your rule, or other initial stiffnesses", task
    if failure.fresh and dict(task.initial) != dict(defaults.initial):
        words = f"no [initial] table (k_o = {defaults.initial.k_o:g}, k_p = {defaults.initial.k_p:g})"
        yield words, task.replace(initial={}, learning=longer)
    rate = float(f"{min(learning.rate / 5, defaults.learning.rate):.1g}")
    yield f"a lower rate, rate = {rate:g}", task.replace(learning=longer.replace(rate=rate))
    if learning.k_star:
        return
    adjoint = Learning(rule="adjoint", tolerance=learning.tolerance, epochs=20_000)
    removed = "".join(f", no {name}" for name in ("rate", "stability", "nudge") if name in _changed(learning))
    if learning.rule != "adjoint":
        yield f'rule = "adjoint"{removed}', task.replace(learning=adjoint)
    if len(LEARNED[task.coupling]) < len(LEARNED["aa"]):
        yield f'coupling = "aa", rule = "adjoint"{removed}', task.replace(learning=adjoint, coupling="aa")


def _changed(learning: Learning) -> set[str]:
    """The names of the settings that differ from their defaults."""
    return {name for name, value in learning if value != getattr(Learning(), name)}


def _round_up(epochs: int) -> int:
    """The next larger number with one significant digit."""
    step = 10 ** int(math.log10(max(epochs, 1)))
    return int(step * (epochs // step + 1))


def _first_remedy(failure: FailedLearning, retry: Retry | None) -> str:
    """The first change that works, or else the first one that cannot be tried."""
    for change, task in _candidate_changes(failure, retry):
        if retry is None or not _can_try(task, retry):
            return f"Try {change or 'more epochs'}."
        try:
            epochs = retry(task)
        except InputError:  # The change made the task invalid, such as a start that breaks the guard.
            continue
        if epochs is not None:
            count = f"epochs = {_round_up(epochs) if task.learning.tolerance else epochs}"
            return f"It converges with {f'{change} and' if change else 'more epochs,'} {count}."
    return ""


def contradiction(task: Task, error: float) -> str:
    """Why no linear chain can get the RMS error under `error`, in rad; empty if no reason is found."""
    return find_conflict(task, error * math.sqrt(task.units * len(task.targets)))


def advise(failure: FailedLearning, retry: Retry | None) -> str:
    """Why the task cannot be learned as it stands, or a change of settings with which it can."""
    task = failure.task
    conflict = contradiction(task, failure.error)
    remedy = "" if conflict else _first_remedy(failure, retry)
    if remedy:
        return remedy
    if task.learning.k_star:
        return "No small change of the settings helps. Try another k_star, or fewer targets."
    sentences = [conflict or "More epochs, a lower rate and the adjoint rule were tried, and do not help."]
    if could_choose_inputs(task):
        sentences.append("Use other inputs: 'morphchain design TASK --choose-inputs' searches for them.")
    elif not conflict:
        sentences.append("'morphchain design TASK' searches more widely, and names any target in the way.")
    return " ".join(sentences)
