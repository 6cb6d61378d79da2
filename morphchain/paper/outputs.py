"""One target with more and more outputs, on short chains (Supplementary Sec. 4)."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.learning.random_tasks import random_shape
from morphchain.learning.train import learn
from morphchain.models.learning_settings import Learning
from morphchain.models.task import Coupling
from morphchain.paper.experiment import Experiment, Finding, JobResults, Jobs
from morphchain.paper.metrics import (
    CEILING,
    COLOUR,
    COUPLINGS,
    CUT_OFF,
    draw_columns,
    exceeds,
    mean_error,
    sample_rows,
    small_scale_initial,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZES = (5, 10, 15)
_LEARNING = Learning(rate=1e-3, epochs=5000, tolerance=CUT_OFF)


def _errors(units: int, coupling: Coupling, outputs: int, samples: int) -> Floats:
    initial = small_scale_initial(coupling)
    task = partial(random_shape, units, coupling, outputs=outputs, initial=initial, learning=_LEARNING)
    return np.array([learn(task(seed=seed)).mse for seed in range(samples)])


def _jobs(full: bool) -> Jobs:
    cells = [
        (units, coupling, count) for units in _SIZES for coupling in COUPLINGS for count in range(1, units)
    ]
    return {cell: partial(_errors, *cell, 500 if full else 50) for cell in cells}


def _pooled(found: JobResults, outputs: int) -> Floats:
    """The capped errors of every task with so many `outputs`, at N = 10 and 15."""
    errors = [found[units, coupling, outputs] for units in (10, 15) for coupling in COUPLINGS]
    return np.concatenate(errors).clip(max=CEILING)


def _evaluate(found: JobResults) -> Finding:
    means = {cell: mean_error(errors) for cell, errors in found.items()}
    overall = {name: np.mean([mean for cell, mean in means.items() if cell[1] == name]) for name in COUPLINGS}
    grows = [
        means[longer, name, count] > means[shorter, name, count]
        for shorter, longer in pairwise(_SIZES)
        for name in COUPLINGS
        for count in range(1, shorter)
    ]
    longest = [means[15, "aa", count] for count in range(1, 15)]
    one_output = _pooled(found, 1)
    three_outputs = _pooled(found, 3)
    return Finding(
        "mean MSE "
        + ", ".join(f"{name} {mean:.2f}" for name, mean in overall.items())
        + f"; {one_output.mean():.2f} with 1 output and {three_outputs.mean():.2f} with 3; "
        + f"aa at N = 15 ends at {longest[-1]:.0e}; it grows with N in {sum(grows)} of {len(grows)} cases",
        {
            "for each coupling and count of outputs, the MSE grows with N": all(grows),
            "p is the worst and aa the best": overall["p"] == max(overall.values())
            and overall["aa"] == min(overall.values()),
            "pp is better than a": overall["pp"] < overall["a"],
            "at N = 10 and 15 the MSE rises from 1 output to 3": exceeds(three_outputs, one_output),
            "for aa at N = 15 it ends under half of its peak": longest[-1] < max(longest) / 2,
        },
        ("units", "coupling", "outputs", "seed", "mse"),
        sample_rows(found),
    )


def _draw(found: JobResults, canvas: Figure) -> None:
    for row, units in zip(canvas.subplots(3, 4, sharey=True), _SIZES, strict=True):
        row[0].set_ylabel("MSE (rad²)")
        for axes, coupling in zip(row, COUPLINGS, strict=True):
            draw_columns(axes, {n: found[units, coupling, n] for n in range(1, units)}, COLOUR[coupling])
            axes.set(xlabel="outputs", title=f"{coupling}, N = {units}")


OUTPUTS = Experiment(
    "outputs",
    "Supplementary Sec. 4",
    "The MSE grows with N and falls from p to a, pp and aa; with more outputs it rises, and for aa falls.",
    _jobs,
    _evaluate,
    _draw,
    (12.0, 8.0),
)
