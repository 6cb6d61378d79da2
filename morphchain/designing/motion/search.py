"""The search for a chain that keeps a motion on the robot."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from morphchain.designing.motion.candidates import PACKS, PACKS_FOR_TWO, Candidate
from morphchain.designing.motion.screening import Tried, screen
from morphchain.designing.result import Design
from morphchain.engine.backends import check_backend
from morphchain.engine.work import MAX_WORK
from morphchain.errors import InputError
from morphchain.learning.motion.train import prepare_motion, warn_of_limits
from morphchain.learning.train import Progress
from morphchain.models.task import Task
from morphchain.transfer.motion.protocol import check_patience, disturbed_scene, longest_test
from morphchain.transfer.result import Transfer
from morphchain.transfer.validation import validate

STARTS = 8
"""The disturbances, knocks and draws of parts that a finalist is tried on."""

_ROUNDS = 6  # of correction, for each pack
_FINALISTS = 4  # of each pack
_CONFIRMATIONS = 4
_CLOSE = 0.5  # the miss under which a pack is corrected no further

_ADVICE = {
    "no start": "No chain started by itself. Lower the friction, or the frequency, which leaves more swing.",
    "self-collision": "Pucks touch. Ask for a shorter wavelength, or a higher frequency and so less swing.",
    "frequency": "No chain reached the frequency. Ask for a lower one, or shorten the hardware's delay.",
}
_FOR_TWO = "No ring kept both waves. Try opposite directions, other wavelengths, or lower frequencies."
_OTHERWISE = (
    "No chain kept this wave steadily. It helps to have lags of 1 to 2 rad a unit, more even amplitudes, "
    "a lower frequency, fewer units, and coupling 'aa'."
)


@dataclass
class _Search:
    seed: int
    progress: Progress | None
    tried: list[Tried] = field(default_factory=list)
    rounds: int = 0

    def correct(self, candidates: list[Candidate]) -> list[Tried]:
        """Watch and correct some candidates in rounds. Returns the best that each came to, best first."""
        best: dict[int, Tried] = {}  # by goals, which a candidate hands on to its corrections
        for _ in range(_ROUNDS):
            if self.progress:
                self.progress(self.rounds, len(PACKS) * _ROUNDS)
            self.rounds += 1
            outcomes = list(screen([(candidate, self.seed) for candidate in candidates]))
            self.tried += outcomes
            for each in outcomes:
                line = id(each.candidate.goals)
                best[line] = min(best.get(line, each), each, key=lambda tried: tried.rank)
            if sum(not each.causes and each.miss < _CLOSE for each in best.values()) >= 2:
                break
            candidates = [better for each in outcomes if (better := each.candidate.corrected(each.cycles))]
        return sorted(best.values(), key=lambda tried: tried.rank)

    def share(self, candidate: Candidate) -> float:
        """The share of `STARTS` other seeds from which a candidate passes."""
        outcomes = screen([(candidate, self.seed + 1 + start) for start in range(STARTS)])
        return sum(not each.causes for each in outcomes) / STARTS

    def finalists(self, packs: Iterator[list[Candidate]]) -> Iterator[tuple[Candidate, float]]:
        """Candidates with their shares: those that always pass, as they are found; then the rest."""
        doubtful = []
        for pack in packs:
            for each in [each for each in self.correct(pack) if not each.causes][:_FINALISTS]:
                if (share := self.share(each.candidate)) == 1:
                    yield each.candidate, share
                else:
                    doubtful.append((each.candidate, share))
        yield from sorted(doubtful, key=lambda pair: -pair[1])
        if self.tried and all(each.causes for each in self.tried):
            closest = min(self.tried, key=lambda tried: tried.rank).candidate
            yield closest, self.share(closest)


def _advice(transfer: Transfer) -> tuple[str, ...]:
    causes = [cause for run in transfer.motions for cause in run.causes]
    if causes and len(transfer.motions) > 1:
        return (_FOR_TWO,)
    return (_ADVICE.get(causes[-1], _OTHERWISE),) if causes else ()


def _check_search(task: Task, frequency: float) -> None:
    """Raise if all the rounds together could be more work than one planar run may be."""
    seconds = len(PACKS) * _ROUNDS * longest_test(frequency)
    if task.units * seconds / task.hardware.timestep > MAX_WORK["planar"]:
        raise InputError(
            f"motion.frequency: a search for {frequency:g} Hz on {task.units} units could simulate "
            f"{seconds:,.0f} s at a timestep of {task.hardware.timestep:g} s, which is too much; "
            "raise the frequency, or use fewer units or a longer timestep"
        )


def design_motion(task: Task, backend: str, seed: int, progress: Progress | None) -> Design:
    """`design`, for a task with a motion."""
    check_backend(backend, task.units)
    lesson, start = prepare_motion(task, None)
    for motion in task.motions:
        _check_search(task, motion.frequency)
        check_patience(task.units, motion.frequency, task.hardware, backend)
        disturbed_scene(start, motion, task.hardware, seed)  # unusable hardware fails here
        warn_of_limits(lesson.body, start, motion)
    recipes = PACKS_FOR_TWO if task.second_motion else PACKS
    packs = ([Candidate.first(task, lesson.body, recipe) for recipe in pack] for pack in recipes)
    search = _Search(seed, progress)
    confirmed = []
    for candidate, share in search.finalists(packs):
        confirmed.append((candidate.chain, share, validate(candidate.chain, backend=backend, seed=seed)))
        if confirmed[-1][2].transfers or len(confirmed) == _CONFIRMATIONS:
            break
    if not confirmed:
        raise InputError("motion: every chain for it blew up; lower its frequency, or use a shorter timestep")
    chain, share, transfer = max(confirmed, key=lambda each: each[2].transfers)
    return Design(
        chain=chain,
        success=transfer.transfers,
        advice=_advice(transfer),
        method="learned and corrected",
        transfer=transfer,
        share=share,
        robots=STARTS,
        candidates=len(search.tried),
        fit_errors={},
    )
