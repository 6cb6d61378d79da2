"""The metrics and the plots that several experiments have in common."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.learning.result import PAPER_SUCCESS, LearningResult
from morphchain.models.target import Target
from morphchain.models.task import LEARNED, Coupling
from morphchain.viz.plots.style import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CUT_OFF = 1e-5
"""The MSE, in rad², at which the paper stops its random tasks."""
CEILING = 10.0
"""An MSE is capped here before a mean is taken, so that one run that blew up does not decide it."""

COUPLINGS = tuple(LEARNED)
COLOUR = dict(zip(COUPLINGS, (COLOURS[1], COLOURS[0], COLOURS[4], COLOURS[2]), strict=True))


def shape_target(name: str, degrees: Sequence[float], unit: int) -> Target:
    """A target that names every angle, in `degrees`, and whose only input is `unit`."""
    angles = {place: math.radians(angle) for place, angle in enumerate(degrees, 1)}
    return Target(name=name, inputs={unit: angles.pop(unit)}, outputs=angles)


def small_scale_initial(coupling: Coupling) -> dict[str, float]:
    """The start that the paper states for its random tasks at small N (Supplementary Sec. 4)."""
    return {"k_pp": 0.01} if "k_pp" in LEARNED[coupling] else {}


def learned_at(run: LearningResult) -> float:
    """The first epoch with an MSE under the paper's 1e-2; infinite if there is none."""
    epochs = run.epochs[run.errors < PAPER_SUCCESS]
    return float(epochs[0]) if len(epochs) else math.inf


def fraction_learned(errors: Floats) -> float:
    """The fraction of `errors` under the paper's 1e-2."""
    return float(np.mean(errors < PAPER_SUCCESS))


def mean_error(errors: Floats) -> float:
    """The mean of `errors`, each kept between `CUT_OFF` and `CEILING`."""
    return float(np.clip(errors, CUT_OFF, CEILING).mean())


def exceeds(first: Floats, second: Floats) -> bool:
    """Whether the mean of `first` is over that of `second` by two standard errors of their difference."""
    variance = sum(np.var(sample, ddof=1) / len(sample) for sample in (first, second))
    return bool(np.mean(first) - np.mean(second) > 2 * math.sqrt(variance))


def curve_rows(label: Sequence[object], run: LearningResult) -> list[tuple[object, ...]]:
    """A row (label…, epoch, MSE) for each epoch of a history."""
    return [(*label, *point) for point in zip(run.epochs.tolist(), run.errors.tolist(), strict=True)]


def sample_rows(samples: Mapping[tuple[object, ...], Floats]) -> list[tuple[object, ...]]:
    """A row (key…, seed, MSE) for each random task, from each key's errors in the order of their seeds."""
    return [(*key, seed, mse) for key, errors in samples.items() for seed, mse in enumerate(errors.tolist())]


def draw_curves(axes: Axes, runs: Mapping[str, LearningResult], title: str = "") -> None:
    """Labelled error curves, with a dotted line at the paper's threshold."""
    for label, run in runs.items():
        axes.semilogy(run.epochs, run.errors.clip(1e-12), label=label, linewidth=1.2)
    axes.axhline(PAPER_SUCCESS, color=GREY, linestyle=":")
    axes.set(xlabel="epoch", ylabel="MSE (rad²)", title=title)
    if len(runs) > 1:
        axes.legend()


def draw_columns(axes: Axes, columns: Mapping[int, Floats], colour: str) -> None:
    """A column of dots for each count, one dot a task, and a line through the means."""
    for count, errors in columns.items():
        across = count + np.linspace(-0.2, 0.2, len(errors))
        axes.semilogy(across, errors.clip(CUT_OFF, CEILING), ".", color="black", alpha=0.25, markersize=3)
    axes.semilogy(
        list(columns), [mean_error(errors) for errors in columns.values()], color=colour, linewidth=2
    )
    axes.axhline(PAPER_SUCCESS, color=GREY, linestyle=":")
    axes.locator_params(axis="x", integer=True)
