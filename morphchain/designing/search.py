"""Candidates, round after round, until one holds on nearly every robot and the reference engine agrees.

1. Fit. An outline's sharpest corners become inputs, and other hinges stay within 75% of the motors' reach.
Later rounds try other bounds, and wider gaps between the parts of the fold.

2. Choose inputs, and solve for the stiffnesses. Penalties hold off flutter at 11 ms more delay, which is
what bounds the stiffness. Saturated motors can sustain a swing that small motions give no sign of, so the
solver also favours a positive symmetric part, and little coupling between free hinges.

3. Screen on the planar backend: the nominal robot, and 23 drawn as for trials, from other seeds.

4. Fine-tune. Where the robots stop short of a target, aim past it by as much. The linear model of such a
chain misses its targets by that amount.

5. Confirm with `validate`, and stop at the first confirmed chain that holds on 95% of the robots. That bar
falls by 1.6 points in each of up to 21 rounds, which vary the starts and the penalties.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from morphchain.designing.brief import Brief
from morphchain.designing.inputs import Shapes
from morphchain.designing.outlook import Outlook
from morphchain.designing.proposals import fine_tune, rework, solve
from morphchain.designing.readings import Reading, readings
from morphchain.designing.screening import Screening, screen
from morphchain.designing.solver import Solver, aims_of
from morphchain.errors import SimulationError
from morphchain.learning.conflicts import find_conflict
from morphchain.learning.train import Progress, learn
from morphchain.models.chain import Chain
from morphchain.models.learning_settings import Initial
from morphchain.models.task import Task
from morphchain.transfer.obstacles import overlap, shortfall
from morphchain.transfer.preparation import task_of
from morphchain.transfer.result import Transfer
from morphchain.transfer.validation import validate

ROUNDS = 21

Method = Literal["solved", "solved and fine-tuned", "learned"]

# Taken in turn. No one of them suits every task, and only a run tells which does.
_OUTLOOKS = (
    {"apart": 0.02},
    {"apart": 0.01, "calm": 1.0, "firm": 0.12},
    {"apart": 0.006},
    {"apart": 0.04, "extra_lag": 0.008},
    {"calm": 0.1},
    {"apart": 0.01, "extra_lag": 0.02},
    {"apart": 0.01, "extra_lag": 0.003},
)
_SCALES = (1.0, 3.0, 0.3, 2.0, 5.0)  # of the task's initial stiffnesses, for its own rule
_CONFIRMATIONS = 4
_RESIGNATION = 0.016  # each round lowers by this the share of robots that is good enough
_ROUNDS_IN_VAIN = 2  # that a task still gets once it is known to be impossible


@dataclass(frozen=True, eq=False)
class Candidate:
    """A chain, where it came from, and how it did on planar."""

    chain: Chain
    method: Method
    reading: Reading
    screening: Screening


def needs_own_rule(task: Task) -> bool:
    """Whether the task asks for something that only its learning rule gives, such as two stable shapes."""
    return bool(task.learning.k_star) or task.learning.stability != "none"


def _is_hopeless(task: Task, tolerance: float) -> bool:
    """Whether some target must miss, whatever the stiffnesses."""
    too_sharp = any(shortfall(each, task.hardware) > tolerance for each in task.targets if each.outputs)
    tangled = any(overlap("", each, task.units, task.hardware) for each in task.targets)
    # The tolerance applies to an RMS, so one output among many may miss by more.
    most = max(len(each.outputs) for each in task.targets)
    return too_sharp or tangled or bool(find_conflict(task, tolerance * math.sqrt(most)))


class Search:
    """One run of `design`. It depends on the `seed` alone, not on the clock or the number of cores."""

    def __init__(self, brief: Brief, tolerance: float, seed: int, backend: str) -> None:
        self._brief = brief
        self._tolerance = tolerance
        self._seed = seed
        self._backend = backend
        self._generator = np.random.default_rng(seed)
        self._pool: list[Candidate] = []
        self._refuted: list[tuple[Candidate, Transfer]] = []
        self.screened = 0

    def run(self, rounds: int = ROUNDS, progress: Progress | None = None) -> tuple[Candidate, Transfer]:
        """The best candidate, and its verdict on the backend."""
        report: Callable[[int, int], None] = progress or (lambda done, total: None)
        for done, reading in enumerate(itertools.islice(readings(self._brief), rounds)):
            report(done, rounds)
            for candidate in self._round(reading, done):
                self._pool.append(candidate)
                self._pool.sort(key=lambda each: each.screening.merit)
                if (found := self._confirm(0.95 - _RESIGNATION * done)) is not None:
                    report(rounds, rounds)
                    return found
            if done >= _ROUNDS_IN_VAIN and _is_hopeless(reading.task, self._tolerance):
                break
        found = self._confirm(0.0) or self._best_failure()
        report(rounds, rounds)
        return found

    def _candidate(self, chain: Chain, method: Method, reading: Reading) -> Candidate:
        self.screened += 1
        rival = self._pool[-1].screening.share if self._pool and self._pool[-1].screening.holds else 0.0
        return Candidate(chain, method, reading, screen(chain, self._tolerance, self._seed, rival))

    def _round(self, reading: Reading, number: int) -> Iterator[Candidate]:
        outlook = Outlook(reading.task.hardware, **_OUTLOOKS[number % len(_OUTLOOKS)])
        if needs_own_rule(reading.task):
            yield from self._learned(reading, outlook, number)
            return
        if number % 3 == 2 and self._pool and self._pool[-1].screening.share > 0:
            best = self._pool[-1]
            reading = best.reading
            task = task_of(best.chain)
            matrix = rework(task, outlook, best.chain.matrix(), best.screening)
        else:
            task, matrix = solve(reading.task, outlook, self._generator)
        first = self._candidate(Solver(task, aims_of(task), outlook).chain(matrix), "solved", reading)
        yield first
        if tuned := fine_tune(task, outlook, matrix, first.screening):
            yield self._candidate(tuned, "solved and fine-tuned", reading)

    def _learned(self, reading: Reading, outlook: Outlook, number: int) -> Iterator[Candidate]:
        if number >= len(_SCALES):
            return
        shapes = Shapes(reading.task, outlook)
        task = shapes.task(shapes.choose(self._generator))
        initial = Initial(**{name: _SCALES[number] * value for name, value in task.initial})
        result = learn(task.replace(initial=initial))
        if result.success or not number:
            yield self._candidate(result.chain, "learned", reading)

    def _validate(self, candidate: Candidate) -> Transfer:
        return validate(candidate.chain, tolerance=self._tolerance, backend=self._backend, seed=self._seed)

    def _confirm(self, share: float) -> tuple[Candidate, Transfer] | None:
        """The best candidate that holds on this `share` of robots and on the backend. Others are dropped."""
        while self._pool and len(self._refuted) < _CONFIRMATIONS:
            best = self._pool[-1]
            if not (best.screening.holds and best.screening.share >= share):
                break
            self._pool.pop()
            try:
                transfer = self._validate(best)
            except SimulationError:
                continue
            if transfer.transfers:
                return best, transfer
            self._refuted.append((best, transfer))
        return None

    def _best_failure(self) -> tuple[Candidate, Transfer]:
        # Screening is less patient than `validate`, so the best of the rest may yet pass.
        tried = [(candidate, self._validate(candidate)) for candidate in self._pool[-1:]] + self._refuted
        if not tried:
            raise SimulationError("every candidate blew up; try a shorter timestep")
        return min(
            tried, key=lambda pair: (not pair[1].transfers, max(run.rms_error for run in pair[1].targets))
        )
