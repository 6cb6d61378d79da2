"""The geometry of a closed chain, whose angles count from the regular polygon, run anticlockwise."""

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.models.kinematics import bar_headings

FEWEST_UNITS = 4
"""A triangle cannot change its shape."""

_CLOSED = 1e-12  # in bar lengths, and in radians


def check_ring_size(units: int) -> None:
    """Raise unless so many units make a ring that can move."""
    if units < FEWEST_UNITS:
        raise InputError(f"units: a ring of {units} cannot change its shape; use at least {FEWEST_UNITS}")


def ring_headings(angles: Floats) -> Floats:
    """Each of the N bars' directions, with the first at 0."""
    return bar_headings(angles + 2 * np.pi / len(angles))[:-1]


def _gap(angles: Floats) -> Floats:
    """How far the end of the last bar misses the start of the first, and by what angle."""
    end = np.exp(1j * ring_headings(angles)).sum()
    return np.array([end.real, end.imag, angles.sum()])


def closure_jacobian(angles: Floats) -> Floats:
    """(3, N): the hinges of a ring can only move in the null space of this."""
    bars = np.exp(1j * ring_headings(angles))
    swing = 1j * (bars.sum() - bars.cumsum())  # of the end, about each hinge
    return np.stack([swing.real, swing.imag, np.ones(len(angles))])


def closed_angles(angles: Floats) -> Floats:
    """The angles near these, in rad, with which the ring closes."""
    for _ in range(50):
        gap = _gap(angles)
        if np.abs(gap).max() < _CLOSED * len(angles):
            return angles
        angles = angles - np.linalg.lstsq(closure_jacobian(angles), gap)[0]
    raise InputError("angles: no ring closes near these; choose smaller ones")


def closed_rates(angles: Floats, rates: Floats) -> Floats:
    """The hinge speeds nearest to `rates` that keep the ring closed."""
    jacobian = closure_jacobian(angles)
    opening = jacobian @ rates
    if np.abs(opening).max() < _CLOSED * len(angles):
        return rates
    return rates - np.linalg.lstsq(jacobian, opening)[0]
