"""Small motions of a free ring about its polygon, on the N−3 ways of moving that keep it closed."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware


@brief()
@dataclass(frozen=True)
class RingWave:
    """One wave round a ring, with inertia, damping and delay, but no dry friction, saturation or wall."""

    number: int
    """The number of wavelengths round the ring, from 2 to N/2. Closure forbids 0 and 1."""
    growth_rate: float | None
    """The growth rate of the least stable mode that this wave dominates, in 1/s. None if there is none."""
    frequency: float | None
    """The frequency of that mode, in Hz."""
    onset_k_a: float | None
    """The size of k_a above which the wave grows, in N·m/rad. It holds for a uniform ring that has this
    ring's mean k_o, k_p and k_pp, and no k_aa. It is 0 if the wave grows with no k_a at all, and None if no
    k_a can start it."""
    onset_frequency: float | None
    """The wave's frequency at that onset, in Hz."""


def _neutral_point(
    model: LinearModel, inertia: float, damping: float, even: float
) -> tuple[float, float] | None:
    """The odd stiffness at which a wave is marginally stable, in N·m/rad, and its frequency in rad/s."""
    lag = model.lag

    def gain(omega: Floats | float) -> np.ndarray:
        """What the motors' G must be for this wave to oscillate at `omega`."""
        passive = model.body.k_e.mean() - inertia * omega**2 + 1j * damping * omega
        return np.asarray(-passive * np.exp(1j * omega * lag))

    omegas = np.linspace(0, 2 * math.sqrt((model.body.k_e.mean() + even) / inertia), 200)
    beyond = int(np.argmax(gain(omegas).real > even))
    if not beyond:
        return None
    omega = scipy.optimize.brentq(lambda omega: gain(omega).real - even, omegas[beyond - 1], omegas[beyond])
    return max(-float(gain(omega).imag), 0.0), omega


def _onset(model: LinearModel, motors: Floats, number: int) -> tuple[float | None, float | None]:
    """A wave's `onset_k_a` and `onset_frequency`."""
    q = math.tau * number / model.units
    wave = np.exp(1j * q * np.arange(model.units)) / math.sqrt(model.units)
    inertia, damping, even = (
        np.vdot(wave, each @ wave).real for each in (model.inertia, model.damping, motors)
    )
    if model.body.k_e.mean() + even <= 0:
        return 0.0, 0.0  # it buckles
    neutral = _neutral_point(model, inertia, damping, even)
    if neutral is None or (2 * number == model.units and neutral[0]):
        return None, None  # k_a does nothing to a zigzag
    odd, omega = neutral
    return odd and odd / (2 * math.sin(q)), omega / math.tau


def ring_waves(chain: Chain, hardware: Hardware) -> list[RingWave]:
    """Every wave that a ring can carry, from the longest."""
    model = LinearModel.of(chain, hardware)
    motors = motor_matrix(chain, model.body)
    rates, shapes = model.modes(motors)
    strongest = np.abs(np.fft.fft(shapes)).argmax(axis=1)
    numbers = np.minimum(strongest, chain.units - strongest)
    waves = []
    for number in range(2, chain.units // 2 + 1):
        own = rates[numbers == number]
        growth_rate = frequency = None
        if own.size:
            rate = own[own.real.argmax()]
            growth_rate = float(rate.real)
            frequency = float(rate.imag) / math.tau
        waves.append(RingWave(number, growth_rate, frequency, *_onset(model, motors, number)))
    return waves
