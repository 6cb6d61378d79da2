"""No two units are alike, and no two robots."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.errors import InputError
from morphchain.files.schema import fold_name
from morphchain.models.hardware import Hardware

Ranges = Mapping[str, tuple[float, float]]
"""The lowest and highest value of some hardware parameters, by name."""

MASS_AND_FRICTION = ("puck_mass", "hinge_friction", "table_friction", "wall_friction")


@brief()
@dataclass(frozen=True)
class Parts:
    """One robot's own values: `k_e` and `tau_max` for each unit, `masses` and `inertias` for each puck."""

    k_e: Floats
    tau_max: Floats
    masses: Floats
    inertias: Floats


def draw_parts(hardware: Hardware, units: int, seed: int = 0, *, closed: bool = False) -> Parts:
    """Scatter the parts about their nominal values: normally, cut off at three deviations."""
    k_e, tau_max, mass = np.random.default_rng(seed).standard_normal((3, units + 2)).clip(-3, 3)
    weights = 1 + hardware.mass_spread * (mass[:units] if closed else mass)
    return Parts(
        k_e=hardware.k_e * (1 + hardware.k_e_spread * k_e[:units]),
        tau_max=hardware.tau_max * (1 + hardware.tau_max_spread * tau_max[:units]),
        masses=hardware.puck_mass * weights,
        inertias=hardware.puck_inertia * weights,
    )


def around(hardware: Hardware, fraction: float, names: Iterable[str] = MASS_AND_FRICTION) -> Ranges:
    """Ranges of ± `fraction` about the named figures."""
    return {
        name: (getattr(hardware, name) * (1 - fraction), getattr(hardware, name) * (1 + fraction))
        for name in names
    }


def check_ranges(hardware: Hardware, ranges: Ranges) -> Ranges:
    """`ranges` with each end checked as a hardware parameter, and angles such as `"1 deg"` in radians."""
    checked = {}
    for key, ends in ranges.items():
        if np.ndim(np.array(ends, dtype=object)) != 1 or len(ends) != 2:
            raise InputError(f"{key}: {ends!r} is not a range; give (lowest, highest)")
        name = fold_name(key)
        low, high = (getattr(hardware.replace(**{name: end}), name) for end in ends)
        if low > high:
            raise InputError(f"{key}: the range {low:g} to {high:g} runs backwards; give (lowest, highest)")
        checked[name] = (low, high)
    return checked


def randomize(hardware: Hardware, ranges: Ranges, rng: np.random.Generator) -> Hardware:
    """`hardware` with each parameter in `ranges` drawn uniformly."""
    if not ranges:
        return hardware
    return hardware.replace(**{name: float(rng.uniform(*ranges[name])) for name in sorted(ranges)})
