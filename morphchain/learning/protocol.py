"""The training protocol in plain Python, for any rule and for any plant.

The plant is the system that is measured: the linear model here, or a simulated robot in `transfer.body`. A
rule sees it only through a `LearningRobot`, so one function runs on both. The built-in rules on the linear
model take the compiled loop in `epochs` instead, which follows the same protocol.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morphchain.analysis.equilibrium import MAX_STIFFNESS, SECONDS_TO_SOLVE, held_angles, solve, unit_array
from morphchain.common.arguments import check_argument, wrong_type
from morphchain.common.arrays import Bools, Floats, Ints
from morphchain.compiled import in_python, soonest
from morphchain.errors import InputError
from morphchain.learning import epochs as loop
from morphchain.learning.plan import Plan
from morphchain.learning.result import recorded_epochs

Progress = Callable[[int, int], None]

_LARGEST_ANGLE = 1e100  # in rad. The products that a rule forms of larger angles could overflow.


class EpochFailed(Exception):
    """The present gains cannot be measured. `outcome` is SINGULAR or DIVERGED, and the epoch is undone."""

    def __init__(self, outcome: int) -> None:
        super().__init__(outcome)
        self.outcome = outcome


class Load(NamedTuple):
    """What acts on a chain. `values` has an angle in rad where `held`, and a torque in N·m elsewhere."""

    held: Bools
    values: Floats


class Measurement(NamedTuple):
    """The mean `angles` of a state in rad, and their `variance` in rad² if the chain still swings."""

    angles: Floats
    variance: Floats


class Plant(ABC):
    """A chain whose gains can be set, and whose equilibria can be measured."""

    @abstractmethod
    def set_gains(self, gains: Floats) -> None:
        """Give the motors these gains, (N, 5), from now on."""

    @abstractmethod
    def measure(self, load: Load, epoch: int, target: int) -> Measurement:
        """The state under `load`. `epoch` and the index of the `target` only label it in a record."""

    def record_error(self, epoch: int, mse: float) -> None:  # noqa: B027
        """Take note of the error after so many epochs. A plant that keeps no record ignores it."""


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
    """The first argument of a learning rule: the linear model, or a simulated robot."""

    def __init__(
        self, plant: Plant, gains: Floats, epoch: int, target: int, known: tuple[Load, Floats] | None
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
        # The robot may already be in this state, which was just measured for the error.
        known = self._known
        self._known = None
        if known and all(map(np.array_equal, known[0], load)):
            return known[1].copy()
        return self._plant.measure(load, self._epoch, self._target).angles


Step = Callable[[LearningRobot, int, int], Floats]
"""One update. It takes the robot, the epoch and the index of a target, and returns the new gains."""


@dataclass(frozen=True, eq=False)
class Training:
    """How a run ended: its last usable `gains`, its history, the gains after some epochs, and the reason."""

    gains: Floats
    epochs: Ints
    errors: Floats
    snapshots: dict[int, Floats]
    outcome: int


def free_load(plan: Plan, target: int) -> Load:
    """What the free state of a target holds."""
    return Load(plan.inputs[target], plan.input_angles[target])


def evaluate(plant: Plant, plan: Plan, epoch: int) -> tuple[float, Floats]:
    """The mean error over the targets (Eq. M12), and the angles of the first target's free state.

    Any swinging counts as error. The first target is measured last, since the next epoch begins with it.
    """
    errors = []
    for target in reversed(range(len(plan.inputs))):
        angles, variance = plant.measure(free_load(plan, target), epoch, target)
        outputs = plan.clamped[target] & ~plan.inputs[target]
        squares = (angles - plan.clamped_angles[target]) ** 2 + variance
        errors.append(squares[outputs].mean())
    mse = float(np.mean(errors))
    plant.record_error(epoch, mse)
    return mse, angles


def _run_epoch(plant: Plant, plan: Plan, step: Step, epoch: int, gains: Floats, free: Floats) -> Floats:
    """Take the targets in turn, and return the new gains. `free` is the first target's free state."""
    for target in range(len(plan.inputs)):
        known = None if target else (free_load(plan, 0), free)
        gains = step(LearningRobot(plant, gains, epoch, target, known), epoch, target)
        if not np.abs(gains).sum(axis=1).max() < MAX_STIFFNESS:
            raise EpochFailed(loop.DIVERGED)
        plant.set_gains(gains)
    if plan.monostable and (outcome := in_python(loop.check_gains)(plan, gains)) != loop.RUNNING:
        raise EpochFailed(outcome)
    return gains


def train(
    plant: Plant,
    plan: Plan,
    gains: Floats,
    step: Step,
    total: int,
    progress: Progress | None = None,
    snapshots: Collection[int] = (),
) -> Training:
    """Train a plant that starts with these `gains`, for at most `total` epochs.

    An epoch that fails is undone, so the gains that are returned have been measured.
    """
    wanted = set(recorded_epochs(total).tolist())
    history: dict[int, float] = {}
    kept = {}
    epoch = 0
    outcome = loop.RUNNING
    mse = np.inf
    try:
        mse, free = evaluate(plant, plan, epoch)
        while True:
            if epoch in wanted:
                history[epoch] = mse
            if epoch in snapshots:
                kept[epoch] = gains
            if progress:
                progress(epoch, total)
            if mse < plan.tolerance and in_python(loop.has_reached)(plan, gains, mse):
                outcome = loop.REACHED
            if outcome != loop.RUNNING or epoch == total:
                break
            updated = _run_epoch(plant, plan, step, epoch, gains, free)
            mse, free = evaluate(plant, plan, epoch + 1)
            gains = updated
            epoch += 1
    except EpochFailed as failure:
        outcome = failure.outcome
    if np.isfinite(mse):
        history[epoch] = mse
    return Training(gains, np.array(list(history), np.int64), np.array(list(history.values())), kept, outcome)
