"""A shape to learn, and tables by unit. Units are numbered from 1, as in the paper."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from morphchain.errors import InputError
from morphchain.files.schema import Angle, Settings


def _distinct_units(table: object) -> object:
    if not isinstance(table, Mapping):
        return table
    seen = set()
    for key in table:
        if not str(key).strip().removeprefix("-").isdecimal():
            raise InputError(f"'{key}' is not a unit; write a unit's number, counting from 1")
        if int(key) in seen:
            raise InputError(f"unit {int(key)} is given twice; remove one")
        seen.add(int(key))
    return {str(key).strip(): value for key, value in table.items()}


BY_UNIT = BeforeValidator(_distinct_units)


class Target(Settings):
    """Holding the `inputs` at their angles should bring the `outputs` to theirs.

    A target may give `angles` in their place. `design` then chooses which units to hold.
    """

    name: str = ""
    """What reports and films call it."""
    inputs: Annotated[dict[int, Angle], BY_UNIT] = Field(default_factory=dict)
    """The angle of each held unit, in rad or as text such as "45 deg"."""
    outputs: Annotated[dict[int, Angle], BY_UNIT] = Field(default_factory=dict)
    """The angle that each output unit should take, written in the same way."""
    angles: tuple[Angle, ...] | None = None
    """One angle for each unit, written in the same way, in place of `inputs` and `outputs`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, table in (("inputs", self.inputs), ("outputs", self.outputs)):
            if table and self.angles is not None:
                raise InputError(f"angles stands in place of inputs and outputs; remove {name}, or angles")
            if not table and self.angles is None:
                raise InputError(
                    f"{name}: is missing or empty; give at least 1 unit and its angle, "
                    "or angles = [...] for every unit in place of inputs and outputs"
                )
        if both := sorted(self.inputs.keys() & self.outputs.keys()):
            raise InputError(f"unit {both[0]} is both an input and an output; remove it from one of them")
        return self


def whole_shape(target: Target, units: int) -> tuple[float, ...] | None:
    """The angle of each of a chain's `units`, in rad; None unless the target names them all."""
    named = target.inputs | target.outputs
    return tuple(named[unit] for unit in sorted(named)) if len(named) == units else target.angles


def check_unit(unit: int, units: int, field: str) -> None:
    """Raise unless `unit` is one of a chain's `units`."""
    if not 1 <= unit <= units:
        raise InputError(f"{field}: there is no unit {unit}; choose one from 1 to {units}")
