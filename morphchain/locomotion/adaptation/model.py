"""A robot's model of itself: the hardware that its chain was made for, and the damage that it has found."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from morphchain.engine.recording import INTERVAL
from morphchain.engine.simulation import Simulation
from morphchain.errors import InputError
from morphchain.locomotion.adaptation.robot import WalkingRobot
from morphchain.locomotion.conditions import WalkConditions
from morphchain.locomotion.cycles import can_roll
from morphchain.locomotion.gait import STALL, Gait
from morphchain.locomotion.pace import stride_scale
from morphchain.locomotion.plan import WalkPlan, default_drive
from morphchain.locomotion.walking import run_walk
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.hardware import PARAMETERS, Hardware, loop_lag, overlaid
from morphchain.models.part_values import FAILURE_WORDS

WEAK = "weak"
_WORDS = {str(kind): words for kind, words in FAILURE_WORDS.items()}
_STATED = ("timestep", *(name for name, parameter in PARAMETERS.items() if parameter.electronics))
"""The parameters that the model takes from the true robot. No damage changes them."""
_CYCLES = 4  # that are measured in a walk of the model
_WARMUP = 3  # cycles before those
_STARTS = 4  # that a healthy chain is given, since even a good walker falls flat from a rare one
_SWING = 0.4  # rad, about, in one push: far above the encoders' noise, and well short of a collision
_LAGS = 5  # A push lasts at least so many times the control loop's lag.


class Fault(NamedTuple):
    """What the self-test found wrong with a unit."""

    unit: int
    """From 1."""
    kind: str
    """A kind of failure, as in a hardware file, or "weak"."""
    value: float = 0.0
    """The angle of a jammed hinge in rad, or the fraction of its torque that a weak motor gives."""

    def describe(self) -> str:
        """Such as "unit 3 has a dead motor"."""
        if self.kind == WEAK:
            return f"unit {self.unit} has a weak motor, with about {self.value:.0%} of its torque"
        return f"unit {self.unit} has a {_WORDS[self.kind]}"


Damage = tuple[Fault, ...]


class TrialTimes(NamedTuple):
    """The parts of a trial on the robot, in s."""

    rest: float
    """With the gains off. The skeleton straightens, and the robot slides back to the wall."""
    start_up: float
    """For a gait to set in."""
    window: float
    """Over which its speed is measured."""


_DEFAULT_DURATIONS = TrialTimes(rest=4.0, start_up=8.0, window=12.0)
"""On the default robot, whose hinges relax in 0.7 s and whose gaits have cycles of 2 to 4 s."""
_ROLLING = 2.0  # A body that rolls takes so many times longer to gather speed, or to lose it.
_SETTLED_UNITS = 12  # In a longer chain the start-up must travel further, and takes longer in proportion.


@dataclass(frozen=True)
class _DamagedWalk(WalkConditions):
    """A walk that starts with each jammed hinge at its angle."""

    damage: Damage = ()

    def plan(self, chain: Chain) -> WalkPlan:
        settings = {name: value for name, value in vars(self).items() if name != "damage"}
        plan = WalkConditions(**settings).plan(chain)
        jams = [fault for fault in self.damage if fault.kind == "jam"]
        if not jams:
            return plan
        angles = plan.scene.start_angles
        for jam in jams:
            angles[jam.unit - 1] = jam.value
        return replace(plan, scene=replace(plan.scene, angles=angles))


@dataclass(frozen=True, eq=False)
class SelfModel:
    """A `chain` on the `hardware` that it was made for. The `seed` is not that of the true robot."""

    chain: Chain
    hardware: Hardware
    seed: int

    @classmethod
    def of(cls, chain: Chain, robot: Hardware, seed: int) -> "SelfModel":
        """The model of a `robot`, of which it is told only the electronics and the time step."""
        stated = {name: getattr(robot, name) for name in _STATED}
        return cls(chain, uncapped_hardware(chain, {**stated, "failures": ()}), seed)

    @cached_property
    def torque(self) -> float:
        """The most that a sound motor gives, in N·m."""
        return self.chain.hardware(self.hardware).tau_max

    @cached_property
    def push_time(self) -> float:
        """About how long a saturated motor takes to turn its hinge by `_SWING`, in s."""
        hardware = self.hardware
        against_damping = _SWING * hardware.hinge_damping / self.torque
        against_inertia = math.sqrt(2 * _SWING * hardware.puck_mass * hardware.bar_length**2 / self.torque)
        return max(against_damping, against_inertia, _LAGS * loop_lag(hardware))

    @property
    def interval(self) -> float:
        """Seconds between recorded samples. Every push and trial lasts a whole number of these."""
        return INTERVAL * stride_scale(self.hardware)

    def damaged(self, damage: Damage) -> Hardware:
        """The hardware with this `damage` from the start."""
        weak = {fault.unit: {"tau_max": fault.value * self.torque} for fault in damage if fault.kind == WEAK}
        failures = [{"unit": fault.unit, "kind": fault.kind} for fault in damage if fault.kind != WEAK]
        changes = {"failures": failures} | ({"units": weak} if weak else {})
        return Hardware(**overlaid(self.hardware.given(), changes))

    def walk(self, damage: Damage = ()) -> WalkConditions:
        """A planar walk with this `damage`, a little longer than a trial on the robot."""
        duration = None
        if not default_drive(self.chain).amplitude:
            duration = self.durations.start_up + 2 * self.durations.window
        hardware = self.damaged(damage)
        seed, _ = self._healthy
        return _DamagedWalk(hardware, "planar", _CYCLES, _WARMUP, seed, duration=duration, damage=damage)

    @contextmanager
    def robot(self, damage: Damage = ()) -> Iterator[WalkingRobot]:
        """A planar robot with this `damage`, at rest by the wall."""
        scene = self.walk(damage).plan(self.chain).scene
        with Simulation(scene, "planar", interval=self.interval) as simulation:
            yield WalkingRobot(simulation, default_drive(self.chain))

    @cached_property
    def _healthy(self) -> tuple[int, Gait]:
        """The seed of a start from which the healthy robot walks, and its gait."""
        for seed in range(self.seed, self.seed + _STARTS):
            plan = WalkConditions(self.hardware, "planar", _CYCLES, _WARMUP, seed).plan(self.chain)
            gait = run_walk(plan, "planar").gait
            if abs(gait.distance_per_cycle) >= STALL * self.hardware.bar_length:
                return seed, gait
        raise InputError(
            "chain: does not walk even on a healthy robot with these electronics, so it has no gait to "
            "repair; see why with `walk`"
        )

    @property
    def gait(self) -> Gait:
        """The healthy gait. Raises `InputError` if the chain does not walk."""
        return self._healthy[1]

    @cached_property
    def durations(self) -> TrialTimes:
        """Those of a trial. The window holds whole cycles of the healthy gait, and at least three."""
        scale = stride_scale(self.hardware) * (_ROLLING if can_roll(self.chain.topology) else 1)
        rest, start_up, window = (scale * seconds for seconds in _DEFAULT_DURATIONS)
        if not can_roll(self.chain.topology):
            start_up *= max(self.chain.units / _SETTLED_UNITS, 1)
        cycle = self.gait.cycle_time or window
        return TrialTimes(rest, max(start_up, 2 * cycle), cycle * max(math.ceil(window / cycle), 3))

    @property
    def heading(self) -> int:
        """+1 if the healthy robot walks towards +x, and else −1."""
        return int(np.sign(self.gait.speed))

    def speed(self, chain: Chain, damage: Damage = ()) -> float:
        """What a trial of `chain` should measure with this `damage`, in m/s along the `heading`."""
        with self.robot(damage) as robot:
            robot.start_walking(chain, "")
            robot.walk(self.durations.start_up)
            return self.heading * robot.walk(self.durations.window)
