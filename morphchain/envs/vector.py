"""Many Locomotion or Terrain environments in one planar batch."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Annotated, Any, NoReturn

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from morphchain.common.arguments import Bounds, check_argument, checked
from morphchain.common.arrays import Bools, Floats
from morphchain.engine.backends import blow_up
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.engine.trajectory import Trajectory
from morphchain.envs.base import clipped_action, is_earned, total_reward
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.observations import Observation, Snapshot, snapshot
from morphchain.envs.screen import Screen
from morphchain.envs.terrain import TerrainEnv
from morphchain.errors import InputError, SimulationError

MAX_ENVS = 100_000

_SHARED_SETTINGS = frozenset(
    ["drive_units", "backend", "step_length", "dt", "obstacles", "terrain", "observe", "on_blowup"]
)
"""Attributes that are the same for every robot of a batch."""
_STEP_SETTINGS = frozenset(["max_torque", "effort_weight", "_max_episode_steps"])
"""Attributes that each robot has for itself, and that a step reads from arrays."""
# The torques are kept so that an episode can be replayed. These limits hold their memory to about 100 MB.
_MAX_KEPT_STEPS = 100_000
_MAX_KEPT_TORQUES = 10_000_000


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
    # As in `gymnasium.make`, None is the registered time limit, and -1 is no limit.
    steps = gymnasium.spec(native._id).max_episode_steps if max_episode_steps is None else max_episode_steps
    limit = None if steps == -1 else check_argument("max_episode_steps", steps, Annotated[int, Bounds(1)])
    render_mode = settings.get("render_mode")
    if render_mode == "human" and num_envs > 1:
        raise InputError("render_mode: 'human' shows one environment; use gymnasium.make, or 'rgb_array'")
    if settings.get("backend") == "planar" and render_mode in (None, "rgb_array"):
        return native(int(num_envs), limit, threads=threads, **settings)
    make = partial(gymnasium.make, native._id, int(limit or -1), disable_env_checker, **settings)
    return SyncVectorEnv([make] * num_envs)


class SubEnv(LocomotionEnv):
    """One robot of a batch, as `envs`, `call`, `get_attr` and `set_attr` see it.

    It has its own settings, random numbers, scene and screen. The vector environment `parent` steps it.

    Args:
        template: The environment whose settings it starts with.
        parent: The vector environment.
        index: Its index there.
        max_episode_steps: Its time limit in steps, or None.
    """

    _parent: "LocomotionVectorEnv"
    _index: int
    _max_episode_steps: int | None  # Gymnasium's `TimeLimit` has this name, and `_elapsed_steps`

    def __init__(
        self,
        template: LocomotionEnv,
        parent: "LocomotionVectorEnv",
        index: int,
        max_episode_steps: int | None,
    ) -> None:
        vars(self).update(vars(template), _parent=parent, _index=index, _max_episode_steps=max_episode_steps)
        self._screen = Screen()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _SHARED_SETTINGS:
            raise InputError(
                f"{name}: the batch shares it; give it to make_vec, or vectorization_mode='sync'"
            )
        if name in _STEP_SETTINGS:
            self._parent._settings_changed = True
        super().__setattr__(name, value)

    @property
    def spec(self) -> Any:  # type: ignore[override]
        """The specification that `make_vec` gave to the vector environment."""
        return self._parent.spec

    @property
    def _elapsed_steps(self) -> int:
        return int(self._parent._ages[self._index])

    @property
    def _now(self) -> Snapshot:  # type: ignore[override]
        return snapshot(self._parent._now.state.at(self._index), self.scene.parts.masses)

    @property
    def scene(self) -> Scene:
        """This episode's scene, with the hardware that was drawn for it."""
        if self._index not in self._parent._scenes:
            raise ResetNeeded("no episode is running; call reset() first")
        return self._parent._scenes[self._index]

    def trajectory(self) -> Trajectory:
        """The episode so far. A batch keeps only the torques, so the episode is run again, bit for bit."""
        history = self._parent._torque_history
        first = len(history) - self._elapsed_steps
        if first < 0:
            raise InputError(
                f"this episode has {self._elapsed_steps:,} steps, and the batch keeps its last "
                f"{len(history):,}; use fewer environments, or vectorization_mode='sync'"
            )
        with self._open_simulation(self.scene) as simulation:
            with suppress(SimulationError):  # as for one environment, the episode ends at a blow-up
                for torques in islice(history, first, None):
                    simulation.step(self._command(torques[self._index].tolist()), self._substeps)
            return simulation.trajectory("episode", step_length=self.dt)

    def reset(self, *_: Any, **__: Any) -> NoReturn:
        """Refuse, as `AsyncVectorEnv.call` does."""
        raise InputError("call: the robots step and reset together; use the vector environment's own method")

    step = reset


