"""The shapes that pictures show beside a robot or in its place, as the centres of its pucks."""

import functools
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.models.body import Body
from morphchain.models.closure import closed_angles, closure_error, closure_jacobian
from morphchain.models.kinematics import as_points, bar_turns, place_pucks

_NEWTON_STEPS = 8
_LEAST_SINGULAR_VALUE = 1e-3  # as a fraction of the largest; under it, the open units cannot help


def completed(body: Body, named: Mapping[int, float], angles: Floats) -> Floats:
    """All N angles of a target that has `named` some units, from 1. The others stay near their `angles`.

    Those move only as far as it takes to close the body's loops.
    """
    whole = np.array([named.get(unit, angle) for unit, angle in enumerate(angles, 1)], dtype=float)
    is_open = np.array([unit not in named for unit in range(1, len(whole) + 1)])
    for _ in range(_NEWTON_STEPS if body.topology.is_constrained and is_open.any() else 0):
        jacobian = closure_jacobian(body, whole)[:, is_open]
        whole[is_open] -= np.linalg.lstsq(jacobian, closure_error(body, whole), _LEAST_SINGULAR_VALUE)[0]
    return whole


def shape_of(body: Body, angles: Floats) -> Floats:
    """The pucks' centres (pucks, 2) in m, with the nearest angles that close the loops, if any do."""
    with suppress(InputError):
        angles = closed_angles(body, angles)
    return place_pucks(body, angles)


def upright(body: Body, angles: Floats) -> Floats:
    """`shape_of`, centred, and turned so that on the whole it lies as at rest."""
    places = shape_of(body, angles) @ (1, 1j)
    return as_points((places - places.mean()) * np.exp(-1j * bar_turns(body.topology, angles).mean()))


@functools.lru_cache(maxsize=8)
def span(body: Body) -> float:
    """About how far the body can stretch, in m: the distance along its bars between the furthest pucks."""
    topology = body.topology
    if topology.is_serial:
        return float(body.lengths.sum()) / (1 + topology.loops)
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((body.lengths, tuple(topology.bar_pucks.T.astype(np.int32))), (topology.pucks,) * 2)
    return float(csgraph.shortest_path(graph.tocsr(), directed=False).max())
