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
"""It is called for each target in each epoch, and returns the change of the gains, (N, 5)."""

_NAME_LENGTH = 100
_ROUNDING = 1e-12  # A change under this fraction of the largest gain, or of the largest change, is rounding.
_OFFSETS = np.arange(-REACH, REACH + 1)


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


def _as_array(change: Any, units: int) -> Floats:
    """What a rule returned, as an array of the right shape that holds finite numbers."""
    wanted = f"return the change of the gains, an array of shape ({units}, 5) like robot.gains"
    if change is None:
        raise InputError(f"returned None; {wanted}")
    try:
        array = np.asarray(change)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"returned a {type(change).__name__} that does not hold real numbers; {wanted}")
    if array.shape != (units, 5):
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
        neighbours = np.arange(task.units)[:, None] + _OFFSETS
        self._exists = (neighbours >= 0) & (neighbours < task.units)
        self._allowed = self._exists & (np.abs(_OFFSETS) <= plan.reach)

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
            change = self._within_coupling(_as_array(returned, len(gains)), gains)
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
        for distance in range(1, self._plan.reach + 1) if self._plan.reciprocal else ():
            upper = change[:-distance, REACH + distance]
            lower = change[distance:, REACH - distance]
            if (unequal := np.flatnonzero(np.abs(upper - lower) > rounding)).size:
                raise InputError(self._why_asymmetric(int(unequal[0]), distance))
            mean = (upper + lower) / 2
            upper[:] = mean
            lower[:] = mean
        return change

    def _why_forbidden(self, row: int, column: int) -> str:
        entry = f"changed [{row}, {column}], which couples unit {row + 1} to"
        other = row + 1 + column - REACH
        if not self._exists[row, column]:
            return f"{entry} a unit {other} beyond the end of the chain; keep that entry 0"
        wider = "pp" if self._plan.reciprocal else "aa"
        return (
            f"{entry} unit {other}, but coupling '{self._task.coupling}' joins nearest neighbours only; keep "
            f"columns 0 and 4 at 0, or give the task coupling '{wider}'"
        )

    def _why_asymmetric(self, row: int, distance: int) -> str:
        wider = "a" if self._plan.reach == 1 else "aa"
        return (
            f"changed [{row}, {REACH + distance}] and [{row + distance}, {REACH - distance}] by different "
            f"amounts, but coupling '{self._task.coupling}' is reciprocal, so units {row + 1} and "
            f"{row + 1 + distance} must act on each other equally; make the two changes equal, or give the "
            f"task coupling '{wider}'"
        )
