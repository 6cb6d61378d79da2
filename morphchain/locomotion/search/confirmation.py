"""Confirming the winner of a search in PyBullet."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

from morphchain.common.reprs import brief
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.search.climbing import climbing_doubts
from morphchain.locomotion.search.runs import Run, Stream
from morphchain.locomotion.search.settings import SIGNS, Search
from morphchain.models.chain import Chain
from morphchain.parallel.executors import Executor

LONGER = 4
"""A long run has this many times the cycles."""
TOLERANCE = 0.1
"""The share by which a long run, or half the time step, may change the speed of a confirmed gait."""


def _why(gait: Gait | None) -> str:
    """What an unsteady gait does instead, as the end of a sentence."""
    if gait is None:
        return " (it blew up)"
    if gait.kind == "settling":
        return f" (still settling; try --warmup {gait.warmup_to_try})"
    return f" ({gait.kind})"


@brief()
@dataclass(frozen=True)
class Confirmation:
    """A design's gaits in PyBullet. A gait is None where the simulation blew up."""

    nominal: Gait | None
    """On the nominal hardware, as `walk` replays it."""
    long_run: Gait | None
    """The same, after a warm-up that lasts three times the measured cycles more."""
    half_step: Gait | None
    """The same, at half the time step."""
    trials: tuple[Gait | None, ...]
    """On randomised robots that the search never met."""
    start_trials: tuple[Gait | None, ...]
    """The chain and drive that the search started from, on those robots."""
    start: Gait | None
    """The chain and drive that the search started from, on the nominal hardware."""

    def doubts(self, direction: str = "any") -> list[str]:
        """Why the gait is not confirmed. It is if there are none.

        Args:
            direction: The way that it should go: "any", "left" or "right".
        """
        if self.nominal and self.nominal.crossing:
            return climbing_doubts(self.nominal.crossing, self.half_step, self.trials, direction)
        if not (self.nominal and self.nominal.steady):
            return [f"it is not steady on the nominal hardware{_why(self.nominal)}"]
        speed = self.nominal.speed
        doubts = []
        if SIGNS.get(direction, 0) * speed < 0:
            doubts.append(f"it does not go {direction}")
        for gait, when in ((self.long_run, "late in a long run"), (self.half_step, "at half the time step")):
            if not (gait and gait.steady):
                doubts.append(f"it is not steady {when}")
            elif abs(gait.speed / speed - 1) > TOLERANCE:
                doubts.append(f"its speed changes by {gait.speed / speed - 1:+.0%} {when}")
        if bad := sum(not (gait and gait.steady and gait.speed * speed > 0) for gait in self.trials):
            doubts.append(f"it is unsteady or turns back on {bad} of {len(self.trials)} fresh robots")
        return doubts


def _gait(job: tuple[Run, Chain]) -> Gait | None:
    run, chain = job
    return run.gait(chain)


def confirm(
    found: Chain,
    start: Chain | None,
    search: Search,
    nominal: Run,
    executor: Executor,
    progress: Callable[[int, int], None] | None = None,
    backend: str = "pybullet",
) -> Confirmation:
    """Walk `found`, and any `start` for comparison, on the `backend`."""
    nominal = replace(nominal, backend=backend, duration=None)
    long_run = replace(nominal, warmup=nominal.warmup + (LONGER - 1) * nominal.cycles)
    half_step = replace(nominal, hardware=nominal.hardware.replace(timestep=nominal.hardware.timestep / 2))
    robots = [nominal, *nominal.robots(search.trials, search.variation, Stream.CONFIRM)]
    jobs = [(run, found) for run in (long_run, half_step, *robots)]
    jobs += [(run, start) for run in robots if start]
    gaits = iter(executor.map(_gait, jobs, progress))
    return Confirmation(
        long_run=next(gaits),
        half_step=next(gaits),
        nominal=next(gaits),
        trials=tuple(islice(gaits, search.trials)),
        start=next(gaits, None),
        start_trials=tuple(gaits),
    )
