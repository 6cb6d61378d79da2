"""The protocol by which shapes are learned, for any rule and for any plant.

The plant is the system that is measured: the linear model here, and a simulated or a real robot in
`transfer`. A rule sees it only through a `LearningRobot`, so one function runs on them all.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from morphchain.analysis.equilibrium import MAX_STIFFNESS, SECONDS_TO_SOLVE, held_angles, solve, unit_array
from morphchain.common.arguments import check_argument, wrong_type
from morphchain.common.arrays import Bools, Floats
from morphchain.compiled import in_python, soonest
from morphchain.errors import InputError
from morphchain.learning import adjoint
from morphchain.learning import epochs as loop
from morphchain.learning.loop import EpochFailed, Learner
from morphchain.learning.plan import ADJOINT, Plan
from morphchain.learning.rules import clamped_load

_LARGEST_ANGLE = 1e100  # in rad. The products that a rule forms of larger angles could overflow.


class Load(NamedTuple):
    """What acts on a chain. `values` has an angle in rad where `held`, and a torque in N·m elsewhere."""

    held: Bools
    values: Floats

    def equals(self, other: "Load") -> bool:
        return all(map(np.array_equal, self, other))


class Measurement(NamedTuple):
    """The mean `angles` of a state in rad, and their `variance` in rad² if the chain still swings."""

    angles: Floats
    variance: Floats


class Plant(ABC):
    """A chain whose gains can be set, and whose equilibria can be measured."""

    @abstractmethod
    def set_gains(self, gains: Floats) -> None:
        """Give the motors these gains, (N, slots), from now on."""

    @abstractmethod
    def measure(self, load: Load, epoch: int, target: int) -> Measurement:
        """The state under `load`. `epoch` and the index of the `target` only label it in a record."""

    def adjoint_state(self, plan: Plan, gains: Floats, torques: Floats, epoch: int, target: int) -> Floats:
        """The angles under `torques`, with the `gains` transposed and the target's inputs held at 0.

        They come from the linear model, unless the plant is able to apply such torques.
        """
        model = LinearPlant(transposed(gains), plan.k_e)
        return model.measure(Load(plan.inputs[target], torques), epoch, target).angles

    def true_angles(self, readings: Floats, target: int) -> Floats:
        """The angles that some readings of a target stand for, as far as the encoders' offsets are known."""
        return readings

    def record_error(self, epoch: int, mse: float) -> None:  # noqa: B027
        """Take note of the error after so many epochs. A plant that keeps no record ignores it."""


def transposed(gains: Floats) -> Floats:
    """The gains of Kᵀ."""
    result = np.empty_like(gains)
    in_python(adjoint.transpose)(gains, result)
    return result


class LinearPlant(Plant):
    """The linear model of a chain with these `gains`, on a skeleton of stiffness `k_e`."""

    def __init__(self, gains: Floats, k_e: float) -> None:
        self._gains = gains
        self._k_e = k_e
        self._work = np.empty_like(gains)

    def set_gains(self, gains: Floats) -> None:
        self._gains = gains

    def measure(self, load: Load, epoch: int, target: int) -> Measurement:
        angles = np.empty(len(self._gains))
        solver = soonest(solve, SECONDS_TO_SOLVE * len(angles))
        if not solver(self._gains, self._k_e, load.held, load.values, self._work, angles):
            raise EpochFailed(loop.SINGULAR)
        if not np.abs(angles).max() < _LARGEST_ANGLE:
            raise EpochFailed(loop.DIVERGED)
        return Measurement(angles, np.zeros_like(angles))


def _checked_load(held: Mapping[int, float | str], torques: Mapping[int, float], units: int) -> Load:
    """The arguments of `LearningRobot.settle` as arrays."""
    for name, values, example in (("held", held, "{3: 0.5}"), ("torques", torques, "{3: 0.001}")):
        if not isinstance(values, Mapping):
            raise wrong_type(name, values, f"a dict by unit, such as {example}")
    is_held, angles = held_angles(held, units)
    if not torques:
        return Load(is_held, angles)
    by_unit = {
        check_argument("torques: a unit", unit, int): check_argument(f"torques: unit {unit}", torque, float)
        for unit, torque in torques.items()
    }
    applied = unit_array(by_unit, units, "torques")[1]
    if (both := np.flatnonzero(is_held & (applied != 0))).size:
        raise InputError(f"torques: unit {both[0] + 1} is also held; give it an angle or a torque, not both")
    return Load(is_held, angles + applied)


