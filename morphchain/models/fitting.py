"""Fitting a chain to an outline: the hinge angles with which a chain or a ring follows a line.

Inside the fit, points are complex numbers, and the line is scaled so that a bar is about 1 long. A pose is
(x, y, log of the bar length, heading, θ_1 … θ_N). Two steps alternate, as in the iterative closest point
method. Dynamic time warping pairs points of the line with points of the chain, in order. Bounded least
squares then pulls the pairs together, while a penalty keeps the parts of the chain apart.

A ring of N bars is fitted as a chain of N+1, whose last bar a penalty lays on its first. Its θ are then
whole turns, which include those of the regular polygon.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy
from numpy.typing import NDArray

from morphchain.common.arguments import Bounds, checked
from morphchain.common.arrays import Floats, Ints, rms
from morphchain.common.reprs import brief
from morphchain.errors import InputError
from morphchain.files.outline import OutlineLike, as_outline
from morphchain.files.polyline import is_closed, line_length
from morphchain.models.body import Body, undrawn_body
from morphchain.models.clearance import clearance_at
from morphchain.models.closure import closed_angles
from morphchain.models.hardware import Hardware, HardwareLike, as_hardware
from morphchain.models.target import Target, check_unit
from morphchain.models.topology import chain_topology

MAX_UNITS = 200
TOLERANCE = 0.05
"""The largest `Fit.error` that counts as a fit, unless the user says otherwise."""
RESERVE = 0.9
"""A free hinge is fitted within this fraction of tau_max/k_e, so that its motor has torque to spare."""

_MAX_INPUT_ANGLE = math.radians(170)  # a held hinge may fold almost flat
_STRAIGHT = 0.25  # of the sharpest angle; a hinge that bends less needs no input of its own
_INPUT_REACH = 6  # the most units from a bent hinge to its input, since the response decays along the chain
_ERROR_SAMPLES = 4000  # points on each of the two lines, between which the error is measured

_SAMPLES_PER_BAR = 6  # points that are matched
_SLIDING_WEIGHT = 0.25  # of an error along the line, against one across it, which is what the eye sees
_BENDING_WEIGHT = 0.03  # of an angle; it regularises the hinges that the line leaves undetermined
# The weight of the overlap penalty in each round. It starts low, so that the chain can first find its place.
_OVERLAP_WEIGHTS = (1.0,) * 3 + (3.0,) * 3 + (10.0,) * 3 + (30.0, 100.0, 300.0)
# The clearance to keep, in bars, against the distance along the chain: small errors add up over many hinges.
_CLEARANCES = ((2, 12), (0.05, 0.4))
_CLOSING_WEIGHT = 30.0  # of the gap in a ring, in bars; what is left of it is then closed exactly
_SOLVER_STEPS = 8  # between two matchings; more are wasted, as the pairs then change

_Points = NDArray[np.complex128]

# The indices in a pose.
_X = 0
_Y = 1
_LOG_LENGTH = 2
_HEADING = 3
_ANGLES = slice(4, None)


@brief("error", "worst", "inputs", "clearance", "angles")
@dataclass(frozen=True, eq=False)
class Fit:
    """A chain laid along an outline."""

    angles: Floats
    """The angle of every hinge, in rad."""
    inputs: tuple[int, ...]
    """The units to hold."""
    error: float
    """The RMS distance from each line to the other, as a fraction of the outline's width or height."""
    worst: float
    """The largest such distance, as the same fraction."""
    max_angle: float
    """The bound on the free hinges, in rad."""
    clearance: float
    """The smallest gap between two pucks that share no bar, in m."""
    heading: float
    """The first bar's direction when the shape stands as it was drawn, in rad."""
    outline: Floats
    """The points that were fitted, (M, 2)."""
    positions: Floats
    """The pucks in the outline's own coordinates: (N+2, 2), or (N, 2) for a ring."""

    @checked
    def target(self, name: str = "") -> Target:
        """A target called `name` that holds the inputs, with every other unit an output."""
        angles = dict(enumerate(self.angles.tolist(), 1))
        inputs = {unit: angles.pop(unit) for unit in self.inputs}
        return Target(name=name, inputs=inputs, outputs=angles)


