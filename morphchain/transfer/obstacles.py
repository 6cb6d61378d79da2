"""What stands in a target's way whatever the stiffnesses: the motors' reach, and the chain itself."""

import math

import numpy as np

from morphchain.common.arrays import Floats, rms
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions
from morphchain.models.target import Target, whole_shape
from morphchain.models.uniform_chain import bars_cross, shape_clearance

_ROOM = 0.15  # of a puck's radius: the gap that an opened shape should leave


def reach(hardware: Hardware) -> float:
    """The largest angle that a motor holds against its skeleton, in rad."""
    return min(hardware.tau_max / hardware.k_e, math.pi) if hardware.k_e else math.pi


def saturation_error(target: Target, hardware: Hardware) -> float:
    """The least RMS error, in rad, that the motors' limit leaves on the outputs."""
    return rms((np.abs(list(target.outputs.values())) - reach(hardware)).clip(0))


def beyond_reach(name: str, target: Target, hardware: Hardware) -> str:
    """A sentence on the outputs that no motor can hold; empty if there are none."""
    limit = reach(hardware)
    sharp = {unit: abs(angle) for unit, angle in sorted(target.outputs.items()) if abs(angle) > limit}
    if not sharp:
        return ""
    corners = ", ".join(f"unit {unit} by {math.degrees(sharp[unit]):.0f}°" for unit in list(sharp)[:8])
    return (
        f"{name} bends {corners}{' and more' * (len(sharp) > 8)}, but a motor holds at most "
        f"{math.degrees(limit):.0f}°. Such a corner needs to be an input, or a higher tau_max."
    )


def _place(puck: int, units: int) -> str:
    return {0: "the first end", units + 1: "the last end"}.get(puck, f"unit {puck}")


def _open_fraction(angles: Floats, hardware: Hardware) -> float:
    """The largest fraction of `angles`, in steps of 5%, that the chain folds to with room to spare."""
    room = min(_ROOM * hardware.puck_radius, (hardware.bar_length - 2 * hardware.puck_radius))
    fractions = np.arange(1, 101) / 100
    blocked = next((each for each in fractions if shape_clearance(each * angles, hardware) < room), 1.0)
    return math.floor(20 * blocked - 0.1) / 20


def overlap(name: str, target: Target, units: int, hardware: Hardware) -> str:
    """A sentence on where a whole shape runs into itself; empty if it does not, or leaves angles open."""
    shape = whole_shape(target, units)
    if shape is None or shape_clearance(shape, hardware) >= 0:
        return ""
    pucks = puck_positions(shape, hardware.bar_length)
    distances = np.linalg.norm(pucks[:, None] - pucks, axis=-1)
    distances[np.tril_indices(len(pucks), 1)] = np.inf
    first, second = (
        _place(int(puck), units) for puck in np.unravel_index(distances.argmin(), distances.shape)
    )
    return (
        f"{name} {'crosses' if bars_cross(pucks) else 'runs into'} itself where {first} meets {second}. "
        f"It is clear with every angle at {_open_fraction(np.array(shape), hardware):.0%} of its size."
    )
