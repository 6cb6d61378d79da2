"""`morphchain/Locomotion-v0`."""

import math
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.signal_file import DriveLike, as_drive
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.envs.base import ChainEnv
from morphchain.envs.observations import FAR, FAST, Layout, mass_mean, middle_bar, work_done
from morphchain.locomotion.plan import choose_drive, disturbance
from morphchain.locomotion.walking import as_walker
from morphchain.models.drive import Drive
from morphchain.models.sources import ChainLike


class LocomotionEnv(ChainEnv):
    """Walk towards +x, along the wall of a tilted table.

    - Action: the torque on each driven unit, over `max_torque`, for `step_length` seconds. For the bundled
      walker that is up to 0.032 N·m on unit 4, and for a chain with no drive 0.03 N·m.
    - Observation: `angles` (N, rad), `rates` (N, rad/s), `heading` of the middle bar (cos, sin), its
      `turn_rate` (rad/s), and the centre of mass's `height` over the wall (m) and `velocity` (2, m/s).
    - Reward: `reward_progress` is Δx of the centre of mass (m); `reward_effort` is −`effort_weight` × work
      (J).
    - Start: against the wall, each hinge within 0.02 rad of straight. It ends only by the time limit.

    Args:
        chain: A chain or a ring, a task, a file of either or a bundled name; by default the bundled walker.
        drive: Settings on top of the chain's own drive, as for `walk`. The drive's units and its peak torque
            are the defaults of `drive_units` and `max_torque`.
        **settings: Those of `ChainEnv`.
    """

    # `_begin`, `_observe` and `_judge` keep no state but what `_drawn` names, and the last two take leading
    # axes, because the vector environment runs on them.

    _headroom = 1.0  # the default `max_torque`, over the peak of the chain's drive
    _drawn: tuple[str, ...] = ()  # the arrays that `_begin` sets; a batch stacks them, robot by robot

    def __init__(
        self, chain: ChainLike | None = None, *, drive: DriveLike | None = None, **settings: Any
    ) -> None:
        chain = as_walker(chain)
        self.drive = drive = choose_drive(chain, as_drive(drive))
        self._through_motor = drive.through_motor
        peak = drive.amplitude + abs(drive.offset) or Drive().amplitude
        defaults: dict[str, Any] = {
            "drive_units": drive.driven_units(chain.units),
            "max_torque": self._headroom * peak,
            "effort_weight": 0.1,
        }
        super().__init__(chain, **(defaults | settings))

    def _pattern(self) -> Floats:
        """The drive's shares and leads in rad on the `drive_units`: 1 and 0 where it names none."""
        pattern = self.drive.pattern(self.chain.units)
        return np.array([pattern.get(unit, (1.0, 0.0)) for unit in self.drive_units]).T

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
        angles = disturbance(self.chain, rng)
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
