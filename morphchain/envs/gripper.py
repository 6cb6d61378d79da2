"""`morphchain/Gripper-v0`."""

import math
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.envs.arguments import as_range
from morphchain.envs.base import ChainEnv
from morphchain.envs.observations import FAR, FAST, Layout, mass_mean, middle_bar, work_done
from morphchain.gripping.reflex import RELEASE_TORQUE, bundled_gripper, puck_is_caged, puck_is_clear
from morphchain.gripping.throwing import APPROACH, Throw, flat_scene
from morphchain.models.sources import ChainLike, as_chain

RELEASE_BONUS = 5.0

Span = float | tuple[float, float]


class GripperEnv(ChainEnv):
    """Catch a sliding puck, hold it, and send it away on cue.

    The reflex catches the puck with no action at all, but never lets go. There is no wall, so on a slope
    everything slides.

    - Action: the torque on each driven unit (unit 1), over `max_torque` (0.03 N·m), for `step_length`
      seconds.
    - Observation: `angles` (N, rad), `rates` (N, rad/s), the puck's `object_position` (2, m) and
      `object_velocity` (2, m/s) from the chain's centre of mass, along and across its middle bar,
      `object_radius` (m), and the flags `caged` and `cue`.
    - Reward: `reward_hold` is +1 a second while the puck is caged before the cue, and −1 a second after it.
      `reward_release` is 5, and ends the episode with `is_success`, when a puck that was caged at the cue
      is free and a bar's length from the chain. `reward_effort` is −`effort_weight` × work (J).
    - Start: as `grip` does, with the puck and the cue's time drawn from their ranges.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled gripper.
        object_speed: Of the puck as it arrives, in m/s. This and the next four are a number or a range.
        object_offset: Its aim from the chain's middle, in m.
        object_radius: In m.
        object_mass: In kg.
        cue_at: When the cue comes, in s.
        tilt: The table's slope in rad; by default 0.
        **settings: Those of `ChainEnv`.
    """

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
        spans = {
            "object_speed": object_speed,
            "object_offset": object_offset,
            "object_radius": object_radius,
            "object_mass": object_mass,
        }
        self._throws = {name: as_range(name, span, -math.inf, math.inf) for name, span in spans.items()}
        for end in (0, 1):
            Throw(**{name: span[end] for name, span in self._throws.items()})
        self._cues = as_range("cue_at", cue_at, APPROACH, math.inf)
        settings = {"drive_units": 1, "max_torque": RELEASE_TORQUE, "effort_weight": 1.0} | settings
        chain = bundled_gripper() if chain is None else as_chain(chain)
        super().__init__(chain, tilt=0 if tilt is None else tilt, **settings)

    def _describe(self) -> Layout:
        return Layout(
            angles=(self.chain.units, math.pi),
            rates=(self.chain.units, FAST),
            object_position=(2, FAR),
            object_velocity=(2, FAST),
            object_radius=(1, 1),
            caged=(1, 1),
            cue=(1, 1),
        )

    def _begin(self, rng: np.random.Generator, **_: Any) -> Scene:
        hardware, seed = self._draw_robot(rng)
        self._throw = Throw(**{name: rng.uniform(*span) for name, span in self._throws.items()})
        self._cue_at = rng.uniform(*self._cues)
        self._caged = self._caged_at_cue = self._cue = False
        return flat_scene(self.chain, hardware, seed, self._throw)

    def _observe(self, state: State, masses: Floats) -> dict[str, Any]:
        assert state.object is not None and state.object_velocity is not None
        cos, sin = middle_bar(state)[0]
        frame = np.array([[cos, sin], [-sin, cos]])
        return {
            "angles": state.angles,
            "rates": state.rates,
            "object_position": frame @ (state.object - mass_mean(state.positions, masses)),
            "object_velocity": frame @ (state.object_velocity - mass_mean(state.velocities, masses)),
            "object_radius": [self._throw.object_radius],
            "caged": [self._caged],
            "cue": [self._cue],
        }

    def _judge(self, before: State, after: State, masses: Floats) -> dict[str, Any]:
        # A step is judged by the cue that the policy saw when it chose the action.
        cued = self._cue
        work = work_done(before, after)
        self._caged = bool(puck_is_caged(after, self.scene))
        self._cue = bool(after.time >= self._cue_at)
        if not cued:
            self._caged_at_cue = self._caged
        released = cued and self._caged_at_cue and puck_is_clear(after, self.scene)
        return {
            "reward_hold": (-self.dt if cued else self.dt) * self._caged,
            "reward_release": RELEASE_BONUS * released,
            "reward_effort": -self.effort_weight * work,
            "work": work,
            "is_success": released,
        }

    def _marks(self) -> dict[str, Any]:
        return {"caption": "Cue: release" if self._cue else "Catch and hold"}
