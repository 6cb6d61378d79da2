"""The settings that a sweep can vary, and how a value of each reaches a walk.

- The drive: `amplitude`, `frequency`, `end_frequency`, `offset`, `phase`, `signal`, `drive_unit`,
  `through_motor` and `wavelength`. `amplitude_2` and `phase_4` are those of one driven unit. The rest of
  the drive is the chain's own, under `walk`'s flags.
- Every stiffness of one kind, in N·m/rad: `k_o`, `k_p`, `k_a`, `k_pp` and `k_aa`. `k_a_3` is one of them,
  where a coupling has the number of its lower unit, and `k_a_scale` a factor on them all. In a linkage
  couplings are numbered in their order, and `k_a` and `k_aa` act only along paths of bars, as round a cell.
- Any hardware parameter, such as `tilt` or `puck_mass`. With a number it is that of one unit, puck or
  bar, as in `motor_gain_3`, `encoder_offset_5`, `puck_mass_0` and `bar_length_2`.
- A parameter of the ground, such as `ramp_angle` or `rough_seed`. With no `--terrain`, that names the
  ground.
- `seed`, which draws the robot's parts, its noise, and its disturbance if it has no drive.
"""

import functools
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, create_model

from morphchain.errors import InputError, suggest
from morphchain.files.schema import Count, Number, Settings, fold_name
from morphchain.locomotion.sweep.ground import PARAMETERS, parameter_unit
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.courses.presets import PRESETS
from morphchain.models.drive import Drive
from morphchain.models.hardware import PARAMETERS as HARDWARE
from morphchain.models.hardware import Hardware, overlaid
from morphchain.models.part_values import FIRST_NUMBERS, PART_VALUES
from morphchain.models.target import check_unit

Value = float | int | str | bool

_DRIVE = {
    "amplitude": "N·m", "frequency": "Hz", "end_frequency": "Hz", "offset": "N·m", "phase": "rad",
    "signal": "", "drive_unit": "", "through_motor": "", "wavelength": "units",
}  # fmt: skip
_STIFFNESS = re.compile(rf"({'|'.join(STIFFNESSES)})(?:_(scale|[1-9][0-9]{{0,6}}))?")
_OF_UNIT = re.compile(r"(amplitude|phase)_([1-9][0-9]{0,6})")
_PARTS = {key: part for part, values in PART_VALUES.items() for key in values.model_fields}
_OF_PART = re.compile(rf"({'|'.join(_PARTS)})_(0|[1-9][0-9]{{0,6}})")
_UNITS_OF_PART = {"motor_gain": "", "encoder_offset": "rad"}  # the other keys are parameters too
_NAMES = [*_DRIVE, *HARDWARE, *STIFFNESSES, *(f"{name}_scale" for name in STIFFNESSES), "seed"]
_NAMES += PARAMETERS


def check_name(key: object) -> str:
    """The setting that `key` names, in any letter case and with hyphens or underscores."""
    name = fold_name(key).replace(".", "_")
    name = "drive_unit" if name == "unit" else name
    if name not in _NAMES and not any(form.fullmatch(name) for form in (_STIFFNESS, _OF_UNIT, _OF_PART)):
        if name in _PARTS:
            raise InputError(f"cannot vary '{key}'; add the number of a unit, as in {name}_1")
        if alike := [
            known for known, (_, field) in PARAMETERS.items() if name in (field, f"terrain_{field}")
        ]:
            raise InputError(f"cannot vary '{key}'; name its preset too: {', '.join(alike)}")
        raise InputError(f"cannot vary '{key}'; {suggest(name, _NAMES)}")
    return name


def _kind_of(name: str) -> str:
    """`amplitude` for `amplitude_2`, and likewise for a phase. Any other name is its own kind."""
    match = _OF_UNIT.fullmatch(name)
    return match[1] if match else name


def sets_drive(name: str) -> bool:
    """Whether the setting is one of the drive's."""
    return _kind_of(name) in _DRIVE


@functools.cache
def _checker(name: str) -> type[Settings]:
    field: Any = (Number, ...)
    if sets_drive(name) or name in HARDWARE:
        known = (Drive.model_fields | Hardware.model_fields)[_kind_of(name).removeprefix("drive_")]
        field = (known.rebuild_annotation(), ...)
    elif match := _OF_PART.fullmatch(name):
        field = (PART_VALUES[_PARTS[match[1]]].model_fields[match[1]].rebuild_annotation(), ...)
    elif name in PARAMETERS:
        preset, parameter = PARAMETERS[name]
        field = (PRESETS[preset].model_fields[parameter].rebuild_annotation(), ...)
    elif name == "seed":
        field = (Count, Field(ge=0))
    return create_model("Value", __base__=Settings, **{name: field})


