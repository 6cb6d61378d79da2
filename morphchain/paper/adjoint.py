"""The adjoint rule beside the paper's, on the tasks of Fig. 2d. This result is not in the paper."""

from __future__ import annotations

from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from morphchain.errors import SimulationError, TooStiffError
from morphchain.learning.result import PAPER_SUCCESS
from morphchain.learning.train import learn
from morphchain.models.chain import Chain
from morphchain.models.learning_settings import Learning
from morphchain.models.task import Coupling
from morphchain.paper.capacity import TARGETS, CapacityProtocol
from morphchain.paper.experiment import Experiment, Finding, JobResults, Jobs
from morphchain.paper.metrics import CUT_OFF
from morphchain.transfer.validation import validate
from morphchain.viz.plots.style import GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RULES = ("adjoint", "contrastive")
_CLAIMED: dict[Coupling, int] = {"a": 3, "aa": 4}
"""The most targets that Fig. 2d claims for each coupling."""
_REQUIRED_RATE = 0.8
"""The fraction of tasks that must be learned for a count of targets to be within capacity."""


class _TaskScore(NamedTuple):
    mse: float
    stable: bool
    """Whether K is stable, both free and with each target's inputs held."""
    transfers: bool | None
    """Whether it passes `validate` on the planar model. Only learned chains of `_CLAIMED` are tried."""

    @property
    def learned_stably(self) -> bool:
        return self.mse < PAPER_SUCCESS and self.stable


def _transfers(chain: Chain) -> bool:
    try:
        return validate(chain, backend="planar").transfers
    except (TooStiffError, SimulationError):
        return False


def _outcomes(rule: str, coupling: Coupling, targets: int, samples: int) -> list[_TaskScore]:
    outcomes = []
    for seed in range(samples):
        task = CapacityProtocol().task(coupling, targets, seed)
        if rule == "adjoint":
            task = task.replace(learning=Learning(rule="adjoint", tolerance=CUT_OFF))
        run = learn(task)
        outcome = _TaskScore(run.mse, bool(run.stable and run.stable_held), None)
        if outcome.learned_stably and targets == _CLAIMED[coupling]:
            outcome = outcome._replace(transfers=_transfers(run.chain))
        outcomes.append(outcome)
    return outcomes


def _jobs(full: bool) -> Jobs:
    cells = [(rule, coupling, targets) for rule in _RULES for coupling in _CLAIMED for targets in TARGETS]
    return {cell: partial(_outcomes, *cell, 500 if full else 50) for cell in cells}


def _fractions(found: JobResults, rule: str, coupling: str) -> list[float]:
    cells = (found[rule, coupling, count] for count in TARGETS)
    return [float(np.mean([outcome.learned_stably for outcome in cell])) for cell in cells]


def _capacity(fractions: list[float]) -> int:
    """The most targets up to which every count has `_REQUIRED_RATE` of its tasks learned."""
    return len(list(takewhile(lambda fraction: fraction >= _REQUIRED_RATE, fractions)))


def _score(found: JobResults, rule: str, coupling: Coupling) -> str:
    outcomes = found[rule, coupling, _CLAIMED[coupling]]
    learned = sum(outcome.mse < PAPER_SUCCESS for outcome in outcomes)
    stable = sum(outcome.learned_stably for outcome in outcomes)
    passed = sum(bool(outcome.transfers) for outcome in outcomes)
    return f"{rule}, {coupling} with {_CLAIMED[coupling]}: {learned} / {stable} / {passed} of {len(outcomes)}"


def _evaluate(found: JobResults) -> Finding:
    fractions = {
        (rule, coupling): _fractions(found, rule, coupling) for rule in _RULES for coupling in _CLAIMED
    }
    capacity = {key: _capacity(row) for key, row in fractions.items()}
    checks = {
        f"{coupling} learns 80% of the tasks with up to {count} targets": (
            capacity["adjoint", coupling] >= count
        )
        for coupling, count in _CLAIMED.items()
    }
    checks["it is nowhere behind the paper's rule"] = all(
        np.all(np.array(fractions["adjoint", coupling]) >= fractions["contrastive", coupling])
        for coupling in _CLAIMED
    )
    return Finding(
        f"it learns 80% of tasks stably with up to {capacity['adjoint', 'a']} targets (a) and "
        f"{capacity['adjoint', 'aa']} (aa). The counts are of tasks learned / also stable / also passing "
        "validate, on planar with ideal electronics: "
        + "; ".join(_score(found, rule, coupling) for coupling in _CLAIMED for rule in _RULES),
        checks,
        ("rule", "coupling", "targets", "seed", "mse", "stable", "transfers"),
        [
            (
                *cell,
                seed,
                outcome.mse,
                int(outcome.stable),
                None if outcome.transfers is None else int(outcome.transfers),
            )
            for cell in found
            for seed, outcome in enumerate(found[cell])
        ],
    )


def _draw(found: JobResults, canvas: Figure) -> None:
    panels = canvas.subplots(1, 2, sharey=True)
    for axes, coupling in zip(panels, _CLAIMED, strict=True):
        for rule, label in zip(_RULES, ("adjoint rule", "the paper's rule"), strict=True):
            axes.plot(TARGETS, 100 * np.array(_fractions(found, rule, coupling)), "o-", label=label)
        axes.axhline(100 * _REQUIRED_RATE, color=GREY, linestyle=":")
        axes.set(xlabel="targets", title=coupling)
    panels[0].set_ylabel("under 1e-2 and stable, on the linear model (%)")
    panels[0].legend(loc="center right")


ADJOINT = Experiment(
    "adjoint",
    "not in the paper",
    "On the linear model, the adjoint rule reaches the capacity that Fig. 2d claims, with stable chains.",
    _jobs,
    _evaluate,
    _draw,
)
