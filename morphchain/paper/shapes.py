"""The paper's shapes, learned on the linear model and then tried on the robot.

They are the U (Fig. 1b-d), the letters of LEARN one after another (Fig. 1e), those of LEREN all at once
(Video S3), and the cat (Extended Data Fig. 4).
"""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from morphchain.analysis.equilibrium import equilibrium
from morphchain.engine.trajectory import Trajectory, in_sequence
from morphchain.learning.loop import train
from morphchain.learning.protocol import ShapeLearner, built_in_step
from morphchain.learning.result import PAPER_SUCCESS, LearningResult
from morphchain.learning.robot_scale import moved_to
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn, prepare
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions
from morphchain.models.task import Task
from morphchain.paper.experiment import Experiment, Finding, JobResults
from morphchain.paper.metrics import curve_rows, draw_curves, learned_at, shape_target
from morphchain.paper.upright import HEADER, UprightRun, describe_tests, draw_upright, run_upright
from morphchain.transfer.body import SimulatedPlant, open_run, train_body
from morphchain.transfer.learning_run import LearningRun
from morphchain.transfer.shape_training import with_body_defaults
from morphchain.viz.plots.learning import draw_matrix
from morphchain.viz.plots.style import GREY, draw_chain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

U_TASK = Task(units=6, coupling="p", targets=(shape_target("U", (0, 30, 60, 60, 30, 0), 3),))
"""The paper gives the input, 60° on unit 3. The other angles are ours."""

_U_EPOCHS = (0, 2, 5, 10, 20)  # whose free states are drawn

# The direction of the first bar with which each shape stands upright: in degrees for the letters.
_UPRIGHT = {"L": -90, "E": 180, "A": 55, "R": 137, "N": 86}
_CAT_UPRIGHT = math.radians(-171)
# No one heading leaves both L and E upright, so the robot that learns both starts between the two.
_RELEARNING_HEADING = math.radians(-76)
_FORGETTING_EPOCHS = 20  # after which the error of L has nearly stopped rising


def _run_u() -> tuple[LearningResult, UprightRun]:
    run = learn(U_TASK, snapshots=_U_EPOCHS)
    return run, run_upright(run.chain, U_TASK.targets[0], -math.pi / 2)


def _evaluate_u(found: JobResults) -> Finding:
    run, robot = found["U"]
    return Finding(
        f"under 1e-2 at epoch {learned_at(run):g}; in PyBullet within {robot.trial.error:.3f} rad",
        {
            "the MSE falls at every epoch": np.all(np.diff(run.errors) < 0),
            "it is under 1e-2 after 10 epochs": learned_at(run) <= 10,
            "it converges, stable with its input held": run.success,
            "it lands in PyBullet": robot.trial.passed,
        },
        HEADER,
        curve_rows(("U", "mse"), run) + robot.rows(),
    )


def _draw_u(found: JobResults, canvas: Figure) -> None:
    run, robot = found["U"]
    top, bottom = canvas.subfigures(2, 1, height_ratios=(3, 2), squeeze=False)[:, 0]
    errors, *matrices = top.subplots(1, 3)
    draw_curves(errors, {"p": run}, "Error")
    errors.set(xlim=(0, 40), ylim=(1e-4, 1))
    for axes, epoch, chain in zip(matrices, (0, run.epochs_run), (run.snapshots[0], run.chain), strict=True):
        draw_matrix(axes, chain, limit=0.12)
        axes.set_title(f"K at epoch {epoch}")
    *shapes, last = bottom.subplots(1, len(_U_EPOCHS) + 1)
    for axes, (epoch, chain) in zip(shapes, run.snapshots.items(), strict=True):
        angles = equilibrium(chain, robot.target.inputs)
        pucks = puck_positions(angles, 1.0, -angles.sum() / 2)
        draw_chain(axes, pucks - pucks.mean(axis=0))
        axes.update_datalim([(-3.3, 0), (3.3, 0)])
        axes.set_title(f"epoch {epoch}")
    draw_upright(last, robot)


