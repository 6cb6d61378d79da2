"""The walks on which a design is judged: on which robots, and many at once."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from morphchain.engine.backends import check_backend
from morphchain.engine.packs import simulate_many
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError, SimulationError
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.measuring import measure_gait
from morphchain.locomotion.plan import WalkPlan, plan_walk
from morphchain.locomotion.walking import run_walk
from morphchain.models.chain import Chain
from morphchain.models.courses.text import Ground
from morphchain.models.hardware import Hardware
from morphchain.models.spread import MASS_AND_FRICTION, around, check_ranges, randomize

VARIED = (*MASS_AND_FRICTION, "hinge_damping", "k_e", "tau_max")
"""The hardware figures that differ from robot to robot."""

_MOMENTS = 640  # recorded in a walk of set duration; more would cost as much as the steps between them
_PARTS = 16  # into which such a walk of a ring is cut
_LAST_PARTS = 6  # that are measured


class Stream(IntEnum):
    """Independent streams of random numbers, so that no stage meets the robots of another."""

    SEARCH = 0
    FINAL = 1
    CONFIRM = 2
    CANDIDATES = 3
    SCOUT = 4


@dataclass(frozen=True)
class Run:
    """All that a walk needs besides the chain and its drive."""

    hardware: Hardware
    backend: str
    cycles: int
    warmup: int
    seed: int
    terrain: Ground | None = None
    duration: float | None = None
    """If given, a walk with no drive that goes through `gaits` lasts so many seconds, settled or not."""

    def plan(self, chain: Chain) -> WalkPlan:
        """The chain's walk."""
        settings = {name: value for name, value in vars(self).items() if name != "duration"}
        plan = plan_walk(chain, **settings)
        if self.duration is None:
            return plan
        return replace(plan, run=replace(plan.run, duration=self.duration, interval=self.duration / _MOMENTS))

    def check(self, chain: Chain, variation: float) -> None:
        """Meet now, by planning one short walk, whatever would refuse a design or a robot later."""
        for backend in (self.backend, "pybullet"):
            check_backend(backend, chain.units)
        self.robots(1, variation)
        hardest = self.hardware.replace(
            puck_mass=self.hardware.puck_mass * (1 - variation),
            hinge_damping=self.hardware.hinge_damping * (1 + variation),
        )
        replace(self, hardware=hardest, cycles=1, warmup=0).plan(chain)

    def gait(self, chain: Chain) -> Gait | None:
        """The chain's gait, or None if the simulation blew up."""
        try:
            return run_walk(self.plan(chain), self.backend).gait
        except SimulationError:
            return None

    def robots(self, count: int, variation: float, *stream: int) -> list["Run"]:
        """Runs on `count` robots whose `VARIED` figures are within ± `variation` of this one's."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
        ranges = check_ranges(self.hardware, around(self.hardware, variation, VARIED))
        return [
            replace(self, hardware=randomize(self.hardware, ranges, rng), seed=int(rng.integers(2**62)))
            for _ in range(count)
        ]


def _never_short(so_far: Trajectory) -> float:
    return 0.0


def _measure(run: Run, plan: WalkPlan, trajectory: Trajectory) -> Gait:
    if run.duration and trajectory.scene.chain.closed:
        # A ring's shape may repeat only after several turns, and such cycles would reach back to its start.
        return measure_gait(trajectory, period=run.duration / _PARTS, cycles=_LAST_PARTS)
    return plan.measure(trajectory)


def gaits(walks: Sequence[tuple[Run, Chain]]) -> list[Gait | None]:
    """The gait of each walk, or None if it blew up or the time step cannot carry its stiffnesses.

    The walks share one backend. On planar they go in packs.
    """
    plans: dict[int, WalkPlan] = {}
    for index, (run, chain) in enumerate(walks):
        with suppress(InputError):
            plans[index] = run.plan(chain)
    indices = list(plans)
    runs = [plan.run for plan in plans.values()]
    shortfalls = [_never_short if walks[index][0].duration else plans[index].shortfall for index in indices]
    found: list[Gait | None] = [None] * len(walks)
    for place, outcome in simulate_many(runs, walks[0][0].backend, shortfalls):
        index = indices[place]
        if not isinstance(outcome, SimulationError):
            found[index] = _measure(walks[index][0], plans[index], outcome)
    return found
