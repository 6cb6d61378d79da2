"""`morphchain/Gripper-v0`."""

import math
from typing import Any

import numpy as np

from morphchain.common.arguments import Bounds
from morphchain.engine.scene import Scene
from morphchain.envs.base import ChainEnv, checked_range
from morphchain.envs.observations import MAX_LENGTH, MAX_SPEED, Layout, Snapshot
from morphchain.gripping.reflex import RELEASE_TORQUE, bundled_gripper, puck_is_caged, puck_is_clear
from morphchain.gripping.throwing import APPROACH, Throw, flat_scene
from morphchain.models.sources import ChainLike, as_chain

RELEASE_BONUS = 5.0
"""The reward for a release on cue. It is worth about as much as holding the puck until then."""

Span = float | tuple[float, float]


class GripperEnv(ChainEnv):
    """Catch a sliding puck, hold it, and send it away on cue.

    The reflex catches the puck with no action at all, but it never lets go. There is no wall, so on a tilted
    table everything slides.

    - Action: the torque on each driven unit, as a fraction of `max_torque`, held for `step_length` seconds.
      By default unit 1 is driven, with 0.03 N·m on the default robot.
    - Observation: `angles` (N, rad), `rates` (N, rad/s), the puck's `object_position` (2, m),
      `object_velocity` (2, m/s) and `object_radius` (m), and the flags `caged` and `cue`. The position and
      velocity are relative to the chain's centre of mass, along and across its middle bar.
    - Reward: `reward_hold` is +1 for each second that the puck is caged before the cue, and −1 for each
      second after it. `reward_effort` is −`effort_weight` × work. `reward_release` is 5 when a puck that was
      caged at the cue is free and a bar's length from the chain. This ends the episode with `is_success`.
    - Start: as in `grip`, with the puck and the time of the cue drawn from their ranges.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled gripper.
        object_speed: The puck's speed as it arrives, in m/s. This and the next four arguments are each a
            number, or a range (lowest, highest).
        object_offset: Where it is aimed, along x from the chain's middle, in m.
        object_radius: Its radius, in m.
        object_mass: Its mass, in kg.
        cue_at: When the cue comes, in s.
        tilt: The table's slope in rad; by default 0.
        **settings: Those of `ChainEnv`.
    """

    _default_torque = RELEASE_TORQUE

    def __init__(
        self,
        chain: ChainLike | None = None,
        *,
        object_speed: Span = (0.2, 0.8),
        object_offset: Span = (-0.075, 0.025),
        object_radius: Span = (0.02, 0.05),
        object_mass: Span = 0.1,
        cue_at: Span = (7.0, 10.0),
        tilt: float | str | None = None,
        **settings: Any,
    ) -> None:
        throws = {  # in the order in which they are drawn
            "object_speed": object_speed,
            "object_offset": object_offset,
            "object_radius": object_radius,
            "object_mass": object_mass,
        }
        self._throw_ranges = {name: checked_range(name, value, Bounds()) for name, value in throws.items()}
        self._cue_range = checked_range("cue_at", cue_at, Bounds(APPROACH, unit="s"))
        for end in (0, 1):
            Throw(**{name: ends[end] for name, ends in self._throw_ranges.items()})  # checks their bounds
        chain = bundled_gripper() if chain is None else as_chain(chain)
        settings.setdefault("drive_units", 1)
        super().__init__(chain, tilt=0 if tilt is None else tilt, **settings)

    def _state_layout(self) -> Layout:
        return Layout(
            angles=(self.chain.units, math.pi),
            rates=(self.chain.units, MAX_SPEED),
            object_position=(2, MAX_LENGTH),
            object_velocity=(2, MAX_SPEED),
            object_radius=(1, 1),
            caged=(1, 1),
            cue=(1, 1),
        )

    def _draw_scene(self, rng: np.random.Generator, angles: Any = None, **_: Any) -> Scene:
        hardware, seed = self._draw_robot(rng)
        self._throw = Throw(**{name: rng.uniform(*ends) for name, ends in self._throw_ranges.items()})
        self._cue_at = rng.uniform(*self._cue_range)
        self._caged = self._caged_at_cue = self._cue = False
        return flat_scene(self.chain, hardware, seed, self._throw, angles=angles, terrain=self.terrain)

    def _observe_state(self, now: Snapshot) -> dict[str, Any]:
        state = now.state
        assert state.object is not None and state.object_velocity is not None
        cos, sin = now.heading
        frame = np.array([[cos, sin], [-sin, cos]])
        return {
            "angles": state.angles,
            "rates": state.rates,
            "object_position": frame @ (state.object - now.centre),
            "object_velocity": frame @ (state.object_velocity - now.velocity),
            "object_radius": [self._throw.object_radius],
            "caged": [self._caged],
        }

    def _instructions(self) -> dict[str, Any]:
        return {"cue": [self._cue]}

    def _evaluate(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        # A step is scored by the cue that the policy saw when it chose the action.
        cued = self._cue
        work = after.work - before.work
        self._caged = bool(puck_is_caged(after.state, self.scene))
        self._cue = bool(after.state.time >= self._cue_at)
        if not cued:
            self._caged_at_cue = self._caged
        released = cued and self._caged_at_cue and puck_is_clear(after.state, self.scene)
        return {
            "reward_hold": (-self.dt if cued else self.dt) * self._caged,
            "reward_release": RELEASE_BONUS * released,
            "reward_effort": -self.effort_weight * work,
            "work": work,
            "is_success": released,
        }

    def _annotations(self) -> dict[str, Any]:
        return {"caption": "Cue: release" if self._cue else "Catch and hold"}