U = Experiment(
    "u",
    "Fig. 1b-d",
    "Six reciprocal units learn a U from one input, to an MSE under 1e-2 in 10 epochs.",
    lambda full: {"U": _run_u},
    _evaluate_u,
    _draw_u,
    (12.0, 5.8),
)


def _in_turn(letter: str, backend: str = "pybullet") -> tuple[LearningResult, UprightRun]:
    """Learn the letters of LEARN up to `letter`, each from the chain before, and deploy the last."""
    chain = None
    for step in "LEARN"[: "LEARN".index(letter) + 1]:
        run = learn(load_bundled(f"letter-{step.lower()}"), start=chain)
        chain = run.chain
    return run, run_upright(run.chain, run.task.targets[0], math.radians(_UPRIGHT[letter]), backend)


def _at_once(letter: str, backend: str = "pybullet") -> tuple[LearningResult, UprightRun]:
    run = learn(load_bundled("leren"))
    target = run.task.targets[run.task.target_names().index(letter)]
    return run, run_upright(run.chain, target, math.radians(_UPRIGHT[letter]), backend)


def learn_trajectory(*, backend: str = "pybullet") -> Trajectory:
    """LEARN, ready to film: each letter folds from straight, with the stiffnesses of its turn."""
    return in_sequence([_in_turn(letter, backend)[1].trajectory for letter in "LEARN"])


def leren_trajectory(*, backend: str = "pybullet") -> Trajectory:
    """LEREN, ready to film: one chain folds from straight into each letter, as its inputs decide."""
    runs = {letter: _at_once(letter, backend)[1].trajectory for letter in "LERN"}
    return in_sequence([runs[letter] for letter in "LEREN"])


def _forget(run: LearningRun, task: Task, chain: Chain) -> Chain:
    """Undo a learned target with the task's own rule: hold its inputs, and clamp its outputs straight.

    The error is still measured from the target, so it rises.
    """
    [target] = task.targets
    task = task.replace(targets=[target.replace(name=f"forget {target.name}")])
    plan, gains, optimiser = prepare(task, chain)
    plan = plan._replace(tolerance=0.0)
    straight = plan._replace(clamped_angles=plan.input_angles)
    run.begin(task)
    plant = SimulatedPlant(run, plan)
    learner = ShapeLearner(plant, plan, built_in_step(plant, straight, optimiser))
    training = train(learner, gains, _FORGETTING_EPOCHS)
    return Chain.from_gains(training.gains, chain.k_e)


def relearning_trajectory(*, backend: str = "pybullet") -> Trajectory:
    """One robot on realistic electronics learns L, forgets it and learns E, in one run that is ready to film.

    L is unlearned on purpose, since E has other inputs, and learning it would leave L almost intact.
    """
    first, second = (
        with_body_defaults(moved_to(load_bundled(name), Hardware.load("realistic")))
        for name in ("letter-l", "letter-e")
    )
    with open_run(first, None, backend, seed=0, heading=_RELEARNING_HEADING) as run:
        learned = train_body(run, first, None).chain
        train_body(run, second, _forget(run, first, learned))
        return run.trajectory()


def _evaluate_in_turn(found: JobResults) -> Finding:
    runs, robots = zip(*found.values(), strict=True)
    epochs = ", ".join(str(run.epochs_run) for run in runs)
    return Finding(
        f"MSE 1e-6 after {epochs} epochs; {describe_tests(*robots)}",
        {
            "each letter converges, stable with its inputs held": all(run.success for run in runs),
            "each starts over 1e-2, so there was something to forget": all(
                run.errors[0] > PAPER_SUCCESS for run in runs[1:]
            ),
            "each is learned with nearest neighbours alone": all(
                run.success and run.task.coupling in ("p", "a") for run in runs
            ),
            "each lands in PyBullet": all(robot.trial.passed for robot in robots),
            "each lands on the paper's motors": all(robot.transfers_on_papers_motors for robot in robots),
        },
        HEADER,
        [
            row
            for name, (run, robot) in found.items()
            for row in curve_rows((name, "mse"), run) + robot.rows()
        ],
    )


