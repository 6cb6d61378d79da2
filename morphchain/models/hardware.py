"""The parameters of the robot and its table, in SI units.

The fields of `Hardware` are the one table of hardware parameters. Each row has a physical dimension and an
assumed tolerance. Hardware files, `--vary`, the dimensionless ratios, rescaling and the default ranges of
domain randomisation all follow from it, through `PARAMETERS`.
"""

import html
import math
import os
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal, Self, overload

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from morphchain.common.arguments import checked, wrong_type
from morphchain.errors import InputError, check_choice, suggest
from morphchain.files.output import write_text
from morphchain.files.quantities import parse_angle
from morphchain.files.schema import Angle, Number, Settings, fold_name, naming, read_toml
from morphchain.files.text import PathLike
from morphchain.models import dimensions as dim
from morphchain.models.part_values import (
    PART_VALUES,
    BarTable,
    Failures,
    FrozenTable,
    PuckTable,
    UnitTable,
    checked_table,
    merged_table,
)

MIN_TIMESTEP = 1e-6
MAX_TIMESTEP = 0.05
MAX_TILT = math.radians(20)
Tilt = Annotated[float, BeforeValidator(lambda value: parse_angle(value, MAX_TILT))]

TABLES = ("failures", *PART_VALUES)
"""The fields of `Hardware` that are not numbers."""
SINCE_VERSION_4 = ("motor_gain_spread", "encoder_offset_spread", "link_delay", "link_loss", *TABLES)
"""A stored chain or run leaves these out unless it uses them, so that earlier releases can read it."""

_PART_SPREAD = 0.05  # assumed for the parts of a robot that has been calibrated
_BUNDLED = resources.files("morphchain") / "tasks" / "hardware"


@dataclass(frozen=True)
class Parameter:
    """What is known of a hardware parameter besides its value.

    Args:
        dimension: Its unit, and how it scales with the robot.
        meaning: A few words for lists and files.
        source: Where its default comes from: "paper" or "assumed".
        tolerance: The fraction by which one robot is assumed to differ from the next, either way.
        excess: How much more of it a real robot is assumed to have, at most. It is stated for the default
            robot, and scaled for any other.
        typical: A typical size on the default robot, where the default is 0 or says little. Fits and
            searches take it as their first step.
        scatter: For a spread, the most that a real robot is assumed to have, unless its hardware states more.
        electronics: Whether it is a flaw of the control loop or the encoders, which 0 turns off.
        worse: Whether more of it, less of it, or either makes a shape harder to hold.
        needs_wall: Whether it acts only on a robot that walks along the wall.
    """

    dimension: dim.Dimension
    meaning: str
    source: str = "assumed"
    tolerance: float = 0.0
    excess: float = 0.0
    typical: float = 0.0
    scatter: float = 0.0
    electronics: bool = False
    worse: Literal["more", "less", "either"] = "more"
    needs_wall: bool = False


def _field(default: float, dimension: dim.Dimension, meaning: str, **rest: Any) -> Any:
    """A row of the table. `rest` holds its bounds (`ge`, `gt`, `le`) and more fields of `Parameter`."""
    bounds = {name: rest.pop(name) for name in ("ge", "gt", "le") if name in rest}
    field = Field(default=default, description=meaning, json_schema_extra={"unit": dimension.unit}, **bounds)
    field.metadata.append(Parameter(dimension, meaning, **rest))
    return field


def _spread(meaning: str, dimension: dim.Dimension = dim.NUMBER, scatter: float = _PART_SPREAD) -> Any:
    """A row for a standard deviation. At its bound of 0.3, a part that is 3σ small is still positive."""
    return _field(0.0, dimension, meaning, scatter=scatter, ge=0, le=0.3)