class TerrainSubEnv(SubEnv, TerrainEnv):
    """One robot of a batch of Terrain environments."""


def _with_rows_of(fallback: State, rows: Bools, state: State) -> State:
    """The batch's `state`, with the robots that `rows` selects taken from `fallback`."""
    arrays = state.arrays()
    for name, array in arrays.items():
        if array is not None:
            arrays[name] = array.copy()
            arrays[name][rows] = getattr(fallback, name)[rows]
    return State(**arrays)


class LocomotionVectorEnv(VectorEnv):
    """What `gymnasium.make_vec` gives for Locomotion and Terrain on the planar backend.

    One compiled call steps up to 100,000 robots. It runs on `threads` threads, by default one for each core.
    The results equal those of Gymnasium's `SyncVectorEnv` bit for bit, with its default autoreset on the
    next step, and its `reset_mask` option. The option `angles` may also have one row for each robot.

    A robot that blows up raises an error that names its index. With `on_blowup="terminate"` it ends only its
    own episode, and the others run on.

    The list `envs`, and the methods `call`, `get_attr` and `set_attr`, reach each robot. They cannot step or
    reset it, nor set what the batch shares: `drive_units`, `step_length`, `terrain`, `obstacles`, `observe`,
    `on_blowup` and `backend`. `envs.call("trajectory")` gives every robot's episode, and
    `envs.unwrapped.trajectory(i)` gives one. The batch replays the episode from its torques. It keeps the
    last 10 million torques, and at most 100,000 steps.

    For any other environment, backend or `render_mode` than "rgb_array", `make_vec` gives a `SyncVectorEnv`.
    Pass `vectorization_mode="async"` to use processes. Pass `"sync"` to use `wrappers` or `vector_kwargs`,
    for example to choose another autoreset mode.
    """

    # Each `SubEnv` draws its own episodes. One more environment, which never runs, observes and evaluates
    # all the robots at once.

    _id = "morphchain/Locomotion-v0"
    _single_type = LocomotionEnv
    _sub_type = SubEnv

    def __init__(
        self, num_envs: int, max_episode_steps: int | None, *, threads: int | None = None, **settings: Any
    ) -> None:
        self._single = single = self._single_type(**settings)
        self.num_envs = num_envs
        self.render_mode = single.render_mode
        self.autoreset_mode = AutoresetMode.NEXT_STEP
        self.metadata = single.metadata | {
            "render_modes": ["rgb_array"],
            "autoreset_mode": self.autoreset_mode,
        }
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self.observation_space = batch_space(single.observation_space, num_envs)
        self.action_space = batch_space(single.action_space, num_envs)
        self.unpack = single.unpack
        self.envs = [self._sub_type(single, self, index, max_episode_steps) for index in range(num_envs)]

        self._threads = threads
        self._channels = single._command([0.0] * len(single.drive_units)).channels(single.chain.units)
        room = _MAX_KEPT_TORQUES // (num_envs * len(single.drive_units))
        self._torque_history: deque[Floats] = deque(maxlen=min(room, _MAX_KEPT_STEPS))
        self._settings_changed = True
        self._scenes: dict[int, Scene] = {}
        self._masses = np.zeros((num_envs, single.chain.pucks))
        self._ages = np.zeros(num_envs, np.int64)
        self._terminated = np.zeros(num_envs, np.bool_)
        self._blown_up = np.zeros(num_envs, np.bool_)
        self._batch: PlanarBatch | None = None

    def _gather_settings(self) -> None:
        """Copy the robots' `_STEP_SETTINGS` into arrays."""
        self._max_torques = np.array([[env.max_torque] for env in self.envs], float)
        self._limits = np.array([env._max_episode_steps or np.inf for env in self.envs])
        weights: Any = np.array([env.effort_weight for env in self.envs], float)
        self._single.effort_weight = weights
        self._settings_changed = False

    def _running(self) -> PlanarBatch:
        if self._batch is None:
            raise ResetNeeded("no episodes are running; call reset() first")
        return self._batch

    def _restart(self, robots: list[int], angles: Sequence[Any]) -> None:
        """Start new episodes for these `robots`. `angles` has an entry, or None, for all of the batch."""
        envs = self.envs
        # All are drawn before any is started, so that a refused start leaves the batch as it was.
        scenes = [envs[robot]._draw_scene(envs[robot].np_random, angles[robot]) for robot in robots]
        self._scenes.update(zip(robots, scenes, strict=True))
        self._masses[robots] = [scene.parts.masses for scene in scenes]
        for name in self._single._episode_arrays:
            rows = np.array([getattr(envs[robot], name) for robot in robots])
            if self._batch is None:
                setattr(self._single, name, rows)
            else:
                getattr(self._single, name)[robots] = rows
        self._ages[robots] = 0
        self._terminated[robots] = False
        self._blown_up[robots] = False
        for _ in range(len(self._torque_history) - self._ages.max()):
            self._torque_history.popleft()  # no episode reaches back to it
        if self._batch is None:
            self._batch = PlanarBatch(scenes, threads=self._threads, ledger=False)
        else:
            self._batch.restart(robots, scenes)
        self._set_state(self._batch.state())

    def _set_state(self, state: State) -> None:
        """Keep the batch's `state`. A robot that has blown up is NaN there, and keeps its last valid one."""
        if np.count_nonzero(self._blown_up):
            state = _with_rows_of(self._now.state, self._blown_up, state)
        self._now: Snapshot = snapshot(state, self._masses)

    def _observe(self) -> Observation:
        """Every robot's observation. One that has blown up repeats its last."""
        observations = self._single._observation(self._now, self._batch)
        if np.count_nonzero(self._blown_up):
            observations[self._blown_up] = self._last_observations[self._blown_up]
        self._last_observations: Observation = observations
        return observations.copy()

    def _reset_mask(self, options: Mapping[str, Any]) -> Bools:
        if "reset_mask" not in options:
            return np.ones(self.num_envs, np.bool_)
        self._running()
        mask = np.array(options["reset_mask"])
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

    def _start_angles(self, angles: Any) -> Sequence[Any]:
        """The option `angles`, with an entry for each robot. `Scene` checks the entries."""
        if np.array(angles, dtype=object).ndim < 2:
            return [angles] * self.num_envs
        if len(angles) != self.num_envs:
            raise InputError(f"angles: has {len(angles)} rows; give one pose, or {self.num_envs} rows")
        return angles

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Robot i gets the seed `seed + i`, or `seed[i]`. `options={"reset_mask": mask}` resets only some."""
        options = options or {}
        self._single._check_options({name: None for name in options if name != "reset_mask"})
        mask = self._reset_mask(options)
        seeds = self._seeds(seed)
        angles = self._start_angles(options.get("angles"))
        robots = np.flatnonzero(mask).tolist()
        for robot in robots:
            gymnasium.Env.reset(self.envs[robot], seed=seeds[robot])
        if robots:
            self._restart(robots, angles)
        return self._observe(), {"time": np.zeros(self.num_envs), "_time": mask}

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, dict[str, Any]]:
        """Step every robot. By default a blow-up raises `SimulationError`, until that robot is reset."""
        batch = self._running()
        if self._settings_changed:
            self._gather_settings()
        torques = self._max_torques * clipped_action(actions, self.action_space.shape)
        # A robot whose episode has ended takes the step too. Its result is dropped, and it is then reset.
        live = (self._ages < self._limits) & ~self._terminated
        running = np.count_nonzero(live)  # several times as fast as `any` and `all`
        before = self._now
        state = batch.step(self._channels, torques, self._single._substeps)
        self._blown_up = np.isnan(state.time)
        self._set_state(state)
        self._ages += live
        self._torque_history.append(torques)

        info = self._evaluate(before, live) if running else {}
        rewards = total_reward(info) + np.zeros(self.num_envs)
        info |= {f"_{name}": live.copy() for name in info}
        if running < self.num_envs:
            self._restart(np.flatnonzero(~live).tolist(), [None] * self.num_envs)
        info |= {"time": self._now.state.time.copy(), "_time": np.full(self.num_envs, True)}
        return self._observe(), rewards, self._terminated.copy(), self._ages >= self._limits, info

    def _evaluate(self, before: Snapshot, live: Bools) -> dict[str, Any]:
        """The `info` of the `live` robots, which is 0 for the others. It also notes which have terminated."""
        blown_up = self._blown_up & live
        if np.count_nonzero(blown_up) and self._single.on_blowup == "raise":
            robot = int(blown_up.argmax())
            raise SimulationError(
                f"environment {robot}: {blow_up(self._running().times[robot])}. "
                "With on_blowup='terminate', a blow-up ends only its own episode"
            )
        info = self._single._evaluate(before, self._now)
        if self._single.on_blowup == "terminate":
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
        self._running()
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
            setattr(env, name, value)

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
        if self._batch is not None:
            self._batch.close()
            self._batch = None


class TerrainVectorEnv(LocomotionVectorEnv):
    """The same for Terrain. Each robot draws ground of its own, unless `terrain` is given."""

    _id = "morphchain/Terrain-v0"
    _single_type = TerrainEnv
    _sub_type = TerrainSubEnv


make_vector = partial(_make, LocomotionVectorEnv)
make_terrain_vector = partial(_make, TerrainVectorEnv)
