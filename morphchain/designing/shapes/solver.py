"""The stiffnesses that minimise `objective`, by Levenberg–Marquardt. This is no local learning rule."""

import math
from collections.abc import Sequence

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.designing.shapes.margins import RobustnessMargins
from morphchain.designing.shapes.objective import Quadratic, Setpoint, TargetCost, add_up
from morphchain.learning.plan import coupling_range
from morphchain.models.body import undrawn_body
from morphchain.models.chain import Chain
from morphchain.models.task import LEARNED, Task
from morphchain.transfer.obstacles import reach
from morphchain.transfer.preparation import body_at_rest

ROUGH = (0.01, 0.1, 1.0)
"""The weights of the linear model's miss, stage by stage. Starting low lets the solver find a stable chain
first, and only then make it exact."""
FINE = (1.0, 10.0)
"""The same, for the stages that refine a rough solution."""

_STEPS = 35  # the most in one stage
_FIRST_DAMPING = 10.0  # of Levenberg–Marquardt; a start is far from the minimum, so the first steps are short
_RIDGE = 1e-6  # rad², for couplings as large as the typical stiffness; they amplify the encoders' errors
_ENOUGH = 6e-3  # a stage ends once a step lowers the cost by less than this fraction
_MORE_DAMPING = 5  # the factor after a step that failed; it exceeds the next, so that the two do not cycle
_LESS_DAMPING = 3  # the divisor after a step that lowered the cost

_USABLE_REACH = 0.995  # of the motors' reach; an aim at the very limit would leave no torque to correct it
_START_SYMMETRY = 0.25  # the weight of its transpose in a random start, which halves the part that flutters
_START_DOMINANCE = 1.1  # its diagonal over the largest eigenvalue of its couplings; over 1 it is stable
_START_STIFFNESS = 0.7  # its diagonal, in typical stiffnesses; the couplings add as much again to some modes
_IDLE_STIFFNESS = 0.5  # the diagonal of a row that is always held, in typical stiffnesses
_IDLE_RESERVE = 1.2  # such a row makes up so many times the stiffness that its couplings take


def is_reciprocal(task: Task) -> bool:
    """Whether K must be symmetric."""
    return "k_a" not in LEARNED[task.coupling]


def setpoints_of(task: Task) -> list[Setpoint]:
    """Each target's setpoint. An output beyond reach is aimed as near as it gets, unless a loop needs it."""
    body = body_at_rest(undrawn_body(task.topology, task.hardware))
    limits = np.full(task.units, math.pi) if task.topology.is_constrained else _USABLE_REACH * reach(body)
    return [Setpoint.of(target, body, limits) for target in task.targets]


def coupled_slots(task: Task) -> Bools:
    """Which of the gains, (N, slots), the task's coupling lets a chain use."""
    distances = task.topology.distances
    return (distances >= 0) & (distances <= coupling_range(task))


