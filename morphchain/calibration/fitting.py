"""Least squares of a simulated motion against a log."""

from collections.abc import Callable, Mapping

import numpy as np

from morphchain.calibration.guesses import candidates, end_of_first_swings, first_guess, motion_span
from morphchain.calibration.problem import COARSE_STEP, Problem
from morphchain.common.arrays import Floats, rms

_ATTEMPTS = 3
_SHARES = (0.15, 0.4, 1.2)  # of the motion, that the stages take in
_GROWTH = 2.7  # from one stage to the next, before those
_LEAST_GAIN = 0.05  # in χ², for which another round is worth taking


def refine(problem: Problem, x: Floats, centre: Floats, rounds: int, *, central: bool = False) -> Floats:
    """Levenberg–Marquardt steps from `x`, within bounds, with the prior about `centre`."""
    # SciPy's least_squares (trf, dogbox) finds the same minima, but takes more simulations: dogbox, the
    # better, was 10% slower on the benchmark's free chains, and about 50% slower on its clamped ones.
    from scipy.optimize import lsq_linear

    low = problem.unknowns.each("low")
    high = problem.unknowns.each("high")
    prior = problem.unknowns.each("prior")
    scale = problem.unknowns.each("scale")

    def whitened(at: Floats, residuals: Floats, noise: float) -> Floats:
        return np.concatenate([residuals.ravel() / noise, (at - centre) / prior])

    damping = 1e-4
    residuals = problem.residuals(x)
    for _ in range(rounds):
        # While the model is far off, its miss counts as noise, so that the prior still holds.
        noise = max(problem.noise, rms(residuals))
        errors = whitened(x, residuals, noise)
        jacobian = np.vstack([problem.jacobian(x, residuals, central=central) / noise, np.diag(1 / prior)])
        basis, triangle = np.linalg.qr(jacobian)
        goal = np.concatenate([-basis.T @ errors, np.zeros(len(x))])
        for _ in range(8):
            system = np.vstack([triangle, np.diag(np.sqrt(damping * len(errors)) / scale)])
            step = lsq_linear(system, goal, (low - x, high - x), method="bvls").x
            trial = (x + step).clip(low, high)
            trial_residuals = problem.residuals(trial)
            gain = errors @ errors - np.sum(whitened(trial, trial_residuals, noise) ** 2)
            damping *= 0.1 if gain > 0 else 10
            if gain > 0:
                x = trial
                residuals = trial_residuals
                break
        if gain < _LEAST_GAIN:
            break
    return x


def trimmed(problem: Problem) -> Problem:
    """Without a long rest at the end, which costs time and tells little."""
    begin, end = motion_span(problem)
    return problem.until(end + max(end - begin, 3.0), problem.step)


def reaches_noise(problem: Problem, x: Floats) -> bool:
    """Whether the model follows the log so closely that no other minimum is worth seeking."""
    residual = rms(problem.residuals(x))
    if problem.unknowns.setup.tilt != 0:
        return residual < 1.15 * problem.noise + 2e-4  # a slope has false minima that are nearly as good
    return residual < 1.3 * problem.noise + 1e-3


def _stages(problem: Problem) -> list[Problem]:
    """Ever more of the log, so that the fit does not lose count of the swings."""
    begin, end = motion_span(problem)
    lengths = [share * max(end - begin, 0.2) for share in _SHARES]
    while lengths[0] > max(end_of_first_swings(problem) - begin, 0.2):
        lengths.insert(0, lengths[0] / _GROWTH)
    return [problem.until(begin + length, COARSE_STEP) for length in lengths]


def solve(problem: Problem, hint: Mapping[str, Floats], progress: Callable[[float], None]) -> Floats:
    """The best unknowns. `hint` has blocks of them worth trying, and `progress` is told the share done."""
    guess = first_guess(problem)
    stages = _stages(problem)
    starts = sorted(candidates(problem, guess), key=stages[0].cost)[:_ATTEMPTS]
    if hint:
        hinted = problem.unknowns.pack({**problem.unknowns.unpack(guess), **hint})
        starts = [hinted, *starts[:-1]]
    best = guess
    for attempt, x in enumerate(starts):
        for done, stage in enumerate(stages):
            progress((attempt + done / len(stages)) / (_ATTEMPTS + 1))
            x = refine(stage, x, guess, 12)
        best = min(best, x, key=stages[-1].cost)
        if reaches_noise(stages[-1], best):
            break
    progress(_ATTEMPTS / (_ATTEMPTS + 1))
    return refine(problem, best, guess, 6, central=True)
