"""One robot of a vector environment, as `call`, `get_attr` and `set_attr` see it."""

from collections import deque
from contextlib import suppress
from itertools import islice
from typing import Any, NoReturn

from gymnasium.error import ResetNeeded

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Trajectory
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.screen import Screen
from morphchain.envs.terrain import TerrainEnv
from morphchain.errors import InputError, SimulationError


class Member(LocomotionEnv):
    """A robot's own settings, random numbers, scene and screen. Its batch does the stepping.

    Args:
        template: The environment whose settings it starts with.
        max_episode_steps: Its time limit in steps, or None.
        robot: Its index in the batch.
        torques: The batch's latest steps, which it keeps up to date: each is (robot, driven unit), in N·m.
    """

    def __init__(
        self, template: LocomotionEnv, max_episode_steps: int | None, robot: int, torques: deque[Floats]
    ) -> None:
        vars(self).update(vars(template))
        self._robot = robot
        self._torques = torques
        self._screen = Screen()
        self._scene: Scene | None = None
        # Under the names that Gymnasium's `TimeLimit` gives them.
        self._max_episode_steps = max_episode_steps
        self._elapsed_steps = 0

    def draw_episode(self) -> Scene:
        """Draw the next episode's scene, and keep it."""
        self._scene = self._begin(self.np_random)
        return self._scene

    @property
    def scene(self) -> Scene:
        """This episode's scene, with the hardware that was drawn for it."""
        if self._scene is None:
            raise ResetNeeded("no episode is running; call reset() first")
        return self._scene

    def trajectory(self) -> Trajectory:
        """The episode so far. A batch keeps only the torques, so it is run again, bit for bit."""
        first = len(self._torques) - self._elapsed_steps
        if first < 0:
            raise InputError(
                f"this episode has {self._elapsed_steps:,} steps, and the batch keeps its last "
                f"{len(self._torques):,}; use fewer environments, or vectorization_mode='sync'"
            )
        with self._simulate(self.scene) as simulation:
            with suppress(SimulationError):  # as for one environment, the episode ends at a blow-up
                for torques in islice(self._torques, first, None):
                    simulation.step(self._command(torques[self._robot].tolist()), self._substeps)
            return simulation.trajectory("episode", step_length=self.dt)

    def reset(self, *_: Any, **__: Any) -> NoReturn:
        """Refuse, as `AsyncVectorEnv.call` does."""
        raise InputError("call: the robots step and reset together; use the vector environment's own method")

    step = reset


class TerrainMember(Member, TerrainEnv):
    """A member that draws its own ground."""
