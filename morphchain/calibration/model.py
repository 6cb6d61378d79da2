"""The forward model of a calibration: the logged release, simulated on the planar backend."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.rollout import Run, rollout
from morphchain.engine.scene import Scene
from morphchain.errors import InputError, SimulationError, TooStiffError
from morphchain.models.body import undrawn_body
from morphchain.models.chain import Chain, longest_timestep
from morphchain.models.hardware import SPREADS, Hardware

_NO_RANDOMNESS = dict.fromkeys((*SPREADS, "encoder_noise", "link_loss"), 0.0)
"""The model has no random parts and no noise, since these could not match those of the log anyway."""
_SAMPLE_INTERVAL = 0.004  # s between the simulated states that are interpolated to the log's times
_MAX_STEPS = 2_000_000  # in one simulation; parameters that would need more are not tried
_STIFF_STEP = 0.002  # s; a chain whose longest stable step is under this gets shorter steps, in proportion


@dataclass(frozen=True)
class Setup:
    """The experiment in which a log was taken."""

    chain: Chain
    clamped: bool = False
    tilt: float | None = 0.0
    """The table's slope in rad, or None if it is to be fitted."""
    mid_swing: bool = False
    """Whether the log starts in motion, as opposed to near a release from rest."""
    time_scale: float = 1.0
    """The robot's unit of time, over that of the default robot."""


@dataclass(frozen=True)
class InitialState:
    """The state from which the chain is left to itself."""

    time: float
    """When that happens, in s after the log's first row."""
    angles: Floats
    """As the encoders read them, so that a change of their offsets leaves the log's first row in place."""
    rates: Floats
    spin: float
    """The angular velocity of a free chain as a whole, about its centre of mass, in rad/s."""
    velocity: tuple[float, float]
    """The velocity of a free chain's centre of mass, in m/s."""
    tilt: float
    heading: float
    """The direction of the first bar, in rad from the table's level x axis."""


def _scene(setup: Setup, hardware: Hardware, state: InitialState) -> Scene:
    offsets = undrawn_body(setup.chain.topology, hardware).encoder_offset

    def placed(turn_rate: float) -> Scene:
        return Scene(
            setup.chain,
            hardware,
            clamped=setup.clamped,
            angles=state.angles - offsets,
            heading=state.heading,
            rates=state.rates,
            turn_rate=turn_rate,
            velocity=state.velocity,
        )

    scene = placed(0.0)
    if setup.clamped or not setup.mid_swing:
        return scene
    # The first bar recoils from every hinge. The whole chain's spin is a better unknown: it is near zero.
    arms = scene.start.positions - scene.start.positions.mean(axis=0)
    velocities = scene.start.velocities
    spin = np.sum(arms[:, 0] * velocities[:, 1] - arms[:, 1] * velocities[:, 0]) / np.sum(arms**2)
    return placed(state.spin - spin)


def _interval(run: Run) -> float:
    """The time between a run's samples, which is a whole number of steps."""
    step = run.scene.hardware.timestep
    return max(1, round(run.interval / step)) * step


def _runs(
    setup: Setup, hardware: Hardware, state: InitialState, end: float, step: float
) -> list[tuple[float, Run]]:
    """The simulations up to the time `end` whose weighted sum is the model, each after its weight."""
    step *= min(setup.time_scale, longest_timestep(setup.chain, hardware) / _STIFF_STEP)
    interval = _SAMPLE_INTERVAL * setup.time_scale
    duration = max(end - state.time, 0.0) + 2 * max(interval, step)
    if duration / step > _MAX_STEPS:
        raise TooStiffError(f"these parameters would need over {_MAX_STEPS:,} time steps")
    # The engine delays by whole steps. Blending the two nearest keeps the fit smooth.
    whole, remainder = divmod(hardware.delay / step, 1.0)
    runs = []
    for steps, weight in ((whole, 1 - remainder), (whole + 1, remainder)):
        if weight > 0:
            ideal = hardware.replace(**_NO_RANDOMNESS, tilt=state.tilt, timestep=step, delay=steps * step)
            runs.append((weight, Run(_scene(setup, ideal, state), duration, interval=interval)))
    return runs


def _interpolated(angles: Floats, samples: Floats) -> Floats:
    """The rows of `angles` at the fractional indices `samples`."""
    before = samples.astype(int)
    fraction = samples[:, None] % 1
    return (1 - fraction) * angles[before] + fraction * angles[before + 1]


def model_readings(
    setup: Setup, cases: Sequence[tuple[Hardware, InitialState] | None], time: Floats, step: float
) -> Floats:
    """What the encoders read at each `time` in each case, (cases, T, N) in rad.

    The cases are simulated side by side. One that is None, cannot start or blows up gives NaN.

    Args:
        setup: The experiment.
        cases: The robots, each with its start.
        time: The log's times, in s.
        step: The time step for the default robot, in s.
    """
    readings = np.full((len(cases), len(time), setup.chain.units), np.nan)
    planned = []
    for at, case in enumerate(cases):
        with suppress(InputError):
            if case:
                hardware, state = case
                planned += [(at, state, *each) for each in _runs(setup, hardware, state, time[-1], step)]
                readings[at] = 0.0
    for index, result in rollout([run for *_, run in planned], "planar"):
        at, state, weight, run = planned[index]
        if isinstance(result, SimulationError):
            readings[at] = np.nan
        else:
            samples = np.maximum(time - state.time, 0.0) / _interval(run)
            readings[at] += weight * (_interpolated(result.angles, samples) + run.scene.body.encoder_offset)
    return readings
