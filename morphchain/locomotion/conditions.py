"""Walks on many robots: the conditions of each walk, how robots are drawn, and running them together."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import Any

import numpy as np

from morphchain.common.seeds import random_stream
from morphchain.controllers.command import Feedback
from morphchain.engine.rollout import rollout, rollout_one
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import SimulationError, TooStiffError
from morphchain.locomotion.cycles import can_roll, last_edges, period_between
from morphchain.locomotion.gait import Gait, measure_cycles
from morphchain.locomotion.plan import WalkPlan, plan_walk
from morphchain.locomotion.walking import Walk
from morphchain.models.chain import Chain
from morphchain.models.courses.text import Ground
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import Ranges, draw_robot, robot_with
from morphchain.transfer.settling import last_failure

_SAMPLES = 400
"""Recorded in a walk of set duration. That is 20 or more in a cycle, which is enough to compare cycles, and
more would cost as much as the time steps between them."""
_RING_PARTS = 16
_MEASURED_RING_PARTS = 6
"""A ring's shape may repeat only after several turns, and cycles of that length would reach back to its
start. So its walk of set duration is cut into equal parts, and the last few are measured."""
_EXTREME_FRACTION = 0.2
"""Each end of a range is this fraction of it. The very limits would stand for too few real robots."""
_ORTHOGONAL_ARRAY = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]])
CORNERS = len(_ORTHOGONAL_ARRAY)
"""How many robots it takes to cover the extremes once."""


@dataclass(frozen=True)
class WalkConditions:
    """All that a walk needs besides the chain. The fields are those of `walk`."""

    hardware: Hardware
    backend: str
    cycles: int
    warmup: int
    seed: int
    terrain: Ground | None = None
    duration: float | None = None
    """If given, a walk with no drive ends so many seconds after any failure, settled or not."""
    drive: Drive | None = None
    controller: Feedback | None = None

    def plan(self, chain: Chain) -> WalkPlan:
        """The chain's walk."""
        settings = {name: value for name, value in vars(self).items() if name != "duration"}
        plan = plan_walk(chain, **settings)
        if self.duration is None:
            return plan
        duration = last_failure(plan.scene.hardware) + self.duration
        return replace(plan, duration=duration, interval=self.duration / _SAMPLES, open_ended=False)

    def measure(self, plan: WalkPlan, trajectory: Trajectory) -> Gait:
        """The gait of the finished walk."""
        if self.duration and can_roll(plan.scene.body.topology):
            edges = last_edges(trajectory, self.duration / _RING_PARTS, _MEASURED_RING_PARTS)
            return measure_cycles(trajectory, edges, period_between(trajectory, edges[0], edges[-1]))
        return plan.measure(trajectory)

    def with_hardware(self, **changes: Any) -> "WalkConditions":
        """The same walk with some hardware parameters, or tables, replaced."""
        return replace(self, hardware=self.hardware.replace(**changes))


@dataclass(frozen=True)
class RobotSource:
    """Draws random robots about the `nominal` one, from the random stream of this name.

    The parameters in `at_extremes` are drawn only from the two ends of their ranges, where gaits fail first.
    Every four robots in a row then hold all combinations of ends for each pair of up to three parameters.
    With more parameters, they do so for a new choice of pairs each time.
    """

    nominal: WalkConditions
    ranges: Ranges
    stream: str
    at_extremes: tuple[str, ...] = ()
    _draws: Iterator[int] = field(default_factory=count, init=False)

    def draw(self, robots: int) -> list[WalkConditions]:
        """Walks on so many robots, each from a start of its own. Every call gives new ones."""
        nominal = self.nominal
        rng = random_stream(nominal.seed, self.stream, next(self._draws))
        drawn = [draw_robot(nominal.hardware, ranges, rng) for ranges in islice(self._ranges(rng), robots)]
        return [replace(nominal, hardware=robot.hardware, seed=robot.seed) for robot in drawn]

    def _ranges(self, rng: np.random.Generator) -> Iterator[Ranges]:
        """The ranges of one robot after another."""
        while not self.at_extremes:
            yield self.ranges
        while True:
            columns = rng.permutation(len(self.at_extremes)) % _ORTHOGONAL_ARRAY.shape[1]
            flips = rng.integers(2, size=len(columns))
            for row in _ORTHOGONAL_ARRAY[:, columns] ^ flips:
                ranges = dict(self.ranges)
                for name, is_high in zip(self.at_extremes, row, strict=True):
                    low, high = ranges[name]
                    width = _EXTREME_FRACTION * (high - low)
                    ranges[name] = (high - width, high) if is_high else (low, low + width)
                yield ranges


def middle_robot(hardware: Hardware, ranges: Ranges) -> Hardware:
    """The robot in the middle of `ranges`."""
    return robot_with(hardware, {name: (low + high) / 2 for name, (low, high) in ranges.items()})


def walk_many(walks: Sequence[tuple[WalkConditions, Chain]]) -> Iterator[tuple[int, Walk]]:
    """Yield (index, walk) in no set order. The walks share one backend.

    A walk is left out if its simulation blows up, or if its chain is too stiff for the time step.
    """
    planned = []
    for index, (conditions, chain) in enumerate(walks):
        with suppress(TooStiffError):
            planned.append((index, conditions, conditions.plan(chain)))
    if not planned:
        return
    for at, outcome in rollout([plan.run for _, _, plan in planned], walks[0][0].backend):
        index, conditions, plan = planned[at]
        if not isinstance(outcome, SimulationError):
            yield index, Walk(conditions.measure(plan, outcome), outcome, plan.drive)


def walk_on(first: WalkConditions, longer: WalkConditions, chain: Chain) -> list[Walk]:
    """Two walks from one simulation, since the `longer` differs from the `first` only in going on.

    A walk is left out as by `walk_many`. The drive must not be a chirp, whose pace depends on its length.
    """
    try:
        plans = [(conditions, conditions.plan(chain)) for conditions in (first, longer)]
    except TooStiffError:
        return []
    walks: list[Walk] = []

    def time_left(so_far: Trajectory) -> float:
        for conditions, plan in plans[len(walks) :]:
            if more := plan.time_left(so_far):
                return more
            run = replace(so_far, experiment=dict(plan.run.experiment))
            walks.append(Walk(conditions.measure(plan, run), run, plan.drive))
        return 0.0

    with suppress(SimulationError):
        rollout_one(replace(plans[0][1].run, stop=time_left), first.backend)
    return walks


def gaits(walks: Sequence[tuple[WalkConditions, Chain]]) -> list[Gait | None]:
    """The gait of each of the `walks`, in order; None for those that `walk_many` leaves out."""
    found = {index: walk.gait for index, walk in walk_many(walks)}
    return [found.get(index) for index in range(len(walks))]
