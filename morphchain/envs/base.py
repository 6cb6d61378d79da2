"""What the environments share: the robot, the course of an episode, and rendering."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from morphchain.common.arguments import Bounds, check_argument, checked
from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import Signal
from morphchain.engine.backends import check_backend
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State
from morphchain.engine.trajectory import Trajectory
from morphchain.envs.observations import Layout, Observation, Snapshot, snapshot
from morphchain.envs.screen import RENDER_MODES, Screen, available_modes, check_render_mode
from morphchain.errors import InputError, SimulationError, check_choice
from morphchain.files.schema import naming
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.courses.text import TerrainLike, as_ground, laid
from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.randomisation import Ranges, SampledRobot, check_ranges, check_timestep, draw_robot
from morphchain.models.rescaling import other_robot_notice
from morphchain.models.sources import HardwareLike, as_hardware
from morphchain.models.target import check_unit
from morphchain.models.terrain import Terrain

STEP = 0.05
"""How long an action lasts by default, in s. It is also the longest time between an episode's samples."""

_LONGEST_STEP = 60.0  # s


def checked_range(name: str, value: Any, bounds: Bounds) -> tuple[float, float]:
    """An argument that is a range (lowest, highest) within `bounds`, or one number for both ends."""
    given = value if np.iterable(value) and not isinstance(value, str) else (value, value)
    ends = [float(check_argument(name, end, Annotated[float, bounds])) for end in given]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{name}: is {value!r}; give a number, or a range (lowest, highest)")
    return ends[0], ends[1]


def _checked_units(units: Any, chain: Chain) -> tuple[int, ...]:
    """The distinct units of `chain` that the argument `drive_units` names, counted from 1."""
    if isinstance(units, str):
        listed = list(range(1, chain.units + 1)) if units.strip().lower() == "all" else []
    else:
        listed = list(units) if np.iterable(units) else [units]
    if not listed or not all(hasattr(unit, "__index__") for unit in listed) or len({*listed}) < len(listed):
        raise InputError(f'drive_units: is {units!r}; list different units, such as [2, 4], or give "all"')
    for unit in listed:
        check_unit(unit, chain.units, "drive_units")
    return tuple(int(unit) for unit in listed)


def clipped_action(action: Any, shape: tuple[int, ...] | None) -> Floats:
    """`action` clipped to ±1. Raises `InputError` unless it is finite numbers of this `shape`."""
    try:
        values = np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"action: {action!r:.60} is not an array of numbers of shape {shape}") from None
    if values.shape != shape:
        raise InputError(f"action: has shape {values.shape}; give shape {shape}")
    if np.count_nonzero(np.isfinite(values)) < values.size:
        raise InputError("action: holds NaN or infinity; give numbers from -1 to 1")
    return np.minimum(np.maximum(values, -1.0), 1.0)


def motor_ratio(hardware: Hardware, reference: Hardware = DEFAULT_HARDWARE) -> float:
    """How many times as strong as the `reference` robot's this robot's motors are.

    If either has no motors, the stiffnesses of their skeletons are compared instead.
    """
    if hardware.tau_max and reference.tau_max:
        return hardware.tau_max / reference.tau_max
    return hardware.k_e / reference.k_e if hardware.k_e and reference.k_e else 1.0


def total_reward(info: Mapping[str, Any]) -> Any:
    """The sum of the `reward_*` terms."""
    return sum(term for name, term in info.items() if name.startswith("reward_"))


def is_earned(name: str) -> bool:
    """Whether this entry of `info` is a reward or a success, which a step that blows up does not get."""
    return name.startswith("reward_") or name == "is_success"