class Hardware(Settings):
    """Every parameter that a simulation needs besides the learned stiffnesses.

    When you pass a `Hardware` along with a chain, only the parameters that you gave take effect. The others
    keep the values that the chain was made for.

    A hardware file is TOML, with a line such as `tilt = "1.5 deg"` for each parameter that it changes.
    `morphchain hardware -o robot.toml` writes one that lists them all. Later sources win over earlier ones:
    the defaults, then the chain's own hardware, then each `--hardware` in turn, and then flags.

    The default robot has ideal electronics. The bundled name `realistic` stands for a control loop of 100
    Hz, a delay of 10 ms, 13-bit encoders and a hinge friction of 0.0002 N·m. These values are assumed, since
    the paper gives none. The name is accepted wherever a hardware file is.

    - `tilt` may reach 20°. A bare number beyond 0.35 is refused, as it was probably meant in degrees.
    - `table_friction` must be under tan(tilt), 0.017 by default, for a chain to slide to the wall.
    - `table_drag` resists the travel of a puck, but not its spin. It acts on other bodies in proportion to
      their mass.
    - `bar_length` is at least two radii.
    - The parameters from `control_rate` on make the robot imperfect, and 0 turns each off. Motors keep their
      torque between updates, `delay` is rounded to whole time steps, and the noise is white. The spreads
      are normal, cut off at 3σ, and at most 0.3. The seed draws them and the noise. The skeleton is a real
      spring, so it feels neither delay nor noise.
    - `link_delay` is rounded up to whole updates. If a neighbour's message is lost, the last one stands.
    - `timestep` is bounded by the chain's lightest mode, a zigzag of inertia λ = m·L²/16 + I/4. Damping is
      integrated explicitly, so a step with `hinge_damping`·dt > λ is refused (over 5.3 ms by default), as
      is one with k·dt² > λ/2 for the stiffest row of K.
    """

    k_e: Number = _field(
        0.012,
        dim.STIFFNESS,
        "stiffness of the elastic skeleton",
        source="paper",
        tolerance=0.1,
        worse="either",
        ge=0,
    )
    tau_max: Number = _field(
        0.012, dim.TORQUE, "largest motor torque", source="paper", tolerance=0.1, worse="less", ge=0
    )
    gravity: Number = _field(9.78, dim.ACCELERATION, "acceleration of gravity", source="paper", ge=0, le=100)
    tilt: Tilt = _field(
        math.radians(1), dim.ANGLE, "slope of the table while walking", source="paper", needs_wall=True, ge=0
    )
    bar_length: Number = _field(0.075, dim.LENGTH, "distance between neighbouring pucks", ge=1e-3, le=10)
    puck_mass: Number = _field(
        0.1, dim.MASS, "mass of a puck with its part of the bar", tolerance=0.1, ge=1e-4, le=1e3
    )
    puck_radius: Number = _field(0.03, dim.LENGTH, "radius of a puck", ge=1e-4)
    puck_inertia: Number = _field(3e-5, dim.INERTIA, "inertia of a puck about its axis", gt=0)
    hinge_damping: Number = _field(
        0.008, dim.ROTARY_DAMPING, "viscous damping in a hinge", tolerance=0.25, worse="less", ge=0
    )
    hinge_friction: Number = _field(
        0.0, dim.TORQUE, "stick-slip friction in a hinge", excess=1e-4, typical=2e-4, ge=0
    )
    table_friction: Number = _field(
        0.0015, dim.NUMBER, "friction between puck and table", tolerance=0.5, typical=2e-3, ge=0, le=5
    )
    table_drag: Number = _field(
        0.0, dim.LINEAR_DAMPING, "viscous drag of the table on a puck", typical=0.02, worse="less", ge=0
    )
    wall_friction: Number = _field(
        0.8, dim.NUMBER, "friction between puck and wall", needs_wall=True, ge=0, le=5
    )
    puck_friction: Number = _field(0.25, dim.NUMBER, "friction between two pucks", ge=0, le=5)
    timestep: Number = _field(0.001, dim.TIME, "integration step", ge=MIN_TIMESTEP, le=MAX_TIMESTEP)
    control_rate: Number = _field(
        0.0,
        dim.FREQUENCY,
        "how often the motors update; 0 is every step",
        electronics=True,
        worse="less",
        ge=0,
    )
    delay: Number = _field(
        0.0,
        dim.TIME,
        "age of the angles that the motors act on",
        excess=0.01,
        typical=0.01,
        electronics=True,
        ge=0,
        le=2,
    )
    encoder_step: Angle = _field(
        0.0, dim.ANGLE, "resolution of an encoder; 0 is exact", electronics=True, ge=0
    )
    encoder_noise: Angle = _field(
        0.0, dim.ANGLE, "standard deviation of an encoder reading", excess=1e-3, electronics=True, ge=0
    )
    dead_band: Number = _field(
        0.0, dim.TORQUE, "smallest command that a motor answers", excess=1e-4, electronics=True, ge=0
    )
    link_delay: Number = _field(
        0.0, dim.TIME, "how much older a neighbour's angle is than a unit's own", electronics=True, ge=0, le=2
    )
    link_loss: Number = _field(
        0.0, dim.NUMBER, "fraction of the neighbours' messages that are lost", electronics=True, ge=0, le=0.99
    )
    k_e_spread: Number = _spread("unit-to-unit relative deviation of k_e")
    tau_max_spread: Number = _spread("unit-to-unit relative deviation of tau_max")
    mass_spread: Number = _spread("puck-to-puck relative deviation of mass")
    motor_gain_spread: Number = _spread("unit-to-unit relative deviation of a motor's gain")
    encoder_offset_spread: Angle = _spread(
        "unit-to-unit deviation of an encoder's zero", dim.ANGLE, scatter=math.radians(0.3)
    )
    failures: Failures = ()
    """Units that fail, such as `[{"unit": 3, "kind": "motor", "time": 20}]`."""
    units: UnitTable = Field(default_factory=FrozenTable)
    """Values of single units, from 1, such as `{5: {"motor_gain": 0.8}}`."""
    pucks: PuckTable = Field(default_factory=FrozenTable)
    """Values of single pucks, from 0, such as `{2: {"puck_mass": 0.13}}`."""
    bars: BarTable = Field(default_factory=FrozenTable)
    """Values of single bars, from 0, such as `{0: {"bar_length": 0.09}}`."""

    @model_validator(mode="after")
    def _pucks_fit(self) -> Self:
        stated = {f"bars.{bar}: ": values["bar_length"] for bar, values in self.bars.items()}
        for place, length in {"": self.bar_length, **stated}.items():
            if length < 2 * self.puck_radius:
                raise InputError(
                    f"{place}pucks of puck_radius {self.puck_radius:g} m overlap on a bar_length of "
                    f"{length:g} m; make the bar at least twice the radius"
                )
        return self

    @model_serializer(mode="wrap")
    def _without_unused(self, handler: SerializerFunctionWrapHandler) -> Any:
        return in_use(handler(self))

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        """Each parameter's name and value, and then each table that is not empty."""
        yield from (item for item in all_values(self).items() if item[1] or item[0] not in TABLES)

    def given(self) -> dict[str, Any]:
        """The settings that were given, as opposed to left at their defaults."""
        return _plain(super().given())

    @classmethod
    @checked
    def load(cls, path: PathLike) -> Self:
        """Read the hardware file at `path`, or else the bundled one of that name, such as "realistic"."""
        values = _read(path, Path())
        with naming(path):
            return cls(**values)

    @checked
    def describe(self, name: str) -> tuple[str, str, str]:
        """The unit and the meaning of the parameter `name`, and its source: `paper`, `assumed` or `set`."""
        check_choice("name", name, PARAMETERS)
        parameter = PARAMETERS[name]
        is_default = getattr(self, name) == getattr(DEFAULT_HARDWARE, name)
        return parameter.dimension.unit, parameter.meaning, parameter.source if is_default else "set"

    def to_toml(self) -> str:
        """A hardware file with each unit and source. What was not given is a comment, and sets nothing."""
        lines = ["# To set a parameter, remove the # before it. It then overrides the task's.\n"]
        for name, value in parameter_values(self).items():
            unit, meaning, source = self.describe(name)
            setting = f"{'' if name in self.model_fields_set else '# '}{name} = {value!r}"
            lines.append(f"{setting:<30} # [{unit}] {meaning} ({source})\n")
        return "".join(lines) + tables_toml(self)

    @checked
    def save(self, path: PathLike) -> None:
        """Write `to_toml` to the file at `path`."""
        write_text(path, self.to_toml())

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        rows = [_html_row("th", ("parameter", "value", "unit", "meaning", "source"))]
        for name, value in parameter_values(self).items():
            rows.append(_html_row("td", (name, f"{value:.4g}", *self.describe(name))))
        rows += [_html_row("td", (place, text, "", "", "set")) for place, text in describe_tables(self)]
        return f"<table>{''.join(rows)}</table>"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """The lines that IPython shows in a terminal."""
        values = "".join(f"    {name}={value:{'' if name in TABLES else '.4g'}},\n" for name, value in self)
        printer.text(f"Hardware(\n{values})")


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


