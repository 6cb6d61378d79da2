"""Finding the best fit to a log: where to start, how to descend, and which set-up the log is of.

A log of many swings has many local minima, one for each miscount of the swings. So the fit starts from the
best points of a coarse grid, and takes in ever more of the log. It is repeated for each set-up that the log
may be of: from rest or in mid-swing, and on a level table or a sloping one. Several logs are first
fitted one by one, and then together.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphchain.calibration.joint import JointProblem
from morphchain.calibration.problem import COARSE_STEP, EARLIEST_RELEASE, FINE_STEP, FitProblem
from morphchain.calibration.uncertainty import residual_variance
from morphchain.common.arrays import Floats, rms

# The grid of starting points. Damping and mass are shifted in their logarithms, by factors of 4.5.
_DAMPING_SHIFTS = (-3.0, -1.5, 0.0, 1.5)
_MASS_SHIFTS = (-1.5, 0.0, 1.5)
_HEADINGS = np.arange(8) * math.pi / 4
_LIKELY_TILT = math.radians(1)  # that of the paper's table
_STARTS = 3  # the best points of the grid, from which the fit descends

_STAGE_FRACTIONS = (0.15, 0.4, 1.2)  # of the motion's duration, which the last three stages take in
_STAGE_GROWTH = 2.7  # the factor between earlier stages, which are added until the first has about one swing
_SEARCH_ITERATIONS = 12  # in each stage
_FINAL_ITERATIONS = 6  # with the fine time step, from a point that is already close
_DAMPING_TRIALS = 8  # in one iteration, each with ten times the damping of the one before
_MIN_GAIN = 0.05  # in χ²; an iteration that gains less has converged, since one standard deviation is 1

# Durations, in s on the default robot, whose hinges swing with periods of about 1 s.
_OPENING = 0.08  # the start of a log, over which a parabola gives the first angles and rates
_SHORTEST_STAGE = 0.2
_REST_KEPT = 3.0  # the least that is kept of the rest at a log's end, which shows the dry friction
_SEEN_HELD = 0.05  # stillness before a fitted release, which shows that the chain was held
_SURELY_HELD = 1.0  # stillness at a log's start, which is longer than any swing's turning point


def _least_motion(problem: FitProblem) -> float:
    """A change of angle that is surely motion, in rad."""
    return float(5 * problem.noise + 0.02 * np.ptp(problem.logged, axis=0).max())


def motion_span(problem: FitProblem) -> tuple[float, float]:
    """Roughly when the motion starts, and when it is over, in s."""
    logged = problem.logged
    begun = np.abs(logged - logged[0]).max(axis=1) > _least_motion(problem)
    going = np.abs(logged - logged[-1]).max(axis=1) > _least_motion(problem)
    return problem.time[max(begun.argmax() - 1, 0)], problem.time[-1 - going[::-1].argmax()]


def _end_of_first_swings(problem: FitProblem) -> float:
    """When the hinge that moves most passes its median for the third time, in s; or else infinity."""
    angle = problem.logged[:, np.ptp(problem.logged, axis=0).argmax()]
    offset = angle - np.median(angle)
    away = np.abs(offset) > _least_motion(problem)
    crossings = problem.time[away][1:][np.diff(offset[away] > 0)]
    return float(crossings[2]) if len(crossings) > 2 else math.inf


def _first_guess(problem: FitProblem) -> Floats:
    """The unknowns for the given hardware, and for the state in which the log seems to start."""
    unknowns = problem.unknowns
    guess: dict[str, ArrayLike] = {
        name: getattr(unknowns.base, name) / size for name, size in unknowns.typical.items()
    }
    if unknowns.setup.mid_swing:
        opening = problem.until(_OPENING * problem.time_scale, problem.step)
        parabolas = np.polynomial.polynomial.polyfit(opening.time, opening.logged, 2)
        guess["angles"] = parabolas[0].clip(-math.pi, math.pi)
        guess["rates"] = parabolas[1] * problem.time_scale
    else:
        begin, _ = motion_span(problem)
        held = problem.logged[: max(1, np.searchsorted(problem.time, begin))]
        guess["angles"] = np.median(held, axis=0)
        guess["released_at"] = begin / problem.time_scale
    return unknowns.pack(guess)


def _candidates(problem: FitProblem, guess: Floats) -> list[Floats]:
    """A grid over damping, inertia and the way downhill, any of which may be far from `guess`."""
    grid = []
    for damping, mass, heading in itertools.product(_DAMPING_SHIFTS, _MASS_SHIFTS, _HEADINGS):
        for tilt in (0.0, _LIKELY_TILT):
            shifts = {
                "hinge_damping": damping,
                "puck_mass": mass,
                "puck_inertia": mass,
                "heading": heading,
                "slope": tilt * np.array([math.cos(heading), math.sin(heading)]),
            }
            grid.append(guess + problem.unknowns.pack(shifts))
    # Shifts of what is not fitted leave duplicates.
    return list(np.unique(grid, axis=0))


def _refine(
    problem: FitProblem | JointProblem, x: Floats, centre: Floats, iterations: int, *, central: bool = False
) -> Floats:
    """Levenberg–Marquardt steps from `x`, within bounds, with the prior about `centre`."""
    # SciPy's least_squares finds the same minima, but takes more simulations. Its better method here, dogbox,
    # is 10% slower on the benchmark's free chains, and about 50% slower on its clamped ones.
    from scipy.optimize import lsq_linear

    low = problem.each("low")
    high = problem.each("high")
    prior = problem.each("prior")
    scale = problem.each("scale")

    def whitened(at: Floats, residuals: Floats, noise: float) -> Floats:
        return np.concatenate([residuals.ravel() / noise, (at - centre) / prior])

    damping = 1e-4
    residuals = problem.residuals(x)
    for _ in range(iterations):
        # While the model is far off, its error counts as noise, so that the prior still has weight.
        noise = max(problem.noise, rms(residuals))
        errors = whitened(x, residuals, noise)
        jacobian = np.vstack([problem.jacobian(x, residuals, central=central) / noise, np.diag(1 / prior)])
        basis, triangle = np.linalg.qr(jacobian)
        goal = np.concatenate([-basis.T @ errors, np.zeros(len(x))])
        for _ in range(_DAMPING_TRIALS):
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
        if gain < _MIN_GAIN:
            break
    return x


def follows(problem: FitProblem, residuals: Floats) -> bool:
    """Whether the model fits the log: to twice its noise, or to 1% of its range of motion."""
    return rms(residuals) <= max(2 * problem.noise, 0.01 * float(np.ptp(problem.logged, axis=0).max()))


def trimmed(problem: FitProblem) -> FitProblem:
    """The problem without a long rest at the end of its log, which costs time and tells little."""
    begin, end = motion_span(problem)
    return problem.until(end + max(end - begin, _REST_KEPT * problem.time_scale), problem.step)


def _reaches_noise(problem: FitProblem, x: Floats) -> bool:
    """Whether the model follows the log so closely that no other minimum is worth seeking."""
    residual = rms(problem.residuals(x))
    if problem.unknowns.setup.tilt != 0:
        return residual < 1.15 * problem.noise + 2e-4  # a slope has false minima that are nearly as good
    return residual < 1.3 * problem.noise + 1e-3


def _stages(problem: FitProblem) -> list[FitProblem]:
    """Problems that take in ever more of the log, so that the fit does not lose count of the swings."""
    begin, end = motion_span(problem)
    shortest = _SHORTEST_STAGE * problem.time_scale
    lengths = [fraction * max(end - begin, shortest) for fraction in _STAGE_FRACTIONS]
    while lengths[0] > max(_end_of_first_swings(problem) - begin, shortest):
        lengths.insert(0, lengths[0] / _STAGE_GROWTH)
    return [problem.until(begin + length, COARSE_STEP) for length in lengths]


def _solve(problem: FitProblem, hint: Mapping[str, Floats], progress: Callable[[float], None]) -> Floats:
    """The best unknowns. `hint` has values that are worth trying, and `progress` gets the fraction done."""
    guess = _first_guess(problem)
    stages = _stages(problem)
    grid = _candidates(problem, guess)
    costs = np.sum(stages[0].residuals_at(grid) ** 2, axis=(1, 2))
    starts = [grid[at] for at in np.argsort(costs, kind="stable")[:_STARTS]]
    if hint:
        hinted = problem.unknowns.pack({**problem.unknowns.unpack(guess), **hint})
        starts = [hinted, *starts[:-1]]
    best = guess
    for attempt, x in enumerate(starts):
        for done, stage in enumerate(stages):
            progress((attempt + done / len(stages)) / (_STARTS + 1))
            x = _refine(stage, x, guess, _SEARCH_ITERATIONS)
        best = min(best, x, key=stages[-1].cost)
        if _reaches_noise(stages[-1], best):
            break
    progress(_STARTS / (_STARTS + 1))
    return _refine(problem, best, guess, _FINAL_ITERATIONS, central=True)


@dataclass(frozen=True)
class Solution:
    """A problem and its best unknowns."""

    problem: FitProblem
    x: Floats


def _with_setup(problem: FitProblem, **changes: Any) -> FitProblem:
    setup = replace(problem.unknowns.setup, **changes)
    return replace(problem, unknowns=replace(problem.unknowns, setup=setup))


def _variants(problem: FitProblem) -> list[FitProblem]:
    """The set-ups that the log may be of, the simplest first."""
    setup = problem.unknowns.setup
    begin, _ = motion_span(problem)
    starts = (False,) if begin > _SURELY_HELD * problem.time_scale else (False, True)
    tilts = (0.0, None) if setup.tilt is None else (setup.tilt,)
    return [_with_setup(problem, tilt=tilt, mid_swing=mid_swing) for mid_swing in starts for tilt in tilts]


def _released_at(fit: Solution) -> float:
    """The time of the release, in s on the default robot."""
    return fit.problem.unknowns.initial_state(fit.x).time / fit.problem.time_scale


def lost_release(fit: Solution) -> bool:
    """Whether the time of the release is at its bound, which means that the fit did not find it."""
    return _released_at(fit) < 0.99 * EARLIEST_RELEASE


def _shows_release(fit: Solution) -> bool:
    return _released_at(fit) > _SEEN_HELD and _reaches_noise(fit.problem, fit.x)


def _improves(richer: Solution, simpler: Solution) -> bool:
    """Whether χ² falls by clearly more than the extra unknowns would gain from noise alone."""
    variance = residual_variance(richer.problem, richer.problem.residuals(richer.x))
    gain = (simpler.problem.cost(simpler.x) - richer.problem.cost(richer.x)) / variance
    if richer.problem.unknowns.setup.mid_swing and lost_release(simpler):
        return gain > 0
    extra = max(len(richer.x) - len(simpler.x), 1)
    return gain > extra + 4 * math.sqrt(2 * extra)  # the mean of χ², and four of its deviations


def _hint(fit: Solution) -> dict[str, Floats]:
    """What carries over to the fit of another set-up."""
    blocks = fit.problem.unknowns.unpack(fit.x)
    return {name: block for name, block in blocks.items() if name not in ("angles", "rates")}


def _fitted(problem: FitProblem, hint: dict[str, Floats], progress: Callable[[float], None]) -> Solution:
    if not problem.unknowns.setup.tilt:
        return Solution(problem, _solve(problem, hint, progress))
    # On a given slope a heading and its mirror image fit almost alike. A free slope can pass between them.
    free = _fitted(_with_setup(problem, tilt=None), {}, lambda fraction: progress(fraction / 2))
    heading = np.array([free.problem.unknowns.initial_state(free.x).heading])
    hint = _hint(free) | {"heading": heading}
    return Solution(problem, _solve(problem, hint, lambda fraction: progress((1 + fraction) / 2)))


def _best_fit(problem: FitProblem, hint: dict[str, Floats], progress: Callable[[float], None]) -> Solution:
    """The fit of the simplest set-up that explains the log as well as any."""
    variants = _variants(problem)

    def fit(at: int, hint: dict[str, Floats]) -> Solution:
        return _fitted(variants[at], hint, lambda fraction: progress((at + fraction) / len(variants)))

    best = fit(0, hint)
    for at in range(1, len(variants)):
        if variants[at].unknowns.setup.mid_swing and _shows_release(best):
            break
        richer = fit(at, _hint(best))
        if _improves(richer, best):
            best = richer
    return best


def _centre(problem: JointProblem) -> Floats:
    return problem.join([_first_guess(part) for part in problem.parts])


def refitted(problem: JointProblem, x: Floats) -> Floats:
    """Roughly the best unknowns near `x`, from one descent."""
    return _refine(problem, x, _centre(problem), _FINAL_ITERATIONS)


def _together(fits: Sequence[Solution]) -> tuple[JointProblem, Floats]:
    """One fit to all the logs, which starts from the robot of whichever of the `fits` suits them best."""
    joint = JointProblem(tuple(replace(fit.problem, step=FINE_STEP) for fit in fits))
    x = min((joint.join([fit.x for fit in fits], robot) for robot in range(len(fits))), key=joint.cost)
    last_stages = [_stages(part)[-len(_STAGE_FRACTIONS) :] for part in joint.parts]
    for stage in zip(*last_stages, strict=True):
        x = _refine(JointProblem(stage), x, _centre(joint), _SEARCH_ITERATIONS)
    return joint, _refine(joint, x, _centre(joint), _FINAL_ITERATIONS, central=True)


def best_fit(
    problems: Sequence[FitProblem], progress: Callable[[float], None]
) -> tuple[JointProblem, Floats]:
    """The set-up of each log, and the best unknowns for them all. `progress` gets the fraction done."""
    if len(problems) == 1:
        fit = _best_fit(problems[0], {}, progress)
        return JointProblem((fit.problem,)), fit.x
    fits: list[Solution] = []
    for problem in problems:
        hint = {name: _hint(fits[-1])[name] for name in problem.unknowns.parameters} if fits else {}
        coarse = replace(problem, step=COARSE_STEP)
        fits.append(_best_fit(coarse, hint, lambda done: progress((len(fits) + done) / (len(problems) + 1))))
    return _together(fits)
