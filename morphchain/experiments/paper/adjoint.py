"""The adjoint rule beside the paper's, on the tasks of Fig. 2d. This result is not in the paper."""

from __future__ import annotations

from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from morphchain.experiments.paper.capacity import TARGETS, Protocol
from morphchain.experiments.paper.measures import CUT_OFF
from morphchain.experiments.paper.result import Finding, Jobs, Outputs, Result
from morphchain.learning.result import PAPER_SUCCESS
from morphchain.learning.train import learn
from morphchain.models.task import Coupling, Learning
from morphchain.viz.figures import GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RULES = ("adjoint", "contrastive")
_CLAIMED: dict[Coupling, int] = {"a": 3, "aa": 4}
_MOST = 0.8


def _outcomes(rule: str, coupling: Coupling, targets: int, samples: int) -> list[tuple[float, bool]]:
    """Each task's last MSE, and whether its chain is stable both free and with each target's inputs held."""
    outcomes = []
    for seed in range(samples):
        task = Protocol().task(coupling, targets, seed)
        if rule == "adjoint":
            task = task.replace(learning=Learning(rule="adjoint", tolerance=CUT_OFF))
        run = learn(task)
        outcomes.append((run.mse, bool(run.stable and run.stable_held)))
    return outcomes


def _jobs(full: bool) -> Jobs:
    cells = [(rule, coupling, targets) for rule in _RULES for coupling in _CLAIMED for targets in TARGETS]
    return {cell: partial(_outcomes, *cell, 500 if full else 50) for cell in cells}


def _shares(found: Outputs, rule: str, coupling: str) -> list[float]:
    cells = (found[rule, coupling, count] for count in TARGETS)
    return [float(np.mean([mse < PAPER_SUCCESS and stable for mse, stable in cell])) for cell in cells]


def _judge(found: Outputs) -> Finding:
    shares = {(rule, coupling): _shares(found, rule, coupling) for rule in _RULES for coupling in _CLAIMED}
    most = {key: len(list(takewhile(lambda share: share >= _MOST, row))) for key, row in shares.items()}
    checks = {
        f"{coupling} learns 80% of the tasks with up to {count} targets": most["adjoint", coupling] >= count
        for coupling, count in _CLAIMED.items()
    }
    checks["it is nowhere behind the paper's rule"] = all(
        np.all(np.array(shares["adjoint", coupling]) >= shares["contrastive", coupling])
        for coupling in _CLAIMED
    )
    return Finding(
        f"learned and stable in 80% of tasks: up to {most['adjoint', 'a']} targets with a and "
        f"{most['adjoint', 'aa']} with aa; by the paper's rule, {most['contrastive', 'a']} and "
        f"{most['contrastive', 'aa']}",
        checks,
        ("rule", "coupling", "targets", "seed", "mse", "stable"),
        [(*cell, seed, mse, int(stable)) for cell in found for seed, (mse, stable) in enumerate(found[cell])],
    )


def _draw(found: Outputs, canvas: Figure) -> None:
    panels = canvas.subplots(1, 2, sharey=True)
    for axes, coupling in zip(panels, _CLAIMED, strict=True):
        for rule, label in zip(_RULES, ("adjoint rule", "the paper's rule"), strict=True):
            axes.plot(TARGETS, 100 * np.array(_shares(found, rule, coupling)), "o-", label=label)
        axes.axhline(100 * _MOST, color=GREY, linestyle=":")
        axes.set(xlabel="targets", title=coupling)
    panels[0].set_ylabel("tasks under 1e-2 and stable (%)")
    panels[0].legend(loc="center right")


ADJOINT = Result(
    "adjoint",
    "not in the paper",
    "The adjoint rule reaches the capacity that Fig. 2d claims, with stable chains.",
    _jobs,
    _judge,
    _draw,
)
