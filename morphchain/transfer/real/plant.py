"""A user's robot as a plant: which gains it may be sent, and how one state is measured on it."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from morphchain.analysis.modes import analyse_rest
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.text import printable
from morphchain.learning.epochs import WITHHELD
from morphchain.learning.log import StateKind
from morphchain.learning.loop import EpochFailed
from morphchain.learning.plan import Plan
from morphchain.learning.protocol import Load, Measurement
from morphchain.learning.result import asks_for_instability
from morphchain.learning.train import learned_chain
from morphchain.models.chain import Chain
from morphchain.models.task import Task
from morphchain.transfer.real import person
from morphchain.transfer.real.journal import Journal
from morphchain.transfer.real.readings import BadReading, far_units, read_samples
from morphchain.transfer.self_test import UNMOVED
from morphchain.transfer.shape_training import RobotPlant

ATTEMPTS = 10
"""A state is given up after so many bad readings in a row."""

_NOISE_RANGE = 7  # standard deviations; a few readings of a unit at rest hardly ever span more


class RealPlant(RobotPlant):
    """The `robot` of `learn_on_robot`. Gains are sent only to measure a state, so a replay sends none."""

    def __init__(self, robot: Any, task: Task, start: Chain, plan: Plan, journal: Journal) -> None:
        super().__init__(plan, start.hardware(task.hardware))
        self._robot = robot
        self._task = task
        self._start = start
        self._journal = journal
        self._by_hand = getattr(robot, "hold", None) is None
        self._may_flutter = asks_for_instability(task.learning, plan.k_e)
        self._names = [printable(name) for name in task.target_names()]
        self._gains = start.gains()
        self._sent: Floats | None = None
        self._screws: dict[int, float] | None = None
        self._last_readings = np.full(task.units, np.nan)
        self._stuck: set[int] = set()
        self._refusal = ""

    def flutter(self, gains: Floats, held: dict[int, float]) -> str:
        """A sentence on how these gains should flutter with some units `held`; empty if they may be sent."""
        if self._may_flutter:
            return ""
        chain = replace(learned_chain(gains, self.plan, self._start), made_for=self.hardware)
        rest = analyse_rest(chain, held)
        if not (rest.mode.growth_rate > rest.growth_limit and rest.mode.frequency > 0):
            return ""
        units = f"unit{'s' * (len(held) > 1)} {', '.join(map(str, held))}" if held else "nothing"
        return (
            f"With {units} held, the robot should flutter at {rest.mode.frequency:.2g} Hz. Try a smaller "
            "initial k_o and rate, or check the hinge_damping and the delay in the task's hardware."
        )

    def flutter_on_targets(self, gains: Floats) -> str:
        """`flutter`, in the first free state of a target that has any."""
        return next(filter(None, (self.flutter(gains, each.inputs) for each in self._task.targets)), "")

    def _withhold_if(self, flutter: str) -> None:
        self._refusal = flutter
        if flutter:
            raise EpochFailed(WITHHELD)

    def why_stopped(self) -> str:
        return self._refusal

    def set_gains(self, gains: Floats) -> None:
        self._withhold_if(self.flutter_on_targets(gains))
        self._gains = gains

    def record_error(self, epoch: int, mse: float) -> None:
        if not len(self._journal):
            person.say(f"Epoch {epoch}: the error is {math.sqrt(mse):.3g} rad RMS.")

    def _send(self, gains: Floats) -> None:
        if self._sent is None or not np.array_equal(gains, self._sent):
            self._robot.set_gains(gains.copy())
            self._sent = gains

    def leave_with(self, gains: Floats) -> None:
        """End with these gains on the robot, or with none if they would flutter as the screws now stand."""
        self._send(np.zeros_like(gains) if self.flutter(gains, self._screws or {}) else gains)

    def hold(self, load: Load, kind: StateKind, epoch: int, target: int) -> Measurement:
        if load.values[~load.held].any():
            raise InputError("torques: a real robot has no means to apply them; use held angles alone")
        held = {int(index) + 1: float(load.values[index]) for index in np.flatnonzero(load.held)}
        self._withhold_if(self.flutter(self._gains, held))
        if len(self._journal):
            state = self._journal.replay(held, self._gains)
        else:
            words = (
                f"{kind} state" if kind != "loaded" else "test" if load.values.any() else "back to straight"
            )
            title = f"{self._names[target]}, epoch {epoch}: {words}"
            if self.flutter(self._gains, self._screws or {}):
                # These gains are safe only once the new screws are set.
                self._send(np.zeros_like(self._gains))
                self._set_screws(f"{title}, with the motors still off", held)
            self._send(self._gains)
            state = self._take(title, held)
            self._journal.add(title, held, self._gains, state)
        self._last_readings = state.angles
        return state

    def _set_screws(self, title: str, held: dict[int, float]) -> None:
        if self._by_hand:
            person.ask_for_screws(title, held, self._screws)
        else:
            self._robot.hold(dict(held))
        self._screws = held

    def _take(self, title: str, held: dict[int, float]) -> Measurement:
        """Measure a state, as often as it takes to get a reading that can be used and that a person keeps."""
        attempt = 1
        while True:
            self._set_screws(title, held)
            try:
                state = self._read(held, is_last=attempt == ATTEMPTS)
            except BadReading as fault:
                if attempt == ATTEMPTS:
                    raise InputError(
                        f"robot: in '{title}', {ATTEMPTS} readings in a row were bad. In the last, {fault}. "
                        "Mend that, and run again"
                    ) from None
                self._report(f"Bad reading in '{title}': {fault}. It is taken again.")
                attempt += 1
                continue
            if not self._by_hand or person.accepts(state.angles, held):
                return state

    def _report(self, text: str) -> None:
        if self._by_hand:
            person.say(text)
        else:
            warnings.warn(text, stacklevel=2)

    def _read(self, held: dict[int, float], *, is_last: bool) -> Measurement:
        """The mean of some readings. On the last attempt, a robot that still swings is taken as it is."""
        samples = read_samples(self._robot.read_angles, self._task.units, held)
        angles = samples.mean(axis=0)
        ranges = np.ptp(samples, axis=0)
        noise = self.hardware.encoder_step + _NOISE_RANGE * self.hardware.encoder_noise
        swings = ranges > UNMOVED + noise
        for sample in samples:
            for unit in far_units(sample, held):
                self._refuse_unless_stuck(unit, sample[unit - 1], held[unit], is_last=is_last)
        if swings.any() and not is_last:
            raise BadReading(f"unit {ranges.argmax() + 1} still moves, by {math.degrees(ranges.max()):.1f}°")
        return Measurement(angles, swings * samples.var(axis=0))

    def _refuse_unless_stuck(self, unit: int, reading: float, angle: float, *, is_last: bool) -> None:
        """Raise for a reading far from its screw, unless it is stuck, which the self-test takes up."""
        fault = (
            f"unit {unit} reads {math.degrees(reading):.1f}°, far from the {math.degrees(angle):.1f}° "
            "at which it is held"
        )
        if not abs(reading - self._last_readings[unit - 1]) < UNMOVED:
            raise BadReading(f"{fault}; check its screw, and the zero and the sign of its encoder")
        if unit in self._stuck:
            return
        if self._by_hand:
            person.say(f"The reading of unit {unit} has not moved since the last step.")
        if not (person.confirms_stuck() if self._by_hand else is_last):
            raise BadReading(fault)
        self._stuck.add(unit)
