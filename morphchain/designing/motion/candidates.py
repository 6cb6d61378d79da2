"""The chains that are tried for a motion, and how each is corrected by what it did."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from morphchain.analysis.waves.cycle import Cycle
from morphchain.analysis.waves.easing import eased
from morphchain.analysis.waves.linear import LinearBody, overlap
from morphchain.analysis.waves.prediction import LEAST_AMPLITUDE, amplitude_of, wanted_cycle
from morphchain.learning.motion.rule import Lesson
from morphchain.learning.motion.train import motion_of, reach_of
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
    [Recipe(stiffness, 2.0, loss) for stiffness in (2, 4, 10, 25) for loss in (0.004, 0.02)],
    [Recipe(stiffness, growth, 0.03) for stiffness in (3, 6, 15, 40) for growth in (1.2, 3.2)],
    [Recipe(stiffness, growth, 0.01) for stiffness in (0.3, 1, 6, 15) for growth in (0.6, 2.0)],
)
"""Each is tried only if those before it fail. Stiff chains keep a shape best; soft ones bear delay."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A chain that learns `aim`, so that on the robot it should keep `goal`."""

    task: Task
    body: LinearBody
    recipe: Recipe
    goal: Cycle
    aim: Cycle

    @classmethod
    def first(cls, task: Task, body: LinearBody, recipe: Recipe) -> "Candidate":
        """The candidate that aims at its goal."""
        wanted = wanted_cycle(Chain.uniform(task.units, closed=task.closed), motion_of(task))
        goal = eased(body, wanted, recipe.loss)
        return cls(task, body, recipe, goal, goal)

    @cached_property
    def chain(self) -> Chain:
        """The fixed point of the local rule."""
        task = self.task
        rate = complex(self.recipe.growth * self.goal.frequency, math.tau * self.aim.frequency)
        lesson = Lesson.of(self.body, self.aim.wave, rate, reach_of(task))
        typical = np.median(np.abs(lesson.passive)) / amplitude_of(self.aim)
        gains = np.zeros((task.units, 2 * REACH + 1))
        gains[:, REACH] = self.recipe.stiffness * typical
        gains = lesson.fixed_point(gains)
        return Chain.from_gains(
            gains, self.body.hardware.k_e, closed=task.closed, task=task, drive=task.drive
        )

    def corrected(self, seen: Cycle) -> "Candidate | None":
        """The candidate that aims off by the error of the cycle `seen`; None if that cannot help."""
        if amplitude_of(seen) < LEAST_AMPLITUDE:
            recipe = self.recipe._replace(growth=_EAGERNESS * self.recipe.growth)
            return replace(self, recipe=recipe) if recipe.growth < _FASTEST_GROWTH else None
        if overlap(seen.wave, self.goal.wave) < _RECOGNISABLE:
            return None
        error = self.goal.wave - aligned(seen, self.goal).wave / amplitude_of(seen)
        speed_up = float(np.clip(self.goal.frequency / seen.frequency, 0.6, 1.6))
        aim = Cycle(self.aim.wave + _SHAPE_GAIN * self.body.possible(error), speed_up * self.aim.frequency)
        return replace(self, aim=aim)
