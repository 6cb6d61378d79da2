"""A chain for other simulators: its body as URDF, or a whole scene as MJCF, which is MuJoCo's format.

Both files also carry the gains and the drive as data, which the user's control loop must apply.
"""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.text import printable
from morphchain.models.chain import Chain, parts_of
from morphchain.models.hardware import PARAMETERS, Hardware
from morphchain.models.kinematics import bars_exposed
from morphchain.models.parts import Parts
from morphchain.models.urdf.robot import (
    MAX_UNITS,
    Link,
    exposed_bar_size,
    robot_element,
    robot_links,
    xml_text,
)
from morphchain.models.urdf.visuals import COLOURS

MAX_MJCF_UNITS = 400
"""Each bar is nested in the one before, and MuJoCo's parser refuses XML that is 500 levels deep."""

_LONGEST_NAME = 100  # characters
_MAX_RATE = 100.0  # rad/s; URDF requires a speed limit beside a torque limit, and this is PyBullet's own

# MuJoCo's contacts and constraints are soft. These settings make them nearly as rigid as PyBullet's.
_SUBSTEPS = 2  # MuJoCo steps in each of the hardware's time steps
_RESPONSE_STEPS = 4  # the time constant of a constraint, in MuJoCo steps; 2 is the least that is stable
_CONTACT_IMPEDANCE = "0.99 0.99 0.001"
_RIGID_IMPEDANCE = "0.9999 0.9999 0.001"
# The table alone stays soft. On a stiff one the sliding feet chatter, and a ring rolls 6% too slowly.
_TABLE_RESPONSE_STEPS = 40
_TABLE_IMPEDANCE = "0.9 0.9 0.001"

# Two geoms collide if the `contype` of one shares a bit with the `conaffinity` of the other. A geom that the
# user adds has bit 1 by default, and so meets the table, the wall and the pucks.
_OBJECTS = 1
_FEET = 2
_PUCKS = 4

_URDF_COMMENT = """
  A chain from morphchain, in SI units. The joints hold their damping and friction; do not add those again.
  The element "morphchain" holds what URDF cannot, for your own code to apply: the table, and for each hinge
  its spring k_e and its five gains. Motor i applies -sum(gains[d] * angle[i + d - 2]), clipped to tau_max.
  """
_MJCF_COMMENT = """
  A chain from morphchain, on its tilted table, in SI units. The joints hold the spring k_e, the damping and
  the friction; do not add those again. Set ctrl[i] = -sum(gains[d] * angle[i + d - 2]) at each step, with the
  five gains of the numeric "gains_<unit>". The motors clip it.
  """


class _DriveData(NamedTuple):
    """A drive's `signal`, its `settings` by name, and each unit's amplitude, phase and offset, (N, 3)."""

    signal: str
    settings: dict[str, float]
    by_unit: Floats


def _rounded(*values: float) -> str:
    """An attribute of numbers, without the last digits, which are only the noise of arithmetic."""
    return " ".join(f"{value + 0.0:.13g}" for value in values)


def _drive_data(chain: Chain) -> _DriveData | None:
    drive = chain.drive
    if drive is None or not (drive.amplitude or drive.offset):
        return None
    by_unit = np.zeros((chain.units, 3))
    for unit, (fraction, lead) in drive.pattern(chain.units).items():
        by_unit[unit - 1] = fraction * drive.amplitude, drive.phase + lead, drive.offset
    settings = {"frequency": drive.frequency, "through_motor": float(drive.through_motor)}
    return _DriveData("samples" if drive.samples else drive.signal, settings, by_unit)


def not_exported(hardware: Hardware) -> dict[str, float]:
    """The parameters of this `hardware` that neither file can simulate, by name."""
    names = [name for name, parameter in PARAMETERS.items() if parameter.electronics]
    return {name: value for name in [*names, "table_drag"] if (value := getattr(hardware, name))}


def _model_name(name: str) -> str:
    """A user's name for the model, without the characters that XML cannot hold."""
    return printable(name).strip()[:_LONGEST_NAME] or "morphchain"


def _check_units(chain: Chain, most: int, kind: str) -> None:
    if chain.units > most:
        raise InputError(f"the chain has {chain.units:,} units, and {kind} file can have {most:,}")


