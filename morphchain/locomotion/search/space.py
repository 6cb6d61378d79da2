"""The box of drives and stiffnesses that a gait search looks in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.locomotion.search.drives import DIGITS, DriveSpace, smooth_wave
from morphchain.locomotion.search.settings import Search
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.drive import Drive

MAX_DIMENSIONS = 500
"""CMA-ES keeps a dense covariance, and learns little of it beyond this many numbers."""


def peak_torque(drive: Drive) -> float:
    """The largest size that a drive's torque reaches, offset included, in N·m."""
    levels = drive.samples or (-1.0, 1.0)
    return max(abs(drive.offset + drive.amplitude * level) for level in levels)


@dataclass(frozen=True, eq=False)
class Space:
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

    def scout(self, rng: np.random.Generator) -> Floats:
        """A random point."""
        point = rng.uniform(-1, 1, self.dimensions)
        if self._drives and self.search.signal == "free":
            point[1 : 1 + self.search.knots] = smooth_wave(self.search.knots, rng)
        return point
