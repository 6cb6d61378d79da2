"""Checks on what users hand to an environment."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.spread import Ranges, check_ranges
from morphchain.models.target import check_unit


def as_ranges(hardware: Hardware, ranges: Ranges | None) -> Ranges:
    """Checked ranges of hardware figures."""
    with naming("randomize"):
        if not isinstance(ranges, Mapping | None):
            raise InputError('is not a dict of ranges; give one such as {"puck_mass": (0.08, 0.12)}')
        checked = check_ranges(hardware, ranges or {})
        if "timestep" in checked:
            raise InputError("timestep: sets the length of a step, so it cannot vary; give it in hardware")
    return checked


def as_number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high:
        return float(value)
    allowed = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
    raise InputError(f"{name}: is {value!r}; give a finite number {allowed}")


def as_range(name: str, value: Any, low: float, high: float) -> tuple[float, float]:
    """(lowest, highest), both from `low` to `high`. One number stands for both."""
    ends = [as_number(name, end, low, high) for end in (value if np.iterable(value) else (value, value))]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{name}: is {value!r}; give a number, or a range (lowest, highest)")
    return ends[0], ends[1]


def as_units(units: int | Sequence[int], chain: Chain) -> tuple[int, ...]:
    """Distinct units of `chain`, counted from 1."""
    listed: list[Any] = list(units) if np.iterable(units) else [units]
    if not listed or not all(isinstance(unit, Integral) for unit in listed) or len({*listed}) < len(listed):
        raise InputError(f"drive_units: is {units!r}; list different units, such as [2, 4]")
    for unit in listed:
        check_unit(unit, chain.units, "drive_units")
    return tuple(int(unit) for unit in listed)


def as_action(action: Any, shape: tuple[int, ...] | None) -> Floats:
    """Finite numbers of the right shape, clipped to ±1."""
    try:
        values = np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"action: {action!r:.60} is not an array of numbers of shape {shape}") from None
    if values.shape != shape:
        raise InputError(f"action: has shape {values.shape}; give shape {shape}")
    if not np.isfinite(values).all():
        raise InputError("action: holds NaN or infinity; give numbers from -1 to 1")
    return values.clip(-1, 1)
