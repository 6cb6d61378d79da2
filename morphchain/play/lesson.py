"""Learning a task, and then testing the result on the simulated robot, off the page's thread."""

import math
import threading
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, replace

import numpy as np

from morphchain.learning.result import LearningResult
from morphchain.learning.train import learn
from morphchain.models.task import Task
from morphchain.play.setups import PlaySetup
from morphchain.transfer.causes import CAUSES
from morphchain.transfer.validation import Transfer, validate

_SNAPSHOTS = 80  # spaced geometrically, since most of the change comes in the first epochs


@dataclass(frozen=True, eq=False)
class Lesson:
    """The `result` of learning, and why it does not count as learned. `failure` is empty if it does."""

    result: LearningResult
    failure: str


def _first_failure(transfer: Transfer) -> str:
    for target in transfer.targets:
        if not target.transfers:
            causes = "; ".join(CAUSES.get(cause, cause) for cause in target.causes)
            error = math.degrees(target.rms_error)
            return f"in a test the robot ended {error:.1f}° off '{target.name}': {causes}"
    return ""


class LessonJob:
    """Learns `task` for the robot of `setup`, on a thread of its own, so that the page stays alive."""

    def __init__(self, task: Task, setup: PlaySetup) -> None:
        self.outcome: Future[Lesson] = Future()
        self._cancelled = threading.Event()
        threading.Thread(target=self._work, args=(task, setup), daemon=True).start()

    def _work(self, task: Task, setup: PlaySetup) -> None:
        try:
            self.outcome.set_result(self._lesson(task, setup))
        except Exception as error:  # raised again by `outcome.result()`, on the page's thread
            self.outcome.set_exception(error)

    def _lesson(self, task: Task, setup: PlaySetup) -> Lesson:
        epochs = np.geomspace(1, task.learning.max_epochs, _SNAPSHOTS).round().astype(int)
        result = learn(task, snapshots=[0, *epochs.tolist()], progress=self._check_cancelled)
        if not result.success:
            return Lesson(result, f"the rule ended '{result.status}'")
        chain = replace(result.chain, torque_limit=setup.chain.torque_limit)
        return Lesson(result, _first_failure(validate(chain, backend=setup.backend, seed=setup.seed)))

    def _check_cancelled(self, done: int, total: int) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def cancel(self) -> None:
        """Make the thread end soon."""
        self._cancelled.set()
