"""Two units learn one shape, and end monostable or bistable as k* decides (Fig. 3b-c)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from morphchain.analysis.saturation import stable_shapes
from morphchain.analysis.stability import eigenvalues
from morphchain.common.arrays import Floats
from morphchain.learning.result import LearningResult
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.paper.experiment import Experiment, Finding, JobResults
from morphchain.viz.plots.stability import draw_force_field
from morphchain.viz.plots.style import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_K_STAR = {"monostable": 0.1, "bistable": -0.1}


class _LearnedPair(NamedTuple):
    run: LearningResult
    spectra: Floats
    """The real parts of the eigenvalues at each epoch, least first."""
    shapes: Floats
    """The stable shapes at the end."""


def _run(k_star: float) -> _LearnedPair:
    task = load_bundled("bistable")
    task = task.replace(learning=task.learning.replace(k_star={1: k_star}, stability="none"))
    run = learn(task, snapshots=range(task.learning.max_epochs + 1))
    spectra = np.array([eigenvalues(chain).real for chain in run.snapshots.values()])
    return _LearnedPair(run, spectra, stable_shapes(run.chain))


def _evaluate(found: JobResults) -> Finding:
    monostable = found["monostable"]
    bistable = found["bistable"]
    return Finding(
        f"the least eigenvalue ends at {monostable.spectra[-1, 0]:+.3f} and "
        f"{bistable.spectra[-1, 0]:+.3f} N·m/rad, "
        f"with {len(monostable.shapes)} and {len(bistable.shapes)} stable shapes",
        {
            "both converge": monostable.run.converged and bistable.run.converged,
            "with k* = 0.1 the eigenvalues stay positive, with one shape": (
                monostable.spectra.min() > 0 and len(monostable.shapes) == 1
            ),
            "with k* = −0.1 one turns negative, with two shapes": (
                (bistable.spectra[-1] < 0).sum() == 1 and len(bistable.shapes) == 2
            ),
        },
        ("case", "epoch", "mse", "eigenvalue_1", "eigenvalue_2"),
        [
            (case, epoch, *values)
            for case, (run, spectra, _) in found.items()
            for epoch, values in enumerate(np.column_stack([run.errors, spectra]).tolist())
        ],
    )


def _draw(found: JobResults, canvas: Figure) -> None:
    history, *fields = canvas.subplots(1, 3)
    for axes, colour, (case, (run, spectra, shapes)) in zip(fields, COLOURS, found.items(), strict=False):
        history.plot(spectra, color=colour, label=[case, None])
        draw_force_field(axes, run.chain)
        axes.plot(*shapes.T, "o", color="white", markeredgecolor="black", markersize=9)
        axes.set_title(f"{case.capitalize()}: k* = {_K_STAR[case]:g}")
    history.axhline(0, color=GREY, linestyle=":")
    history.set(xlabel="epoch", ylabel="Re λ (N·m/rad)", title="Eigenvalues")
    history.legend()


PAIRS = Experiment(
    "pairs",
    "Fig. 3b-c",
    "A pair learns the same shape monostable or bistable; only then does an eigenvalue turn negative.",
    lambda full: {case: partial(_run, k_star) for case, k_star in _K_STAR.items()},
    _evaluate,
    _draw,
    (13.5, 4.0),
)
