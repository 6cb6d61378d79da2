"""`morphchain/Terrain-v0`."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.envs.arguments import as_range
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.observations import FAR, Layout, mass_mean
from morphchain.errors import InputError
from morphchain.locomotion.plan import disturbance
from morphchain.models.courses.course import Course, berth
from morphchain.models.courses.presets import Gap, Ramp, Rough, Step, Stretch
from morphchain.models.sources import ChainLike

PLOT = 0.4
"""The length of ground that each obstacle has, with the level before it, in m."""
SIGHTS = np.linspace(-0.3, 0.85, 24)
"""Where the ground is observed, along x from the centre of mass, in m."""
GOAL_REWARD = 1.0

_CELL = 0.005  # m; the ground's heights are looked up in a table this fine
_MOST_OBSTACLES = 100


def draw_obstacle(rng: np.random.Generator, difficulty: float) -> Stretch:
    """A step, a ramp, a gap or rough ground, `PLOT` long, at half to all of the `difficulty`."""
    size = difficulty * rng.uniform(0.5, 1)
    sign = 1 if rng.random() < 2 / 3 else -1  # most lead up
    obstacle: Stretch
    match rng.integers(4):
        case 0:
            obstacle = Step(height=sign * 0.08 * size)
        case 1:
            obstacle = Ramp(angle=sign * math.radians(30) * size, length=0.3)
        case 2:
            obstacle = Gap(width=0.2 * size, depth=0.08 * size)
        case _:
            obstacle = Rough(height=0.08 * size, length=0.3, spacing=0.06, seed=int(rng.integers(2**31)))
    return obstacle.replace(lead=PLOT - obstacle.line()[-1, 0], side="right")


class TerrainEnv(LocomotionEnv):
    """Cross, towards +x, a row of obstacles that is drawn anew at each reset.

    - Action: as in Locomotion.
    - Observation: Locomotion's, with the `height` taken from the ground beneath; `ground`, its heights less
      that of the centre of mass, from 0.3 m behind to 0.85 m ahead (24, m); and what is `remaining` for the
      hindmost puck to go (m).
    - Reward: Locomotion's, and a `reward_goal` of 1 once every puck is past the last obstacle, which ends
      the episode with `is_success`.

    Args:
        chain: A chain or a ring, a task, a file of either or a bundled name; by default the bundled walker.
        difficulty: From 0, which is level, to 1: steps of 8 cm, ramps of 30° and gaps of 20 cm. A range
            (lowest, highest) is drawn from at each reset. Set the attribute to change it between episodes.
        obstacles: How many there are, 0.4 m apart.
        **settings: Those of `LocomotionEnv`.
    """

    _drawn = ("_heights", "_ends")

    def __init__(
        self,
        chain: ChainLike | None = None,
        *,
        difficulty: float | tuple[float, float] = 0.5,
        obstacles: int = 3,
        **settings: Any,
    ) -> None:
        as_range("difficulty", difficulty, 0, 1)
        if not (isinstance(obstacles, Integral) and 1 <= obstacles <= _MOST_OBSTACLES):
            raise InputError(f"obstacles: is {obstacles!r}; give a whole number from 1 to {_MOST_OBSTACLES}")
        self.difficulty: float | tuple[float, float] = difficulty
        self.obstacles: int = int(obstacles)
        super().__init__(chain, **settings)

    def _describe(self) -> Layout:
        return Layout(**super()._describe().parts, ground=(len(SIGHTS), FAR), remaining=(1, FAR))

    def _begin(self, rng: np.random.Generator, **_: Any) -> Scene:
        hardware, seed = self._draw_robot(rng)
        angles = disturbance(self.chain, rng)
        difficulty = rng.uniform(*as_range("difficulty", self.difficulty, 0, 1))
        course = Course(tuple(draw_obstacle(rng, difficulty) for _ in range(self.obstacles)))
        rear, front = berth(self.chain, hardware)
        terrain = course.around(rear, front)
        self._ends = np.array([front, front + self.obstacles * PLOT])
        # The middle of each cell, with one more on the level at either end.
        middles = front + _CELL * (np.arange(-1, round(self.obstacles * PLOT / _CELL) + 1) + 0.5)
        self._heights = np.interp(middles, *np.transpose(terrain.profile))
        return Scene(self.chain, hardware, terrain=terrain, angles=angles, seed=seed)

    def _ground_at(self, x: Floats) -> Floats:
        """The ground's heights at the places `x`, (..., count), in m."""
        cells = np.nan_to_num((x - self._ends[..., :1]) // _CELL + 1).clip(0, self._heights.shape[-1] - 1)
        return np.take_along_axis(self._heights, cells.astype(int), axis=-1)

    def _remaining(self, state: State) -> Floats:
        return self._ends[..., 1] - state.positions[..., 0].min(axis=-1)

    def _observe(self, state: State, masses: Floats) -> dict[str, Any]:
        centre = mass_mean(state.positions, masses)
        x = centre[..., :1]
        y = centre[..., 1:]
        return super()._observe(state, masses) | {
            "height": y - self._ground_at(x),
            "ground": self._ground_at(x + SIGHTS) - y,
            "remaining": self._remaining(state)[..., None],
        }

    def _judge(self, before: State, after: State, masses: Floats) -> dict[str, Any]:
        crossed = self._remaining(after) <= 0
        return super()._judge(before, after, masses) | {
            "reward_goal": GOAL_REWARD * crossed,
            "is_success": crossed,
        }
