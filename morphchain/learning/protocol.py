"""The protocol by which shapes are learned, for any rule and for any plant.

The plant is the system that is measured: the linear model here, and a simulated or a real robot in
`transfer`. A rule sees it only through a `LearningRobot`, so one function runs on them all.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from morphchain.analysis.constrained import constrained_rest
from morphchain.analysis.equilibrium import MAX_STIFFNESS, SECONDS_TO_SOLVE, held_angles, solve, unit_array
from morphchain.analysis.linear_model import LinearModel
from morphchain.common.arguments import check_argument, wrong_type
from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.compiled import in_python, soonest
from morphchain.errors import InputError
from morphchain.learning import adjoint, graph_adjoint
from morphchain.learning import epochs as loop
from morphchain.learning.graph import HingeGraph
from morphchain.learning.loop import EpochFailed, Learner
from morphchain.learning.plan import ADJOINT, Plan
from morphchain.learning.rules import clamped_load
from morphchain.models.closed_target import closed_target
from morphchain.models.topology import chain_topology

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
        return _linear_state(plan, transposed(plan, gains), Load(plan.inputs[target], torques), target)

    def true_angles(self, readings: Floats, target: int) -> Floats:
        """The angles that some readings of a target stand for, as far as the encoders' offsets are known."""
        return readings

    def record_error(self, epoch: int, mse: float) -> None:  # noqa: B027
        """Take note of the error after so many epochs. A plant that keeps no record ignores it."""


def transposed(plan: Plan, gains: Floats) -> Floats:
    """The gains of Kᵀ."""
    result = gains.copy()
    if plan.graph is None:
        in_python(adjoint.transpose)(gains, result)
        return result
    for first, second, upper, lower, _ in plan.graph.body.topology.pairs:
        result[first, upper], result[second, lower] = gains[second, lower], gains[first, upper]
    return result


def _closes_loops(graph: HingeGraph, target: int) -> bool:
    """Whether the states of a target are solved with the loops closed.

    A whole target that closes is an equilibrium with no force in the loops, so it is learned as if they were
    open. With them, learning would lean on forces that the motors cannot supply.
    """
    return graph.body.topology.is_constrained and not graph.is_whole[target]


def _stiffness(graph: HingeGraph, gains: Floats, k_e: float) -> Floats:
    """The stiffness matrix in N·m/rad, with the passive spring of each hinge."""
    return graph.body.topology.matrix(gains) + k_e * np.eye(len(gains))


def _linear_state(plan: Plan, gains: Floats, load: Load, target: int) -> Floats:
    """The angles under a small `load`. Any loops are closed to first order, about the target's shape."""
    graph = plan.graph
    if graph is None:
        angles = np.empty(len(gains))
        solver = soonest(solve, SECONDS_TO_SOLVE * len(angles))
        if not solver(gains, plan.k_e, load.held, load.values, np.empty_like(gains), angles):
            raise EpochFailed(loop.SINGULAR)
        return angles
    stiffness = _stiffness(graph, gains, plan.k_e)
    basis = np.eye(len(gains))[:, ~load.held]
    if _closes_loops(graph, target):
        basis = LinearModel(
            graph.body, closed_target(graph.body, graph.task.targets[target]), ~load.held
        ).basis
    held = load.held * load.values
    try:
        return held + basis @ np.linalg.solve(
            basis.T @ stiffness @ basis, basis.T @ (load.values - stiffness @ held)
        )
    except np.linalg.LinAlgError:
        raise EpochFailed(loop.SINGULAR) from None


class LinearPlant(Plant):
    """The linear model of the chain of a `plan`, with these `gains`."""

    def __init__(self, gains: Floats, plan: Plan) -> None:
        self._gains = gains
        self._plan = plan

    def set_gains(self, gains: Floats) -> None:
        self._gains = gains

    def measure(self, load: Load, epoch: int, target: int) -> Measurement:
        plan = self._plan
        if plan.graph and _closes_loops(plan.graph, target):
            stiffness = _stiffness(plan.graph, self._gains, plan.k_e)
            angles = constrained_rest(plan.graph.body, stiffness, *load)
        else:
            angles = _linear_state(plan, self._gains, load, target)
        if not np.abs(angles).max() < _LARGEST_ANGLE:
            raise EpochFailed(loop.SINGULAR if plan.graph and np.isnan(angles).any() else loop.DIVERGED)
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
        self,
        plant: Plant,
        gains: Floats,
        neighbours: Ints,
        epoch: int,
        target: int,
        known: list[tuple[Load, Floats]],
    ) -> None:
        self._plant = plant
        self._gains = gains
        self._neighbours = neighbours
        self._epoch = epoch
        self._target = target
        self._known = known

    def __repr__(self) -> str:
        return f"<robot of {len(self._gains)} units, with .gains and .settle()>"

    @property
    def gains(self) -> Floats:
        """A copy of the present gains in N·m/rad, (N, 5) in a chain, laid out as `Chain.gains()`."""
        return self._gains.copy()

    @property
    def neighbours(self) -> Ints:
        """The index, from 0, of the angle that each of the `gains` multiplies; −1 where there is no gain."""
        return self._neighbours.copy()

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
    update = graph_adjoint.update if plan.graph and plan.rule == ADJOINT else in_python(loop.update)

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
        update(plan, target, epoch, free, second, gains, optimiser)
        return gains

    return step


class ShapeLearner(Learner):
    """Trains a plant on the targets of a plan, with one `step` for each target in each epoch."""

    def __init__(self, plant: Plant, plan: Plan, step: Step) -> None:
        self.tolerance = plan.tolerance
        self._plant = plant
        self._plan = plan
        self._step = step
        topology = plan.graph.body.topology if plan.graph else chain_topology(plan.inputs.shape[1])
        self._neighbours = np.where(topology.within(plan.reach), topology.neighbours, -1)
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
            robot = LearningRobot(
                self._plant, gains, self._neighbours, epoch, target, [] if target else self._known
            )
            gains = self._step(robot, epoch, target)
            if not np.abs(gains).sum(axis=1).max() < MAX_STIFFNESS:
                raise EpochFailed(loop.DIVERGED)
        if plan.monostable and (outcome := in_python(loop.check_gains)(plan, gains)) != loop.RUNNING:
            raise EpochFailed(outcome)
        return gains

    def has_reached(self, gains: Floats, error: float) -> bool:
        return error < self.tolerance and in_python(loop.has_reached)(self._plan, gains, error)
