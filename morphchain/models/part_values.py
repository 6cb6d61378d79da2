"""The tables of a hardware file that tell one unit, puck or bar from the others."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NoReturn

from pydantic import AfterValidator, BeforeValidator, Field

from morphchain.errors import InputError
from morphchain.files.schema import ANY_CASE, Angle, Count, Number, Settings, naming

FailureKind = Literal["motor", "jam", "encoder", "reversed"]
FAILURE_WORDS: dict[FailureKind, str] = {
    "motor": "dead motor",
    "jam": "jammed hinge",
    "encoder": "frozen encoder",
    "reversed": "reversed motor",
}
"""What messages call each kind of failure."""


class UnitValues(Settings):
    """A table such as `[units.5]` gives one unit values of its own. Units count from 1.

    A stated value replaces the nominal or the drawn one. A later source of hardware adds to the tables of an
    earlier one, and an empty table, as in `units = {}`, clears them. A later list of `failures` replaces an
    earlier one.
    """

    motor_gain: Number | None = Field(default=None, ge=0, le=10)
    """Multiplies the motor's command, before that saturates. It is 1 on a perfect unit."""
    encoder_offset: Angle | None = None
    """What the encoder adds to the true angle, in rad or as text such as "2 deg"."""
    k_e: Number | None = Field(default=None, ge=0)
    """The stiffness of its skeleton, in N·m/rad."""
    tau_max: Number | None = Field(default=None, ge=0)
    """Its motor's largest torque, in N·m."""
    hinge_damping: Number | None = Field(default=None, ge=0)
    """Its viscous damping, in N·m·s/rad."""
    hinge_friction: Number | None = Field(default=None, ge=0)
    """Its stick-slip friction, in N·m."""


class PuckValues(Settings):
    """A table such as `[pucks.2]` gives one puck values of its own. Pucks count from 0."""

    puck_mass: Number | None = Field(default=None, ge=1e-4, le=1e3)
    """Its mass, in kg. Its inertia does not follow."""
    puck_inertia: Number | None = Field(default=None, gt=0)
    """Its inertia about its own axis, in kg·m²."""


class BarValues(Settings):
    """A table such as `[bars.0]` gives one bar a length of its own. Bars count from 0."""

    bar_length: Number | None = Field(default=None, ge=1e-3, le=10)
    """The distance between its two pucks, in m. It is at least two radii."""


class Failure(Settings):
    """An entry of `failures`, such as `{ unit = 3, kind = "motor", time = 20 }`."""

    unit: Count = Field(ge=1)
    """The unit that fails, from 1."""
    kind: Annotated[FailureKind, ANY_CASE]
    """A dead "motor" gives no torque. After a "jam" the hinge keeps its angle. A failed "encoder" keeps its
    last reading. A "reversed" motor turns the wrong way.
    """
    time: Number = Field(default=0.0, ge=0)
    """When it fails, in s from the start of a run."""

    def describe(self) -> str:
        """Such as "unit 3 has a dead motor from 20 s"."""
        since = f" from {self.time:g} s" if self.time else ""
        return f"unit {self.unit} has a {FAILURE_WORDS[self.kind]}{since}"


PART_VALUES: dict[str, type[Settings]] = {"units": UnitValues, "pucks": PuckValues, "bars": BarValues}
"""The keys of each table, by its name in `Hardware`."""
FIRST_NUMBERS = {"units": 1, "pucks": 0, "bars": 0}


class FrozenTable(dict[Any, Any]):
    """A dict that can be hashed, and that refuses an edit, which no simulation would see."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError("hardware cannot be edited in place; use hardware.replace(units={5: {...}})")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenTable, (dict(self),)


def checked_table(name: str, table: object) -> FrozenTable:
    """The table of the `units`, `pucks` or `bars`: by number, the values that were given, in SI units."""
    first = FIRST_NUMBERS[name]
    example = f"{name}.{first + 2}"
    if not isinstance(table, Mapping):
        raise InputError(f"is {table!r:.40}; give values by number, in a table such as [{example}]")
    checked = {}
    for key, values in table.items():
        if not str(key).strip().isdecimal() or int(key) < first:
            raise InputError(
                f"'{key}' is not the number of a {name[:-1]}; count from {first}, as in [{example}]"
            )
        if int(key) in checked:
            raise InputError(f"{name[:-1]} {int(key)} is given twice; remove one")
        with naming(f"{name[:-1]} {int(key)}"):
            if not isinstance(values, Mapping):
                keys = ", ".join(PART_VALUES[name].model_fields)
                raise InputError(f"is {values!r:.40}; give a table with some of {keys}")
            given = PART_VALUES[name](**{str(key): value for key, value in values.items()}).given()
        checked[int(key)] = FrozenTable({key: value for key, value in given.items() if value is not None})
    return FrozenTable({number: values for number, values in sorted(checked.items()) if values})


UnitTable = Annotated[Any, AfterValidator(lambda table: checked_table("units", table))]
PuckTable = Annotated[Any, AfterValidator(lambda table: checked_table("pucks", table))]
BarTable = Annotated[Any, AfterValidator(lambda table: checked_table("bars", table))]
Failures = Annotated[
    tuple[Failure, ...], BeforeValidator(lambda value: [value] if isinstance(value, Mapping) else value)
]


def merged_table(earlier: FrozenTable, later: FrozenTable) -> dict[int, dict[str, float]]:
    """Two tables as one, in which `later` values win. An empty `later` table clears the earlier one."""
    numbers = earlier.keys() | later.keys() if later else ()
    return {number: {**earlier.get(number, {}), **later.get(number, {})} for number in numbers}
