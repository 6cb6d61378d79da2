"""The gains that a damaged robot tries. They are searched on its model, with the damage that it has found."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.common.seeds import random_stream
from morphchain.errors import InputError
from morphchain.locomotion.adaptation.model import Damage, SelfModel
from morphchain.locomotion.conditions import RobotSource, WalkConditions
from morphchain.locomotion.search.evolution import DesignPoint, EvolutionSettings, evolve
from morphchain.locomotion.search.fitness import Evaluator, Objective
from morphchain.locomotion.search.problem import varied
from morphchain.locomotion.search.space import DIGITS, MAX_DIMENSIONS
from morphchain.models.chain import Chain, longest_timestep
from morphchain.models.scaling import relative_scales
from morphchain.parallel.executors import Executor

SEARCHES = 3
"""Each gives one candidate. Gaits lie on many hills, and searches from other samples climb other ones."""
SETTINGS = EvolutionSettings(
    sample_robots=2, step=0.2, generations=40, population=16, robots=4, finalists=16, final_robots=32
)

_SAMPLE = 96  # designs, of which the first has the old gains
_SAMPLE_SPREADS = (0.1, 0.5)  # The standard deviation of a sampled design's coordinates lies between these.
_GAIN_CHANGE = 0.5  # the most that a gain changes, as a fraction of its motor's total
_GROWTH = 1.25  # No motor's total exceeds the largest old one by more than this factor.
_TIMESTEP = 0.002  # s on the default robot, as in the search for a walker
_STABILITY_MARGIN = (
    0.6  # of the old gains' longest time step, which leaves room for `_GROWTH` and the spreads
)
_VARIATION = 0.05  # of the mechanical parameters, so that no gait leans on the details of the planar backend
_GAIN_SPREAD = 0.1  # assumed, since the self-test does not measure the motors' gains
_ROBUST_TO = 4  # robots, on all of which a gait should be steady


def _couplings(chain: Chain) -> Bools:
    """Which gains the chain's units have, (N, slots). Second neighbours count only if it uses some."""
    distances = chain.topology.distances
    reach = 2 if chain.k_pp.any() or chain.k_aa.any() else 1
    return (distances >= 0) & (distances <= reach)


def check_size(chain: Chain) -> None:
    """Raise if the chain has too many gains to search."""
    if (gains := _couplings(chain).sum()) > MAX_DIMENSIONS:
        raise InputError(
            f"chain: has {gains} gains, and a repair searches at most {MAX_DIMENSIONS}; use a smaller robot"
        )


@dataclass(frozen=True, eq=False)
class RepairSpace:
    """Maps points of [−1, 1]^d to gains near those of `chain`, with a coordinate for each that still acts.

    At 0, a reversed motor has its gains negated. A motor that cannot turn its hinge has none, and nor has a
    reading that cannot change.
    """

    chain: Chain
    damage: Damage

    def _failed(self, *kinds: str) -> list[int]:
        return [fault.unit - 1 for fault in self.damage if fault.kind in kinds]

    @cached_property
    def _acting(self) -> Bools:
        acting = _couplings(self.chain) & ~np.isin(
            self.chain.topology.neighbours, self._failed("jam", "encoder")
        )
        acting[self._failed("motor", "jam")] = False
        return acting

    @property
    def dimensions(self) -> int:
        """The number of coordinates, d."""
        return int(self._acting.sum())

    def design(self, point: Floats) -> Chain:
        """The chain at `point`. It keeps the old one's drive, torque limit and hardware."""
        old = self.chain.gains()
        totals = np.abs(old).sum(axis=1, keepdims=True)
        changes = np.zeros(old.shape)
        changes[self._acting] = _GAIN_CHANGE * point
        gains = self._acting * (old + totals * changes)
        gains /= np.maximum(np.abs(gains).sum(axis=1, keepdims=True) / (_GROWTH * totals.max()), 1)
        gains[self._failed("reversed")] *= -1
        kept = {name: getattr(self.chain, name) for name in ("task", "torque_limit", "made_for")}
        return Chain.from_gains(
            (gains / totals.max()).round(DIGITS) * totals.max(),
            self.chain.k_e,
            drive=self.chain.drive,
            closed=self.chain.closed,
            linkage=self.chain.linkage,
            **kept,
        )

    def sample(self, rng: np.random.Generator) -> list[DesignPoint]:
        """The initial sample of a search."""
        spreads = rng.uniform(*_SAMPLE_SPREADS, (_SAMPLE, 1))
        spreads[0] = 0
        points = (spreads * rng.standard_normal((_SAMPLE, self.dimensions))).clip(-1, 1)
        return [DesignPoint(self, point) for point in points]


def _quick(walk: WalkConditions, model: SelfModel) -> WalkConditions:
    """The `walk` at the longest time step that is accurate enough to rank designs, and stable."""
    hardware = model.hardware
    accurate = _TIMESTEP * relative_scales(hardware).time
    stable = _STABILITY_MARGIN * longest_timestep(model.chain, hardware)
    return walk.with_hardware(timestep=max(min(accurate, stable), hardware.timestep))


def search_gains(
    model: SelfModel, damage: Damage, executor: Executor, tick: Callable[[], None]
) -> list[Chain]:
    """Chains that walk with this `damage`, from many starts and on unequal units. The best comes first.

    `tick` is called after each stage of each of the `SEARCHES`.
    """
    space = RepairSpace(model.chain, damage)
    if space.dimensions < 2:
        return []
    spread = max(_GAIN_SPREAD, model.hardware.motor_gain_spread)
    walk = model.walk(damage).with_hardware(motor_gain_spread=spread)
    ranges = varied(walk.hardware, _VARIATION, {})
    robots = RobotSource(_quick(walk, model), ranges, "repair search")
    final_robots = RobotSource(walk, ranges, "repair finalists")
    objective = Objective("speed", "right" if model.heading > 0 else "left", robust_to=_ROBUST_TO)
    evaluator = Evaluator(objective, executor)
    rng = random_stream(model.seed, "repair candidates")
    results = [
        evolve(space.sample(rng), SETTINGS, evaluator, robots, final_robots, rng, tick)
        for _ in range(SEARCHES)
    ]
    results.sort(key=lambda result: result.fitness.value, reverse=True)
    return [result.best.chain() for result in results if result.fitness.value > 0]
