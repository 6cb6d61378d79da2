"""Whether a disc is caged by a chain's pucks, from geometry alone.

A disc of radius r cannot pass between two pucks of radius R whose centres are closer than 2(R + r). Join
each such pair by an edge of a graph. The disc is caged if the graph has a cycle round its centre, that is, a
cycle that crosses a ray from the centre an odd number of times.

To find such a cycle, take two copies of every puck (a double cover of the graph). An edge that crosses the
ray leads from one copy to the other, and any other edge stays in its copy. A cycle with an odd number of
crossings exists exactly when some puck is connected to its own copy.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from morphchain.common.arrays import Bools

_PAIRS = 1_000_000  # pairs of pucks that are compared at a time, which bounds the memory


def caged(positions: ArrayLike, centre: ArrayLike, reach: float) -> Bools:
    """Whether a disc at `centre`, (..., 2), has no way out between pucks at `positions`, (..., N+2, 2).

    `reach` is the disc's radius plus a puck's. Only the pucks count, and not the bars between them.
    """
    places = (np.asarray(positions) - np.asarray(centre)[..., None, :]) @ np.array([1, 1j])
    samples = places.reshape(-1, places.shape[-1])
    stride = max(1, _PAIRS // samples.shape[1] ** 2)
    results = [_encircled(samples[start : start + stride], reach) for start in range(0, len(samples), stride)]
    return np.concatenate(results).reshape(places.shape[:-1])


def _encircled(places: np.ndarray, reach: float) -> Bools:
    """For each row of complex `places`, whether a cycle of edges surrounds the origin."""
    sample, first, second = np.nonzero(np.abs(places[:, :, None] - places[:, None]) < 2 * reach)
    bearings = np.angle(places)
    # The ray points along −x, where a bearing jumps by a full turn.
    crosses = np.abs(bearings[sample, first] - bearings[sample, second]) > np.pi
    # One graph holds all samples. A puck's two copies are the nodes 2n and 2n + 1.
    start = 2 * (sample * places.shape[1] + first)
    end = 2 * (sample * places.shape[1] + second)
    sources = np.concatenate([start, start + 1])
    targets = np.concatenate([end + crosses, end + ~crosses])
    edges = coo_array((np.ones(len(sources)), (sources, targets)), shape=(2 * places.size, 2 * places.size))
    groups = connected_components(edges, directed=False)[1].reshape(*places.shape, 2)
    return (groups[..., 0] == groups[..., 1]).any(axis=1)
