"""The test of a motion: disturb the robot, wait for a steady rhythm, give it an impulse, and wait again."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from morphchain.analysis.waves.cycle import Cycle, overlap
from morphchain.analysis.waves.harmonic import Harmonic, strongest_harmonic
from morphchain.analysis.waves.prediction import (
    MIN_AMPLITUDE,
    MotionPrediction,
    amplitude_of,
    failed_criteria,
    predict_motion,
    wanted_cycle,
)
from morphchain.common.arrays import rms
from morphchain.common.seeds import random_stream
from morphchain.controllers.command import Command
from morphchain.engine.rollout import Run, Stage
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_work
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.motion import Motion
from morphchain.transfer.settling import STILL, Timing, last_failure, time_scale

DISTURBANCE = 0.02
"""Each hinge starts at rest, at a random angle within this many radians."""
IMPULSE = 2.0
"""The impulse is a torque of random sign on every hinge, of this many times the motors' limit."""
GENTLE_IMPULSE = 0.5
"""The same for a ring with two motions, which a hard impulse may rightly send from one to the other."""
CHOOSING_BEND = 0.3
"""The largest angle, in rad, of the shape from which such a ring is let go."""
LEAST_PURITY = 0.9
"""A rhythm has at least this fraction of its angles' mean square in one harmonic."""

_IMPULSE_TIME = 0.25  # s on the default robot, or a quarter of a cycle if that is less
_SAMPLES_PER_CYCLE = 24  # at the least
_CYCLES_PER_WINDOW = 4  # these are measured together
_MOST_WINDOWS = 15  # in one wait for a steady rhythm
_STEADY = 0.02  # the largest change of amplitude, frequency or shape between two windows of a steady rhythm


@dataclass(frozen=True, eq=False)
class Rhythm:
    """What a robot was doing in the last `window` of a wait. It had been steady since `waited` seconds."""

    window: State
    harmonic: Harmonic
    steady: bool
    waited: float

    @property
    def cycle(self) -> Cycle:
        """Its first harmonic."""
        return Cycle(self.harmonic.wave, self.harmonic.frequency)

    @property
    def purity(self) -> float:
        """The fraction of the angles' mean square that is in `cycle`. A bent mean shape lowers it too."""
        angles = self.window.angles
        return self.harmonic.share * float(angles.var(axis=0).mean()) / max(rms(angles) ** 2, 1e-300)

    def failed_checks(self, wanted: Cycle) -> tuple[str, ...]:
        """The ways in which this is not a steady rhythm like `wanted`; empty if it is one."""
        missed = failed_criteria(self.cycle, wanted)
        bend = rms(self.harmonic.mean)
        if bend > MIN_AMPLITUDE and bend**2 > (1 - LEAST_PURITY) * rms(self.window.angles) ** 2:
            return ("buckled",)
        if "no start" not in missed and (not self.steady or self.purity < LEAST_PURITY):
            return ("irregular", *missed)
        return missed


def _window_for(frequency: float, hardware: Hardware) -> float:
    """The seconds that are measured together."""
    return max(_CYCLES_PER_WINDOW / frequency, Timing.of(hardware).window)


def longest_test(frequency: float, hardware: Hardware) -> float:
    """The most seconds that the waits before and after the impulse take together, at `frequency` Hz."""
    return 2 * _MOST_WINDOWS * _window_for(frequency, hardware)


def check_patience(units: int, frequency: float, hardware: Hardware, backend: str) -> None:
    """Raise if both waits together could be too much work."""
    check_work(units, last_failure(hardware) + longest_test(frequency, hardware), hardware.timestep, backend)


def motions_in(chain: Chain) -> tuple[Motion, ...]:
    """The motions that a chain has learned, if any."""
    return chain.task.motions if chain.task else ()


def predict_after_failures(chain: Chain, motion: Motion, hardware: Hardware | None) -> MotionPrediction:
    """The prediction for the robot as it is once all its failures have come, which is when it is judged."""
    whole = chain.hardware(hardware)
    return predict_motion(
        chain, motion, whole.replace(failures=[each.replace(time=0) for each in whole.failures])
    )


