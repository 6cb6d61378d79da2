"""A chain on its tilted table as MJCF, which is MuJoCo's format."""

import math
from xml.etree.ElementTree import Comment, Element, SubElement

import numpy as np

from morphchain.common.arguments import Seed, checked
from morphchain.models.body import Body
from morphchain.models.chain import Chain, body_of
from morphchain.models.closure import closed_angles
from morphchain.models.export import check_units, drive_data, model_name, rounded, unit_data
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import place_pucks
from morphchain.models.sources import ChainLike, HardwareLike, as_chain
from morphchain.models.urdf.robot import Link, along, exposed_bar_size, robot_links, xml_text
from morphchain.models.urdf.visuals import COLOURS

MAX_MJCF_UNITS = 400
"""Each bar is nested in the one before, and MuJoCo's parser refuses XML that is 500 levels deep."""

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

_NEARLY_TOUCHING = 2.1  # radii between the two pucks of a bar

_MJCF_COMMENT = """
  A chain from morphchain, on its tilted table, in SI units. The joints hold the spring k_e, the damping and
  the friction; do not add those again. Set ctrl[i] = -sum(gains[d] * angle[i + d - 2]) at each step, with the
  five gains of the numeric "gains_<unit>". The motors multiply it by their own gain, and clip it. Where there
  are numerics "neighbours_<unit>", the gains are on those units instead. Where there are numerics
  "encoder_offset_<unit>", add each to its angle first.
  """


def _colour(name: str) -> str:
    return rounded(*COLOURS[name], 1)


def _add_options(model: Element, hardware: Hardware) -> None:
    """The solver's settings, and a class for each kind of geom. In the table's frame, gravity tilts."""
    step = hardware.timestep / _SUBSTEPS
    gravity = -hardware.gravity * np.array([0, math.sin(hardware.tilt), math.cos(hardware.tilt)])
    SubElement(model, "compiler", angle="radian", inertiafromgeom="false")
    option = SubElement(model, "option", timestep=rounded(step), gravity=rounded(*gravity), cone="elliptic")
    # The first bar carries two pucks, so it can meet the second bar's.
    SubElement(option, "flag", filterparent="disable")

    response = rounded(_RESPONSE_STEPS * step, 1)
    defaults = SubElement(model, "default")
    SubElement(defaults, "geom", solref=response, solimp=_CONTACT_IMPEDANCE)
    SubElement(defaults, "equality", solref=response, solimp=_RIGID_IMPEDANCE)
    SubElement(
        SubElement(defaults, "default", {"class": "hinge"}),
        "joint",
        axis="0 0 1",
        damping=rounded(hardware.hinge_damping),
        frictionloss=rounded(hardware.hinge_friction),
        solreffriction=response,
        solimpfriction=_RIGID_IMPEDANCE,
    )
    friction = rounded(hardware.puck_friction)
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
        pos=rounded(0, 0, size),
        dir="0.2 0.3 -1",
        diffuse=rounded(0.4, 0.4, 0.4),
    )
    planes = {
        "table": (_FEET, hardware.table_friction, "0 0 1", rounded(0, 0, size)),
        "wall": (_PUCKS, hardware.wall_friction, "0 1 0", rounded(20 * size, hardware.puck_radius, size)),
    }
    for name, (touches, friction, normal, extent) in planes.items():
        # A geom of higher priority decides the friction of its contacts.
        plane = SubElement(world, "geom", name=name, type="plane", zaxis=normal, size=extent, priority="1")
        plane.set("friction", rounded(friction))
        plane.set("contype", "0")
        plane.set("conaffinity", str(_OBJECTS | touches))
        plane.set("rgba", _colour(name))
        if name == "table":
            plane.set("solref", rounded(_TABLE_RESPONSE_STEPS * hardware.timestep / _SUBSTEPS, 1))
            plane.set("solimp", _TABLE_IMPEDANCE)


def _add_inertial(body: Element, link: Link, fraction: float = 1.0) -> None:
    SubElement(
        body,
        "inertial",
        pos=rounded(link.centre, 0, link.height),
        mass=rounded(fraction * link.mass),
        diaginertia=rounded(*(fraction * moment for moment in link.inertia)),
    )


def _add_geom(body: Element, role: str, shape: str, at: tuple[float, ...], *size: float) -> Element:
    return SubElement(body, "geom", {"class": role}, type=shape, pos=rounded(*at), size=rounded(*size))


