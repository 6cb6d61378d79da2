"""The evolutionary search behind `optimize` and `design --walker`: sample, evolve, and rank again.

1. The initial sample is ranked, since gaits lie on many separate hills and CMA-ES climbs only one.
2. CMA-ES starts from the best of it. Each generation walks on newly drawn robots, so that no design can fit
   a few of them.
3. A generation's winner was partly lucky, so finalists from the whole history are ranked again, on many more
   robots and in longer walks.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.locomotion.conditions import RobotSource, WalkConditions
from morphchain.locomotion.search.fitness import Evaluator, Fitness
from morphchain.models.chain import Chain


class DesignSpace(Protocol):
    """A family of designs, with a point of the box [−1, 1]^d for each."""

    def design(self, point: Floats) -> Chain:
        """The chain at `point`, with its drive."""


class DesignPoint(NamedTuple):
    """A design, as a point of its space."""

    space: DesignSpace
    point: Floats

    def chain(self) -> Chain:
        """The chain that it stands for."""
        return self.space.design(self.point)


@dataclass(frozen=True)
class EvolutionSettings:
    """The effort of one search. Each count of robots is what the best designs meet; worse ones meet fewer."""

    sample_robots: int
    """Robots for the initial sample."""
    step: float
    """The standard deviation of the first generation in each coordinate, in a box that is 2 wide."""
    generations: int
    """Of CMA-ES."""
    population: int
    """Designs in a generation."""
    robots: int
    """Robots for each generation."""
    finalists: int
    """Designs that are ranked again at the end."""
    final_robots: int
    """Robots for those."""
    fewest_robots: int = 1
    """No design of a generation is dropped before it has met so many robots."""

    @property
    def stages(self) -> int:
        """How often the search reports progress."""
        return self.generations + 2


class SearchResult(NamedTuple):
    """What a search found."""

    best: DesignPoint
    fitness: Fitness
    """That of the best design, in the final ranking."""
    history: list[float]
    """The best fitness in each generation."""
    counterexamples: list[WalkConditions]
    """The walks of the final ranking in which the best design failed."""


class _Generation(NamedTuple):
    fitness: Fitness
    winner: Floats
    mean: Floats  # about which the next generation is drawn


def _cma(start: Floats, settings: EvolutionSettings, rng: np.random.Generator) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma
    # With these two, cma draws from `rng` and leaves NumPy's global generator alone.
    randomness = {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
    quiet = {"verbose": -9, "signals_filename": ""}
    options = {"bounds": [-1, 1], "popsize": settings.population, **quiet, **randomness}
    return cma.CMAEvolutionStrategy(start, settings.step, options)


def _finalists(generations: Sequence[_Generation], count: int) -> list[Floats]:
    """Half are the best winners. The others are means from all through the search.

    Speed rises towards the edge of chaos, so an earlier and slower design may be the more reliable one. A
    mean lies amid designs that worked, and so tends to be more reliable than any of them.
    """
    best = sorted(generations, key=lambda generation: generation.fitness[:2], reverse=True)[: count // 2]
    means = count - count // 2
    spaced = generations[:: -max(len(generations) // means, 1)][:means]
    return [*(generation.mean for generation in spaced), *(generation.winner for generation in best)]


def evolve(
    sample: Sequence[DesignPoint],
    settings: EvolutionSettings,
    evaluator: Evaluator,
    robots: RobotSource,
    final_robots: RobotSource,
    rng: np.random.Generator,
    tick: Callable[[], None],
    counterexamples: Sequence[WalkConditions] = (),
) -> SearchResult:
    """Search for the best design.

    Args:
        sample: The initial sample. Its first design is always a finalist, and so is its best.
        settings: The effort.
        evaluator: Ranks designs.
        robots: Draws the robots and the walks for the sample and the generations.
        final_robots: Draws those for the finalists.
        rng: Draws the generations.
        tick: Called after each stage.
        counterexamples: Walks in which an earlier search's winner failed. Every generation meets one of them
            first, since a failure that is rare would otherwise hardly ever be seen.
    """
    evolving = evaluator.for_robots(robots)
    ranking = evolving.rank([each.chain() for each in sample], robots.draw(settings.sample_robots))
    start = sample[ranking.order[0]]
    tick()

    strategy = _cma(start.point, settings, rng)
    generations = []
    for generation in range(settings.generations):
        points = strategy.ask()
        chains = [start.space.design(point) for point in points]
        known = [counterexamples[generation % len(counterexamples)]] if counterexamples else []
        tested = [*known, *robots.draw(settings.robots)]
        ranking = evolving.rank(chains, tested, settings.fewest_robots)
        strategy.tell(points, np.argsort(ranking.order).tolist())  # CMA-ES uses only the ranks
        generations.append(_Generation(ranking.fitness, points[ranking.order[0]], strategy.result.xfavorite))
        tick()

    points = _finalists(generations, max(settings.finalists - 2, 1))
    finalists = [*(DesignPoint(start.space, point) for point in points), start]
    if start is not sample[0]:
        finalists.append(sample[0])
    last = final_robots.draw(settings.final_robots)
    ranking = evaluator.rank([each.chain() for each in finalists], last)
    tick()
    history = [each.fitness.value for each in generations]
    failed = [robot for robot, score in zip(last, ranking.scores, strict=True) if score.failed]
    return SearchResult(finalists[ranking.order[0]], ranking.fitness, history, failed)
