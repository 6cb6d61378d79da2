"""Least squares of a simulated release against a log.

The unknowns are the figures, then the moment of release, then the starting angles. A figure that must be
positive is fitted as ln(value/start), and one that may be zero in units of its `TYPICAL` size. A wide
Gaussian prior on each holds whatever the log leaves open near its start.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from morphchain.arrays import Floats
from morphchain.calibration.release import Release, TooStiff
from morphchain.errors import InputError, SimulationError
from morphchain.models.hardware import Hardware

POSITIVE = ("hinge_damping", "puck_mass", "puck_inertia", "k_e", "tau_max")
TYPICAL = {"hinge_friction": 2e-4, "table_friction": 2e-3, "delay": 0.01}
COARSE, FINE = 1e-3, 2.5e-4
"""Time steps in s, for the search and for the result."""

_LOG_PRIOR, _LINEAR_PRIOR, _LOG_RANGE = 2.0, 50.0, 7.0
_EARLIEST = -0.5  # s: a log may begin this long after the release


@dataclass(frozen=True)
class Problem:
    """The `names` to fit to the `logged` angles, which have about this much `noise`, starting from `base`."""

    release: Release
    logged: Floats
    noise: float
    base: Hardware
    names: tuple[str, ...]

    def _each(self, positive: float, linear: float, moment: float, angle: float) -> Floats:
        figures = [positive if name in POSITIVE else linear for name in self.names]
        return np.array([*figures, moment, *[angle] * self.logged.shape[1]])

    @property
    def prior(self) -> Floats:
        """The prior's standard deviation for each unknown."""
        return self._each(_LOG_PRIOR, _LINEAR_PRIOR, 1e3, 1e3)

    def first_guess(self, released_at: float) -> Floats:
        """The unknowns for `base`, and for the shape that the log holds until `released_at`."""
        figures = [
            getattr(self.base, name) / TYPICAL[name] if name in TYPICAL else 0.0 for name in self.names
        ]
        held = self.logged[: max(1, np.searchsorted(self.release.time, released_at))]
        return np.array([*figures, released_at, *np.median(held, axis=0)])

    def hardware(self, x: Floats) -> Hardware:
        """`base`, with the figures in `x`."""
        return self.base.replace(
            **{
                name: float(
                    value * TYPICAL[name] if name in TYPICAL else getattr(self.base, name) * np.exp(value)
                )
                for name, value in zip(self.names, x, strict=False)
            }
        )

    def misfit(self, x: Floats) -> Floats:
        """Model less log, (T, N). Unknowns that cannot be simulated miss by π."""
        count = len(self.names)
        try:
            return self.release.angles(self.hardware(x), x[count + 1 :], x[count]) - self.logged
        except (InputError, SimulationError, TooStiff):
            return np.full(self.logged.shape, np.pi)

    def sensitivity(self, x: Floats, *, central: bool) -> Floats:
        """∂angles/∂x, with a row for each logged angle. The differences are wide, to span stick-slip."""
        steps, columns = self._each(0.01, 0.01, 1e-3, 1e-3), []
        lowest, here = self._bounds()[0], self.misfit(x)
        for step, low, value, nudge in zip(steps, lowest, x, np.diag(steps), strict=True):
            ends = {1: self.misfit(x + nudge), 0: here}
            if (central and value - step >= low) or (ends[1] == np.pi).all():
                ends[-1] = self.misfit(x - nudge)
            sound = [side for side, end in ends.items() if not (end == np.pi).all()] or [0]
            high, low = max(sound), min(sound)
            columns.append((ends[high] - ends[low]).ravel() / (max(high - low, 1) * step))
        return np.column_stack(columns)

    def _bounds(self) -> tuple[Floats, Floats]:
        return self._each(-_LOG_RANGE, 0.0, _EARLIEST, -np.pi), self._each(_LOG_RANGE, np.inf, np.inf, np.pi)

    def until(self, end: float, step: float) -> "Problem":
        """The same problem up to the time `end`, with another time step."""
        rows = max(int(np.searchsorted(self.release.time, end, side="right")), 5)
        release = replace(self.release, time=self.release.time[:rows], step=step)
        return replace(self, release=release, logged=self.logged[:rows])

    def cost(self, x: Floats) -> float:
        """The sum of squared misses."""
        return float(np.sum(self.misfit(x) ** 2))

    def refine(self, x: Floats, centre: Floats, rounds: int, *, central: bool = False) -> Floats:
        """Levenberg–Marquardt steps from `x`, within bounds, with the prior about `centre`."""
        from scipy.optimize import lsq_linear

        (low, high), scale, restraint = self._bounds(), self._each(1.0, 1.0, 0.1, 0.1), 1e-4

        def residuals(at: Floats, noise: float) -> Floats:
            return np.concatenate([self.misfit(at).ravel() / noise, (at - centre) / self.prior])

        for _ in range(rounds):
            noise = max(self.noise, float(np.sqrt(self.cost(x) / self.logged.size)))
            now = residuals(x, noise)
            slopes = np.vstack([self.sensitivity(x, central=central) / noise, np.diag(1 / self.prior)])
            basis, triangle = np.linalg.qr(slopes)
            for _ in range(8):
                system = np.vstack([triangle, np.diag(np.sqrt(restraint * len(now)) / scale)])
                goal = np.concatenate([-basis.T @ now, np.zeros(len(x))])
                trial = (x + lsq_linear(system, goal, (low - x, high - x), method="bvls").x).clip(low, high)
                gain = now @ now - np.sum(residuals(trial, noise) ** 2)
                restraint *= 0.1 if gain > 0 else 10
                if gain > 0:
                    x = trial
                    break
            if gain < 0.05:
                break
        return x


