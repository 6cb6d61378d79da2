"""The hinges that the user holds. A held hinge gives way to nothing, so it must not be turned too far."""

import math

import numpy as np
import scipy

from morphchain.common.arrays import Floats, Ints
from morphchain.controllers.signals import Signal, Waveform
from morphchain.engine.state import State
from morphchain.models.body import Body
from morphchain.models.clearance import crossing_bars, nearest_pucks
from morphchain.models.closure import closure_error, closure_jacobian
from morphchain.models.kinematics import place_pucks
from morphchain.models.scaling import natural_scales

_TURN_TIME = 0.3  # in the robot's unit of time: a held hinge makes up most of its way in this long
_FASTEST_TURN = 0.6  # rad in the robot's unit of time, which is 2.8 rad/s on the default robot
_ARRIVED = 1e-4  # rad from its goal, at which a held hinge stops
_WEDGED = 0.04  # puck radii of overlap; pucks that only free hinges press together overlap by far less
_SLACK = math.radians(
    3
)  # that a hinge keeps from where a loop is stretched taut, and its forces have no bound
_CLOSED = 1e-4  # in bar lengths and in rad: a gap that is close enough to show that a loop can close
_NEWTON_STEPS = 6  # from a pose so near, a loop that can close does so in three


def _closed(body: Body, angles: Floats, free: Ints) -> Floats | None:
    """`angles`, with the `free` hinges turned so that the loops close, or None if they cannot."""
    if not body.topology.is_constrained:
        return angles
    angles = angles.copy()
    for _ in range(_NEWTON_STEPS):
        error = closure_error(body, angles)
        if np.abs(error).max() < _CLOSED:
            return angles
        angles[free] -= np.linalg.lstsq(closure_jacobian(body, angles)[:, free], error)[0]
    return None


def _unyielding_parts(body: Body, turning: Ints, free: Ints) -> list[Ints]:
    """The two pucks of each bar, for each set of bars that a `turning` hinge bends and no `free` one parts.

    Loops can lock free hinges too, so a body that has any is taken whole.
    """
    topology = body.topology
    if topology.loops:
        return [topology.bar_pucks]
    behind, ahead = np.delete(topology.hinge_bars, free, axis=0).T
    joins = scipy.sparse.coo_array((np.ones(len(behind)), (behind, ahead)), shape=(topology.bars,) * 2)
    parts = scipy.sparse.csgraph.connected_components(joins, directed=False)[1]
    return [topology.bar_pucks[parts == part] for part in np.unique(parts[topology.hinge_bars[turning, 0]])]


def _overlap(body: Body, positions: Floats, bar_pucks: Ints) -> float:
    """How deep the pucks of some bars lie in each other, in m. Bars that cross count as a full overlap."""
    if crossing_bars(positions, bar_pucks):
        return 2 * body.radius
    pucks = positions[np.unique(bar_pucks)]
    nearest = scipy.spatial.KDTree(pucks).query(pucks, k=2)[0][:, 1].min()
    return max(2 * body.radius * (1 - 1e-9) - float(nearest), 0.0)  # those of one bar may just touch


class Holds:
    """The held hinges of a `body`, by unit. Each turns smoothly to its goal, as a screw that is turned by
    hand would. The turning stops where it would press pucks together, or pull a loop apart.
    """

    def __init__(self, body: Body) -> None:
        self._body = body
        self._time = natural_scales(body.hardware).time
        self._angles: dict[int, float] = {}
        self._gap = -math.inf  # between the nearest pucks, before the latest turn
        self.goals: dict[int, float] = {}
        """The angle that each held unit is turning to, or has reached, in rad."""

    def _free_hinges(self, *fixed: int) -> Ints:
        units = np.array([*self._angles, *fixed], int)
        return np.setdiff1d(np.arange(self._body.topology.units), units - 1)

    def can_hold(self, unit: int, angles: Floats, jammed: list[int]) -> bool:
        """Whether the free hinges could still keep the loops closed, near `angles`, if `unit` were held."""
        if not self._body.topology.is_constrained:
            return True
        jacobian = closure_jacobian(self._body, angles)
        before, after = (self._free_hinges(*jammed, *more) for more in ((), (unit,)))
        return bool(np.linalg.matrix_rank(jacobian[:, after]) == np.linalg.matrix_rank(jacobian[:, before]))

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

    def turn(self, state: State, seconds: float, jammed: list[int]) -> dict[int, Signal]:
        """Each held angle as a signal, for the `seconds` after `state`. The `jammed` units are fixed too."""
        signals: dict[int, Signal] = dict(self._angles)
        turned = {unit: self._next_angle(unit, seconds) for unit in self.turning}
        if not turned or self._wedges(state) or self._is_blocked(state, turned, jammed):
            self.goals |= self._angles
            self._gap = -math.inf
            return signals
        for unit, angle in turned.items():
            signals[unit] = _line(
                float(state.time), self._angles[unit], (angle - self._angles[unit]) / seconds
            )
        self._angles |= turned
        return signals

    def _next_angle(self, unit: int, seconds: float) -> float:
        way = self.goals[unit] - self._angles[unit]
        if abs(way) < _ARRIVED:
            return self.goals[unit]
        step = abs(way) * min(seconds / (_TURN_TIME * self._time), 1)
        return self._angles[unit] + math.copysign(min(step, _FASTEST_TURN * seconds / self._time), way)

    def _wedges(self, state: State) -> bool:
        """Whether the latest turn has pressed pucks deeper into each other, since no free hinge gave way."""
        before = self._gap
        self._gap = nearest_pucks(self._body, state.positions)[0]
        return self._gap < min(before, -_WEDGED * self._body.radius)

    def _is_blocked(self, state: State, turned: dict[int, float], jammed: list[int]) -> bool:
        """Whether the `turned` angles would leave a loop too taut, or press a part into itself."""
        body = self._body
        free = self._free_hinges(*jammed)
        turning = np.array(list(turned)) - 1
        before = state.angles.copy()
        before[np.array(list(self._angles)) - 1] = list(self._angles.values())
        after = before.copy()
        after[turning] = list(turned.values())
        further = after + _SLACK * np.sign(after - before)
        closed = _closed(body, after, free)
        if closed is None or _closed(body, further, free) is None:
            return True
        closed_before = _closed(body, before, free)
        earlier = state.positions if closed_before is None else place_pucks(body, closed_before)
        later = place_pucks(body, closed)
        parts = _unyielding_parts(body, turning, free)
        return any(_overlap(body, later, part) > _overlap(body, earlier, part) for part in parts)


def _line(start: float, angle: float, rate: float) -> Waveform:
    return Waveform(lambda times: angle + rate * (times - start))