class Solver:
    """Improves matrices K for a task's couplings, and for some `setpoints`."""

    def __init__(self, task: Task, setpoints: Sequence[Setpoint], margins: RobustnessMargins) -> None:
        self._task = task
        self._setpoints = setpoints
        self._margins = margins
        self._slots = coupled_slots(task)
        self._counts = task.topology.matrix(
            self._slots.astype(float)
        )  # 2 where a small ring has a pair twice
        self._rows, self._columns = np.nonzero(self._counts)
        ends = np.stack([self._rows, self._columns])
        if is_reciprocal(task):
            ends.sort(axis=0)
        owners = np.unique(ends, axis=1, return_inverse=True)[1].ravel()
        self._basis = np.eye(owners.max() + 1)[owners]  # (entries of K, free numbers)

    def random_start(self, generator: np.random.Generator) -> Floats:
        """A stable K with random couplings, which give every input some path to every output."""
        matrix = self._matrix(self._basis @ generator.standard_normal(self._basis.shape[1]))
        np.fill_diagonal(matrix, 0.0)
        matrix = (1 - _START_SYMMETRY) * matrix + _START_SYMMETRY * matrix.T
        matrix /= _START_DOMINANCE * np.abs(np.linalg.eigvalsh((matrix + matrix.T) / 2)).max()
        return _START_STIFFNESS * self._margins.stiffness * (np.eye(len(matrix)) + matrix)

    def improve(self, matrix: Floats, stages: Sequence[float]) -> tuple[Floats, float]:
        """A better K, and its cost in rad² for each target. The inertia is taken afresh at each stage."""
        entries = matrix[self._rows, self._columns]
        entries = self._basis @ (entries @ self._basis / self._basis.sum(axis=0))
        cost = math.inf
        for exactness in stages:
            try:
                costs = [self._cost_about(setpoint, self._matrix(entries)) for setpoint in self._setpoints]
                entries, cost = self._descend(entries, costs, exactness)
            except np.linalg.LinAlgError:
                break
        return self._matrix(entries), cost / len(self._setpoints)

    def chain(self, matrix: Floats) -> Chain:
        """The chain of K, for the task. Rows that no target uses are set to spring back when let go."""
        matrix = matrix.copy()
        used = np.any([setpoint.free for setpoint in self._setpoints], axis=0)
        compliance = np.linalg.pinv(matrix * np.outer(used, used))
        stiffness = self._margins.stiffness
        for unit in np.flatnonzero(~used):
            # Mirrored couplings keep K near symmetric, but take stiffness that the diagonal must make up.
            couplings = matrix[:, unit] * used
            taken = abs(couplings @ compliance @ couplings)
            mirrored = 1.0 if is_reciprocal(self._task) else stiffness / max(taken, stiffness)
            matrix[unit, :] = mirrored * couplings
            matrix[unit, unit] = _IDLE_STIFFNESS * stiffness + _IDLE_RESERVE * mirrored * taken
        task = self._task
        motors = (matrix - task.hardware.k_e * np.eye(task.units)) / self._counts.clip(1)
        gains = self._slots * np.take_along_axis(motors, task.topology.neighbours, axis=1)
        body = {"closed": task.closed, "linkage": task.linkage}
        return Chain.from_gains(gains, task.hardware.k_e, **body, task=task, drive=task.drive)

    def _matrix(self, entries: Floats) -> Floats:
        matrix = np.zeros((self._task.units, self._task.units))
        matrix[self._rows, self._columns] = entries
        return matrix

    def _cost_about(self, setpoint: Setpoint, matrix: Floats) -> TargetCost:
        limit = reach(self._margins.body)
        unnamed = setpoint.free & (setpoint.weights == 0)
        shape = np.where(
            unnamed, setpoint.rest(matrix, self._margins)[0].clip(-limit, limit), setpoint.angles
        )
        return TargetCost(setpoint, shape, self._margins, self._rows, self._columns)

    def _total(self, entries: Floats, costs: Sequence[TargetCost], exactness: float) -> Quadratic:
        matrix = self._matrix(entries)
        ridge = _RIDGE * len(costs) / (len(matrix) * self._margins.stiffness**2)
        parts = [cost(matrix, exactness) for cost in costs]
        parts.append(
            Quadratic(float(ridge * entries @ entries), ridge * entries, ridge * np.eye(len(entries)))
        )
        cost, gradient, hessian = add_up(parts)
        return Quadratic(cost, gradient @ self._basis, self._basis.T @ hessian @ self._basis)

    def _descend(
        self, entries: Floats, costs: Sequence[TargetCost], exactness: float
    ) -> tuple[Floats, float]:
        here = self._total(entries, costs, exactness)
        damping = _FIRST_DAMPING
        for _ in range(_STEPS):
            # Scaled so that at a damping of 1, a step of one `stiffness` weighs as much as the whole cost.
            regulariser = damping * here.cost / self._margins.stiffness**2 * np.eye(len(here.gradient))
            trial = entries - self._basis @ np.linalg.solve(here.hessian + regulariser, here.gradient)
            there = self._total(trial, costs, exactness)
            if not there.cost < here.cost:
                damping *= _MORE_DAMPING
                continue
            decrease = 1 - there.cost / here.cost
            entries = trial
            here = there
            damping /= _LESS_DAMPING
            if decrease < _ENOUGH and damping < 1:
                break
        return entries, here.cost