def urdf_of(chain: Chain, hardware: Hardware, name: str, seed: int = 0) -> str:
    """The URDF of a `chain` on this `hardware`, called `name`. The `seed` draws its parts."""
    _check_units(chain, MAX_UNITS, "a URDF")
    parts = parts_of(chain, hardware, seed)
    robot = robot_element(hardware, parts, visuals=True, bars=bars_exposed(hardware, hardware.puck_radius))
    robot.set("name", _model_name(name))
    for joint, limit in zip(robot.findall("joint"), parts.tau_max, strict=False):
        SubElement(joint, "limit", effort=_rounded(limit), velocity=_rounded(_MAX_RATE))

    data = Element("morphchain", closed=str(chain.closed).lower())
    SubElement(data, "hardware", {key: _rounded(value) for key, value in hardware})
    drive = _drive_data(chain)
    if drive:
        settings = {key: _rounded(value) for key, value in drive.settings.items()}
        SubElement(data, "drive", {"signal": drive.signal, **settings})
    for index, gains in enumerate(chain.gains()):
        hinge = SubElement(data, "hinge", name=f"unit_{index + 1}", gains=_rounded(*gains))
        hinge.set("k_e", _rounded(parts.k_e[index]))
        hinge.set("tau_max", _rounded(parts.tau_max[index]))
        if drive:
            hinge.set("drive", _rounded(*drive.by_unit[index]))
    robot[:0] = [Comment(_URDF_COMMENT), data]
    return xml_text(robot)


def _colour(name: str) -> str:
    return _rounded(*COLOURS[name], 1)


def _add_options(model: Element, hardware: Hardware) -> None:
    """The solver's settings, and a class for each kind of geom. In the table's frame, gravity tilts."""
    step = hardware.timestep / _SUBSTEPS
    gravity = -hardware.gravity * np.array([0, math.sin(hardware.tilt), math.cos(hardware.tilt)])
    SubElement(model, "compiler", angle="radian")
    option = SubElement(model, "option", timestep=_rounded(step), gravity=_rounded(*gravity), cone="elliptic")
    # The first bar carries two pucks, so it can meet the second bar's.
    SubElement(option, "flag", filterparent="disable")

    response = _rounded(_RESPONSE_STEPS * step, 1)
    defaults = SubElement(model, "default")
    SubElement(defaults, "geom", solref=response, solimp=_CONTACT_IMPEDANCE)
    SubElement(defaults, "equality", solref=response, solimp=_RIGID_IMPEDANCE)
    SubElement(
        SubElement(defaults, "default", {"class": "hinge"}),
        "joint",
        axis="0 0 1",
        damping=_rounded(hardware.hinge_damping),
        frictionloss=_rounded(hardware.hinge_friction),
        solreffriction=response,
        solimpfriction=_RIGID_IMPEDANCE,
    )
    friction = _rounded(hardware.puck_friction)
    roles: dict[str, dict[str, object]] = {
        "puck": {"contype": _PUCKS, "conaffinity": _OBJECTS | _PUCKS, "group": 3, "friction": friction},
        "foot": {"contype": _FEET, "conaffinity": 0, "group": 3},
        "visual": {"contype": 0, "conaffinity": 0, "group": 2},
    }
    for role, settings in roles.items():
        geom = {key: str(value) for key, value in settings.items()}
        SubElement(SubElement(defaults, "default", {"class": role}), "geom", geom)


def _add_table(world: Element, hardware: Hardware, size: float) -> None:
    """The table at z = 0 and the wall at y = 0. Both are endless; `size` is how much of them is drawn."""
    SubElement(
        world,
        "light",
        directional="true",
        castshadow="false",
        pos=_rounded(0, 0, size),
        dir="0.2 0.3 -1",
        diffuse=_rounded(0.4, 0.4, 0.4),
    )
    planes = {
        "table": (_FEET, hardware.table_friction, "0 0 1", _rounded(0, 0, size)),
        "wall": (_PUCKS, hardware.wall_friction, "0 1 0", _rounded(20 * size, hardware.puck_radius, size)),
    }
    for name, (touches, friction, normal, extent) in planes.items():
        # A geom of higher priority decides the friction of its contacts.
        plane = SubElement(world, "geom", name=name, type="plane", zaxis=normal, size=extent, priority="1")
        plane.set("friction", _rounded(friction))
        plane.set("contype", "0")
        plane.set("conaffinity", str(_OBJECTS | touches))
        plane.set("rgba", _colour(name))
        if name == "table":
            plane.set("solref", _rounded(_TABLE_RESPONSE_STEPS * hardware.timestep / _SUBSTEPS, 1))
            plane.set("solimp", _TABLE_IMPEDANCE)


def _add_inertial(body: Element, link: Link, fraction: float = 1.0) -> None:
    SubElement(
        body,
        "inertial",
        pos=_rounded(link.centre, 0, link.height),
        mass=_rounded(fraction * link.mass),
        diaginertia=_rounded(*(fraction * moment for moment in link.inertia)),
    )


def _add_geom(body: Element, role: str, shape: str, at: tuple[float, ...], *size: float) -> Element:
    return SubElement(body, "geom", {"class": role}, type=shape, pos=_rounded(*at), size=_rounded(*size))


