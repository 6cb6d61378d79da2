"""`morphchain/Terrain-v0`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from morphchain.common.arguments import Bounds, check_argument, checked
from morphchain.common.arrays import Floats
from morphchain.envs.locomotion import LocomotionEnv, arrival
from morphchain.envs.observations import MAX_LENGTH, Layout, Snapshot
from morphchain.envs.settings import Setting, checked_range
from morphchain.errors import InputError
from morphchain.models.courses.course import Course, footprint
from morphchain.models.courses.presets import Gap, Ramp, Rough, Step, Stretch
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike
from morphchain.models.terrain import Terrain

OBSTACLE_SPACING = 0.4
"""The length of ground that each obstacle takes, with the level stretch before it, in m."""
SCAN_OFFSETS = np.linspace(-0.3, 0.85, 24)
"""Where the ground's height is observed, along x from the centre of mass, in m."""

_CELL = 0.005
"""The spacing of the table in which the heights of random ground are looked up, in m."""

_DIFFICULTY = 0.5
_OBSTACLES = 3
_Obstacles = Annotated[int, Bounds(1, 100)]


def draw_obstacle(rng: np.random.Generator, difficulty: float) -> Stretch:
    """A step, a ramp, a gap or rough ground. Its size is from half to all of what `difficulty` allows."""
    size = difficulty * rng.uniform(0.5, 1)
    sign = 1 if rng.random() < 2 / 3 else -1  # two in three lead up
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
    return obstacle.replace(lead=OBSTACLE_SPACING - obstacle.line()[-1, 0], side="right")


def _remaining(now: Snapshot) -> Floats:
    """How far the hindmost puck is from the end of the course, in m."""
    return now.constants["course"][..., 1] - now.state.positions[..., 0].min(axis=-1)


class TerrainEnv(LocomotionEnv):
    """Cross a row of obstacles towards +x. They are drawn anew at each reset, unless you give a `terrain`.

    The obstacles are bends in the wall, in the plane of the table. Their heights are distances along y, and
    the table is tilted by only 1°. Their sizes do not change with the robot's.

    - Action: as in Locomotion.
    - Observation: that of Locomotion, and two more parts. `ground` is the wall's y less that of the centre of
      mass, from 0.3 m behind it to 0.85 m ahead (24, m); it does not show posts. `remaining` is how far the
      hindmost puck still has to go (m).
    - Reward: that of Locomotion, and a `reward_goal` of 1 once every puck is past the last obstacle. This
      ends the episode with `is_success`. On your own `terrain` the goal is its last slope or post.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled walker. It may be
            a ring or a linkage.
        difficulty: From 0, which is level, to 1, which has steps of 8 cm, ramps of 30° and gaps of 20 cm. A
            range (lowest, highest) is drawn from at each reset. For a curriculum, set the attribute between
            episodes.
        obstacles: How many there are, from 1 to 100. They are 0.4 m apart.
        **settings: Those of `LocomotionEnv`, except `goal`.
    """

    option_names = ("angles",)

    def _check_no_terrain(self, is_default: bool) -> None:
        if self.terrain is not None and not is_default:
            raise InputError("terrain: replaces the random obstacles; leave out difficulty and obstacles")

    def _checked_difficulty(self, difficulty: Any) -> Any:
        ends = checked_range("difficulty", difficulty, Bounds(0, 1))
        self._check_no_terrain(ends == (_DIFFICULTY, _DIFFICULTY))
        return difficulty

    def _checked_obstacles(self, obstacles: Any) -> int:
        count = int(check_argument("obstacles", obstacles, _Obstacles))
        self._check_no_terrain(count == _OBSTACLES)
        return count

    difficulty = Setting(_checked_difficulty)
    obstacles = Setting(_checked_obstacles, shared=True)

    @checked
    def __init__(
        self,
        chain: ChainLike | None = None,
        *,
        difficulty: float | tuple[float, float] = _DIFFICULTY,
        obstacles: _Obstacles = _OBSTACLES,
        **settings: Any,
    ) -> None:
        if settings.get("goal") is not None:
            raise InputError("goal: here it is the end of the obstacles; leave it out, or use Locomotion-v0")
        super().__init__(chain, **settings)
        self.difficulty = difficulty
        self.obstacles = obstacles
        if self.terrain is not None:
            self._course = self._course_of(self.terrain)

    def _course_of(self, terrain: Terrain) -> Floats:
        """The x at which the user's course starts and ends, in m."""
        rear, front = footprint(self.chain, self.hardware)
        start, end = terrain.uneven_range
        if end <= (rear + front) / 2:
            raise InputError(
                f"terrain: ends at x = {end:g} m, and the robot, which walks towards +x, starts from "
                f"x = {rear:g} to {front:g} m; put the obstacles on its right, or use Locomotion-v0"
            )
        return np.array([start, end])

    def _state_layout(self) -> Layout:
        walking = super()._state_layout().parts
        return Layout(**walking, ground=(len(SCAN_OFFSETS), MAX_LENGTH), remaining=(1, MAX_LENGTH))

    def _draw_terrain(
        self, rng: np.random.Generator, hardware: Hardware
    ) -> tuple[Terrain | None, dict[str, Floats]]:
        if self.terrain is not None:
            return self.terrain, {"course": self._course}
        difficulty = rng.uniform(*checked_range("difficulty", self.difficulty, Bounds(0, 1)))
        course = Course(tuple(draw_obstacle(rng, difficulty) for _ in range(self.obstacles)))
        rear, front = footprint(self.chain, hardware)
        terrain = course.around(rear, front)
        length = self.obstacles * OBSTACLE_SPACING
        # The height in the middle of each cell, with one more cell on the level at either end.
        middles = front + _CELL * (np.arange(-1, round(length / _CELL) + 1) + 0.5)
        heights = np.interp(middles, *np.transpose(terrain.profile))
        return terrain, {"course": np.array([front, front + length]), "heights": heights}

    def _ground_at(self, x: Floats, constants: Mapping[str, Floats]) -> Floats | float:
        if "heights" not in constants:
            return super()._ground_at(x, constants)
        heights = constants["heights"]
        cells = ((x - constants["course"][..., :1]) // _CELL + 1).clip(0, heights.shape[-1] - 1)
        return np.take_along_axis(heights, cells.astype(int), axis=-1)

    def _observe_state(self, now: Snapshot) -> dict[str, Any]:
        scan = now.centre[..., :1] + SCAN_OFFSETS
        ground = self._ground_at(scan, now.constants) - now.centre[..., 1:]
        return super()._observe_state(now) | {
            "ground": np.broadcast_to(ground, scan.shape),
            "remaining": _remaining(now)[..., None],
        }

    def evaluate(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        """See `ChainEnv`."""
        return super().evaluate(before, after) | arrival(_remaining(after) <= 0)
