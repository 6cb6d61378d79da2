"""What a robot finds out about itself while it learns: its encoders' offsets, and the units that have failed.

It uses only the readings, the gains that it sent, the angles of its screws and its nominal hardware.

Offsets. Screws hold true angles, so a held unit's reading less its angle is the offset of its encoder. The
error of an output is thus its free reading less its clamped reading, in which the offset cancels.

Failures. A reading that looks wrong only makes a unit a suspect. A test then confirms or clears it:

    a held unit has not followed its screw        → turn that screw, and see whether the reading moves
    a free unit's command is far from k_e θ       → reverse that command, and see which way the unit moves

A unit that has failed is no longer an output. Its motor is switched off, and its neighbours ignore it.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from morphchain.analysis.linear_model import LinearModel
from morphchain.common.arrays import Bools, Floats
from morphchain.learning.epochs import DISABLED, WITHHELD
from morphchain.learning.loop import EpochFailed
from morphchain.learning.plan import Plan, sensed_units
from morphchain.learning.protocol import Load, Measurement, Plant, free_load
from morphchain.learning.result import DEAD, REVERSED, STUCK
from morphchain.models.body import Body, compile_body
from morphchain.models.hardware import Hardware, uniform_hardware
from morphchain.models.kinematics import place_pucks
from morphchain.models.task import Task

MAX_OFFSET = 0.15
"""A reading that is further than this from its screw's angle, in rad, is not put down to an offset."""
UNMOVED = 0.03
"""A unit whose reading changes by less than this, in rad, has not moved. Creep and noise stay well under."""

_OFFSET_SAMPLES = 5  # An offset is the median of so many, which outvotes a screw that was set badly.
_SMALLEST_LAG = 0.02  # rad; a unit that is nearer than this to its screw would pass `validate` anyway
_SCREW_TURN = 0.15  # rad; the turn in the test of a screw, five times `UNMOVED`
_STRAIN = 0.5  # of tau_max. Unequal parts and friction leave a working motor's command this near to k_e θ.
# In the test of a motor, its unit is pulled towards an angle that is this far away, in rad, with a command of
# twice tau_max. On the default robot, that is as stiff as the default k_o.
_MOTOR_TURN = 0.24
_WEAKEST_SIGNAL = 0.1  # rad; neighbours that read less than this would need too large a gain for that test
_LEAST_FREEDOM = 0.25  # A unit with less is so tied by its loops that a working motor might not move it.
_RETEST_EPOCHS = 10  # A suspect that was cleared is left alone for so many epochs.


def _friction_torque(body: Body) -> float:
    """A high estimate of the command that it takes to turn a hinge against friction, in N·m."""
    hardware = body.hardware
    places = place_pucks(body, np.zeros(body.topology.units))
    distances = np.linalg.norm(places - places.mean(axis=0), axis=1)
    # At the middle hinge, each half of the body turns about its own centre, on levers half as long as these.
    from_table = hardware.table_friction * hardware.gravity * (body.masses @ distances) / 4
    return float(from_table) + hardware.hinge_friction + hardware.dead_band


