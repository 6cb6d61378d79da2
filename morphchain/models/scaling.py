"""Dimensional analysis: a robot's own units, and the dimensionless ratios that decide how it moves.

The unit of length is the bar's length L, that of mass is a puck's mass m, and that of torque is the
skeleton's stiffness k_e. The unit of time follows: T = √(m L² / k_e). Two robots whose ratios agree are
dynamically similar. With gains and drives in proportion to k_e, they move alike in their own units.
"""

import math
from dataclasses import dataclass
from typing import Any

from morphchain.models import dimensions as dim
from morphchain.models.hardware import DEFAULT_HARDWARE, PARAMETERS, Hardware, parameter_values

BASE_PARAMETERS = ("bar_length", "puck_mass", "k_e")
"""The parameters that define the units, and so have no ratio of their own."""

OUT_OF_SCALE = 1.5
"""Values that differ by more than this factor belong to different robots. Smaller changes are within what
users try on purpose, to see how robust a chain is."""


def out_of_scale(one: float, other: float) -> bool:
    """Whether two values, both at least 0, differ by more than a factor of `OUT_OF_SCALE`."""
    return max(one, other) > OUT_OF_SCALE * (1 + 1e-9) * min(one, other)


@dataclass(frozen=True)
class Scales:
    """Units of length, mass and torque, and those that follow from them. Stiffness scales as torque."""

    length: float
    mass: float
    torque: float

    def of(self, dimension: dim.Dimension) -> float:
        """The unit of any quantity."""
        return self.mass**dimension.mass * self.length**dimension.length * self.torque**dimension.torque

    @property
    def time(self) -> float:
        """√(m L² / k_e)."""
        return self.length * math.sqrt(self.mass / self.torque)

    @property
    def speed(self) -> float:
        """One unit of length in one unit of time."""
        return self.length / self.time

    @property
    def force(self) -> float:
        """One unit of torque at one unit of length."""
        return self.torque / self.length


def natural_scales(hardware: Hardware) -> Scales:
    """A robot's own units, in m, kg, N·m and s. With no skeleton, its motors set the unit of torque."""
    torque = hardware.k_e or hardware.tau_max or DEFAULT_HARDWARE.k_e
    return Scales(hardware.bar_length, hardware.puck_mass, torque)


def relative_scales(hardware: Hardware, reference: Hardware = DEFAULT_HARDWARE) -> Scales:
    """The factors that convert a quantity from the `reference` robot to this one.

    A duration that was tuned on the default robot becomes `duration * relative_scales(hardware).time`. Every
    factor is exactly 1 on the reference robot itself.
    """
    new = natural_scales(hardware)
    old = natural_scales(reference)
    return Scales(new.length / old.length, new.mass / old.mass, new.torque / old.torque)


def _weight_torque(hardware: Hardware) -> float:
    """m g L / k_e: the weight of a puck at the end of a bar, in the robot's unit of torque."""
    return hardware.gravity / natural_scales(hardware).of(dim.ACCELERATION)


def dimensionless_ratios(hardware: Hardware) -> dict[str, float]:
    """Each parameter in the robot's own units, by the parameter's name.

    Gravity cannot be chosen, and it acts only through the slope and the friction of the table. So it has no
    ratio of its own: those of `tilt` and `table_friction` are the torques that they cause.
    """
    scales = natural_scales(hardware)
    ratios = {
        name: value / scales.of(PARAMETERS[name].dimension)
        for name, value in parameter_values(hardware).items()
        if name not in (*BASE_PARAMETERS, "gravity")
    }
    ratios["tilt"] = _weight_torque(hardware) * math.sin(hardware.tilt)
    ratios["table_friction"] = _weight_torque(hardware) * math.cos(hardware.tilt) * hardware.table_friction
    return ratios


_FORMULAS = {
    dim.NUMBER: "{}",
    dim.ANGLE: "{}",
    dim.TORQUE: "{} / k_e",
    dim.STIFFNESS: "{} / k_e",
    dim.MASS: "{} / m",
    dim.LENGTH: "{} / L",
    dim.INERTIA: "{} / (m L²)",
    dim.TIME: "{} / T",
    dim.FREQUENCY: "{} · T",
    dim.ROTARY_DAMPING: "{} / √(k_e m L²)",
    dim.LINEAR_DAMPING: "{} · T / m",
}
_WEIGHT_FORMULAS = {"tilt": "m g L sin(tilt) / k_e", "table_friction": "table_friction · m g L / k_e"}


def ratio_formula(name: str) -> str:
    """How the ratio of a parameter is written, such as "tau_max / k_e"."""
    return _WEIGHT_FORMULAS.get(name) or _FORMULAS[PARAMETERS[name].dimension].format(name)


def similar_values(hardware: Hardware, reference: Hardware = DEFAULT_HARDWARE) -> dict[str, Any]:
    """The value of each parameter that would give `hardware` the same ratio as the `reference` robot.

    A value may lie outside its parameter's bounds. The tilt is infinite if no slope would be steep enough.
    """
    factors = relative_scales(hardware, reference)
    wanted = dimensionless_ratios(reference)
    values = {name: getattr(reference, name) * factors.of(PARAMETERS[name].dimension) for name in wanted}
    weight = _weight_torque(hardware)
    if weight:
        sine = wanted["tilt"] / weight
        values["tilt"] = math.asin(sine) if sine < 1 else math.inf
        cosine = math.sqrt(1 - sine**2) if sine < 1 else 1.0
        values["table_friction"] = wanted["table_friction"] / (weight * cosine)
    return values
