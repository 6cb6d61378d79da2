"""The period of a motion, found from its hinge angles alone.

As in de Cheveigné and Kawahara's YIN (J. Acoust. Soc. Am. 111, 1917, 2002), the mean squared difference
between the motion and itself, one lag later, dips at each multiple of the period.
"""

from typing import NamedTuple

import numpy as np
from numpy import fft

from morphchain.common.arrays import Floats

REPEAT = 0.05
"""A gait is periodic if, from cycle to cycle, its angles repeat within this many radians RMS."""
LONGEST_PERIOD = 4
"""A repeat is looked for over up to this many cycles."""
AT_REST = 1e-3
"""Angles that vary by less than this, in rad RMS, are at rest."""

_FEWEST_SAMPLES = 16
# Fractions of the mismatch between unrelated samples, which is twice the variance.
_RHYTHM = 0.25  # a dip under this is a rhythm
_EXACT = 0.005  # a dip under this is a repeat, so a fainter subharmonic is passed over
_NOISE_SLACK = 0.1  # the fraction of the noise by which two equal dips may differ


class _Dip(NamedTuple):
    lag: float  # in samples
    depth: float  # in rad²
    shift: int  # hinges round a ring


def _evenly(time: Floats, angles: Floats) -> tuple[float, Floats]:
    """The usual interval between the samples in s, and the angles at that even spacing."""
    gaps = np.diff(time)
    if np.ptp(gaps) < 1e-5 * gaps[0]:
        return float(gaps.mean()), angles
    interval = float(np.median(gaps))
    even = np.arange(time[0], time[-1], interval)
    return interval, np.column_stack([np.interp(even, time, hinge) for hinge in angles.T])


def _fast_length(least: int) -> int:
    """A length of at least `least` that has only small factors, for which an FFT is quick."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25))


def _mismatch(hinges: Floats, closed: bool) -> Floats:
    """The mean of (θ[i + shift](t + lag) − θ[i](t))² in rad², as (shift, lag), of angles (N, T).

    Only a ring has shifts.
    """
    units, samples = hinges.shape
    lags = np.arange(int(0.55 * samples))
    size = _fast_length(samples + len(lags))
    spectra = fft.rfft(hinges, size)
    if closed:
        power = fft.ifft(np.abs(fft.fft(spectra, axis=0)) ** 2, axis=0)
    else:
        power = (spectra.real**2 + spectra.imag**2).sum(axis=0, keepdims=True)
    products = fft.irfft(power, size)[:, lags]
    squares = np.append(0, (hinges**2).sum(axis=0).cumsum())
    early = squares[samples - lags]
    late = squares[-1] - squares[lags]
    return (early + late - 2 * products) / ((samples - lags) * units)


def _lowest(mismatch: Floats, shift: int, first: int, last: int) -> _Dip | None:
    """The lowest point from lag `first` to `last`, if it is a true minimum."""
    curve = mismatch[shift]
    lag = first + int(curve[first : last + 1].argmin())
    if not 0 < lag < len(curve) - 1:
        return None
    before, at, after = curve[lag - 1 : lag + 2].tolist()
    if not before > at <= after:
        return None
    # The vertex of the parabola through the three points lies between the recorded samples.
    vertex = (before - after) / (2 * (before - 2 * at + after))
    return _Dip(lag + vertex, at - (before - after) * vertex / 4, shift)


def _dips(mismatch: Floats, shift: int, level: float) -> list[_Dip]:
    """The lowest point of each stretch of lags that lies under `level`."""
    under = np.concatenate([[False], mismatch[shift] < level, [False]])
    stretches = np.flatnonzero(np.diff(under)).reshape(-1, 2).tolist()
    return [dip for first, end in stretches if (dip := _lowest(mismatch, shift, first, end - 1))]


def _choose(mismatch: Floats, unrelated: float, noise: float) -> _Dip | None:
    """The first exact repeat; or else a ring's first one with a shift; or else the first near repeat."""
    level = noise + unrelated / 2
    exact = min(_EXACT * unrelated, (REPEAT / 2) ** 2) + (1 + _NOISE_SLACK) * noise
    rhythms = [dip for dip in _dips(mismatch, 0, level) if dip.depth < noise + _RHYTHM * unrelated]
    rhythms = rhythms[:LONGEST_PERIOD]
    shifted = (dip for shift in range(1, len(mismatch)) for dip in _dips(mismatch, shift, level))
    for dips in (rhythms, shifted):
        if repeats := [dip for dip in dips if dip.depth <= exact]:
            return min(repeats)
    best = min((dip.depth - noise for dip in rhythms), default=0)
    return next((dip for dip in rhythms if dip.depth <= 2 * best + exact), None)


def _sharpened(mismatch: Floats, dip: _Dip) -> float:
    """The lag of `dip`, from the dips at 2, 4, 8, … times it, which divide its error by as much."""
    shifts, lags = mismatch.shape
    reach = 0.05 * dip.lag + 1
    lag = dip.lag
    multiple = 2
    while (centre := multiple * lag) + reach < lags:
        later = _lowest(mismatch, multiple * dip.shift % shifts, round(centre - reach), round(centre + reach))
        if not later:
            break
        lag = later.lag / multiple
        multiple *= 2
    return lag


def find_period(time: Floats, angles: Floats, *, closed: bool = False) -> float | None:
    """The shortest time after which a motion repeats, or nearly does. It takes two periods to see one.

    Args:
        time: The times of the samples in s, (T,).
        angles: The hinge angles in rad, (T, N).
        closed: Whether it is a ring. A rolling ring may come back to its shape with each hinge in
            another's place, and never with each in its own.

    Returns:
        The period in s, or None if the motion is at rest, is noise alone, or has no rhythm.
    """
    if len(time) < _FEWEST_SAMPLES:
        return None
    interval, angles = _evenly(time, angles)
    hinges = np.ascontiguousarray(angles.T)
    mismatch = _mismatch(hinges - hinges.mean(), closed)
    # A smooth motion's mismatch grows as lag², so what is left at no lag is white noise.
    noise = max((4 * mismatch[0, 1] - mismatch[0, 2]) / 3, 0)
    unrelated = 2 * hinges.var(axis=1).mean() - noise
    if unrelated < max(2 * AT_REST**2, noise / 2):
        return None
    dip = _choose(mismatch, unrelated, noise)
    return _sharpened(mismatch, dip) * interval if dip else None


def repeat_errors(shapes: Floats, *, closed: bool) -> Floats:
    """The RMS difference in rad between each cycle of `shapes`, (cycle, phase, N), and the next.

    A ring's hinges are shifted round to where they fit best.
    """
    if not closed:
        return np.sqrt((np.diff(shapes, axis=0) ** 2).mean(axis=(1, 2)))
    units = shapes.shape[-1]
    spectra = fft.rfft(shapes)
    products = fft.irfft((spectra[1:] * spectra[:-1].conj()).mean(axis=1), units) / units
    squares = (shapes**2).mean(axis=(1, 2))
    return np.sqrt((squares[1:] + squares[:-1] - 2 * products.max(axis=1)).clip(0))
