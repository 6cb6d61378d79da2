"""Which units to hold, for targets that leave that open.

When a target gives every angle, a free row's condition Σ_j K_ij θ_j = 0 is linear in that row. So a choice
of inputs is judged at once: solve each row, with couplings to held neighbours rather than free ones, and see
how stiff the result is. Simulated annealing searches the choices.
"""

import math

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.designing.shapes.margins import COMFORT, RobustnessMargins
from morphchain.designing.shapes.solver import coupled_slots
from morphchain.models.target import Target, whole_shape
from morphchain.models.task import Task
from morphchain.transfer.obstacles import reach

_PREFER_HELD = 200.0  # a squared coupling to a free unit costs so many times as much as one to a held unit
_NOISE_COST = 3e-6  # rad², for a coupling as large as the diagonal, since it amplifies an encoder's errors
_MOVES = 25  # of the annealing, for each unit of each open target
_MOST_MOVES = 1500  # keeps the annealing of a long chain to a second or two
_IDLE = 0.03  # an input is let go if that adds less than this fraction to the cost
_COUPLING_PRICE = 1e-4  # rad², for a squared coupling to a free unit; it only chooses among exact rows
_LEAST_EIGENVALUE = 0.3  # of the symmetric part, in typical stiffnesses; below it a chain is taken as risky
_RISK = 10.0  # how many times the error grows for each squared shortfall from that
_PAST_COMFORT = 0.05  # the weight of a squared bend beyond `COMFORT`, which only weak robots miss
_PAST_REACH = 10.0  # that of one beyond the motors' reach, which every robot misses
_TEMPERATURES = (0.5, 0.02)  # at the start and the end, as the relative rise in cost that is typically taken


