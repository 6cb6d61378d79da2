"""The epoch loop. Shapes and motions, on the linear model and on any robot, are all learned by `train`.

`epochs.run_epochs` is a compiled fast path for the built-in rules on the linear model, and gives the same.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.learning.epochs import REACHED, RUNNING
from morphchain.learning.result import recorded_epochs

Progress = Callable[[int, int], None]


class EpochFailed(Exception):
    """The present gains cannot be used. `outcome` is one of those in `epochs`, and the epoch is undone."""

    def __init__(self, outcome: int) -> None:
        super().__init__(outcome)
        self.outcome = outcome


class Learner(ABC):
    """A task, a rule and the system that they train. Gains are (N, slots), laid out as `Chain.gains()`."""

    tolerance: float

    @abstractmethod
    def error(self, gains: Floats, epoch: int) -> float:
        """Measure the error with these gains, which are those after so many epochs."""

    @abstractmethod
    def update(self, gains: Floats, epoch: int) -> Floats:
        """The gains after one more epoch, as a new array. The error with `gains` has just been measured."""

    def has_reached(self, gains: Floats, error: float) -> bool:
        """Whether a run with this error may stop."""
        return error < self.tolerance


@dataclass(frozen=True, eq=False)
class Training:
    """How a run ended: its last usable `gains`, its history, the gains after some epochs, and the reason."""

    gains: Floats
    epochs: Ints
    errors: Floats
    snapshots: dict[int, Floats]
    outcome: int


def train(
    learner: Learner,
    gains: Floats,
    total: int,
    progress: Progress | None = None,
    snapshots: Collection[int] = (),
) -> Training:
    """Train from these `gains`, for at most `total` epochs.

    An epoch that fails is undone, so the gains that are returned have been measured.
    """
    wanted = set(recorded_epochs(total).tolist())
    history: dict[int, float] = {}
    kept = {}
    epoch = 0
    outcome = RUNNING
    error = np.inf
    try:
        error = learner.error(gains, epoch)
        while True:
            if epoch in wanted:
                history[epoch] = error
            if epoch in snapshots:
                kept[epoch] = gains
            if progress:
                progress(epoch, total)
            if learner.has_reached(gains, error):
                outcome = REACHED
            if outcome != RUNNING or epoch == total:
                break
            updated = learner.update(gains, epoch)
            error = learner.error(updated, epoch + 1)
            gains = updated
            epoch += 1
    except EpochFailed as failure:
        outcome = failure.outcome
    if np.isfinite(error):
        history[epoch] = error
    return Training(gains, np.array(list(history), np.int64), np.array(list(history.values())), kept, outcome)
