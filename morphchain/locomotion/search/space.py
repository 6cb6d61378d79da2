"""The drives and stiffnesses that `optimize` searches, as the points of a box."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.signals import unit_wave
from morphchain.errors import InputError
from morphchain.locomotion.search.settings import Search
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.drive import Drive

MAX_DIMENSIONS = 500
"""CMA-ES keeps a dense covariance matrix, and learns little of it in more dimensions than this."""
DIGITS = 6
"""Digits kept, so that a chain file stays readable and holds exactly what was tried."""


def _smooth_wave(knots: int, rng: np.random.Generator) -> Floats:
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
    the amplitude of each of several units, and the phase of each but the first.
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
        return min(max(float(f"{frequency:.{DIGITS}g}"), low), high)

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
        levels, phases = np.split(pattern, [self._driven])
        amplitudes = (self.peak * (levels + 1) / 2).tolist()
        return settings | {"amplitudes": amplitudes, "phases": [0.0, *(np.pi * phases).tolist()]}

    def start(self) -> Floats:
        """The point nearest to the drive that the search was given."""
        drive = self.drive
        fractions, leads = np.array(list(drive.pattern(self.units).values())).T
        span = np.log(self.search.max_frequency / self.search.min_frequency)
        frequency = 2 * np.log(drive.frequency / self.search.min_frequency) / span - 1 if span else 0.0
        phase = drive.phase
        pattern: list[float] = []
        if self._driven > 1 and drive.wavelength:
            pattern = [_half_turns(2 * np.pi / drive.wavelength)]
        else:
            phase += leads[0]
            if self._driven > 1:
                pattern = [*(2 * fractions - 1), *map(_half_turns, leads[1:] - leads[0])]
        return np.clip([frequency, *self._start_wave(phase), *pattern], -1, 1)

    def _start_wave(self, phase: float) -> Floats:
        drive = self.drive
        if self.search.signal == "free":
            turns = np.arange(self.search.knots) / self.search.knots + phase / (2 * np.pi)
            return (drive.offset + drive.amplitude * unit_wave(drive, turns)) / self.peak
        extremes = (drive.offset + drive.amplitude * np.array([1, -1])) / self.peak
        return np.append(extremes, _half_turns(phase))


def peak_torque(drive: Drive) -> float:
    """The largest size that a drive's torque reaches, offset included, in N·m."""
    levels = drive.samples or (-1.0, 1.0)
    return max(abs(drive.offset + drive.amplitude * level) for level in levels)


@dataclass(frozen=True, eq=False)
class GaitSpace:
    """Maps points of the box [−1, 1]^d to chains with drives, none of which exceeds the torque `peak`.

    The coordinates are those of the drive's frequency, its waveform and its pattern over the units, and
    then the changes to the stiffnesses, if any. With a `peak` of 0 there is no drive to search.
    """

    chain: Chain
    drive: Drive
    search: Search
    peak: float

    def __post_init__(self) -> None:
        if self.dimensions > MAX_DIMENSIONS:
            raise InputError(
                f"stiffness: this chain makes a search of {self.dimensions} numbers, over the limit of "
                f"{MAX_DIMENSIONS}; search the drive alone, or a shorter chain"
            )

    @property
    def _lists(self) -> list[str]:
        """The stiffnesses to search. A kind that the chain does without stays zero."""
        names = [name for name in STIFFNESSES if name == "k_o" or getattr(self.chain, name).any()]
        return names if self.search.stiffness else []

    @property
    def _drives(self) -> DriveSpace | None:
        return DriveSpace(self.drive, self.chain.units, self.search, self.peak) if self.peak else None

    @property
    def _drive_size(self) -> int:
        return self._drives.dimensions if self._drives else 0

    @property
    def dimensions(self) -> int:
        """The number of coordinates, d."""
        return self._drive_size + sum(getattr(self.chain, name).size for name in self._lists)

    def design(self, point: Floats) -> Chain:
        """The chain at `point`, carrying its drive."""
        of_drive, rest = np.split(np.clip(point, -1, 1), [self._drive_size])
        changes: dict[str, Any] = {"drive": self._drives.design(of_drive) if self._drives else self.drive}
        for name in self._lists:
            stiffnesses = getattr(self.chain, name)
            steps, rest = np.split(rest, [stiffnesses.size])
            changes[name] = stiffnesses + self.search.stiffness * steps.round(DIGITS)
            changes["history"] = None
        return replace(self.chain, **changes)

    def start(self) -> Floats:
        """The point nearest to the chain and the drive that the search was given."""
        point = np.zeros(self.dimensions)
        if self._drives:
            point[: self._drive_size] = self._drives.start()
        return point

    def random_point(self, rng: np.random.Generator) -> Floats:
        """A point for the initial sample."""
        point = rng.uniform(-1, 1, self.dimensions)
        if self._drives and self.search.signal == "free":
            point[1 : 1 + self.search.knots] = _smooth_wave(self.search.knots, rng)
        return point
