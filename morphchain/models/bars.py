"""The bars as bodies that collide."""

import math

from morphchain.models.hardware import Hardware


def bar_half_width(hardware: Hardware) -> float:
    """Half the width of a bar, in m."""
    return 0.22 * hardware.puck_radius


def bars_exposed(hardware: Hardware, radius: float) -> bool:
    """Whether a disc of this `radius`, in m, can reach a bar between the two pucks at its ends."""
    touching = hardware.puck_radius + radius
    return math.hypot(hardware.bar_length / 2, radius + bar_half_width(hardware)) > touching
