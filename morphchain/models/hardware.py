"""The parameters of the robot and its table, in SI units."""

import math
import os
from collections.abc import Mapping
from typing import Annotated, Any, Self, overload

from pydantic import BeforeValidator, Field, model_validator

from morphchain.common.arguments import checked
from morphchain.errors import InputError, suggest
from morphchain.files.angles import parse_angle
from morphchain.files.output import write_text
from morphchain.files.schema import Angle, Number, Settings, as_settings, naming, read_toml
from morphchain.files.text import PathLike

MAX_TILT = math.radians(20)
Tilt = Annotated[float, BeforeValidator(lambda value: parse_angle(value, MAX_TILT))]


def _parameter(default: float, unit: str, meaning: str, source: str = "assumed", **bounds: Any) -> Any:
    return Field(
        default=default, description=meaning, json_schema_extra={"unit": unit, "source": source}, **bounds
    )


class Hardware(Settings):
    """Every parameter that a simulation needs besides the learned stiffnesses.

    Passed along with a chain, only those that were given take effect.

    A hardware file is TOML, with a line such as `tilt = "1.5 deg"` for each figure that it changes. Later
    sources win: the defaults, the task's hardware and the chain's `k_e`, the `--hardware` file, and then
    flags. `morphchain hardware -o robot.toml` lists them all, as comments unless you set them.

    - `tilt` may reach 20°. A bare number beyond 0.35 is refused, as it was probably meant in degrees.
    - `table_friction` must be under tan(tilt), 0.017 by default, for a chain to slide to the wall.
    - `table_drag` acts on a puck's travel and not its spin, and on other masses in proportion.
    - `bar_length` is at least two radii.
    - The figures from `control_rate` on make the robot imperfect, and 0 turns each off. Motors keep their
      torque between updates, `delay` is rounded to whole steps, and the noise is white. The spreads are
      normal, cut off at 3σ, and at most 0.3. The seed draws them and the noise. The skeleton is a real
      spring, so it feels neither delay nor noise.
    - `timestep` is bounded by the chain's lightest mode, a zigzag of inertia λ = m·L²/16 + I/4. Damping is
      integrated explicitly, so a step with `hinge_damping`·dt > λ is refused (over 5.3 ms by default), as
      is one with k·dt² > λ/2 for the stiffest row of K.
    """

    k_e: Number = _parameter(0.012, "N·m/rad", "stiffness of the elastic skeleton", "paper", ge=0)
    tau_max: Number = _parameter(0.012, "N·m", "largest motor torque", "paper", ge=0)
    gravity: Number = _parameter(9.78, "m/s²", "acceleration of gravity", "paper", ge=0, le=100)
    tilt: Tilt = _parameter(math.radians(1), "rad", "slope of the table while walking", "paper", ge=0)
    bar_length: Number = _parameter(0.075, "m", "distance between neighbouring pucks", ge=1e-3, le=10)
    puck_mass: Number = _parameter(0.1, "kg", "mass of a puck with its share of bar", ge=1e-4, le=1e3)
    puck_radius: Number = _parameter(0.03, "m", "radius of a puck", ge=1e-4)
    puck_inertia: Number = _parameter(3e-5, "kg·m²", "inertia of a puck about its axis", gt=0)
    hinge_damping: Number = _parameter(0.008, "N·m·s/rad", "viscous damping in a hinge", ge=0)
    hinge_friction: Number = _parameter(0.0, "N·m", "stick-slip friction in a hinge", ge=0)
    table_friction: Number = _parameter(0.0015, "1", "friction between puck and table", ge=0, le=5)
    table_drag: Number = _parameter(0.0, "N·s/m", "viscous drag of the table on a puck", ge=0)
    wall_friction: Number = _parameter(0.8, "1", "friction between puck and wall", ge=0, le=5)
    puck_friction: Number = _parameter(0.25, "1", "friction between two pucks", ge=0, le=5)
    timestep: Number = _parameter(0.001, "s", "integration step", ge=1e-6, le=0.05)
    control_rate: Number = _parameter(0.0, "Hz", "how often the motors update; 0 is every step", ge=0)
    delay: Number = _parameter(0.0, "s", "age of the angles that the motors act on", ge=0, le=2)
    encoder_step: Angle = _parameter(0.0, "rad", "resolution of an encoder; 0 is exact", ge=0)
    encoder_noise: Angle = _parameter(0.0, "rad", "standard deviation of an encoder reading", ge=0)
    dead_band: Number = _parameter(0.0, "N·m", "smallest command that a motor answers", ge=0)
    k_e_spread: Number = _parameter(0.0, "1", "unit-to-unit relative deviation of k_e", ge=0, le=0.3)
    tau_max_spread: Number = _parameter(0.0, "1", "unit-to-unit relative deviation of tau_max", ge=0, le=0.3)
    mass_spread: Number = _parameter(0.0, "1", "puck-to-puck relative deviation of mass", ge=0, le=0.3)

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
        """Read the hardware file at `path`: TOML, one `name = value` a line."""
        values = read_toml(path)
        with naming(path):
            return cls(**values)

    @checked
    def describe(self, name: str) -> tuple[str, str, str]:
        """The unit and the meaning of the parameter `name`, and its source: `paper`, `assumed` or `set`."""
        if name not in type(self).model_fields:
            raise InputError(f"name: there is no '{name}'; {suggest(name, type(self).model_fields)}")
        field = type(self).model_fields[name]
        extra: Any = field.json_schema_extra
        source = extra["source"] if getattr(self, name) == field.default else "set"
        return extra["unit"], str(field.description), source

    def to_toml(self) -> str:
        """A hardware file that lists every parameter with its unit and its source.

        Those that were not given are comments, so that the file leaves a task's own in force.
        """
        lines = ["# To set a figure, remove the # before it. It then overrides the task's.\n"]
        for name, value in self:
            unit, meaning, source = self.describe(name)
            setting = f"{'' if name in self.model_fields_set else '# '}{name} = {value!r}"
            lines.append(f"{setting:<30} # [{unit}] {meaning} ({source})\n")
        return "".join(lines)

    @checked
    def save(self, path: PathLike) -> None:
        """Write `to_toml` to the file at `path`."""
        write_text(path, self.to_toml())


HardwareLike = Hardware | PathLike | Mapping[str, Any]


@overload
def as_hardware(source: HardwareLike, name: str = ...) -> Hardware: ...
@overload
def as_hardware(source: None, name: str = ...) -> None: ...
def as_hardware(source: HardwareLike | None, name: str = "hardware") -> Hardware | None:
    """Hardware from a hardware file or a dict. `None` passes."""
    if source is None:
        return None
    if isinstance(source, str | os.PathLike):
        return Hardware.load(source)
    return as_settings(Hardware, source, name)
