"""Whether a disc is caged by a chain's pucks, from geometry alone.

A disc of radius r cannot pass between two pucks of radius R whose centres are closer than 2(R + r). Call
such a pair a fence. The disc is caged if fences form a loop round its centre: a loop that crosses a ray
from that centre an odd number of times. To find one, take two copies of every puck, and let a fence that
crosses the ray lead from one copy to the other. An odd loop joins a puck to its own copy.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from morphchain.common.arrays import Bools

_PAIRS = 1_000_000  # pairs of pucks judged at a time


def caged(positions: ArrayLike, centre: ArrayLike, reach: float) -> Bools:
    """Whether a disc at `centre`, (..., 2), has no way out between pucks at `positions`, (..., N+2, 2).

    `reach` is the disc's radius plus a puck's. Bars do not count, as they touch nothing.
    """
    places = (np.asarray(positions) - np.asarray(centre)[..., None, :]) @ np.array([1, 1j])
    moments = places.reshape(-1, places.shape[-1])
    stride = max(1, _PAIRS // moments.shape[1] ** 2)
    verdicts = [
        _encircled(moments[start : start + stride], reach) for start in range(0, len(moments), stride)
    ]
    return np.concatenate(verdicts).reshape(places.shape[:-1])


def _encircled(places: np.ndarray, reach: float) -> Bools:
    """For each row of complex `places`, whether fences surround the origin."""
    moment, first, second = np.nonzero(np.abs(places[:, :, None] - places[:, None]) < 2 * reach)
    bearings = np.angle(places)
    # The ray points along −x, where a bearing jumps by a full turn.
    crosses = np.abs(bearings[moment, first] - bearings[moment, second]) > np.pi
    # One graph holds all moments. A puck's two copies are the nodes 2n and 2n + 1.
    start = 2 * (moment * places.shape[1] + first)
    end = 2 * (moment * places.shape[1] + second)
    sources = np.concatenate([start, start + 1])
    targets = np.concatenate([end + crosses, end + ~crosses])
    fences = coo_array((np.ones(len(sources)), (sources, targets)), shape=(2 * places.size, 2 * places.size))
    groups = connected_components(fences, directed=False)[1].reshape(*places.shape, 2)
    return (groups[..., 0] == groups[..., 1]).any(axis=1)
