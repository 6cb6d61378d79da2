"""Reading a real robot's encoders, and naming what is wrong with a reading."""

import math
from collections.abc import Callable

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.transfer.self_test import MAX_OFFSET

SAMPLES = 5
"""A measurement is the mean of so many readings."""

_DEGREES_WITHIN = 0.25  # Readings whose scale is within this fraction of 180/π are taken to be in degrees.


class BadReading(Exception):
    """A reading that cannot be used. The message says why."""


def read_samples(read_angles: Callable[[], object], units: int, held: dict[int, float]) -> Floats:
    """(`SAMPLES`, N) readings in rad. Raises `BadReading` at the first that is not N angles in radians."""
    return np.array([_as_angles(read_angles(), units, held) for _ in range(SAMPLES)])


def _as_angles(reading: object, units: int, held: dict[int, float]) -> Floats:
    try:
        angles = np.array(reading, dtype=float)
    except (TypeError, ValueError):
        angles = np.array(math.nan)
    if angles.ndim != 1:
        raise BadReading(f"read_angles returned {reading!r:.60}, and not a list of {units} numbers")
    if len(angles) != units:
        raise BadReading(f"the reading has the wrong length: {len(angles)} angles for {units} units")
    if (unread := np.flatnonzero(~np.isfinite(angles))).size:
        raise BadReading(f"unit {unread[0] + 1} reads {'NaN' if np.isnan(angles[unread[0]]) else 'infinity'}")
    largest = np.abs(angles).argmax()
    if _in_degrees(angles, held):
        raise BadReading(
            f"unit {largest + 1} reads {angles[largest]:.4g}, so the angles are in degrees, not radians"
        )
    if abs(angles[largest]) > math.pi:
        raise BadReading(
            f"unit {largest + 1} reads {angles[largest]:.4g}, which may be in degrees; "
            "angles must be in radians, from −π to π"
        )
    return angles


def _in_degrees(angles: Floats, held: dict[int, float]) -> bool:
    """Whether the held units read their angles, but in degrees."""
    expected = np.degrees(list(held.values()))
    found = angles[[unit - 1 for unit in held]]
    return bool(np.linalg.norm(found - expected) < _DEGREES_WITHIN * np.linalg.norm(expected))


def far_units(angles: Floats, held: dict[int, float]) -> list[int]:
    """The held units, from 1, that read further from their screws than an encoder's offset explains."""
    return [unit for unit, angle in held.items() if abs(angles[unit - 1] - angle) > MAX_OFFSET]
