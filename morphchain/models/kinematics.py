"""The geometry and inertia of a planar chain.

N hinges join N+1 bars and N+2 pucks. Bar j runs from puck j to puck j+1, and hinge j sits on puck j+1.
Bar j carries puck j+1; the first bar carries puck 0 as well. All mass is in the pucks.
"""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.compiled import inlined, inner_kernel, soonest
from morphchain.models.hardware import Hardware

_BAR_HALF_WIDTH = 0.22  # of a puck's radius; assumed, as the paper gives no width
_SECONDS_PER_PAIR = 1.5e-6  # what `_any_crossing` takes for a pair of bars, when it runs as plain Python


def bar_headings(angles: ArrayLike, heading: float = 0.0) -> Floats:
    """Each bar's direction, (..., N+1), from hinge angles (..., N) and the first bar's `heading`."""
    turns = np.cumsum(np.asarray(angles, dtype=float), axis=-1)
    return heading + np.concatenate([np.zeros_like(turns[..., :1]), turns], axis=-1)


def puck_positions(angles: ArrayLike, bar_length: float, heading: float = 0.0) -> Floats:
    """Puck centres, (..., N+2, 2), with the first at the origin. A positive angle turns left."""
    headings = bar_headings(angles, heading)
    ends = np.cumsum(bar_length * np.stack([np.cos(headings), np.sin(headings)], axis=-1), axis=-2)
    return np.concatenate([np.zeros_like(ends[..., :1, :]), ends], axis=-2)


@inlined
def _is_left(pucks: Floats, bar: int, puck: int) -> bool:
    """Whether a puck's centre lies to the left of a bar's line."""
    along_x = pucks[bar + 1, 0] - pucks[bar, 0]
    along_y = pucks[bar + 1, 1] - pucks[bar, 1]
    return along_x * (pucks[puck, 1] - pucks[bar, 1]) > along_y * (pucks[puck, 0] - pucks[bar, 0])


@inlined
def _straddles(pucks: Floats, bar: int, other: int) -> bool:
    """Whether the ends of the `other` bar lie on either side of a bar's line."""
    return _is_left(pucks, bar, other) != _is_left(pucks, bar, other + 1)


@inner_kernel
def _any_crossing(samples: Floats) -> bool:
    for sample in range(len(samples)):
        pucks = samples[sample]
        bars = len(pucks) - 1
        length = np.hypot(pucks[1, 0] - pucks[0, 0], pucks[1, 1] - pucks[0, 1])
        for bar in range(bars):
            other = bar + 2
            while other < bars:
                between_x = pucks[other, 0] + pucks[other + 1, 0] - pucks[bar, 0] - pucks[bar + 1, 0]
                between_y = pucks[other, 1] + pucks[other + 1, 1] - pucks[bar, 1] - pucks[bar + 1, 1]
                lengths_apart = math.hypot(between_x, between_y) / (2 * length)
                if lengths_apart < 1.01 and _straddles(pucks, bar, other) and _straddles(pucks, other, bar):
                    return True
                # The middles of crossing bars are within one length, and each bar comes at most one closer.
                other += int(lengths_apart - 1) if 2 < lengths_apart < math.inf else 1
    return False


def bars_cross(positions: ArrayLike) -> bool:
    """Whether two bars cross. Only pucks collide, so thin ones let a simulated chain pass through itself.

    Args:
        positions: Puck centres, (N+2, 2), or those of many samples, (..., N+2, 2).

    Returns:
        True if any two bars cross in any sample.
    """
    positions = np.array(positions, dtype=float, order="C")
    samples = positions.reshape(-1, *positions.shape[-2:])
    pairs = len(samples) * samples.shape[1] ** 2 / 2
    return bool(soonest(_any_crossing, _SECONDS_PER_PAIR * pairs)(samples))


def self_clearance(positions: Floats, puck_radius: float) -> float:
    """The smallest gap between two pucks that share no bar, in m.

    It is negative if they overlap. If bars cross it is −2 · `puck_radius`, that of a full overlap.
    """
    if bars_cross(positions):
        return -2 * puck_radius
    # Two of a puck's three nearest others may be its neighbours; the third cannot.
    distances, others = scipy.spatial.KDTree(positions).query(positions, k=min(4, len(positions)))
    apart = np.abs(others - np.arange(len(positions))[:, None]) > 1
    return float(distances[apart].min() - 2 * puck_radius)


def shape_clearance(angles: ArrayLike, hardware: Hardware) -> float:
    """The `self_clearance` of a chain with these hinge angles."""
    return self_clearance(puck_positions(angles, hardware.bar_length), hardware.puck_radius)


def least_inertia(hardware: Hardware) -> float:
    """The inertia of the lightest mode, in kg·m²: a zigzag of a long straight chain.

    It is a lower bound on the eigenvalues of the mass matrix, for any shape and any number of units.
    """
    return hardware.puck_mass * hardware.bar_length**2 / 16 + hardware.puck_inertia / 4


def bar_half_width(hardware: Hardware) -> float:
    """Half the width of a bar, in m."""
    return _BAR_HALF_WIDTH * hardware.puck_radius


def bars_exposed(hardware: Hardware, radius: float) -> bool:
    """Whether a disc of this `radius`, in m, can reach a bar between the two pucks at its ends."""
    touching = hardware.puck_radius + radius
    return math.hypot(hardware.bar_length / 2, radius + bar_half_width(hardware)) > touching
