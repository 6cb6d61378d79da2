"""`morphchain/Locomotion-v0`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from morphchain.common.arguments import Bounds, check_argument
from morphchain.common.arrays import Floats
from morphchain.common.seeds import random_stream
from morphchain.controllers.signal_file import DriveLike, as_drive
from morphchain.engine.scene import Scene
from morphchain.envs.base import ChainEnv, motor_ratio
from morphchain.envs.observations import MAX_LENGTH, MAX_SPEED, Episode, Layout, Snapshot
from morphchain.envs.settings import Setting, checked_range
from morphchain.errors import InputError
from morphchain.locomotion.plan import choose_drive, disturbance
from morphchain.locomotion.walking import as_walker
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike
from morphchain.models.terrain import Terrain

GOAL_REWARD = 1.0
"""The reward for arriving. It is worth one metre of progress."""

_GOALS = Bounds(-MAX_LENGTH, MAX_LENGTH, unit="m")


def arrival(has_arrived: Any) -> dict[str, Any]:
    """The part of a step's `info` that says whether the robot has reached its goal."""
    return {"reward_goal": GOAL_REWARD * has_arrived, "is_success": has_arrived}


class LocomotionEnv(ChainEnv):
    """Walk along the wall of a tilted table: towards +x, or to a `goal` on either side.

    - Action: the torque on each driven unit, as a fraction of `max_torque`, held for `step_length` seconds.
      On the default robot, `max_torque` is 0.032 N·m on unit 4 for the bundled walker, and 0.03 N·m for a
      chain with no drive.
    - Observation: `angles` (N, rad), `rates` (N, rad/s), the `heading` of the middle bar (cos, sin) and its
      `turn_rate` (rad/s), and the `height` (m) and `velocity` (2, m/s) of the centre of mass. The height is
      its distance along y from the wall, or from the line of the `terrain` beneath it. A linkage's
      middle bar is the first of those nearest its centre at rest.
    - Reward: `reward_progress` is how far the centre of mass moved along x, in m. `reward_effort` is
      −`effort_weight` × work.
    - Start: against the wall, with each hinge within 0.02 rad of its angle at rest. Given `angles` start
      unturned, as in a `Scene`. The episode runs until its time limit.

    With a `goal`, the observation has two more parts, in m. `remaining` is how far along x the goal is from
    the centre of mass, and `goal` is how far it was at the start. A policy with `observe="sensors"` is told
    only the second. `reward_progress` then counts towards the goal. A `reward_goal` of 1 comes when the
    centre of mass reaches it, and this ends the episode with `is_success`. `reset(options={"goal": -0.5})`
    sets one episode's goal.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled walker. It may be
            a ring or a linkage.
        drive: Settings on top of the chain's own drive, as for `walk`. The drive's units and its peak torque
            are the defaults of `drive_units` and `max_torque`. Torques that you give here are not scaled.
        goal: The place on the wall to reach, in m along x from where the centre of mass starts. It is on the
            left if it is negative. A range (lowest, highest) is drawn from at each reset, and a seed still
            draws the same robot and start as it does with no goal.
        **settings: Those of `ChainEnv`.
    """

    option_names: tuple[str, ...] = ("angles", "goal")

    _default_torque = Drive().amplitude  # for a chain that has no drive of its own
    _default_effort_weight = 0.1
    _headroom = 1.0  # the default `max_torque`, as a multiple of the drive's peak

    def _checked_drive(self, drive: Any) -> Drive:
        if not isinstance(drive, Drive) or drive.through_motor != self._through_motor:
            raise InputError(
                "drive: give these settings to make, which takes the action's defaults from them"
            )
        return drive

    def _checked_goal(self, goal: Any) -> Any:
        if (goal is None) != (getattr(self, "goal", goal) is None):
            raise InputError("goal: is part of the observation, so only make can add it or take it away")
        if goal is not None:
            checked_range("goal", goal, _GOALS)
        return goal

    drive = Setting(_checked_drive)
    goal = Setting(_checked_goal)

    def __init__(
        self,
        chain: ChainLike | None = None,
        *,
        drive: DriveLike | None = None,
        goal: float | tuple[float, float] | None = None,
        **settings: Any,
    ) -> None:
        self.goal = goal
        chain = as_walker(chain)
        changes = as_drive(drive)
        chosen = choose_drive(chain, changes)
        self._through_motor = chosen.through_motor
        self.drive = chosen
        self._drive_settings_given = set(changes.given()) if changes else set()
        settings.setdefault("drive_units", self.drive.driven_units(chain.units))
        super().__init__(chain, **settings)
        self._ground_line: tuple[Floats, Floats] | None = None
        if self.terrain and self.terrain.profile:
            x, y = np.array(self.terrain.profile).T
            # Where the line turns back over an overhang, keep the ground that a walk towards +x is on.
            self._ground_line = np.maximum.accumulate(x), y.copy()

    def _check_start(self, chain: Chain, hardware: Hardware) -> None:
        Scene(chain, hardware, wall=True, terrain=self.terrain)

    def _scale_torques(self, robot: Hardware) -> float:
        given = self._drive_settings_given
        # A chain's own drive was chosen for the robot that the chain was made for.
        ratio = motor_ratio(robot, uncapped_hardware(self.chain))
        if self.drive.amplitude and not given & {"amplitude", "amplitudes"}:
            amplitude = ratio * self.drive.amplitude if self.chain.drive else super()._scale_torques(robot)
            self.drive = self.drive.replace(amplitude=amplitude)
        if "offset" not in given:
            self.drive = self.drive.replace(offset=ratio * self.drive.offset)
        peak = self.drive.amplitude + abs(self.drive.offset)
        return self._headroom * (peak or super()._scale_torques(robot))

    def drive_pattern(self) -> Floats:
        """The drive's relative amplitudes, and its phases in rad, (2, driven units).

        A unit that the drive does not name has the full amplitude and a phase of 0.
        """
        pattern = self.drive.pattern(self.chain.units)
        return np.array([pattern.get(unit, (1.0, 0.0)) for unit in self.drive_units]).T

    def _state_layout(self) -> Layout:
        units = self.chain.units
        goal = {} if self.goal is None else {"remaining": (1, MAX_LENGTH), "goal": (1, MAX_LENGTH)}
        return Layout(
            angles=(units, math.pi),
            rates=(units, MAX_SPEED),
            heading=(2, 1),
            turn_rate=(1, MAX_SPEED),
            height=(1, MAX_LENGTH),
            velocity=(2, MAX_SPEED),
            **goal,
        )

    def draw_episode(
        self, rng: np.random.Generator, angles: Any = None, goal: Any = None, **_: Any
    ) -> Episode:
        """See `ChainEnv`."""
        hardware, seed = self._robots.draw(rng)
        # The random start is drawn even if it is not used, so that the later episodes stay the same.
        random_angles = disturbance(self.chain, rng)
        terrain, constants = self._draw_terrain(rng, hardware)
        start = random_angles if angles is None else angles
        hardware = self._robots.failing(hardware, seed)
        scene = Scene(self.chain, hardware, wall=True, terrain=terrain, angles=start, seed=seed)
        return Episode(scene, constants | self._draw_goal(scene, goal))

    def _draw_goal(self, scene: Scene, given: Any) -> dict[str, Floats]:
        """The `goal` as the policy is told it, and the x of that `place`, in m."""
        if self.goal is None:
            if given is not None:
                raise InputError("goal: this environment has none; give make one, such as goal=(-1, 1)")
            return {}
        if given is None:
            # A stream of its own leaves the other draws of a seed as they are.
            goal = random_stream(scene.seed, "goal").uniform(*checked_range("goal", self.goal, _GOALS))
        else:
            goal = check_argument("goal", given, Annotated[float, _GOALS])
        start = np.average(scene.start_positions[:, 0], weights=scene.body.masses)
        return {"goal": np.array([goal], float), "place": np.array([start + goal])}

    def _draw_terrain(
        self, rng: np.random.Generator, hardware: Hardware
    ) -> tuple[Terrain | None, dict[str, Floats]]:
        """An episode's ground, and the constants that describe it."""
        return self.terrain, {}

    def _ground_at(self, x: Floats, constants: Mapping[str, Floats]) -> Floats | float:
        """The y of the wall at the places `x`, (..., count), in m."""
        return 0.0 if self._ground_line is None else np.interp(x, *self._ground_line)

    def _observe_state(self, now: Snapshot) -> dict[str, Any]:
        parts = {
            "angles": now.state.angles,
            "rates": now.state.rates,
            "heading": now.heading,
            "turn_rate": now.turn_rate,
            "height": now.centre[..., 1:] - self._ground_at(now.centre[..., :1], now.constants),
            "velocity": now.velocity,
        }
        if self.goal is not None:
            parts["remaining"] = now.constants["place"] - now.centre[..., :1]
        return parts

    def _instructions(self, now: Snapshot) -> dict[str, Any]:
        return {} if self.goal is None else {"goal": now.constants["goal"]}

    def evaluate(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        """See `ChainEnv`."""
        travel = after.centre[..., 0] - before.centre[..., 0]
        if self.goal is None:
            return {"reward_progress": travel}
        side = np.copysign(1.0, after.constants["goal"][..., 0])
        beyond = side * (after.centre[..., 0] - after.constants["place"][..., 0])
        return {"reward_progress": side * travel} | arrival(beyond >= 0)
