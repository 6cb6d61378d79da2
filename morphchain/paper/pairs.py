"""Two units learn one shape, and end monostable or bistable as k* decides (Fig. 3b-c)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from morphchain.analysis.saturation import stable_shapes
from morphchain.analysis.stability import eigenvalues
from morphchain.arrays import Floats
from morphchain.learning.result import LearningResult
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.paper.result import Finding, Outputs, Result
from morphchain.viz.plots.stability import draw_force_field
from morphchain.viz.plots.style import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_K_STAR = {"monostable": 0.1, "bistable": -0.1}


def _run(k_star: float) -> tuple[LearningResult, Floats, Floats]:
    """The run, the real parts of the eigenvalues at each epoch, and the stable shapes at the end."""
    task = load_bundled("bistable")
    task = task.replace(learning=task.learning.replace(k_star={1: k_star}, stability="none"))
    run = learn(task, snapshots=range(task.learning.max_epochs + 1))
    return run, np.array([eigenvalues(one).real for one in run.snapshots.values()]), stable_shapes(run.chain)


def _judge(found: Outputs) -> Finding:
    (mono, positive, one), (bi, mixed, two) = found.values()
    return Finding(
        f"the least eigenvalue ends at {positive[-1, 0]:+.3f} and {mixed[-1, 0]:+.3f} N·m/rad, "
        f"with {len(one)} and {len(two)} stable shapes",
        {
            "both converge": mono.converged and bi.converged,
            "with k* = 0.1 the eigenvalues stay positive, with one shape": positive.min() > 0
            and len(one) == 1,
            "with k* = −0.1 one turns negative, with two shapes": (mixed[-1] < 0).sum() == 1
            and len(two) == 2,
        },
        ("case", "epoch", "mse", "eigenvalue_1", "eigenvalue_2"),
        [
            (case, epoch, *values)
            for case, (run, spectra, _) in found.items()
            for epoch, values in enumerate(np.column_stack([run.errors, spectra]).tolist())
        ],
    )


def _draw(found: Outputs, canvas: Figure) -> None:
    history, *fields = canvas.subplots(1, 3)
    for axes, colour, (case, (run, spectra, shapes)) in zip(fields, COLOURS, found.items(), strict=False):
        history.plot(spectra, color=colour, label=[case, None])
        draw_force_field(axes, run.chain)
        axes.plot(*shapes.T, "o", color="white", markeredgecolor="black", markersize=9)
        axes.set_title(f"{case.capitalize()}: k* = {_K_STAR[case]:g}")
    history.axhline(0, color=GREY, linestyle=":")
    history.set(xlabel="epoch", ylabel="Re λ (N·m/rad)", title="Eigenvalues")
    history.legend()


PAIRS = Result(
    "pairs",
    "Fig. 3b-c",
    "A pair learns the same shape monostable or bistable; only then does an eigenvalue turn negative.",
    lambda full: {case: partial(_run, k_star) for case, k_star in _K_STAR.items()},
    _judge,
    _draw,
    (13.5, 4.0),
)
