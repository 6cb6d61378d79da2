"""The fitness of a design: how one walk is scored, and how the scores on several robots are combined."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from morphchain.analysis.period import REPEAT
from morphchain.common.arrays import Floats
from morphchain.engine.rollout import chunk_size
from morphchain.errors import InputError
from morphchain.locomotion.conditions import RobotSource, WalkConditions, walk_many
from morphchain.locomotion.cycles import can_roll
from morphchain.locomotion.gait import ROLLING_SPREAD, SIGNS, STALL, STEADY_SPREAD, Gait
from morphchain.locomotion.pace import stride_scale
from morphchain.locomotion.walking import Walk
from morphchain.models.chain import Chain
from morphchain.parallel.executors import Executor

ObjectiveFunction = Callable[[Walk], float]
"""A user's function from a walk to a number, which a search maximises."""

_MARGIN = 2.0
"""A gait counts in full only if it is this many times inside each limit of a steady gait. A search pushes
towards those limits, and the margin keeps the winner steady on other robots and in PyBullet."""
_CROSSING_TIME = 10.0
"""In s on the default robot. A crossing in this time earns half of the bonus for speed. Any positive value
ranks single crossings alike, and this one is about what a fast climber needs."""
_WORST_FRACTION = 0.25
"""A robust search averages over this fraction of the robots, the worst ones. This is the conditional value
at risk, which is less noisy than the minimum."""
_MEAN_WEIGHT = 0.1
"""The weight that a robust search gives to the plain mean, so that it can still rank designs which all fail
on some robot."""
_RELIABLE = 0.99
"""Designs whose mean reliability is at least this are ranked by a user's objective alone. If it were 1, one
marginal walk in a hundred would outweigh any gain in the objective."""
_EXTREME_ROBOTS = 0.16
"""The fraction of all robots that those from the ends of the ranges stand for. It is exact for two
parameters, of whose ranges the ends are two fifths each."""


class WalkScore(NamedTuple):
    """What one walk contributes to a design's fitness."""

    value: float
    """The objective. A built-in one is never negative, and on the flat wall it includes the `reliability`."""
    reliability: float
    """1 for a gait that is steady with a margin, or that crosses its terrain. It falls to 0 as the gait gets
    worse, and the walk has `failed` at one half."""
    heading: int
    """+1 if the robot went right, −1 if it went left, and 0 if it stood still or blew up."""

    @property
    def failed(self) -> bool:
        """Whether this walk would fail a confirmation, whichever way it went."""
        return self.reliability <= 1 / _MARGIN


_NO_WALK = WalkScore(0.0, 0.0, 0)


class Fitness(NamedTuple):
    """How good a design is on some robots. Fitnesses compare in the order of their fields."""

    feasibility: float
    """0 at best. With a user's objective it is negative for an unsteady gait. The scale and the sign of that
    objective are unknown, so no penalty could be mixed into its value."""
    value: float
    """The objective, combined over the robots."""
    failure_rate: float
    """The fraction of the robots on which the gait was unsteady or went the wrong way."""


def unsteadiness(walk: Walk) -> float:
    """The largest of the repeat error, the spread and 1 / travel, each over its limit for a steady gait."""
    gait = walk.gait
    body = walk.trajectory.scene.body
    travel = abs(gait.distance_per_cycle)
    if not travel:
        return math.inf
    irregularity = gait.repeat_error / REPEAT
    if can_roll(body.topology):
        irregularity = min(irregularity, gait.spread / (ROLLING_SPREAD * travel))
    unevenness = gait.spread / (STEADY_SPREAD * travel)
    return max(irregularity, unevenness, STALL * float(body.lengths.mean()) / travel)


