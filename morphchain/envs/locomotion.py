"""`morphchain/Locomotion-v0`."""

import math
from typing import Any

import numpy as np

from morphchain.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.envs.arguments import as_chain
from morphchain.envs.base import ChainEnv
from morphchain.envs.observations import FAR, FAST, Layout, mass_mean, middle_bar, work_done
from morphchain.files.text import PathLike
from morphchain.locomotion.walking import bundled_walker, default_drive
from morphchain.models.chain import Chain
from morphchain.models.drive import Drive

START_NOISE = 0.02
"""Each hinge starts within this many radians of straight."""


class LocomotionEnv(ChainEnv):
    """Walk towards +x, along the wall of a tilted table.

    Action: the torque on each driven unit, over `max_torque`, for 0.05 s.
    Observation: `angles` (N, rad), `rates` (N, rad/s), `heading` of the middle bar (cos, sin), its
    `turn_rate` (rad/s), and the centre of mass's `height` over the wall (m) and `velocity` (2, m/s).
    Reward: `reward_progress` is Δx of the centre of mass (m); `reward_effort` is −`effort_weight` × work (J).
    Start: almost straight, against the wall. It ends only by the time limit.

    `_begin`, `_observe` and `_judge` keep no state, and the last two take leading axes, because the vector
    environment runs on them.
    """

    _headroom = 1.0  # the default `max_torque`, over the peak of the chain's drive

    def __init__(self, chain: Chain | PathLike | None = None, **settings: Any) -> None:
        chain = bundled_walker() if chain is None else as_chain(chain)
        self.drive = drive = default_drive(chain)
        self._through_motor = drive.through_motor
        peak = drive.amplitude + abs(drive.offset) or Drive().amplitude
        settings = {
            "drive_units": drive.unit,
            "max_torque": self._headroom * peak,
            "effort_weight": 0.1,
        } | settings
        super().__init__(chain, **settings)

    def _describe(self) -> Layout:
        units = self.chain.units
        return Layout(
            angles=(units, math.pi),
            rates=(units, FAST),
            heading=(2, 1),
            turn_rate=(1, FAST),
            height=(1, FAR),
            velocity=(2, FAST),
        )

    def _begin(self, rng: np.random.Generator, **_: Any) -> Scene:
        hardware, seed = self._draw_robot(rng)
        angles = rng.uniform(-START_NOISE, START_NOISE, self.chain.units)
        return Scene(self.chain, hardware, wall=True, angles=angles, seed=seed)

    def _observe(self, state: State, masses: Floats) -> dict[str, Any]:
        heading, turn_rate = middle_bar(state)
        return {
            "angles": state.angles,
            "rates": state.rates,
            "heading": heading,
            "turn_rate": turn_rate,
            "height": mass_mean(state.positions, masses)[..., 1:],
            "velocity": mass_mean(state.velocities, masses),
        }

    def _judge(self, before: State, after: State, masses: Floats) -> dict[str, Any]:
        work = work_done(before, after)
        return {
            "reward_progress": mass_mean(after.positions - before.positions, masses)[..., 0],
            "reward_effort": -self.effort_weight * work,
            "work": work,
        }
