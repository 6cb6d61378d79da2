"""A Gymnasium vector environment behind the interface that Stable-Baselines3 trains on."""

import functools
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from morphchain.common.arguments import checked
from morphchain.errors import InputError, import_extra


def _split_info(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """A dict for each environment, from Gymnasium's dict of arrays and masks."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, values in info.items():
        if (mask := info.get(f"_{name}")) is None:
            continue  # this entry is itself a mask
        entries = _split_info(values, count) if isinstance(values, dict) else values.tolist()
        for index in np.flatnonzero(mask).tolist():
            infos[index][name] = entries[index]
    return infos


@functools.cache
def _adapter_class() -> type:
    """The adapter is defined on first use, because its base class is in an optional package."""
    base: Any = import_extra("stable_baselines3", "rl").common.vec_env.VecEnv

    class Sb3VecEnv(base):
        """The methods are those of `stable_baselines3.common.vec_env.VecEnv`."""

        def __init__(self, envs: Any) -> None:
            self.vector_env = envs
            super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
            self.metadata = envs.metadata

        def reset(self) -> Any:
            # Seeds and options that were set beforehand are used once.
            observations, info = self.vector_env.reset(seed=list(self._seeds))
            self.reset_infos = _split_info(info, self.num_envs)
            for index, options in enumerate(self._options):
                if options:
                    observations = self._reset_some(np.arange(self.num_envs) == index, self._seeds, options)
            self._reset_seeds()
            self._reset_options()
            return observations

        def _reset_some(self, mask: Any, seeds: Any = None, options: Any = None) -> Any:
            observations, info = self.vector_env.reset(
                seed=seeds, options={**(options or {}), "reset_mask": mask}
            )
            infos = _split_info(info, self.num_envs)
            for index in np.flatnonzero(mask).tolist():
                self.reset_infos[index] = infos[index]
            return observations

        def step_async(self, actions: Any) -> None:
            self._actions = actions

        def step_wait(self) -> Any:
            observations, rewards, terminated, truncated, info = self.vector_env.step(self._actions)
            infos = _split_info(info, self.num_envs)
            for own, timed_out in zip(infos, (truncated & ~terminated).tolist(), strict=True):
                own["TimeLimit.truncated"] = timed_out
            # Gymnasium would reset on the next step. Stable-Baselines3 wants the new episode now.
            dones = terminated | truncated
            if dones.any():
                for index in np.flatnonzero(dones).tolist():
                    infos[index]["terminal_observation"] = observations[index].copy()
                observations = self._reset_some(dones)
            return observations, rewards.astype(np.float32), dones, infos

        def _selected(self, indices: Any) -> list[Any]:
            return [self.vector_env.unwrapped.envs[index] for index in self._get_indices(indices)]

        def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
            return [env.get_wrapper_attr(attr_name) for env in self._selected(indices)]

        def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
            for env in self._selected(indices):
                env.set_wrapper_attr(attr_name, value)

        def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
            return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

        def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
            is_wrapped = import_extra("stable_baselines3.common.env_util", "rl").is_wrapped
            return [is_wrapped(env, wrapper_class) for env in self._selected(indices)]

        def get_images(self) -> list[Any]:
            return list(self.vector_env.render())

        def close(self) -> None:
            self.vector_env.close()

    return Sb3VecEnv


@checked
def sb3_vec_env(envs: VectorEnv) -> Any:
    """Let Stable-Baselines3 train on a vector environment, such as the native planar batch.

    Stable-Baselines3 has a vector interface of its own, and would otherwise step the robots one at a time.
    This needs the `rl` extra.

    Args:
        envs: What `gymnasium.make_vec` gives: the native batch, or a `SyncVectorEnv`.

    Returns:
        A `VecEnv` that gives the same episodes as Stable-Baselines3's `DummyVecEnv`. An episode that ends is
        reset in the same step, and its last observation is in `info["terminal_observation"]`. Wrap it in
        `VecMonitor` to log returns, and in `VecNormalize` to scale the observations. Closing it closes
        `envs` too.
    """
    if not hasattr(envs.unwrapped, "envs"):
        raise InputError(
            "envs: its environments are in other processes; leave out vectorization_mode='async', "
            "or use Stable-Baselines3's own SubprocVecEnv"
        )
    if envs.metadata.get("autoreset_mode") == AutoresetMode.SAME_STEP:
        raise InputError(
            "envs: resets in the same step, as the adapter does itself; leave out autoreset_mode"
        )
    return _adapter_class()(envs)
