"""The search for a chain that keeps a motion on the robot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from morphchain.analysis.waves.cycle import Cycle
from morphchain.analysis.waves.linear import overlap
from morphchain.analysis.waves.prediction import (
    FREQUENCY_TOLERANCE,
    LEAST_AMPLITUDE,
    LEAST_OVERLAP,
    amplitude_of,
    largest_amplitude,
    wanted_cycle,
)
from morphchain.designing.motion.candidates import PACKS, Candidate
from morphchain.designing.result import Design
from morphchain.engine.backends import check_backend
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.learning.motion.train import motion_of, prepare_motion, warn_of_limits
from morphchain.learning.train import Progress
from morphchain.models.task import Task
from morphchain.transfer.motion.protocol import check_patience, disturbed_scene, observe_together
from morphchain.transfer.motion.verdict import causes_of
from morphchain.transfer.validation import Transfer, validate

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
_OTHERWISE = (
    "No chain kept this wave steadily. It helps to have lags of 1 to 2 rad a unit, more even amplitudes, "
    "a lower frequency, fewer units, and coupling 'aa'."
)


@dataclass(frozen=True, eq=False)
class _Tried:
    """A candidate on planar. An overlap of 0.95, 2.5% in frequency or no swing each make a `miss` of 1."""

    candidate: Candidate
    cycle: Cycle
    causes: tuple[str, ...]
    miss: float

    @property
    def rank(self) -> tuple[bool, bool, float]:
        return bool(self.causes), "no start" in self.causes, self.miss


@dataclass
class _Search:
    wanted: Cycle
    swing: float
    """The amplitude that the motors could give, in rad."""
    seed: int
    progress: Progress | None
    tried: list[_Tried] = field(default_factory=list)
    rounds: int = 0

    def _watch(self, jobs: Sequence[tuple[Candidate, int]]) -> Iterator[_Tried]:
        """Try each candidate from its seed's disturbance. One that the engine cannot take is left out."""
        scenes: list[tuple[Candidate, Scene]] = []
        for candidate, seed in jobs:
            try:
                scenes.append((candidate, disturbed_scene(candidate.chain, None, seed)))
            except InputError:
                continue  # too stiff for the time step
        if not scenes:
            return
        observations = observe_together([scene for _, scene in scenes], self.wanted.frequency)
        for (candidate, scene), seen in zip(scenes, observations, strict=True):
            if seen:
                cycle = seen.before.cycle
                in_shape = (1 - overlap(cycle.wave, self.wanted.wave)) / (1 - LEAST_OVERLAP)
                in_frequency = 2 * abs(cycle.frequency / self.wanted.frequency - 1) / FREQUENCY_TOLERANCE
                in_size = max(1 - amplitude_of(cycle) / self.swing, 0.0)
                causes = causes_of(seen, self.wanted, scene.hardware)
                yield _Tried(candidate, cycle, causes, math.hypot(in_shape, in_frequency, in_size))

    def correct(self, candidates: list[Candidate]) -> list[_Tried]:
        """Watch and correct some candidates in rounds. Returns the best that each came to, best first."""
        best: dict[int, _Tried] = {}  # by goal, which a candidate hands on to its corrections
        for _ in range(_ROUNDS):
            if self.progress:
                self.progress(self.rounds, len(PACKS) * _ROUNDS)
            self.rounds += 1
            outcomes = list(self._watch([(candidate, self.seed) for candidate in candidates]))
            self.tried += outcomes
            for each in outcomes:
                line = id(each.candidate.goal)
                best[line] = min(best.get(line, each), each, key=lambda tried: tried.rank)
            if sum(not each.causes and each.miss < _CLOSE for each in best.values()) >= 2:
                break
            candidates = [better for each in outcomes if (better := each.candidate.corrected(each.cycle))]
        return sorted(best.values(), key=lambda tried: tried.rank)

    def share(self, candidate: Candidate) -> float:
        """The share of `STARTS` other seeds from which a candidate passes."""
        outcomes = self._watch([(candidate, self.seed + 1 + start) for start in range(STARTS)])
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
    assert transfer.motion is not None
    causes = transfer.motion.causes
    return (_ADVICE.get(causes[-1], _OTHERWISE),) if causes else ()


def design_motion(task: Task, backend: str, seed: int, progress: Progress | None) -> Design:
    """`design`, for a task with a motion."""
    motion = motion_of(task)
    check_backend(backend, task.units)
    check_patience(task.units, motion.frequency, task.hardware, backend)
    lesson, start = prepare_motion(task, None)
    disturbed_scene(start, lesson.body.hardware, seed)  # hardware that cannot run fails here, with its reason
    warn_of_limits(lesson.body, start, motion)
    wanted = wanted_cycle(start, motion)
    search = _Search(wanted, max(largest_amplitude(lesson.body, wanted), LEAST_AMPLITUDE), seed, progress)
    packs = ([Candidate.first(task, lesson.body, recipe) for recipe in pack] for pack in PACKS)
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
