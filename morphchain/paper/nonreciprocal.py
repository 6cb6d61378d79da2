"""Two shapes that only a non-reciprocal chain can learn together (Fig. 2a-c)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from morphchain.learning.result import PAPER_SUCCESS
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.models.learning_settings import Learning
from morphchain.models.task import Task
from morphchain.paper.experiment import Experiment, Finding, JobResults, Jobs
from morphchain.paper.metrics import curve_rows, draw_curves, learned_at, shape_target
from morphchain.viz.plots.learning import draw_matrix, draw_target

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHOLE = "unit 2 or 5 sets all others"
_HALVES = "one half sets the other"
_ALONE = "units 2 and 5 alone"


def _jobs(full: bool) -> Jobs:
    """The main text names units 2 and 5, and the supplement the left and right parts: three readings."""
    readings = {
        _WHOLE: (shape_target("U", [30] * 6, 2), shape_target("S", [-30] * 3 + [30] * 3, 5)),
        _HALVES: load_bundled("halves").targets,
        _ALONE: load_bundled("one-way").targets,
    }
    learning = Learning(rate=0.05, epochs=200)
    return {
        (reading, coupling): partial(
            learn, Task(units=6, coupling=coupling, learning=learning, targets=targets)
        )
        for reading, targets in readings.items()
        for coupling in ("a", "p")
    }


def _evaluate(found: JobResults) -> Finding:
    active = found[_HALVES, "a"]
    passive = found[_HALVES, "p"]
    single = (found[_ALONE, "a"], found[_WHOLE, "a"])
    return Finding(
        f"half to half, a is under 1e-2 at epoch {learned_at(active):g} and p gets no lower than "
        f"{passive.errors.min():.2f}; from unit 2 or 5 alone, a gets no lower than "
        f"{min(run.errors.min() for run in single):.2f}",
        {
            "half to half, a converges": active.success,
            "half to half, p never gets under 1e-2": passive.errors.min() >= PAPER_SUCCESS,
            "from unit 2 or 5 alone, a gets under 1e-2": any(run.mse < PAPER_SUCCESS for run in single),
        },
        ("reading", "coupling", "epoch", "mse"),
        [row for key, run in found.items() for row in curve_rows(key, run)],
    )


def _draw(found: JobResults, canvas: Figure) -> None:
    top, bottom = canvas.subplots(2, 3)
    for axes, reading in zip(top, (_HALVES, _ALONE, _WHOLE), strict=True):
        draw_curves(axes, {coupling: found[reading, coupling] for coupling in "ap"}, reading.capitalize())
    chain = found[_HALVES, "a"].chain
    draw_target(bottom[0], chain, 0)
    draw_target(bottom[1], chain, 1)
    draw_matrix(bottom[2], chain)


NONRECIPROCAL = Experiment(
    "nonreciprocal",
    "Fig. 2a-c",
    "Unit 5 follows unit 2 and unit 2 opposes unit 5: a learns this, and p cannot.",
    _jobs,
    _evaluate,
    _draw,
    (12.0, 6.6),
)