class ChainEnv(gymnasium.Env[Observation, ArrayLike], ABC):
    """A chain with torques on its `drive_units`.

    - **Actions** are clipped to ±1. NaN or a wrong shape raises `InputError`. The learned stiffnesses keep
      acting, and the action adds an external torque. In the walking tasks it goes through the motor
      instead, if the chain's drive does.
    - **Observations** are float32 vectors in SI units, with their parts in the order listed. By default they
      are the true state, which the encoders' noise and delay do not affect.
    - With **`observe="sensors"`** the policy sees only what the robot could. `angles` are the encoders'
      last readings, with the hardware's `delay`, `encoder_noise` and `encoder_step`. `rates` are the
      difference of the last two readings over the control period, as a `feedback` function gets them. The
      only other parts are the task's instructions: Gripper's `cue` and Shape's `goal`. Rewards and `info`
      still come from the true state.
    - **The reward** is the sum of the `reward_*` terms in `info`. There, `work` is the positive work of the
      motors and the action in J, and `time` is in s.
    - **`reset(options={"angles": …})`** starts that one episode at rest from these N hinge angles, in rad.
    - **A seed** replays an episode exactly on one backend. `env.unwrapped.scene` has the hardware that was
      drawn for it.
    - **A blow-up** raises `SimulationError`, and `reset` starts afresh. With `on_blowup="terminate"` it ends
      the episode instead. That step repeats the last observation, has a reward of 0, and sets
      `info["blew_up"]`. Where rewards are negative, add a penalty, or a policy may learn to blow up.
    - **Copies** made by `copy.deepcopy` or `pickle` go on exactly from the same state. PyBullet replays the
      episode to get there, so use the planar backend for planning.
    - **Rendering:** `rgb_array` gives 640 × 360 pixels, and Gymnasium's `RecordVideo` needs `moviepy`.
      `human` shows PyBullet's window in real time. A process has only one window, so a copy runs unseen
      while it is open. Where no window can be opened, `human` raises `InputError`. It is then left out of
      `render_modes`, so that `check_env` passes.

    Args:
        chain: The stiffnesses.
        drive_units: The units that the action turns, counted from 1, or "all".
        max_torque: The torque for an action of ±1, in N·m. Each environment states its default for the
            default robot. On other hardware that default is scaled in proportion to `tau_max`.
        effort_weight: The reward lost for each J of work. By default it is 0.1 in the walking tasks and 1 in
            the others. If `max_torque` is left at its default too, it is scaled in inverse proportion to
            `tau_max`, so that effort counts as much on a strong robot as on a weak one.
        step_length: How long an action lasts, in s, from one time step to 60. The attribute `dt` is this,
            rounded to whole time steps. The time limit counts actions, whatever their length.
        hardware: Parameters that override the chain's own: a `Hardware`, a dict, a file or "realistic".
        tilt: The table's slope, in rad or as text such as "1 deg". It overrides that of `hardware`.
        terrain: Ground of your own, in any form that `walk` takes: a file, presets such as "ramp:20deg", or
            a `Terrain`. It is the same in every episode.
        randomize: Domain randomisation. It maps the name of a hardware parameter to the range (lowest,
            highest) from which each episode draws it uniformly. Any parameter but `timestep` may vary. A
            drawn `puck_mass` scales `puck_inertia` with it, unless that is given.
        observe: "state" or "sensors".
        on_blowup: "raise" or "terminate".
        backend: "pybullet", or the fast "planar".
        render_mode: "rgb_array" or "human".
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 1 / STEP}  # noqa: RUF012

    _through_motor = False
    _option_names: tuple[str, ...] = ("angles",)
    # These two are for the default robot.
    _default_torque: float
    _default_effort_weight = 1.0

    @checked
    def __init__(
        self,
        chain: Chain,
        *,
        drive_units: int | Iterable[int] | str,
        max_torque: Annotated[float, Bounds(above=0, unit="N·m")] | None = None,
        effort_weight: Annotated[float, Bounds(0)] | None = None,
        step_length: float = STEP,
        hardware: HardwareLike | None = None,
        tilt: float | str | None = None,
        terrain: TerrainLike | None = None,
        randomize: Ranges | None = None,
        observe: str = "state",
        on_blowup: str = "raise",
        backend: str = "pybullet",
        render_mode: str | None = None,
    ) -> None:
        check_choice("observe", observe, ("state", "sensors"))
        check_choice("on_blowup", on_blowup, ("raise", "terminate"))
        check_backend(backend, chain.units)
        check_render_mode(render_mode)
        self.chain = chain
        self.backend = backend
        self.render_mode = render_mode
        self.observe = observe
        self.on_blowup = on_blowup
        self.drive_units = _checked_units(drive_units, chain)

        overrides = as_hardware(hardware)
        self.hardware = chain.hardware(overrides)
        if tilt is not None:
            self.hardware = self.hardware.replace(tilt=tilt)
        with naming("randomize"):
            fixed = {"timestep": "sets the length of a step, so it cannot vary"}
            self._ranges = check_ranges(self.hardware, randomize or {}, fixed)
        self._terrain = self._lay_terrain(terrain)
        Scene(chain, self.hardware)  # refuses a time step that is too large, before any episode
        check_timestep(chain, self.hardware, self._ranges)

        if notice := other_robot_notice(chain, overrides):
            warnings.warn(notice, stacklevel=2)

        robot = uncapped_hardware(chain, overrides)
        default_effort_weight = self._default_effort_weight
        if max_torque is None:
            max_torque = self._scale_torques(robot)
            default_effort_weight /= motor_ratio(robot)
        self.max_torque = float(max_torque)
        self.effort_weight = float(default_effort_weight if effort_weight is None else effort_weight)

        timestep = self.hardware.timestep
        check_argument(
            "step_length", step_length, Annotated[float, Bounds(timestep, _LONGEST_STEP, unit="s")]
        )
        self._substeps = round(step_length / timestep)
        self.dt = self._substeps * timestep

        self._layout = self._state_layout()
        if self.observe == "sensors":
            self._layout = self._layout.only("angles", "rates", "cue", "goal")
        self.observation_space = self._layout.space()
        self.action_space = Box(-1, 1, (len(self.drive_units),))
        self.metadata = {"render_modes": available_modes(), "render_fps": 1 / self.dt}
        self._simulation: Simulation | None = None
        self._episode: Simulation | None = None  # the latest simulation, which is kept after `close`
        self._screen = Screen()

    def _lay_terrain(self, source: TerrainLike | None) -> Terrain | None:
        """The user's ground, with level room at the start for the largest robot that may be drawn."""
        sizes = {
            name: self._ranges[name][1] for name in ("bar_length", "puck_radius") if name in self._ranges
        }
        return laid(as_ground(source), self.chain, self.hardware.model_copy(update=sizes))

    def _scale_torques(self, robot: Hardware) -> float:
        """Scale the task's default torques to the motors of `robot`, and return the default `max_torque`."""
        return self._default_torque * motor_ratio(robot)

    @abstractmethod
    def _state_layout(self) -> Layout:
        """The parts of an observation of the true state."""

    @abstractmethod
    def _draw_scene(self, rng: np.random.Generator, **options: Any) -> Scene:
        """Draw an episode. The order of the draws from `rng` is fixed, since seeds keep their meaning."""

    @abstractmethod
    def _observe_state(self, now: Snapshot) -> dict[str, Any]:
        """The parts of `_state_layout` that describe the robot and its surroundings."""

    def _instructions(self) -> dict[str, Any]:
        """The parts of an observation that the task gives to the robot, and so need no sensor."""
        return {}

    @abstractmethod
    def _evaluate(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        """A step's `info`: its `reward_*` terms, `is_success` if the task can succeed, and any metrics."""

    def _annotations(self) -> dict[str, Any]:
        """What a picture shows besides the chain, as arguments of `Painter.paint`."""
        return {}

    def _draw_robot(self, rng: np.random.Generator) -> SampledRobot:
        return draw_robot(self.hardware, self._ranges, rng)

    def _command(self, torques: Sequence[Signal]) -> Command:
        signals = dict(zip(self.drive_units, torques, strict=True))
        return Command(motor=signals) if self._through_motor else Command(external=signals)

    def _act(self, simulation: Simulation, action: Floats) -> State:
        return simulation.step(self._command((self.max_torque * action).tolist()), self._substeps)

    def _observation(self, now: Snapshot, source: Any) -> Observation:
        """What the policy sees. `source` is the simulation, or the batch, that has the encoders."""
        if self.observe == "sensors":
            angles, rates = source.encoders()
            parts = {"angles": angles, "rates": rates}
        else:
            parts = self._observe_state(now)
        return self._layout.pack(parts | self._instructions())

    def _check_options(self, options: Mapping[str, Any]) -> None:
        for name in options:
            check_choice("options", str(name), self._option_names)

    def _running(self) -> Simulation:
        if not self._simulation:
            raise ResetNeeded("no episode is running; call reset() first")
        return self._simulation

    @property
    def scene(self) -> Scene:
        """This episode's scene, with the hardware that was drawn for it."""
        return self._running().scene

    @property
    def terrain(self) -> Terrain | None:
        """The ground that was given to `make`, as it lies round the robot. It cannot be changed later."""
        return self._terrain

    def _open_simulation(self, scene: Scene) -> Simulation:
        return Simulation(scene, self.backend, interval=min(self.dt, STEP))

    def trajectory(self) -> Trajectory:
        """The episode so far, to store, film or measure. It is available until the next `reset`.

        It has one sample for each step, and at least one every 0.05 s.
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
        options = options or {}
        self._check_options(options)
        super().reset(seed=seed)
        self._close_simulation()
        scene = self._draw_scene(self.np_random, **options)
        self._simulation = self._episode = self._open_simulation(scene)
        self._now = snapshot(self._simulation.state(), scene.parts.masses)
        self._last_observation = self._observation(self._now, self._simulation)
        return self._present(), {"time": 0.0}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Take an action, clipped to ±1. A blow-up raises `SimulationError`, unless `on_blowup` says not."""
        simulation = self._running()
        action = clipped_action(action, self.action_space.shape)
        before = self._now
        blew_up = False
        try:
            self._now = snapshot(self._act(simulation, action), simulation.scene.parts.masses)
        except SimulationError:
            if self.on_blowup == "raise":
                raise
            blew_up = True

        metrics = self._evaluate(before, self._now) | {"time": self._now.state.time}
        info = {name: np.asarray(value).item() for name, value in metrics.items()}
        if self.on_blowup == "terminate":
            info["blew_up"] = blew_up
        if blew_up:
            info |= {name: type(value)(0) for name, value in info.items() if is_earned(name)}
        else:
            self._last_observation = self._observation(self._now, simulation)
        terminated = blew_up or info.get("is_success", False)
        return self._present(), total_reward(info), terminated, False, info

    def _present(self) -> Observation:
        """Update the window, if there is one, and return the observation."""
        if self.render_mode == "human":
            self.render()
        return self._last_observation.copy()

    def render(self) -> Any:
        """RGB pixels (360, 640, 3) for `rgb_array`. `human` draws in a window, in real time."""
        if self.render_mode == "rgb_array":
            return self._screen.paint(
                self.scene, self._now.state, driven=self.drive_units, **self._annotations()
            )
        if self.render_mode == "human":
            self._screen.show(self.scene, self._now.state, self.drive_units)
        else:
            gymnasium.logger.warn("there is nothing to render; make the environment with a render_mode")
        return None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_episode": self._simulation}  # a closed simulation cannot be copied

    def _close_simulation(self) -> None:
        if self._simulation:
            self._simulation.close()
            self._simulation = None

    def close(self) -> None:
        """Free the simulation and the window. It is safe to call again."""
        self._close_simulation()
        self._screen.close()
