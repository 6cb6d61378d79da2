"""The chains that are tried for a motion, and how each is corrected by what it did on the robot.

A saturated motor gives a torque of fixed size, so only the phase of its command matters. On the wanted wave
each command must be in phase with the torque that its hinge needs. So a candidate learns, by the local rule
for motions, to command `gain` times that torque. The limit cycle is then near the wanted wave for any gain,
while a higher gain makes a small wave grow faster, and so start against more friction.

The rule leaves some of each unit's gains open. A stiffness of each unit to its own angle is put there, which
damps the waves of other wavelengths. A delay bounds both: a chain that is too stiff chatters.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.waves.cycle import (
    SQUARE_WAVE_GAIN,
    Cycle,
    least_torque_cycle,
    needed_torques,
    overlap,
    size_at_load,
)
from morphchain.analysis.waves.prediction import (
    FREQUENCY_TOLERANCE,
    MIN_AMPLITUDE,
    MIN_OVERLAP,
    amplitude_of,
    largest_amplitude,
    wanted_cycle,
)
from morphchain.common.arrays import Complexes
from morphchain.designing.specification import passive_chain
from morphchain.learning.motion.rule import MotionProblem, neighbours_of
from morphchain.learning.plan import coupling_range
from morphchain.models.chain import Chain
from morphchain.models.task import Task
from morphchain.models.topology import REACH
from morphchain.transfer.motion.verdict import aligned
from morphchain.transfer.trials import Trial

LARGEST_AMPLITUDE = 0.9
"""In rad RMS. Beyond it a wave is far from linear and its pucks touch, so stronger motors are capped."""

_RECOGNISABLE = 0.8  # with less overlap, a cycle is another wave, and says nothing of this one's error
_SHAPE_STEP = 0.7  # the fraction of a shape's error by which the aim is moved; a whole step can overshoot
_STEP = 1.6  # the largest factor by which one correction changes a frequency or a hyperparameter
_LARGEST_GAIN = 15.0  # beyond it the motors act as relays, and nothing more changes
_LARGEST_STIFFNESS = 12.0  # likewise


@dataclass(frozen=True)
class Hyperparameters:
    """The settings of one candidate. All but the amplitude are ratios, so they suit a robot of any size."""

    gain: float
    """A motor's command on the wanted wave, over the torque that its hinge needs."""
    stiffness: float
    """The k_o that learning starts from, over a typical motor's command for one radian of the wave."""
    loss: float
    """The overlap with the wanted wave that is given up to save torque."""
    amplitude: float = LARGEST_AMPLITUDE
    """The amplitude, in rad RMS, to which a `torque_limit` holds the wave if the motors could give more."""


