"""A Gymnasium vector environment behind the interface that Stable-Baselines3 trains on."""

import functools
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from morphchain.common.arguments import checked
from morphchain.envs.vector import LocomotionVectorEnv
from morphchain.errors import InputError, import_extra


def _split_info(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """A dict for each environment, from Gymnasium's dict of arrays and masks."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, values in info.items():
        if (mask := info.get(f"_{name}")) is None:
            continue  # this entry is itself a mask
        entries = values.tolist()
        for index in np.flatnonzero(mask).tolist():
            infos[index][name] = entries[index]
    return infos


@functools.cache
def _adapter_classes() -> tuple[type, type]:
    """The adapters of a `SyncVectorEnv` and of a native batch. Their base is in an optional package."""
    dummy: Any = import_extra("stable_baselines3", "rl").common.vec_env.DummyVecEnv

    class Sb3VecEnv(dummy):
        """Steps the environments of a vector environment one by one, and reaches their attributes."""

        def __init__(self, envs: Any) -> None:
            self.vector_env = envs
            super().__init__([lambda env=env: env for env in envs.envs])
            self.metadata = envs.metadata

        def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
            # `DummyVecEnv` would set it on the outermost wrapper, where nothing reads it.
            for index in self._get_indices(indices):
                self.envs[index].set_wrapper_attr(attr_name, value)

        def close(self) -> None:
            self.vector_env.close()

    class Sb3Batch(Sb3VecEnv):
        """Steps and resets them together."""

        def reset(self) -> Any:
            observations = self._reset_each(dict(enumerate(self._options)), self._seeds)
            self._reset_seeds()  # seeds and options that were set beforehand are used once
            self._reset_options()
            return observations

        def _reset_each(self, options: dict[int, Any], seeds: list[int | None]) -> Any:
            observations = self.vector_env.reset_each(options, seeds)
            for index in options:
                self.reset_infos[index] = {"time": 0.0}
            return observations

        def step_wait(self) -> Any:
            observations, rewards, terminated, truncated, info = self.vector_env.step(self.actions)
            infos = _split_info(info, self.num_envs)
            for own, timed_out in zip(infos, (truncated & ~terminated).tolist(), strict=True):
                own["TimeLimit.truncated"] = timed_out
            # Gymnasium would reset on the next step. Stable-Baselines3 wants the new episode now.
            dones = terminated | truncated
            if ended := np.flatnonzero(dones).tolist():
                for index in ended:
                    infos[index]["terminal_observation"] = observations[index].copy()
                observations = self._reset_each({index: {} for index in ended}, [None] * self.num_envs)
            return observations, rewards.astype(np.float32), dones, infos

    return Sb3VecEnv, Sb3Batch


@checked
def sb3_vec_env(envs: VectorEnv) -> Any:
    """Let Stable-Baselines3 train on a vector environment, such as the native planar batch.

    Stable-Baselines3 has a vector interface of its own, and would otherwise step the robots one at a time.
    This needs the `rl` extra.

    Args:
        envs: What `gymnasium.make_vec` gives: the native batch, or a `SyncVectorEnv`. It must have no
            vector wrapper, since those lose count when an episode is reset in the same step.

    Returns:
        A `VecEnv` that gives the same episodes as Stable-Baselines3's `DummyVecEnv`. An episode that ends is
        reset in the same step, and its last observation is in `info["terminal_observation"]`. Wrap it in
        `VecMonitor` to log returns, and in `VecNormalize` to scale the observations. Closing it closes
        `envs` too.
    """
    if envs is not envs.unwrapped:
        raise InputError(
            f"envs: is wrapped in {type(envs).__name__}, which expects Gymnasium's resets; give the batch "
            "itself, and wrap the result in Stable-Baselines3's VecMonitor or VecNormalize"
        )
    if not hasattr(envs, "envs"):
        raise InputError(
            "envs: its environments are in other processes; leave out vectorization_mode='async', "
            "or use Stable-Baselines3's own SubprocVecEnv"
        )
    if envs.metadata.get("autoreset_mode") == AutoresetMode.SAME_STEP:
        raise InputError(
            "envs: resets in the same step, as the adapter does itself; leave out autoreset_mode"
        )
    one_by_one, together = _adapter_classes()
    return together(envs) if isinstance(envs, LocomotionVectorEnv) else one_by_one(envs)
