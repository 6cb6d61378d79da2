"""The search behind `design` for shapes and motions: screen candidates, and confirm the best.

Candidates are proposed in rounds. Each is screened on the fast planar backend: first on the nominal robot,
and then on randomised ones. As soon as the best candidate passes on enough of them, `validate` is run on the
user's backend, and the search ends if that confirms it. What counts as enough falls a little in each round,
so that an easy task ends early with a robust chain, and a hard one still ends with the best that was found.

The result depends on the seed alone, and not on the clock or the number of workers.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from morphchain.errors import SimulationError, TooStiffError
from morphchain.learning.train import Progress
from morphchain.models.chain import Chain
from morphchain.models.fitting import Fit
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import Ranges, SampledRobot, draw_robots
from morphchain.transfer.evaluation import Case, run_trials, with_stable_step
from morphchain.transfer.result import Transfer
from morphchain.transfer.trials import REQUIRED_SHARE, Trial, success_rate
from morphchain.transfer.validation import validate


@dataclass(frozen=True)
class ScreeningSettings:
    """How hard a search tries, and when it is content."""

    rounds: int = 21
    """The most rounds of proposals. For shapes, that tries each set of penalty weights three times."""
    robots: int = 23
    """The randomised robots on which a candidate is screened. Fewer cannot tell 95% from 85%."""
    batch: int = 8
    """Robots are screened so many at a time, the nominal one first, so that a poor candidate is dropped
    early. The planar backend runs eight for little more than the cost of two."""
    slack: float = 0.1
    """Screening stops once a candidate's success rate is this far below the best candidate's."""
    threshold: float = 0.95
    """The success rate that is good enough in the first round. It allows one failure in 23."""
    final_threshold: float = 0.63
    """What that falls to, evenly, by the last round. By then more rounds seldom find a better chain."""
    confirmations: int = 4
    """The most candidates that `validate` may refute. In PyBullet it costs more than a round does."""

    def over_ranges(self) -> "ScreeningSettings":
        """The settings for ranges that the user gave. Robustness is then the goal, and is not traded away."""
        return replace(self, robots=47, final_threshold=REQUIRED_SHARE)

    def threshold_in(self, number: int) -> float:
        """The success rate that is good enough in the round of this `number`, counted from 0."""
        return self.threshold + (self.final_threshold - self.threshold) * number / max(self.rounds - 1, 1)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A chain, the `method` that made it, and how it did in screening."""

    chain: Chain
    method: str
    nominal: Trial
    randomised: Sequence[Trial]
    fits: Mapping[int, Fit] = field(default_factory=dict)
    """By the index of each target that follows an outline, how it was fitted."""

    @property
    def success_rate(self) -> float:
        """The fraction of the randomised robots on which it passed."""
        return success_rate(self.randomised)

    @property
    def fitness(self) -> tuple[bool, float, int, float]:
        """What candidates are ranked by. A success rate that was seen on fewer robots is trusted less."""
        passes = sum(trial.passed for trial in self.randomised)
        parts = sum(part.passed for part in self.nominal.metrics["parts"])
        return self.nominal.passed, passes / (len(self.randomised) + 2), parts, -self.nominal.error


class ScreenAndConfirm:
    """One search.

    Args:
        hardware: The nominal robot.
        ranges: The checked ranges from which the other robots are drawn. If there are none, the robots
            differ only by their seeds.
        tolerance: The largest RMS error of a shape that passes, in rad.
        backend: What confirms a candidate.
        seed: Draws the robots.
        settings: How hard to try.
    """

    def __init__(
        self,
        hardware: Hardware,
        ranges: Ranges,
        tolerance: float,
        backend: str,
        seed: int,
        settings: ScreeningSettings,
    ) -> None:
        self._tolerance = tolerance
        self._backend = backend
        self._seed = seed
        self._settings = settings
        self._pool: list[Candidate] = []  # from the worst to the best
        self._refuted: list[tuple[Candidate, Transfer]] = []
        self._tried: set[Chain] = set()
        drawn = draw_robots(hardware, ranges, settings.robots, seed, "design screening")
        self.robots = [SampledRobot(hardware, seed), *drawn]

    @property
    def best(self) -> Candidate | None:
        """The fittest candidate so far that has not been refuted."""
        return self._pool[-1] if self._pool else None

    @property
    def tried(self) -> int:
        """How many chains have been run."""
        return len(self._tried)

    def evaluate(self, cases: Sequence[Case]) -> list[Trial]:
        """A screening trial of each chain on its robot."""
        self._tried.update(chain for chain, _ in cases)
        return run_trials(cases, self._tolerance, "planar", screening=True)

    def screen(self, chain: Chain, method: str, fits: Mapping[int, Fit] | None = None) -> Candidate:
        """Try a chain on batches of robots, until the nominal one fails or it is far behind the best."""
        rival = self.best.success_rate if self.best and self.best.nominal.passed else 0.0
        trials: list[Trial] = []
        nominal = self.robots[0]  # which must run the chain at its own time step
        for first in range(0, len(self.robots), self._settings.batch):
            batch = self.robots[first:][: self._settings.batch]
            batch = [robot if robot is nominal else with_stable_step(chain, robot) for robot in batch]
            trials += self.evaluate([(chain, robot) for robot in batch])
            if not trials[0].passed or success_rate(trials[1:]) < rival - self._settings.slack:
                break
        return Candidate(chain, method, trials[0], trials[1:], fits or {})

    def run(
        self, rounds: Iterable[Iterable[Candidate]], progress: Progress | None = None
    ) -> tuple[Candidate, Transfer]:
        """The best candidate of some `rounds`, and the verdict of `validate` on it.

        Both levels of `rounds` are read lazily, so a proposal can build on the `best` candidate so far.
        """
        report: Callable[[int, int], None] = progress or (lambda done, total: None)
        total = self._settings.rounds
        found = self._first_confirmed(itertools.islice(rounds, total), report)
        found = found or self._confirm(0.0) or self._best_failure()
        report(total, total)
        return found

    def _first_confirmed(
        self, rounds: Iterable[Iterable[Candidate]], report: Callable[[int, int], None]
    ) -> tuple[Candidate, Transfer] | None:
        for number, candidates in enumerate(rounds):
            report(number, self._settings.rounds)
            for candidate in candidates:
                self._pool.append(candidate)
                self._pool.sort(key=lambda each: each.fitness)
                if found := self._confirm(self._settings.threshold_in(number)):
                    return found
        return None

    def _validate(self, candidate: Candidate) -> Transfer:
        return validate(candidate.chain, tolerance=self._tolerance, backend=self._backend, seed=self._seed)

    def _confirm(self, threshold: float) -> tuple[Candidate, Transfer] | None:
        """The best candidate that reaches a success rate of `threshold`, and that `validate` passes."""
        while (best := self.best) and len(self._refuted) < self._settings.confirmations:
            if not (best.nominal.passed and best.success_rate >= threshold):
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
        # Screening is stricter than `validate`, so the best of the remaining candidates may yet pass.
        results = list(self._refuted)
        for candidate in self._pool[::-1][: self._settings.confirmations]:
            with suppress(SimulationError, TooStiffError):
                results.append((candidate, self._validate(candidate)))
                break
        if not results:
            raise SimulationError("every candidate blew up, or was too stiff to run; try a shorter timestep")

        def rank(result: tuple[Candidate, Transfer]) -> tuple[bool, float]:
            transfer = result[1]
            return not transfer.transfers, max(run.rms_error for run in transfer.motions or transfer.targets)

        return min(results, key=rank)
