"""The hinge angles that make a chain follow an outline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats, rms
from morphchain.common.reprs import brief
from morphchain.errors import InputError
from morphchain.files.outline import OutlineLike, as_outline
from morphchain.files.polyline import line_length
from morphchain.models.hardware import Hardware, HardwareLike, as_hardware
from morphchain.models.kinematics import shape_clearance
from morphchain.models.target import Target, check_unit
from morphchain.models.tracing import ANGLES, HEADING, Points, place, pucks_of, resample, trace

MAX_UNITS = 200
TOLERANCE = 0.05
"""The largest `Fit.error` that counts as a fit, unless the user says otherwise."""
RESERVE = 0.9
"""A free hinge is fitted within this share of tau_max/k_e, which leaves its motor torque to get there."""

_SHARPEST = math.radians(170)
_STRAIGHT = 0.25  # of the sharpest angle; a hinge under this needs no input of its own
_SPAN = 6  # the most units from a bent hinge to its input
_MEASURED = 4000  # points on each line, for the error


@brief("error", "worst", "inputs", "clearance", "angles")
@dataclass(frozen=True, eq=False)
class Fit:
    """A chain laid along an outline."""

    angles: Floats
    """Every hinge, in rad."""
    inputs: tuple[int, ...]
    """The units to hold."""
    error: float
    """The RMS distance from each line to the other, as a share of the outline's width or height."""
    worst: float
    """The largest such distance, as the same share."""
    max_angle: float
    """The bound on the free hinges, in rad."""
    clearance: float
    """The smallest gap between two pucks that share no bar, in m."""
    heading: float
    """The first bar's direction when the shape stands as it was drawn, in rad."""
    outline: Floats
    """The points that were fitted, (M, 2)."""
    positions: Floats
    """The pucks in the outline's own coordinates, (N+2, 2)."""

    @checked
    def target(self, name: str = "") -> Target:
        """A target called `name` that holds the inputs, with every other unit an output."""
        angles = dict(enumerate(self.angles.tolist(), 1))
        inputs = {unit: angles.pop(unit) for unit in self.inputs}
        return Target(name=name, inputs=inputs, outputs=angles)


def _plane(points: Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def _choose_inputs(angles: Floats) -> tuple[int, ...]:
    """Sharpest first, hold each bent hinge that no input reaches.

    An input reaches `_SPAN` units, but not past two in a row with under half of the hinge's angle.
    """
    sizes = np.abs(angles).round(3)
    bent = sizes >= _STRAIGHT * sizes.max()
    middle = np.abs(np.arange(len(angles)) - (len(angles) - 1) / 2)
    chosen: list[int] = []
    for index in np.lexsort((middle, -sizes)).tolist():
        weak = sizes < sizes[index] / 2
        stretch = np.cumsum(weak & np.roll(weak, 1))
        reached = any(stretch[index] == stretch[other] and abs(index - other) <= _SPAN for other in chosen)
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
    return min(max_angle or RESERVE * reach, _SHARPEST)


@checked
def fit_outline(
    outline: OutlineLike,
    units: int,
    *,
    inputs: Sequence[int] = (),
    max_angle: float | None = None,
    hardware: HardwareLike | None = None,
) -> Fit:
    """Lay a chain along an outline, from its first point, at whatever scale fits. No pucks touch.

    The result is a local optimum. A penalty keeps the pucks apart, by 0.05 bars where they are close along
    the chain and up to 0.4 where they are far. If the chain still touches or crosses itself, as on a figure
    of eight, all its angles shrink until it does not.

    Unless they are given, inputs go on the sharpest hinges, until each bent hinge has one within six units.
    Straight hinges pass no signal on, so two in a row call for another input.

    Args:
        outline: Points (M, 2) in any unit, or a drawing or a table that `read_outline` reads.
        units: The number of hinges.
        inputs: The units to hold, which may bend more sharply. By default they are chosen from the fit.
        max_angle: The bound on the free hinges, in rad; by default 90% of tau_max/k_e.
        hardware: A `Hardware`, a hardware file or a dict.

    Returns:
        The angles in rad, the inputs, and how far the chain is from the outline.
    """
    points = as_outline(outline)
    hardware = as_hardware(hardware) or Hardware()
    if not 2 <= units <= MAX_UNITS:
        raise InputError(f"units: is {units}; an outline is fitted with 2 to {MAX_UNITS}")
    free_limit = _free_limit(max_angle, hardware)
    limits = np.full(units, free_limit)
    for unit in inputs:
        check_unit(unit, units, "inputs")
        limits[unit - 1] = _SHARPEST
    if len(set(inputs)) == units:
        raise InputError("inputs: every unit is held, which leaves nothing to learn; name fewer")

    scale = line_length(points) / (units + 1)
    line = (points - points[0]) / scale @ np.array([1, 1j])
    pose = trace(line, limits, 2 * hardware.puck_radius / hardware.bar_length)
    # A line that crosses itself draws the chain through itself, and no penalty undoes that: open it up.
    while shape_clearance(pose[ANGLES], hardware) <= 0:
        pose = place(0.98 * pose[ANGLES], line)

    angles = pose[ANGLES]
    pucks = pucks_of(pose)
    drawn = _plane(resample(line, _MEASURED))
    laid = _plane(resample(pucks, _MEASURED))
    misses = np.append(scipy.spatial.KDTree(drawn).query(laid)[0], scipy.spatial.KDTree(laid).query(drawn)[0])
    misses /= np.ptp(drawn, axis=0).max()
    return Fit(
        angles=angles,
        inputs=tuple(sorted(set(inputs))) or _choose_inputs(angles),
        error=rms(misses),
        worst=float(misses.max()),
        max_angle=free_limit,
        clearance=shape_clearance(angles, hardware),
        heading=math.remainder(pose[HEADING], math.tau),
        outline=points,
        positions=points[0] + scale * _plane(pucks),
    )