def _timing(problem: Problem) -> tuple[float, float]:
    """Roughly when the motion starts, and when it is over."""
    time, logged = problem.release.time, problem.logged
    level = 5 * problem.noise + 0.02 * np.ptp(logged, axis=0).max()
    begun = np.abs(logged - logged[0]).max(axis=1) > level
    going = np.abs(logged - logged[-1]).max(axis=1) > level
    return time[max(begun.argmax() - 1, 0)], time[-1 - going[::-1].argmax()]


def trimmed(problem: Problem) -> Problem:
    """Without a long rest at the end, which costs time and tells little."""
    begin, end = _timing(problem)
    return problem.until(end + max(end - begin, 3.0), problem.release.step)


def _candidates(problem: Problem, guess: Floats) -> list[Floats]:
    """A coarse grid over damping and inertia, either of which may be far from its assumed figure."""
    found = []
    for damping, mass in itertools.product((-3.0, -1.5, 0.0, 1.5), (-1.5, 0.0, 1.5)):
        shifts = {"hinge_damping": damping, "puck_mass": mass, "puck_inertia": mass}
        found.append(guess.copy())
        found[-1][: len(problem.names)] += [shifts.get(name, 0.0) for name in problem.names]
    return list(np.unique(found, axis=0))


def solve(problem: Problem, progress: Callable[[int, int], None]) -> Floats:
    """The best unknowns. The fit takes in ever more of the log, so as not to lose count of the swings."""
    begin, end = _timing(problem)
    guess, span = problem.first_guess(begin), max(end - begin, 0.2)
    stages = [problem.until(begin + share * span, COARSE) for share in (0.15, 0.4, 1.2)]
    starts = sorted(_candidates(problem, guess), key=stages[0].cost)[:3]
    best = guess
    for attempt, x in enumerate(starts):
        for done, stage in enumerate(stages):
            progress(done if attempt == 0 else len(stages), len(stages) + 1)
            x = stage.refine(x, guess, 12)
        best = min(best, x, key=stages[-1].cost)
        if stages[-1].cost(best) < stages[-1].logged.size * (1.3 * problem.noise + 1e-3) ** 2:
            break
    progress(len(stages), len(stages) + 1)
    return problem.refine(best, guess, 6, central=True)
