"""The rounds of candidates for a task of shapes.

1. Fit. An outline's sharpest corners become inputs, and its other hinges stay within 75% of the motors'
   reach. Later rounds try other bounds, and wider gaps between the parts of the fold.
2. Choose inputs where the task leaves them open, and solve for the stiffnesses (`solver`). Every third round
   starts from the best candidate, and gives more weight to the targets that robots failed.
3. Fine-tune. Where the screened robots stop short of a target, aim past it by as much. The linear model of
   such a chain misses its targets by that amount.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.common.seeds import random_stream
from morphchain.designing.search import Candidate, ScreenAndConfirm, ScreeningSettings
from morphchain.designing.shapes.inputs import InputChooser
from morphchain.designing.shapes.margins import PenaltyWeights, RobustnessMargins
from morphchain.designing.shapes.outlines import FittedTask, fitted_tasks
from morphchain.designing.shapes.solver import FINE, ROUGH, Solver, setpoints_of
from morphchain.designing.specification import Specification
from morphchain.learning.conflicts import find_conflict
from morphchain.learning.train import Progress, learn
from morphchain.models.body import undrawn_body
from morphchain.models.chain import Chain
from morphchain.models.learning_settings import Initial
from morphchain.models.randomisation import default_ranges
from morphchain.models.task import Task
from morphchain.transfer.obstacles import overlap, saturation_error
from morphchain.transfer.preparation import body_at_rest, task_of
from morphchain.transfer.result import Transfer
from morphchain.transfer.trials import Trial

PENALTY_SCHEDULE = (
    PenaltyWeights(decoupling=0.02),
    PenaltyWeights(decoupling=0.01, definiteness=1.0, least_eigenvalue=0.12),
    PenaltyWeights(decoupling=0.006),
    PenaltyWeights(decoupling=0.04, extra_lag=0.008),
    PenaltyWeights(definiteness=0.1),
    PenaltyWeights(decoupling=0.01, extra_lag=0.02),
    PenaltyWeights(decoupling=0.01, extra_lag=0.003),
)
"""The rounds take these in turn, from a middling set to extremes. Only a run tells which suits a task."""

_STARTS = 2  # rough solutions in each round, of which the cheapest is refined
_FAILURE_WEIGHT = 20.0  # the extra weight of a target that every robot failed; less hardly moves the solver
_INITIAL_SCALES = (1.0, 3.0, 0.3, 2.0, 5.0)  # of the initial stiffnesses, for a task that needs its own rule
_ROUNDS_IF_IMPOSSIBLE = 3  # an impossible task still gets so many, to give a near miss and its causes
_TUNABLE = (0.3, 5.0)  # in tolerances: a smaller error needs no fine-tuning, and a larger one is not linear


def needs_own_rule(task: Task) -> bool:
    """Whether the task asks for something that only its learning rule gives, such as two stable shapes."""
    return bool(task.learning.k_star) or task.learning.stability != "none"


def _is_impossible(task: Task, tolerance: float) -> bool:
    """Whether some target must fail, whatever the stiffnesses."""
    body = body_at_rest(undrawn_body(task.topology, task.hardware))
    sharp = any(saturation_error(each, body) > tolerance for each in task.targets if each.outputs)
    tangled = any(overlap("", each, body) for each in task.targets)
    # The tolerance applies to an RMS, so one output among many may miss by more.
    most = max(len(each.outputs) for each in task.targets)
    return sharp or tangled or bool(find_conflict(task, tolerance * math.sqrt(most)))


def _trials_of_target(candidate: Candidate, index: int) -> list[Trial]:
    """The trials of one target on the robots that could run the chain, the nominal one first."""
    robots = (candidate.nominal, *candidate.randomised)
    return [parts[index] for robot in robots if (parts := robot.metrics["parts"])]


def _is_settled(trial: Trial) -> bool:
    return bool(trial.metrics) and trial.metrics["at_rest"] and not trial.metrics["interpenetrated"]


def _solve(task: Task, margins: RobustnessMargins, generator: np.random.Generator) -> tuple[Task, Floats]:
    """The best of a few starts: the task with its inputs chosen, and K."""
    chooser = InputChooser(task, margins)
    all_angles_known = len(chooser.places) == len(task.targets)
    attempts = []
    for attempt in range(_STARTS):
        held = chooser.choose(generator)
        chosen = chooser.task(held)
        solver = Solver(chosen, setpoints_of(chosen), margins)
        by_rows = all_angles_known and (len(chooser.open) > 0 or attempt == 0)
        start = chooser.matrix(held) if by_rows else solver.random_start(generator)
        attempts.append((*solver.improve(start, ROUGH), chosen, solver))
    matrix, _, chosen, solver = min(attempts, key=lambda attempt: attempt[1])
    return chosen, solver.improve(matrix, FINE)[0]


def _reweighted(best: Candidate, margins: RobustnessMargins) -> Floats:
    """K, solved for again from the `best` candidate's, with more weight on the targets that robots failed."""
    task = task_of(best.chain)
    setpoints = []
    for index, setpoint in enumerate(setpoints_of(task)):
        failures = np.mean([not trial.passed for trial in _trials_of_target(best, index)])
        setpoints.append(replace(setpoint, emphasis=1 + _FAILURE_WEIGHT * float(failures)))
    return Solver(task, setpoints, margins).improve(best.chain.matrix(), FINE)[0]