@dataclass(frozen=True, eq=False)
class _Strip:
    """What is being fitted: the bounds on its hinges' turns, and the width of its pucks in bars."""

    limits: Floats
    lengths: Floats
    """Of the N+1 bars, as multiples of their mean."""
    touching: float
    closed: bool

    @property
    def bars(self) -> int:
        """How many bars follow the line."""
        return len(self.limits) + (not self.closed)

    @property
    def rest(self) -> float:
        """The turn of a hinge at rest, in rad."""
        return math.tau / self.bars if self.closed else 0.0

    def between(self, first: Floats, second: Floats) -> Floats:
        """The distance in bars from some places to later ones, the short way round a ring."""
        return np.minimum(second - first, self.bars - (second - first)) if self.closed else second - first

    def pucks(self, pose: Floats) -> _Points:
        """The N+2 puck centres."""
        bars = self.lengths * np.exp(pose[_LOG_LENGTH] + 1j * np.cumsum(pose[_HEADING:]))
        return pose[_X] + 1j * pose[_Y] + np.append(0, np.cumsum(bars))

    def along(self, pose: Floats, places: Floats) -> _Points:
        """The chain's points at `places`, counted in bars from its first puck."""
        pucks = self.pucks(pose)
        return np.interp(places, np.arange(len(pucks)), pucks)

    def jacobian_along(self, pose: Floats, places: Floats) -> _Points:
        """The derivatives of `along` by the pose. The heading and each hinge turn what lies beyond them."""
        points = self.along(pose, places)[:, None]
        pivots = self.pucks(pose)[:-1]
        turns = 1j * (points - pivots) * (places[:, None] > np.arange(len(pivots)))
        return np.hstack([np.ones_like(points), np.full_like(points, 1j), points - pivots[0], turns])


def _resample(line: _Points, count: int) -> _Points:
    """`count` points, evenly spaced along `line`."""
    along = np.append(0, np.cumsum(np.abs(np.diff(line))))
    return np.interp(np.linspace(0, along[-1], count), along, line)


def _match(first: _Points, second: _Points) -> tuple[Ints, Ints]:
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


def _close_pairs(pose: Floats, strip: _Strip, apart: float) -> tuple[Floats, Floats]:
    """The places of pucks and midpoints that are nearer than `apart` bars, and over a bar from each other."""
    places = np.arange(2 * strip.bars + (not strip.closed)) / 2
    points = strip.along(pose, places) * np.exp(-pose[_LOG_LENGTH])
    pairs = scipy.spatial.KDTree(np.c_[points.real, points.imag]).query_pairs(apart, output_type="ndarray")
    first, second = places[pairs.T]
    distant = strip.between(first, second) > 1
    return first[distant], second[distant]


def _solve(pose: Floats, line: _Points, strip: _Strip, overlap_weight: float) -> Floats:
    from scipy.optimize import least_squares  # slow to import, and most tasks name no outline

    places = np.linspace(0, strip.bars, len(line))
    rows, columns = _match(line, strip.along(pose, places))
    wanted = line[rows]
    places = places[columns]
    # Rotates an error so that its real part lies along the line, and its imaginary part across.
    frame = np.exp(-1j * np.angle(np.gradient(line)))[rows]
    # An end has no line to slide along.
    is_end = ((rows == 0) | (rows == len(line) - 1)) & (not strip.closed)
    sliding = np.where(is_end, 1.0, _SLIDING_WEIGHT)
    first, second = _close_pairs(pose, strip, strip.touching + 1.5)
    apart = strip.touching + np.interp(strip.between(first, second), *_CLEARANCES)
    seam = np.arange(2.0 if strip.closed else 0.0)  # the first bar's pucks, which a ring comes back to

    def gaps(pose: Floats) -> _Points:
        return (strip.along(pose, first) - strip.along(pose, second)) * np.exp(-pose[_LOG_LENGTH])

    def residuals(pose: Floats) -> Floats:
        errors = (strip.along(pose, places) - wanted) * frame
        overlaps = (apart - np.abs(gaps(pose))).clip(0)
        opening = _CLOSING_WEIGHT * (strip.along(pose, seam + strip.bars) - strip.along(pose, seam))
        bending = _BENDING_WEIGHT * (pose[_ANGLES] - strip.rest)
        return np.concatenate(
            [
                errors.imag,
                sliding * errors.real,
                bending,
                overlap_weight * overlaps,
                opening.real,
                opening.imag,
            ]
        )

    def jacobian(pose: Floats) -> Floats:
        errors = strip.jacobian_along(pose, places) * frame[:, None]
        gap = gaps(pose)
        away = np.exp(-1j * np.angle(gap) - pose[_LOG_LENGTH]) * (np.abs(gap) < apart)
        overlaps = -(
            (strip.jacobian_along(pose, first) - strip.jacobian_along(pose, second)) * away[:, None]
        ).real
        # Gaps are in bars, so moving, turning or scaling the whole chain changes none.
        overlaps[:, : _ANGLES.start] = 0
        bending = _BENDING_WEIGHT * np.eye(len(pose))[_ANGLES]
        opening = _CLOSING_WEIGHT * (
            strip.jacobian_along(pose, seam + strip.bars) - strip.jacobian_along(pose, seam)
        )
        along = sliding[:, None] * errors.real
        return np.vstack([errors.imag, along, bending, overlap_weight * overlaps, opening.real, opening.imag])

    middle = np.append(np.zeros(_ANGLES.start), np.full(len(strip.limits), strip.rest))
    room = np.concatenate([[np.inf, np.inf, 2.0, np.inf], strip.limits])
    bounds = (middle - room, middle + room)
    return least_squares(residuals, pose.clip(*bounds), jacobian, bounds, max_nfev=_SOLVER_STEPS).x


