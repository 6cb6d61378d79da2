"""One input sets every other unit of a long chain: the effects of size and of the target's complexity."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from morphchain.analysis.equilibrium import equilibrium
from morphchain.common.arrays import Floats
from morphchain.learning.random_tasks import random_shape
from morphchain.learning.result import PAPER_SUCCESS
from morphchain.learning.train import learn
from morphchain.models.learning_settings import Learning
from morphchain.models.task import Task
from morphchain.paper.experiment import Experiment, Finding, JobResults, Jobs
from morphchain.paper.metrics import CUT_OFF, exceeds, shape_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIZES = (8, 16, 32, 64, 128, 256, 512, 1024)
_LARGEST = (30, 60, 90, 120, 150)  # degrees
_POSITIVE = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_LEARNING = Learning(rate=1e-4, epochs=40_000, tolerance=CUT_OFF)
_POINTS = 50  # of each error curve
_KYMOGRAPH = "kymograph"
_STRIDE = 50  # epochs between the kymograph's rows
_EPOCHS = 3000


@dataclass(frozen=True, eq=False)
class _ErrorCurves:
    """Each task's `errors` (tasks, `_POINTS`), at evenly spaced `epochs` of its own run."""

    epochs: Floats
    errors: Floats

    @property
    def speeds(self) -> Floats:
        """Each task's S in the fit ln MSE = b − S · epoch."""
        curves = zip(self.epochs, np.log(self.errors), strict=True)
        return np.array([-np.polyfit(epochs, logs, 1)[0] for epochs, logs in curves])

    def rows(self, *label: object) -> list[tuple[object, ...]]:
        """A row (label…, seed, epochs, last MSE, S) for each task."""
        columns = np.column_stack([self.epochs[:, -1], self.errors[:, -1], self.speeds])
        return [(*label, seed, *values) for seed, values in enumerate(columns.tolist())]


def _curves(units: int, samples: int, **angles: Any) -> _ErrorCurves:
    epochs = np.empty((samples, _POINTS))
    errors = np.empty((samples, _POINTS))
    for seed in range(samples):
        run = learn(random_shape(units, "aa", seed=seed, learning=_LEARNING, **angles))
        epochs[seed] = np.linspace(0, run.epochs_run, _POINTS)
        errors[seed] = np.exp(np.interp(epochs[seed], run.epochs, np.log(run.errors)))
    return _ErrorCurves(epochs, errors)


def _kymograph() -> Floats:
    """Each unit's squared error, (epochs, units), as 1024 units learn 30° from the middle one."""
    target = shape_target("arc", [30] * 1024, 512)
    learning = Learning(rate=1e-3, epochs=_EPOCHS, tolerance=0)
    task = Task(units=1024, coupling="aa", learning=learning, targets=(target,))
    chains = learn(task, snapshots=range(0, _EPOCHS + 1, _STRIDE)).snapshots.values()
    return np.array([(equilibrium(chain, target.inputs) - math.radians(30)) ** 2 for chain in chains])


def _draw_family(errors: Axes, speeds: Axes, family: Mapping[Any, _ErrorCurves], label: str) -> None:
    from matplotlib import colormaps

    colours = colormaps["viridis"](np.linspace(0, 0.9, len(family)))
    for colour, (value, curves) in zip(colours, family.items(), strict=True):
        errors.semilogy(curves.epochs.T, curves.errors.T, color=colour, alpha=0.35, linewidth=0.7)
        errors.plot([], [], color=colour, label=f"{value:g}")
        spread = 2 * curves.speeds.std(ddof=1) / math.sqrt(len(curves.speeds))
        speeds.errorbar(value, 1e3 * curves.speeds.mean(), 1e3 * spread, marker="o", color=colour)
    errors.set(xlabel="epoch", ylabel="MSE (rad²)")
    errors.locator_params(axis="x", nbins=5)
    errors.legend(title=label, loc="upper right")
    speeds.set(
        xlabel=label, ylabel="speed S (per 1000 epochs), ± 2 s.e.", ylim=(0, 1.1 * speeds.get_ylim()[1])
    )


def _size_jobs(full: bool) -> Jobs:
    # Short chains are cheap, and their speeds vary most.
    counts = {units: 100 if full or units <= 32 else 15 for units in _SIZES}
    jobs: Jobs = {units: partial(_curves, units, count) for units, count in counts.items()}
    jobs[_KYMOGRAPH] = _kymograph
    return jobs


