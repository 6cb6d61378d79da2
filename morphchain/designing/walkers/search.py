"""Designing a walker: the best of many learned waves, refined by the gait search, confirmed in PyBullet."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from morphchain.designing.walkers.goal import Goal
from morphchain.designing.walkers.space import SmoothSpace
from morphchain.designing.walkers.waves import learned_wave, pace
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
from morphchain.reprs import brief

CONFIRMING_VARIATION = 0.1

_SHORT = 10  # units; such chains have the least speed to spare, and cost the least to try
_STEP = 0.12  # CMA-ES's first step, in a box 2 wide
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


def _effort(goal: Goal) -> _Effort:
    if goal.terrain:  # where a step costs three times as much
        return _Effort(40.0, waves=48, generations=12, robots=2, finalists=3, final_robots=15)
    if goal.closed:  # a ring gathers speed for most of a minute
        return _Effort(80.0, waves=96, generations=30, robots=2, finalists=8, final_robots=31)
    if goal.units <= _SHORT:
        return _Effort(32.0, waves=96, generations=40, robots=4, finalists=8, final_robots=31)
    return _Effort(32.0, waves=96, generations=30, robots=2, finalists=8, final_robots=31)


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


def find_walker(
    goal: Goal, nominal: Run, judge: Judge, tick: Callable[[], None]
) -> tuple[Chain, list[float]]:
    """The best design on the planar backend, and the best merit in each generation."""
    search = judge.search
    hardware = goal.hardware
    rng = candidate_stream(nominal.seed)
    effort = _effort(goal)
    seconds = effort.seconds / pace(hardware)
    brief_run = replace(nominal, duration=seconds)
    waves = [learned_wave(goal, rng) for _ in range(effort.waves)]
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
    finalists = [space.design(point) for point in points]
    long_run = replace(nominal, duration=_FINAL_LENGTH * seconds)
    robots = long_run.robots(effort.final_robots, search.variation, Stream.FINAL)
    merits = judge(finalists, [long_run, *robots])
    tick()
    return finalists[int(np.argmax(merits))], [generation.merit for generation in generations]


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
    total = rounds + 3 * (search.trials + 3)
    done = iter(range(1, total))
    report(0, total)
    with open_executor(workers) as executor:
        judge = Judge(search, executor, cautious=True)
        chain, history = find_walker(goal, nominal, judge, lambda: report(next(done), total))
        checking = search.replace(variation=CONFIRMING_VARIATION)
        checks = confirm(
            chain,
            None,
            checking,
            nominal,
            executor,
            lambda runs, _: report(rounds + 3 * runs, total),
            backend,
        )
    return WalkerDesign(chain, checks, tuple(checks.doubts(goal.direction)), tuple(history))
