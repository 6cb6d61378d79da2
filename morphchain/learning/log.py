"""The log of learning on a body: what was measured when. A stored run keeps it, so that it can be filmed."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from morphchain.errors import InputError
from morphchain.files.schema import Count, Number, Settings, as_settings
from morphchain.models.target import Target

EXPERIMENT = "learn"
"""The name of the experiment in such a run. Its key `log` holds a `LearningLog`."""

StateKind = Literal["free", "clamped", "adjoint", "loaded", "wave"]
"""A rule's own states are "loaded", unless they are free or clamped. A motion is learned in "wave" states."""

_Index = Annotated[Count, Field(ge=0, le=10**9)]


class LoggedTask(Settings):
    """A task that the robot was trained on. A motion has no `targets`."""

    name: str
    targets: tuple[Target, ...] = ()


class LoggedState(Settings):
    """A state that was held from `start` to `end`, in s, after `epoch` epochs of the whole run.

    `task` is an index into the log's tasks, and `target` an index into the targets of that task.
    """

    start: Number
    end: Number
    task: _Index
    target: _Index
    epoch: _Index
    kind: StateKind


class LoggedError(Settings):
    """The error `mse` of a task after `epoch` epochs of the whole run. It was known at `time`, in s."""

    time: Number
    task: _Index
    epoch: _Index
    mse: Number = Field(ge=0)


class LearningLog(Settings):
    """All that one robot was trained on, in the order of time."""

    tasks: tuple[LoggedTask, ...]
    states: tuple[LoggedState, ...]
    errors: tuple[LoggedError, ...]

    @model_validator(mode="after")
    def _indices_exist(self) -> Self:
        tasks = [state.task for state in self.states] + [error.task for error in self.errors]
        if max(tasks, default=-1) >= len(self.tasks):
            raise InputError("refers to a task that it does not list; record the run again")
        if any(each.target >= max(len(self.tasks[each.task].targets), 1) for each in self.states):
            raise InputError("refers to a target that it does not list; record the run again")
        return self


def read_log(experiment: Mapping[str, Any]) -> LearningLog | None:
    """The log in a run's `experiment`; None unless it is a run of learning that measured something."""
    if experiment.get("name") != EXPERIMENT or "log" not in experiment:
        return None
    log = as_settings(LearningLog, experiment["log"], "experiment.log")
    return log if log.states and log.errors else None
