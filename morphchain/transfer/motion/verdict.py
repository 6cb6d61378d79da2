"""Does a motion learned on the linear model keep going under rigid-body dynamics?"""

import math
from dataclasses import dataclass, field

import numpy as np

from morphchain.analysis.waves.cycle import Cycle
from morphchain.analysis.waves.linear import overlap
from morphchain.analysis.waves.prediction import (
    MotionPrediction,
    amplitude_of,
    predict_motion,
    shortfalls,
    wanted_cycle,
)
from morphchain.common.arrays import Floats, rms
from morphchain.common.reprs import brief
from morphchain.engine.simulation import Simulation
from morphchain.engine.trajectory import Trajectory
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import self_clearance
from morphchain.models.motion import Motion
from morphchain.transfer.motion.protocol import Observation, Rhythm, disturbed_scene, interval_for, observe

LEAST_PURITY = 0.9
"""A rhythm has at least this share of its angles' mean square in one harmonic."""

CAUSES = {
    "no start": "the disturbance dies away, friction holds it, or the motors leave too small a swing",
    "buckled": "the chain falls into a bent shape",
    "irregular": "several waves compete, or it is still changing when time runs out",
    "shape": "it keeps another wave, or saturation distorts this one",
    "frequency": "saturation, friction or other hardware shifts the frequency",
    "knock": "it does not come back to the wanted rhythm after a knock",
    "self-collision": "pucks touch as it swings",
}
ADVICE = "Run 'morphchain design' on this hardware: it corrects the wave by what the robot does."
WALKER_ADVICE = (
    "If this is a walker, its task holds only the wave that it started from, and a level table says nothing "
    "of its gait: judge it with 'morphchain walk'. To keep that wave instead, run 'morphchain design' on it."
)

_RESIZED = 0.1  # by which the amplitude may differ after the knock
_TOUCHING = 0.02  # of a puck's radius


@brief("transfers", "causes", "overlap", "frequency", "amplitude")
@dataclass(frozen=True, eq=False)
class MotionTransfer:
    """A motion, deployed. Its measures are of the steady rhythm before the knock.

    Each hinge starts within 0.02 rad, drawn by the seed. The robot is watched four cycles at a time until
    it is steady, for at most 60 cycles or 30 s, whichever is longer. Then every hinge is knocked with twice
    the motors' torque, of random sign, for 0.25 s or a quarter of a cycle, whichever is shorter. A ring
    with two motions is let go in each, and knocked a quarter as hard.

    The overlap of two waves u and v is |u*·v|² / (|u|² |v|²). `validate --json` gives these fields under
    `motion`.
    """

    wanted: Motion
    """What the task asks for."""
    transfers: bool
    """Whether it started, kept the wanted shape and frequency, and came back after the knock."""
    causes: tuple[str, ...]
    """Why it failed; empty if it did not."""
    started: bool
    """Whether it grew to an amplitude of 0.05 rad. If not, `overlap`, `frequency` and `phases` are NaN."""
    recovered: bool
    """Whether it came back, after the knock, to the rhythm that it had before."""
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
    """The share of the angles' mean square that is in one harmonic; 0.9 passes."""
    rms_error: float
    """The distance from the wanted motion at the same amplitude over one cycle, in rad."""
    start_time: float
    """Seconds until the rhythm was steady, in whole measuring windows; NaN if it never was."""
    thrown: float
    """How far the knock threw the hinges off their course, in rad RMS."""
    prediction: MotionPrediction
    """What was expected before the run."""
    trajectory: Trajectory = field(repr=False)


def _faults(rhythm: Rhythm, wanted: Cycle) -> tuple[str, ...]:
    angles = rhythm.window.angles
    missed = shortfalls(rhythm.cycle, wanted)
    bent = rms(rhythm.harmonic.mean)
    if bent > 0.05 and bent**2 > (1 - LEAST_PURITY) * rms(angles) ** 2:
        return ("buckled",)
    if "no start" not in missed and (not rhythm.steady or rhythm.purity < LEAST_PURITY):
        return ("irregular", *missed)
    return missed


def recovered(seen: Observation) -> bool:
    """Whether the rhythm after the knock is the one before it."""
    before = seen.before.cycle
    after = seen.after.cycle
    return not _faults(seen.after, before) and abs(amplitude_of(before) / amplitude_of(after) - 1) < _RESIZED


def causes_of(seen: Observation, wanted: Cycle, hardware: Hardware) -> tuple[str, ...]:
    """Why a motion failed, in the order of `CAUSES`; empty if it did not."""
    causes = _faults(seen.before, wanted)
    if not causes and (_faults(seen.after, wanted) or not recovered(seen)):
        causes = ("knock",)
    radius = hardware.puck_radius
    moments = seen.before.window.positions[::4]
    if causes and any(_gap(pucks, radius, len(wanted.wave)) < _TOUCHING * radius for pucks in moments):
        causes += ("self-collision",)
    return causes


def _gap(pucks: Floats, radius: float, units: int) -> float:
    if len(pucks) > units:
        return self_clearance(pucks, radius)
    # A ring's last puck and its first share a bar, so each is left out in turn.
    return min(self_clearance(pucks[1:], radius), self_clearance(pucks[:-1], radius))


def aligned(cycle: Cycle, wanted: Cycle) -> Cycle:
    """`cycle`, timed to fit `wanted` best."""
    return cycle._replace(wave=cycle.wave * np.exp(1j * np.angle(np.vdot(cycle.wave, wanted.wave))))


def _distance(cycle: Cycle, wanted: Cycle) -> float:
    # Two cosines that meet in the middle of one cycle, and drift apart, correlate by the sinc.
    drift = cycle.frequency / wanted.frequency - 1
    correlation = math.sqrt(overlap(cycle.wave, wanted.wave)) * np.sinc(drift)
    return amplitude_of(cycle) * math.sqrt(max(1 - correlation, 0.0))


def try_motion(
    chain: Chain, motion: Motion, hardware: Hardware | None, backend: str, seed: int, gui: bool = False
) -> MotionTransfer:
    """`validate`, for a motion."""
    scene = disturbed_scene(chain, motion, hardware, seed)
    with Simulation(scene, backend, gui=gui, interval=interval_for(motion.frequency)) as simulation:
        seen = observe(simulation, motion.frequency)
        trajectory = simulation.trajectory("validate")
    wanted = wanted_cycle(chain, motion)
    cycle = aligned(seen.before.cycle, wanted)
    causes = causes_of(seen, wanted, scene.hardware)
    started = "no start" not in shortfalls(cycle, wanted)
    unless_still = 1.0 if started else math.nan
    return MotionTransfer(
        wanted=motion,
        transfers=not causes,
        causes=causes,
        started=started,
        recovered=started and recovered(seen),
        overlap=unless_still * overlap(cycle.wave, wanted.wave),
        frequency=unless_still * cycle.frequency,
        amplitude=amplitude_of(cycle),
        amplitudes=np.abs(cycle.wave),
        phases=unless_still * np.unwrap(np.angle(cycle.wave)),
        purity=seen.before.purity,
        rms_error=_distance(cycle, wanted) if started else math.inf,
        start_time=seen.before.waited if started and seen.before.steady else math.nan,
        thrown=seen.thrown,
        prediction=predict_motion(chain, motion, hardware),
        trajectory=trajectory,
    )
