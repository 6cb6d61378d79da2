"""Functions of time that drive a hinge or move a held one."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.models.drive import Drive

Signal = float | Callable[[float], float]


@dataclass(frozen=True)
class Waveform:
    """A signal whose `function` takes a whole array of times, which saves a Python call in every step."""

    function: Callable[[Floats], Floats]

    def __call__(self, time: float) -> float:
        return float(self.function(np.array([time]))[0])


def sample(signal: Signal, times: Floats) -> Floats:
    """The signal's value at each time."""
    if isinstance(signal, Waveform):
        return signal.function(times)
    values = [signal(time) for time in times.tolist()] if callable(signal) else [signal]
    try:
        return np.broadcast_to(np.array([float(value) for value in values]), times.shape)
    except (TypeError, ValueError) as error:
        raise InputError(f"a signal must give one number for each time: {error}") from None


@dataclass(frozen=True)
class _Scaled:
    """The function `offset + size · wave(times)`. Waves of one `shape` are the same function."""

    wave: Callable[[Floats], Floats]
    shape: Hashable
    size: float
    offset: float

    def __call__(self, times: Floats) -> Floats:
        return self.of_wave(self.wave(times))

    def of_wave(self, wave: Floats) -> Floats:
        return self.offset + self.size * wave


class Sampler:
    """Samples many signals at the same `times`, in s. Drives that differ only in size share the work."""

    def __init__(self, times: Floats) -> None:
        self.times = times
        self._waves: dict[Hashable, Floats] = {}

    def sample(self, signal: Signal) -> Floats:
        """The signal's value at each time."""
        if not (isinstance(signal, Waveform) and isinstance(scaled := signal.function, _Scaled)):
            return sample(signal, self.times)
        if scaled.shape not in self._waves:
            self._waves[scaled.shape] = scaled.wave(self.times)
        return scaled.of_wave(self._waves[scaled.shape])


def ramp(start: float, end: float, duration: float, begin: float = 0.0) -> Waveform:
    """From `start` at time `begin` to `end`, `duration` later, on a minimum-jerk curve."""

    def function(times: Floats) -> Floats:
        s = np.clip((times - begin) / duration, 0, 1)
        return start + (end - start) * s**3 * (10 - 15 * s + 6 * s**2)

    return Waveform(function)


def unit_wave(drive: Drive, turns: Floats) -> Floats:
    """The drive's shape w, within ±1, at a phase counted in turns. The named shapes rise through 0 at 0."""
    if drive.samples:
        knots = np.arange(len(drive.samples) + 1) / len(drive.samples)
        return np.interp(turns - np.floor(turns), knots, (*drive.samples, drive.samples[0]))
    if drive.signal == "square":
        # The small offset puts a time step that falls on an edge after that edge, whatever the rounding.
        return np.where((turns + 1e-9) % 1 < 0.5, 1.0, -1.0)
    if drive.signal == "triangle":
        return 1 - 4 * np.abs((turns + 0.25) % 1 - 0.5)
    return np.sin(2 * np.pi * turns)


def waveform(drive: Drive, duration: float, weight: float = 1.0, lead: float = 0.0) -> Waveform:
    """A drive's torque on one unit, in N·m.

    Args:
        drive: Its settings.
        duration: The time over which a chirp's frequency changes linearly, in s.
        weight: The unit's fraction of the amplitude.
        lead: The unit's phase on top of the drive's, in rad.
    """
    chirp_rate = (drive.last_frequency - drive.frequency) / duration
    first_turn = (drive.phase + lead) / (2 * np.pi)

    def wave(times: Floats) -> Floats:
        return unit_wave(drive, times * (drive.frequency + chirp_rate / 2 * times) + first_turn)

    shape = drive.signal, drive.samples, drive.frequency, chirp_rate, first_turn
    return Waveform(_Scaled(wave, shape, weight * drive.amplitude, drive.offset))


def _delayed(signal: Callable[[float], float], weight: float, delay: float) -> Signal:
    """`signal` times `weight`, starting `delay` seconds late."""
    if weight == 1 and delay == 0:
        return signal
    return lambda time: weight * sample(signal, np.array([time - delay]))[0] if time >= delay else 0.0


def drive_torques(
    drive: Drive, units: int, duration: float, signal: Callable[[float], float] | None = None
) -> dict[int, Signal]:
    """The torque on each driven unit, in N·m.

    Args:
        drive: Its settings.
        units: The chain's, N.
        duration: Of the run, in s.
        signal: A function of time in place of the drive's waveform. A unit's phase delays it, by less
            than a cycle, so that it is never asked for a time before 0.
    """
    torques: dict[int, Signal] = {}
    for unit, (weight, lead) in drive.pattern(units).items():
        if signal is None:
            torques[unit] = waveform(drive, duration, weight, lead)
        else:
            lag = -lead / (2 * np.pi) % 1  # in cycles
            torques[unit] = _delayed(signal, weight, lag / drive.frequency)
    return torques
