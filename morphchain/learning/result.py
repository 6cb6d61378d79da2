"""The result of learning: the chain, its history, the verdict, and what to try if it failed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from morphchain.analysis.stability import gershgorin_discs, is_stable
from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats, Ints
from morphchain.common.hooks import hook
from morphchain.common.reprs import brief
from morphchain.files.text import PathLike
from morphchain.learning import epochs as loop
from morphchain.learning.advice import FailedLearning, Retry, advise
from morphchain.models.chain import Chain, History
from morphchain.models.learning_settings import Learning
from morphchain.models.task import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = object  # matplotlib takes long to import

Status = Literal["converged", "multistable", "unstable", "not converged", "guarded", "singular", "diverged"]

PAPER_SUCCESS = 1e-2
"""The MSE, in rad², under which the paper counts a task as learned. It judges runs with no tolerance."""

HISTORY = 1000
"""A history holds the error after each of this many first epochs, and after at most as many later ones."""

DEAD = "motor"
REVERSED = "reversed"
STUCK = "jam or encoder"
_FAILURES = {
    DEAD: "has a dead motor: it follows its screw, but did not move when its motor's command was reversed",
    REVERSED: "has its motor wired backwards: it bent against its command, in both directions",
    STUCK: "is jammed, or its encoder is frozen: its reading did not move when its screw was turned",
}

SYMPTOMS = {
    "singular": "The stiffness matrix went singular, so there is no single equilibrium.",
    "diverged": "The error or the stiffnesses blew up.",
    "guarded": "Learning stopped at the Gershgorin guard, under which no output exceeds the largest input.",
    "unstable": "The chain is unstable with a target's inputs held, so it would leave that shape.",
    "multistable": "With nothing held the straight chain is unstable, so it will not spring back.",
    "not converged": "The error is still over the tolerance.",
}
_NOT_MULTISTABLE = "The targets are met, but the chain is not multistable."
_WITHHELD = "Learning stopped, since the linear model says that the next gains would flutter."
_DISABLED = "Learning stopped, since a target cannot be learned without the failed units."
_UNDETERMINED = "Stability was not determined: the quick tests do not settle it for a chain this long."


def recorded_epochs(epochs: int) -> Ints:
    """The epochs whose errors are kept: all at first, then ever fewer, since a run may stop at any time."""
    if epochs <= 2 * HISTORY:
        return np.arange(epochs + 1)
    later = np.geomspace(HISTORY, epochs, HISTORY).round().astype(np.int64)
    return np.concatenate([np.arange(HISTORY), later])


def is_improving(epochs: Ints, errors: Floats) -> bool:
    """Whether the error fell by 2% or more over the last quarter of a run, and ended near its lowest."""
    late = errors[epochs >= 0.75 * epochs.max(initial=0)]
    return len(late) < 2 or bool(late[-1] < 0.98 * late[0] and late[-1] <= 1.5 * errors.min())


def asks_for_instability(learning: Learning, k_e: float) -> bool:
    """Whether these settings ask for a chain that does not stay straight, on a skeleton of this `k_e`."""
    return learning.stability == "multistable" or any(k < -k_e for k in learning.k_star.values())


@brief("status", "mse", "epochs_run", "chain")
@dataclass(frozen=True, eq=False)
class LearningResult:
    """A learned chain and its verdict. `errors[i]` is the MSE, in rad², after `epochs[i]` epochs.

    The chain, its stability and the advice are computed when they are first read, so that learning many
    tasks stays cheap.

    The advice names targets that contradict each other, or else the smallest change of settings with which
    the task converges. It finds that change by learning again on the linear model, for up to 2·10⁷ units ×
    targets × epochs. Advice that begins with "Try" has not been tried. That is so for a larger task, and for
    a rule of your own, which is never called again.
    """

    task: Task
    epochs: Ints
    errors: Floats
    snapshots: Mapping[int, Chain]
    _bare: Chain
    _outcome: int
    _retry: Retry | None = None
    _fresh: bool = True
    _custom_rule: str = field(default="", kw_only=True)
    _explain: Callable[["LearningResult"], str] | None = field(default=None, kw_only=True)
    trajectory: Any = field(default=None, kw_only=True)
    """From `learn_in_engine`, the whole run as a `Trajectory`, which `film` can show. Otherwise None."""
    failed_units: Mapping[int, str] = field(default_factory=dict, kw_only=True)
    """The units that a robot found to have failed, which the errors leave out from then on. Each is "motor"
    if its motor does not turn it, "reversed" if its motor turns it the wrong way, or "jam or encoder" if its
    reading does not follow its screw.
    """

    @property
    def rule(self) -> str:
        """The name of the rule: a built-in one, "motion", or the name of your own function."""
        return self._custom_rule or ("motion" if self.task.motion else self.task.learning.rule)

    @cached_property
    def chain(self) -> Chain:
        """The learned chain, with its task, history and drive."""
        history = History(epochs=self.epochs.tolist(), mse=self.errors.tolist(), rule=self._custom_rule)
        return replace(self._bare, task=self.task, history=history, drive=self.task.drive)

    @property
    def mse(self) -> float:
        """The last error, as a mean over targets; infinite if even the start had no equilibrium."""
        return float(self.errors[-1]) if len(self.errors) else np.inf

    @property
    def epochs_run(self) -> int:
        """The number of epochs that `chain` has been trained for."""
        return int(self.epochs[-1]) if len(self.epochs) else 0

    @cached_property
    def stable(self) -> bool | None:
        """Whether the straight chain is stable with nothing held; None if not determined."""
        return is_stable(self._bare)

    @cached_property
    def stable_held(self) -> bool | None:
        """Whether the chain is stable with each target's inputs held; None if not determined."""
        holds = {frozenset(target.inputs) for target in self.task.targets}
        verdicts = {is_stable(self._bare, held) for held in holds}
        return False if False in verdicts else None if None in verdicts else True

    @property
    def _goal(self) -> float:
        return self.task.learning.tolerance or PAPER_SUCCESS

    @property
    def _wants_multistability(self) -> bool:
        return asks_for_instability(self.task.learning, self._bare.k_e)

    @property
    def _lacks_multistability(self) -> bool:
        if self.task.learning.stability == "multistable":
            centres, radii = gershgorin_discs(self._bare)
            if not np.any(centres < -radii):
                return True
        return self._wants_multistability and self.stable is True

    @property
    def converged(self) -> bool:
        """Whether the error is under the tolerance, with any multistability that the task asks for."""
        failed = self._outcome in (loop.SINGULAR, loop.DIVERGED, loop.DISABLED)
        return not failed and self.mse < self._goal and not self._lacks_multistability

    @cached_property
    def status(self) -> Status:
        """The verdict. `converged` means that the error is under the tolerance. `multistable` means the
        same, for a chain that does not stay straight when nothing holds it. `unstable` means that the error
        is small, but the chain is unstable with a target's inputs held, and `k_star` did not ask for that.
        `not converged` means that the epochs ran out, or that the chain lacks the multistability that the
        task asks for. `guarded` means that the Gershgorin guard stopped the run, or that gains which would
        flutter were withheld from a real robot. `singular` means that a state had no single equilibrium, and
        `diverged` that the error, the stiffnesses or the simulation blew up.
        """
        if self.converged:
            if self.stable_held is False and not self._wants_multistability:
                return "unstable"
            return "multistable" if self.stable is False else "converged"
        if self._outcome == loop.SINGULAR:
            return "singular"
        if self._outcome in (loop.GUARDED, loop.WITHHELD):
            return "guarded"
        blew_up = len(self.errors) > 0 and self.mse > 100 * max(self.errors[0], 1.0)
        return "diverged" if self._outcome == loop.DIVERGED or blew_up else "not converged"

    @property
    def success(self) -> bool:
        """Whether the chain does what the task asks."""
        return self.status in ("converged", "multistable")

    @cached_property
    def advice(self) -> str:
        """What went wrong and what to change; empty if there is nothing to say.

        On the linear model a change is tried before it is named, so reading this may take some seconds.
        """
        failures = [f"Unit {unit} {_FAILURES[kind]}." for unit, kind in self.failed_units.items()]
        if failures and self._outcome != loop.DISABLED:
            failures.append("The error is that of the other units.")
        return " ".join([*failures, self._remedy()]).strip()

    def _remedy(self) -> str:
        if self.status == "converged" or (self.status == "multistable" and self._wants_multistability):
            undetermined = self.stable is None or self.stable_held is None
            return _UNDETERMINED if undetermined else ""
        lacking = self.mse < self._goal and self._lacks_multistability
        symptom = _NOT_MULTISTABLE if lacking else SYMPTOMS[self.status]
        symptom = {loop.WITHHELD: _WITHHELD, loop.DISABLED: _DISABLED}.get(self._outcome, symptom)
        if self._explain and (explanation := self._explain(self)):
            return f"{symptom} {explanation}"
        failure = FailedLearning(
            self.task,
            self.status,
            error=self._goal**0.5,
            improving=is_improving(self.epochs, self.errors),
            lacks_multistability=lacking,
            fresh=self._fresh,
            custom_rule=bool(self._custom_rule),
        )
        return f"{symptom} {advise(failure, self._retry)}"

    def table(self) -> dict[str, NDArray[Any]]:
        """The columns `epoch` and `error`, which `pandas.DataFrame` takes as they are."""
        return {"epoch": self.epochs, "error": self.errors}

    @checked
    def save(self, path: PathLike) -> None:
        """Write the chain to a `.json` file at `path`, `table` to a `.csv` one, or `plot` to a picture."""
        hook("save_result")(self, path)

    @checked
    def plot(
        self, ax: Axes | None = None, *, show: Literal["matrix", "stiffnesses", "error"] = "error"
    ) -> Axes:
        """Plot the course of learning, or the stiffnesses that it found.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The matrix K, the stiffnesses along the chain, or the error against the epoch of learning.

        Returns:
            The axes.
        """
        return self.chain.plot(ax, show=show)
