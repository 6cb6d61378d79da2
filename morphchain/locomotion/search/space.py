"""What a gait search looks for, and the box of drives and stiffnesses that it looks in."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from morphchain.arrays import Floats
from morphchain.controllers.signals import unit_wave
from morphchain.errors import InputError
from morphchain.files.schema import ANY_CASE, Count, Number, Settings
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.drive import Drive

MAX_DIMENSIONS = 500
"""CMA-ES keeps a dense covariance, and learns little of it beyond this many numbers."""

_DIGITS = 6  # decimals kept, so that a chain file stays readable and holds exactly what was tried


class Search(Settings):
    """The goal, the limits and the effort of a gait search. docs/optimize.md describes each setting."""

    objective: Annotated[Literal["speed", "cost"], ANY_CASE] = "speed"
    direction: Annotated[Literal["any", "left", "right"], ANY_CASE] = "any"
    signal: Annotated[Literal["free", "sine", "square", "triangle"], ANY_CASE] = "free"
    knots: Count = Field(default=8, ge=2, le=64)
    peak_torque: Annotated[Number, Field(gt=0, le=1e3)] | None = None
    min_frequency: Number = Field(default=0.1, ge=0.01)
    max_frequency: Number = Field(default=1.0, ge=0.01)
    stiffness: Number = Field(default=0.0, ge=0, le=1e3)
    generations: Count = Field(default=40, ge=1, le=100_000)
    population: Count = Field(default=24, ge=4, le=1000)
    robots: Count = Field(default=4, ge=1, le=100)
    variation: Number = Field(default=0.1, ge=0, le=0.5)
    trials: Count = Field(default=8, ge=1, le=1000)
    cycles: Count = Field(default=10, ge=2, le=1000)
    warmup: Count = Field(default=2, ge=0, le=1000)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_frequency > self.max_frequency:
            raise InputError(
                f"min_frequency {self.min_frequency:g} Hz is above max_frequency {self.max_frequency:g} Hz; "
                "change one of them"
            )
        return self


def peak_torque(drive: Drive) -> float:
    """The largest size that a drive's torque reaches, offset included, in N·m."""
    levels = drive.samples or (-1.0, 1.0)
    return max(abs(drive.offset + drive.amplitude * level) for level in levels)


@dataclass(frozen=True, eq=False)
class Space:
    """Maps points of the box [−1, 1]^d to chains with drives, none of which exceeds the torque `peak`.

    The first coordinate is log frequency. Then come the torques at the knots of a free waveform, or a
    named one's highest torque, lowest torque and phase. Last are the changes to the stiffnesses, if any.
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
    def _wave_size(self) -> int:
        return self.search.knots if self.search.signal == "free" else 3

    @property
    def dimensions(self) -> int:
        """The number of coordinates, d."""
        return 1 + self._wave_size + sum(getattr(self.chain, name).size for name in self._lists)

    def design(self, point: Floats) -> Chain:
        """The chain at `point`, carrying its drive."""
        search, point = self.search, np.clip(point, -1, 1)
        frequency = search.min_frequency * (search.max_frequency / search.min_frequency) ** (
            (point[0] + 1) / 2
        )
        frequency = min(max(round(float(frequency), _DIGITS), search.min_frequency), search.max_frequency)
        wave, rest = np.split(point[1:].round(_DIGITS), [self._wave_size])
        shape: dict[str, Any] = {"amplitude": self.peak, "samples": wave.tolist()}
        if search.signal != "free":
            offset = self.peak * (wave[0] + wave[1]) / 2
            # Rounding must not lift the sum over the peak.
            amplitude = min(self.peak * abs(wave[0] - wave[1]) / 2, (self.peak - abs(offset)) * (1 - 1e-12))
            shape = {
                "signal": search.signal,
                "amplitude": amplitude,
                "offset": offset,
                "phase": np.pi * wave[2],
            }
        drive = Drive(
            unit=self.drive.unit, through_motor=self.drive.through_motor, frequency=frequency, **shape
        )
        changes: dict[str, Any] = {}
        for name in self._lists:
            steps, rest = np.split(rest, [getattr(self.chain, name).size])
            changes |= {name: getattr(self.chain, name) + search.stiffness * steps, "history": None}
        return replace(self.chain, drive=drive, **changes)

    def start(self) -> Floats:
        """The point nearest to the chain and the drive that the search was given."""
        search, drive, point = self.search, self.drive, np.zeros(self.dimensions)
        if span := np.log(search.max_frequency / search.min_frequency):
            point[0] = 2 * np.log(drive.frequency / search.min_frequency) / span - 1
        if search.signal == "free":
            turns = np.arange(search.knots) / search.knots + drive.phase / (2 * np.pi)
            point[1 : 1 + search.knots] = (
                drive.offset + drive.amplitude * unit_wave(drive, turns)
            ) / self.peak
        else:
            point[1:3] = (drive.offset + drive.amplitude * np.array([1, -1])) / self.peak
            point[3] = drive.phase / np.pi
        return np.clip(point, -1, 1)

    def scout(self, rng: np.random.Generator) -> Floats:
        """A random point. A free waveform is a clipped sum of two harmonics, since noise seldom walks."""
        point = rng.uniform(-1, 1, self.dimensions)
        if self.search.signal == "free":
            turns = np.arange(self.search.knots) / self.search.knots
            first, second = (np.sin(2 * np.pi * (order * turns + rng.random())) for order in (1, 2))
            wave = rng.uniform(0.3, 2) * first + rng.uniform(0, 0.7) * second + rng.uniform(-0.7, 0.7)
            point[1 : 1 + self.search.knots] = np.clip(wave, -1, 1)
        return point
