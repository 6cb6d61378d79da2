"""Deformation dies away along a chain (Supplementary Sec. 5.1), so distant outputs are hard (Sec. 5.2)."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from morphchain.analysis.equilibrium import equilibrium
from morphchain.analysis.stability import eigenvalues
from morphchain.common.arrays import Floats
from morphchain.learning.random_tasks import random_end_to_end
from morphchain.learning.train import learn
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.learning_settings import Learning
from morphchain.models.task import Coupling
from morphchain.paper.experiment import Experiment, Finding, JobResults, Jobs
from morphchain.paper.metrics import COLOUR, COUPLINGS, CUT_OFF, fraction_learned, sample_rows
from morphchain.viz.plots.style import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNITS = 15
_INPUT = 8
_ANGLE = math.pi / 16
_K_O = 2.0
_K_P = 0.5
# The root of k_p r² + k_o r + k_p = 0 with |r| < 1.
_DECAY_RATIO = (-_K_O + math.sqrt(_K_O**2 - 4 * _K_P**2)) / (2 * _K_P)
_UNIT_NUMBERS = np.arange(1, _UNITS + 1)
_CLOSED_FORM = _ANGLE * _DECAY_RATIO ** np.abs(_UNIT_NUMBERS - _INPUT)
_BAND = np.sqrt(1 + 2 * _K_P / _K_O * np.array([-1, 1]))  # of ω/ω0

_SIZES = (4, 8, 16, 32, 64, 128)
_K_E_VALUES = (0.0, Hardware().k_e)
_LEARNING = Learning(rate=1e-4, epochs=20_000, tolerance=CUT_OFF)


def _deflect() -> tuple[Floats, Floats]:
    """The angles, and each mode's ω/ω0 for unit masses."""
    chain = Chain.uniform(_UNITS, k_o=_K_O, k_p=_K_P, k_e=0.0)
    angles = equilibrium(chain, {_INPUT: _ANGLE})
    frequencies = np.sqrt(eigenvalues(chain).real / _K_O)
    return angles, frequencies


def _evaluate_decay(found: JobResults) -> Finding:
    angles, modes = found["chain"]
    misses = np.abs(angles / _CLOSED_FORM - 1)
    return Finding(
        f"each unit has {angles[_INPUT] / _ANGLE:.6f} of the last one's angle, "
        f"against r = {_DECAY_RATIO:.6f}; the end units are {misses.max():.0%} off",
        {
            "every unit but the two at the ends is within 1% of the closed form": misses[1:-1].max() < 0.01,
            "every mode lies in the band": _BAND[0] <= modes.min() and modes.max() <= _BAND[1],
        },
        ("unit_or_mode", "angle", "closed_form", "frequency_ratio"),
        list(zip(*(column.tolist() for column in (_UNIT_NUMBERS, angles, _CLOSED_FORM, modes)), strict=True)),
    )


def _draw_decay(found: JobResults, canvas: Figure) -> None:
    angles, modes = found["chain"]
    decay, band = canvas.subplots(1, 2)
    decay.semilogy(_UNIT_NUMBERS, np.abs(_CLOSED_FORM), color=GREY, label="closed form")
    for sign, label in ((1, "positive"), (-1, "negative")):
        shown = sign * angles > 0
        decay.semilogy(_UNIT_NUMBERS[shown], np.abs(angles[shown]), "o", label=label)
    decay.set(xlabel="unit", ylabel="|angle| (rad)", title="Unit 8 held")
    decay.legend()
    wave_numbers = np.linspace(0, np.pi, 100)
    band.plot(
        wave_numbers, np.sqrt(1 + 2 * _K_P / _K_O * np.cos(wave_numbers)), color=GREY, label="closed form"
    )
    band.plot(np.pi * _UNIT_NUMBERS[::-1] / (_UNITS + 1), modes, "o", label="the chain's modes")
    band.axhspan(0, _BAND[0], color=COLOURS[0], alpha=0.15, label="gap")
    band.set(xlabel="wave number q", ylabel="ω / ω₀", ylim=(0, 1.3), title="Dispersion")
    band.legend(loc="lower left")


def _errors(k_e: float, coupling: Coupling, units: int, samples: int) -> Floats:
    settings = {"initial": {"k_o": 0.02}, "hardware": {"k_e": k_e}, "learning": _LEARNING}
    task = partial(random_end_to_end, units, coupling, **settings)  # type: ignore[arg-type]
    return np.array([learn(task(seed=seed)).mse for seed in range(samples)])


def _distance_jobs(full: bool) -> Jobs:
    cells = [(k_e, coupling, units) for k_e in _K_E_VALUES for coupling in COUPLINGS for units in _SIZES]
    return {cell: partial(_errors, *cell, 100 if full else 20) for cell in cells}


def _fractions(found: JobResults, k_e: float) -> dict[str, Floats]:
    return {name: np.array([fraction_learned(found[k_e, name, n]) for n in _SIZES]) for name in COUPLINGS}


def _evaluate_distance(found: JobResults) -> Finding:
    without_k_e = _fractions(found, 0.0)
    with_k_e = _fractions(found, Hardware().k_e)
    totals = {coupling: fractions.sum() for coupling, fractions in with_k_e.items()}
    return Finding(
        "learned at N = 128, with the paper's k_e: "
        + ", ".join(f"{name} {row[-1]:.0%}" for name, row in with_k_e.items())
        + "; with k_e = 0: "
        + ", ".join(f"{name} {row[-1]:.0%}" for name, row in without_k_e.items()),
        # The paper's simulations follow its Eq. 1, with k_e, and this section does not set it to 0.
        {
            "each coupling learns fewer tasks at N = 128 than at 4": all(
                fractions[-1] < fractions[0] for fractions in with_k_e.values()
            ),
            "a and aa each learn more than p and pp": (
                min(totals["a"], totals["aa"]) > max(totals["p"], totals["pp"])
            ),
            "aa learns over half at N = 128": with_k_e["aa"][-1] > 0.5,
        },
        ("k_e", "coupling", "units", "seed", "mse"),
        sample_rows(found),
    )


def _draw_distance(found: JobResults, canvas: Figure) -> None:
    panels = canvas.subplots(1, 2, sharey=True)
    for axes, k_e in zip(panels, _K_E_VALUES, strict=True):
        for coupling, fractions in _fractions(found, k_e).items():
            axes.semilogx(_SIZES, 100 * fractions, "o-", base=2, color=COLOUR[coupling], label=coupling)  # type: ignore[index]
        axes.axhline(50, color=GREY, linestyle=":")
        axes.set_xticks(_SIZES, map(str, _SIZES))
        axes.set(xlabel="units, with the input and the output at the ends", title=f"k_e = {k_e:g} N·m/rad")
    panels[0].set_ylabel("tasks under 1e-2 (%)")
    panels[1].legend()


DECAY = Experiment(
    "decay",
    "Supplementary Sec. 5.1",
    "Angles decay from the input as r^distance, where k_p r² + k_o r + k_p = 0.",
    lambda full: {"chain": _deflect},
    _evaluate_decay,
    _draw_decay,
)
DISTANCE = Experiment(
    "distance",
    "Supplementary Sec. 5.2",
    "A distant output is harder; non-reciprocity helps, and aa learns over half at N = 128.",
    _distance_jobs,
    _evaluate_distance,
    _draw_distance,
)