def _aligned(angles: Floats, line: _Points, strip: _Strip) -> Floats:
    """The pose with these `angles` from rest that is moved, turned and scaled to lie nearest to `line`."""
    angles = angles + strip.rest
    places = np.linspace(0, strip.bars, _SAMPLES_PER_BAR * strip.bars + 1)
    own = strip.along(np.append(np.zeros(_ANGLES.start), angles), places)
    wanted = _resample(line, len(places))
    shift, turn = np.linalg.lstsq(np.c_[np.ones_like(own), own], wanted)[0]
    size = np.log(np.clip(abs(turn), 0.2, 5))
    return np.append([shift.real, shift.imag, size, np.angle(turn)], angles)


def _fitted_pose(line: _Points, strip: _Strip) -> Floats:
    """The pose that follows `line`, which is as long as the `strip` has bars."""
    bars = np.diff(_resample(line, strip.bars + 1))
    angles = np.diff(np.unwrap(np.angle(np.resize(bars, len(strip.limits) + 1)))) - strip.rest
    carried = 0.0
    # What a hinge cannot turn is passed on to the next, so that the start has the line's whole turn.
    for index, limit in enumerate(strip.limits):
        turn = angles[index] + carried
        angles[index] = np.clip(turn, -limit, limit)
        carried = turn - angles[index]
    pose = _aligned(angles, line, strip)
    points = _resample(line, _SAMPLES_PER_BAR * len(bars) + 1)
    for overlap_weight in _OVERLAP_WEIGHTS:
        pose = _solve(pose, points, strip, overlap_weight)
    return pose


def _clear_pose(pose: Floats, line: _Points, strip: _Strip, body: Body) -> Floats:
    """`pose`, with a ring closed exactly, and with all angles shrunk until no pucks touch."""
    if strip.closed:
        pose = np.append(pose[: _ANGLES.start], strip.rest + closed_angles(body, pose[_ANGLES] - strip.rest))
    # A line that crosses itself pulls the chain through itself. No penalty undoes that, so it is opened.
    while clearance_at(body, angles := pose[_ANGLES] - strip.rest) <= 0 and np.abs(angles).max() > 1e-3:
        pose = _aligned(closed_angles(body, 0.98 * angles), line, strip)
    return pose


def _anticlockwise(points: Floats) -> Floats:
    """A closed line, run the way that a ring is numbered."""
    if not is_closed(points):
        raise InputError("outline: does not end where it starts; close it, or fit an open chain to it")
    x, y = (points - points[0]).T
    return points if np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) >= 0 else points[::-1]


