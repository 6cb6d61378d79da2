"""The least-squares problem behind a fit: a chain of equal bars laid along a line.

Points are complex numbers, and the line is scaled so that a bar is about 1 long. A pose is
(x, y, log of the bar length, heading, θ_1 … θ_N). Matching and solving alternate: dynamic time warping pairs
points of the line with points of the chain, in order, and a bounded solve then pulls the pairs together
while a penalty keeps parts of the chain apart.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from morphchain.common.arrays import Floats, Ints

Points = NDArray[np.complex128]

# The places in a pose.
_X = 0
_Y = 1
_LOG_LENGTH = 2
HEADING = 3
ANGLES = slice(4, None)

_PER_BAR = 6  # points that are matched
_SLIDING = 0.25  # the weight of a miss along the line, against one across it
_BENDING = 0.03  # the weight of an angle, which settles what the line leaves open
_REPULSIONS = (1.0,) * 3 + (3.0,) * 3 + (10.0,) * 3 + (30.0, 100.0, 300.0)
# The gap to keep, in bars, by the distance along the chain: small errors add up over many hinges.
_GAPS = ((2, 12), (0.05, 0.4))
_STEPS = 8  # solver steps between matchings


def resample(line: Points, count: int) -> Points:
    """`count` points, evenly spaced along `line`."""
    along = np.append(0, np.cumsum(np.abs(np.diff(line))))
    return np.interp(np.linspace(0, along[-1], count), along, line)


def pucks_of(pose: Floats) -> Points:
    """The N+2 puck centres."""
    bars = np.exp(pose[_LOG_LENGTH] + 1j * np.cumsum(pose[HEADING:]))
    return pose[_X] + 1j * pose[_Y] + np.append(0, np.cumsum(bars))


def _along(pose: Floats, places: Floats) -> Points:
    """The chain's points at `places`, counted in bars from its first puck."""
    pucks = pucks_of(pose)
    return np.interp(places, np.arange(len(pucks)), pucks)


def _slopes(pose: Floats, places: Floats) -> Points:
    """The derivatives of `_along` by the pose. The heading and each hinge turn what lies beyond them."""
    points = _along(pose, places)[:, None]
    pivots = pucks_of(pose)[:-1]
    turns = 1j * (points - pivots) * (places[:, None] > np.arange(len(pivots)))
    return np.hstack([np.ones_like(points), np.full_like(points, 1j), points - pivots[0], turns])


def _match(first: Points, second: Points) -> tuple[Ints, Ints]:
    """The order-keeping pairing of two rows of points, ends with ends, of least squared distance."""
    costs = np.abs(first[:, None] - second) ** 2
    totals = np.full((len(first) + 1, len(second) + 1), np.inf)
    totals[0, 0] = 0
    for row, cost in enumerate(costs):
        # A path enters the row from above and then runs along it, so a running minimum fills the row.
        sums = np.cumsum(cost)
        entry = np.minimum(totals[row, :-1], totals[row, 1:])
        totals[row + 1, 1:] = sums + np.minimum.accumulate(entry + cost - sums)
    pairs = []
    i, j = costs.shape
    while i and j:
        pairs.append((i - 1, j - 1))
        i, j = min((i - 1, j - 1), (i - 1, j), (i, j - 1), key=totals.__getitem__)
    rows, columns = np.array(pairs).T
    return rows, columns


def _crowded(pose: Floats, apart: float) -> tuple[Floats, Floats]:
    """The places of pucks and midpoints that are nearer than `apart` bars, and over a bar from each other."""
    places = np.arange(2 * len(pose) - 5) / 2
    points = _along(pose, places) * np.exp(-pose[_LOG_LENGTH])
    pairs = scipy.spatial.KDTree(np.c_[points.real, points.imag]).query_pairs(apart, output_type="ndarray")
    first, second = places[pairs[pairs[:, 1] - pairs[:, 0] > 2].T]
    return first, second


def _solve(pose: Floats, line: Points, limits: Floats, touching: float, repulsion: float) -> Floats:
    from scipy.optimize import least_squares  # slow to import, and most tasks name no outline

    places = np.linspace(0, len(limits) + 1, len(line))
    rows, columns = _match(line, _along(pose, places))
    wanted = line[rows]
    places = places[columns]
    # Turns a miss so that its real part lies along the line, and its imaginary part across.
    frame = np.exp(-1j * np.angle(np.gradient(line)))[rows]
    # An end has no line to slide along.
    sliding = np.where((rows == 0) | (rows == len(line) - 1), 1.0, _SLIDING)
    first, second = _crowded(pose, touching + 1.5)
    apart = touching + np.interp(second - first, *_GAPS)

    def gaps(pose: Floats) -> Points:
        return (_along(pose, first) - _along(pose, second)) * np.exp(-pose[_LOG_LENGTH])

    def residuals(pose: Floats) -> Floats:
        misses = (_along(pose, places) - wanted) * frame
        overlaps = (apart - np.abs(gaps(pose))).clip(0)
        return np.concatenate(
            [misses.imag, sliding * misses.real, _BENDING * pose[ANGLES], repulsion * overlaps]
        )

    def jacobian(pose: Floats) -> Floats:
        misses = _slopes(pose, places) * frame[:, None]
        gap = gaps(pose)
        away = np.exp(-1j * np.angle(gap) - pose[_LOG_LENGTH]) * (np.abs(gap) < apart)
        overlaps = -((_slopes(pose, first) - _slopes(pose, second)) * away[:, None]).real
        # Gaps are in bars, so moving, turning or scaling the whole chain changes none.
        overlaps[:, : ANGLES.start] = 0
        bending = _BENDING * np.eye(len(pose))[ANGLES]
        return np.vstack([misses.imag, sliding[:, None] * misses.real, bending, repulsion * overlaps])

    upper = np.concatenate([[np.inf, np.inf, 2.0, np.inf], limits])
    return least_squares(residuals, pose, jacobian, (-upper, upper), max_nfev=_STEPS).x


def place(angles: Floats, line: Points) -> Floats:
    """The pose with these `angles` that is moved, turned and scaled to lie nearest to `line`."""
    places = np.linspace(0, len(angles) + 1, _PER_BAR * (len(angles) + 1) + 1)
    own = _along(np.append(np.zeros(ANGLES.start), angles), places)
    wanted = resample(line, len(places))
    shift, turn = np.linalg.lstsq(np.c_[np.ones_like(own), own], wanted)[0]
    size = np.log(np.clip(abs(turn), 0.2, 5))
    return np.append([shift.real, shift.imag, size, np.angle(turn)], angles)


def trace(line: Points, limits: Floats, touching: float) -> Floats:
    """The pose that follows `line`, which is N+1 long, with |θ| ≤ `limits` for pucks `touching` bars wide."""
    bars = np.diff(resample(line, len(limits) + 2))
    angles = np.diff(np.unwrap(np.angle(bars)))
    owed = 0.0
    # What a hinge cannot turn is passed on to the next, so that the start has the line's whole turn.
    for index, limit in enumerate(limits):
        turn = angles[index] + owed
        angles[index] = np.clip(turn, -limit, limit)
        owed = turn - angles[index]
    pose = place(angles, line)
    points = resample(line, _PER_BAR * len(bars) + 1)
    for repulsion in _REPULSIONS:
        pose = _solve(pose, points, limits, touching, repulsion)
    return pose
