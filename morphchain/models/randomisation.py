"""Domain randomisation: robots whose hardware parameters are drawn from ranges.

Trials, searches and environments all draw their robots here. Each use has a named random stream, so a
chain is never tested on the robots that it was designed for, whatever the seeds are.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from morphchain.common.seeds import random_stream
from morphchain.errors import InputError, TooStiffError, suggest
from morphchain.files.schema import fold_name, naming
from morphchain.models.body import SPREAD_CUTOFF, undrawn_body
from morphchain.models.chain import Chain, stable_timestep
from morphchain.models.dimensions import ANGLE
from morphchain.models.hardware import PARAMETERS, SINCE_VERSION_4, Hardware, parameter_values, with_nominal
from morphchain.models.scaling import relative_scales

Ranges = Mapping[str, tuple[float, float]]
"""The lowest and highest value of some hardware parameters, by name."""

WALK_PARAMETERS = (
    "puck_mass",
    "hinge_friction",
    "table_friction",
    "wall_friction",
    "hinge_damping",
    "k_e",
    "tau_max",
)
"""The parameters that a gait search varies, unless it is given ranges."""


_INERTIAL = ("puck_mass", "puck_inertia", "bar_length", "puck_radius")  # the less, the faster a robot's modes


class SampledRobot(NamedTuple):
    """One robot: its hardware, and the seed of its parts, its encoder noise and its start."""

    hardware: Hardware
    seed: int


def robot_with(hardware: Hardware, values: Mapping[str, float]) -> Hardware:
    """`hardware` with these `values`. A new mass changes the inertia in proportion, unless that is given.

    The values of single parts follow the nominal ones.
    """
    if "puck_mass" in values and "puck_inertia" not in hardware.model_fields_set:
        inertia = hardware.puck_inertia * (values["puck_mass"] / hardware.puck_mass)
        values = {"puck_inertia": inertia, **values}
    return with_nominal(hardware, values) if values else hardware


def draw_robot(hardware: Hardware, ranges: Ranges, rng: np.random.Generator) -> SampledRobot:
    """A robot like `hardware`, with each parameter in the checked `ranges` drawn uniformly."""
    # The environments promise that a seed keeps its meaning, so the order of these draws must not change.
    names = sorted(ranges)
    drawn = {name: float(rng.uniform(*ranges[name])) for name in names if name not in SINCE_VERSION_4}
    seed = int(rng.integers(2**31))
    drawn |= {name: float(rng.uniform(*ranges[name])) for name in names if name in SINCE_VERSION_4}
    return SampledRobot(robot_with(hardware, drawn), seed)


def draw_robots(
    hardware: Hardware, ranges: Ranges, count: int, seed: int, stream: str, *indices: int
) -> list[SampledRobot]:
    """`count` robots from the `random_stream` of this name. A longer list begins with the same robots."""
    return [draw_robot(hardware, ranges, random_stream(seed, stream, *indices, at)) for at in range(count)]


def ranges_around(hardware: Hardware, fraction: float, names: Iterable[str] = WALK_PARAMETERS) -> Ranges:
    """Ranges of ± `fraction` about the named parameters."""
    values = {name: getattr(hardware, name) for name in names}
    return {name: (value * (1 - fraction), value * (1 + fraction)) for name, value in values.items()}


def default_ranges(hardware: Hardware) -> Ranges:
    """The assumed tolerances in `PARAMETERS`, about this hardware and in its own units."""
    scales = relative_scales(hardware)
    ranges = {}
    for name, value in parameter_values(hardware).items():
        parameter = PARAMETERS[name]
        low = value * (1 - parameter.tolerance)
        high = value * (1 + parameter.tolerance) + parameter.excess * scales.of(parameter.dimension)
        high = max(high, parameter.scatter)
        if low < high:
            ranges[name] = (low, high)
    return ranges


def corner_robot(hardware: Hardware, ranges: Ranges, lowest: Iterable[str] = ()) -> Hardware:
    """The robot at a corner of `ranges`, where the parameters in `lowest` are low and the others high."""
    lowest = set(lowest)
    return robot_with(
        hardware, {name: low if name in lowest else high for name, (low, high) in ranges.items()}
    )


def stiffest_robot(hardware: Hardware, ranges: Ranges) -> Hardware:
    """The robot in `ranges` that needs the shortest time step: light, small and strongly damped."""
    return corner_robot(hardware, ranges, _INERTIAL)


def _parameter_name(key: object, earlier: Ranges) -> str:
    name = fold_name(key)
    if name not in PARAMETERS:
        raise InputError(f"there is no hardware parameter '{name}'; {suggest(name, PARAMETERS)}")
    if name in earlier:
        raise InputError(f"{name} is given twice; remove one")
    return name


def check_ranges(hardware: Hardware, ranges: Ranges, fixed: Mapping[str, str] | None = None) -> Ranges:
    """`ranges` with angles such as "1 deg" in radians, once every robot in them is known to be valid.

    Args:
        hardware: The robot whose other parameters stay as they are.
        ranges: What the user gave.
        fixed: Parameters that may not vary here, each with the reason, such as "has no effect on a shape".
    """
    if not isinstance(ranges, Mapping):
        raise InputError('is not a dict of ranges; give one such as {"puck_mass": (0.08, 0.12)}')
    checked: dict[str, tuple[float, float]] = {}
    for key, ends in ranges.items():
        name = _parameter_name(key, checked)
        if np.ndim(np.array(ends, dtype=object)) != 1 or len(ends) != 2:
            raise InputError(f"{key}: {ends!r} is not a range; give (lowest, highest)")
        if fixed and name in fixed:
            raise InputError(f"{name}: {fixed[name]}; leave it out")
        low, high = (getattr(hardware.replace(**{name: end}), name) for end in ends)
        if low > high:
            raise InputError(f"{key}: the range {low:g} to {high:g} runs backwards; give the lowest first")
        checked[name] = (low, high)
    with naming("at a corner of the ranges"):
        corner_robot(hardware, checked, ["bar_length"])  # the largest pucks on the shortest bars
    return checked


def check_timestep(chain: Chain, hardware: Hardware, ranges: Ranges) -> None:
    """Raise `TooStiffError` unless the time step suits `chain` on every robot that may be drawn.

    That covers the corners of the checked `ranges`, and the lightest and stiffest parts that any seed draws.
    """
    robot = stiffest_robot(hardware, ranges)
    undrawn = undrawn_body(chain.topology, robot)
    stiffest = replace(
        undrawn,
        k_e=undrawn.k_e * (1 + SPREAD_CUTOFF * robot.k_e_spread),
        motor_gain=undrawn.motor_gain * (1 + SPREAD_CUTOFF * robot.motor_gain_spread),
    )
    longest = stable_timestep(chain, stiffest, 1 - SPREAD_CUTOFF * robot.mass_spread)
    if robot.timestep <= longest:
        return
    causes = [name for name in ("hinge_damping", "table_drag", "k_e", *_INERTIAL[:3]) if name in ranges]
    causes += ["mass_spread"] if robot.mass_spread else []
    values = ", ".join(f"{name} = {getattr(robot, name):g}" for name in causes) or "these stiffnesses"
    raise TooStiffError(
        f"timestep: {robot.timestep:g} s is too large for a robot that may be drawn, with {values}; "
        f"use a timestep of at most {0.95 * longest:.2g} s, or let the robots vary less"
    )


def _parse_end(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        if PARAMETERS[name].dimension == ANGLE:
            return float(getattr(Hardware(**{name: text}), name))  # which knows this angle's own limit
        unit = PARAMETERS[name].dimension.unit
        wanted = "a plain number" if unit == "1" else f"a plain number, in {unit}"
        raise InputError(f"'{text.strip()}' is not a number; write {wanted}") from None


def parse_ranges(texts: Iterable[str]) -> Ranges:
    """Ranges from texts of the form NAME=LOW:HIGH. `check_ranges` checks their values."""
    ranges: dict[str, tuple[float, float]] = {}
    for text in texts:
        key, _, value = text.partition("=")
        ends = value.split(":")
        with naming(text):
            if len(ends) != 2:
                raise InputError("is not a range; write NAME=LOW:HIGH, such as puck_mass=0.05:0.2")
            name = _parameter_name(key, ranges)
            ranges[name] = (_parse_end(name, ends[0]), _parse_end(name, ends[1]))
    return ranges
