"""Rules that use signs alone, beside the full rule (Supplementary Sec. 8)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from morphchain.learning.result import PAPER_SUCCESS
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.paper.experiment import Experiment, Finding, JobResults, Jobs
from morphchain.paper.metrics import curve_rows, draw_curves, learned_at
from morphchain.paper.shapes import U_TASK
from morphchain.viz.plots.learning import draw_matrix

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RULES = ("contrastive", "binary", "binary-path")
_U = "U"
_NONRECIPROCAL = "non-reciprocal"
_SLOW = "binary, γ 0.001"


def _jobs(full: bool) -> Jobs:
    tasks = {_U: U_TASK, _NONRECIPROCAL: load_bundled("halves")}
    variants = [(rule, rule, 0.01) for rule in _RULES] + [(_SLOW, "binary", 0.001)]
    jobs: Jobs = {}
    for name, task in tasks.items():
        for label, rule, rate in variants:
            learning = {"rule": rule, "rate": rate, "epochs": 400, "tolerance": 0}
            jobs[name, label] = partial(learn, task.replace(coupling="a", learning=learning))
    return jobs


def _evaluate(found: JobResults) -> Finding:
    # A binary rule never stops stepping, so its error keeps fluctuating about a lowest level, its floor.
    floor = {key: np.median(run.errors[-100:]) for key, run in found.items()}
    epoch = {key: learned_at(run) for key, run in found.items()}
    return Finding(
        f"U: binary is under 1e-2 at epoch {epoch[_U, 'binary']:g} against {epoch[_U, 'contrastive']:g}, "
        f"with a floor of {floor[_U, 'binary']:.0e} ({floor[_U, _SLOW]:.0e} at γ = 0.001). "
        f"Non-reciprocal: binary-path at epoch {epoch[_NONRECIPROCAL, 'binary-path']:g} against "
        f"{epoch[_NONRECIPROCAL, 'contrastive']:g}; "
        f"binary at γ = 0.001 reaches {floor[_NONRECIPROCAL, _SLOW]:.0e}",
        {
            "binary learns the U": floor[_U, "binary"] < PAPER_SUCCESS,
            "binary gets under 1e-2 later than the full rule": epoch[_U, "binary"] > epoch[_U, "contrastive"],
            "binary's floor on the U is under 1e-4": floor[_U, "binary"] < 1e-4,
            "binary never gets under 1e-2 on the non-reciprocal shapes": np.isinf(
                epoch[_NONRECIPROCAL, "binary"]
            ),
            "binary-path learns them": floor[_NONRECIPROCAL, "binary-path"] < PAPER_SUCCESS,
            "binary-path gets under 1e-2 sooner than the full rule": (
                epoch[_NONRECIPROCAL, "binary-path"] < epoch[_NONRECIPROCAL, "contrastive"]
            ),
        },
        ("task", "rule", "epoch", "mse"),
        [row for key, run in found.items() for row in curve_rows(key, run)],
    )


def _draw(found: JobResults, canvas: Figure) -> None:
    rows = canvas.subplots(2, 4, width_ratios=(2, 1, 1, 1))
    for (errors, *matrices), name in zip(rows, (_U, _NONRECIPROCAL), strict=True):
        draw_curves(errors, {rule: found[name, rule] for rule in (*_RULES, _SLOW)}, f"The {name} task")
        errors.set_ylim(1e-7, 100)
        for axes, rule in zip(matrices, _RULES, strict=True):
            draw_matrix(axes, found[name, rule].chain)
            axes.set_title(f"K, {rule}")


BINARY = Experiment(
    "binary",
    "Supplementary Sec. 8",
    "Signs alone learn the U, more slowly, to about 1e-5; with α they learn non-reciprocal shapes, faster.",
    _jobs,
    _evaluate,
    _draw,
    (15.0, 6.4),
)