def _draw_in_turn(found: JobResults, canvas: Figure) -> None:
    top, bottom = canvas.subfigures(2, 1, squeeze=False)[:, 0]
    errors = bottom.subplots()
    start = 0
    for axes, (letter, (run, robot)) in zip(top.subplots(1, 5), found.items(), strict=True):
        draw_upright(axes, robot)
        errors.semilogy(start + run.epochs, run.errors, label=letter)
        start += run.epochs_run
    errors.axhline(PAPER_SUCCESS, color=GREY, linestyle=":")
    errors.set(xlabel="epoch, with no reset", ylabel="MSE (rad²)")
    errors.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _evaluate_at_once(found: JobResults) -> Finding:
    run, _ = found["L"]  # every letter's job learns the same chain
    robots = [robot for _, robot in found.values()]
    return Finding(
        f"MSE {run.mse:.0e} after {run.epochs_run} epochs; {describe_tests(*robots)}",
        {
            "one chain converges on all four, stable with each one's inputs held": run.success,
            "each letter lands in PyBullet": all(robot.trial.passed for robot in robots),
            "each lands on the paper's motors": all(robot.transfers_on_papers_motors for robot in robots),
        },
        HEADER,
        curve_rows(("all", "mse"), run) + [row for robot in robots for row in robot.rows()],
    )


def _draw_at_once(found: JobResults, canvas: Figure) -> None:
    top, bottom = canvas.subfigures(2, 1, squeeze=False)[:, 0]
    for axes, letter in zip(top.subplots(1, 5), "LEREN", strict=True):
        draw_upright(axes, found[letter][1])
    errors, matrix = bottom.subplots(1, 2, width_ratios=(3, 2))
    draw_curves(errors, {"aa": found["L"][0]}, "Error, as a mean over the four letters")
    draw_matrix(matrix, found["L"][0].chain)


LEARN = Experiment(
    "learn",
    "Fig. 1e, Extended Data Fig. 2",
    "Eleven units learn L, E, A, R and N in turn, with no reset.",
    lambda full: {letter: partial(_in_turn, letter) for letter in "LEARN"},
    _evaluate_in_turn,
    _draw_in_turn,
    (11.0, 6.0),
)
LEREN = Experiment(
    "leren",
    "Video S3",
    "Eleven units learn L, E, R and N at once; the inputs choose the letter.",
    lambda full: {letter: partial(_at_once, letter) for letter in "LERN"},
    _evaluate_at_once,
    _draw_at_once,
    (11.0, 6.4),
)


def _run_cat(backend: str = "pybullet") -> tuple[LearningResult, UprightRun]:
    run = learn(load_bundled("cat"))
    return run, run_upright(run.chain, run.task.targets[0], _CAT_UPRIGHT, backend)


def cat_trajectory(*, backend: str = "pybullet") -> Trajectory:
    """The cat, ready to film: it folds from straight and ends upright."""
    return _run_cat(backend)[1].trajectory


def _evaluate_cat(found: JobResults) -> Finding:
    run, robot = found["cat"]
    return Finding(
        f"under 1e-2 at epoch {learned_at(run):g}, {run.mse:.0e} at {run.epochs_run}; "
        f"{describe_tests(robot)}, after {robot.trajectory.time[-1]:.0f} s",
        {
            "it converges, stable with its inputs held": run.success,
            "it lands in PyBullet": robot.trial.passed,
            "it lands on the paper's motors": robot.transfers_on_papers_motors,
        },
        HEADER,
        curve_rows(("cat", "mse"), run) + robot.rows(),
    )


def _draw_cat(found: JobResults, canvas: Figure) -> None:
    run, robot = found["cat"]
    shape, errors, matrix = canvas.subplots(1, 3)
    draw_upright(shape, robot)
    draw_curves(errors, {"aa": run}, "Error")
    errors.locator_params(axis="x", nbins=4)
    draw_matrix(matrix, run.chain)


CAT = Experiment(
    "cat",
    "Extended Data Fig. 4",
    "48 units with second neighbours become a cat from three inputs.",
    lambda full: {"cat": _run_cat},
    _evaluate_cat,
    _draw_cat,
    (13.0, 4.4),
)
