"""Many Locomotion or Terrain environments in one planar batch."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from morphchain.common.arrays import Bools, Floats
from morphchain.engine.backends import blow_up
from morphchain.engine.planar.batch import PlanarBatch
from morphchain.engine.trajectory import Trajectory
from morphchain.envs.arguments import as_action, as_number
from morphchain.envs.base import total_reward
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.member import Member, TerrainMember
from morphchain.envs.observations import Observation
from morphchain.envs.terrain import TerrainEnv
from morphchain.errors import InputError, SimulationError

MAX_ENVS = 100_000

_SHARED = ("drive_units", "backend", "step_length", "dt", "obstacles")
# Limits on the torques that are kept, to give an episode's trajectory.
_KEPT_STEPS = 100_000
_KEPT_TORQUES = 10_000_000


def _make(
    native: type["LocomotionVectorEnv"], num_envs: int, max_episode_steps: int | None = None, **settings: Any
) -> VectorEnv:
    """What `make_vec` builds: the native environment on the planar backend, and else Gymnasium's own."""
    if not (isinstance(num_envs, Integral) and 1 <= num_envs <= MAX_ENVS):
        raise InputError(f"num_envs: is {num_envs!r}; give a whole number from 1 to {MAX_ENVS:,}")
    if max_episode_steps not in (None, -1):
        as_number("max_episode_steps", max_episode_steps, 1)
    if settings.get("backend") == "planar":
        return native(num_envs, max_episode_steps, **settings)
    make = partial(gymnasium.make, native._id, max_episode_steps, **settings)
    return SyncVectorEnv([make] * num_envs)


