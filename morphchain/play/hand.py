"""What the user's hand does to the robot: it pulls a puck, holds hinges, and throws a loose puck."""

import math
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.signals import Signal, Waveform
from morphchain.engine.scene import Puck
from morphchain.engine.state import State
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.scaling import natural_scales
from morphchain.models.uniform_chain import shape_clearance

_STRENGTH = 3.0  # of the force that bends a saturated hinge by 1 rad, so that the hand wins over the motors
_FULL_STRETCH = 2.0  # bar lengths between the pointer and the puck, at which the pull is at its strongest
_DAMPING_RATIO = 0.7  # of the whole robot on the spring: it comes to rest quickly, with little overshoot
_TURN_TIME = 0.3  # in the robot's unit of time: a held hinge makes up most of its way in this long
_FASTEST_TURN = 0.6  # rad in the robot's unit of time, which is 2.8 rad/s on the default robot
_ARRIVED = 1e-4  # rad from its goal, at which a held hinge stops
_THROW_GAP = 2.5  # bar lengths between a thrown puck and the robot, which is enough to see it coming


def strongest_pull(hardware: Hardware, mass: float) -> float:
    """In N: enough to bend a hinge against its motor, and to drag a robot of this `mass`, in kg, uphill."""
    torque = max(hardware.tau_max + hardware.k_e, natural_scales(hardware).torque)
    resistance = mass * hardware.gravity * (math.sin(hardware.tilt) + hardware.table_friction)
    return _STRENGTH * torque / hardware.bar_length + 1.5 * resistance


@dataclass(frozen=True, eq=False)
class Pull:
    """A damped spring from a `puck` to the pointer's `target` on the table, in m. Its force is limited.

    Pucks count from 0. The loose puck comes after the chain's last.
    """

    puck: int
    target: Floats

    def place(self, state: State) -> Floats:
        """Where the puck is, in m."""
        return self._of_puck(state.positions, state.object)

    def _of_puck(self, chain: Floats, loose: Floats | None) -> Floats:
        return loose if loose is not None and self.puck == len(chain) else chain[self.puck]

    def force(self, state: State, hardware: Hardware, puck_mass: float, seconds: float) -> Floats:
        """The force in N to keep for the next `seconds`. `puck_mass` is that of the pulled puck, in kg."""
        is_loose = self.puck == len(state.positions)
        mass = puck_mass if is_loose else hardware.puck_mass * len(state.positions)
        limit = strongest_pull(hardware, mass)
        # A force that is kept for a while overshoots, unless both gains are small enough for one puck alone.
        stiffness = min(limit / (_FULL_STRETCH * hardware.bar_length), 0.1 * puck_mass / seconds**2)
        damping = min(2 * _DAMPING_RATIO * math.sqrt(stiffness * mass), 0.5 * puck_mass / seconds)
        spring = _capped(stiffness * (self.target - self.place(state)), limit)
        return _capped(spring - damping * self._of_puck(state.velocities, state.object_velocity), limit)


def _capped(vector: Floats, length: float) -> Floats:
    return vector * (length / max(math.hypot(*vector), length))


class Holds:
    """The held hinges, by unit. Each turns smoothly to its goal, as a screw that is turned by hand would.

    A held hinge gives way to nothing. So the turning stops where held hinges would press pucks together.
    """

    def __init__(self, hardware: Hardware, chain: Chain) -> None:
        self._rest_turn = 2 * math.pi / chain.units if chain.closed else 0.0
        self._hardware = hardware
        self._time = natural_scales(hardware).time
        self._angles: dict[int, float] = {}
        self.goals: dict[int, float] = {}
        """The angle that each held unit is turning to, or has reached, in rad."""

    def hold(self, unit: int, goal: float, present: float) -> None:
        """Take hold of `unit` at its `present` angle, unless it is held, and turn it to `goal`."""
        self._angles.setdefault(unit, present)
        self.goals[unit] = goal

    def release(self, unit: int) -> None:
        """Let go of `unit`, if it is held."""
        self._angles.pop(unit, None)
        self.goals.pop(unit, None)

    @property
    def turning(self) -> list[int]:
        """The units that have not reached their goals."""
        return [unit for unit, goal in self.goals.items() if goal != self._angles[unit]]

    def turn(self, start: float, seconds: float) -> dict[int, Signal]:
        """Each held angle as a signal, for the `seconds` from the time `start`."""
        before = dict(self._angles)
        turning = self.turning
        for unit in turning:
            self._angles[unit] = self._next_angle(unit, seconds)
        for units in self._rigid_parts(turning):
            if self._jams(units, before):
                stopped = {unit: before[unit] for unit in units}
                self._angles |= stopped
                self.goals |= stopped
        signals: dict[int, Signal] = dict(before)
        for unit in turning:
            signals[unit] = _line(start, before[unit], (self._angles[unit] - before[unit]) / seconds)
        return signals

    def _next_angle(self, unit: int, seconds: float) -> float:
        way = self.goals[unit] - self._angles[unit]
        if abs(way) < _ARRIVED:
            return self.goals[unit]
        step = abs(way) * min(seconds / (_TURN_TIME * self._time), 1)
        return self._angles[unit] + math.copysign(min(step, _FASTEST_TURN * seconds / self._time), way)

    def _rigid_parts(self, turning: list[int]) -> list[list[int]]:
        """The rows of neighbouring held units that have one of the `turning` units in them."""
        if not turning:
            return []
        held = np.array(sorted(self._angles))
        rows = np.split(held, np.flatnonzero(np.diff(held) > 1) + 1)
        return [row.tolist() for row in rows if np.isin(row, turning).any()]

    def _jams(self, units: list[int], before: dict[int, float]) -> bool:
        """Whether a rigid part now overlaps itself, and does so more than at the angles `before`."""
        now, earlier = (
            shape_clearance([angles[unit] + self._rest_turn for unit in units], self._hardware)
            for angles in (self._angles, before)
        )
        return now < min(earlier, 0)


def _line(start: float, angle: float, rate: float) -> Waveform:
    return Waveform(lambda times: angle + rate * (times - start))


def thrown_puck(state: State, hardware: Hardware, speed: float, aim: float) -> Puck:
    """A puck like the robot's own, which comes at it from uphill.

    Args:
        state: The robot at the time of the throw.
        hardware: The robot's.
        speed: In m/s.
        aim: From −1 at the robot's leftmost puck to 1 at its rightmost.
    """
    x, y = state.positions.T
    # The engine takes no smaller loose puck than this.
    radius = max(hardware.puck_radius, 0.005)
    mass = max(hardware.puck_mass, 1e-3)
    across = (x.min() + x.max()) / 2 + aim * np.ptp(x) / 2
    above = y.max() + hardware.puck_radius + radius + _THROW_GAP * hardware.bar_length
    return Puck(radius=radius, mass=mass, position=(float(across), float(above)), velocity=(0.0, -speed))