PARAMETERS: dict[str, Parameter] = {
    name: next(entry for entry in field.metadata if isinstance(entry, Parameter))
    for name, field in Hardware.model_fields.items()
    if name not in TABLES
}
"""Every hardware parameter that is a number, by name."""

SPREADS = tuple(name for name, parameter in PARAMETERS.items() if parameter.scatter)
"""The parameters by which a seed draws one robot's parts."""

DEFAULT_HARDWARE = Hardware()


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """Some `values` of a `Hardware`, with its failures as dicts, so that JSON can hold them."""
    if values.get("failures"):
        values["failures"] = tuple(FrozenTable(failure) for failure in values["failures"])
    return values


def all_values(hardware: Hardware) -> dict[str, Any]:
    """Every parameter and every table. A `Hardware` that is given these leaves nothing to a chain's own."""
    return _plain(dict(vars(hardware)))


def parameter_values(hardware: Hardware) -> dict[str, float]:
    """The value of each of the `PARAMETERS`."""
    return {name: getattr(hardware, name) for name in PARAMETERS}


def in_use(values: Mapping[str, Any]) -> dict[str, Any]:
    """Hardware `values` as a file stores them, without those `SINCE_VERSION_4` that are zero or empty."""
    return {name: value for name, value in values.items() if value or name not in SINCE_VERSION_4}


