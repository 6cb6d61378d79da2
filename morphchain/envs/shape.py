"""`morphchain/Shape-v0`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, rms
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.envs.base import ChainEnv
from morphchain.envs.observations import MAX_SPEED, Episode, Layout, Snapshot
from morphchain.errors import InputError, SimulationError
from morphchain.locomotion.walking import as_walker
from morphchain.models.kinematics import bar_turns
from morphchain.models.sources import ChainLike

GOAL_BONUS = 5.0
"""The reward for reaching the goal. It outweighs the error that the quickest way there collects."""
GOAL_TOLERANCE = 0.1
"""The goal is reached when the RMS error is under this, in rad, and no hinge is faster than `GOAL_RATE`."""
GOAL_RATE = 0.1
"""In rad/s."""

# A goal is found by a trial push: full torque on each driven unit, one way or the other, and then none.
# These times let the bundled walker snap through and come to rest.
_PUSH_SECONDS = 3.0
_SETTLE_SECONDS = 5.0
_MAX_TRIES = 40
_ROUNDING = 0.5  # s; a run goes on to the next whole second, which whole time steps may not hit exactly


def _level(scene: Scene, angles: Any) -> Scene:
    """`scene` with the chain at rest at these `angles`, and turned back by the mean turn of its bars."""
    bent = replace(scene, angles=angles, terrain=None, wall=False)  # this checks the angles
    turns = bar_turns(bent.body.topology, bent.start_angles)
    return replace(scene, angles=angles, heading=-float(turns.mean()))


class ShapeEnv(ChainEnv):
    """Take a multistable chain from one stable shape to a requested one, on a table with no wall.

    - Action: the torque on each driven unit, as a fraction of `max_torque`, held for `step_length` seconds.
      By default the task's inputs are driven, with 0.025 N·m on the default robot.
    - Observation: `angles` (N, rad), `rates` (N, rad/s) and the angles of the `goal` (N, rad).
    - Reward: `reward_shape` is −`error` for each second, where `error` is the RMS distance from the goal in
      rad. `reward_effort` is −`effort_weight` × work. `reward_goal` is 5 when the error is under 0.1 rad and
      no hinge turns faster than 0.1 rad/s. This ends the episode with `is_success`.
    - Start: at rest in another stable shape, or at the given `angles`.

    Every goal can be reached, because `reset` finds it by going there. On the planar backend, with the
    episode's hardware, it pushes each driven unit one way or the other for 3 s, and then lets go for 5 s.
    `reset(options={"goal": [1, -1]})` chooses the directions. If 40 tries find no second stable shape, it
    raises `InputError`. These pushes meet only the failures that the hardware has from time 0, so a later or
    a drawn failure can put the goal out of reach.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled walker. It may be
            a ring or a linkage.
        tilt: The table's slope in rad; by default 0.
        **settings: Those of `ChainEnv`.
    """

    option_names = ("angles", "goal")
    _default_torque = 0.025

    def __init__(
        self, chain: ChainLike | None = None, *, tilt: float | str | None = None, **settings: Any
    ) -> None:
        chain = as_walker(chain)
        targets = chain.task.targets if chain.task else ()
        if not (targets or "drive_units" in settings):
            raise InputError(
                "drive_units: this chain has no task's targets to name its inputs; list the units to drive"
            )
        inputs = sorted({unit for target in targets for unit in target.inputs})
        settings.setdefault("drive_units", inputs)
        super().__init__(chain, tilt=0 if tilt is None else tilt, **settings)

    def _state_layout(self) -> Layout:
        units = self.chain.units
        return Layout(angles=(units, math.pi), rates=(units, MAX_SPEED), goal=(units, math.pi))

    def _goal_signs(self, goal: Any) -> Floats:
        signs = np.array(goal, dtype=object)
        if signs.shape != (len(self.drive_units),) or any(sign not in (1, -1) for sign in signs):
            raise InputError(
                f"goal: is {goal!r}; give 1 or -1 for each of the units {list(self.drive_units)}"
            )
        return signs.astype(float)

    def _shape_after_push(self, scene: Scene, signs: Floats) -> Floats | None:
        """The angles at which the chain comes to rest after a trial push, or None if it does not."""
        try:
            with Simulation(scene, "planar", interval=1.0) as simulation:
                simulation.run(_PUSH_SECONDS - _ROUNDING, self.command((self.max_torque * signs).tolist()))
                states = simulation.run(_SETTLE_SECONDS - _ROUNDING)
        except SimulationError:
            return None
        is_slow = np.abs(states.rates[-1]).max() < GOAL_RATE
        has_stayed = rms(states.angles[-1] - states.angles[-2]) < GOAL_TOLERANCE / 4
        return states.angles[-1] if is_slow and has_stayed else None

    def _stable_start(self, straight: Scene, signs: Floats) -> Scene | None:
        """The scene at rest in the shape that a trial push leads to, if there is one."""
        angles = self._shape_after_push(straight, signs)
        try:
            return None if angles is None else _level(straight, angles)
        except InputError:
            return None  # the chain is pressed into itself too deeply to start from

    def draw_episode(
        self, rng: np.random.Generator, goal: Any = None, angles: Any = None, **_: Any
    ) -> Episode:
        """See `ChainEnv`."""
        wanted = None if goal is None else self._goal_signs(goal)
        hardware, seed = self._robots.draw(rng)
        # The trial pushes have a clock of their own, so they leave out the failures that come later.
        at_first = [failure for failure in hardware.failures if not failure.time]
        unharmed = hardware.replace(failures=at_first) if hardware.failures else hardware
        straight = Scene(self.chain, unharmed, seed=seed, terrain=self.terrain)
        given = None if angles is None else _level(straight, angles)
        for _try in range(_MAX_TRIES):
            to_start, to_goal = rng.choice([-1.0, 1.0], (2, len(self.drive_units)))
            to_goal = to_goal if wanted is None else wanted
            if given is None and (to_start == to_goal).all():
                continue
            scene = given or self._stable_start(straight, to_start)
            if scene is None:
                continue
            reached = self._shape_after_push(scene, to_goal)
            if reached is not None and rms(reached - scene.start_angles) > 3 * GOAL_TOLERANCE:
                failing = self._robots.failing(hardware, seed)
                return Episode(replace(scene, hardware=failing), {"goal": reached})
        if given:
            raise InputError(
                "angles: no push on the driven units took the chain from there to another shape that is "
                "stable; give other angles, or another goal"
            )
        raise InputError(
            f"chain: in {_MAX_TRIES} tries, no push on the driven units took it from one stable shape to "
            "another; give a multistable chain, other drive_units or another max_torque"
        )

    def _observe_state(self, now: Snapshot) -> dict[str, Any]:
        return {"angles": now.state.angles, "rates": now.state.rates}

    def _instructions(self, now: Snapshot) -> dict[str, Any]:
        return {"goal": now.constants["goal"]}

    def evaluate(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        """See `ChainEnv`."""
        error = rms(after.state.angles - after.constants["goal"])
        reached = error < GOAL_TOLERANCE and np.abs(after.state.rates).max() < GOAL_RATE
        return {
            "reward_shape": -error * self.dt,
            "reward_goal": GOAL_BONUS * reached,
            "error": error,
            "is_success": reached,
        }

    def _annotations(self) -> dict[str, Any]:
        return {"target": self._now.constants["goal"]}
