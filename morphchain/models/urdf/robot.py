"""URDF models of the chain and of a loose puck.

Link `bar_j` has its origin on puck j and its x axis along the bar; z = 0 is the table.
A puck collides as a cylinder, and stands on small spheres: they carry an even share of the weight, as an
air bearing does, where a cylinder's face on a plane gives restless contacts and an arbitrary share.
"""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

from morphchain.common.arguments import checked
from morphchain.errors import InputError
from morphchain.models.bars import bar_half_width, bars_exposed
from morphchain.models.hardware import Hardware, HardwareLike, as_hardware
from morphchain.models.ring import check_ring_size
from morphchain.models.spread import Parts, draw_parts
from morphchain.models.urdf.elements import add_shape, numbers, urdf_text
from morphchain.models.urdf.visuals import dress_bar

MAX_UNITS = 10_000
FEET = 2
"""Each puck of the chain stands on this many feet."""


def _add_puck(
    link: Element, x: float, radius: float, feet: Sequence[tuple[float, float]], height: float
) -> None:
    add_shape(link, "collision", "cylinder", (x, 0, height), radius=radius, length=height)
    for along, across in feet:
        add_shape(link, "collision", "sphere", (x + along, across, height / 2), radius=height / 2)


def _add_inertia(link: Element, pucks: Sequence[tuple[float, float, float]], height: float) -> None:
    """`pucks` holds each one's place along the bar, mass and axial inertia."""
    mass = sum(m for _, m, _ in pucks)
    centre = sum(x * m for x, m, _ in pucks) / mass
    axial = sum(inertia for _, _, inertia in pucks)
    offset = sum(m * (x - centre) ** 2 for x, m, _ in pucks)
    roll = axial / 2 + mass * height**2 / 12
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "origin", xyz=numbers(centre, 0, height))
    SubElement(inertial, "mass", value=numbers(mass))
    moments = {"ixx": roll, "iyy": roll + offset, "izz": axial + offset, "ixy": 0, "ixz": 0, "iyz": 0}
    SubElement(inertial, "inertia", {name: numbers(value) for name, value in moments.items()})


def puck_height(hardware: Hardware) -> float:
    """The thickness of a puck, which is also the height of its centre above the table."""
    return hardware.puck_radius / 5


@checked
def chain_urdf(
    units: int,
    hardware: HardwareLike | None = None,
    *,
    seed: int = 0,
    visuals: bool = True,
    closed: bool = False,
) -> str:
    """The URDF of a chain: links `bar_0` to `bar_N`, joints `unit_1` to `unit_N`.

    Args:
        units: The number of motorised hinges, N.
        hardware: A `Hardware`, a hardware file or a dict.
        seed: Draws the masses, if the hardware has a `mass_spread`.
        visuals: Whether to include the shapes that are only seen.
        closed: Whether it is a ring. URDF holds no loop, so `unit_N` is left out: pin the end of the last
            bar to the origin of `bar_0` in your simulator.

    Returns:
        The XML text.
    """
    if not 1 <= units <= MAX_UNITS:
        raise InputError(f"units: a URDF cannot have {units}; choose from 1 to {MAX_UNITS}")
    if closed:
        check_ring_size(units)
    hardware = as_hardware(hardware) or Hardware()
    bars = bars_exposed(hardware, hardware.puck_radius)
    return robot_urdf(hardware, draw_parts(hardware, units, seed, closed=closed), visuals=visuals, bars=bars)


def _add_bar(link: Element, hardware: Hardware) -> None:
    # It stops short of its pucks, which guard its ends, so that it never meets a neighbour's shapes.
    length = hardware.bar_length - 2.1 * hardware.puck_radius
    height = puck_height(hardware)
    if length > 0:
        size = (length, 2 * bar_half_width(hardware), height)
        add_shape(link, "collision", "box", (hardware.bar_length / 2, 0, height), size=size)


def robot_urdf(hardware: Hardware, parts: Parts, *, visuals: bool, bars: bool) -> str:
    """The URDF of a robot with these `parts`. A ring lacks its last hinge, which a tree cannot hold.

    `bars` says whether the bars collide.
    """
    units = len(parts.k_e)
    pucks = len(parts.masses)
    closed = pucks == units
    links = pucks if closed else pucks - 1
    length = hardware.bar_length
    radius = hardware.puck_radius
    height = puck_height(hardware)
    robot = Element("robot", name="morphchain")
    SubElement(SubElement(robot, "mujoco"), "compiler", fusestatic="false", discardvisual="false")
    for bar in range(links):
        link = SubElement(robot, "link", name=f"bar_{bar}")
        carried = [(0.0, 0), (length, 1)] if bar == 0 and not closed else [(length, (bar + 1) % pucks)]
        _add_inertia(link, [(x, parts.masses[puck], parts.inertias[puck]) for x, puck in carried], height)
        for x, _ in carried:
            _add_puck(link, x, radius, [(0, -radius / 3), (0, radius / 3)], height)
        if bars:
            _add_bar(link, hardware)
        if visuals:
            dress_bar(link, bar, units, hardware, height)
    for unit in range(1, links):
        joint = SubElement(robot, "joint", name=f"unit_{unit}", type="continuous")
        SubElement(joint, "parent", link=f"bar_{unit - 1}")
        SubElement(joint, "child", link=f"bar_{unit}")
        corner = {"rpy": numbers(0, 0, 2 * math.pi / units)} if closed else {}
        SubElement(joint, "origin", corner, xyz=numbers(length, 0, 0))
        SubElement(joint, "axis", xyz="0 0 1")
        SubElement(
            joint,
            "dynamics",
            damping=numbers(hardware.hinge_damping),
            friction=numbers(hardware.hinge_friction),
        )
    return urdf_text(robot)


def loose_puck_urdf(radius: float, mass: float, hardware: Hardware) -> str:
    """The URDF of a uniform disc, level with the chain's pucks."""
    height = puck_height(hardware)
    robot = Element("robot", name="puck")
    link = SubElement(robot, "link", name="puck")
    _add_inertia(link, [(0.0, mass, mass * radius**2 / 2)], height)
    stance = max(radius - height, radius / 2)
    turns = (2 * math.pi * foot / 3 for foot in range(3))
    _add_puck(
        link, 0.0, radius, [(stance * math.cos(turn), stance * math.sin(turn)) for turn in turns], height
    )
    return urdf_text(robot)