def needs_version_4(hardware: Hardware) -> bool:
    """Whether earlier releases could not read this `hardware`."""
    return any(getattr(hardware, name) for name in SINCE_VERSION_4)


def uniform_hardware(hardware: Hardware) -> Hardware:
    """The nominal robot, with no spreads, no values of single parts and no failures."""
    unequal = (*SPREADS, *TABLES)
    return Hardware(**{name: value for name, value in hardware.given().items() if name not in unequal})


def with_nominal(hardware: Hardware, values: Mapping[str, float]) -> Hardware:
    """`hardware` with other nominal `values`, which its single parts follow.

    A part's own value changes in proportion to the nominal one, or by as much if that was 0.
    """

    def followed(key: str, own: float) -> float:
        if key not in values:
            return own
        nominal: float = getattr(hardware, key)
        return own * values[key] / nominal if nominal else own + values[key]

    tables = {
        part: {number: {key: followed(key, own) for key, own in row.items()} for number, row in table.items()}
        for part in PART_VALUES
        if (table := getattr(hardware, part))
    }
    return hardware.replace(**tables, **values)


def on_later_clock(hardware: Hardware, start: float) -> Hardware:
    """`hardware` for a clock that reads 0 at the time `start`, in s. Earlier failures then date from 0."""
    if not hardware.failures:
        return hardware
    failures = [failure.replace(time=max(failure.time - start, 0.0)) for failure in hardware.failures]
    return hardware.replace(failures=failures)


def describe_tables(hardware: Hardware) -> list[tuple[str, str]]:
    """A heading and a line for each part that has values of its own, and for each failure."""
    rows = [
        (
            f"{part[:-1]} {number}",
            ", ".join(f"{key} = {quantity(key, value)}" for key, value in values.items()),
        )
        for part in PART_VALUES
        for number, values in getattr(hardware, part).items()
    ]
    return rows + [("failure", failure.describe()) for failure in hardware.failures]


def tables_toml(hardware: Hardware) -> str:
    """The failures and the values of single parts, as the end of a hardware file."""
    lines = []
    if hardware.failures:
        entries = (
            f'    {{ unit = {f.unit}, kind = "{f.kind}", time = {f.time!r} }},' for f in hardware.failures
        )
        lines += ["", "failures = [", *entries, "]"]
    for part in PART_VALUES:
        for number, values in getattr(hardware, part).items():
            lines += ["", f"[{part}.{number}]", *(f"{key} = {value!r}" for key, value in values.items())]
    return "".join(f"{line}\n" for line in lines)


IDEAL_ELECTRONICS = (
    "This result is for ideal electronics, with no delay and exact encoders. "
    "Add --hardware realistic to try a typical control loop."
)


def ideal_electronics_note(hardware: Hardware) -> str:
    """The line that goes with any verdict on ideal electronics. It is empty for other hardware."""
    flawed = any(getattr(hardware, name) for name, parameter in PARAMETERS.items() if parameter.electronics)
    return "" if flawed else IDEAL_ELECTRONICS


def quantity(name: str, value: float) -> str:
    """A value of the parameter `name` with its unit, such as "0.08 N·m·s/rad".

    It may also be a key of a single unit. The tilt and the encoders' offsets are in degrees.
    """
    if name in ("tilt", "encoder_offset", "encoder_offset_spread"):
        return f"{math.degrees(value):.3g} deg"
    if name == "motor_gain":
        return f"{value:.3g}"
    return f"{value:.3g} {PARAMETERS[name].dimension.unit}".removesuffix(" 1")


