"""What the robot does: it walks until it slows, tests itself, tries new gains, and keeps only a sure gain.

A gait depends on the state that it starts from. So every trial starts from rest, as a new start does, but
after another gait and with another small kick.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from morphchain.common.seeds import random_stream
from morphchain.locomotion.adaptation.model import Damage, SelfModel
from morphchain.locomotion.adaptation.robot import WalkingRobot
from morphchain.locomotion.adaptation.self_test import find_damage
from morphchain.models.chain import Chain

_SLOWDOWN = 0.12  # of the healthy speed. Unequal units and the phase of a window change a speed by less.
_SURE_GAIN = 0.03  # of the healthy speed, by which every trial of new gains must beat every one of the old
_CONFIRMATIONS = 2  # further trials of the best candidate
_VERBS = {"watch": "Walks with", "try": "Tries", "confirm": "Confirms"}
_KICK = 0.2
"""A trial begins with full torques of random signs, for this fraction of a push. They bend a hinge by about
0.05 rad. A chain that lies flat against the wall reads 0, and with under 0.02 rad it often falls flat again.
"""


@dataclass(frozen=True)
class GaitTrial:
    """A speed that the robot measured on itself."""

    start: float
    """When the measurement began, in s."""
    end: float
    """When it ended, in s."""
    gains: int
    """0 for the chain's own gains, and else the number of the candidate, from 1."""
    speed: float
    """The velocity along the wall, in m/s, which is positive towards +x."""
    purpose: str
    """`watch` while it just walks, `try` for a first trial from rest, and `confirm` for a further one."""


class Recovery:
    """The recovery of one `robot`, which knows only its `model`. `search` gives candidates for a damage.

    Speeds are in m/s along the healthy robot's heading, but for those of the `trials`.
    """

    def __init__(
        self, robot: WalkingRobot, model: SelfModel, search: Callable[[Damage], list[Chain]]
    ) -> None:
        self._robot = robot
        self._model = model
        self._search = search
        self._rng = random_stream(model.seed, "repair trials")
        self._chains = [model.chain]
        self._walking = 0
        self.healthy_speed = model.speed(model.chain)
        self.chosen = 0
        """The number of the gains that it has settled on."""
        self.trials: list[GaitTrial] = []
        self.damage: Damage = ()
        self.noticed: GaitTrial | None = None
        """The measurement on which it first stopped to test itself."""

    @property
    def chain(self) -> Chain:
        """The chain that it has settled on."""
        return self._chains[self.chosen]

    def run(self, until: float) -> None:
        """Walk, and repair each slowdown. It goes on at least until the time `until`, in s."""
        self._robot.start_walking(self.chain, "Walks")
        self._robot.walk(self._model.durations.start_up)
        expected = self.healthy_speed
        known = []
        while (slow := self._watch(expected, until)) is not None:
            self.noticed = self.noticed or self.trials[-1]
            self.damage = find_damage(self._robot, self._model)
            failures = [(fault.unit, fault.kind) for fault in self.damage]
            if failures not in known:
                known.append(failures)
                expected = self._repair(slow)
                continue
            expected = self._try(self.chosen, "watch")
            if self._robot.time > until:
                return

    def _watch(self, expected: float, until: float) -> float | None:
        """Walk on. Returns the speed once two windows in a row are slow, or None if it ends well."""
        was_slow = False
        while True:
            is_last = self._robot.time >= until
            speed = self._measure("watch")
            is_slow = speed < expected - _SLOWDOWN * self.healthy_speed
            if is_slow and was_slow:
                return speed
            if is_last and not is_slow:
                return None
            was_slow = is_slow

    def _repair(self, limping: float) -> float:
        """Look for gains that beat the speed `limping`. Returns the speed that the model predicts."""
        candidates = self._search(self.damage)
        numbers = range(len(self._chains), len(self._chains) + len(candidates))
        self._chains += candidates
        speeds = {number: self._try(number, "try") for number in numbers}
        old_speed = max(limping, self._try(self.chosen, "try"))
        least = old_speed + _SURE_GAIN * self.healthy_speed
        for number in sorted(speeds, key=speeds.__getitem__, reverse=True):
            if speeds[number] > least and self._is_confirmed(number, least):
                self.chosen = number
                break
        if self._walking != self.chosen:
            self._try(self.chosen, "watch")
        # A shortfall from this sends it to test itself again, in case more has failed during the trials.
        return self._model.speed(candidates[0] if candidates and not self.chosen else self.chain, self.damage)

    def _is_confirmed(self, number: int, least: float) -> bool:
        return all(self._try(number, "confirm") > least for _ in range(_CONFIRMATIONS))

    def _try(self, number: int, purpose: str) -> float:
        """Come to rest, start the gains with this `number`, and measure their speed."""
        model = self._model
        gains = f"new gains {number}" if number else "the old gains"
        title = f"{_VERBS[purpose]} {gains}"
        kick = model.torque * self._rng.choice([-1.0, 1.0], model.chain.units)
        self._robot.push(np.zeros_like(kick), model.durations.rest, title)
        self._robot.push(kick, _KICK * model.push_time, title)
        self._robot.start_walking(self._chains[number], title)
        self._walking = number
        self._robot.walk(model.durations.start_up)
        return self._measure(purpose)

    def _measure(self, purpose: str) -> float:
        start = self._robot.time
        velocity = self._robot.walk(self._model.durations.window)
        self.trials.append(GaitTrial(start, self._robot.time, self._walking, velocity, purpose))
        return self._model.heading * velocity
