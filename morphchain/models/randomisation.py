"""Domain randomisation: robots whose hardware parameters are drawn from ranges.

Trials, searches and environments all draw their robots here. Each use has a named random stream, so a
chain is never tested on the robots that it was designed for, whatever the seeds are.
"""

import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from morphchain.common.arguments import Seed, check_argument
from morphchain.errors import InputError, TooStiffError, suggest
from morphchain.files.schema import fold_name, naming
from morphchain.models.chain import Chain, fastest_rate
from morphchain.models.dimensions import ANGLE
from morphchain.models.hardware import PARAMETERS, Hardware
from morphchain.models.kinematics import least_inertia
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

_PART_SPREAD = 0.05  # the assumed largest deviation between the parts of one robot
_INERTIAL = ("puck_mass", "puck_inertia", "bar_length", "puck_radius")  # the less, the faster a robot's modes


class SampledRobot(NamedTuple):
    """One robot: its hardware, and the seed of its parts, its encoder noise and its start."""

    hardware: Hardware
    seed: int


def random_stream(seed: int, name: str, *indices: int) -> np.random.Generator:
    """A generator that is independent of every one with another `seed`, `name` or `indices`.

    Args:
        seed: The user's seed, at least 0.
        name: What the numbers are for, such as "trials". Each use needs a name of its own.
        indices: Counters within that use, such as a generation's number. Each is from 0 to 2³² − 1.
    """
    seed = check_argument("seed", seed, Seed)
    # A spawn key is kept apart from the seed. In a plain list, [seed + 2³², 0] would equal [seed, 1].
    return np.random.default_rng(
        np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()), *indices))
    )


def robot_with(hardware: Hardware, values: Mapping[str, float]) -> Hardware:
    """`hardware` with these `values`. A new mass changes the inertia in proportion, unless that is given."""
    if "puck_mass" in values and "puck_inertia" not in hardware.model_fields_set:
        inertia = hardware.puck_inertia * (values["puck_mass"] / hardware.puck_mass)
        values = {"puck_inertia": inertia, **values}
    return hardware.replace(**values) if values else hardware


def draw_robot(hardware: Hardware, ranges: Ranges, rng: np.random.Generator) -> SampledRobot:
    """A robot like `hardware`, with each parameter in the checked `ranges` drawn uniformly."""
    # The environments promise that a seed keeps its meaning, so the order of these draws must not change.
    drawn = {name: float(rng.uniform(*ranges[name])) for name in sorted(ranges)}
    return SampledRobot(robot_with(hardware, drawn), int(rng.integers(2**31)))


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
    for name, value in hardware:
        parameter = PARAMETERS[name]
        low = value * (1 - parameter.tolerance)
        high = value * (1 + parameter.tolerance) + parameter.excess * scales.of(parameter.dimension)
        if name.endswith("_spread"):
            high = max(value, _PART_SPREAD)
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

    That covers the corners of the checked `ranges`, and the lightest puck that any seed draws.
    """
    robot = stiffest_robot(hardware, ranges)
    lightest = 1 - 3 * robot.mass_spread  # the spreads are cut off at 3σ
    longest = 1 / max(fastest_rate(chain, robot, lightest * least_inertia(robot)), 1e-9)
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