def check_value(name: str, value: object) -> Value:
    """`value` as the setting's own type, within its own bounds. Angles come back in radians."""
    checked = getattr(_checker(name)(**{name: value.strip() if isinstance(value, str) else value}), name)
    if checked is None:
        raise InputError(f"{name}: has an empty value; give a number")
    if isinstance(checked, int | float) and checked and not 1e-15 <= abs(checked) <= 1e15:
        raise InputError(f"{name}: {value!s:.30} is out of range; give 0, or a size from 1e-15 to 1e15")
    return checked


def unit_of(name: str) -> str:
    """The setting's physical unit, which is empty if it has none."""
    if name in PARAMETERS:
        return parameter_unit(name)
    if match := _OF_PART.fullmatch(name):
        return _UNITS_OF_PART[match[1]] if match[1] in _UNITS_OF_PART else unit_of(match[1])
    if name in HARDWARE:
        return Hardware().describe(name)[0].removeprefix("1")
    return _DRIVE.get(_kind_of(name), "" if name.endswith(("_scale", "seed")) else "N·m/rad")


def check_fits(chain: Chain, drive: Drive, name: str, largest: Value) -> None:
    """Raise if the setting refers to a unit or a stiffness that the chain lacks."""
    if name == "drive_unit":
        check_unit(int(largest), chain.units, name)
    if (match := _OF_UNIT.fullmatch(name)) and int(match[2]) not in drive.driven_units(chain.units):
        raise InputError(f"{name}: unit {match[2]} is not driven; list it among the drive's units")
    if match := _OF_PART.fullmatch(name):
        part = _PARTS[match[1]]
        numbers = range(FIRST_NUMBERS[part], FIRST_NUMBERS[part] + getattr(chain.topology, part))
        if int(match[2]) not in numbers:
            raise InputError(
                f"{name}: there is no {part[:-1]} {match[2]}; choose from {numbers[0]} to {numbers[-1]}"
            )
    if match := _STIFFNESS.fullmatch(name):
        values = getattr(chain, match[1])
        if match[2] != "scale" and int(match[2] or 1) > values.size:
            raise InputError(f"{name}: this chain has only {values.size} values of {match[1]}; vary another")
        if match[2] == "scale" and not values.any():
            raise InputError(f"{name}: this chain's {match[1]} is all zero; vary {match[1]} itself instead")


def _drive_at(point: Mapping[str, Any], drive: Drive, units: int) -> Drive:
    settings = {name.removeprefix("drive_"): value for name, value in point.items() if name in _DRIVE}
    if "signal" in settings:
        settings["samples"] = ()
        if settings["signal"] != "chirp":
            settings["end_frequency"] = None
    # These two replace the drive's own choice of units and of phases.
    layout = {name: settings.pop(name) for name in ("unit", "wavelength") if name in settings}
    drive = (drive.updated(Drive(**layout)) if layout else drive).replace(**settings)
    matches = [match for match in map(_OF_UNIT.fullmatch, point) if match]
    if not matches:
        return drive
    pattern = drive.pattern(units)
    amplitudes = {unit: fraction * drive.amplitude for unit, (fraction, _) in pattern.items()}
    phases = {unit: math.remainder(lead, 2 * math.pi) for unit, (_, lead) in pattern.items()}
    for match in matches:
        (amplitudes if match[1] == "amplitude" else phases)[int(match[2])] = point[match[0]]
    return drive.replace(
        units=list(pattern),
        amplitude=max(amplitudes.values()),
        amplitudes=list(amplitudes.values()),
        phases=list(phases.values()),
        wavelength=None,
    )


def _chain_at(point: Mapping[str, Any], chain: Chain) -> Chain:
    lists: dict[str, Any] = {}
    # Whole lists are set first, then single entries, and factors come last.
    matches = [match for match in map(_STIFFNESS.fullmatch, point) if match]
    for match in sorted(matches, key=lambda match: (match[2] == "scale", bool(match[2]))):
        values = lists.setdefault(match[1], np.array(getattr(chain, match[1])))
        if match[2] == "scale":
            values *= point[match[0]]
        elif match[2]:
            values[int(match[2]) - 1] = point[match[0]]
        elif match[1] in ("k_a", "k_aa"):
            values[:] = np.where(
                chain.topology.pairs[STIFFNESSES[match[1]] - 1].in_series, point[match[0]], 0.0
            )
        else:
            values[:] = point[match[0]]
    return replace(chain, **lists) if lists else chain


def _hardware_at(point: Mapping[str, Any], hardware: Hardware) -> Hardware:
    changes = {name: value for name, value in point.items() if name in HARDWARE}
    for match in filter(None, map(_OF_PART.fullmatch, point)):
        table = changes.setdefault(_PARTS[match[1]], {})
        table.setdefault(int(match[2]), {})[match[1]] = point[match[0]]
    return Hardware(**overlaid(hardware.given(), changes)) if changes else hardware


def apply(
    point: Mapping[str, Any], chain: Chain, drive: Drive, hardware: Hardware
) -> tuple[Chain, Drive, Hardware]:
    """The chain, its drive and the hardware at one point of a sweep."""
    return _chain_at(point, chain), _drive_at(point, drive, chain.units), _hardware_at(point, hardware)
