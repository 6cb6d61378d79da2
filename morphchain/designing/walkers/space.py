"""The walkers that `design` searches: chains near one that has learned a travelling wave."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.analysis.linear_model import LinearModel
from morphchain.common.arrays import Floats
from morphchain.controllers.sensing import SERIAL_SLOTS
from morphchain.designing.walkers.goal import Goal
from morphchain.learning.motion.rule import MotionProblem
from morphchain.locomotion.gait import SIGNS
from morphchain.locomotion.pace import stride_scale
from morphchain.locomotion.search.evolution import DesignPoint
from morphchain.models.body import undrawn_body
from morphchain.models.chain import REACH, Chain
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware, uniform_hardware
from morphchain.models.learning_settings import Initial
from morphchain.models.motion import Motion, wanted_wave
from morphchain.models.task import Task

_NO_DRIVE = Drive(unit=1, amplitude=0)
_UPDATES_PER_CYCLE = 10  # the fewest of the control loop, for a wave that the motors can follow
_DIGITS = 4  # significant digits of the largest gain, so that a file is readable and holds what was tried


@dataclass(frozen=True)
class SampledRanges:
    """The ranges of the initial sample. They hold the waves that walked best in wider samples."""

    frequency: tuple[float, float] = (0.3, 1.0)
    """In Hz on the default robot. Slower waves travel slowly, and faster ones are damped to a tremor."""
    growth: tuple[float, float] = (0.4, 6.0)
    """In 1/s on the default robot. Faster growth starts more surely, and lowers the saturated frequency."""
    lag: tuple[float, float] = (0.9, 1.35)
    """The phase lag from unit to unit, in rad. Shorter waves are slow, and longer ones rear up and topple."""
    stiffness: tuple[float, float] = (1.0, 10.0)
    """k_o before learning, per radian and as a multiple of the torque. It holds the chain straight."""
    ring_stiffness: tuple[float, float] = (4.0, 160.0)
    """The same for a ring on the flat wall. A stiffer ring stays rounder, so it rolls faster."""
    ring_waves: tuple[int, ...] = (2, 2, 2, 3)
    """The number of waves round a ring, drawn from this list. The longest waves roll fastest."""
    torque: tuple[float, float] = (-0.4, 0.6)
    """The coordinate of the torque limit, which gives 0.7 to 1.6 times the `stride_torque`."""
    saturation: tuple[float, float] = (-0.8, 0.2)
    """The coordinate of the saturation angle, which gives 0.005 to 0.015 rad."""


SAMPLED = SampledRanges()

_GAIN_CHANGE = 0.25
"""The most that one coordinate changes a gain, as a fraction of its motor's total. Larger changes give
another wave altogether, and the initial sample covers those."""
_END_LENGTH = 1.5
"""A change at one end fades over this many units. The two units at an end lack neighbours, so they differ."""
_TORQUE_SPAN = 2.3
"""The torque limit may be this factor above or below the `stride_torque`."""
_SATURATION = 0.012
_SATURATION_SPAN = 3.0
"""The angles that saturate a motor are within this factor of that many radians. Gains that high lift a chain
off the wall from a nearly straight start. Higher ones only make a delayed loop chatter."""


def stride_torque(hardware: Hardware) -> float:
    """About the torque with which a robot walks best, in N·m.

    A motor must bend its hinge by most of a radian against the spring, the damping and the weight, in the
    time that a puck takes to fall back to the wall. More torque throws the chain off the wall, and the gait
    turns chaotic. The factor of 0.7 fits the best random waves at damping ratios from 1 to 9.
    """
    pull = hardware.gravity * math.sin(hardware.tilt)
    fall_time = math.sqrt(hardware.bar_length / pull)
    weight = hardware.puck_mass * pull * hardware.bar_length
    return 0.7 * math.hypot(hardware.k_e, hardware.hinge_damping / fall_time, 2 * weight)


def _normalised(gains: Floats) -> Floats:
    """Each motor's gains as fractions of their total size."""
    return gains / np.abs(gains).sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class WalkerSpace:
    """Maps points of [−1, 1]^d to chains whose gains differ smoothly from those that `task` would learn.

    A walker's motors are saturated for most of a cycle, so its gait rests on the ratios between each motor's
    five gains. Each of them changes all along the chain, along a slope, and at either end, which takes 20
    coordinates whatever the length. A ring stays uniform, and takes 5. The last two coordinates set the
    torque limit, and the angle at which a motor saturates, and so the size of the gains.

    Args:
        task: The travelling wave, with the hardware.
        largest_torque: The largest `tau_max` of any robot, in N·m. A torque limit above it is left out.
        largest_gain: The largest total of a motor's gains that the time step allows, in N·m/rad.
    """

    task: Task
    largest_torque: float
    largest_gain: float

    @cached_property
    def learned(self) -> Floats:
        """The gains at which the local rule for a motion ends, (N, 5). They are solved for directly."""
        task = self.task
        assert task.motion and task.motion.growth
        wave = wanted_wave(task.motion, task.topology)
        rate = complex(task.motion.growth, math.tau * task.motion.frequency)
        # The wave is only a start, and a failed unit could learn none. The walks use the true robot.
        model = LinearModel(undrawn_body(task.topology, uniform_hardware(task.hardware)))
        problem = MotionProblem.of(model, [(wave, rate)], REACH)
        start = np.zeros((task.units, SERIAL_SLOTS))
        start[:, REACH] = task.initial.k_o
        return problem.fixed_point(start)

    @cached_property
    def _profiles(self) -> Floats:
        """(N, profile): how much of each change a unit takes."""
        units = self.task.units
        if self.task.topology.loops:
            return np.ones((units, 1))
        end = np.exp(-np.arange(units) / _END_LENGTH)
        return np.column_stack([np.ones(units), np.linspace(-0.5, 0.5, units), end, end[::-1]])

    def start(self, torque: float = 0.0, saturation: float = 0.0) -> Floats:
        """The point of the learned wave, with these last two coordinates."""
        return np.append(np.zeros(self._profiles.shape[1] * SERIAL_SLOTS), [torque, saturation])

    def design(self, point: Floats) -> Chain:
        """The chain at `point`. It keeps the task, and so the hardware."""
        task = self.task
        changes = _GAIN_CHANGE * self._profiles @ point[:-2].reshape(-1, SERIAL_SLOTS)
        has_neighbour = task.topology.distances >= 0
        fractions = _normalised(_normalised(self.learned) + changes * has_neighbour)

        limit = float(f"{stride_torque(task.hardware) * _TORQUE_SPAN ** point[-2]:.3g}")
        saturation = _SATURATION * _SATURATION_SPAN ** point[-1]
        total = min(min(limit, task.hardware.tau_max) / saturation, self.largest_gain)
        gains = (total * fractions).round(_DIGITS - math.floor(math.log10(total)))
        return Chain.from_gains(
            gains,
            task.hardware.k_e,
            task=task,
            drive=_NO_DRIVE,
            closed=task.closed,
            torque_limit=limit if limit < self.largest_torque else None,
        )


