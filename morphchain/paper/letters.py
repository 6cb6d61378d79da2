"""Eleven units spell LEARN one letter after another (Fig. 1e), and LEREN all at once (Video S3)."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from morphchain.engine.trajectory import Trajectory, in_sequence
from morphchain.learning.result import PAPER_SUCCESS, LearningResult
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.paper.landing import HEADER, Landing, draw_landing, land, landed
from morphchain.paper.measures import curve_rows, draw_curves
from morphchain.paper.result import Finding, Outputs, Result
from morphchain.viz.plots.learning import draw_matrix
from morphchain.viz.plots.style import GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UPRIGHT = {"L": -90, "E": 180, "A": 55, "R": 137, "N": 86}  # the first bar's direction, in degrees


def _in_turn(letter: str, backend: str = "pybullet") -> tuple[LearningResult, Landing]:
    """Learn the letters of LEARN up to `letter`, each from the chain before, and deploy the last."""
    chain = None
    for step in "LEARN"[: "LEARN".index(letter) + 1]:
        run = learn(load_bundled(f"letter-{step.lower()}"), start=chain)
        chain = run.chain
    return run, land(run.chain, run.task.targets[0], math.radians(_UPRIGHT[letter]), backend)


def _at_once(letter: str, backend: str = "pybullet") -> tuple[LearningResult, Landing]:
    run = learn(load_bundled("leren"))
    target = run.task.targets[run.task.target_names().index(letter)]
    return run, land(run.chain, target, math.radians(_UPRIGHT[letter]), backend)


def learn_trajectory(*, backend: str = "pybullet") -> Trajectory:
    """LEARN, ready to film: each letter folds from straight, with the stiffnesses of its turn."""
    return in_sequence([_in_turn(letter, backend)[1].trajectory for letter in "LEARN"])


def leren_trajectory(*, backend: str = "pybullet") -> Trajectory:
    """LEREN, ready to film: one chain folds from straight into each letter, as its inputs decide."""
    runs = {letter: _at_once(letter, backend)[1].trajectory for letter in "LERN"}
    return in_sequence([runs[letter] for letter in "LEREN"])


def _judge_in_turn(found: Outputs) -> Finding:
    runs, landings = zip(*found.values(), strict=True)
    epochs = ", ".join(str(run.epochs_run) for run in runs)
    return Finding(
        f"MSE 1e-6 after {epochs} epochs; {landed(*landings)}",
        {
            "each letter converges, stable with its inputs held": all(run.success for run in runs),
            "each starts over 1e-2, so there was something to forget": all(
                run.errors[0] > PAPER_SUCCESS for run in runs[1:]
            ),
            "each is learned with nearest neighbours alone": all(
                run.success and run.task.coupling in ("p", "a") for run in runs
            ),
            "each lands in PyBullet": all(landing.lands for landing in landings),
            "each lands on the paper's motors": all(landing.lands_on_papers_motors for landing in landings),
        },
        HEADER,
        [
            row
            for name, (run, landing) in found.items()
            for row in curve_rows((name, "mse"), run) + landing.rows()
        ],
    )


def _draw_in_turn(found: Outputs, canvas: Figure) -> None:
    top, bottom = canvas.subfigures(2, 1, squeeze=False)[:, 0]
    errors = bottom.subplots()
    start = 0
    for axes, (letter, (run, landing)) in zip(top.subplots(1, 5), found.items(), strict=True):
        draw_landing(axes, landing)
        errors.semilogy(start + run.epochs, run.errors, label=letter)
        start += run.epochs_run
    errors.axhline(PAPER_SUCCESS, color=GREY, linestyle=":")
    errors.set(xlabel="epoch, with no reset", ylabel="MSE (rad²)")
    errors.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _judge_at_once(found: Outputs) -> Finding:
    run, _ = found["L"]  # every letter's job learns the same chain
    landings = [landing for _, landing in found.values()]
    return Finding(
        f"MSE {run.mse:.0e} after {run.epochs_run} epochs; {landed(*landings)}",
        {
            "one chain converges on all four, stable with each one's inputs held": run.success,
            "each letter lands in PyBullet": all(landing.lands for landing in landings),
            "each lands on the paper's motors": all(landing.lands_on_papers_motors for landing in landings),
        },
        HEADER,
        curve_rows(("all", "mse"), run) + [row for landing in landings for row in landing.rows()],
    )


def _draw_at_once(found: Outputs, canvas: Figure) -> None:
    top, bottom = canvas.subfigures(2, 1, squeeze=False)[:, 0]
    for axes, letter in zip(top.subplots(1, 5), "LEREN", strict=True):
        draw_landing(axes, found[letter][1])
    errors, matrix = bottom.subplots(1, 2, width_ratios=(3, 2))
    draw_curves(errors, {"aa": found["L"][0]}, "Error, as a mean over the four letters")
    draw_matrix(matrix, found["L"][0].chain)


LEARN = Result(
    "learn",
    "Fig. 1e, Extended Data Fig. 2",
    "Eleven units learn L, E, A, R and N in turn, with no reset.",
    lambda full: {letter: partial(_in_turn, letter) for letter in "LEARN"},
    _judge_in_turn,
    _draw_in_turn,
    (11.0, 6.0),
)
LEREN = Result(
    "leren",
    "Video S3",
    "Eleven units learn L, E, R and N at once; the inputs choose the letter.",
    lambda full: {letter: partial(_at_once, letter) for letter in "LERN"},
    _judge_at_once,
    _draw_at_once,
    (11.0, 6.4),
)
