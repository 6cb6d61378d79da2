"""A user's own learning rule: calling it, and checking what it returns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.compiled import in_python
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.text import printable
from morphchain.learning.loop import EpochFailed
from morphchain.learning.plan import Plan
from morphchain.learning.protocol import LearningRobot
from morphchain.learning.rules import pull_to_k_star
from morphchain.models.chain import REACH
from morphchain.models.target import Target
from morphchain.models.task import Task

RuleFunction = Callable[[LearningRobot, Target], ArrayLike]
"""It is called for each target in each epoch, and returns the change of the gains."""

_NAME_LENGTH = 100
_ROUNDING = 1e-12  # A change under this fraction of the largest gain, or of the largest change, is rounding.


def rule_name(rule: Any) -> str:
    """What results and chain files call a rule. It is only a label: nothing is ever looked up by it."""
    while isinstance(rule, partial) and not hasattr(rule, "__name__"):
        rule = rule.func
    return printable(str(getattr(rule, "__name__", "") or type(rule).__name__))[:_NAME_LENGTH]


def choose_rule(task: Task, rule: RuleFunction | str | None) -> tuple[Task, RuleFunction | None]:
    """The task with the built-in rule that `rule` may name, and the function, if `rule` is one."""
    if isinstance(rule, str):
        return task.replace(learning=task.learning.replace(rule=rule)), None
    if rule is not None and task.motion:
        raise InputError("rule: a function learns targets, and this task has a motion; leave rule out")
    if rule is not None and task.learning.rule == "adjoint":
        # The adjoint rule would first change the start, to one that its own parameters can represent.
        learning = task.learning.replace(rule="contrastive", epochs=task.learning.max_epochs)
        task = task.replace(learning=learning)
    return task, rule


def _as_array(change: Any, shape: tuple[int, ...]) -> Floats:
    """What a rule returned, as an array of the right shape that holds finite numbers."""
    wanted = f"return the change of the gains, an array of shape {shape} like robot.gains"
    if change is None:
        raise InputError(f"returned None; {wanted}")
    try:
        array = np.asarray(change)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"returned a {type(change).__name__} that does not hold real numbers; {wanted}")
    if array.shape != shape:
        raise InputError(f"returned an array of shape {array.shape}; {wanted}")
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise InputError(
            f"returned {'NaN' if np.isnan(array[row, column]) else 'infinity'} at [{row}, {column}], a gain "
            f"of unit {row + 1}; return finite numbers, and look for a division by zero"
        )
    return array.astype(float)


class CustomStep:
    """A user's rule as a step of a `ShapeLearner`. The task's k* term is added to what the rule returns."""

    def __init__(self, rule: RuleFunction, task: Task, plan: Plan) -> None:
        self._rule = rule
        self._name = rule_name(rule)
        self._task = task
        self._plan = plan
        self._allowed = task.topology.within(plan.reach)

    def __call__(self, robot: LearningRobot, epoch: int, index: int) -> Floats:
        target = self._task.targets[index]
        # The rule gets its own dicts, so that it cannot change the task by mistake.
        # They lack any output that a robot has found to have failed, and has taken out of the plan.
        in_plan = self._plan.clamped[index]
        outputs = {unit: angle for unit, angle in target.outputs.items() if in_plan[unit - 1]}
        target = target.model_copy(update={"inputs": dict(target.inputs), "outputs": outputs})
        place = f"rule '{self._name}', in epoch {epoch + 1} on target {index + 1}"
        with naming(place):
            try:
                returned = self._rule(robot, target)
            except (EpochFailed, InputError):
                raise
            except Exception as error:
                error.add_note(f"This was raised by the learning {place}.")
                raise
            gains = robot.gains
            change = self._within_coupling(_as_array(returned, gains.shape), gains)
        if self._task.learning.k_star:
            in_python(pull_to_k_star)(self._plan, gains)
        return gains + change

    def _within_coupling(self, change: Floats, gains: Floats) -> Floats:
        """`change`, checked against the task's coupling, and cleared of any rounding error that breaks it."""
        rounding = _ROUNDING * max(np.abs(change).max(), np.abs(gains).max())
        forbidden = (np.abs(change) > rounding) & ~self._allowed
        if forbidden.any():
            raise InputError(self._why_forbidden(*np.argwhere(forbidden)[0].tolist()))
        change = change * self._allowed
        for first, second, upper, lower, _ in self._task.topology.pairs if self._plan.reciprocal else ():
            above, below = change[first, upper], change[second, lower]
            for pair in np.flatnonzero(np.abs(above - below) > rounding):
                raise InputError(
                    self._why_asymmetric((first[pair], upper[pair]), (second[pair], lower[pair]))
                )
            change[first, upper] = change[second, lower] = (above + below) / 2
        return change

    def _why_forbidden(self, row: int, column: int) -> str:
        entry = f"changed [{row}, {column}], which couples unit {row + 1} to"
        topology = self._task.topology
        if topology.distances[row, column] < 0:
            beyond = f"a unit {row + 1 + column - REACH} beyond the end of the chain"
            return f"{entry} {beyond if topology.is_serial else 'no other'}; keep that entry 0"
        other = topology.neighbours[row, column] + 1
        wider = "pp" if self._plan.reciprocal else "aa"
        return (
            f"{entry} unit {other}, but coupling '{self._task.coupling}' joins nearest neighbours only; keep "
            f"columns 0 and 4 at 0, or give the task coupling '{wider}'"
        )

    def _why_asymmetric(self, upper: tuple[int, int], lower: tuple[int, int]) -> str:
        wider = "a" if self._plan.reach == 1 else "aa"
        return (
            f"changed [{upper[0]}, {upper[1]}] and [{lower[0]}, {lower[1]}] by different amounts, but "
            f"coupling '{self._task.coupling}' is reciprocal, so units {upper[0] + 1} and {lower[0] + 1} "
            "must act on each other equally; make the two changes equal, "
            f"or give the task coupling '{wider}'"
        )
