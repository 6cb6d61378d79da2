"""Gymnasium's vector interface to many Locomotion or Terrain environments in one planar batch."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Annotated, Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec, load_env_creator
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from morphchain.common.arguments import Bounds, check_argument, checked
from morphchain.common.arrays import Bools, Floats
from morphchain.engine.backends import blow_up
from morphchain.engine.trajectory import Trajectory
from morphchain.envs.batch import EpisodeBatch, Lane
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.observations import Observation, Snapshot
from morphchain.envs.steps import clipped_action, effort, is_earned, total_reward
from morphchain.errors import InputError, SimulationError, check_choice

MAX_ENVS = 100_000

_OPTION_AXES = {"angles": 1, "goal": 0}
"""How many axes an option has for one robot. With one more, it has a value for each."""


@checked
def _make(
    native: type["LocomotionVectorEnv"],
    num_envs: Annotated[int, Bounds(1, MAX_ENVS)],
    max_episode_steps: int | None = None,
    *,
    threads: Annotated[int, Bounds(1)] | None = None,
    disable_env_checker: bool | None = None,
    **settings: Any,
) -> VectorEnv:
    """What `make_vec` builds: the native environment where it can, and otherwise Gymnasium's own."""
    spec = gymnasium.spec(native.env_id)
    # As in `gymnasium.make`, None is the registered time limit, and -1 is no limit.
    steps = spec.max_episode_steps if max_episode_steps is None else max_episode_steps
    limit = None if steps == -1 else check_argument("max_episode_steps", steps, Annotated[int, Bounds(1)])
    render_mode = settings.get("render_mode")
    if render_mode == "human" and num_envs > 1:
        raise InputError("render_mode: 'human' shows one environment; use gymnasium.make, or 'rgb_array'")
    if settings.get("backend") == "planar" and render_mode in (None, "rgb_array"):
        spec = replace(spec, max_episode_steps=limit, disable_env_checker=bool(disable_env_checker))
        return native(replace(spec, kwargs=settings), int(num_envs), threads)
    make = partial(gymnasium.make, spec.id, int(limit or -1), disable_env_checker, **settings)
    return SyncVectorEnv([make] * num_envs)