def most_inputs(units: int) -> int:
    """The most inputs that `design` chooses for a target: three, or one unit in four."""
    return min(max(3, units // 4), units - 1)


class InputChooser:
    """Chooses inputs for the targets of a task that give every angle. Its arrays are (targets, N)."""

    def __init__(self, task: Task, margins: RobustnessMargins) -> None:
        self._task = task
        self._stiffness = margins.stiffness
        self._decoupling = margins.weights.decoupling
        self._limit = reach(margins.body)
        shapes = [whole_shape(target, task.units) for target in task.targets]
        whole = {at: shape for at, shape in enumerate(shapes) if shape}
        self.places = list(whole)
        self.angles = np.array(list(whole.values())).reshape(-1, task.units)
        units = np.arange(task.units)
        given = [np.isin(units + 1, list(task.targets[at].inputs)) for at in whole]
        self.given = np.array(given, dtype=bool).reshape(self.angles.shape)
        self.open = np.flatnonzero(~self.given.any(axis=1))
        self._topology = task.topology
        self._exists = coupled_slots(task) & (task.topology.distances > 0)
        self._others = task.topology.neighbours
        torques = [margins.disturbance_torques(shape, margins.model(shape)) for shape in self.angles]
        self._torques = np.array(torques)

    def matrix(self, held: Bools) -> Floats:
        """The K, with an even diagonal and the least couplings, that balances every free row if it can."""
        free = ~held
        seen = self.angles[:, self._others] * self._exists * free[:, :, None]
        both_free = (free[:, :, None] & free[:, self._others]).any(axis=0)
        price = _COUPLING_PRICE * np.where(both_free, 1.0, 1 / _PREFER_HELD)
        normal = np.einsum("tia,tib->iab", seen, seen) + price[:, :, None] * np.eye(price.shape[1])
        couplings = np.linalg.solve(normal, -np.einsum("tia,ti->ia", seen, self.angles)[..., None])[..., 0]
        matrix = np.eye(len(couplings)) + self._topology.matrix(couplings * self._exists)
        # A row is as stiff as a delay allows, counting its couplings to free units.
        size = np.sqrt(1 + np.sum((couplings * both_free) ** 2, axis=1))
        return self._stiffness * matrix / size[:, None]

    def cost(self, held: Bools) -> float:
        """Roughly the squared error, in rad², that the robot would have with these units held."""
        free = ~held
        matrix = self.matrix(held)
        blocks = matrix * free[:, :, None] * free[:, None, :]
        blocks += self._stiffness * held[:, :, None] * np.eye(len(matrix))
        compliance = np.linalg.inv(blocks + 1e-9 * np.eye(len(matrix))) * free[:, None, :]
        miss = compliance @ (self.angles @ matrix.T)[..., None]
        stall = np.sum((compliance @ self._torques) * compliance)
        # Where the symmetric part is not positive, the chain tends to buckle or flutter.
        softest = np.linalg.eigvalsh(blocks + blocks.transpose(0, 2, 1)) / (2 * self._stiffness)
        indefinite = np.sum((_LEAST_EIGENVALUE - softest).clip(0) ** 2)
        bends = np.abs(self.angles) * free
        strain = _PAST_COMFORT * (bends - COMFORT * self._limit).clip(0) ** 2
        strain += _PAST_REACH * (bends - self._limit).clip(0) ** 2
        mutual = np.sum((blocks * ~np.eye(len(matrix), dtype=bool)) ** 2)
        couplings = (self._decoupling**2 * mutual + _NOISE_COST * np.sum(matrix**2)) / self._stiffness**2
        return float(
            ((np.sum(miss**2) + stall) * (1 + _RISK * indefinite) + strain.sum() + couplings) / free.sum()
        )

    def choose(self, generator: np.random.Generator) -> Bools:
        """Good units to hold. Given inputs stay as they are."""
        held = self.given.copy()
        units = self._task.units
        for at in self.open:
            bends = np.abs(self.angles[at])
            priority = generator.random(units) + 10 * bends * (bends > COMFORT * self._limit)
            held[at, np.argsort(-priority)[: most_inputs(units)]] = True
        held = self._anneal(held, generator)
        return self._without_idle(held)

    def task(self, held: Bools) -> Task:
        """The task with these units as the inputs of its open targets."""
        targets = list(self._task.targets)
        for at in self.open:
            angles = dict(enumerate(self.angles[at].tolist(), 1))
            inputs = {unit: angles.pop(unit) for unit in (np.flatnonzero(held[at]) + 1).tolist()}
            targets[self.places[at]] = Target(
                name=targets[self.places[at]].name, inputs=inputs, outputs=angles
            )
        return self._task.replace(targets=targets)

    def _anneal(self, held: Bools, generator: np.random.Generator) -> Bools:
        if not len(self.open):
            return held
        best = held
        cost = least = self.cost(held)
        for temperature in np.geomspace(*_TEMPERATURES, min(_MOVES * held[self.open].size, _MOST_MOVES)):
            trial = self._moved(held, generator)
            trial_cost = self.cost(trial)
            if trial_cost < cost * math.exp(temperature * generator.exponential()):
                held = trial
                cost = trial_cost
            if cost < least:
                best = held
                least = cost
        return best

    def _moved(self, held: Bools, generator: np.random.Generator) -> Bools:
        """`held` with one input moved, most often to a place nearby."""
        at = generator.choice(self.open)
        source = generator.choice(np.flatnonzero(held[at]))
        places = np.flatnonzero(~held[at])
        odds = 1 / np.abs(places - source)
        moved = held.copy()
        moved[at, source] = False
        moved[at, generator.choice(places, p=odds / odds.sum())] = True
        return moved

    def _without_idle(self, held: Bools) -> Bools:
        allowed = (1 + _IDLE) * self.cost(held) if len(self.open) else 0.0
        for at, unit in np.argwhere(held & ~self.given):
            fewer = held.copy()
            fewer[at, unit] = False
            if fewer[at].any() and self.cost(fewer) <= allowed:
                held = fewer
        return held
