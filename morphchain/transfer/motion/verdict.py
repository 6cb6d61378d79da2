"""Does a motion learned on the linear model keep going under rigid-body dynamics?"""

import math
from dataclasses import dataclass, field

import numpy as np

from morphchain.analysis.waves.cycle import Cycle, overlap
from morphchain.analysis.waves.prediction import (
    MotionPrediction,
    amplitude_of,
    failed_criteria,
)
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.controllers.command import Feedback
from morphchain.engine.rollout import rollout_one
from morphchain.engine.trajectory import Trajectory
from morphchain.models.chain import Chain
from morphchain.models.clearance import clearance
from morphchain.models.hardware import Hardware
from morphchain.models.motion import Motion
from morphchain.transfer.causes import TOUCHING
from morphchain.transfer.controller import CONTROLLER, CONTROLLER_MEANING, under_controller
from morphchain.transfer.failures import FAILED_UNIT, FAILED_UNIT_MEANING
from morphchain.transfer.motion.protocol import MotionTest, disturbed_scene, predict_after_failures
from morphchain.transfer.trials import Trial

CAUSES = {
    "no start": "the disturbance dies away, friction holds it, or the motors allow too small an amplitude",
    "buckled": "the chain falls into a bent shape",
    "irregular": "several waves compete, or the rhythm is still changing when time runs out",
    "shape": "the chain keeps another wave, or saturation distorts this one",
    "frequency": "saturation, friction or other hardware shifts the frequency",
    "knock": "the chain does not come back to the wanted rhythm after an impulse",
    "self-collision": "pucks touch as the chain swings",
    FAILED_UNIT: FAILED_UNIT_MEANING,
    CONTROLLER: CONTROLLER_MEANING,
}
"""What each cause of a motion's failure means."""

_AMPLITUDE_CHANGE = 0.1  # the fraction by which the amplitude may differ after the impulse


@brief("transfers", "causes", "overlap", "frequency", "amplitude")
@dataclass(frozen=True, eq=False)
class MotionTransfer:
    """The verdict on a motion. The measurements are of the steady rhythm before the impulse.

    Each hinge starts at a random angle within 0.02 rad, which the seed draws. The robot is watched for four
    cycles at a time until it is steady, for at most 60 cycles or 30 s, whichever is longer. Then every
    hinge gets an impulse: twice the motors' torque, with a random sign, for 0.25 s or a quarter of a cycle,
    whichever is shorter. A ring with two motions is let go in each of them, and its impulse is a quarter as
    strong. These times are the default robot's, and are scaled for a much slower or faster one.

    The overlap of two waves u and v is |u*·v|² / (|u|² |v|²). `validate --json` gives these fields under
    `motion`.
    """

    wanted: Motion
    """What the task asks for."""
    transfers: bool
    """Whether it started, kept the wanted shape and frequency, and came back after the impulse."""
    causes: tuple[str, ...]
    """Why it failed; empty if it did not."""
    started: bool
    """Whether it grew to an amplitude of 0.05 rad. If not, `overlap`, `frequency` and `phases` are NaN."""
    recovered: bool
    """Whether it came back, after the impulse, to the rhythm that it had before."""
    overlap: float
    """With the wanted motion, from 0 to 1; 0.95 passes."""
    frequency: float
    """In Hz; within 5% of the wanted one passes."""
    amplitude: float
    """In rad RMS over the units."""
    amplitudes: Floats
    """Each unit's, in rad."""
    phases: Floats
    """Each unit's, in rad, timed to fit the wanted motion."""
    purity: float
    """The fraction of the angles' mean square that is in one harmonic; 0.9 passes."""
    rms_error: float
    """The distance from the wanted motion at the same amplitude over one cycle, in rad."""
    start_time: float
    """Seconds until the rhythm was steady, in whole measuring windows; NaN if it never was."""
    thrown: float
    """How far the impulse threw the hinges off their course, in rad RMS."""
    prediction: MotionPrediction
    """What was expected before the run."""
    trajectory: Trajectory = field(repr=False)


def _has_recovered(test: MotionTest) -> bool:
    """Whether the rhythm after the impulse is the one before it."""
    before = test.before.cycle
    if test.after is None or test.after.failed_checks(before):
        return False
    return abs(amplitude_of(before) / amplitude_of(test.after.cycle) - 1) < _AMPLITUDE_CHANGE


def _causes(test: MotionTest) -> tuple[str, ...]:
    """Why a motion failed, in the order of `CAUSES`; empty if it did not."""
    causes = test.before.failed_checks(test.wanted)
    if test.after and not causes and (test.after.failed_checks(test.wanted) or not _has_recovered(test)):
        causes = ("knock",)
    body = test.scene.body
    gaps = (clearance(body, pucks) for pucks in test.before.window.positions[::4])
    if causes and any(gap < TOUCHING * body.radius for gap in gaps):
        causes += ("self-collision",)
    return causes


def aligned(cycle: Cycle, wanted: Cycle) -> Cycle:
    """`cycle`, timed to fit `wanted` best."""
    return cycle._replace(wave=cycle.wave * np.exp(1j * np.angle(np.vdot(cycle.wave, wanted.wave))))


def _distance(cycle: Cycle, wanted: Cycle) -> float:
    # Two cosines that meet in the middle of one cycle, and drift apart, correlate by the sinc.
    drift = cycle.frequency / wanted.frequency - 1
    correlation = math.sqrt(overlap(cycle.wave, wanted.wave)) * np.sinc(drift)
    return amplitude_of(cycle) * math.sqrt(max(1 - correlation, 0.0))


def judge_motion(test: MotionTest) -> Trial:
    """The trial that a finished `test` amounts to. Its metric `cycle` is the rhythm before the impulse."""
    cycle = aligned(test.before.cycle, test.wanted)
    causes = _causes(test)
    error = math.inf if "no start" in failed_criteria(cycle, test.wanted) else _distance(cycle, test.wanted)
    return Trial(not causes, error, causes, metrics={"cycle": cycle})


def validate_motion(
    chain: Chain,
    motion: Motion,
    hardware: Hardware | None,
    backend: str,
    seed: int,
    gui: bool = False,
    controller: Feedback | None = None,
) -> MotionTransfer:
    """`validate`, for a motion."""
    test = MotionTest(disturbed_scene(chain, motion, hardware, seed), motion)
    trajectory = rollout_one(under_controller(test.run, controller), backend, gui=gui)
    trial = judge_motion(test)
    cycle = trial.metrics["cycle"]
    started = math.isfinite(trial.error)
    nan_unless_started = 1.0 if started else math.nan
    return MotionTransfer(
        wanted=motion,
        transfers=trial.passed,
        causes=trial.causes,
        started=started,
        recovered=started and _has_recovered(test),
        overlap=nan_unless_started * overlap(cycle.wave, test.wanted.wave),
        frequency=nan_unless_started * cycle.frequency,
        amplitude=amplitude_of(cycle),
        amplitudes=np.abs(cycle.wave),
        phases=nan_unless_started * np.unwrap(np.angle(cycle.wave)),
        purity=test.before.purity,
        rms_error=trial.error,
        start_time=test.before.waited if started and test.before.steady else math.nan,
        thrown=test.thrown,
        prediction=predict_after_failures(chain, motion, hardware),
        trajectory=trajectory,
    )
