"""Judging a design on terrain, where what counts is to get across."""

from collections.abc import Sequence

from morphchain.locomotion.crossing import Crossing
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.search.settings import Search

_BRISK = 10.0  # s; a crossing in this time earns half of the bonus


def _goes(crossing: Crossing, direction: str) -> bool:
    return direction in ("any", "right" if crossing.distance > 0 else "left")


def climbing_merit(search: Search, gait: Gait | None) -> float:
    """The share of the course that was made, and on top of a crossing up to 1 for a short time or a low cost.

    So any crossing outranks every failure. It is 0 for a blow-up, or for going the wrong way.
    """
    if not (gait and gait.crossing and _goes(gait.crossing, search.direction)):
        return 0.0
    if gait.crossing.outcome != "crossed":
        return gait.crossing.progress
    expense = gait.cost_of_transport if search.objective == "cost" else gait.crossing.time / _BRISK
    return 1 + 1 / (1 + expense)


def _crosses(gait: Gait | None, direction: str) -> bool:
    return bool(
        gait and gait.crossing and gait.crossing.outcome == "crossed" and _goes(gait.crossing, direction)
    )


def climbing_doubts(
    nominal: Crossing, half_step: Gait | None, trials: Sequence[Gait | None], direction: str
) -> list[str]:
    """Why a climber is not confirmed. It is if every run crosses."""
    if nominal.outcome != "crossed":
        how = f"{nominal.outcome}, {nominal.progress:.0%} of the way"
        return [f"it does not cross on the nominal hardware ({how})"]
    doubts = []
    if not _goes(nominal, direction):
        doubts.append(f"it does not go {direction}")
    if not _crosses(half_step, direction):
        doubts.append("it does not cross at half the time step")
    if failures := sum(not _crosses(gait, direction) for gait in trials):
        doubts.append(f"it does not cross on {failures} of {len(trials)} fresh robots")
    return doubts
