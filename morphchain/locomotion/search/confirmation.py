"""Confirming the winner of a search, in walks that play no part in choosing it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from morphchain.common.reprs import brief
from morphchain.locomotion.conditions import WalkConditions, walk_many, walk_on
from morphchain.locomotion.gait import SIGNS, Gait
from morphchain.locomotion.search.fitness import ObjectiveFunction, is_rejected
from morphchain.models.chain import Chain
from morphchain.parallel.executors import Executor

LONG_RUN = 4
"""A long run has this many times the cycles, which outlasts the slow transients that have been seen."""
SPEED_TOLERANCE = 0.1
"""The fraction by which a long run, or half the time step, may change the speed of a confirmed gait."""


def _instead_of_steady(gait: Gait | None) -> str:
    """What an unsteady gait does, as the end of a sentence."""
    if gait is None:
        return " (it blew up)"
    if gait.kind == "settling":
        return f" (still settling; try --warmup {gait.warmup_to_try})"
    return f" ({gait.kind})"


def _crosses(gait: Gait | None, direction: str) -> bool:
    if not (gait and gait.crossing and gait.crossing.outcome == "crossed"):
        return False
    return SIGNS.get(direction, 0) * gait.crossing.distance >= 0


@brief()
@dataclass(frozen=True)
class Confirmation:
    """A design's gaits in PyBullet. A gait is None where the simulation blew up."""

    nominal: Gait | None
    """On the nominal hardware, as `walk` replays it."""
    long_run: Gait | None
    """The same, after a warm-up that is longer by three times the measured cycles."""
    half_step: Gait | None
    """The same, at half the time step."""
    trials: tuple[Gait | None, ...]
    """On randomised robots that the search never met."""
    start_trials: tuple[Gait | None, ...]
    """The chain and drive that the search started from, on those robots."""
    start: Gait | None
    """The chain and drive that the search started from, on the nominal hardware."""
    rejected: int = field(default=0, kw_only=True)
    """How many of the design's walks a user's objective rejected, by returning -inf."""

    def doubts(self, direction: str = "any") -> list[str]:
        """The checks that failed, in words. The gait is confirmed if there are none.

        Args:
            direction: The way that it should go: "any", "left" or "right".
        """
        on_terrain = self.nominal and self.nominal.crossing
        failed = self._failed_on_terrain(direction) if on_terrain else self._failed_on_the_wall(direction)
        walks = 3 + len(self.trials)
        if self.rejected == walks:
            failed.append("every walk was rejected by the objective")
        elif self.rejected:
            failed.append(f"{self.rejected} of {walks} walks were rejected by the objective")
        return failed

    def _failed_on_the_wall(self, direction: str) -> list[str]:
        if not (self.nominal and self.nominal.steady):
            return [f"it is not steady on the nominal hardware{_instead_of_steady(self.nominal)}"]
        speed = self.nominal.speed
        failed = []
        if SIGNS.get(direction, 0) * speed < 0:
            failed.append(f"it does not go {direction}")
        for gait, when in ((self.long_run, "late in a long run"), (self.half_step, "at half the time step")):
            if not (gait and gait.steady):
                failed.append(f"it is not steady {when}")
            elif abs(gait.speed / speed - 1) > SPEED_TOLERANCE:
                failed.append(f"its speed changes by {gait.speed / speed - 1:+.0%} {when}")
        if bad := sum(not (gait and gait.steady and gait.speed * speed > 0) for gait in self.trials):
            failed.append(f"it is unsteady or turns back on {bad} of {len(self.trials)} fresh robots")
        return failed

    def _failed_on_terrain(self, direction: str) -> list[str]:
        """A climber is confirmed if every run crosses."""
        assert self.nominal and self.nominal.crossing
        crossing = self.nominal.crossing
        if crossing.outcome != "crossed":
            how = f"{crossing.outcome}, {crossing.progress:.0%} of the way"
            return [f"it does not cross on the nominal hardware ({how})"]
        failed = []
        if not _crosses(self.nominal, direction):
            failed.append(f"it does not go {direction}")
        if not _crosses(self.half_step, direction):
            failed.append("it does not cross at half the time step")
        if bad := sum(not _crosses(gait, direction) for gait in self.trials):
            failed.append(f"it does not cross on {bad} of {len(self.trials)} fresh robots")
        return failed


class _Check(NamedTuple):
    gait: Gait | None
    rejected: bool = False


def _check(objective: ObjectiveFunction | None, job: tuple[Chain, list[WalkConditions]]) -> list[_Check]:
    """One walk of a chain; or two, of which the second goes on from the first."""
    chain, conditions = job
    if len(conditions) == 1:
        walks = [walk for _, walk in walk_many([(conditions[0], chain)])]
    else:
        walks = walk_on(conditions[0], conditions[1], chain)
    checks = [_Check(walk.gait, objective is not None and is_rejected(objective, walk)) for walk in walks]
    return checks + [_Check(None)] * (len(conditions) - len(checks))


def confirm(
    found: Chain,
    start: Chain | None,
    nominal: WalkConditions,
    robots: Sequence[WalkConditions],
    executor: Executor,
    progress: Callable[[int, int], None] | None = None,
    objective: ObjectiveFunction | None = None,
) -> Confirmation:
    """Walk the chain that was `found`, and any `start` for comparison, on the nominal and random robots."""
    long_run = replace(nominal, warmup=nominal.warmup + (LONG_RUN - 1) * nominal.cycles)
    half_step = nominal.with_hardware(timestep=nominal.hardware.timestep / 2)
    # The longest jobs come first, so that the workers end together.
    own = [(found, walks) for walks in ([nominal, long_run], [half_step], *([robot] for robot in robots))]
    of_start = [(start, [conditions]) for conditions in (nominal, *robots) if start]
    done = executor.map(partial(_check, objective), own + of_start, progress)
    results = (check.gait for checks in done for check in checks)
    return Confirmation(
        nominal=next(results),
        long_run=next(results),
        half_step=next(results),
        trials=tuple(next(results) for _ in robots),
        start=next(results, None),
        start_trials=tuple(results),
        rejected=sum(check.rejected for checks in done[: len(own)] for check in checks),
    )
