"""Whether a body runs into itself."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats, Ints
from morphchain.compiled import inlined, inner_kernel, soonest
from morphchain.models.body import Body
from morphchain.models.kinematics import place_pucks

_SECONDS_PER_PAIR = 2e-6  # what `_first_crossing` takes for a pair of bars, when it runs as plain Python


@inlined
def _is_left(pucks: Floats, near: int, far: int, puck: int) -> bool:
    """Whether a puck's centre lies to the left of the line from `near` to `far`."""
    along_x = pucks[far, 0] - pucks[near, 0]
    along_y = pucks[far, 1] - pucks[near, 1]
    return along_x * (pucks[puck, 1] - pucks[near, 1]) > along_y * (pucks[puck, 0] - pucks[near, 0])


@inlined
def _cross(pucks: Floats, a: int, b: int, c: int, d: int) -> bool:
    """Whether the bars a–b and c–d cross. Two that share a puck never do."""
    if (a - c) * (a - d) * (b - c) * (b - d) == 0:
        return False
    straddles = _is_left(pucks, a, b, c) != _is_left(pucks, a, b, d)
    return straddles and _is_left(pucks, c, d, a) != _is_left(pucks, c, d, b)


@inner_kernel
def _first_crossing(samples: Floats, bars: Ints, longest: float, in_series: bool) -> tuple[int, int]:
    for sample in range(len(samples)):
        pucks = samples[sample]
        for bar in range(len(bars)):
            a, b = bars[bar, 0], bars[bar, 1]
            other = bar + 1
            while other < len(bars):
                c, d = bars[other, 0], bars[other, 1]
                between_x = pucks[c, 0] + pucks[d, 0] - pucks[a, 0] - pucks[b, 0]
                between_y = pucks[c, 1] + pucks[d, 1] - pucks[a, 1] - pucks[b, 1]
                lengths_apart = math.hypot(between_x, between_y) / (2 * longest)
                if lengths_apart < 1.01 and _cross(pucks, a, b, c, d):
                    return bar, other
                # The middles of crossing bars are within one length. In series each comes at most one closer.
                other += int(lengths_apart - 1) if in_series and 2 < lengths_apart < math.inf else 1
    return -1, -1


def crossing_bars(positions: ArrayLike, bar_pucks: Ints) -> tuple[int, int] | None:
    """The first two bars that cross in any sample, or None.

    Args:
        positions: Puck centres, (pucks, 2), or those of many samples, (..., pucks, 2).
        bar_pucks: The two pucks of each bar, (bars, 2).
    """
    positions = np.array(positions, dtype=float, order="C")
    samples = positions.reshape(-1, *positions.shape[-2:])
    near, far = bar_pucks.T
    longest = float(np.linalg.norm(samples[0, far] - samples[0, near], axis=-1).max())
    search = soonest(_first_crossing, _SECONDS_PER_PAIR * len(samples) * len(near) ** 2 / 2)
    bar, other = search(samples, np.array(bar_pucks, order="C"), longest, np.array_equal(near[1:], far[:-1]))
    return None if bar < 0 else (int(bar), int(other))


def crosses_itself(body: Body, positions: ArrayLike) -> bool:
    """Whether two bars cross in any sample. Thin pucks let a simulated body pass through itself."""
    return crossing_bars(positions, body.topology.bar_pucks) is not None


def nearest_pucks(body: Body, positions: Floats) -> tuple[float, int, int]:
    """The smallest gap in m between two pucks that share no bar, and those two. It is infinite if all do."""
    pucks = len(positions)
    bar_pucks = body.topology.bar_pucks
    # Of a puck's nearest others, only as many as it has bars can be joined to it.
    count = min(int(np.bincount(bar_pucks.ravel()).max()) + 2, pucks)
    distances, others = scipy.spatial.KDTree(positions).query(positions, k=count)
    own = np.arange(pucks)[:, None]
    pairs = np.minimum(own, others) * pucks + np.maximum(own, others)
    distances[(others == own) | np.isin(pairs, np.sort(bar_pucks) @ (pucks, 1))] = np.inf
    nearest = np.unravel_index(distances.argmin(), distances.shape)
    return float(distances[nearest] - 2 * body.radius), *divmod(int(pairs[nearest]), pucks)


def clearance(body: Body, positions: Floats) -> float:
    """The smallest gap between two pucks that share no bar, in m.

    It is negative if they overlap. If bars cross it is minus a puck's diameter, that of a full overlap.
    """
    return -2 * body.radius if crosses_itself(body, positions) else nearest_pucks(body, positions)[0]


def clearance_at(body: Body, angles: ArrayLike) -> float:
    """The `clearance` of a body with these hinge angles."""
    return clearance(body, place_pucks(body, angles))
