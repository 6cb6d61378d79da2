"""What every run of learning begins with: its first chain, and the epochs whose errors it will keep."""

from dataclasses import replace

import numpy as np

from morphchain.common.arrays import Ints
from morphchain.errors import InputError
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.target import NO_RING_TARGETS
from morphchain.models.task import LEARNED, Task

HISTORY = 1000
"""A history holds each of this many first epochs, and at most as many later ones."""


def starting_chain(task: Task, start: Chain | None) -> Chain:
    """`start`, checked against the task and on any skeleton that it gives; or the task's initial chain."""
    if start is None:
        return Chain.uniform(task.units, **dict(task.initial), k_e=task.hardware.k_e, closed=task.closed)
    if start.closed and task.targets:
        raise InputError(f"start: {NO_RING_TARGETS}")
    if start.closed != task.closed:
        raise InputError("start: one of it and the task is a ring, and the other is open; make them agree")
    if start.units != task.units:
        raise InputError(f"the task has {task.units} units, but the chain to start from has {start.units}")
    for name in STIFFNESSES:
        if name not in LEARNED[task.coupling] and getattr(start, name).any():
            raise InputError(
                f"the chain to start from has {name}, which coupling '{task.coupling}' lacks; "
                "give the task a coupling that has it"
            )
    return replace(start, k_e=task.hardware.given().get("k_e", start.k_e))


def history_marks(epochs: int) -> Ints:
    """The epochs whose errors are kept: all at first, then ever sparser, as a run may stop at any time."""
    if epochs <= 2 * HISTORY:
        return np.arange(epochs + 1)
    return np.concatenate(
        [np.arange(HISTORY), np.geomspace(HISTORY, epochs, HISTORY).round().astype(np.int64)]
    )
