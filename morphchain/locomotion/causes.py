"""Why a walk failed, judged from its gait and its trajectory."""

import numpy as np

from morphchain.engine.trajectory import Trajectory
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.period import REPEAT
from morphchain.models.hardware import loop_lag
from morphchain.transfer.trials import BLOW_UP

WRONG_WAY = "wrong way"

CAUSES = {
    "no oscillation": "the hinges hardly move, because the torques do not overcome the springs, the damping, "
    "the friction and the weight",
    "buckled": "the chain bends into a fixed shape and stays there",
    "flutter": "the delay of the control loop makes the hinges shake quickly, in place of the slow wave",
    "no headway": "the hinges swing in a steady rhythm, but the chain travels too little or too unevenly",
    "settling": "the gait had not settled when the measurement began",
    "subharmonic": "the gait repeats only every few cycles, which is the first step towards chaos",
    "chaotic": "the motion never repeats, as happens when the torques throw the chain off the wall",
    WRONG_WAY: "the gait is steady, but goes the other way",
    "stuck": "the chain stops gaining ground on the terrain",
    "out of time": "the chain was still gaining ground on the terrain when the walk ended",
    BLOW_UP: "the simulation left the range in which it can be trusted",
}
"""Each cause of failure, and what it means."""

_BENT = 0.2  # rad; a chain at rest with a hinge bent further than this has buckled
_FLUTTER_PERIODS = 25
"""A rhythm whose period is under this many lags of the control loop is flutter. The delay then shifts the
torque by 15° or more, while a walking wave is slower by a factor of four or more."""


def failure_cause(gait: Gait, run: Trajectory, *, driven: bool) -> str | None:
    """The key in `CAUSES` that explains a walk. It is None for a steady gait, or on terrain a crossing."""
    if gait.crossing:
        outcomes = {"crossed": None, "stuck": "stuck", "moving": "out of time", "away": WRONG_WAY}
        return outcomes[gait.crossing.outcome]
    if gait.steady:
        return None
    period = gait.motion_period
    if not driven and period and period < _FLUTTER_PERIODS * loop_lag(run.scene.hardware):
        return "flutter"
    late = run.angles[len(run.time) * 3 // 4 :]
    if np.sqrt(late.var(axis=0).mean()) < REPEAT / 2:
        return "buckled" if np.abs(late.mean(axis=0)).max() > _BENT else "no oscillation"
    return "no headway" if gait.kind == "stalled" else gait.kind
