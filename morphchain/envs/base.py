"""What the environments share: the robot, the course of an episode, and rendering."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Self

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
from morphchain.envs.batch import Lane
from morphchain.envs.failures import FailuresLike, as_failures
from morphchain.envs.observations import Episode, Layout, Observation, Snapshot, middle_bar, snapshot
from morphchain.envs.robots import RobotDistribution
from morphchain.envs.screen import RENDER_MODES, Screen, available_modes, check_render_mode
from morphchain.envs.settings import Setting, at_least_zero, checked_units
from morphchain.envs.steps import clipped_action, effort, is_earned, total_reward
from morphchain.errors import InputError, SimulationError, check_choice
from morphchain.models.chain import Chain, body_of, uncapped_hardware
from morphchain.models.courses.text import TerrainLike, as_ground, laid
from morphchain.models.hardware import DEFAULT_HARDWARE, PARAMETERS, TABLES, Hardware
from morphchain.models.randomisation import Ranges
from morphchain.models.rescaling import other_robot_notice
from morphchain.models.sources import ChainLike, HardwareLike, as_hardware
from morphchain.models.terrain import Terrain

STEP = 0.05
"""How long an action lasts by default, in s. It is also the longest time between an episode's samples."""

_LONGEST_STEP = 60.0  # s


def motor_ratio(hardware: Hardware, reference: Hardware = DEFAULT_HARDWARE) -> float:
    """How many times as strong as the `reference` robot's this robot's motors are.

    If either has no motors, the stiffnesses of their skeletons are compared instead.
    """
    if hardware.tau_max and reference.tau_max:
        return hardware.tau_max / reference.tau_max
    return hardware.k_e / reference.k_e if hardware.k_e and reference.k_e else 1.0


