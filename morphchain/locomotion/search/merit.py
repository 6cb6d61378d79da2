"""The merit of a design during a search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.planar.batch import LANES
from morphchain.locomotion.gait import ROLLING_SPREAD, STALL, STEADY_SPREAD, Gait
from morphchain.locomotion.period import REPEAT
from morphchain.locomotion.search.climbing import climbing_merit
from morphchain.locomotion.search.runs import Run, gaits
from morphchain.locomotion.search.settings import SIGNS, Search
from morphchain.models.chain import Chain
from morphchain.parallel.executors import Executor


def _signed_merit(gait: Gait | None, run: Run, chain: Chain, objective: str) -> float:
    if gait is None or not gait.speed:
        return 0.0
    worth = gait.speed
    if objective == "cost":
        worth = math.copysign(1 / max(gait.cost_of_transport, 1e-9), gait.speed)
    travel = abs(gait.distance_per_cycle)
    irregularity = gait.repeat_error / REPEAT
    if chain.closed:
        irregularity = min(irregularity, gait.spread / (ROLLING_SPREAD * travel))
    unsteadiness = max(
        irregularity,
        gait.spread / (STEADY_SPREAD * travel),
        STALL * run.hardware.bar_length / travel,
    )
    return worth / max(2 * unsteadiness, 1.0)


def _on_robots(found: list[Gait | None], runs: Sequence[Run], chain: Chain, search: Search) -> Floats:
    """A chain's merit on each robot. It is negative for one that goes the wrong way."""
    if runs[0].terrain:
        return np.array([climbing_merit(search, gait) for gait in found])
    pairs = zip(found, runs, strict=True)
    signed = np.array([_signed_merit(gait, run, chain, search.objective) for gait, run in pairs])
    return signed * SIGNS.get(search.direction, math.copysign(1, signed.mean()))


def _over_robots(values: Floats, *, harmonic: bool, cautious: bool) -> float:
    mean = float(values.mean())
    if cautious:
        # The mean still tells apart designs that each fail on some robot.
        return 0.9 * float(values.min()) + 0.1 * mean
    if harmonic:
        return float(1 / np.mean(1 / values)) if (values * mean > 0).all() else 0.0
    return mean


def merits(
    search: Search, runs: Sequence[Run], chains: Sequence[Chain], *, cautious: bool = False
) -> list[float]:
    """For each chain, the mean over `runs` of w / max(2u, 1), in the direction that the search asks for.

    w is the velocity, or 1 / cost of transport with the velocity's sign. u is the largest of the repeat
    error, the spread and 1 / travel, each over its limit for a steady gait: within half of all three, a
    gait counts in full. On terrain it is the mean `climbing_merit`.
    For cost the mean is harmonic, so that it is the costs that are averaged, and 0 unless all go one way.
    A `cautious` merit is mostly that of the worst run.
    """
    found = iter(gaits([(run, chain) for chain in chains for run in runs]))
    values = [_on_robots(list(islice(found, len(runs))), runs, chain, search) for chain in chains]
    harmonic = search.objective == "cost" and not runs[0].terrain
    return [_over_robots(each, harmonic=harmonic, cautious=cautious) for each in values]


@dataclass(frozen=True)
class Judge:
    """Finds `merits` on an executor's workers."""

    search: Search
    executor: Executor
    cautious: bool = False

    def __call__(self, chains: Sequence[Chain], runs: Sequence[Run]) -> list[float]:
        """The merit of each chain over these runs."""
        # The fewest chains whose walks fill whole packs.
        size = LANES // math.gcd(LANES, len(runs)) if runs[0].backend == "planar" else 1
        shares = [chains[first : first + size] for first in range(0, len(chains), size)]
        job = partial(merits, self.search, runs, cautious=self.cautious)
        return [value for share in self.executor.map(job, shares) for value in share]
