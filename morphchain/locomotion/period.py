"""The period of a motion, found from its hinge angles alone.

The method is that of de Cheveigné and Kawahara's YIN (J. Acoust. Soc. Am. 111, 2002): the mean squared
difference between the motion and itself, one lag later, dips at each multiple of the period.
"""

import math

import numpy as np
from scipy import fft

from morphchain.arrays import Floats

REPEAT = 0.05
"""A gait is periodic if, from cycle to cycle, its angles repeat within this many radians RMS."""
LONGEST_PERIOD = 4
"""A repeat is looked for over up to this many cycles."""
STILL = 1e-3
"""Angles that vary by less than this, in rad RMS, are at rest."""

_FEWEST_MOMENTS = 16
_RHYTHM = 0.25  # a dip is a rhythm if it leaves under this share of the mismatch of unrelated moments
_FAINT = 0.005  # a subharmonic with under this share of that mismatch is passed over
_NOISE_SLACK = 0.1  # the share of the noise by which two equal dips may differ


def _evenly(time: Floats, angles: Floats) -> tuple[float, Floats]:
    """The usual interval between the moments in s, and the angles at that even spacing."""
    interval = float(np.median(np.diff(time)))
    if np.allclose(np.diff(time), interval):
        return interval, angles
    even = np.arange(time[0], time[-1], interval)
    return interval, np.column_stack([np.interp(even, time, hinge) for hinge in angles.T])


def _mismatch(swings: Floats) -> Floats:
    """The mean of (θ(t + lag) − θ(t))² in rad², for each lag up to a little over half the moments."""
    moments, units = swings.shape
    lags = np.arange(int(0.55 * moments))
    size = fft.next_fast_len(moments + len(lags), real=True)
    power = (np.abs(fft.rfft(swings, size, axis=0)) ** 2).sum(axis=1)
    products = fft.irfft(power, size)[lags]
    squares = np.append(0, (swings**2).sum(axis=1).cumsum())
    early = squares[moments - lags]
    late = squares[-1] - squares[lags]
    return (early + late - 2 * products) / ((moments - lags) * units)


def _dip(mismatch: Floats, first: int, last: int) -> tuple[float, float] | None:
    """The lag and the depth of the lowest point from `first` to `last`, if it is a true minimum."""
    lag = first + int(mismatch[first : last + 1].argmin())
    if not 0 < lag < len(mismatch) - 1:
        return None
    before, at, after = mismatch[lag - 1 : lag + 2].tolist()
    if not before > at <= after:
        return None
    # The vertex of the parabola through the three points lies between the recorded moments.
    shift = (before - after) / (2 * (before - 2 * at + after))
    return lag + shift, at - (before - after) * shift / 4


def _dips(mismatch: Floats, level: float) -> list[tuple[float, float]]:
    """The dip of each stretch that lies under `level`, but for the one that starts at no lag."""
    under = np.concatenate([[False], mismatch < level, [False]])
    stretches = np.flatnonzero(np.diff(under)).reshape(-1, 2)[1:]
    return [dip for first, end in stretches.tolist() if (dip := _dip(mismatch, first, end - 1))]


def _sharpened(mismatch: Floats, lag: float) -> float:
    """A period from the dips at 2, 4, 8, … times `lag`, which divide its error by as much."""
    multiple = 2
    while (multiple + 0.25) * lag < len(mismatch):
        dip = _dip(mismatch, round((multiple - 0.2) * lag), round((multiple + 0.2) * lag))
        if not dip:
            break
        lag = dip[0] / multiple
        multiple *= 2
    return lag


def find_period(time: Floats, angles: Floats) -> float | None:
    """The shortest time after which a motion repeats, or nearly does. It takes two periods to see one.

    Args:
        time: The moments in s, (T,).
        angles: The hinge angles in rad, (T, N).

    Returns:
        The period in s, or None if the motion is at rest, is noise alone, or has no rhythm.
    """
    if len(time) < _FEWEST_MOMENTS:
        return None
    interval, angles = _evenly(time, angles)
    swings = angles - angles.mean(axis=0)
    mismatch = _mismatch(swings)
    # A smooth motion's mismatch grows as lag², so what is left at no lag is white noise.
    noise = max((4 * mismatch[1] - mismatch[2]) / 3, 0)
    unrelated = 2 * (swings**2).mean() - noise
    if unrelated < max(2 * STILL**2, noise / 2):
        return None

    dips = _dips(mismatch, noise + unrelated / 2)
    rhythms = [(lag, depth - noise) for lag, depth in dips if depth - noise < _RHYTHM * unrelated]
    rhythms = rhythms[:LONGEST_PERIOD]
    if not rhythms:
        return None
    best = max(min(depth for _, depth in rhythms), 0)
    enough = 2 * best + min(_FAINT * unrelated, (REPEAT / 2) ** 2) + _NOISE_SLACK * noise
    shortest = next(lag for lag, depth in rhythms if depth <= enough)
    return _sharpened(mismatch, shortest) * interval


def find_onset(time: Floats, angles: Floats, period: float) -> float:
    """When a rhythm sets in: the first time, in s, that a period is like the next and has its full swing.

    Args:
        time: The moments in s, (T,).
        angles: The hinge angles in rad, (T, N).
        period: In s.

    Returns:
        A whole number of periods after the first moment; that moment itself, if the motion never repeats.
    """
    cycles = math.floor((time[-1] - time[0]) / period)
    if cycles < 2:
        return float(time[0])
    phases = 50
    times = time[0] + period * np.arange(cycles * phases) / phases
    shapes = np.stack([np.interp(times, time, hinge).reshape(cycles, phases) for hinge in angles.T], axis=-1)
    errors = np.sqrt((np.diff(shapes, axis=0) ** 2).mean(axis=(1, 2)))
    swings = shapes.std(axis=1).mean(axis=1)
    # Before it has grown, a disturbance is also like itself a period later.
    settled = (errors < REPEAT / 2) & (swings[:-1] > 0.9 * swings[-1])
    return float(time[0] + period * settled.argmax())