class ChainEnv(gymnasium.Env[Observation, ArrayLike], ABC):
    """A chain, a ring or a linkage, with torques on its `drive_units`.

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
    - **Settings** are attributes of `env.unwrapped`, which a batch's `set_attr` reaches too. A new `chain`,
      `hardware`, `tilt`, `randomize` or `failures` applies from the next `reset`, and a new `max_torque` or
      `effort_weight` at once. A value that is wrong, or a setting that cannot change, raises `InputError`.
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
            drawn `puck_mass` scales `puck_inertia` with it, unless that is given. Ranges are refused at once
            if any robot in them could not be simulated.
        failures: Lets one unit fail in each episode. Give a kind of failure, which is "motor", "jam",
            "encoder" or "reversed", or a list of kinds. Or give a dict with some of `kind`, `unit` (one, a
            list or "all"), `time` (in s, one or a range; by default 0 to 10) and `probability` (by default
            1). The kind, the unit and the time are drawn uniformly, and are in `scene.hardware.failures`.
            A seed draws the same robot, start and task as it does with no failures. An action that is an
            external torque still acts on a unit whose motor is dead.
        observe: "state" or "sensors".
        on_blowup: "raise" or "terminate".
        backend: "pybullet", or the fast "planar".
        render_mode: "rgb_array" or "human".
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 1 / STEP}  # noqa: RUF012

    # A batch runs a task through `draw_episode`, `command`, `observation` and `evaluate`. A task that has
    # batches therefore keeps nothing of an episode in itself, and accepts a leading robot axis.

    option_names: tuple[str, ...] = ("angles",)
    """The options of `reset`."""
    lane: Lane | None = None
    """Its place in a batch, if a batch runs its episodes."""

    _through_motor = False
    # These two are for the default robot.
    _default_torque: float
    _default_effort_weight = 1.0

    def _checked_backend(self, backend: str) -> str:
        check_backend(backend, self.chain.units)
        return backend

    def _checked_on_blowup(self, choice: str) -> str:
        check_choice("on_blowup", choice, ("raise", "terminate"))
        return choice

    def _checked_drive_units(self, given: Any) -> tuple[int, ...]:
        units = checked_units("drive_units", given, self.chain)
        if len(units) != len(getattr(self, "drive_units", units)):
            raise InputError(
                f"drive_units: the environment was made for {len(self.drive_units)}; give as many"
            )
        return units

    max_torque = Setting(lambda _, value: at_least_zero("max_torque", value))
    effort_weight = Setting(lambda _, value: at_least_zero("effort_weight", value))
    backend = Setting(_checked_backend, shared=True)
    on_blowup = Setting(_checked_on_blowup, shared=True)
    drive_units = Setting(_checked_drive_units, shared=True)
    observe = Setting[str]()
    step_length = Setting[float]()
    substeps = Setting[int]()
    middle_bar = Setting[tuple[int, int]]()
    dt = Setting[float]()
    terrain = Setting[Terrain | None]()
    # A batch has no `TimeLimit` wrappers, so each of its robots answers to that wrapper's two attributes.
    _max_episode_steps = Setting[int | None](lambda _, steps: steps)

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
        failures: FailuresLike | None = None,
        observe: str = "state",
        on_blowup: str = "raise",
        backend: str = "pybullet",
        render_mode: str | None = None,
    ) -> None:
        check_choice("observe", observe, ("state", "sensors"))
        check_render_mode(render_mode)
        self.render_mode = render_mode
        self.observe = observe
        self.on_blowup = on_blowup

        overrides = as_hardware(hardware)
        nominal = chain.hardware(overrides)
        if tilt is not None:
            nominal = nominal.replace(tilt=tilt)
        self._robots = RobotDistribution(chain, nominal, randomize or {}, as_failures(failures, chain))
        self.middle_bar = middle_bar(body_of(chain, nominal))
        self.backend = backend
        self.drive_units = drive_units
        # There is level room at the start for the largest robot that may be drawn.
        self.terrain = laid(as_ground(terrain), chain, self._robots.largest)
        self._set_robots(self._robots)

        if notice := other_robot_notice(chain, overrides):
            warnings.warn(notice, stacklevel=2)

        robot = uncapped_hardware(chain, overrides)
        default_effort_weight = self._default_effort_weight
        if max_torque is None:
            max_torque = self._scale_torques(robot)
            default_effort_weight /= motor_ratio(robot)
        self.max_torque = max_torque
        self.effort_weight = default_effort_weight if effort_weight is None else effort_weight

        timestep = self.hardware.timestep
        check_argument(
            "step_length", step_length, Annotated[float, Bounds(timestep, _LONGEST_STEP, unit="s")]
        )
        self.step_length = step_length
        self.substeps = round(step_length / timestep)
        self.dt = self.substeps * timestep

        self._layout = self._state_layout()
        if self.observe == "sensors":
            self._layout = self._layout.only("angles", "rates", "cue", "goal")
        self.observation_space = self._layout.space()
        self.action_space = Box(-1, 1, (len(self.drive_units),))
        self.metadata = {"render_modes": available_modes(), "render_fps": 1 / self.dt}
        self._simulation: Simulation | None = None
        self._latest: Simulation | None = None  # the simulation, which is kept after `close`
        self._screen = Screen()

    def _set_robots(self, robots: RobotDistribution) -> None:
        self._check_start(robots.chain, robots.smallest)
        self._check_start(robots.chain, robots.largest)
        self._robots = robots

    def _check_start(self, chain: Chain, hardware: Hardware) -> None:
        """Raise unless an episode can start with this robot."""
        Scene(chain, hardware, terrain=self.terrain)

    @property
    def chain(self) -> Chain:
        """The stiffnesses."""
        return self._robots.chain

    @chain.setter
    def chain(self, chain: ChainLike) -> None:
        self._set_robots(self._robots.with_chain(chain))

    @property
    def hardware(self) -> Hardware:
        """The robot, before any of its parameters is drawn. Setting a dict changes only those that it has."""
        return self._robots.hardware

    @hardware.setter
    def hardware(self, hardware: HardwareLike) -> None:
        self._set_robots(self._robots.with_hardware(hardware))

    @property
    def tilt(self) -> float:
        """The table's slope, in rad."""
        return self.hardware.tilt

    @tilt.setter
    def tilt(self, tilt: float | str) -> None:
        self._set_robots(self._robots.with_tilt(tilt))

    @property
    def randomize(self) -> Ranges:
        """A copy of the ranges from which each episode draws its hardware."""
        return dict(self._robots.ranges)

    @randomize.setter
    def randomize(self, ranges: Ranges | None) -> None:
        self._set_robots(replace(self._robots, ranges=ranges or {}))

    @property
    def failures(self) -> FailuresLike | None:
        """A copy of the settings from which each episode draws its failure."""
        return self._robots.failures._asdict() if self._robots.failures else None

    @failures.setter
    def failures(self, failures: FailuresLike | None) -> None:
        self._robots = replace(self._robots, failures=as_failures(failures, self.chain))

    def set_wrapper_attr(self, name: str, value: Any, **options: Any) -> bool:
        """As in Gymnasium, but the name of a hardware parameter is refused, since nothing would read it."""
        if name in (*PARAMETERS, *TABLES) and not hasattr(self, name):
            raise InputError(f"{name}: is a hardware parameter; set 'hardware' to {{{name!r}: ...}}")
        return super().set_wrapper_attr(name, value, **options)

    def _scale_torques(self, robot: Hardware) -> float:
        """Scale the task's default torques to the motors of `robot`, and return the default `max_torque`."""
        return self._default_torque * motor_ratio(robot)

    @abstractmethod
    def _state_layout(self) -> Layout:
        """The parts of an observation of the true state."""

    @abstractmethod
    def draw_episode(self, rng: np.random.Generator, **options: Any) -> Episode:
        """Draw an episode. The order of the draws from `rng` is fixed, since seeds keep their meaning."""

    @abstractmethod
    def _observe_state(self, now: Snapshot) -> dict[str, Any]:
        """The parts of `_state_layout` that describe the robot and its surroundings."""

    def _instructions(self, now: Snapshot) -> dict[str, Any]:
        """The parts of an observation that the task gives to the robot, and so need no sensor."""
        return {}

    @abstractmethod
    def evaluate(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        """The task's part of a step's `info`: its `reward_*` terms, any `is_success`, and any metrics."""

    def _annotations(self) -> dict[str, Any]:
        """What a picture shows besides the chain, as arguments of `Painter.paint`."""
        return {}

    def _info(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        return self.evaluate(before, after) | effort(before, after, self.effort_weight)

    def command(self, torques: Sequence[Signal]) -> Command:
        """The command that puts these `torques`, in N·m, on the driven units."""
        signals = dict(zip(self.drive_units, torques, strict=True))
        return Command(motor=signals) if self._through_motor else Command(external=signals)

    def _act(self, simulation: Simulation, action: Floats) -> State:
        return simulation.step(self.command((self.max_torque * action).tolist()), self.substeps)

    def observation(self, now: Snapshot, source: Any) -> Observation:
        """What the policy sees. `source` is the simulation, or the batch, that has the encoders."""
        if self.observe == "sensors":
            angles, rates = source.encoders()
            parts = {"angles": angles, "rates": rates}
        else:
            parts = self._observe_state(now)
        return self._layout.pack(parts | self._instructions(now))

    def in_lane(self, lane: Lane) -> Self:
        """A copy of this unused environment, whose episodes the batch of `lane` runs."""
        member = copy.copy(self)
        member.lane = lane
        member._screen = Screen()
        return member

    @property
    def _elapsed_steps(self) -> int:
        if not self.lane:
            raise AttributeError("_elapsed_steps")
        return self.lane.steps

    def _check_alone(self) -> None:
        if self.lane:
            raise InputError(
                "call: the robots step and reset together; use the vector environment's own method"
            )

    def _running(self) -> Simulation:
        self._check_alone()
        if not self._simulation:
            raise ResetNeeded("no episode is running; call reset() first")
        return self._simulation

    @property
    def scene(self) -> Scene:
        """This episode's scene, with the hardware that was drawn for it."""
        return (self.lane or self._running()).scene

    def _open_simulation(self, scene: Scene) -> Simulation:
        return Simulation(scene, self.backend, interval=min(self.dt, STEP))

    def trajectory(self) -> Trajectory:
        """The episode so far, to store, film or measure. It is available until the next `reset`.

        It has one sample for each step, and at least one every 0.05 s.
        """
        simulation = self._replay(self.lane) if self.lane else self._latest or self._running()
        return simulation.trajectory("episode", step_length=self.dt)

    def _replay(self, lane: Lane) -> Simulation:
        """A batch keeps only the torques, so its episode is run again, bit for bit."""
        # As for one environment, the episode ends at a blow-up.
        with self._open_simulation(lane.scene) as simulation, suppress(SimulationError):
            for torques in lane.torques():
                simulation.step(self.command(torques), self.substeps)
        return simulation

    def unpack(self, observation: ArrayLike) -> dict[str, Observation]:
        """The parts of an observation, or of a batch of them, by name."""
        return self._layout.unpack(observation)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, at rest."""
        self._check_alone()
        options = options or {}
        for name in options:
            check_choice("options", str(name), self.option_names)
        super().reset(seed=seed)
        self._close_simulation()
        scene, constants = self.draw_episode(self.np_random, **options)
        self._simulation = self._latest = self._open_simulation(scene)
        self._now = snapshot(self._simulation.state(), scene.body.masses, self.middle_bar, constants)
        self._last_observation = self.observation(self._now, self._simulation)
        return self._present(), {"time": 0.0}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Take an action, clipped to ±1. A blow-up raises `SimulationError`, unless `on_blowup` says not."""
        simulation = self._running()
        action = clipped_action(action, self.action_space.shape)
        before = self._now
        blew_up = False
        try:
            state = self._act(simulation, action)
            self._now = snapshot(state, simulation.scene.body.masses, self.middle_bar, before.constants)
        except SimulationError:
            if self.on_blowup == "raise":
                raise
            blew_up = True

        metrics = self._info(before, self._now) | {"time": self._now.state.time}
        info = {name: np.asarray(value).item() for name, value in metrics.items()}
        if self.on_blowup == "terminate":
            info["blew_up"] = blew_up
        if blew_up:
            info |= {name: type(value)(0) for name, value in info.items() if is_earned(name)}
        else:
            self._last_observation = self.observation(self._now, simulation)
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
            scene = self.scene
            state = self.lane.state if self.lane else self._now.state
            return self._screen.paint(scene, state, driven=self.drive_units, **self._annotations())
        if self.render_mode == "human":
            self._screen.show(self.scene, self._now.state, self.drive_units)
        else:
            gymnasium.logger.warn("there is nothing to render; make the environment with a render_mode")
        return None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": self._simulation}  # a closed simulation cannot be copied

    def _close_simulation(self) -> None:
        if self._simulation:
            self._simulation.close()
            self._simulation = None

    def close(self) -> None:
        """Free the simulation and the window. It is safe to call again."""
        self._close_simulation()
        self._screen.close()
