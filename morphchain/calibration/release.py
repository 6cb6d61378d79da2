"""The logged motion, simulated to be laid over the log."""

from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import simulate
from morphchain.models.chain import Chain, fastest_rate
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import least_inertia

_IDEAL = dict.fromkeys(("encoder_noise", "k_e_spread", "tau_max_spread", "mass_spread"), 0.0)
"""The model has no randomness, which could not match the log's anyway."""
_RECORDED = 0.004  # s between the states that are interpolated
_MOST_STEPS = 2_000_000
_BRISK = 500.0  # 1/s: a chain with faster motions than this gets shorter steps, in proportion


class TooStiff(ValueError):
    """These parameters would need too many time steps."""


@dataclass(frozen=True)
class Setup:
    """How a log was taken."""

    chain: Chain
    clamped: bool = False
    tilt: float | None = 0.0
    """The table's slope in rad, or None if it is to be fitted."""
    mid_swing: bool = False
    """Whether the log starts in motion, as opposed to near a release from rest."""


@dataclass(frozen=True)
class InitialState:
    """The moment from which the chain is left to itself."""

    time: float
    """In s after the log's first row."""
    angles: Floats
    rates: Floats
    spin: float
    """Of a free chain as a whole, about its centre of mass, in rad/s."""
    velocity: tuple[float, float]
    """Of a free chain's centre of mass, in m/s."""
    tilt: float
    heading: float
    """Of the first bar, in rad from the table's level x axis."""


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


def _angles_at(scene: Scene, elapsed: Floats) -> Floats:
    step = scene.hardware.timestep
    interval = max(1, round(_RECORDED / step)) * step
    moments = elapsed / interval
    before = moments.astype(int)
    share = moments[:, None] % 1
    angles = simulate(scene, (before[-1] + 1) * interval, backend="planar", interval=_RECORDED).angles
    return (1 - share) * angles[before] + share * angles[before + 1]


def model_angles(setup: Setup, hardware: Hardware, state: InitialState, time: Floats, step: float) -> Floats:
    """The planar backend's hinge angles at each `time`, (T, N), with steps of at most `step` seconds."""
    step /= max(1.0, fastest_rate(setup.chain, hardware, least_inertia(hardware)) / _BRISK)
    elapsed = np.maximum(time - state.time, 0.0)
    if elapsed[-1] / step > _MOST_STEPS:
        raise TooStiff
    # The engine delays by whole steps. Blending the two nearest keeps the fit smooth.
    whole, part = divmod(hardware.delay / step, 1.0)
    angles = np.zeros((len(time), setup.chain.units))
    for steps, weight in ((whole, 1 - part), (whole + 1, part)):
        if weight > 0:
            ideal = hardware.replace(**_IDEAL, tilt=state.tilt, timestep=step, delay=steps * step)
            angles += weight * _angles_at(_scene(setup, ideal, state), elapsed)
    return angles
