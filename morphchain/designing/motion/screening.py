"""Trying a motion's candidates on the planar backend."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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
from morphchain.designing.motion.candidates import Candidate
from morphchain.errors import InputError
from morphchain.transfer.motion.protocol import DISTURBANCE, Observation, disturbed_scene, observe_together
from morphchain.transfer.motion.verdict import causes_of

# Friction holds a chain whose disturbance happens to have little of the wave in it. One that starts from
# a fainter disturbance than `validate` gives has a margin against that.
_FAINT = 0.4 * DISTURBANCE


@dataclass(frozen=True, eq=False)
class Tried:
    """A candidate, and the cycle that it kept for each motion."""

    candidate: Candidate
    cycles: tuple[Cycle, ...]
    causes: frozenset[str]
    miss: float
    """An overlap of 0.95, an error of 2.5% in frequency, or no swing would each make it 1."""

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The lower the better."""
        return bool(self.causes), "no start" in self.causes, self.miss


def _miss(candidate: Candidate, cycle: Cycle, wanted: Cycle) -> float:
    in_shape = (1 - overlap(cycle.wave, wanted.wave)) / (1 - LEAST_OVERLAP)
    in_frequency = 2 * abs(cycle.frequency / wanted.frequency - 1) / FREQUENCY_TOLERANCE
    swing = max(largest_amplitude(candidate.body, wanted), LEAST_AMPLITUDE)
    return math.hypot(in_shape, in_frequency, max(1 - amplitude_of(cycle) / swing, 0.0))


def _judged(candidate: Candidate, observations: Sequence[Observation]) -> Tried:
    causes: set[str] = set()
    misses = []
    for motion, seen in zip(candidate.task.motions, observations, strict=True):
        wanted = wanted_cycle(candidate.chain, motion)
        causes.update(causes_of(seen, wanted, candidate.body.hardware))
        misses.append(_miss(candidate, seen.before.cycle, wanted))
    return Tried(candidate, tuple(seen.before.cycle for seen in observations), frozenset(causes), max(misses))


def screen(jobs: Sequence[tuple[Candidate, int]]) -> Iterator[Tried]:
    """Test each candidate from its seed's disturbance. One that the engine cannot take is left out."""
    candidates = []
    scenes = []
    for candidate, seed in jobs:
        try:
            scenes.append(
                [
                    disturbed_scene(candidate.chain, each, None, seed, _FAINT)
                    for each in candidate.task.motions
                ]
            )
        except InputError:
            continue  # too stiff for the time step
        candidates.append(candidate)
    if not candidates:
        return
    by_motion = [
        observe_together([own[index] for own in scenes], motion.frequency)
        for index, motion in enumerate(candidates[0].task.motions)
    ]
    for candidate, observations in zip(candidates, zip(*by_motion, strict=True), strict=True):
        if None not in observations:
            yield _judged(candidate, observations)
