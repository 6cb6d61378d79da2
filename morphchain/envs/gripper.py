"""`morphchain/Gripper-v0`."""

import math
from typing import Any

import numpy as np

from morphchain.common.arguments import Bounds
from morphchain.envs.base import ChainEnv
from morphchain.envs.observations import MAX_LENGTH, MAX_SPEED, Episode, Layout, Snapshot
from morphchain.envs.settings import Setting, checked_range
from morphchain.gripping.reflex import (
    RELEASE_TORQUE,
    bundled_gripper,
    puck_is_caged,
    puck_is_clear,
    release_units,
)
from morphchain.gripping.throwing import APPROACH, Throw, flat_scene
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, as_chain

RELEASE_BONUS = 5.0
"""The reward for a release on cue. It is worth about as much as holding the puck until then."""

Span = float | tuple[float, float]

_THROW = ("object_speed", "object_offset", "object_radius", "object_mass")  # in the order of their draws


class GripperEnv(ChainEnv):
    """Catch a sliding puck, hold it, and send it away on cue.

    The reflex catches the puck with no action at all, but it never lets go. There is no wall, so on a tilted
    table everything slides.

    - Action: the torque on each driven unit, as a fraction of `max_torque`, held for `step_length` seconds.
      By default the units that `grip` pushes are driven, with 0.03 N·m on the default robot. In an open chain
      that is unit 1.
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

    object_speed = Setting[tuple[float, float]]()
    object_offset = Setting[tuple[float, float]]()
    object_radius = Setting[tuple[float, float]]()
    object_mass = Setting[tuple[float, float]]()
    cue_at = Setting(lambda _, value: checked_range("cue_at", value, Bounds(APPROACH, unit="s")))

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
        for name, value in zip(
            _THROW, (object_speed, object_offset, object_radius, object_mass), strict=True
        ):
            setattr(self, name, checked_range(name, value, Bounds()))
        self._extreme_throws = [
            Throw(**{name: getattr(self, name)[end] for name in _THROW}) for end in (0, 1)
        ]
        self.cue_at = cue_at
        chain = bundled_gripper() if chain is None else as_chain(chain)
        settings.setdefault("drive_units", release_units(chain))
        super().__init__(chain, tilt=0 if tilt is None else tilt, **settings)

    def _check_start(self, chain: Chain, hardware: Hardware) -> None:
        for throw in self._extreme_throws:
            flat_scene(chain, hardware, 0, throw, terrain=self.terrain)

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

    def draw_episode(self, rng: np.random.Generator, angles: Any = None, **_: Any) -> Episode:
        """See `ChainEnv`."""
        hardware, seed = self._robots.draw(rng)
        self._throw = Throw(**{name: rng.uniform(*getattr(self, name)) for name in _THROW})
        self._cue_time = rng.uniform(*self.cue_at)
        self._caged = self._caged_at_cue = self._cue = False
        hardware = self._robots.failing(hardware, seed)
        scene = flat_scene(self.chain, hardware, seed, self._throw, angles=angles, terrain=self.terrain)
        return Episode(scene, {})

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

    def _instructions(self, now: Snapshot) -> dict[str, Any]:
        return {"cue": [self._cue]}

    def evaluate(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        """See `ChainEnv`."""
        # A step is scored by the cue that the policy saw when it chose the action.
        cued = self._cue
        self._caged = bool(puck_is_caged(after.state, self.scene))
        self._cue = bool(after.state.time >= self._cue_time)
        if not cued:
            self._caged_at_cue = self._caged
        released = cued and self._caged_at_cue and puck_is_clear(after.state, self.scene)
        return {
            "reward_hold": (-self.dt if cued else self.dt) * self._caged,
            "reward_release": RELEASE_BONUS * released,
            "is_success": released,
        }

    def _annotations(self) -> dict[str, Any]:
        return {"caption": "Cue: release" if self._cue else "Catch and hold"}
