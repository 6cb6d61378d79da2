"""Forty-eight units become a cat from three inputs (Extended Data Fig. 4)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from morphchain.engine.trajectory import Trajectory
from morphchain.learning.result import LearningResult
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.paper.landing import HEADER, Landing, draw_landing, land, landed
from morphchain.paper.measures import curve_rows, draw_curves, learned_at
from morphchain.paper.result import Finding, Outputs, Result
from morphchain.viz.plots.learning import draw_matrix

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UPRIGHT = math.radians(-171)


def _run(backend: str = "pybullet") -> tuple[LearningResult, Landing]:
    run = learn(load_bundled("cat"))
    return run, land(run.chain, run.task.targets[0], _UPRIGHT, backend)


def cat_trajectory(*, backend: str = "pybullet") -> Trajectory:
    """The cat, ready to film: it folds from straight and ends upright."""
    return _run(backend)[1].trajectory


def _judge(found: Outputs) -> Finding:
    run, landing = found["cat"]
    return Finding(
        f"under 1e-2 at epoch {learned_at(run):g}, {run.mse:.0e} at {run.epochs_run}; "
        f"{landed(landing)}, after {landing.trajectory.time[-1]:.0f} s",
        {
            "it converges, stable with its inputs held": run.success,
            "it lands in PyBullet": landing.lands,
            "it lands on the paper's motors": landing.lands_on_papers_motors,
        },
        HEADER,
        curve_rows(("cat", "mse"), run) + landing.rows(),
    )


def _draw(found: Outputs, canvas: Figure) -> None:
    run, landing = found["cat"]
    shape, errors, matrix = canvas.subplots(1, 3)
    draw_landing(shape, landing)
    draw_curves(errors, {"aa": run}, "Error")
    errors.locator_params(axis="x", nbins=4)
    draw_matrix(matrix, run.chain)


CAT = Result(
    "cat",
    "Extended Data Fig. 4",
    "48 units with second neighbours become a cat from three inputs.",
    lambda full: {"cat": _run},
    _judge,
    _draw,
    (13.0, 4.4),
)
