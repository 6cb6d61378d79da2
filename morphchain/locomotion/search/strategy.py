"""CMA-ES over a box of designs, on randomised robots."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.locomotion.search.merit import Judge
from morphchain.locomotion.search.runs import Run, Stream
from morphchain.models.chain import Chain


class Generation(NamedTuple):
    """The `best` point of a generation with its `merit`, and the `mean` that the next is drawn about."""

    merit: float
    best: Floats
    mean: Floats


def candidate_stream(seed: int) -> np.random.Generator:
    """The random numbers from which a search draws its designs."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[Stream.CANDIDATES]))


def _strategy(start: Floats, step: float, population: int, rng: np.random.Generator) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma
    # With these two, cma draws from `rng` and leaves NumPy's global generator alone.
    randomness = {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
    options = {"bounds": [-1, 1], "popsize": population, "verbose": -9, "signals_filename": "", **randomness}
    return cma.CMAEvolutionStrategy(start, step, options)


def evolve(
    design: Callable[[Floats], Chain],
    start: Floats,
    step: float,
    judge: Judge,
    nominal: Run,
    rng: np.random.Generator,
) -> Iterator[Generation]:
    """Yield the generations of the judge's search.

    Args:
        design: The chain at a point of the box [−1, 1]^d.
        start: The first generation is drawn about this point.
        step: With this deviation in each coordinate.
        judge: Gives the merits, and holds the effort.
        nominal: The run about which the robots vary.
        rng: Draws the points.
    """
    search = judge.search
    strategy = _strategy(start, step, search.population, rng)
    for generation in range(1, search.generations + 1):
        points = strategy.ask()
        # New robots each generation, so that no design can fit a few of them; the same ones within it.
        robots = nominal.robots(search.robots, search.variation, Stream.SEARCH, generation)
        merits = judge([design(point) for point in points], robots)
        strategy.tell(points, [-value for value in merits])
        yield Generation(max(merits), points[int(np.argmax(merits))], strategy.result.xfavorite)
