"""The parameters of the robot and its table, in SI units.

The fields of `Hardware` are the one table of hardware parameters. Each row has a physical dimension and an
assumed tolerance. Hardware files, `--vary`, the dimensionless ratios, rescaling and the default ranges of
domain randomisation all follow from it, through `PARAMETERS`.
"""

import html
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Self, overload

from pydantic import BeforeValidator, Field, model_validator

from morphchain.common.arguments import checked, wrong_type
from morphchain.errors import InputError, check_choice, suggest
from morphchain.files.output import write_text
from morphchain.files.quantities import parse_angle
from morphchain.files.schema import Angle, Number, Settings, as_settings, fold_name, naming, read_toml
from morphchain.files.text import PathLike
from morphchain.models import dimensions as dim

MIN_TIMESTEP = 1e-6
MAX_TIMESTEP = 0.05
MAX_TILT = math.radians(20)
Tilt = Annotated[float, BeforeValidator(lambda value: parse_angle(value, MAX_TILT))]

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
        electronics: Whether it is a flaw of the control loop or the encoders, which 0 turns off.
    """

    dimension: dim.Dimension
    meaning: str
    source: str = "assumed"
    tolerance: float = 0.0
    excess: float = 0.0
    typical: float = 0.0
    electronics: bool = False


def _field(default: float, dimension: dim.Dimension, meaning: str, **rest: Any) -> Any:
    """A row of the table. `rest` holds its bounds (`ge`, `gt`, `le`) and more fields of `Parameter`."""
    bounds = {name: rest.pop(name) for name in ("ge", "gt", "le") if name in rest}
    field = Field(default=default, description=meaning, json_schema_extra={"unit": dimension.unit}, **bounds)
    field.metadata.append(Parameter(dimension, meaning, **rest))
    return field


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
    - `timestep` is bounded by the chain's lightest mode, a zigzag of inertia λ = m·L²/16 + I/4. Damping is
      integrated explicitly, so a step with `hinge_damping`·dt > λ is refused (over 5.3 ms by default), as
      is one with k·dt² > λ/2 for the stiffest row of K.
    """

    k_e: Number = _field(
        0.012, dim.STIFFNESS, "stiffness of the elastic skeleton", source="paper", tolerance=0.1, ge=0
    )
    tau_max: Number = _field(0.012, dim.TORQUE, "largest motor torque", source="paper", tolerance=0.1, ge=0)
    gravity: Number = _field(9.78, dim.ACCELERATION, "acceleration of gravity", source="paper", ge=0, le=100)
    tilt: Tilt = _field(math.radians(1), dim.ANGLE, "slope of the table while walking", source="paper", ge=0)
    bar_length: Number = _field(0.075, dim.LENGTH, "distance between neighbouring pucks", ge=1e-3, le=10)
    puck_mass: Number = _field(
        0.1, dim.MASS, "mass of a puck with its part of the bar", tolerance=0.1, ge=1e-4, le=1e3
    )
    puck_radius: Number = _field(0.03, dim.LENGTH, "radius of a puck", ge=1e-4)
    puck_inertia: Number = _field(3e-5, dim.INERTIA, "inertia of a puck about its axis", gt=0)
    hinge_damping: Number = _field(
        0.008, dim.ROTARY_DAMPING, "viscous damping in a hinge", tolerance=0.25, ge=0
    )
    hinge_friction: Number = _field(
        0.0, dim.TORQUE, "stick-slip friction in a hinge", excess=1e-4, typical=2e-4, ge=0
    )
    table_friction: Number = _field(
        0.0015, dim.NUMBER, "friction between puck and table", tolerance=0.5, typical=2e-3, ge=0, le=5
    )
    table_drag: Number = _field(
        0.0, dim.LINEAR_DAMPING, "viscous drag of the table on a puck", typical=0.02, ge=0
    )
    wall_friction: Number = _field(0.8, dim.NUMBER, "friction between puck and wall", ge=0, le=5)
    puck_friction: Number = _field(0.25, dim.NUMBER, "friction between two pucks", ge=0, le=5)
    timestep: Number = _field(0.001, dim.TIME, "integration step", ge=MIN_TIMESTEP, le=MAX_TIMESTEP)
    control_rate: Number = _field(
        0.0, dim.FREQUENCY, "how often the motors update; 0 is every step", electronics=True, ge=0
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
    k_e_spread: Number = _field(0.0, dim.NUMBER, "unit-to-unit relative deviation of k_e", ge=0, le=0.3)
    tau_max_spread: Number = _field(
        0.0, dim.NUMBER, "unit-to-unit relative deviation of tau_max", ge=0, le=0.3
    )
    mass_spread: Number = _field(0.0, dim.NUMBER, "puck-to-puck relative deviation of mass", ge=0, le=0.3)

    @model_validator(mode="after")
    def _pucks_fit(self) -> Self:
        if self.bar_length < 2 * self.puck_radius:
            raise InputError(
                f"pucks of puck_radius {self.puck_radius:g} m overlap on a bar_length of "
                f"{self.bar_length:g} m; make the bar at least twice the radius"
            )
        return self

    @classmethod
    @checked
    def load(cls, path: PathLike) -> Self:
        """Read the hardware file at `path`, which is TOML, or a bundled one such as "realistic".

        A file that exists comes before a bundled one of that name.
        """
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
        """A hardware file that lists every parameter with its unit and its source.

        Those that were not given are comments, so that the file leaves a task's own in force.
        """
        lines = ["# To set a parameter, remove the # before it. It then overrides the task's.\n"]
        for name, value in self:
            unit, meaning, source = self.describe(name)
            setting = f"{'' if name in self.model_fields_set else '# '}{name} = {value!r}"
            lines.append(f"{setting:<30} # [{unit}] {meaning} ({source})\n")
        return "".join(lines)

    @checked
    def save(self, path: PathLike) -> None:
        """Write `to_toml` to the file at `path`."""
        write_text(path, self.to_toml())

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        rows = [_html_row("th", ("parameter", "value", "unit", "meaning", "source"))]
        rows += [_html_row("td", (name, f"{value:.4g}", *self.describe(name))) for name, value in self]
        return f"<table>{''.join(rows)}</table>"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """The lines that IPython shows in a terminal."""
        values = "".join(f"    {name}={value:.4g},\n" for name, value in self)
        printer.text(f"Hardware(\n{values})")


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


PARAMETERS: dict[str, Parameter] = {
    name: next(entry for entry in field.metadata if isinstance(entry, Parameter))
    for name, field in Hardware.model_fields.items()
}
"""Every hardware parameter, by name."""

DEFAULT_HARDWARE = Hardware()

IDEAL_ELECTRONICS = (
    "This result is for ideal electronics, with no delay and exact encoders. "
    "Add --hardware realistic to try a typical control loop."
)


def ideal_electronics_note(hardware: Hardware) -> str:
    """The line that goes with any verdict on ideal electronics. It is empty for other hardware."""
    flawed = any(getattr(hardware, name) for name, parameter in PARAMETERS.items() if parameter.electronics)
    return "" if flawed else IDEAL_ELECTRONICS


def quantity(name: str, value: float) -> str:
    """A value of the parameter `name` with its unit, such as "0.08 N·m·s/rad". The tilt is in degrees."""
    if name == "tilt":
        return f"{math.degrees(value):.3g} deg"
    return f"{value:.3g} {PARAMETERS[name].dimension.unit}".removesuffix(" 1")


def loop_lag(hardware: Hardware) -> float:
    """The mean age of the angles behind a motor's torque, in s: the delay plus half a control period."""
    if not hardware.control_rate:
        return hardware.delay
    return hardware.delay + max(1 / hardware.control_rate - hardware.timestep, 0.0) / 2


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
        replaced = {fold_name(key) for key in values}
        kept = {key: value for key, value in hardware.given().items() if key not in replaced}
        hardware = as_settings(Hardware, kept | values, source)
    return hardware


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