class SelfTestingPlant(Plant):
    """A `robot` whose every measurement is checked. A unit that has failed is taken out of `plan`, in place.

    Only the nominal values of `hardware` are used: none of a single part, and no failure.
    """

    def __init__(self, robot: Plant, plan: Plan, task: Task, hardware: Hardware) -> None:
        self._robot = robot
        self._plan = plan
        self._body = compile_body(task.topology, uniform_hardware(hardware))
        self._sensed = sensed_units(task)
        self._tau_max = hardware.tau_max
        # Where friction alone may stall a working motor, a unit that does not move proves nothing.
        self._can_test_motors = _friction_torque(self._body) < _STRAIN * hardware.tau_max
        self._gains = np.zeros(self._sensed.shape)
        self._last_readings = np.zeros(task.units)
        self._offsets = np.zeros(plan.inputs.shape)
        self._samples: dict[tuple[int, int], deque[float]] = {}
        self._cleared: dict[tuple[int, bool], int] = {}
        self.failed: dict[int, str] = {}
        """The kind of each failure that has been found, by the index of its unit."""
        self.in_use = np.ones(self._sensed.shape, dtype=bool)
        """Which gains may be other than 0."""
        self.from_straight = False
        """Whether each free state is approached from straight, by first holding its inputs at 0."""

    def set_gains(self, gains: Floats) -> None:
        self._robot.set_gains(gains)
        self._gains = gains

    def adjoint_state(self, plan: Plan, gains: Floats, torques: Floats, epoch: int, target: int) -> Floats:
        return self._robot.adjoint_state(plan, gains, torques, epoch, target)

    def record_error(self, epoch: int, mse: float) -> None:
        self._robot.record_error(epoch, mse)

    def true_angles(self, readings: Floats, target: int) -> Floats:
        # Each target has its own offsets, since a real encoder's error varies with the angle.
        return np.asarray(readings - self._offsets[target])

    def measure(self, load: Load, epoch: int, target: int) -> Measurement:
        load = Load(load.held.copy(), load.values.copy())  # Its arrays may be the plan's, which may change.
        state = self._reach(load, epoch, target)
        suspects = list(self._suspects(load, state, epoch, target))
        for unit in suspects:
            self._test(unit, load, state.angles, epoch, target)
        if suspects:  # The tests have moved the robot.
            state = self._reach(load, epoch, target)
        for unit in np.flatnonzero(load.held).tolist():
            samples = self._samples.setdefault((target, unit), deque(maxlen=_OFFSET_SAMPLES))
            samples.append(state.angles[unit] - load.values[unit])
            self._offsets[target, unit] = np.median(samples)
        self._last_readings = state.angles
        return state

    def _reach(self, load: Load, epoch: int, target: int) -> Measurement:
        if self.from_straight and load.equals(free_load(self._plan, target)):
            straight = Load(load.held, np.zeros_like(load.values))
            self._last_readings = self._robot.measure(straight, epoch, target).angles
        return self._robot.measure(load, epoch, target)

    def _suspects(self, load: Load, state: Measurement, epoch: int, target: int) -> Iterator[int]:
        """The index of each unit that is due for a test."""
        angles = self.true_angles(state.angles, target)
        lag = np.abs(angles - load.values)
        movement = np.abs(state.angles - self._last_readings)
        odd = load.held & (lag > _SMALLEST_LAG) & ((movement < lag / 3) | (lag > MAX_OFFSET))
        if self._can_test_motors and load.equals(free_load(self._plan, target)):
            strain = np.abs(self._strains(self._gains, state.angles))
            odd |= ~load.held & (strain > _STRAIN * self._tau_max) & ~_swings(state)
        for unit in np.flatnonzero(odd).tolist():
            cleared = self._cleared.get((unit, bool(load.held[unit])), -_RETEST_EPOCHS)
            if unit not in self.failed and epoch >= cleared + _RETEST_EPOCHS:
                yield unit

    def _sensed_readings(self, readings: Floats) -> Floats:
        """The reading that each gain multiplies, (N, slots)."""
        return np.where(self._sensed >= 0, readings[self._sensed], 0.0)

    def _strains(self, gains: Floats, readings: Floats) -> Floats:
        """The torque that each motor should give at these readings, less what its skeleton needs, in N·m."""
        commands = -(gains * self._sensed_readings(readings)).sum(axis=1)
        return np.asarray(commands.clip(-self._tau_max, self._tau_max) - self._plan.k_e * readings)

    def _test(self, unit: int, load: Load, readings: Floats, epoch: int, target: int) -> None:
        """Clear a suspect, or find how it has failed."""
        is_held = bool(load.held[unit])
        self._cleared[unit, is_held] = epoch
        if self._body.topology.is_constrained:
            load = free_load(self._plan, target)  # With more screws than these, no one hinge could turn.
        freedom = self._freedom(unit, load, readings)
        if freedom < _LEAST_FREEDOM:
            return
        kind = None if is_held else self._motor_failure(unit, freedom, readings, epoch, target)
        # A unit that ignores its motor may be stuck too, which only its screw can show.
        if (is_held or kind == DEAD) and self._ignores_screw(unit, load, readings, epoch, target):
            kind = STUCK
        if kind:
            self._leave_out(unit, kind)
        if kind == STUCK and self._is_in_loop(unit, readings):
            raise EpochFailed(DISABLED)  # If it is jammed, the other screws would force its loop.

    def _is_in_loop(self, unit: int, readings: Floats) -> bool:
        nothing = Load(np.zeros(len(readings), dtype=bool), np.zeros(len(readings)))
        return not np.isclose(self._freedom(unit, nothing, readings), 1.0)

    def _freedom(self, unit: int, load: Load, readings: Floats) -> float:
        """The fraction of a torque on a unit that no loop bears, with the other screws of `load` in place."""
        if not self._body.topology.is_constrained:
            return 1.0
        free = ~load.held
        free[unit] = True
        return float(np.sum(LinearModel(self._body, readings, free).basis[unit] ** 2))

    def _ignores_screw(self, unit: int, load: Load, readings: Floats, epoch: int, target: int) -> bool:
        """Whether a unit's reading stays the same when its screw turns it towards straight, or past that."""
        held, values = load.held.copy(), load.values.copy()
        angle = values[unit] if held[unit] else self.true_angles(readings, target)[unit]
        held[unit] = True
        values[unit] = angle - np.copysign(_SCREW_TURN, angle)
        turned = self._robot.measure(Load(held, values), epoch, target)
        return bool(abs(turned.angles[unit] - readings[unit]) < UNMOVED)

    def _motor_failure(
        self, unit: int, freedom: float, readings: Floats, epoch: int, target: int
    ) -> str | None:
        """How a free unit fails when its command is reversed; None if it obeys, or if that cannot be tried.

        A motor has no input but its gains, so the command comes from the least change of its couplings.
        """
        is_own = self._sensed[unit] == unit
        sensed = self._sensed_readings(readings)[unit]
        neighbours = sensed * ~is_own
        if np.linalg.norm(neighbours) < _WEAKEST_SIGNAL:
            return None
        strain = self._strains(self._gains, readings)[unit]
        command = -np.copysign(2 * self._tau_max, strain)
        gains = self._gains.copy()
        gains[unit, is_own] = 2 * self._tau_max / _MOTOR_TURN
        gains[unit] -= (command + gains[unit] @ sensed) * neighbours / (neighbours @ neighbours)
        try:
            self._robot.set_gains(gains)
            state = self._robot.measure(free_load(self._plan, target), epoch, target)
        except EpochFailed as failure:
            if failure.outcome != WITHHELD:
                raise
            self._robot.set_gains(self._gains)
            return None
        self._robot.set_gains(self._gains)
        if _swings(state)[unit]:
            return None
        turn = state.angles[unit] - readings[unit]
        if abs(turn) < freedom * UNMOVED:
            return DEAD
        # A strain over tau_max means that the unit is bent against its command.
        least_strain = min(abs(strain), abs(self._strains(gains, state.angles)[unit]))
        return REVERSED if turn * command < 0 and least_strain > self._tau_max else None

    def _leave_out(self, unit: int, kind: str) -> None:
        """Go on without a unit. One with a dead motor can still serve as an input."""
        plan = self._plan
        self.failed[unit] = kind
        is_output = ~plan.inputs[:, unit]
        plan.clamped[is_output, unit] = False
        plan.clamped_angles[is_output, unit] = 0.0
        plan.has_k_star[unit] = False
        if kind != DEAD or is_output.all():
            self.in_use[unit] = False
            self.in_use[self._sensed == unit] = False
        has_outputs = (plan.clamped & ~plan.inputs).any(axis=1)
        has_inputs = (plan.inputs & self.in_use.any(axis=1)).any(axis=1)
        if not (has_outputs & has_inputs).all():
            raise EpochFailed(DISABLED)


def _swings(state: Measurement) -> Bools:
    """The units that swing too widely for their mean reading to tell anything."""
    return state.variance > (UNMOVED / 3) ** 2