def _add_geoms(body: Element, bar: int, link: Link, hardware: Hardware) -> None:
    """In the plane a sphere collides as a disc does, and MuJoCo finds its contacts exactly."""
    height = link.height
    for puck in link.pucks:
        _add_geom(body, "puck", "sphere", (puck.x, 0, height), hardware.puck_radius)
        _add_geom(body, "foot", "sphere", (puck.x, 0, height / 2), height / 2)
    if bars_exposed(hardware, hardware.puck_radius) and (size := exposed_bar_size(hardware)):
        _add_geom(body, "puck", "box", (hardware.bar_length / 2, 0, height), *(side / 2 for side in size))
    for shape in link.visuals(bar, hardware):
        if shape.is_box:
            geom = _add_geom(body, "visual", "box", shape.centre, *(side / 2 for side in shape.size))
        else:
            geom = _add_geom(body, "visual", "cylinder", shape.centre, shape.size[0], shape.size[1] / 2)
        geom.set("rgba", _colour(shape.colour))


def _add_robot(world: Element, chain: Chain, hardware: Hardware, parts: Parts) -> None:
    """The bars, each inside the one before. The first lies along the wall, and can slide and turn freely."""
    links = robot_links(hardware, parts)
    body = SubElement(world, "body", name="bar_0", pos=_rounded(0, hardware.puck_radius, 0))
    for axis, direction in zip("xyz", ("1 0 0", "0 1 0", "0 0 1"), strict=True):
        SubElement(body, "joint", name=axis, type="slide", axis=direction)
    SubElement(body, "joint", name="heading", axis="0 0 1")
    # A ring's last hinge leads to a copy of the first bar, which is welded to it and takes half its mass.
    _add_inertial(body, links[0], 0.5 if chain.closed else 1.0)
    _add_geoms(body, 0, links[0], hardware)
    corner = {"euler": _rounded(0, 0, 2 * math.pi / chain.units)} if chain.closed else {}
    for unit in range(1, chain.units + 1):
        is_copy = unit == len(links)
        name = "bar_0_copy" if is_copy else f"bar_{unit}"
        body = SubElement(body, "body", {"name": name, "pos": _rounded(hardware.bar_length, 0, 0), **corner})
        stiffness = _rounded(parts.k_e[unit - 1])
        SubElement(body, "joint", {"name": f"unit_{unit}", "class": "hinge"}, stiffness=stiffness)
        if is_copy:
            _add_inertial(body, links[0], 0.5)
        else:
            _add_inertial(body, links[unit])
            _add_geoms(body, unit, links[unit], hardware)


def _add_motors(model: Element, parts: Parts) -> None:
    motors = SubElement(model, "actuator")
    for unit, limit in enumerate(parts.tau_max, 1):
        # MuJoCo refuses an empty range, so a motor with no torque gets no gear instead.
        strength = {"ctrlrange": _rounded(-limit, limit)} if limit else {"gear": "0"}
        SubElement(motors, "motor", {"name": f"unit_{unit}", "joint": f"unit_{unit}", **strength})


def _add_custom_data(model: Element, chain: Chain) -> None:
    custom = SubElement(model, "custom")
    for unit, gains in enumerate(chain.gains(), 1):
        SubElement(custom, "numeric", name=f"gains_{unit}", data=_rounded(*gains))
    if drive := _drive_data(chain):
        SubElement(custom, "text", name="drive_signal", data=drive.signal)
        for key, value in drive.settings.items():
            SubElement(custom, "numeric", name=f"drive_{key}", data=_rounded(value))
        for unit, values in enumerate(drive.by_unit, 1):
            SubElement(custom, "numeric", name=f"drive_{unit}", data=_rounded(*values))


def mjcf_of(chain: Chain, hardware: Hardware, name: str, seed: int = 0) -> str:
    """The MJCF scene of a `chain` on this `hardware`, called `name`. The `seed` draws its parts."""
    _check_units(chain, MAX_MJCF_UNITS, "an MJCF")
    parts = parts_of(chain, hardware, seed)
    model = Element("mujoco", model=_model_name(name))
    model.append(Comment(_MJCF_COMMENT))
    _add_options(model, hardware)
    length = chain.bars * hardware.bar_length
    # A viewer starts by looking at this region.
    middle = (0, length / 8, 0) if chain.closed else (length / 2, 0, 0)
    SubElement(model, "statistic", center=_rounded(*middle), extent=_rounded(length))
    world = SubElement(model, "worldbody")
    _add_table(world, hardware, length)
    _add_robot(world, chain, hardware, parts)
    if chain.closed:
        closing = {"name": "ring", "body1": "bar_0", "body2": "bar_0_copy"}
        SubElement(SubElement(model, "equality"), "weld", closing, torquescale=_rounded(hardware.bar_length))
    _add_motors(model, parts)
    _add_custom_data(model, chain)
    return xml_text(model)