def loop_lag(hardware: Hardware) -> float:
    """The mean age of the angles behind a motor's torque, in s: the delay plus half a control period."""
    if not hardware.control_rate:
        return hardware.delay
    return hardware.delay + max(1 / hardware.control_rate - hardware.timestep, 0.0) / 2


def _update_interval(hardware: Hardware) -> float:
    """The time from one update of the motors to the next, in s."""
    return max(1 / hardware.control_rate, hardware.timestep) if hardware.control_rate else hardware.timestep


def link_updates(hardware: Hardware) -> int:
    """The `link_delay`, rounded up to whole updates of the control loop."""
    return math.ceil(hardware.link_delay / _update_interval(hardware) - 1e-6)


def link_lag(hardware: Hardware) -> float:
    """How much older a neighbour's angle is than a unit's own, on average, in s. Lost messages add to it."""
    missed = hardware.link_loss / (1 - hardware.link_loss)
    return (link_updates(hardware) + missed) * _update_interval(hardware)


def bundled_hardware() -> list[str]:
    """The names that stand for a bundled hardware file."""
    return sorted(
        file.name.removesuffix(".toml") for file in _BUNDLED.iterdir() if file.name.endswith(".toml")
    )


def _read_bundled(name: str) -> dict[str, Any]:
    with resources.as_file(_BUNDLED / f"{name}.toml") as path:
        return read_toml(path)


def _read(source: PathLike, folder: Path) -> dict[str, Any]:
    """The values in a file, which is sought from `folder`, or else under a bundled name."""
    text = os.fspath(source)
    path = folder / text
    is_bare_name = Path(text).stem == text
    if not is_bare_name or os.path.isfile(path):
        return read_toml(source if folder == Path() else path)
    if text.lower() in bundled_hardware():
        return _read_bundled(text.lower())
    if os.path.isdir(path):
        return read_toml(path)  # which says that it is a folder
    raise InputError(
        f"{text}: is neither a file nor bundled hardware; {suggest(text.lower(), bundled_hardware())}"
    )


def expand_bundled_name(value: object) -> object:
    """The values that a bundled name stands for. Anything else passes, so no user's file is ever opened."""
    if isinstance(value, str) and value.strip().lower() in bundled_hardware():
        return _read_bundled(value.strip().lower())
    return value


_Layer = Hardware | PathLike | Mapping[str, Any]
HardwareLike = _Layer | Sequence[_Layer]


def combine_hardware(layers: Sequence[_Layer], folder: Path = Path(), name: str = "hardware") -> Hardware:
    """The parameters that some `layers` give, where later ones win.

    Args:
        layers: Each is a `Hardware`, a dict, a hardware file or a bundled name.
        folder: Where files are sought.
        name: The argument's name, for errors.
    """
    hardware = Hardware()
    for layer in layers:
        if isinstance(layer, str | os.PathLike):
            values = _read(layer, folder)
            source = os.fspath(layer)
        elif isinstance(layer, Hardware | Mapping):
            values = layer.given() if isinstance(layer, Hardware) else dict(layer)
            source = name
        else:
            raise wrong_type(name, layer, "a Hardware, a hardware file, a bundled name or a dict")
        with naming(source):
            hardware = Hardware(**overlaid(hardware.given(), values))
    return hardware


def overlaid(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """The values that a `Hardware` was given, under `later` ones. Those add to the tables of single parts."""
    replaced = {fold_name(key) for key in later}
    values = {key: value for key, value in earlier.items() if key not in replaced}
    for key, value in later.items():
        part = fold_name(key)
        if part in PART_VALUES and part in earlier:
            with naming(part):
                value = merged_table(earlier[part], checked_table(part, value))
        values[str(key)] = value
    return values


@overload
def as_hardware(source: HardwareLike, name: str = ...) -> Hardware: ...
@overload
def as_hardware(source: None, name: str = ...) -> None: ...
def as_hardware(source: HardwareLike | None, name: str = "hardware") -> Hardware | None:
    """Hardware from a hardware file, a bundled name, a dict, or a list of these. `None` passes."""
    if source is None or isinstance(source, Hardware):
        return source
    layers: Any = source if isinstance(source, list | tuple) else [source]
    return combine_hardware(layers, name=name)
