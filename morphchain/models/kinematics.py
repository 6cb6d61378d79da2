"""Forward kinematics: where a body's bars and pucks are, and how they move, for given hinge angles."""

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Complexes, Floats
from morphchain.models.body import Body
from morphchain.models.topology import Topology


def bar_turns(topology: Topology, angles: ArrayLike) -> Floats:
    """How far each bar has turned against bar 0, (..., bars), for hinge angles or rates (..., N)."""
    at_joints = np.asarray(angles, dtype=float)[..., topology.joints] * topology.joint_signs
    turns: Floats = topology.bar_tree.sums(at_joints)
    return turns


def bar_spans(body: Body, angles: ArrayLike, heading: float = 0.0) -> Complexes:
    """Each bar as x + iy, from its near puck to its far one, in m. The body is turned by `heading`."""
    topology = body.topology
    return body.lengths * np.exp(1j * (heading + (topology.rest_headings + bar_turns(topology, angles))))


def along_bars(topology: Topology, spans: Complexes) -> Complexes:
    """For each puck, the sum of `spans` (..., bars) over the bars that lead to it from puck 0."""
    placing = topology.placing_bars
    sums: Complexes = topology.puck_tree.sums(spans[..., placing] * (placing >= 0))
    return sums - sums[..., :1] if topology.root else sums


def as_points(places: Complexes) -> Floats:
    """Numbers x + iy as pairs along a new last axis."""
    return np.ascontiguousarray(places)[..., None].view(float)


def place_pucks(body: Body, angles: ArrayLike, heading: float = 0.0) -> Floats:
    """Puck centres in m, (..., pucks, 2), with puck 0 at the origin. A positive angle turns left."""
    return as_points(along_bars(body.topology, bar_spans(body, angles, heading)))


def puck_jacobians(body: Body, angles: Floats) -> tuple[Complexes, Floats]:
    """Each puck's displacement as x + iy, (pucks, N), and each bar's turn, (bars, N), per radian.

    Puck 0 and the direction of bar 0 are fixed. The columns of the dependent hinges are zero.
    """
    topology = body.topology
    turns = bar_turns(topology, np.eye(topology.units))
    return along_bars(topology, 1j * bar_spans(body, angles) * turns).T, turns.T


def bar_headings(angles: ArrayLike, heading: float = 0.0) -> Floats:
    """The directions of an open chain's bars, (..., N+1), from its angles and its first bar's `heading`."""
    turns = np.cumsum(np.asarray(angles, dtype=float), axis=-1)
    return heading + np.concatenate([np.zeros_like(turns[..., :1]), turns], axis=-1)


def puck_positions(angles: ArrayLike, bar_length: float, heading: float = 0.0) -> Floats:
    """The corners of an open line of equal bars, (..., N+2, 2). For a robot, use `place_pucks`."""
    headings = bar_headings(angles, heading)
    ends = np.cumsum(bar_length * np.stack([np.cos(headings), np.sin(headings)], axis=-1), axis=-2)
    return np.concatenate([np.zeros_like(ends[..., :1, :]), ends], axis=-2)
