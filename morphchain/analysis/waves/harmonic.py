"""The one harmonic that best fits a recorded movement."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from morphchain.common.arrays import Complexes, Floats

_PADDING = 4  # the factor of zero padding, which refines the grid of the spectrum


class Harmonic(NamedTuple):
    """θ(t) ≈ mean + Re(wave · exp(2πi · frequency · t)), in rad and Hz."""

    frequency: float
    wave: Complexes
    mean: Floats
    share: float
    """The fraction of the movement's variance about `mean` that the wave explains."""

    def angles_at(self, time: float) -> Floats:
        """The fit at a `time` in s."""
        angles: Floats = self.mean + (self.wave * np.exp(1j * math.tau * self.frequency * time)).real
        return angles


def harmonic_at(time: Floats, angles: Floats, frequency: float) -> Harmonic:
    """The least-squares fit to `angles` (T, N) in rad, sampled at `time` in s, at a `frequency` in Hz."""
    phase = math.tau * frequency * time
    basis = np.column_stack([np.ones_like(phase), np.cos(phase), -np.sin(phase)])
    weights = np.linalg.lstsq(basis, angles)[0]
    variance = angles.var(axis=0).sum()
    left = np.square(angles - basis @ weights).mean(axis=0).sum()
    share = max(1 - float(left / variance), 0.0) if variance > 1e-20 else 0.0
    return Harmonic(frequency, weights[1] + 1j * weights[2], weights[0], share)


def _spectral_peak(time: Floats, angles: Floats) -> float:
    even = np.linspace(time[0], time[-1], len(time))
    samples = np.array([np.interp(even, time, hinge) for hinge in (angles - angles.mean(axis=0)).T])
    size = _PADDING * len(time)
    power = (np.abs(np.fft.rfft(samples, size)) ** 2).sum(axis=0)
    return float(np.fft.rfftfreq(size, even[1] - even[0])[1 + power[1:].argmax()])


def strongest_harmonic(time: Floats, angles: Floats) -> Harmonic:
    """The `harmonic_at` the frequency that accounts for most of a movement."""
    peak = _spectral_peak(time, angles)
    line = 1 / (_PADDING * (time[-1] - time[0]))
    best = scipy.optimize.minimize_scalar(
        lambda frequency: -harmonic_at(time, angles, frequency).share,
        bounds=(max(peak - 2 * line, peak / 2), peak + 2 * line),
        method="bounded",
        options={"xatol": 1e-5 * peak},
    )
    return harmonic_at(time, angles, float(best.x))
