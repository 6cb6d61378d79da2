"""What the environments share: the robot, the course of an episode, and rendering."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import Signal
from morphchain.engine.backends import check_backend
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State
from morphchain.engine.trajectory import Trajectory
from morphchain.envs.arguments import as_action, as_number, as_ranges, as_units
from morphchain.envs.observations import Layout, Observation
from morphchain.envs.screen import RENDER_MODES, Screen, available_modes, check_render_mode
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import HardwareLike, as_hardware
from morphchain.models.spread import Ranges, randomize

STEP = 0.05
"""Seconds for which an action lasts by default, and the most between an episode's recorded moments."""
_LONGEST_STEP = 60.0  # s


class ChainEnv(gymnasium.Env[Observation, ArrayLike], ABC):
    """A chain with torques on its `drive_units`.

    - Actions are clipped to ±1, and NaN or a wrong shape raises `InputError`. The learned stiffnesses keep
      acting, and the action adds an external torque. In the walking tasks it goes through the motor if the
      chain's drive does.
    - Observations are float32 in SI units, with their parts in the order listed. They are the true state:
      encoder noise and delay affect the motors alone.
    - The reward is the sum of the `reward_*` terms in `info`, where `work` is the positive work of the
      motors and the action in J, and `time` is in s. `effort_weight` is 0.1 in the walking tasks, and else
      1.
    - A seed replays an episode exactly on one backend, and `env.unwrapped.scene` has the hardware that was
      drawn. A blow-up raises `SimulationError`; reset to go on.
    - `copy.deepcopy` and `pickle` give an environment that goes on exactly from the same state. PyBullet
      replays the episode to get there, so copy planar ones for planning.
    - `rgb_array` is 640 × 360, and Gymnasium's `RecordVideo` needs `moviepy`. `human` shows PyBullet's
      window in real time, for one environment a process; a copy runs unseen meanwhile. With no display it
      raises `InputError`, and is left out of `render_modes`, so that `check_env` passes.

    Args:
        chain: The stiffnesses.
        drive_units: The units that the action turns, counted from 1.
        max_torque: The torque for an action of ±1, in N·m.
        effort_weight: The reward lost for each J of work.
        step_length: How long an action lasts, in s: 0.05, or from one time step to 60. `dt` is that, rounded
            to whole time steps. The time limit still counts steps.
        hardware: Figures that override the chain's own: `Hardware`, a dict or a file.
        tilt: The table's slope, in rad or as text such as "1 deg". It overrides both.
        randomize: By hardware figure, the range (lowest, highest) from which each episode draws it
            uniformly; any figure but `timestep`.
        backend: "pybullet", or the fast "planar".
        render_mode: "rgb_array" or "human".
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 1 / STEP}  # noqa: RUF012

    _through_motor = False
    _options: tuple[str, ...] = ()

    def __init__(
        self,
        chain: Chain,
        *,
        drive_units: int | Sequence[int],
        max_torque: float,
        effort_weight: float,
        step_length: float = STEP,
        hardware: HardwareLike | None = None,
        tilt: float | str | None = None,
        randomize: Ranges | None = None,
        backend: str = "pybullet",
        render_mode: str | None = None,
    ) -> None:
        check_backend(backend, chain.units)
        check_render_mode(render_mode)
        self.chain = chain
        self.backend = backend
        self.render_mode = render_mode
        self.hardware = chain.hardware(as_hardware(hardware))
        if tilt is not None:
            self.hardware = self.hardware.replace(tilt=tilt)
        self._ranges = as_ranges(self.hardware, randomize)
        Scene(chain, self.hardware)  # refuses a time step that is too large, before any episode
        self.drive_units = as_units(drive_units, chain)
        self.max_torque = as_number("max_torque", max_torque, 1e-9)
        self.effort_weight = as_number("effort_weight", effort_weight, 0)
        step_length = as_number("step_length", step_length, self.hardware.timestep, _LONGEST_STEP)
        self._substeps = max(1, round(step_length / self.hardware.timestep))
        self.dt = self._substeps * self.hardware.timestep

        self._layout = self._describe()
        self.observation_space = self._layout.space()
        self.action_space = Box(-1, 1, (len(self.drive_units),))
        self.metadata = {"render_modes": available_modes(), "render_fps": 1 / self.dt}
        self._simulation: Simulation | None = None
        self._episode: Simulation | None = None  # the latest, which outlasts `close`
        self._screen = Screen()

    @abstractmethod
    def _describe(self) -> Layout:
        """The parts of an observation."""

    @abstractmethod
    def _begin(self, rng: np.random.Generator, **options: Any) -> Scene:
        """Draw an episode."""

    @abstractmethod
    def _observe(self, state: State, masses: Floats) -> dict[str, Any]:
        """The parts that `_describe` names."""

    @abstractmethod
    def _judge(self, before: State, after: State, masses: Floats) -> dict[str, Any]:
        """A step's `info`: its `reward_*` terms, `is_success` if it can succeed, and any measurements."""

    def _marks(self) -> dict[str, Any]:
        """What a picture shows besides the chain."""
        return {}

    def _draw_robot(self, rng: np.random.Generator) -> tuple[Hardware, int]:
        """An episode's hardware, and the seed of its parts and noise."""
        return randomize(self.hardware, self._ranges, rng), int(rng.integers(2**31))

    def _command(self, torques: Sequence[Signal]) -> Command:
        signals = dict(zip(self.drive_units, torques, strict=True))
        return Command(motor=signals) if self._through_motor else Command(external=signals)

    def _act(self, simulation: Simulation, action: Floats) -> State:
        return simulation.step(self._command((self.max_torque * action).tolist()), self._substeps)

    def _running(self) -> Simulation:
        if not self._simulation:
            raise ResetNeeded("no episode is running; call reset() first")
        return self._simulation

    @property
    def scene(self) -> Scene:
        """This episode's scene, with the hardware that was drawn for it."""
        return self._running().scene

    def _simulate(self, scene: Scene) -> Simulation:
        return Simulation(scene, self.backend, interval=min(self.dt, STEP))

    def trajectory(self) -> Trajectory:
        """The episode so far, to store, film or measure. It can be had until the next `reset`.

        It has a moment each step, and at least each 0.05 s.
        """
        episode = self._episode or self._running()
        return episode.trajectory("episode", step_length=self.dt)

    def unpack(self, observation: ArrayLike) -> dict[str, Observation]:
        """The parts of an observation, or of a batch of them, by name."""
        return self._layout.unpack(observation)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, at rest."""
        super().reset(seed=seed)
        if self._simulation:
            self._simulation.close()
            self._simulation = None
        for name in options or {}:
            if name not in self._options:
                raise InputError(f"options: there is no '{name}'; this takes {list(self._options) or 'none'}")
        scene = self._begin(self.np_random, **options or {})
        self._simulation = self._episode = self._simulate(scene)
        self._state = self._simulation.state()
        return self._present(), {"time": 0.0}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Take an action, clipped to ±1. Raises `SimulationError` if the simulation blows up."""
        simulation = self._running()
        before = self._state
        self._state = self._act(simulation, as_action(action, self.action_space.shape))
        judged = self._judge(before, self._state, simulation.scene.parts.masses) | {"time": self._state.time}
        info = {name: np.asarray(value).item() for name, value in judged.items()}
        return self._present(), total_reward(info), info.get("is_success", False), False, info

    def _present(self) -> Observation:
        if self.render_mode == "human":
            self.render()
        return self._layout.pack(self._observe(self._state, self.scene.parts.masses))

    def render(self) -> Any:
        """RGB pixels (360, 640, 3) for `rgb_array`. `human` draws in a window, in real time."""
        if self.render_mode == "rgb_array":
            return self._screen.paint(self.scene, self._state, driven=self.drive_units, **self._marks())
        if self.render_mode == "human":
            self._screen.show(self.scene, self._state, self.drive_units)
        else:
            gymnasium.logger.warn("there is nothing to render; make the environment with a render_mode")
        return None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_episode": self._simulation}  # a closed simulation cannot be copied

    def close(self) -> None:
        """Free the simulation and the window. It is safe to call again."""
        if self._simulation:
            self._simulation.close()
            self._simulation = None
        self._screen.close()


def total_reward(info: Mapping[str, Any]) -> Any:
    """The sum of the `reward_*` terms."""
    return sum(term for name, term in info.items() if name.startswith("reward_"))
