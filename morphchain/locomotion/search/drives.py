"""The drives that a gait search tries, as points of a box."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.signals import unit_wave
from morphchain.locomotion.search.settings import Search
from morphchain.models.drive import Drive

DIGITS = 6
"""Decimals kept, so that a chain file stays readable and holds exactly what was tried."""


def smooth_wave(knots: int, rng: np.random.Generator) -> Floats:
    """A random waveform within ±1: a clipped sum of two harmonics, since noise seldom walks."""
    turns = np.arange(knots) / knots
    first, second = (np.sin(2 * np.pi * (order * turns + rng.random())) for order in (1, 2))
    wave = rng.uniform(0.3, 2) * first + rng.uniform(0, 0.7) * second + rng.uniform(-0.7, 0.7)
    return np.clip(wave, -1, 1)


def _half_turns(angle: float) -> float:
    """An angle in rad as a coordinate, from −1 to 1."""
    return math.remainder(angle, 2 * math.pi) / math.pi


@dataclass(frozen=True, eq=False)
class DriveSpace:
    """Maps points of [−1, 1]^d to drives on the units of `drive`, none of which exceeds the torque `peak`.

    The first coordinate is log frequency. Then come the torques at the knots of a free waveform, or a named
    one's highest torque, lowest torque and phase. Last is a travelling wave's lag from unit to unit, or else
    the share of each of several units, and the phase of each but the first.
    """

    drive: Drive
    units: int
    search: Search
    peak: float

    @property
    def _wave_size(self) -> int:
        return self.search.knots if self.search.signal == "free" else 3

    @property
    def _driven(self) -> int:
        return len(self.drive.driven_units(self.units))

    @property
    def _pattern_size(self) -> int:
        if self._driven == 1:
            return 0
        return 1 if self.drive.wavelength else 2 * self._driven - 1

    @property
    def dimensions(self) -> int:
        """The number of coordinates, d."""
        return 1 + self._wave_size + self._pattern_size

    def design(self, point: Floats) -> Drive:
        """The drive at `point`."""
        wave, pattern = np.split(point[1:].round(DIGITS), [self._wave_size])
        return Drive(
            unit=self.drive.unit,
            through_motor=self.drive.through_motor,
            frequency=self._frequency(float(point[0])),
            **self._waveform(wave),
            **self._pattern(pattern),
        )

    def _frequency(self, coordinate: float) -> float:
        low = self.search.min_frequency
        high = self.search.max_frequency
        frequency = low * (high / low) ** ((coordinate + 1) / 2)
        return min(max(round(frequency, DIGITS), low), high)

    def _waveform(self, wave: Floats) -> dict[str, Any]:
        if self.search.signal == "free":
            return {"amplitude": self.peak, "samples": wave.tolist()}
        highest, lowest, phase = wave.tolist()
        offset = self.peak * (highest + lowest) / 2
        # Rounding must not lift the sum over the peak.
        amplitude = min(self.peak * abs(highest - lowest) / 2, (self.peak - abs(offset)) * (1 - 1e-12))
        return {
            "signal": self.search.signal,
            "amplitude": amplitude,
            "offset": offset,
            "phase": np.pi * phase,
        }

    def _pattern(self, pattern: Floats) -> dict[str, Any]:
        if not self.drive.several:
            return {}
        settings: dict[str, Any] = {"units": self.drive.driven_units(self.units)}
        if self._driven == 1:
            return settings
        if self.drive.wavelength:
            wavelength = round(2 / pattern[0], DIGITS) if pattern[0] else None
            kept = {"amplitudes": self.drive.amplitudes, "phases": self.drive.phases}
            return settings | kept | {"wavelength": wavelength}
        shares, phases = np.split(pattern, [self._driven])
        amplitudes = (self.peak * (shares + 1) / 2).tolist()
        return settings | {"amplitudes": amplitudes, "phases": [0.0, *(np.pi * phases).tolist()]}

    def start(self) -> Floats:
        """The point nearest to the drive that the search was given."""
        drive = self.drive
        shares, leads = np.array(list(drive.pattern(self.units).values())).T
        span = np.log(self.search.max_frequency / self.search.min_frequency)
        frequency = 2 * np.log(drive.frequency / self.search.min_frequency) / span - 1 if span else 0.0
        phase = drive.phase
        pattern: list[float] = []
        if self._driven > 1 and drive.wavelength:
            pattern = [_half_turns(2 * np.pi / drive.wavelength)]
        else:
            phase += leads[0]
            if self._driven > 1:
                pattern = [*(2 * shares - 1), *map(_half_turns, leads[1:] - leads[0])]
        return np.clip([frequency, *self._start_wave(phase), *pattern], -1, 1)

    def _start_wave(self, phase: float) -> Floats:
        drive = self.drive
        if self.search.signal == "free":
            turns = np.arange(self.search.knots) / self.search.knots + phase / (2 * np.pi)
            return (drive.offset + drive.amplitude * unit_wave(drive, turns)) / self.peak
        extremes = (drive.offset + drive.amplitude * np.array([1, -1])) / self.peak
        return np.append(extremes, _half_turns(phase))