@dataclass(frozen=True, eq=False)
class WaveProposal:
    """A chain that learns the `aims`, so that on the robot it keeps the `goals`: one for each motion."""

    task: Task
    model: LinearModel
    hyperparameters: Hyperparameters
    goals: tuple[Cycle, ...]
    aims: tuple[Cycle, ...]

    @classmethod
    def first(cls, task: Task, model: LinearModel, hyperparameters: Hyperparameters) -> "WaveProposal":
        """The proposal that aims straight at its goals."""
        blank = passive_chain(task)
        goals = tuple(
            least_torque_cycle(model, wanted_cycle(blank, each), hyperparameters.loss)
            for each in task.motions
        )
        return cls(task, model, hyperparameters, goals, goals)

    @cached_property
    def _amplitudes(self) -> list[float]:
        """For each goal, about the amplitude that the motors give it with no cap, in rad RMS."""
        return [size_at_load(self.model, goal, SQUARE_WAVE_GAIN) for goal in self.goals]

    def _torque_limit(self) -> float | None:
        """The cap that holds every wave within its `amplitude`, in N·m; None if the motors need none."""
        amplitude = self.hyperparameters.amplitude
        if max(self._amplitudes) <= amplitude:
            return None
        cycles = [goal._replace(wave=amplitude * goal.wave) for goal in self.goals]
        needed = min(np.abs(needed_torques(self.model, cycle)).max() for cycle in cycles)
        return float(f"{needed / SQUARE_WAVE_GAIN:.3g}")

    def _needed(self, aim: Cycle, uncapped_amplitude: float) -> Complexes:
        """The torques that an `aim` needs for each radian, with the friction at its expected amplitude."""
        amplitude = min(uncapped_amplitude or math.inf, self.hyperparameters.amplitude)  # 0 if friction wins
        return needed_torques(self.model, aim._replace(wave=amplitude * aim.wave)) / amplitude

    @cached_property
    def chain(self) -> Chain:
        """The fixed point of the local rule."""
        task = self.task
        commands = self.hyperparameters.gain * np.array(list(map(self._needed, self.aims, self._amplitudes)))
        sensed = [self.model.sensed(aim.wave, 1j * math.tau * aim.frequency) for aim in self.aims]
        neighbours = np.array([neighbours_of(wave, coupling_range(task), task.topology) for wave in sensed])
        start = np.zeros(task.topology.neighbours.shape)
        start[:, REACH] = self.hyperparameters.stiffness * np.median(np.abs(commands))
        return Chain.from_gains(
            MotionProblem(self.model, commands, neighbours).fixed_point(start),
            task.hardware.k_e,
            closed=task.closed,
            linkage=task.linkage,
            task=task,
            drive=task.drive,
            torque_limit=self._torque_limit(),
        )

    def miss(self, trial: Trial) -> float:
        """How far a `trial` of this chain was from perfect.

        The least overlap that passes, half the frequency error that passes, or no amplitude at all would
        each make it 1.
        """
        misses = [math.inf] if len(cycles := _cycles(trial)) < len(self.goals) else []
        for motion, cycle in zip(self.task.motions, cycles, strict=False):
            wanted = wanted_cycle(self.chain, motion)
            in_shape = (1 - overlap(cycle.wave, wanted.wave)) / (1 - MIN_OVERLAP)
            in_frequency = 2 * abs(cycle.frequency / wanted.frequency - 1) / FREQUENCY_TOLERANCE
            possible = min(max(largest_amplitude(self.model, wanted), MIN_AMPLITUDE), LARGEST_AMPLITUDE)
            misses.append(math.hypot(in_shape, in_frequency, max(1 - amplitude_of(cycle) / possible, 0.0)))
        return max(misses)

    def _corrected_aim(self, goal: Cycle, aim: Cycle, seen: Cycle) -> Cycle:
        if overlap(seen.wave, goal.wave) < _RECOGNISABLE:
            return aim
        error = goal.wave - aligned(seen, goal).wave / amplitude_of(seen)
        speed_up = float(np.clip(goal.frequency / seen.frequency, 1 / _STEP, _STEP))
        return Cycle(aim.wave + _SHAPE_STEP * self.model.project(error), speed_up * aim.frequency)

    def _with(self, **changes: float) -> "WaveProposal":
        return replace(self, hyperparameters=replace(self.hyperparameters, **changes))

    def corrected(self, trial: Trial) -> "WaveProposal | None":
        """The proposal that makes up for what a `trial` of this one showed; None if nothing can."""
        settings = self.hyperparameters
        cycles = _cycles(trial)
        if len(cycles) < len(self.goals):
            return None  # it blew up, or was too stiff to run
        if "self-collision" in trial.causes:
            return self._with(amplitude=min(max(self._amplitudes), settings.amplitude) / math.sqrt(_STEP))
        if min(map(amplitude_of, cycles)) < MIN_AMPLITUDE:
            # The stiffness is relative to the command. It is lowered so that the chain is no stiffer.
            keener = self._with(gain=_STEP * settings.gain, stiffness=settings.stiffness / _STEP)
            return keener if settings.gain < _LARGEST_GAIN else None
        aims = tuple(map(self._corrected_aim, self.goals, self.aims, cycles))
        if all(map(operator.is_, aims, self.aims)):
            stiffer = self._with(stiffness=_STEP * settings.stiffness)
            return stiffer if settings.stiffness < _LARGEST_STIFFNESS else None
        return replace(self, aims=aims)


def _cycles(trial: Trial) -> Sequence[Cycle]:
    """The cycle of each motion that ran to its end."""
    return [part.metrics["cycle"] for part in trial.metrics["parts"] if part.metrics]
