"""What to change when learning fails. On a task of ordinary size, a change is tried before it is advised."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from morphchain.common.remedies import Adjustment, Remedy, try_remedies
from morphchain.learning.conflicts import could_choose_inputs, find_conflict
from morphchain.learning.robot_scale import with_scaled_defaults
from morphchain.models.learning_settings import Learning
from morphchain.models.target import whole_shape
from morphchain.models.task import LEARNED, Task

Retry = Callable[[Task], int | None]
"""Learns a task as the failed run did. It returns the epochs that this took, or None if it failed again."""

_MAX_UPDATES = 20_000_000  # The most units × targets × epochs that one retry may take: about a second.
# What an update of a ring or a linkage counts as: in Python, and with Newton's method for its loops.
_GRAPH_COST = 50
_NEWTON_COST = 1000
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
    updates = task.units * len(task.targets) * task.learning.max_epochs
    if task.topology.kind != "chain":
        is_whole = all(whole_shape(target, task.units) for target in task.targets)
        updates *= _GRAPH_COST if is_whole or not task.topology.is_constrained else _NEWTON_COST
    return retry is not None and updates <= _MAX_UPDATES


def _patient(learning: Learning) -> Learning:
    return learning.replace(epochs=min(max(_EPOCH_FACTOR * learning.max_epochs, _MIN_EPOCHS), 10**9))


def _with_settings(task: Task, **changes: object) -> Task:
    """The task with these settings of its learning, and with enough epochs."""
    return task.replace(learning=_patient(task.learning).replace(**changes))


def _defaults(task: Task) -> Task:
    return with_scaled_defaults(task.replace(initial={}, learning={"rule": task.learning.rule}))


def _deeper_k_star(failure: FailedLearning) -> Iterator[Adjustment[Task]]:
    for factor in (2, 5) if failure.lacks_multistability else ():
        k_star = {unit: -factor * abs(value) for unit, value in failure.task.learning.k_star.items()}
        table = ", ".join(f"{unit} = {value:g}" for unit, value in k_star.items())
        yield Adjustment(f"k_star = {{ {table} }}", _with_settings(failure.task, k_star=k_star))


def _more_epochs(failure: FailedLearning, retry: Retry | None) -> Iterator[Adjustment[Task]]:
    # An error that has stalled may only be on a plateau, so more epochs are worth a try if one can be made.
    patient = _with_settings(failure.task)
    if failure.improving or _can_try(patient, retry):
        yield Adjustment("", patient)


def _own_rule(failure: FailedLearning) -> Iterator[Adjustment[Task]]:
    if failure.custom_rule:
        yield Adjustment("smaller steps in your rule, or other initial stiffnesses", failure.task)


def _default_start(failure: FailedLearning) -> Iterator[Adjustment[Task]]:
    initial = _defaults(failure.task).initial
    if failure.fresh and dict(failure.task.initial) != dict(initial):
        words = f"no [initial] table (k_o = {initial.k_o:g}, k_p = {initial.k_p:g})"
        yield Adjustment(words, _with_settings(failure.task).replace(initial={}))


def _lower_rate(failure: FailedLearning) -> Iterator[Adjustment[Task]]:
    task = failure.task
    rate = float(f"{min(task.learning.rate / 5, _defaults(task).learning.rate):.1g}")
    yield Adjustment(f"a lower rate, rate = {rate:g}", _with_settings(task, rate=rate))


def _adjoint_rule(failure: FailedLearning) -> Iterator[Adjustment[Task]]:
    """The adjoint rule, and then that with every coupling. It cannot follow a k*."""
    task = failure.task
    learning = task.learning
    if learning.k_star:
        return
    adjoint = Learning(rule="adjoint", tolerance=learning.tolerance, epochs=20_000)
    removed = "".join(f", no {name}" for name in ("rate", "stability", "nudge") if name in _changed(learning))
    if learning.rule != "adjoint":
        yield Adjustment(f'rule = "adjoint"{removed}', task.replace(learning=adjoint))
    if len(LEARNED[task.coupling]) < len(LEARNED["aa"]):
        yield Adjustment(
            f'coupling = "aa", rule = "adjoint"{removed}', task.replace(learning=adjoint, coupling="aa")
        )


def _remedies(retry: Retry | None) -> list[Remedy[FailedLearning, Task]]:
    """What could help, with the smallest change first."""
    return [
        Remedy("deeper k*", _deeper_k_star),
        Remedy("more epochs", partial(_more_epochs, retry=retry), ["not converged"]),
        Remedy("own rule", _own_rule),
        Remedy("default start", _default_start),
        Remedy("lower rate", _lower_rate),
        Remedy("adjoint rule", _adjoint_rule),
    ]


def _changed(learning: Learning) -> set[str]:
    """The names of the settings that differ from their defaults."""
    return {name for name, value in learning if value != getattr(Learning(), name)}


def _round_up(epochs: int) -> int:
    """The next larger number with one significant digit."""
    step = 10 ** int(math.log10(max(epochs, 1)))
    return int(step * (epochs // step + 1))


def _recommendation(retry: Retry | None, step: Adjustment[Task]) -> str:
    """The sentence that advises a `step`; empty if it was tried and failed."""
    task = step.case
    if retry is None or not _can_try(task, retry):
        return f"Try {step.text or 'more epochs'}."
    epochs = retry(task)
    if epochs is None:
        return ""
    count = f"epochs = {_round_up(epochs) if task.learning.tolerance else epochs}"
    return f"It converges with {f'{step.text} and' if step.text else 'more epochs,'} {count}."


def _first_remedy(failure: FailedLearning, retry: Retry | None) -> str:
    """The first change that works, or else the first one that cannot be tried."""
    test = partial(map, partial(_recommendation, retry))
    attempts = try_remedies(_remedies(retry), failure, test, [failure.status])
    return next((attempt.outcome for attempt in attempts if attempt.cure), "")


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
