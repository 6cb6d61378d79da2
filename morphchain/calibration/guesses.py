"""Where a fit starts: rough readings of the log, and a coarse grid over what they cannot give."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from morphchain.calibration.problem import Problem
from morphchain.calibration.unknowns import TYPICAL
from morphchain.common.arrays import Floats

_OPENING = 0.08  # s of the log from which the first rates are read
_HEADINGS = np.arange(8) * math.pi / 4
_LIKELY_TILT = math.radians(1)


def _least_motion(problem: Problem) -> float:
    """A change of angle that is surely motion, in rad."""
    return float(5 * problem.noise + 0.02 * np.ptp(problem.logged, axis=0).max())


def motion_span(problem: Problem) -> tuple[float, float]:
    """Roughly when the motion starts, and when it is over, in s."""
    logged = problem.logged
    begun = np.abs(logged - logged[0]).max(axis=1) > _least_motion(problem)
    going = np.abs(logged - logged[-1]).max(axis=1) > _least_motion(problem)
    return problem.time[max(begun.argmax() - 1, 0)], problem.time[-1 - going[::-1].argmax()]


def end_of_first_swings(problem: Problem) -> float:
    """When the liveliest hinge passes its middle for the third time, in s; infinity if it never does."""
    angle = problem.logged[:, np.ptp(problem.logged, axis=0).argmax()]
    offset = angle - np.median(angle)
    away = np.abs(offset) > _least_motion(problem)
    crossings = problem.time[away][1:][np.diff(offset[away] > 0)]
    return float(crossings[2]) if len(crossings) > 2 else math.inf


def first_guess(problem: Problem) -> Floats:
    """The unknowns for the given hardware, and for the state in which the log seems to start."""
    unknowns = problem.unknowns
    guess: dict[str, ArrayLike] = {name: getattr(unknowns.base, name) / TYPICAL[name] for name in TYPICAL}
    if unknowns.setup.mid_swing:
        opening = problem.until(_OPENING, problem.step)
        parabolas = np.polynomial.polynomial.polyfit(opening.time, opening.logged, 2)
        guess["angles"] = parabolas[0].clip(-math.pi, math.pi)
        guess["rates"] = parabolas[1]
    else:
        begin, _ = motion_span(problem)
        held = problem.logged[: max(1, np.searchsorted(problem.time, begin))]
        guess["angles"] = np.median(held, axis=0)
        guess["released_at"] = begin
    return unknowns.pack(guess)


def candidates(problem: Problem, guess: Floats) -> list[Floats]:
    """A grid over damping, inertia and the way downhill, any of which may be far from `guess`."""
    grid = []
    for damping, mass, heading in itertools.product((-3.0, -1.5, 0.0, 1.5), (-1.5, 0.0, 1.5), _HEADINGS):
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
