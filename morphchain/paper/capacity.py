"""How many targets ten units can learn (Fig. 2d). The paper states no protocol, so many are tried.

The verdict rests on the base protocol alone: the best of many would pass by luck.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.learning.epochs import run_epochs
from morphchain.learning.plan import Plan
from morphchain.learning.random_tasks import random_pairs
from morphchain.learning.train import prepare
from morphchain.models.hardware import Hardware
from morphchain.models.task import Coupling, Task
from morphchain.paper.experiment import Experiment, Finding, JobResults, Jobs
from morphchain.paper.metrics import (
    COLOUR,
    COUPLINGS,
    CUT_OFF,
    draw_columns,
    fraction_learned,
    sample_rows,
    small_scale_initial,
)
from morphchain.viz.plots.style import GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNITS = 10
TARGETS = range(1, 9)


@dataclass(frozen=True)
class CapacityProtocol:
    """One choice of the settings that the paper leaves open. `alpha` names another definition of α."""

    rate: float = 1e-3
    epochs: int = 10_000
    k_o: float = 0.1
    k_p: float = 0.01
    k_pp: bool = True
    k_e: float = Hardware().k_e
    degrees: tuple[float, float] = (20, 60)
    alpha: str = ""

    def task(self, coupling: Coupling, targets: int, seed: int) -> Task:
        """A random task. A seed gives the same units under every protocol."""
        return random_pairs(
            UNITS,
            coupling,
            targets,
            seed=seed,
            smallest=math.radians(self.degrees[0]),
            largest=math.radians(self.degrees[1]),
            initial={"k_o": self.k_o, "k_p": self.k_p} | (small_scale_initial(coupling) if self.k_pp else {}),
            learning={"rate": self.rate, "epochs": self.epochs, "tolerance": CUT_OFF},
            hardware={"k_e": self.k_e},
        )


_BASE = "base"
_PROTOCOLS = {
    _BASE: CapacityProtocol(),
    "γ 0.05": CapacityProtocol(rate=0.05, epochs=2000),
    "γ 0.01": CapacityProtocol(rate=0.01),
    "γ 1e-4": CapacityProtocol(rate=1e-4, epochs=20_000),
    "50,000 epochs": CapacityProtocol(epochs=50_000),
    "k_pp 0": CapacityProtocol(k_pp=False),
    "k_p 0.04": CapacityProtocol(k_p=0.04),
    "k_p −0.04": CapacityProtocol(k_p=-0.04),
    "k_o 0.02, γ 1e-4": CapacityProtocol(rate=1e-4, epochs=20_000, k_o=0.02, k_pp=False),
    "the same, k_e 0": CapacityProtocol(rate=1e-4, epochs=20_000, k_o=0.02, k_pp=False, k_e=0),
    "angles 0° to 90°": CapacityProtocol(degrees=(0, 90)),
    "angles ±30°": CapacityProtocol(degrees=(30, 30)),
    "α = sgn(O − I)": CapacityProtocol(alpha="path"),
    "α towards the output": CapacityProtocol(alpha="output"),
    "α by the bond's side": CapacityProtocol(alpha="bond"),
    "α reversed": CapacityProtocol(alpha="reversed"),
    "the most helpful together": CapacityProtocol(
        rate=1e-4, epochs=50_000, k_o=0.02, k_pp=False, k_e=0, degrees=(30, 30), alpha="output"
    ),
}
# The cells that the paper's claims are about.
_CLAIMED: tuple[tuple[Coupling, int], ...] = (("p", 2), ("a", 3), ("pp", 4), ("aa", 4))


def _rightward(plan: Plan, alpha: str) -> Bools:
    """Where α is +1 under each definition, for targets of one input and one output."""
    outputs = plan.clamped & ~plan.inputs
    source = plan.inputs.argmax(axis=1)[:, None]
    output = outputs.argmax(axis=1)[:, None]
    index = np.arange(UNITS)
    return {
        "": plan.rightward,
        "path": np.repeat(output > source, UNITS, axis=1),
        "output": index < output,
        "bond": index >= source,
        "reversed": ~plan.rightward,
    }[alpha]


def final_errors(protocol: CapacityProtocol, coupling: Coupling, targets: int, samples: int) -> Floats:
    """The last MSE of each task. This calls the loop behind `learn`, which has no setting for α."""
    scratch = (np.empty((3, UNITS, 5)), np.empty((3, UNITS)))
    no_history = (np.empty(0, np.int64), np.empty(0))
    errors = np.empty(samples)
    for seed in range(samples):
        plan, gains, optimiser = prepare(protocol.task(coupling, targets, seed), None)
        plan = plan._replace(rightward=_rightward(plan, protocol.alpha))
        _, _, mse = run_epochs(plan, gains, optimiser, *scratch, 0, protocol.epochs, *no_history, 0)
        errors[seed] = mse
    return np.nan_to_num(errors, nan=np.inf)


def _jobs(full: bool) -> Jobs:
    cells = [(_BASE, coupling, targets) for coupling in COUPLINGS for targets in TARGETS]
    cells += [(name, *cell) for name in _PROTOCOLS for cell in _CLAIMED]
    samples = 500 if full else 50
    return {
        (name, coupling, targets): partial(final_errors, _PROTOCOLS[name], coupling, targets, samples)
        for name, coupling, targets in cells
    }


def _evaluate(found: JobResults) -> Finding:
    fractions = {cell: fraction_learned(errors) for cell, errors in found.items()}
    best = {cell: max(fractions[(name, *cell)] for name in _PROTOCOLS) for cell in _CLAIMED}
    base = {
        (coupling, count): fractions[_BASE, coupling, count] for coupling in COUPLINGS for count in TARGETS
    }
    gain = np.mean([base["pp", n] - base["p", n] for n in (2, 3, 4)])
    listed = ", ".join(
        f"{coupling} with {count}: {base[coupling, count]:.0%}" for coupling, count in _CLAIMED
    )
    return Finding(
        f"learned, {listed}. Picking the best of {len(_PROTOCOLS)} protocols gives a {best['a', 3]:.0%} "
        f"and aa {best['aa', 4]:.0%}",
        {
            "p learns most tasks with 1 target, and not with more": (
                base["p", 1] > 0.5 and all(base["p", n] <= 0.5 for n in TARGETS[1:])
            ),
            "a learns most with up to 3 targets": all(base["a", n] > 0.5 for n in (1, 2, 3)),
            "aa learns most with up to 4 targets": all(base["aa", n] > 0.5 for n in (1, 2, 3, 4)),
            "with 2 to 4 targets, pp gains under 10 points on p": gain < 0.1,
        },
        ("protocol", "coupling", "targets", "seed", "mse"),
        sample_rows(found),
    )


def _draw(found: JobResults, canvas: Figure) -> None:
    top, bottom = canvas.subfigures(2, 1, height_ratios=(2, 3), squeeze=False)[:, 0]
    columns = top.subplots(1, 4, sharey=True)
    fractions, tried = bottom.subplots(1, 2)
    for axes, coupling in zip(columns, COUPLINGS, strict=True):
        errors = {count: found[_BASE, coupling, count] for count in TARGETS}
        draw_columns(axes, errors, COLOUR[coupling])
        axes.set(xlabel="targets", title=coupling)
        learned = [100 * fraction_learned(column) for column in errors.values()]
        fractions.plot(TARGETS, learned, "o-", color=COLOUR[coupling], label=coupling)
    columns[0].set_ylabel("MSE (rad²): tasks and mean")
    fractions.set(xlabel="targets", ylabel="tasks under 1e-2 (%)", title="The base protocol")
    fractions.legend()
    for (coupling, count), marker in zip(_CLAIMED, "xo+s", strict=True):
        learned = [100 * fraction_learned(found[name, coupling, count]) for name in _PROTOCOLS]
        tried.plot(
            learned, list(_PROTOCOLS), marker, color=COLOUR[coupling], label=f"{coupling}, {count} targets"
        )
    tried.axvline(50, color=GREY, linestyle=":")
    tried.invert_yaxis()
    tried.set(xlim=(-2, 110), xlabel="tasks under 1e-2 (%)", title="Every protocol tried")
    tried.legend(loc="upper right")


CAPACITY = Experiment(
    "capacity",
    "Fig. 2d",
    "Ten units learn 1 target with p, 3 with a and 4 with aa; pp is no real gain on p.",
    _jobs,
    _evaluate,
    _draw,
    (12.0, 7.6),
)