@dataclass(frozen=True)
class Objective:
    """What a search maximises.

    Args:
        measure: "speed", "cost" (of transport, which is minimised), or a user's function.
        direction: "any", "left" or "right".
        robust_to: 0 to average over the robots. Otherwise the worst robots decide, and the fitness is also
            multiplied by the chance that the gait is steady on so many new robots.
        at_extremes: Whether the robots come from the ends of the ranges. A failure among them then stands for
            few real robots, and counts for less.
    """

    measure: str | ObjectiveFunction
    direction: str
    robust_to: int = 0
    at_extremes: bool = False

    def score(self, walk: Walk) -> WalkScore:
        """The score of one walk."""
        gait = walk.gait
        if crossing := gait.crossing:
            heading = int(np.sign(crossing.distance))
            reliability = 1.0 if crossing.outcome == "crossed" else crossing.progress / _MARGIN
        else:
            heading = int(np.sign(gait.speed))
            reliability = 1 / max(_MARGIN * unsteadiness(walk), 1.0)
        score = WalkScore(0.0, reliability, heading)
        if callable(self.measure):
            return score if score.failed else score._replace(value=_checked_value(self.measure(walk)))
        if gait.crossing:
            time_unit = stride_scale(walk.trajectory.scene.hardware)
            return score._replace(value=self._climbing_value(gait, time_unit))
        size = 1 / max(gait.cost_of_transport, 1e-9) if self.measure == "cost" else abs(gait.speed)
        return score._replace(value=size * reliability)

    def _climbing_value(self, gait: Gait, time_unit: float) -> float:
        """The fraction of the course that was covered. A crossing earns up to 1 more, if quick or cheap."""
        assert gait.crossing
        if gait.crossing.outcome != "crossed":
            return gait.crossing.progress
        if self.measure == "cost":
            return 1 + 1 / (1 + gait.cost_of_transport)
        return 1 + 1 / (1 + gait.crossing.time / (_CROSSING_TIME * time_unit))

    def fitness(self, scores: Sequence[WalkScore], *, on_terrain: bool = False) -> Fitness:
        """The fitness of a design, from its scores on several robots."""
        values, reliabilities, headings = np.array(scores, dtype=float).T
        weights = reliabilities if callable(self.measure) else values
        wanted = SIGNS.get(self.direction, math.copysign(1, weights @ headings))
        # A climber with no direction to keep may cross on either side.
        wrong_way = (headings == -wanted) & (self.direction in SIGNS or not on_terrain)
        failed = wrong_way | [score.failed for score in scores]
        failure_rate = float(failed.mean())
        if callable(self.measure):
            reliability = float(np.where(wrong_way, -reliabilities, reliabilities).mean())
            feasibility = min(reliability - _RELIABLE, 0.0)
            value = -math.inf if failed.all() else self._average(values[~failed])
            return Fitness(feasibility, value, failure_rate)

        values = np.where(wrong_way, 0 if on_terrain else -values, values)
        if self.measure == "cost" and not (on_terrain or self.robust_to):
            # The harmonic mean of 1 / cost averages the costs themselves.
            is_one_way = (values * values.mean() > 0).all()
            return Fitness(0.0, float(1 / np.mean(1 / values)) if is_one_way else 0.0, failure_rate)
        if self.at_extremes and not on_terrain:
            # The slowest robot sets the value, steady or not. Unsteadiness is a separate factor.
            unpenalised = np.divide(values, reliabilities, out=np.zeros_like(values), where=reliabilities > 0)
            value = self._average(unpenalised)
            if value > 0:
                value *= (1 - _EXTREME_ROBOTS * (1 - reliabilities.mean())) ** self.robust_to
            return Fitness(0.0, float(value), failure_rate)
        value = self._average(values)
        if value > 0:
            # One success is added to the count, so that designs which fail on every robot still differ.
            value *= (1 - failed.sum() / (len(scores) + 1)) ** self.robust_to
        return Fitness(0.0, float(value), failure_rate)

    def _average(self, values: Floats) -> float:
        if not self.robust_to:
            return float(values.mean())
        worst = np.sort(values)[: math.ceil(_WORST_FRACTION * len(values))]
        return float((1 - _MEAN_WEIGHT) * worst.mean() + _MEAN_WEIGHT * values.mean())


class Ranking(NamedTuple):
    """Some designs, ranked on some robots."""

    order: list[int]
    """The indices of the designs, from best to worst."""
    fitness: Fitness
    """That of the best design, on all the robots."""
    scores: list[WalkScore]
    """Those of the best design, on each robot."""


def _checked_value(value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or math.isnan(value) or value == math.inf:
        raise InputError(
            f"objective: returned {value!r:.60}; it must return one finite number to maximise, "
            "or -inf to reject a walk"
        )
    return float(value)


def is_rejected(objective: ObjectiveFunction, walk: Walk) -> bool:
    """Whether a user's `objective` gives -inf. As in a search, a walk that failed is not put to it."""
    return walk.cause is None and _checked_value(objective(walk)) == -math.inf


def _scores(job: tuple[Objective, Sequence[tuple[WalkConditions, Chain]]]) -> list[WalkScore]:
    objective, walks = job
    scores = [_NO_WALK] * len(walks)
    for index, walk in walk_many(walks):
        scores[index] = objective.score(walk)
    return scores


@dataclass(frozen=True)
class Evaluator:
    """Walks designs on an executor's workers, and ranks them by an objective."""

    objective: Objective
    executor: Executor

    def for_robots(self, source: RobotSource) -> "Evaluator":
        """The evaluator for robots from this source."""
        return replace(self, objective=replace(self.objective, at_extremes=bool(source.at_extremes)))

    def scores(self, chains: Sequence[Chain], robots: Sequence[WalkConditions]) -> list[list[WalkScore]]:
        """The score of each chain on each robot."""
        walks = [(robot, chain) for chain in chains for robot in robots]
        size = chunk_size(robots[0].backend)
        jobs = [(self.objective, walks[first : first + size]) for first in range(0, len(walks), size)]
        scores = [score for chunk in self.executor.map(_scores, jobs) for score in chunk]
        return [scores[first : first + len(robots)] for first in range(0, len(scores), len(robots))]

    def rank(
        self, chains: Sequence[Chain], robots: Sequence[WalkConditions], fewest_robots: int = 1
    ) -> Ranking:
        """Rank the `chains` by their fitness on the `robots`.

        Hopeless designs are stopped early, by successive halving: all designs walk on the first few robots,
        the better half goes on to twice as many, and so on until the last two or more have met them all.
        A design ranks below every one that outlasted it. Each meets at least the `fewest_robots`.
        """
        doublings = max(len(robots) // fewest_robots, 1).bit_length() - 1
        halvings = min(doublings, max(len(chains).bit_length() - 2, 0))
        on_terrain = robots[0].terrain is not None
        scores: list[list[WalkScore]] = [[] for _ in chains]
        order = list(range(len(chains)))
        met = 0
        for halving in range(halvings + 1):
            survivors = order[: math.ceil(len(chains) / 2**halving)]
            new_robots = robots[met : len(robots) >> (halvings - halving)]
            met += len(new_robots)
            new_scores = self.scores([chains[index] for index in survivors], new_robots)
            fitnesses = {}
            for index, own in zip(survivors, new_scores, strict=True):
                scores[index] += own
                fitnesses[index] = self.objective.fitness(scores[index], on_terrain=on_terrain)
            order[: len(survivors)] = sorted(survivors, key=lambda at: fitnesses[at][:2], reverse=True)
        return Ranking(order, fitnesses[order[0]], scores[order[0]])
