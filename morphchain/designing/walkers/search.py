"""Designing a walker: the best of many learned waves, refined by the gait search, confirmed in PyBullet."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from morphchain.common.reprs import brief
from morphchain.designing.walkers.goal import Goal
from morphchain.designing.walkers.space import SmoothSpace
from morphchain.designing.walkers.waves import learned_wave, pace, relearned
from morphchain.engine.backends import check_backend
from morphchain.learning.train import Progress
from morphchain.locomotion.search.confirmation import confirm
from morphchain.locomotion.search.merit import Judge
from morphchain.locomotion.search.running import Optimum
from morphchain.locomotion.search.runs import Run, Stream
from morphchain.locomotion.search.settings import Search
from morphchain.locomotion.search.strategy import candidate_stream, evolve
from morphchain.models.chain import Chain
from morphchain.parallel.executors import open_executor

CONFIRMING_VARIATION = 0.1

_SHORT = 10  # units; such chains have the least speed to spare, and cost the least to try
_STAND_IN = 14  # units
_STEP = 0.12  # CMA-ES's first step, in a box 2 wide
_BRISK = 0.8  # bar lengths a second on the slowest robot, at the default hardware's pace
_ATTEMPTS = 3
_VETTED = 4  # finalists
_FINAL_LENGTH = 1.5  # times that of a walk in the search


@brief("success", "speed", "chain")
@dataclass(frozen=True, eq=False)
class WalkerDesign(Optimum):
    """A chain or a ring that moves with no drive, and how it fared when it was confirmed."""

    @property
    def success(self) -> bool:
        """Whether it passed every check."""
        return self.confirmed

    @property
    def speed(self) -> float:
        """Its velocity along the wall on the nominal hardware, in m/s; NaN if the simulation blew up."""
        return self.confirmation.nominal.speed if self.confirmation.nominal else np.nan

    @property
    def advice(self) -> tuple[str, ...]:
        """Why it is not confirmed, and what to try; empty on success."""
        if self.success:
            return ()
        nominal = self.confirmation.nominal
        remedy = "more units or easier ground" if nominal and nominal.crossing else "another number of units"
        return (*self.doubts, f"try another seed, or {remedy}")


class _Effort(NamedTuple):
    seconds: float  # of a walk in the search, at the default hardware's pace
    waves: int
    generations: int
    robots: int
    finalists: int  # of each kind
    final_robots: int
    vetting_robots: int = 0


def _effort(goal: Goal) -> _Effort:
    if goal.terrain:  # where a step costs three times as much
        return _Effort(40.0, waves=48, generations=12, robots=2, finalists=3, final_robots=15)
    if goal.closed:  # a ring gathers speed for most of a minute
        return _Effort(80.0, waves=96, generations=30, robots=2, finalists=8, final_robots=31)
    if goal.units <= _SHORT:
        return _Effort(
            32.0, waves=96, generations=40, robots=4, finalists=8, final_robots=31, vetting_robots=160
        )
    return _Effort(32.0, waves=96, generations=50, robots=2, finalists=8, final_robots=31, vetting_robots=160)


def search_for(goal: Goal) -> Search:
    """The effort of the search. Its robots vary by more than those that confirm it, which leaves a margin."""
    effort = _effort(goal)
    # On terrain the cycles set the time allowed, which is to be as in a plain walk.
    return Search(
        direction=goal.direction,
        generations=effort.generations,
        population=16,
        robots=effort.robots,
        variation=1.5 * CONFIRMING_VARIATION,
        cycles=10 if goal.terrain else 5,
        warmup=2 if goal.terrain else 0,
    )


class _Attempt(NamedTuple):
    chain: Chain
    merit: float
    history: list[float]  # the best merit in each generation


def _attempt(
    goal: Goal, nominal: Run, judge: Judge, rng: np.random.Generator, tick: Callable[[], None]
) -> _Attempt:
    """One search on the planar backend, from the best of a new draw of waves."""
    search = judge.search
    hardware = goal.hardware
    effort = _effort(goal)
    seconds = effort.seconds / pace(hardware)
    brief_run = replace(nominal, duration=seconds)
    # A gait carries over to longer chains, which are slower both to settle and to simulate.
    stand_in = goal if goal.closed or goal.terrain else replace(goal, units=min(goal.units, _STAND_IN))
    waves = [learned_wave(stand_in, rng) for _ in range(effort.waves)]
    spaces = [SmoothSpace(wave, hardware) for wave in waves]
    starts = [space.design(space.start()) for space in spaces]
    brief_run.check(starts[0], search.variation)
    merits = judge(starts, brief_run.robots(search.robots, search.variation, Stream.SCOUT))
    space = spaces[int(np.argmax(merits))]
    tick()

    generations = []
    for generation in evolve(space.design, space.start(), _STEP, judge, brief_run, rng):
        generations.append(generation)
        tick()

    # Speed rises towards the edge of chaos, so the earlier and calmer generations have finalists too.
    spaced = generations[:: -max(len(generations) // effort.finalists, 1)][: effort.finalists]
    points = [space.start(), *(each.mean for each in spaced), *(each.best for each in spaced)]
    whole = SmoothSpace(relearned(space.wave, goal.units), hardware)
    finalists = [whole.design(point) for point in points]
    long_run = replace(nominal, duration=_FINAL_LENGTH * seconds)
    robots = long_run.robots(effort.final_robots, search.variation, Stream.FINAL)
    merits = judge(finalists, [long_run, *robots])
    if effort.vetting_robots:
        # About one start in a hundred may fall into another, chaotic gait, which only many robots reveal.
        leaders = np.argsort(merits)[-_VETTED:]
        finalists = [finalists[index] for index in leaders]
        robots = brief_run.robots(effort.vetting_robots, CONFIRMING_VARIATION, Stream.FINAL, 1)
        merits = np.minimum(np.take(merits, leaders), judge(finalists, robots)).tolist()
    tick()
    best = int(np.argmax(merits))
    return _Attempt(finalists[best], merits[best], [generation.merit for generation in generations])


def find_walker(goal: Goal, nominal: Run, judge: Judge, tick: Callable[[], None]) -> _Attempt:
    """The best design on the planar backend.

    A search can settle on a slow gait. For an open chain on the level wall, where it is known what speed
    can be had, it then starts afresh.
    """
    rng = candidate_stream(nominal.seed)
    brisk = _BRISK * pace(goal.hardware) * goal.hardware.bar_length
    attempts = []
    for _ in range(1 if goal.closed or goal.terrain else _ATTEMPTS):
        attempts.append(_attempt(goal, nominal, judge, rng, tick))
        if attempts[-1].merit >= brisk:
            break
    return max(attempts, key=lambda attempt: attempt.merit)


def design_walker(
    goal: Goal, backend: str, seed: int, workers: int | None, progress: Progress | None
) -> WalkerDesign:
    """`design`, for a walker."""
    check_backend(backend, goal.units)
    search = search_for(goal)
    nominal = Run(goal.hardware, "planar", search.cycles, search.warmup, seed, goal.terrain)
    report = progress or (lambda done, total: None)
    rounds = search.generations + 2
    # A walk in PyBullet takes about as long as three generations.
    confirming = 3 * (search.trials + 3)
    done = 0

    def tick() -> None:
        nonlocal done
        done += 1
        report(done, rounds * math.ceil(done / rounds) + confirming)

    report(0, rounds + confirming)
    with open_executor(workers) as executor:
        found = find_walker(goal, nominal, Judge(search, executor, cautious=True), tick)
        checks = confirm(
            found.chain,
            None,
            search.replace(variation=CONFIRMING_VARIATION),
            nominal,
            executor,
            lambda runs, _: report(done + 3 * runs, done + confirming),
            backend,
        )
    return WalkerDesign(found.chain, checks, tuple(checks.doubts(goal.direction)), tuple(found.history))
