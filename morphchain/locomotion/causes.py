"""Why a walk did not succeed, judged from its gait and its trajectory.

A cause names what was measured. What lies behind it is left to the remedies, which are tried.
"""

import numpy as np

from morphchain.analysis.period import REPEAT
from morphchain.engine.trajectory import Trajectory
from morphchain.locomotion.cycles import since, since_failures
from morphchain.locomotion.gait import Gait
from morphchain.models.hardware import loop_lag
from morphchain.transfer.trials import BLOW_UP

WRONG_WAY = "wrong way"
TOO_SHORT = "too short"
CHIRP = "chirp"

CAUSES = {
    "no oscillation": "the hinges hardly move",
    "buckled": "the chain bends into a fixed shape and stays there",
    "flutter": "the hinges shake so quickly that the lag of the control loop is a large part of each period",
    "no headway": "the hinges swing in a steady rhythm, but the chain travels too little or too unevenly",
    "settling": "the gait had not settled when the measurement began",
    "subharmonic": "the gait repeats only every few cycles",
    "chaotic": "the motion did not repeat",
    TOO_SHORT: "the walk had too few cycles to show whether its gait settles",
    CHIRP: "a chirp never gives the same cycle twice, so it cannot show whether a gait is steady",
    WRONG_WAY: "the chain goes the other way",
    "stuck": "the chain stops gaining ground on the terrain",
    "out of time": "the walk ended before the chain had crossed, or was seen to be stuck",
    BLOW_UP: "the simulation left the range in which it can be trusted",
}
"""Each cause, and what it means."""

UNDECIDED = (TOO_SHORT, CHIRP, "settling", "out of time")
"""The causes that show no failure of the gait, but only that the walk could not judge it."""

_BENT = 0.2  # rad; a chain at rest with a hinge bent further than this has buckled
_FLUTTER_PERIODS = 25
"""A rhythm whose period is under this many lags of the control loop is flutter. The delay then shifts the
torque by 15° or more, while a walking wave is slower by a factor of four or more."""
_CYCLES_FOR_CHAOS = 8
"""A driven walk of fewer cycles, warm-up included, is not called chaotic. The bundled walker's start takes
two cycles to fade, its reciprocal twin's about five, and it takes three more to see a repeat."""
_THROWN = 0.5
"""A chain is off the wall while all its pucks are this many bars clear of it. Steady gaits hop by a tenth."""


def failure_cause(gait: Gait, run: Trajectory, *, driven: bool, chirp: bool = False) -> str | None:
    """The key in `CAUSES` that explains a walk. It is None for a steady gait, or on terrain a crossing."""
    if gait.crossing:
        outcomes = {"crossed": None, "stuck": "stuck", "moving": "out of time", "away": WRONG_WAY}
        return outcomes[gait.crossing.outcome]
    if gait.steady:
        return None
    is_one_cycle = len(gait.distances) == 1
    if driven and (chirp or is_one_cycle):
        return CHIRP if chirp else TOO_SHORT
    run = since_failures(run)
    period = gait.motion_period
    if not driven and period and period < _FLUTTER_PERIODS * loop_lag(run.scene.hardware):
        return "flutter"
    late = run.angles[len(run.time) * 3 // 4 :]
    if np.sqrt(late.var(axis=0).mean()) < REPEAT / 2:
        return "buckled" if np.abs(late.mean(axis=0)).max() > _BENT else "no oscillation"
    is_brief = driven and round(np.ptp(run.time) / (gait.cycle_time or np.inf)) < _CYCLES_FOR_CHAOS
    if is_one_cycle or (gait.kind == "chaotic" and is_brief):
        return TOO_SHORT
    return "no headway" if gait.kind == "stalled" else gait.kind


def _contact_with_wall(run: Trajectory) -> str:
    """Whether the chain leaves the flat wall in the second half of a run, in words."""
    body = run.scene.body
    late = since(run, since_failures(run).time.mean())
    gaps = late.positions[..., 1].min(axis=1) - body.radius
    if gaps.max() < _THROWN * body.lengths.mean():
        return "although the chain stays by the wall"
    return f"and the chain is thrown off the wall, by up to {gaps.max():.2g} m"


def explanation(cause: str, run: Trajectory | None = None) -> str:
    """A cause, as a sentence. It says more if a `run` that shows it is given."""
    more = f", {_contact_with_wall(run)}" if run and cause == "chaotic" else ""
    return f"The cause is '{cause}': {CAUSES[cause]}{more}."
