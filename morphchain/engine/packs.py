"""The former names of the rollout, for the callers that have not moved yet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from morphchain.engine.rollout import Run, StopCondition, rollout
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import SimulationError

__all__ = ["Run", "simulate_many"]


def simulate_many(
    runs: Sequence[Run], backend: str = "planar", shortfalls: Sequence[StopCondition] | None = None
) -> Iterator[tuple[int, Trajectory | SimulationError]]:
    """`rollout`, with the stop conditions in a list of their own."""
    if shortfalls:
        runs = [replace(run, stop=stop) for run, stop in zip(runs, shortfalls, strict=True)]
    return rollout(runs, backend)
