"""The learned waves from which the design of a walker starts."""

import math
import warnings
from dataclasses import replace

import numpy as np

from morphchain.designing.walkers.goal import Goal
from morphchain.learning.motion.train import learn_motion
from morphchain.locomotion.search.settings import SIGNS
from morphchain.models.chain import Chain
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.models.learning_settings import Initial
from morphchain.models.motion import Motion
from morphchain.models.task import Task
from morphchain.transfer.preparation import task_of

# The ranges in which even waves walk best on the default hardware. Shorter waves are slow, and longer
# ones rear up and topple.
_FREQUENCIES = (0.25, 1.0)  # Hz
_LAGS = (0.85, 1.3)  # rad from unit to unit
_GROWTHS = (0.4, 6.0)  # 1/s
_STIFFNESSES = (0.012, 0.2)  # k_o before learning, in N·m/rad
_RING_STIFFNESSES = (0.05, 2.0)  # a stiffer ring stays rounder: it rolls faster, but climbs worse
_RING_WAVES = (2, 2, 2, 3)  # round a ring; the longest roll fastest


def pace(hardware: Hardware) -> float:
    """How many times faster than on the default hardware a motor swings a puck."""

    def acceleration(robot: Hardware) -> float:
        return robot.tau_max / (robot.puck_mass * robot.bar_length**2)

    return math.sqrt(acceleration(hardware) / acceleration(Hardware()))


def _log_uniform(rng: np.random.Generator, ends: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(ends))))


def _wavelength(units: int, closed: bool, rng: np.random.Generator) -> float:
    """Of a wave that carries the body to the right, in units."""
    if not closed:
        return math.tau / rng.uniform(*_LAGS)
    return units / min(int(rng.choice(_RING_WAVES)), (units - 1) // 2)


def learned_wave(goal: Goal, rng: np.random.Generator) -> Chain:
    """A chain with no drive that has learned a random travelling wave, by the local rule."""
    hardware = goal.hardware
    quickness = pace(hardware)
    motion = Motion(
        frequency=quickness * _log_uniform(rng, _FREQUENCIES),
        wavelength=SIGNS[goal.direction] * _wavelength(goal.units, goal.closed, rng),
        growth=quickness * _log_uniform(rng, _GROWTHS),
    )
    k_o = _log_uniform(rng, _RING_STIFFNESSES if goal.closed and not goal.terrain else _STIFFNESSES)
    initial = Initial(k_o=k_o * hardware.tau_max / Hardware().tau_max, k_p=0)
    task = Task(
        units=goal.units, coupling="aa", closed=goal.closed, initial=initial, motion=motion, hardware=hardware
    )
    return _learned(task)


def relearned(wave: Chain, units: int) -> Chain:
    """The chain of so many `units` that has learned the same wave."""
    return _learned(task_of(wave).replace(units=units))


def _learned(task: Task) -> Chain:
    with warnings.catch_warnings():
        # The amplitude of a free wave says little of the gait at the wall, which is measured next.
        warnings.filterwarnings("ignore", "motion.frequency")
        chain = learn_motion(task).chain
    return replace(chain, drive=Drive(unit=1, amplitude=0), history=None)
