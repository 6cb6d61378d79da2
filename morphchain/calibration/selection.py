"""Finding how a log was taken: from rest or in mid-swing, on a level table or a sloping one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morphchain.calibration.fitting import reaches_noise, solve
from morphchain.calibration.guesses import motion_span
from morphchain.calibration.problem import Problem
from morphchain.calibration.uncertainty import residual_variance
from morphchain.calibration.unknowns import EARLIEST_RELEASE
from morphchain.common.arrays import Floats

_SEEN_HELD = 0.05  # s of stillness before a release that the model follows
_SURELY_HELD = 1.0  # s of stillness that no swing's turning point has
_TICKS = 100


@dataclass(frozen=True)
class Fit:
    """A problem and its best unknowns."""

    problem: Problem
    x: Floats


def _with_setup(problem: Problem, **changes: Any) -> Problem:
    setup = replace(problem.unknowns.setup, **changes)
    return replace(problem, unknowns=replace(problem.unknowns, setup=setup))


def _variants(problem: Problem) -> list[Problem]:
    """The set-ups that the log may be of, the simplest first."""
    setup = problem.unknowns.setup
    begin, _ = motion_span(problem)
    starts = (False,) if begin > _SURELY_HELD else (False, True)
    tilts = (0.0, None) if setup.tilt is None else (setup.tilt,)
    return [_with_setup(problem, tilt=tilt, mid_swing=mid_swing) for mid_swing in starts for tilt in tilts]


def _released_at(fit: Fit) -> float:
    return fit.problem.unknowns.initial_state(fit.x).time


def lost_release(fit: Fit) -> bool:
    """Whether the release is at its bound: not found, only pushed out of sight."""
    return _released_at(fit) < 0.99 * EARLIEST_RELEASE


def _shows_release(fit: Fit) -> bool:
    return _released_at(fit) > _SEEN_HELD and reaches_noise(fit.problem, fit.x)


def _improves(richer: Fit, simpler: Fit) -> bool:
    """Whether χ² falls by clearly more than the extra unknowns would gain from noise alone."""
    variance = residual_variance(richer.problem, richer.problem.residuals(richer.x))
    gain = (simpler.problem.cost(simpler.x) - richer.problem.cost(richer.x)) / variance
    if richer.problem.unknowns.setup.mid_swing and lost_release(simpler):
        return gain > 0
    extra = max(len(richer.x) - len(simpler.x), 1)
    return gain > extra + 4 * math.sqrt(2 * extra)  # the mean of χ², and four of its deviations


def _hint(fit: Fit) -> dict[str, Floats]:
    """What carries over to the fit of another set-up."""
    blocks = fit.problem.unknowns.unpack(fit.x)
    return {name: block for name, block in blocks.items() if name not in ("angles", "rates")}


def _fitted(problem: Problem, hint: dict[str, Floats], progress: Callable[[float], None]) -> Fit:
    if not problem.unknowns.setup.tilt:
        return Fit(problem, solve(problem, hint, progress))
    # On a given slope a heading and its mirror image fit almost alike. A free slope can pass between them.
    free = _fitted(_with_setup(problem, tilt=None), {}, lambda share: progress(share / 2))
    heading = np.array([free.problem.unknowns.initial_state(free.x).heading])
    hint = _hint(free) | {"heading": heading}
    return Fit(problem, solve(problem, hint, lambda share: progress((1 + share) / 2)))


def best_fit(problem: Problem, progress: Callable[[int, int], None]) -> Fit:
    """The fit of the simplest set-up that explains the log as well as any."""
    variants = _variants(problem)

    def fit(at: int, hint: dict[str, Floats]) -> Fit:
        def report(share: float) -> None:
            progress(round(_TICKS * (at + share) / len(variants)), _TICKS)

        return _fitted(variants[at], hint, report)

    best = fit(0, {})
    for at in range(1, len(variants)):
        if variants[at].unknowns.setup.mid_swing and _shows_release(best):
            break
        richer = fit(at, _hint(best))
        if _improves(richer, best):
            best = richer
    return best