def _evaluate_size(found: JobResults) -> Finding:
    small = found[_SIZES[0]]
    large = found[_SIZES[-1]]
    squares = found[_KYMOGRAPH]
    worst = max(found[units].errors[:, -1].max() for units in _SIZES)
    # Each unit's last row, from 1, in which it is still wrong; 0 if it never is.
    rows = np.arange(1, len(squares) + 1)[:, None]
    last_wrong = np.where(squares >= PAPER_SUCCESS, rows, 0).max(axis=0)
    distance = np.abs(np.arange(1, 1025) - 512)
    return Finding(
        f"the worst MSE is {worst:.0e}; S falls from {small.speeds.mean():.1e} at N = 8 to "
        f"{large.speeds.mean():.1e} at 1024; the kymograph ends under {squares[-1].max():.0e}",
        {
            "every task up to N = 1024 gets under 1e-2": worst < PAPER_SUCCESS,
            "S is lower at N = 1024 than at 8": exceeds(small.speeds, large.speeds),
            "no doubling of N raises S": not any(
                exceeds(found[longer].speeds, found[shorter].speeds) for shorter, longer in pairwise(_SIZES)
            ),
            "every unit of the kymograph ends under 1e-2": squares[-1].max() < PAPER_SUCCESS,
            "units further from the input learn later (correlation over 0.5)": (
                np.corrcoef(distance, last_wrong)[0, 1] > 0.5
            ),
        },
        ("series", "units_or_unit", "seed", "epoch", "squared_error", "speed"),
        [row for units in _SIZES for row in found[units].rows("size", units)]
        + [
            (_KYMOGRAPH, i + 1, None, t * _STRIDE, float(value), None)
            for (t, i), value in np.ndenumerate(squares)
        ],
    )


def _draw_size(found: JobResults, canvas: Figure) -> None:
    errors, speeds, kymograph = canvas.subplots(1, 3)
    _draw_family(errors, speeds, {units: found[units] for units in _SIZES}, "units")
    speeds.set_xscale("log", base=2)
    extent = (0.5, 1024.5, -_STRIDE / 2, _EPOCHS + _STRIDE / 2)
    image = kymograph.imshow(
        found[_KYMOGRAPH].clip(1e-6, 1), norm="log", origin="lower", aspect="auto", extent=extent
    )
    kymograph.set(xlabel="unit", ylabel="epoch", title="30° on all, from unit 512")
    canvas.colorbar(image, ax=kymograph, label="squared error (rad²)")


def _complexity_jobs(full: bool) -> Jobs:
    curves = partial(_curves, 128, 100 if full else 25)
    angle = math.radians(30)
    jobs: Jobs = {("largest", top): partial(curves, largest=math.radians(top)) for top in _LARGEST}
    even = partial(curves, smallest=angle, largest=angle)
    for fraction in _POSITIVE:
        jobs["positive", fraction] = partial(even, positive_fraction=fraction)
    for fraction in (0.0, 0.5):
        jobs["positive, k_p −0.01", fraction] = partial(
            even, positive_fraction=fraction, initial={"k_p": -0.01}
        )
    return jobs


def _evaluate_complexity(found: JobResults) -> Finding:
    by_angle = [found["largest", top].speeds for top in _LARGEST]
    plain = found["positive", 0.0].speeds
    mixed = found["positive", 0.5].speeds
    flipped = [found["positive, k_p −0.01", fraction].speeds.mean() for fraction in (0.0, 0.5)]
    return Finding(
        f"S goes from {by_angle[0].mean():.1e} at 30° to {by_angle[-1].mean():.1e} at 150°, and from "
        f"{plain.mean():.1e} at R = 0 to {mixed.mean():.1e} at 0.5. "
        f"With k_p = −0.01 it goes from {flipped[0]:.1e} to {flipped[1]:.1e}",
        {
            "S rises with each step in the largest angle": all(exceeds(b, a) for a, b in pairwise(by_angle)),
            "S is lower at R = 0.5 than at 0": exceeds(plain, mixed),
        },
        ("varied", "value", "seed", "epochs", "mse", "speed"),
        [row for key, curves in found.items() for row in curves.rows(*key)],
    )


def _draw_complexity(found: JobResults, canvas: Figure) -> None:
    labels = {"largest": "largest angle (°)", "positive": "positive fraction R"}
    for (errors, speeds), (varied, label) in zip(canvas.subplots(2, 2), labels.items(), strict=True):
        _draw_family(errors, speeds, {key[1]: found[key] for key in found if key[0] == varied}, label)


SCALING = Experiment(
    "scaling",
    "Extended Data Fig. 3",
    "Up to 1024 units learn a whole shape from one input, more slowly as N grows.",
    _size_jobs,
    _evaluate_size,
    _draw_size,
    (14.0, 4.2),
)
COMPLEXITY = Experiment(
    "complexity",
    "Supplementary Sec. 5.3.2",
    "Larger angles are learned faster; more changes of sign, slightly slower.",
    _complexity_jobs,
    _evaluate_complexity,
    _draw_complexity,
    (10.0, 7.0),
)