def _add_geoms(element: Element, bar: int, link: Link, body: Body) -> None:
    """In the plane a sphere collides as a disc does, and MuJoCo finds its contacts exactly."""
    height = link.height
    for puck in link.solid_pucks:
        # A puck at the origin is a body of its own, so that `_add_exclusions` can tell it from the far one.
        owner = element if puck.x else SubElement(element, "body", name="root_puck")
        _add_geom(owner, "puck", "sphere", (puck.x, 0, height), body.radius)
        _add_geom(element, "foot", "sphere", (puck.x, 0, height / 2), height / 2)
    if body.exposes_bars(body.radius) and (size := exposed_bar_size(body, bar)):
        _add_geom(element, "puck", "box", (body.lengths[bar] / 2, 0, height), *(side / 2 for side in size))
    for shape in link.visuals(bar, body):
        if shape.is_box:
            geom = _add_geom(element, "visual", "box", shape.centre, *(side / 2 for side in shape.size))
        else:
            geom = _add_geom(element, "visual", "cylinder", shape.centre, shape.size[0], shape.size[1] / 2)
        geom.set("rgba", _colour(shape.colour))


def _turned(angle: float) -> dict[str, str]:
    return {"euler": rounded(0, 0, angle)} if angle else {}


def _add_hinged(parent: Element, name: str, body: Body, hinge: int, bar: int) -> Element:
    """Add a body for one of a hinge's two bars to the `parent`, which is the other. It has no mass yet."""
    topology = body.topology
    behind, ahead = topology.hinge_bars[hinge]
    other = behind + ahead - bar
    puck = topology.hinge_pucks[hinge]
    turn = math.remainder(topology.rest_headings[bar] - topology.rest_headings[other], math.tau)
    pivot = along(body, bar, puck)
    origin = along(body, other, puck) - pivot * np.exp(1j * turn)
    element = SubElement(
        parent, "body", {"name": name, "pos": rounded(origin.real, origin.imag, 0), **_turned(turn)}
    )
    joint = SubElement(element, "joint", {"name": f"unit_{hinge + 1}", "class": "hinge"})
    joint.set("stiffness", rounded(body.k_e[hinge]))
    own = {
        "pos": (pivot != 0, rounded(pivot, 0, 0)),
        "axis": (bar == behind, "0 0 -1"),
        "damping": (
            body.hinge_damping[hinge] != body.hardware.hinge_damping,
            rounded(body.hinge_damping[hinge]),
        ),
        "frictionloss": (
            body.hinge_friction[hinge] != body.hardware.hinge_friction,
            rounded(body.hinge_friction[hinge]),
        ),
    }
    joint.attrib |= {key: value for key, (differs, value) in own.items() if differs}
    return element


def _add_robot(world: Element, equality: Element, body: Body, origin: np.ndarray) -> None:
    """The bars, each inside its parent. The first starts at the `origin`, and can slide and turn freely.

    A dependent hinge leads to a copy of the bar ahead of it, which is welded to that bar and shares its mass.
    """
    topology = body.topology
    links = robot_links(body)
    copied = topology.hinge_bars[topology.dependent_hinges, 1].tolist()
    placed = {"name": "bar_0", "pos": rounded(*origin, 0), **_turned(topology.rest_headings[0])}
    elements = {0: SubElement(world, "body", placed)}
    slides = np.exp(-1j * topology.rest_headings[0]) * np.array([1, 1j])  # the table's axes, seen from bar 0
    for axis, direction in zip("xyz", [*((way.real, way.imag, 0) for way in slides), (0, 0, 1)], strict=True):
        SubElement(elements[0], "joint", name=axis, type="slide", axis=rounded(*direction))
    SubElement(elements[0], "joint", name="heading", axis="0 0 1")
    for bar in topology.bar_tree.order.tolist():
        if bar:
            parent = elements[topology.bar_tree.parents[bar]]
            elements[bar] = _add_hinged(parent, f"bar_{bar}", body, topology.joints[bar], bar)
        _add_inertial(elements[bar], links[bar], 1 / (1 + copied.count(bar)))
        _add_geoms(elements[bar], bar, links[bar], body)
    is_ring = topology.kind == "ring"
    for hinge, bar in zip(topology.dependent_hinges.tolist(), copied, strict=True):
        name = f"bar_{bar}_copy" if is_ring else f"bar_{bar}_copy_{hinge + 1}"
        copy = _add_hinged(elements[topology.hinge_bars[hinge, 0]], name, body, hinge, bar)
        _add_inertial(copy, links[bar], 1 / (1 + copied.count(bar)))
        weld = {"name": "ring" if is_ring else f"unit_{hinge + 1}", "body1": f"bar_{bar}", "body2": name}
        # Unequal bars leave the loop open at rest, so the two bodies are told to coincide.
        SubElement(equality, "weld", weld, relpose="0 0 0 1 0 0 0", torquescale=rounded(body.lengths[bar]))


