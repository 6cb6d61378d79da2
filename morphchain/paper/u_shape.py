"""Six units learn a U (Fig. 1b-d)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from morphchain.analysis.equilibrium import equilibrium
from morphchain.learning.result import LearningResult
from morphchain.learning.train import learn
from morphchain.models.kinematics import puck_positions
from morphchain.models.task import Task
from morphchain.paper.landing import HEADER, Landing, draw_landing, land
from morphchain.paper.measures import curve_rows, draw_curves, learned_at, shape_target
from morphchain.paper.result import Finding, Outputs, Result
from morphchain.viz.plots.learning import draw_matrix
from morphchain.viz.plots.style import draw_chain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TASK = Task(units=6, coupling="p", targets=(shape_target("U", (0, 30, 60, 60, 30, 0), 3),))
"""The paper gives the input, 60° on unit 3. The other angles are ours."""

_SHOWN = (0, 2, 5, 10, 20)


def _run() -> tuple[LearningResult, Landing]:
    run = learn(TASK, snapshots=_SHOWN)
    return run, land(run.chain, TASK.targets[0], -math.pi / 2)


def _judge(found: Outputs) -> Finding:
    run, landing = found["U"]
    return Finding(
        f"under 1e-2 at epoch {learned_at(run):g}; in PyBullet within {landing.error:.3f} rad",
        {
            "the MSE falls at every epoch": np.all(np.diff(run.errors) < 0),
            "it is under 1e-2 after 10 epochs": learned_at(run) <= 10,
            "it converges, stable with its input held": run.success,
            "it lands in PyBullet": landing.lands,
        },
        HEADER,
        curve_rows(("U", "mse"), run) + landing.rows(),
    )


def _draw(found: Outputs, canvas: Figure) -> None:
    run, landing = found["U"]
    top, bottom = canvas.subfigures(2, 1, height_ratios=(3, 2), squeeze=False)[:, 0]
    errors, *matrices = top.subplots(1, 3)
    draw_curves(errors, {"p": run}, "Error")
    errors.set(xlim=(0, 40), ylim=(1e-4, 1))
    for axes, epoch, chain in zip(matrices, (0, run.epochs_run), (run.snapshots[0], run.chain), strict=True):
        draw_matrix(axes, chain, limit=0.12)
        axes.set_title(f"K at epoch {epoch}")
    *shapes, last = bottom.subplots(1, len(_SHOWN) + 1)
    for axes, (epoch, chain) in zip(shapes, run.snapshots.items(), strict=True):
        angles = equilibrium(chain, landing.target.inputs)
        pucks = puck_positions(angles, 1.0, -angles.sum() / 2)
        draw_chain(axes, pucks - pucks.mean(axis=0))
        axes.update_datalim([(-3.3, 0), (3.3, 0)])
        axes.set_title(f"epoch {epoch}")
    draw_landing(last, landing)


U = Result(
    "u",
    "Fig. 1b-d",
    "Six reciprocal units learn a U from one input, to an MSE under 1e-2 in 10 epochs.",
    lambda full: {"U": _run},
    _judge,
    _draw,
    (12.0, 5.8),
)
