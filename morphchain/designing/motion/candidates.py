"""The chains that are tried for a motion, and how each is corrected by what it did."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from morphchain.analysis.waves.cycle import Cycle
from morphchain.analysis.waves.easing import eased
from morphchain.analysis.waves.linear import LinearBody, overlap
from morphchain.analysis.waves.prediction import LEAST_AMPLITUDE, amplitude_of, wanted_cycle
from morphchain.learning.motion.rule import MotionProblem
from morphchain.learning.plan import coupling_range
from morphchain.models.chain import REACH, Chain
from morphchain.models.task import Task
from morphchain.transfer.motion.verdict import aligned

_RECOGNISABLE = 0.8  # the overlap under which a cycle is another wave, and says nothing of this one's aim
_SHAPE_GAIN = 0.7  # of a shape's error, by which the aim is moved
_EAGERNESS = 1.6  # the factor on the growth of a chain that did not start
_FASTEST_GROWTH = 10.0  # times the frequency


class Recipe(NamedTuple):
    """The settings of one candidate."""

    stiffness: float
    """The k_o that learning starts from, over the torque that a radian of the wave takes."""
    growth: float
    """Over the frequency."""
    loss: float
    """The overlap that is given up to save torque."""


PACKS = (
    [Recipe(stiffness, 2.6, loss) for stiffness in (2, 4, 10, 25) for loss in (0.004, 0.02)],
    [Recipe(stiffness, growth, 0.03) for stiffness in (3, 6, 15, 40) for growth in (1.5, 4.5)],
    [Recipe(stiffness, growth, 0.01) for stiffness in (0.3, 1, 6, 15) for growth in (0.6, 2.0)],
)
"""Each is tried only if those before it fail. Stiff chains keep a shape best; soft ones bear delay."""

PACKS_FOR_TWO = (
    [Recipe(stiffness, growth, 0.004) for stiffness in (0.4, 1.2, 4, 12) for growth in (0.7, 2.0)],
    [Recipe(stiffness, growth, 0.004) for stiffness in (0.1, 2.5, 7, 20) for growth in (0.4, 1.2)],
)
"""A ring that is let go in one of its waves needs less growth."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A chain that learns the `aims`, so that on the robot it keeps the `goals`: one for each motion."""

    task: Task
    body: LinearBody
    recipe: Recipe
    goals: tuple[Cycle, ...]
    aims: tuple[Cycle, ...]

    @classmethod
    def first(cls, task: Task, body: LinearBody, recipe: Recipe) -> "Candidate":
        """The candidate that aims at its goals."""
        blank = Chain.uniform(task.units, closed=task.closed)
        goals = tuple(eased(body, wanted_cycle(blank, motion), recipe.loss) for motion in task.motions)
        return cls(task, body, recipe, goals, goals)

    @cached_property
    def chain(self) -> Chain:
        """The fixed point of the local rule."""
        task = self.task
        waves = [
            (aim.wave, complex(self.recipe.growth * goal.frequency, math.tau * aim.frequency))
            for goal, aim in zip(self.goals, self.aims, strict=True)
        ]
        problem = MotionProblem.of(self.body, waves, coupling_range(task))
        typical = np.median(np.abs(problem.passive)) / amplitude_of(self.aims[0])
        gains = np.zeros((task.units, 2 * REACH + 1))
        gains[:, REACH] = self.recipe.stiffness * typical
        rest = {"closed": task.closed, "task": task, "drive": task.drive}
        return Chain.from_gains(problem.fixed_point(gains), self.body.hardware.k_e, **rest)

    def _aimed_off(self, goal: Cycle, aim: Cycle, seen: Cycle) -> Cycle:
        if overlap(seen.wave, goal.wave) < _RECOGNISABLE:
            return aim
        error = goal.wave - aligned(seen, goal).wave / amplitude_of(seen)
        speed_up = float(np.clip(goal.frequency / seen.frequency, 0.6, 1.6))
        return Cycle(aim.wave + _SHAPE_GAIN * self.body.possible(error), speed_up * aim.frequency)

    def corrected(self, seen: Sequence[Cycle]) -> "Candidate | None":
        """The candidate that aims off by the errors of the cycles `seen`; None if that cannot help."""
        if min(map(amplitude_of, seen)) < LEAST_AMPLITUDE:
            recipe = self.recipe._replace(growth=_EAGERNESS * self.recipe.growth)
            return replace(self, recipe=recipe) if recipe.growth < _FASTEST_GROWTH else None
        aims = tuple(map(self._aimed_off, self.goals, self.aims, seen))
        return None if all(map(operator.is_, aims, self.aims)) else replace(self, aims=aims)
