"""The forward model of a calibration: the logged release, simulated on the planar backend."""

from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import simulate
from morphchain.errors import TooStiffError
from morphchain.models.chain import Chain, longest_timestep
from morphchain.models.hardware import PARAMETERS, Hardware

_NO_RANDOMNESS = {name: 0.0 for name in PARAMETERS if name.endswith(("_noise", "_spread"))}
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
    rates: Floats
    spin: float
    """The angular velocity of a free chain as a whole, about its centre of mass, in rad/s."""
    velocity: tuple[float, float]
    """The velocity of a free chain's centre of mass, in m/s."""
    tilt: float
    heading: float
    """The direction of the first bar, in rad from the table's level x axis."""


def _scene(setup: Setup, hardware: Hardware, state: InitialState) -> Scene:
    def placed(turn_rate: float) -> Scene:
        return Scene(
            setup.chain,
            hardware,
            clamped=setup.clamped,
            angles=state.angles,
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


def _angles_at(scene: Scene, elapsed: Floats, sample_interval: float) -> Floats:
    step = scene.hardware.timestep
    interval = max(1, round(sample_interval / step)) * step
    samples = elapsed / interval
    before = samples.astype(int)
    fraction = samples[:, None] % 1
    angles = simulate(scene, (before[-1] + 1) * interval, backend="planar", interval=sample_interval).angles
    return (1 - fraction) * angles[before] + fraction * angles[before + 1]


def model_angles(setup: Setup, hardware: Hardware, state: InitialState, time: Floats, step: float) -> Floats:
    """The simulated hinge angles at each `time`, (T, N). `step` is the time step for the default robot."""
    step *= min(setup.time_scale, longest_timestep(setup.chain, hardware) / _STIFF_STEP)
    elapsed = np.maximum(time - state.time, 0.0)
    if elapsed[-1] / step > _MAX_STEPS:
        raise TooStiffError(f"these parameters would need over {_MAX_STEPS:,} time steps")
    # The engine delays by whole steps. Blending the two nearest keeps the fit smooth.
    whole, remainder = divmod(hardware.delay / step, 1.0)
    angles = np.zeros((len(time), setup.chain.units))
    for steps, weight in ((whole, 1 - remainder), (whole + 1, remainder)):
        if weight > 0:
            ideal = hardware.replace(**_NO_RANDOMNESS, tilt=state.tilt, timestep=step, delay=steps * step)
            angles += weight * _angles_at(
                _scene(setup, ideal, state), elapsed, _SAMPLE_INTERVAL * setup.time_scale
            )
    return angles
