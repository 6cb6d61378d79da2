"""`morphchain/Shape-v0`."""

import math
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.envs.base import ChainEnv
from morphchain.envs.goals import SLOW, TOLERANCE, draw_goal, shape_error
from morphchain.envs.observations import FAST, Layout, work_done
from morphchain.errors import InputError
from morphchain.locomotion.walking import as_walker
from morphchain.models.sources import ChainLike

GOAL_BONUS = 5.0


class ShapeEnv(ChainEnv):
    """Take a multistable chain from one stable shape to a requested one, on a table with no wall.

    - Action: the torque on each driven unit (the task's inputs), over `max_torque` (0.025 N·m), for
      `step_length` seconds.
    - Observation: `angles` (N, rad), `rates` (N, rad/s) and the `goal`'s angles (N, rad).
    - Reward: `reward_shape` is −`error`, the RMS distance from the goal in rad, for each second, and
      `reward_effort` −`effort_weight` × work (J). `reward_goal` is 5, and ends the episode with
      `is_success`, when the error is under 0.1 rad and no hinge turns faster than 0.1 rad/s.
    - Start: at rest in another stable shape.

    Every goal is reachable, because `reset` finds it by getting there. On the planar backend, with the
    episode's hardware, it pushes each driven unit one way or the other for 3 s, and lets go for 5 s.
    `reset(options={"goal": [1, -1]})` chooses the signs. A chain for which 40 tries find no second shape
    raises `InputError`.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled walker.
        tilt: The table's slope in rad; by default 0.
        **settings: Those of `ChainEnv`.
    """

    _options = ("goal",)

    def __init__(
        self, chain: ChainLike | None = None, *, tilt: float | str | None = None, **settings: Any
    ) -> None:
        chain = as_walker(chain)
        if not ((chain.task and chain.task.targets) or "drive_units" in settings):
            raise InputError(
                "drive_units: this chain has no task's targets to name its inputs; list the units to drive"
            )
        inputs = (
            sorted({unit for target in chain.task.targets for unit in target.inputs}) if chain.task else ()
        )
        settings = {"drive_units": inputs, "max_torque": 0.025, "effort_weight": 1.0} | settings
        super().__init__(chain, tilt=0 if tilt is None else tilt, **settings)

    def _describe(self) -> Layout:
        units = self.chain.units
        return Layout(angles=(units, math.pi), rates=(units, FAST), goal=(units, math.pi))

    def _begin(self, rng: np.random.Generator, goal: Any = None, **_: Any) -> Scene:
        drives = len(self.drive_units)
        signs = None if goal is None else np.array(goal, dtype=object)
        if signs is not None and (signs.shape != (drives,) or any(sign not in (1, -1) for sign in signs)):
            raise InputError(
                f"goal: is {goal!r}; give 1 or -1 for each of the units {list(self.drive_units)}"
            )
        hardware, seed = self._draw_robot(rng)
        wanted = None if signs is None else signs.astype(float)
        scene, self._goal = draw_goal(Scene(self.chain, hardware, seed=seed), self._push, drives, rng, wanted)
        return scene

    def _push(self, signs: Floats) -> Command:
        return self._command((self.max_torque * signs).tolist())

    def _observe(self, state: State, masses: Floats) -> dict[str, Any]:
        return {"angles": state.angles, "rates": state.rates, "goal": self._goal}

    def _judge(self, before: State, after: State, masses: Floats) -> dict[str, Any]:
        error = shape_error(after.angles, self._goal)
        work = work_done(before, after)
        reached = error < TOLERANCE and np.abs(after.rates).max() < SLOW
        return {
            "reward_shape": -error * self.dt,
            "reward_goal": GOAL_BONUS * reached,
            "reward_effort": -self.effort_weight * work,
            "work": work,
            "error": error,
            "is_success": reached,
        }

    def _marks(self) -> dict[str, Any]:
        return {"target": self._goal}