class LocomotionVectorEnv(VectorEnv):
    """What `gymnasium.make_vec` gives for Locomotion and Terrain on the planar backend.

    One compiled call steps up to 100,000 robots. It runs on `threads` threads, by default one for each core.
    The results equal those of Gymnasium's `SyncVectorEnv` bit for bit, with its default autoreset on the
    next step, and its `reset_mask` option. The options `angles` and `goal` may have a row for each robot.

    A robot that blows up raises an error that names its index. With `on_blowup="terminate"` it ends only its
    own episode, and the others run on.

    The list `envs`, and the methods `call`, `get_attr` and `set_attr`, reach each robot. They cannot step or
    reset it, nor set what the batch shares: `drive_units`, `obstacles`, `on_blowup` and `backend`.
    `envs.call("trajectory")` gives every robot's episode, and `envs.unwrapped.trajectory(i)` gives one. The
    batch replays the episode from its torques. It keeps the last 10 million torques, and at most 100,000
    steps.

    For any other environment, backend or `render_mode` than "rgb_array", `make_vec` gives a `SyncVectorEnv`.
    Pass `vectorization_mode="async"` to use processes. Pass `"sync"` to use `wrappers` or `vector_kwargs`,
    for example to choose another autoreset mode.
    """

    # Each robot has an ordinary environment, which holds its settings and draws its episodes. An
    # `EpisodeBatch` runs them. One more environment, `_task`, observes and evaluates all the robots at once.

    env_id = "morphchain/Locomotion-v0"

    def __init__(self, single_spec: EnvSpec, num_envs: int, threads: int | None = None) -> None:
        kind: Any = load_env_creator(str(single_spec.entry_point))
        task: LocomotionEnv = kind(**single_spec.kwargs)
        task.spec = single_spec
        task.set_wrapper_attr("_max_episode_steps", single_spec.max_episode_steps)
        self._task = task
        self.num_envs = num_envs
        self.render_mode = task.render_mode
        self.autoreset_mode = AutoresetMode.NEXT_STEP
        self.metadata = task.metadata | {"render_modes": ["rgb_array"], "autoreset_mode": self.autoreset_mode}
        self.single_observation_space = task.observation_space
        self.single_action_space = task.action_space
        self.observation_space = batch_space(task.observation_space, num_envs)
        self.action_space = batch_space(task.action_space, num_envs)
        self.unpack = task.unpack

        channels = task.command([0.0] * len(task.drive_units)).channels(task.chain.units)
        self._batch = EpisodeBatch(num_envs, channels, task.substeps, task.middle_bar, threads)
        self.envs = [task.in_lane(Lane(self._batch, index)) for index in range(num_envs)]
        self._terminated = np.zeros(num_envs, np.bool_)

    def _gather_settings(self) -> None:
        """Copy the settings that a step reads, and that each robot has for itself, into arrays."""
        self._max_torques = np.array(self.get_attr("max_torque"))[:, None]
        self._effort_weights = np.array(self.get_attr("effort_weight"))
        self._limits = np.array([steps or np.inf for steps in self.get_attr("_max_episode_steps")])
        self._batch.settings_changed = False

    def _start(self, options: Mapping[int, Mapping[str, Any]]) -> None:
        """Start a new episode for each robot that has an entry in `options`."""
        # All are drawn before any is started, so that a refused start leaves the batch as it was.
        envs = self.envs
        episodes = [envs[robot].draw_episode(envs[robot].np_random, **own) for robot, own in options.items()]
        self._batch.start(list(options), episodes)
        self._terminated[list(options)] = False

    def _observe(self) -> Observation:
        """Every robot's observation. One that has blown up repeats its last."""
        batch = self._batch
        observations = self._task.observation(batch.now, batch.engine)
        if np.count_nonzero(batch.blown_up):
            observations[batch.blown_up] = self._last_observations[batch.blown_up]
        self._last_observations: Observation = observations
        return observations.copy()

    def _reset_mask(self, given: Any) -> Bools:
        if given is None:
            return np.ones(self.num_envs, np.bool_)
        self._batch.check_running()
        mask = np.array(given)
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask: give {self.num_envs} booleans, one for each environment")
        return mask

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, Integral):
            return list(range(int(seed), int(seed) + self.num_envs))
        if not isinstance(seed, Iterable) or len(seeds := list(seed)) != self.num_envs:
            raise InputError(f"seed: give one whole number, or a list of {self.num_envs}")
        return seeds

    def _for_each_robot(self, name: str, value: Any) -> Sequence[Any]:
        """An option of `reset`, with an entry for each robot. Their environments check the entries."""
        if name not in _OPTION_AXES or np.array(value, dtype=object).ndim <= _OPTION_AXES[name]:
            return [value] * self.num_envs
        if len(value) != self.num_envs:
            raise InputError(f"{name}: has {len(value)} rows; give one for all, or {self.num_envs} rows")
        return value

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Robot i gets the seed `seed + i`, or `seed[i]`. `options={"reset_mask": mask}` resets only some."""
        options = dict(options or {})
        mask = self._reset_mask(options.pop("reset_mask", None))
        columns = {name: self._for_each_robot(name, value) for name, value in options.items()}
        rows = {
            robot: {name: values[robot] for name, values in columns.items()}
            for robot in np.flatnonzero(mask).tolist()
        }
        return self.reset_each(rows, self._seeds(seed)), {"time": np.zeros(self.num_envs), "_time": mask}

    def reset_each(
        self, options: Mapping[int, Mapping[str, Any]], seeds: Sequence[int | None]
    ) -> Observation:
        """Reset the robots that `options` has, each with its own options, and give every observation."""
        for name in {name for own in options.values() for name in own}:
            check_choice("options", str(name), self._task.option_names)
        for robot in options:
            gymnasium.Env.reset(self.envs[robot], seed=seeds[robot])  # this only seeds it
        if options:
            self._start(options)
        return self._observe()

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, dict[str, Any]]:
        """Step every robot. By default a blow-up raises `SimulationError`, until that robot is reset."""
        batch = self._batch
        batch.check_running()
        if batch.settings_changed:
            self._gather_settings()
        torques = self._max_torques * clipped_action(actions, self.action_space.shape)
        # A robot whose episode has ended takes the step too. Its result is dropped, and it is then reset.
        live = (batch.steps < self._limits) & ~self._terminated
        running = np.count_nonzero(live)  # several times as fast as `any` and `all`
        before = batch.now
        batch.step(torques, live)

        info = self._evaluate(before, live) if running else {}
        rewards = total_reward(info) + np.zeros(self.num_envs)
        info |= {f"_{name}": live.copy() for name in info}
        if running < self.num_envs:
            self._start({robot: {} for robot in np.flatnonzero(~live).tolist()})
        info |= {"time": batch.now.state.time.copy(), "_time": np.full(self.num_envs, True)}
        return self._observe(), rewards, self._terminated.copy(), batch.steps >= self._limits, info

    def _evaluate(self, before: Snapshot, live: Bools) -> dict[str, Any]:
        """The `info` of the `live` robots, which is 0 for the others. It also notes which have terminated."""
        batch = self._batch
        blown_up = batch.blown_up & live
        if np.count_nonzero(blown_up) and self._task.on_blowup == "raise":
            robot = int(blown_up.argmax())
            raise SimulationError(
                f"environment {robot}: {blow_up(batch.engine.times[robot])}. "
                "With on_blowup='terminate', a blow-up ends only its own episode"
            )
        info = self._task.evaluate(before, batch.now) | effort(before, batch.now, self._effort_weights)
        if self._task.on_blowup == "terminate":
            info["blew_up"] = blown_up
        earning = live ^ blown_up
        if np.count_nonzero(earning) < self.num_envs:
            for name, values in info.items():
                info[name] = np.where(earning if is_earned(name) else live, values, np.zeros_like(values))
        self._terminated |= blown_up | info.get("is_success", False)
        return info

    def render(self) -> Any:
        """A picture for each robot, with `render_mode="rgb_array"`."""
        if self.render_mode is None:
            return (None,) * self.num_envs
        self._batch.check_running()
        return self.call("render")

    def trajectory(self, robot: int = 0) -> Trajectory:
        """One robot's episode so far, to store, film or measure. `call("trajectory")` gives them all.

        Args:
            robot: Its index, from 0. An episode that has ended is available until the next step.
        """
        index = check_argument("robot", robot, Annotated[int, Bounds(0, self.num_envs - 1)])
        return self.envs[index].trajectory()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call the method `name` of each robot's environment, or read it if it is not a method.

        Returns:
            A result for each robot.
        """
        members = [getattr(env, name) for env in self.envs]
        return tuple(member(*args, **kwargs) if callable(member) else member for member in members)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The attribute `name` of each robot's environment."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute of each robot's environment.

        Args:
            name: The attribute, such as `max_torque`.
            values: A list or tuple with a value for each robot, or else one value for all.
        """
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"values: has {len(values)} items; give one value, or a list of {self.num_envs}")
        for env, value in zip(self.envs, values, strict=True):
            env.set_wrapper_attr(name, value)

    @property
    def np_random(self) -> Any:
        """Each robot's generator."""
        return self.get_attr("np_random")

    @np_random.setter
    def np_random(self, generators: Any) -> None:
        self.set_attr("np_random", generators)

    @property
    def np_random_seed(self) -> Any:
        """Each robot's seed."""
        return self.get_attr("np_random_seed")

    def close_extras(self, **_: Any) -> None:
        """Stop the threads and free the cameras."""
        for env in self.envs:
            env.close()
        self._batch.close()


class TerrainVectorEnv(LocomotionVectorEnv):
    """The same for Terrain. Each robot draws ground of its own, unless `terrain` is given."""

    env_id = "morphchain/Terrain-v0"


make_vector = partial(_make, LocomotionVectorEnv)
make_terrain_vector = partial(_make, TerrainVectorEnv)