def disturbed_scene(
    chain: Chain, motion: Motion, hardware: Hardware | None, seed: int, size: float = DISTURBANCE
) -> Scene:
    """Where the test starts: a level table, and the disturbance that `seed` draws, within `size` rad.

    A ring with two motions is also bent into the shape of the one that is asked for.
    """
    angles = random_stream(seed, "motion disturbance").uniform(-size, size, chain.units)
    if len(motions_in(chain)) > 1:
        wave = wanted_cycle(chain, motion).wave
        angles += CHOOSING_BEND * wave.real / np.abs(wave.real).max()
    return Scene(chain, chain.hardware(hardware).replace(tilt=0), seed=seed, angles=angles)


def _impulse(scene: Scene, frequency: float) -> Stage:
    signs = random_stream(scene.seed, "motion impulse").permutation(np.resize([1.0, -1.0], scene.chain.units))
    strength = IMPULSE if len(motions_in(scene.chain)) == 1 else GENTLE_IMPULSE
    torques = strength * scene.hardware.tau_max * signs
    duration = min(_IMPULSE_TIME * time_scale(scene.hardware), 0.25 / frequency)
    return Stage(duration, Command(external=dict(enumerate(torques.tolist(), 1))), "impulse")


def _alike(earlier: Cycle, later: Cycle) -> bool:
    if amplitude_of(later) < STILL:
        return amplitude_of(earlier) < STILL
    changes = (
        amplitude_of(earlier) / amplitude_of(later) - 1,
        earlier.frequency / later.frequency - 1,
        1 - overlap(earlier.wave, later.wave),
    )
    return max(map(abs, changes)) < _STEADY


class MotionTest:
    """The `run` that tests a motion, and what has been observed in it. Read that once the run has ended.

    Args:
        scene: A `disturbed_scene`.
        motion: What it should do.
        stop_on_failure: Whether to leave out the impulse if the first rhythm already fails.
    """

    before: Rhythm
    """The rhythm that grew from the disturbance."""

    def __init__(self, scene: Scene, motion: Motion, *, stop_on_failure: bool = False) -> None:
        self.scene = scene
        self.wanted = wanted_cycle(scene.chain, motion)
        self.after: Rhythm | None = None
        """The rhythm after the impulse, if there was one."""
        self.thrown = 0.0
        """How far the impulse threw the hinges off their course, in rad RMS."""
        self._stop_on_failure = stop_on_failure
        interval = min(Timing.of(scene.hardware).interval, 1 / (_SAMPLES_PER_CYCLE * motion.frequency))
        self.run = Run.staged(scene, self._stages(), interval=interval, experiment={"name": "validate"})

    def _stages(self) -> Generator[Stage, Trajectory, None]:
        first_sample = 1
        if healthy_for := last_failure(self.scene.hardware):
            first_sample = len((yield Stage(healthy_for, Command(), "before the failure")).time)
        self.before = yield from self._wait(first_sample, "after the failure" if healthy_for else "starting")
        if self._stop_on_failure and self.before.failed_checks(self.wanted):
            return
        so_far = yield _impulse(self.scene, self.wanted.frequency)
        self.thrown = rms(so_far.angles[-1] - self.before.harmonic.angles_at(so_far.time[-1]))
        self.after = yield from self._wait(len(so_far.time), "after the impulse")

    def _wait(self, first_sample: int, title: str) -> Generator[Stage, Trajectory, Rhythm]:
        """Go on, a window at a time, until two windows in a row are alike."""
        duration = _window_for(self.wanted.frequency, self.scene.hardware)
        last = None
        for count in range(_MOST_WINDOWS):
            so_far = yield Stage(duration, Command(), title)
            window = so_far.at(np.arange(first_sample, len(so_far.time)))
            first_sample = len(so_far.time)
            rhythm = Rhythm(window, strongest_harmonic(window.time, window.angles), False, count * duration)
            if last and _alike(last.cycle, rhythm.cycle):
                return replace(rhythm, steady=True, waited=last.waited)
            last = rhythm
        return rhythm