class LocomotionVectorEnv(VectorEnv):
    """What `gymnasium.make_vec` gives for Locomotion and Terrain on the planar backend.

    One compiled call steps up to 100,000 robots, on `threads` threads; by default on every core. The
    results equal those of a `SyncVectorEnv` bit for bit, with next-step autoreset and `reset_mask`. A robot
    that blows up raises an error that names its index.

    `call`, `get_attr` and `set_attr` reach each robot, but cannot step or reset it, or set `drive_units`,
    `step_length`, `obstacles` or `backend`. `envs.call("trajectory")` gives every robot's episode, and
    `envs.unwrapped.trajectory(i)` one. The batch runs it again from its torques, of which it keeps the last
    10 million, and at most 100,000 steps.

    Every other case gives a `SyncVectorEnv`. Pass `vectorization_mode="async"` for processes, or `"sync"`
    to use `wrappers` or `vector_kwargs`, such as another autoreset mode.
    """

    # Each `Member` draws its own episodes. One `LocomotionEnv`, which never runs, observes and judges all.

    _id = "morphchain/Locomotion-v0"
    _single_type = LocomotionEnv
    _member_type = Member

    def __init__(
        self, num_envs: int, max_episode_steps: int | None, *, threads: int | None = None, **settings: Any
    ) -> None:
        if settings.get("render_mode") == "human":
            raise InputError("render_mode: 'human' shows one environment; use gymnasium.make, or 'rgb_array'")
        if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
            raise InputError(f"threads: is {threads!r}; give a whole number of at least 1")
        self._single = single = self._single_type(**settings)
        self.num_envs = num_envs
        self.render_mode = single.render_mode
        self._threads = threads
        self.metadata = single.metadata | {
            "render_modes": ["rgb_array"],
            "autoreset_mode": AutoresetMode.NEXT_STEP,
        }
        self.single_observation_space = single.observation_space
        self.single_action_space = single.action_space
        self.observation_space = batch_space(single.observation_space, num_envs)
        self.action_space = batch_space(single.action_space, num_envs)
        self.unpack = single.unpack
        self._channels = single._command([0.0] * len(single.drive_units)).channels(single.chain.units)
        limit = None if max_episode_steps == -1 else max_episode_steps
        room = _KEPT_TORQUES // (num_envs * len(single.drive_units))
        self._torques: deque[Floats] = deque(maxlen=min(room, _KEPT_STEPS))
        self._members = [self._member_type(single, limit, robot, self._torques) for robot in range(num_envs)]
        self._gather_settings()
        self._masses = np.zeros((num_envs, single.chain.pucks), order="F")  # robots innermost, as in states
        self._ages = np.zeros(num_envs, np.int64)
        self._succeeded = np.zeros(num_envs, np.bool_)
        self._batch: PlanarBatch | None = None

    def _gather_settings(self) -> None:
        """Put the members' settings that a step needs into arrays."""
        self._max_torques = np.array([[member.max_torque] for member in self._members], float)
        self._limits = np.array([member._max_episode_steps or np.inf for member in self._members])
        weights: Any = np.array([member.effort_weight for member in self._members], float)
        self._single.effort_weight = weights

    def _running(self) -> PlanarBatch:
        if self._batch is None:
            raise ResetNeeded("no episodes are running; call reset() first")
        return self._batch

    def _restart(self, chosen: Bools) -> None:
        """Draw new episodes for the `chosen` robots, and read every robot's state."""
        robots = np.flatnonzero(chosen).tolist()
        scenes = [self._members[robot].draw_episode() for robot in robots]
        for robot, scene in zip(robots, scenes, strict=True):
            self._masses[robot] = scene.parts.masses
            self._stack_drawn(robot)
        self._ages[chosen] = 0
        self._succeeded[chosen] = False
        if self._batch is None:
            self._batch = PlanarBatch(scenes, threads=self._threads)
        else:
            self._batch.restart(robots, scenes)
        self._state = self._batch.state()

    def _stack_drawn(self, robot: int) -> None:
        """Copy what a member drew for its episode into its row of the arrays that all are judged by."""
        for name in self._single._drawn:
            own = getattr(self._members[robot], name)
            if self._batch is None and not robot:
                setattr(self._single, name, np.zeros((self.num_envs, *own.shape)))
            getattr(self._single, name)[robot] = own

    def _observe(self) -> Observation:
        return self._single._layout.pack(self._single._observe(self._state, self._masses))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Robot i gets the seed `seed + i`, or `seed[i]`. `options={"reset_mask": mask}` resets some."""
        count = self.num_envs
        options = dict(options or {})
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
            gymnasium.Env.reset(self._members[robot], seed=seeds[robot])
        self._restart(chosen)
        return self._observe(), {"time": np.zeros(count), "_time": chosen}

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, dict[str, Any]]:
        """Step every robot. Raises `SimulationError` if one blows up, until that one is reset."""
        batch = self._running()
        single = self._single
        before = self._state
        torques = self._max_torques * as_action(actions, self.action_space.shape)
        live = (self._ages < self._limits) & ~self._succeeded
        states = batch.advance(self._channels, torques[:, None], [single._substeps])
        self._state = states.at((slice(None), 0))
        self._ages += live
        self._torques.append(torques)
        if len(self._torques) > self._ages.max():
            self._torques.popleft()  # no episode reaches back to it
        # A robot whose episode has ended takes the step too, unseen, and is then reset.
        if (failed := batch.failed & live).any():
            robot = int(failed.argmax())
            raise SimulationError(f"environment {robot}: {blow_up(batch.times[robot])}")
        judged = single._judge(before, self._state, self._masses) if live.any() else {}
        info = {name: np.where(live, value, np.zeros_like(value)) for name, value in judged.items()}
        self._succeeded |= info.get("is_success", False)
        info |= {f"_{name}": live.copy() for name in judged}
        if not live.all():
            self._restart(~live)
        info |= {"time": self._state.time.copy(), "_time": np.ones(self.num_envs, np.bool_)}
        rewards = total_reward(info) + np.zeros(self.num_envs)
        return self._observe(), rewards, self._succeeded.copy(), self._ages >= self._limits, info

    def render(self) -> Any:
        """A picture for each robot, with `render_mode="rgb_array"`."""
        if self.render_mode is None:
            return (None,) * self.num_envs
        self._running()
        return self.call("render")

    def trajectory(self, robot: int = 0) -> Trajectory:
        """One robot's episode so far, to store, film or measure. `call("trajectory")` gives them all.

        Args:
            robot: Its index, from 0. An episode that has ended can be had until the next step.
        """
        if not (isinstance(robot, Integral) and 0 <= robot < self.num_envs):
            raise InputError(f"robot: is {robot!r}; give an index from 0 to {self.num_envs - 1}")
        return self._member(robot).trajectory()

    def _member(self, robot: int) -> Member:
        """A robot's environment, brought up to date with the batch."""
        member = self._members[robot]
        member.spec = member.spec or self.spec
        member._elapsed_steps = int(self._ages[robot])
        if self._batch is not None:
            member._state = self._state.at(robot)
        return member

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call the method `name` of each robot's environment, or read it if it is no method.

        Returns:
            A result for each robot.
        """
        results = []
        for robot in range(self.num_envs):
            found = getattr(self._member(robot), name)
            results.append(found(*args, **kwargs) if callable(found) else found)
        self._gather_settings()
        return tuple(results)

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
        if name in _SHARED:
            raise InputError(
                f"{name}: the batch shares it; give it to make_vec, or vectorization_mode='sync'"
            )
        for member, value in zip(self._members, values, strict=True):
            setattr(member, name, value)
        self._gather_settings()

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
        for member in self._members:
            member.close()
        if self._batch is not None:
            self._batch.close()
            self._batch = None


class TerrainVectorEnv(LocomotionVectorEnv):
    """The same for Terrain. Each robot has ground of its own."""

    _id = "morphchain/Terrain-v0"
    _single_type = TerrainEnv
    _member_type = TerrainMember


make_vector = partial(_make, LocomotionVectorEnv)
make_terrain_vector = partial(_make, TerrainVectorEnv)
