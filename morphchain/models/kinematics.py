"""The geometry and inertia of a planar chain.

N hinges join N+1 bars and N+2 pucks. Bar j runs from puck j to puck j+1, and hinge j sits on puck j+1.
Bar j carries puck j+1; the first bar carries puck 0 as well. All mass is in the pucks.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from morphchain.arrays import Floats
from morphchain.models.hardware import Hardware


def bar_headings(angles: ArrayLike, heading: float = 0.0) -> Floats:
    """Each bar's direction, (..., N+1), from hinge angles (..., N) and the first bar's `heading`."""
    turns = np.cumsum(np.asarray(angles, dtype=float), axis=-1)
    return heading + np.concatenate([np.zeros_like(turns[..., :1]), turns], axis=-1)


def puck_positions(angles: ArrayLike, bar_length: float, heading: float = 0.0) -> Floats:
    """Puck centres, (..., N+2, 2), with the first at the origin. A positive angle turns left."""
    headings = bar_headings(angles, heading)
    ends = np.cumsum(bar_length * np.stack([np.cos(headings), np.sin(headings)], axis=-1), axis=-2)
    return np.concatenate([np.zeros_like(ends[..., :1, :]), ends], axis=-2)


def self_clearance(positions: Floats, puck_radius: float) -> float:
    """The smallest gap between two pucks that share no bar, in m. It is negative if they overlap."""
    # Two of a puck's three nearest others may be its neighbours; the third cannot.
    distances, others = KDTree(positions).query(positions, k=min(4, len(positions)))
    apart = np.abs(others - np.arange(len(positions))[:, None]) > 1
    return float(distances[apart].min() - 2 * puck_radius)


def shape_clearance(angles: ArrayLike, hardware: Hardware) -> float:
    """The `self_clearance` of a chain with these hinge angles."""
    return self_clearance(puck_positions(angles, hardware.bar_length), hardware.puck_radius)


def shape_mass_matrix(angles: ArrayLike, hardware: Hardware) -> Floats:
    """The N×N inertia M(θ) that the hinges feel when the chain floats freely, in kg·m²."""
    positions = puck_positions(angles, hardware.bar_length)
    pucks = len(positions)
    # Coordinate 0 turns the whole chain about puck 0; coordinate j turns the pucks beyond puck j.
    turned = (np.arange(pucks)[:, None] > np.arange(pucks - 1)).astype(float)
    levers = turned[..., None] * (positions[:, None] - positions[None, :-1])
    levers -= levers.mean(axis=0)
    turned[0, 0] = 1.0
    full = hardware.puck_mass * np.tensordot(levers, levers, ([0, 2], [0, 2]))
    full += hardware.puck_inertia * turned.T @ turned
    return full[1:, 1:] - np.outer(full[1:, 0], full[0, 1:]) / full[0, 0]


def least_inertia(hardware: Hardware) -> float:
    """A lower bound on M's eigenvalues for any N, which the zigzag of a long straight chain attains."""
    return hardware.puck_mass * hardware.bar_length**2 / 16 + hardware.puck_inertia / 4
