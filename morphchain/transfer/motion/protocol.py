"""The test of a motion: disturb the robot a little, wait for a steady rhythm, knock it, and wait again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from morphchain.analysis.waves.cycle import Cycle
from morphchain.analysis.waves.harmonic import Harmonic, strongest_harmonic
from morphchain.analysis.waves.linear import overlap
from morphchain.analysis.waves.prediction import amplitude_of, wanted_cycle
from morphchain.common.arrays import rms
from morphchain.controllers.command import Command
from morphchain.engine.batch import Batch
from morphchain.engine.recording import INTERVAL
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State
from morphchain.engine.work import check_work
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.motion import Motion

DISTURBANCE = 0.02
"""Each hinge starts at rest, at a random angle within this many radians."""
KNOCK = 2.0
"""The knock is a torque of random sign on every hinge, of this many times the motors' limit."""
GENTLE_KNOCK = 0.5
"""That for a ring with two motions, which a hard one may rightly send from one to the other."""
CHOOSING_BEND = 0.3
"""The largest angle, in rad, of the shape from which such a ring is let go."""

_KNOCK_TIME = 0.25  # s, or a quarter of a cycle if that is less
_WINDOW = 4  # cycles that are measured together
_PATIENCE = 15  # windows to wait for a steady rhythm
_SETTLED = 0.02  # the change in amplitude and frequency, and the mismatch in shape, between steady windows
_AT_REST = 1e-3  # rad of amplitude

Advance = Callable[[float, Sequence[Command], str], State]
"""Runs some robots for a duration, each under its command, with a title. Returns (robot, moment, ...)."""


@dataclass(frozen=True, eq=False)
class Rhythm:
    """What a robot was doing in the last `window` of a wait, which took `waited` seconds before that."""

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
        """The share of the angles' mean square that is in `cycle`. A bent mean shape lowers it too."""
        angles = self.window.angles
        return self.harmonic.share * float(angles.var(axis=0).mean()) / max(rms(angles) ** 2, 1e-300)


@dataclass(frozen=True, eq=False)
class Observation:
    """The rhythms `before` and `after` a knock, which threw the hinges `thrown` rad RMS off their course."""

    before: Rhythm
    after: Rhythm
    thrown: float


def interval_for(frequency: float) -> float:
    """Seconds between recorded moments, for a motion of this `frequency` in Hz."""
    return min(INTERVAL, 1 / (24 * frequency))


def window_for(frequency: float) -> float:
    """Seconds that are measured together."""
    return max(_WINDOW / frequency, 2.0)


def longest_test(frequency: float) -> float:
    """The most seconds that the waits before and after the knock take together, at `frequency` Hz."""
    return 2 * _PATIENCE * window_for(frequency)


def check_patience(units: int, frequency: float, hardware: Hardware, backend: str) -> None:
    """Raise if both waits together could be too much work."""
    check_work(units, longest_test(frequency), hardware.timestep, backend)


def motions_in(chain: Chain) -> tuple[Motion, ...]:
    """The motions that a chain has learned, if any."""
    return chain.task.motions if chain.task else ()


def disturbed_scene(
    chain: Chain, motion: Motion, hardware: Hardware | None, seed: int, size: float = DISTURBANCE
) -> Scene:
    """Where the test starts: a level table, and the disturbance that `seed` draws, within `size` rad.

    A ring with two motions is also bent into the shape of the one that is asked for.
    """
    scene = Scene(chain, chain.hardware(hardware).replace(tilt=0), seed=seed)
    angles = np.random.default_rng([seed, 0]).uniform(-size, size, chain.units)
    if len(motions_in(chain)) > 1:
        wave = wanted_cycle(chain, motion).wave
        angles += CHOOSING_BEND * wave.real / np.abs(wave.real).max()
    return replace(scene, angles=angles)


def _knock(scene: Scene) -> Command:
    signs = np.random.default_rng([scene.seed, 1]).permutation(np.resize([1.0, -1.0], scene.chain.units))
    strength = KNOCK if len(motions_in(scene.chain)) == 1 else GENTLE_KNOCK
    return Command(external=dict(enumerate((strength * scene.hardware.tau_max * signs).tolist(), 1)))


def _alike(earlier: Cycle, later: Cycle) -> bool:
    if amplitude_of(later) < _AT_REST:
        return amplitude_of(earlier) < _AT_REST
    changes = (
        amplitude_of(earlier) / amplitude_of(later) - 1,
        earlier.frequency / later.frequency - 1,
        1 - overlap(earlier.wave, later.wave),
    )
    return max(map(abs, changes)) < _SETTLED


def _wait(advance: Advance, robots: int, frequency: float, title: str) -> list[Rhythm | None]:
    """Each robot's rhythm once all are steady, or patience ends; None for one that blew up."""
    rhythms: list[Rhythm | None] = [None] * robots
    duration = window_for(frequency)
    for count in range(_PATIENCE):
        states = advance(duration, [Command()] * robots, title)
        for robot, last in enumerate(rhythms):
            window = states.at(robot)
            if np.isnan(window.angles).any():
                rhythms[robot] = None
                continue
            rhythm = Rhythm(window, strongest_harmonic(window.time, window.angles), False, count * duration)
            if last and _alike(last.cycle, rhythm.cycle):
                rhythm = replace(rhythm, steady=True, waited=last.waited)
            rhythms[robot] = rhythm
        if all(rhythm is None or rhythm.steady for rhythm in rhythms):
            break
    return rhythms


def _observe(advance: Advance, scenes: Sequence[Scene], frequency: float) -> list[Observation | None]:
    befores = _wait(advance, len(scenes), frequency, "starting")
    knocked = advance(min(_KNOCK_TIME, 0.25 / frequency), [_knock(scene) for scene in scenes], "knock")
    afters = _wait(advance, len(scenes), frequency, "after the knock")
    observations: list[Observation | None] = []
    for robot, (before, after) in enumerate(zip(befores, afters, strict=True)):
        if before is None or after is None:
            observations.append(None)
            continue
        course = before.harmonic.angles_at(knocked.time[robot, -1])
        observations.append(Observation(before, after, rms(knocked.angles[robot, -1] - course)))
    return observations


def observe(simulation: Simulation, frequency: float) -> Observation:
    """Put a simulation of a `disturbed_scene` through the test. Raises `SimulationError` if it blows up."""

    def advance(duration: float, commands: Sequence[Command], title: str) -> State:
        return simulation.run(duration, commands[0], title=title).at(None)

    [observation] = _observe(advance, [simulation.scene], frequency)
    assert observation is not None
    return observation


def observe_together(scenes: Sequence[Scene], frequency: float) -> list[Observation | None]:
    """`observe` for robots of one size on planar, which all wait for the slowest. None is a blow-up."""
    batch = Batch(scenes, interval=interval_for(frequency))
    return _observe(lambda duration, commands, _: batch.run(duration, commands), scenes, frequency)
