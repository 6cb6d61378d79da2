"""Many Locomotion environments in one planar batch."""

from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from morphchain.arrays import Bools, Floats
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import blow_up
from morphchain.envs.arguments import as_action, as_number
from morphchain.envs.base import total_reward
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.observations import Observation
from morphchain.envs.screen import Screen
from morphchain.errors import InputError, SimulationError

MAX_ENVS = 100_000


def make_vector(num_envs: int, max_episode_steps: int | None = None, **settings: Any) -> VectorEnv:
    """What `make_vec` builds: the native environment on the planar backend, and else Gymnasium's own."""
    if not (isinstance(num_envs, Integral) and 1 <= num_envs <= MAX_ENVS):
        raise InputError(f"num_envs: is {num_envs!r}; give a whole number from 1 to {MAX_ENVS:,}")
    if max_episode_steps not in (None, -1):
        as_number("max_episode_steps", max_episode_steps, 1)
    if settings.get("backend") == "planar":
        return LocomotionVectorEnv(num_envs, max_episode_steps, **settings)
    make = partial(gymnasium.make, "morphchain/Locomotion-v0", max_episode_steps, **settings)
    return SyncVectorEnv([make] * num_envs)


class LocomotionVectorEnv(VectorEnv):
    """Behaves as a `SyncVectorEnv` of planar Locomotion environments: the step after an end resets.

    It takes its episodes, observations and rewards from a `LocomotionEnv`, which itself never runs.
    """

    def __init__(
        self, num_envs: int, max_episode_steps: int | None, *, threads: int | None = None, **settings: Any
    ) -> None:
        if settings.get("render_mode") == "human":
            raise InputError("render_mode: 'human' shows one environment; use gymnasium.make, or 'rgb_array'")
        if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
            raise InputError(f"threads: is {threads!r}; give a whole number of at least 1")
        self._single = single = LocomotionEnv(**settings)
        self.num_envs, self.render_mode, self._threads = num_envs, single.render_mode, threads
        self._limit = np.inf if max_episode_steps in (None, -1) else max_episode_steps
        self.metadata = single.metadata | {
            "render_modes": ["rgb_array"],
            "autoreset_mode": AutoresetMode.NEXT_STEP,
        }
        self.single_observation_space, self.single_action_space = (
            single.observation_space,
            single.action_space,
        )
        self.observation_space = batch_space(single.observation_space, num_envs)
        self.action_space = batch_space(single.action_space, num_envs)
        self.unpack = single.unpack
        self._channels = single._command([0.0] * len(single.drive_units)).channels(single.chain.units)
        self._generators: dict[int, np.random.Generator] = {}
        self._scenes: dict[int, Scene] = {}
        self._screens: dict[int, Screen] = {}
        self._masses = np.zeros((num_envs, single.chain.units + 2))
        self._ages = np.zeros(num_envs, np.int64)
        self._batch: PlanarBatch | None = None

    def _running(self) -> PlanarBatch:
        if self._batch is None:
            raise ResetNeeded("no episodes are running; call reset() first")
        return self._batch

    def _restart(self, chosen: Bools) -> None:
        """Draw new episodes for the `chosen` robots, and read every robot's state."""
        for robot in np.flatnonzero(chosen).tolist():
            self._scenes[robot] = scene = self._single._begin(self._generators[robot])
            self._masses[robot], self._ages[robot] = scene.parts.masses, 0
            if self._batch is not None:
                self._batch.reset(robot, scene)
        if self._batch is None:
            self._batch = PlanarBatch(list(self._scenes.values()), threads=self._threads)
        self._state = self._batch.state()

    def _observe(self) -> Observation:
        return self._single._layout.pack(self._single._observe(self._state, self._masses))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Robot i gets the seed `seed + i`, or `seed[i]`. `options={"reset_mask": mask}` resets some."""
        count, options = self.num_envs, dict(options or {})
        if "reset_mask" in options:
            self._running()
        chosen = np.array(options.pop("reset_mask", np.ones(count, np.bool_)))
        if options or chosen.shape != (count,) or chosen.dtype != np.bool_:
            raise InputError(f"options: this takes 'reset_mask' alone, as {count} booleans")
        if isinstance(seed, Integral):
            seed = range(int(seed), int(seed) + count)
        seeds = list(seed) if isinstance(seed, Iterable) else [seed] * (count if seed is None else 0)
        if len(seeds) != count:
            raise InputError(f"seed: give one whole number, or a list of {count}")
        for robot in np.flatnonzero(chosen).tolist():
            if seeds[robot] is not None or robot not in self._generators:
                self._generators[robot] = seeding.np_random(seeds[robot])[0]
        self._restart(chosen)
        return self._observe(), {"time": np.zeros(count), "_time": chosen}

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, dict[str, Any]]:
        """Step every robot. Raises `SimulationError` if one blows up, until that one is reset."""
        batch, single, before = self._running(), self._single, self._state
        torques = single.max_torque * as_action(actions, self.action_space.shape)
        live = self._ages < self._limit
        states = batch.advance(single._substeps, self._channels, torques[:, None], only=live)
        self._state = states.at((slice(None), 0))
        self._ages += live
        if batch.failed.any():
            robot, self._state = int(batch.failed.argmax()), batch.state()
            error = blow_up(batch.steps[robot] * single.hardware.timestep)
            raise SimulationError(f"environment {robot}: {error}")
        judged = single._judge(before, self._state, self._masses) if live.any() else {}
        info = {name: np.where(live, value, 0.0) for name, value in judged.items()}
        info |= {f"_{name}": live.copy() for name in judged}
        if not live.all():
            self._restart(~live)
        info |= {"time": self._state.time.copy(), "_time": np.ones(self.num_envs, np.bool_)}
        rewards = total_reward(info) + np.zeros(self.num_envs)
        return self._observe(), rewards, np.zeros_like(live), self._ages >= self._limit, info

    def render(self) -> Any:
        """A picture for each robot, with `render_mode="rgb_array"`."""
        if self.render_mode is None:
            return (None,) * self.num_envs
        self._running()
        return tuple(
            self._screens.setdefault(robot, Screen()).paint(
                scene, self._state.at(robot), driven=self._single.drive_units
            )
            for robot, scene in self._scenes.items()
        )

    def close_extras(self, **_: Any) -> None:
        """Stop the threads and free the cameras."""
        for screen in self._screens.values():
            screen.close()
        if self._batch is not None:
            self._batch.close()
            self._batch = None
