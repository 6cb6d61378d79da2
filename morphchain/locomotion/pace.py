"""How fast a robot strides, beside the default one. The durations of a walk are scaled by it."""

import math

from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.scaling import relative_scales

_LONGEST_FALL = 4.0
"""The most by which a weak pull towards the wall may lengthen `stride_scale`. It would otherwise grow without
limit as the table is levelled, and no gait grips the wall then."""


def stride_scale(hardware: Hardware) -> float:
    """How many times longer a stride takes on this robot than on the default one.

    Three things can set the pace, and the slowest does: inertia, √(m L² / k_e); damping, c over the torque
    that works against it; and the fall back to the wall, √(L / (g sin tilt)). Each is a time, so between
    similar robots this is exactly the ratio of their units of time.
    """

    def damping_time(robot: Hardware) -> float:
        torque = max(robot.k_e, robot.tau_max)
        return robot.hinge_damping / torque if torque else 0.0

    def fall_time(robot: Hardware) -> float:
        pull = robot.gravity * math.sin(robot.tilt)
        return math.sqrt(robot.bar_length / pull) if pull else 0.0

    swing = max(relative_scales(hardware).time, damping_time(hardware) / damping_time(DEFAULT_HARDWARE))
    fall = fall_time(hardware) / fall_time(DEFAULT_HARDWARE)
    return max(swing, min(fall, _LONGEST_FALL * swing))