def _log_uniform(rng: np.random.Generator, ends: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(ends))))


def _wavelength(units: int, closed: bool, rng: np.random.Generator) -> float:
    """The length of a random wave that carries the body to the right, in units."""
    if not closed:
        return math.tau / rng.uniform(*SAMPLED.lag)
    return units / min(int(rng.choice(SAMPLED.ring_waves)), (units - 1) // 2)


def random_wave(goal: Goal, largest_gain: float, rng: np.random.Generator) -> DesignPoint:
    """A chain that has learned a random travelling wave, with gains of at most `largest_gain` N·m/rad."""
    hardware = goal.hardware
    stride = stride_scale(hardware)
    fastest = hardware.control_rate / _UPDATES_PER_CYCLE or math.inf
    motion = Motion(
        frequency=min(_log_uniform(rng, SAMPLED.frequency) / stride, fastest),
        wavelength=SIGNS[goal.direction] * _wavelength(goal.units, goal.closed, rng),
        growth=_log_uniform(rng, SAMPLED.growth) / stride,
    )
    stiffness = SAMPLED.ring_stiffness if goal.closed and not goal.terrain else SAMPLED.stiffness
    k_o = _log_uniform(rng, stiffness) * min(hardware.tau_max, stride_torque(hardware))
    task = Task(
        units=goal.units,
        coupling="aa",
        closed=goal.closed,
        initial=Initial(k_o=k_o, k_p=0),
        motion=motion,
        hardware=hardware,
    )
    _, largest_torque = (goal.ranges or {}).get("tau_max", (0.0, hardware.tau_max))
    space = WalkerSpace(task, largest_torque, largest_gain)
    return DesignPoint(space, space.start(rng.uniform(*SAMPLED.torque), rng.uniform(*SAMPLED.saturation)))