def _add_exclusions(contact: Element, body: Body) -> None:
    """The two pucks of a very short bar would rub on each other, and jam their hinges."""
    topology = body.topology
    owners = [
        f"bar_{bar}" if along(body, bar, puck) else "root_puck" for puck, bar in enumerate(topology.carriers)
    ]
    for near, far in topology.bar_pucks[body.lengths < _NEARLY_TOUCHING * body.radius].tolist():
        SubElement(contact, "exclude", body1=owners[near], body2=owners[far])


def _add_motors(model: Element, equality: Element, body: Body) -> None:
    """The gear is the motor's gain. The failures that date from time 0 are built in."""
    motors = SubElement(model, "actuator")
    for unit, (limit, gain) in enumerate(zip(body.tau_max, body.starting_gain, strict=True), 1):
        motor = SubElement(motors, "motor", name=f"unit_{unit}", joint=f"unit_{unit}")
        # MuJoCo refuses an empty range, so a motor with no torque gets no gear instead.
        if limit and gain:
            motor.set("ctrlrange", rounded(-limit / abs(gain), limit / abs(gain)))
        if not limit or gain != 1:
            motor.set("gear", rounded(gain if limit else 0))
    for unit in (np.flatnonzero(body.failed("jam")) + 1).tolist():
        SubElement(equality, "joint", name=f"jam_{unit}", joint1=f"unit_{unit}")


def _add_custom_data(model: Element, chain: Chain, body: Body) -> None:
    custom = SubElement(model, "custom")
    by_unit = unit_data(chain, body)
    if drive := drive_data(chain):
        SubElement(custom, "text", name="drive_signal", data=drive.signal)
        for key, value in drive.settings.items():
            SubElement(custom, "numeric", name=f"drive_{key}", data=rounded(value))
        by_unit["drive"] = drive.by_unit
    for name, rows in by_unit.items():
        for unit, values in enumerate(rows, 1):
            SubElement(custom, "numeric", name=f"{name}_{unit}", data=rounded(*values))
    for unit, kind in sorted({(failure.unit, failure.kind) for failure in body.failures}):
        time = body.failure_times(kind)[unit - 1]
        SubElement(custom, "numeric", name=f"failure_{kind}_{unit}", data=rounded(time))


def mjcf_of(chain: Chain, hardware: Hardware, name: str, seed: int = 0) -> str:
    """The MJCF scene of a `chain` on this `hardware`, called `name`. The `seed` draws its parts."""
    check_units(chain, MAX_MJCF_UNITS, "an MJCF")
    body = body_of(chain, hardware, seed)
    pucks = place_pucks(body, closed_angles(body, np.zeros(chain.units)))
    pucks[:, 1] += body.radius - pucks[:, 1].min()  # it rests on the wall
    size = float(body.lengths.sum() if body.topology.is_serial else np.ptp(pucks, axis=0).sum())

    model = Element("mujoco", model=model_name(name))
    model.append(Comment(_MJCF_COMMENT))
    _add_options(model, hardware)
    # A viewer starts by looking at this region.
    SubElement(model, "statistic", center=rounded(*pucks.mean(axis=0).round(9), 0), extent=rounded(size))
    world = SubElement(model, "worldbody")
    equality, contact = Element("equality"), Element("contact")
    _add_table(world, hardware, size)
    _add_robot(world, equality, body, pucks[body.topology.root])
    _add_exclusions(contact, body)
    _add_motors(model, equality, body)
    model.extend([element for element in (equality, contact) if len(element)])
    _add_custom_data(model, chain, body)
    return xml_text(model)


@checked
def chain_mjcf(chain: ChainLike, hardware: HardwareLike | None = None, *, seed: Seed = 0) -> str:
    """The scene for MuJoCo that `morphchain export -o chain.xml` writes: the robot, the table and the wall.

    Your own control loop applies the gains and any drive, which are listed in its element `<custom>`.

    Args:
        chain: A chain or its file, of at most 400 units. A task or a bundled name is learned first.
        hardware: Values that override the chain's own: a `Hardware`, a file, a bundled name or a dict.
        seed: Draws the parts, if the hardware has spreads.

    Returns:
        The XML text, for `mujoco.MjModel.from_xml_string`.
    """
    chain = as_chain(chain)
    return mjcf_of(chain, chain.hardware(hardware), "morphchain", seed)