def _typical_miss(trials: Sequence[Trial], wanted: Floats) -> Floats:
    """Each hinge's error at rest, in rad: the mean of the nominal robot's and the median robot's."""
    misses = [trial.metrics["angles"] - wanted for trial in trials if _is_settled(trial)]
    return np.asarray((misses[0] + np.median(misses, axis=0)) / 2)


def _fine_tuned(
    candidate: Candidate, matrix: Floats, margins: RobustnessMargins, tolerance: float
) -> Chain | None:
    """The chain that aims past its targets by what the robots fell short of them; None if that is no use."""
    nominal = candidate.nominal.metrics["parts"]
    if not (nominal and all(map(_is_settled, nominal))):
        return None
    task = task_of(candidate.chain)
    moved = []
    largest = 0.0
    for index, setpoint in enumerate(setpoints_of(task)):
        is_output = setpoint.weights > 0
        miss = is_output * _typical_miss(_trials_of_target(candidate, index), setpoint.angles)
        largest = max(largest, math.sqrt(setpoint.weights @ miss**2))
        linear = np.where(is_output, setpoint.rest(matrix, margins)[0], setpoint.angles)
        moved.append(replace(setpoint, angles=linear - miss))
    if not _TUNABLE[0] < largest / tolerance < _TUNABLE[1]:
        return None
    solver = Solver(task, moved, margins)
    return solver.chain(solver.improve(matrix, FINE[-1:])[0])


class ShapeSearch:
    """The search for a chain that holds the shapes of a `specification`."""

    def __init__(
        self,
        specification: Specification,
        tolerance: float,
        backend: str,
        seed: int,
        settings: ScreeningSettings,
    ) -> None:
        self._specification = specification
        self._tolerance = tolerance
        self._generator = random_stream(seed, "design starts")
        hardware = specification.task.hardware
        ranges = specification.ranges or default_ranges(hardware)
        self.driver = ScreenAndConfirm(hardware, ranges, tolerance, backend, seed, settings)

    def run(self, progress: Progress | None = None) -> tuple[Candidate, Transfer]:
        """The best candidate, and its verdict on the backend."""
        return self.driver.run(self._rounds(), progress)

    def _rounds(self) -> Iterator[Iterator[Candidate]]:
        for number, fitted in enumerate(fitted_tasks(self._specification)):
            weights = PENALTY_SCHEDULE[number % len(PENALTY_SCHEDULE)]
            margins = RobustnessMargins(
                fitted.task.topology, fitted.task.hardware, weights, self._specification.ranges
            )
            if not needs_own_rule(fitted.task):
                yield self._solved(fitted, margins, number)
            elif number < len(_INITIAL_SCALES):
                yield self._learned(fitted, margins, number)
            else:
                return
            if number + 1 >= _ROUNDS_IF_IMPOSSIBLE and _is_impossible(fitted.task, self._tolerance):
                return

    def _solved(self, fitted: FittedTask, margins: RobustnessMargins, number: int) -> Iterator[Candidate]:
        best = self.driver.best
        fits = fitted.fits
        if number % 3 == 2 and best:
            task = task_of(best.chain)
            matrix = _reweighted(best, margins)
            fits = best.fits
        else:
            task, matrix = _solve(fitted.task, margins, self._generator)
        first = self.driver.screen(Solver(task, setpoints_of(task), margins).chain(matrix), "solved", fits)
        yield first
        if tuned := _fine_tuned(first, matrix, margins, self._tolerance):
            yield self.driver.screen(tuned, "solved and fine-tuned", fits)

    def _learned(self, fitted: FittedTask, margins: RobustnessMargins, number: int) -> Iterator[Candidate]:
        chooser = InputChooser(fitted.task, margins)
        task = chooser.task(chooser.choose(self._generator))
        initial = Initial(**{name: _INITIAL_SCALES[number] * value for name, value in task.initial})
        result = learn(task.replace(initial=initial))
        if result.success or not number:
            yield self.driver.screen(result.chain, "learned", fitted.fits)
