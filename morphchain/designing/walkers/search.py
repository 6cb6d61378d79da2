"""Designing a walker: the best of many learned waves, refined by the gait search, confirmed in PyBullet."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from morphchain.designing.walkers.space import SmoothSpace
from morphchain.designing.walkers.waves import learned_wave, pace
from morphchain.errors import InputError
from morphchain.learning.train import Progress
from morphchain.locomotion.search.confirmation import confirm
from morphchain.locomotion.search.merit import Judge
from morphchain.locomotion.search.running import Optimum
from morphchain.locomotion.search.runs import Run, Stream
from morphchain.locomotion.search.settings import Search
from morphchain.locomotion.search.strategy import candidate_stream, evolve
from morphchain.models.chain import Chain
from morphchain.models.courses.text import Ground
from morphchain.models.hardware import Hardware
from morphchain.models.motion import MAX_MOTION_UNITS
from morphchain.parallel.executors import open_executor
from morphchain.reprs import brief

EFFORT = Search(generations=30, population=16, robots=2, variation=0.15, cycles=5, warmup=0)
"""The search meets robots that vary by more than those that confirm it, which leaves a margin."""
CONFIRMING_VARIATION = 0.1
WAVES = 96
"""How many are learned and tried."""
FINAL_ROBOTS = 23

_FEWEST_UNITS = {False: 3, True: 5}  # that carry a travelling wave, by whether the chain is closed
_STEP = 0.12  # CMA-ES's first step, in a box 2 wide
_DURATION = 32.0  # s, of a walk in the search, at the default hardware's pace
_FINAL_DURATION = 48.0  # s
_FINALISTS = 8  # of each kind


@brief("success", "speed", "chain")
@dataclass(frozen=True, eq=False)
class WalkerDesign(Optimum):
    """A chain or a ring that moves with no drive, and what PyBullet made of it."""

    @property
    def success(self) -> bool:
        """Whether it passed every check in PyBullet."""
        return self.confirmed

    @property
    def speed(self) -> float:
        """Its velocity along the wall in PyBullet, in m/s; NaN if the simulation blew up."""
        return self.confirmation.nominal.speed if self.confirmation.nominal else np.nan

    @property
    def advice(self) -> tuple[str, ...]:
        """Why it is not confirmed, and what to try; empty on success."""
        if self.success:
            return ()
        nominal = self.confirmation.nominal
        remedy = "more units or easier ground" if nominal and nominal.crossing else "another number of units"
        return (*self.doubts, f"try another seed, or {remedy}")


def _check(units: int, closed: bool, hardware: Hardware) -> None:
    fewest = _FEWEST_UNITS[closed]
    if not fewest <= units <= MAX_MOTION_UNITS:
        body = "ring" if closed else "chain"
        raise InputError(f"units: is {units}; a {body} that walks takes from {fewest} to {MAX_MOTION_UNITS}")
    for name in ("tau_max", "tilt", "gravity", "wall_friction"):
        if not getattr(hardware, name):
            raise InputError(
                f"{name}: is 0, but a walker needs motors, and weight and grip on the wall; give more than 0"
            )


def find_walker(
    units: int, closed: bool, nominal: Run, judge: Judge, tick: Callable[[], None]
) -> tuple[Chain, list[float]]:
    """The best design on the planar backend, and the best merit in each generation."""
    search = judge.search
    hardware = nominal.hardware
    rng = candidate_stream(nominal.seed)
    brief_run = replace(nominal, duration=_DURATION / pace(hardware))
    waves = [learned_wave(units, closed, search.direction, hardware, rng) for _ in range(WAVES)]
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
    spaced = generations[:: -max(len(generations) // _FINALISTS, 1)][:_FINALISTS]
    points = [space.start(), *(each.mean for each in spaced), *(each.best for each in spaced)]
    finalists = [space.design(point) for point in points]
    long_run = replace(nominal, duration=_FINAL_DURATION / pace(hardware))
    merits = judge(finalists, [long_run, *long_run.robots(FINAL_ROBOTS, search.variation, Stream.FINAL)])
    tick()
    return finalists[int(np.argmax(merits))], [generation.merit for generation in generations]


def design_walker(
    units: int,
    *,
    direction: str,
    closed: bool,
    terrain: Ground | None,
    hardware: Hardware,
    seed: int,
    workers: int | None,
    progress: Progress | None,
) -> WalkerDesign:
    """`design`, for a walker."""
    _check(units, closed, hardware)
    search = EFFORT.replace(direction=direction)
    nominal = Run(hardware, "planar", search.cycles, search.warmup, seed, terrain)
    report = progress or (lambda done, total: None)
    rounds = search.generations + 2
    # A walk in PyBullet takes about as long as three generations.
    total = rounds + 3 * (search.trials + 3)
    done = iter(range(1, total))
    report(0, total)
    with open_executor(workers) as executor:
        judge = Judge(search, executor, cautious=True)
        chain, history = find_walker(units, closed, nominal, judge, lambda: report(next(done), total))
        checking = search.replace(variation=CONFIRMING_VARIATION)
        checks = confirm(
            chain, None, checking, nominal, executor, lambda runs, _: report(rounds + 3 * runs, total)
        )
    return WalkerDesign(chain, checks, tuple(checks.doubts(direction)), tuple(history))