class LearningRobot:
    """The first argument of a learning rule: the linear model, or a simulated or a real robot."""

    def __init__(
        self, plant: Plant, gains: Floats, epoch: int, target: int, known: list[tuple[Load, Floats]]
    ) -> None:
        self._plant = plant
        self._gains = gains
        self._epoch = epoch
        self._target = target
        self._known = known

    def __repr__(self) -> str:
        return f"<robot of {len(self._gains)} units, with .gains and .settle()>"

    @property
    def gains(self) -> Floats:
        """A copy of the present gains in N·m/rad, (N, 5), laid out as `Chain.gains()`."""
        return self._gains.copy()

    def settle(
        self, held: Mapping[int, float | str] | None = None, torques: Mapping[int, float] | None = None
    ) -> Floats:
        """Hold some units, release all others, and wait for rest.

        Args:
            held: The angle of each held unit, in rad. Units are numbered from 1.
            torques: An external torque on each of some free units, in N·m.

        Returns:
            All N angles in rad: solved for on the linear model, and read from the encoders on a robot.
        """
        held = {} if held is None else held
        return self.measure(_checked_load(held, {} if torques is None else torques, len(self._gains)))

    def measure(self, load: Load) -> Floats:
        """`settle`, for the built-in rules, which have their loads as arrays already."""
        # The robot may just have been through this state, for the sake of the error.
        if self._known and self._known[0][0].equals(load):
            return self._known.pop(0)[1].copy()
        self._known = []
        return self._plant.measure(load, self._epoch, self._target).angles


Step = Callable[[LearningRobot, int, int], Floats]
"""One update. It takes the robot, the epoch and the index of a target, and returns the new gains."""


def free_load(plan: Plan, target: int) -> Load:
    """What the free state of a target holds."""
    return Load(plan.inputs[target], plan.input_angles[target])


def built_in_step(plant: Plant, plan: Plan, optimiser: Floats) -> Step:
    """The task's own rule, with its states measured on the plant."""

    def step(robot: LearningRobot, epoch: int, target: int) -> Floats:
        gains = robot.gains
        free = robot.measure(free_load(plan, target))
        load = np.empty_like(free)
        if plan.rule == ADJOINT:
            in_python(adjoint.adjoint_load)(plan, target, epoch, plant.true_angles(free, target), load)
            second = plant.adjoint_state(plan, gains, load, epoch, target)
        else:
            in_python(clamped_load)(plan, target, plant.true_angles(free, target), load)
            second = robot.measure(Load(plan.clamped[target], load))
        in_python(loop.update)(plan, target, epoch, free, second, gains, optimiser)
        return gains

    return step


class ShapeLearner(Learner):
    """Trains a plant on the targets of a plan, with one `step` for each target in each epoch."""

    def __init__(self, plant: Plant, plan: Plan, step: Step) -> None:
        self.tolerance = plan.tolerance
        self._plant = plant
        self._plan = plan
        self._step = step
        self._known: list[tuple[Load, Floats]] = []

    def error(self, gains: Floats, epoch: int) -> float:
        self._plant.set_gains(gains)
        mse = self._mean_error(epoch)
        self._plant.record_error(epoch, mse)
        return mse

    def _mean_error(self, epoch: int) -> float:
        """The mean error over the targets (Eq. M12). Any swinging counts as error."""
        plan = self._plan
        errors = []
        for target, (readings, variance) in enumerate(self._free_states(epoch)):
            angles = self._plant.true_angles(readings, target)
            squares = (angles - plan.clamped_angles[target]) ** 2 + variance
            errors.append(squares[plan.clamped[target] & ~plan.inputs[target]].mean())
        return float(np.mean(errors))

    def _free_states(self, epoch: int) -> list[Measurement]:
        """Each target's free state. The first is measured last, since the next epoch begins with it."""
        targets = reversed(range(len(self._plan.inputs)))
        states = [self._plant.measure(free_load(self._plan, each), epoch, each) for each in targets][::-1]
        self._known = [(free_load(self._plan, 0), states[0].angles)]
        return states

    def update(self, gains: Floats, epoch: int) -> Floats:
        plan = self._plan
        for target in range(len(plan.inputs)):
            if target:
                self._plant.set_gains(gains)
            robot = LearningRobot(self._plant, gains, epoch, target, [] if target else self._known)
            gains = self._step(robot, epoch, target)
            if not np.abs(gains).sum(axis=1).max() < MAX_STIFFNESS:
                raise EpochFailed(loop.DIVERGED)
        if plan.monostable and (outcome := in_python(loop.check_gains)(plan, gains)) != loop.RUNNING:
            raise EpochFailed(outcome)
        return gains

    def has_reached(self, gains: Floats, error: float) -> bool:
        return error < self.tolerance and in_python(loop.has_reached)(self._plan, gains, error)