def _plane(points: _Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def _choose_inputs(angles: Floats) -> tuple[int, ...]:
    """The units to hold: each bent hinge that no other input reaches, starting from the sharpest.

    An input reaches `_INPUT_REACH` units, but not past two in a row with under half of the hinge's angle.
    """
    sizes = np.abs(angles).round(3)
    bent = sizes >= _STRAIGHT * sizes.max()
    middle = np.abs(np.arange(len(angles)) - (len(angles) - 1) / 2)
    chosen: list[int] = []
    for index in np.lexsort((middle, -sizes)).tolist():
        weak = sizes < sizes[index] / 2
        stretch = np.cumsum(weak & np.roll(weak, 1))
        reached = any(
            stretch[index] == stretch[other] and abs(index - other) <= _INPUT_REACH for other in chosen
        )
        if bent[index] and not reached:
            chosen.append(index)
    return tuple(sorted(index + 1 for index in chosen))


def _free_limit(max_angle: float | None, hardware: Hardware) -> float:
    reach = hardware.tau_max / hardware.k_e if hardware.k_e else math.inf
    if reach < 1e-3:
        raise InputError("tau_max: is too small to bend a hinge against k_e; raise it")
    if max_angle is not None and not 1e-3 <= max_angle <= reach:
        raise InputError(
            f"max_angle: is {max_angle:g} rad; give from 0.001 to tau_max/k_e = {reach:.3g} rad, "
            "or hardware with a higher tau_max or a lower k_e"
        )
    return min(max_angle or RESERVE * reach, _MAX_INPUT_ANGLE)


@checked
def fit_outline(
    outline: OutlineLike,
    units: Annotated[int, Bounds(2, MAX_UNITS)],
    *,
    inputs: Sequence[int] = (),
    max_angle: float | None = None,
    hardware: HardwareLike | None = None,
    closed: bool = False,
) -> Fit:
    """Lay a chain along an outline, from its first point, at whatever scale fits, so that no pucks touch.

    The result is a local optimum. A penalty keeps the pucks apart, by 0.05 bars where they are close along
    the chain and up to 0.4 where they are far. If the chain still touches or crosses itself, as on a figure
    of eight, all its angles shrink until it does not.

    Unless they are given, inputs go on the sharpest hinges, until each bent hinge has one within six units.
    Straight hinges pass no signal on, so another input is added beyond two of them in a row.

    Args:
        outline: Points (M, 2) in any unit, or a drawing or a table that `read_outline` reads.
        units: The number of hinges.
        inputs: The units to hold, which may bend more sharply. By default they are chosen from the fit.
        max_angle: The bound on the free hinges, in rad; by default 90% of tau_max/k_e.
        hardware: A `Hardware`, a hardware file or a dict. The fit is for its bars and nominal motors.
        closed: Whether to fit a ring. The outline must then end where it starts, and is followed
            anticlockwise. The angles count from the regular polygon.

    Returns:
        The angles in rad, the inputs, and how far the chain is from the outline.
    """
    points = _anticlockwise(as_outline(outline)) if closed else as_outline(outline)
    hardware = as_hardware(hardware) or Hardware()
    body = undrawn_body(chain_topology(units, closed), hardware)
    free_limit = _free_limit(max_angle, hardware)
    limits = np.full(units, free_limit)
    for unit in inputs:
        check_unit(unit, units, "inputs")
        limits[unit - 1] = _MAX_INPUT_ANGLE
    if len(set(inputs)) == units:
        raise InputError("inputs: every unit is held, which leaves nothing to learn; name fewer")

    length = body.lengths.mean()
    strip = _Strip(limits, np.resize(body.lengths / length, units + 1), 2 * body.radius / length, closed)
    scale = line_length(points) / strip.bars
    line = (points - points[0]) / scale @ np.array([1, 1j])
    pose = _clear_pose(_fitted_pose(line, strip), line, strip, body)

    angles = pose[_ANGLES] - strip.rest
    pucks = strip.pucks(pose)[: strip.bars + 1]
    drawn = _plane(_resample(line, _ERROR_SAMPLES))
    laid = _plane(_resample(pucks, _ERROR_SAMPLES))
    errors = np.append(scipy.spatial.KDTree(drawn).query(laid)[0], scipy.spatial.KDTree(laid).query(drawn)[0])
    errors /= np.ptp(drawn, axis=0).max()
    return Fit(
        angles=angles,
        inputs=tuple(sorted(set(inputs))) or _choose_inputs(angles),
        error=rms(errors),
        worst=float(errors.max()),
        max_angle=free_limit,
        clearance=clearance_at(body, angles),
        heading=math.remainder(pose[_HEADING], math.tau),
        outline=points,
        positions=points[0] + scale * _plane(pucks[: body.topology.pucks]),
    )
