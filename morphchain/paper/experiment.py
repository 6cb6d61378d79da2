"""What each of the paper's experiments consists of: independent jobs, and a conclusion from their results."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Jobs = dict[Any, Callable[[], Any]]
"""Picklable calls, by key. Each has its own seed, so it gives the same result on any worker."""
JobResults = Mapping[Any, Any]
"""What the jobs returned, by the same keys and in the same order."""
Verdict = Literal["reproduced", "partly", "not reproduced"]


@dataclass(frozen=True)
class Finding:
    """Our `value` in words, each criterion with whether it held, and the data as a table."""

    value: str
    checks: Mapping[str, Any]
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @property
    def verdict(self) -> Verdict:
        """`reproduced` if every criterion held, `not reproduced` if under half did, and else `partly`."""
        held = sum(map(bool, self.checks.values()))
        if held == len(self.checks):
            return "reproduced"
        return "partly" if 2 * held >= len(self.checks) else "not reproduced"


@dataclass(frozen=True)
class Experiment:
    """A `claim` that the paper makes at a `source`, such as "Fig. 2d", and how to test it.

    `jobs` is told whether to use the paper's full sample counts. `evaluate` and `draw` are given what those
    jobs returned. `size` is that of the figure, in inches.
    """

    name: str
    source: str
    claim: str
    jobs: Callable[[bool], Jobs]
    evaluate: Callable[[JobResults], Finding]
    draw: Callable[[JobResults, Figure], None]
    size: tuple[float, float] = (10.0, 4.2)
