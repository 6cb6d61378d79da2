"""A user's control law, run between time steps on what the robot senses."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.controllers.command import MOTOR, Feedback
from morphchain.controllers.records import delay_steps, updates_per_step
from morphchain.engine.state import State
from morphchain.errors import InputError
from morphchain.models.hardware import Hardware


def with_every_motor(channels: Ints, values: Floats, units: int) -> tuple[Ints, Floats]:
    """The same command, with a channel through each of the N motors as its first N."""
    through = channels[:, 0] == MOTOR
    feeds = np.zeros((len(values), units))
    feeds[:, channels[through, 1]] = values[:, through]
    motors = np.column_stack([np.full(units, MOTOR), np.arange(units)])
    return np.vstack([motors, channels[~through]]), np.hstack([feeds, values[:, ~through]])


def _checked(answer: Any, state: State) -> Floats:
    try:
        torques = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        torques = np.array(np.nan)
    if torques.shape != state.angles.shape or not np.isfinite(torques).all():
        raise InputError(
            f"feedback: returned {answer!r:.80} at t = {state.time:g} s; "
            f"return {len(state.angles)} finite torques in N·m, one for each unit"
        )
    return torques


class FeedbackLoop:
    """What a controller remembers, from the moment `now` at which it is switched on."""

    def __init__(self, hardware: Hardware, now: State) -> None:
        self._updates_per_step = updates_per_step(hardware)
        self._recent = deque([now], maxlen=delay_steps(hardware) + 1)
        self._seen: tuple[Floats, Floats] | None = None
        self._torques = np.zeros_like(now.angles)

    def note(self, states: State) -> None:
        """Take in the state after each of some steps."""
        count = len(states.time)
        self._recent.extend(
            states.at(step) for step in range(max(0, count - (self._recent.maxlen or 0)), count)
        )

    def torques(self, law: Feedback, packs: Any) -> tuple[Floats, int]:
        """The torques for the motors, and for how many steps they stand at least."""
        updating = packs.loop["updating"].item()
        if updating:
            state = self._sensed(packs.units["sensed"].flatten())
            self._torques = _checked(law(state), state)
        # Rounding down can only make the next look at the loop early, and never late.
        standing = int((packs.loop["due"].item() + updating) / self._updates_per_step)
        return self._torques, max(1, standing)

    def _sensed(self, angles: Floats) -> State:
        """The table one delay ago, with the encoders' angles, and rates from their last two readings."""
        delayed = self._recent[0]
        time = self._recent[-1].time
        rates = delayed.rates.copy()
        if self._seen and self._seen[0] < time:
            then, before = self._seen
            rates = (angles - before) / (time - then)
        self._seen = time, angles.copy()
        return replace(delayed, time=time, angles=angles, rates=rates)
