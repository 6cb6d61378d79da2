"""One robot of a vector environment, as `call`, `get_attr` and `set_attr` see it."""

from typing import Any, NoReturn

from gymnasium.error import ResetNeeded

from morphchain.engine.scene import Scene
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.screen import Screen
from morphchain.errors import InputError


class Member(LocomotionEnv):
    """A robot's own settings, random numbers, scene and screen. Its batch does the stepping.

    Args:
        template: The environment whose settings it starts with.
        max_episode_steps: Its time limit in steps, or None.
    """

    def __init__(self, template: LocomotionEnv, max_episode_steps: int | None) -> None:
        vars(self).update(vars(template))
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

    def reset(self, *_: Any, **__: Any) -> NoReturn:
        """Refuse, as `AsyncVectorEnv.call` does."""
        raise InputError("call: the robots step and reset together; use the vector environment's own method")

    step = reset
