"""URDF models of the chain and of a loose puck.

Link `bar_j` has its origin on puck j and its x axis along the bar; z = 0 is the table. A puck collides as a
cylinder, and stands on small spheres. These carry equal parts of the weight, as an air bearing does. The face
of a cylinder on a plane would give contacts that jitter, and that divide the weight arbitrarily.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from morphchain.common.arguments import Bounds, Seed, checked
from morphchain.models.hardware import Hardware, HardwareLike, as_hardware
from morphchain.models.kinematics import bar_half_width, bars_exposed
from morphchain.models.parts import Parts, draw_parts
from morphchain.models.ring import check_ring_size
from morphchain.models.urdf.visuals import COLOURS, Visual, bar_visuals

MAX_UNITS = 10_000
FEET = 2
"""Each puck of the chain stands on this many feet."""


def numbers(*values: float) -> str:
    """An XML attribute of numbers, at full precision."""
    return " ".join(repr(float(value)) for value in values)


def xml_text(root: Element) -> str:
    """A whole file, with one element on each line, because PyBullet fails on lines of over 8,192 bytes."""
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def puck_height(hardware: Hardware) -> float:
    """The thickness of a puck, which is also the height of its centre above the table."""
    return hardware.puck_radius / 5


class CarriedPuck(NamedTuple):
    """A puck at `x` along its link, in m, with its `mass` and its `inertia` about its own axis."""

    x: float
    mass: float
    inertia: float
    has_motor: bool = False


@dataclass(frozen=True)
class Link:
    """A rigid body: a bar with the `pucks` that turn with it, each of which is `height` thick."""

    pucks: list[CarriedPuck]
    height: float

    @property
    def mass(self) -> float:
        """In kg."""
        return sum(puck.mass for puck in self.pucks)

    @property
    def centre(self) -> float:
        """The x of the centre of mass, in m."""
        return sum(puck.x * puck.mass for puck in self.pucks) / self.mass

    @property
    def inertia(self) -> tuple[float, float, float]:
        """The principal moments of inertia about the centre of mass, around x, y and z, in kg·m²."""
        axial = sum(puck.inertia for puck in self.pucks)
        offset = sum(puck.mass * (puck.x - self.centre) ** 2 for puck in self.pucks)
        roll = axial / 2 + self.mass * self.height**2 / 12
        return roll, roll + offset, axial + offset

    def visuals(self, bar: int, hardware: Hardware) -> list[Visual]:
        """The shapes that show it, as the bar with this index."""
        return bar_visuals(bar, {puck.x: puck.has_motor for puck in self.pucks}, hardware, self.height)


def robot_links(hardware: Hardware, parts: Parts) -> list[Link]:
    """A link for each bar. It carries the puck at its far end, and an open chain's first carries both."""
    units = len(parts.k_e)
    pucks = len(parts.masses)
    closed = pucks == units
    links = []
    for bar in range(pucks if closed else pucks - 1):
        far = (bar + 1) % pucks
        carried = [CarriedPuck(hardware.bar_length, parts.masses[far], parts.inertias[far], bar < units)]
        if bar == 0 and not closed:
            carried.insert(0, CarriedPuck(0.0, parts.masses[0], parts.inertias[0]))
        links.append(Link(carried, puck_height(hardware)))
    return links


def exposed_bar_size(hardware: Hardware) -> tuple[float, float, float] | None:
    """The sides of the box by which a bar collides, in m, or None if its pucks leave no room for one.

    It stops short of its pucks, which guard its ends, so that it never meets a neighbour's shapes.
    """
    length = hardware.bar_length - 2.1 * hardware.puck_radius
    return (length, 2 * bar_half_width(hardware), puck_height(hardware)) if length > 0 else None


def add_shape(
    link: Element, role: str, shape: str, at: Sequence[float], **sizes: float | Sequence[float]
) -> Element:
    """Add a `collision` or `visual` element, with one primitive shape centred `at` a point of the link."""
    element = SubElement(link, role)
    SubElement(element, "origin", xyz=numbers(*at))
    texts = {
        name: numbers(*size) if isinstance(size, Sequence) else numbers(size) for name, size in sizes.items()
    }
    SubElement(SubElement(element, "geometry"), shape, texts)
    return element


def _add_visual(link: Element, shape: Visual) -> None:
    if shape.is_box:
        visual = add_shape(link, "visual", "box", shape.centre, size=shape.size)
    else:
        visual = add_shape(
            link, "visual", "cylinder", shape.centre, radius=shape.size[0], length=shape.size[1]
        )
    material = SubElement(visual, "material", name=shape.colour)
    SubElement(material, "color", rgba=numbers(*COLOURS[shape.colour], 1))


def _add_link(
    robot: Element, name: str, link: Link, radius: float, feet: Sequence[tuple[float, float]]
) -> Element:
    """Add a link with its inertia and its pucks. `feet` has the place of each foot under a puck, in m."""
    element = SubElement(robot, "link", name=name)
    height = link.height
    inertial = SubElement(element, "inertial")
    SubElement(inertial, "origin", xyz=numbers(link.centre, 0, height))
    SubElement(inertial, "mass", value=numbers(link.mass))
    moments = zip(("ixx", "iyy", "izz", "ixy", "ixz", "iyz"), (*link.inertia, 0, 0, 0), strict=True)
    SubElement(inertial, "inertia", {axes: numbers(value) for axes, value in moments})
    for puck in link.pucks:
        add_shape(element, "collision", "cylinder", (puck.x, 0, height), radius=radius, length=height)
        for along, across in feet:
            add_shape(element, "collision", "sphere", (puck.x + along, across, height / 2), radius=height / 2)
    return element


def robot_element(hardware: Hardware, parts: Parts, *, visuals: bool, bars: bool) -> Element:
    """The URDF tree of a robot with these `parts`. A ring lacks its last hinge, which a tree cannot hold.

    Args:
        hardware: Its dimensions, damping and friction.
        parts: Its masses and inertias.
        visuals: Whether to include the shapes that are only seen.
        bars: Whether the bars collide.
    """
    units = len(parts.k_e)
    links = robot_links(hardware, parts)
    radius = hardware.puck_radius
    robot = Element("robot", name="morphchain")
    SubElement(SubElement(robot, "mujoco"), "compiler", fusestatic="false", discardvisual="false")
    for bar, link in enumerate(links):
        element = _add_link(robot, f"bar_{bar}", link, radius, [(0, -radius / 3), (0, radius / 3)])
        if bars and (size := exposed_bar_size(hardware)):
            add_shape(element, "collision", "box", (hardware.bar_length / 2, 0, link.height), size=size)
        for shape in link.visuals(bar, hardware) if visuals else ():
            _add_visual(element, shape)
    corner = {"rpy": numbers(0, 0, 2 * math.pi / units)} if len(links) == units else {}
    losses = {"damping": numbers(hardware.hinge_damping), "friction": numbers(hardware.hinge_friction)}
    for unit in range(1, len(links)):
        joint = SubElement(robot, "joint", name=f"unit_{unit}", type="continuous")
        SubElement(joint, "parent", link=f"bar_{unit - 1}")
        SubElement(joint, "child", link=f"bar_{unit}")
        SubElement(joint, "origin", corner, xyz=numbers(hardware.bar_length, 0, 0))
        SubElement(joint, "axis", xyz="0 0 1")
        SubElement(joint, "dynamics", losses)
    return robot


def robot_urdf(hardware: Hardware, parts: Parts, *, visuals: bool, bars: bool) -> str:
    """`robot_element`, as the text of a file."""
    return xml_text(robot_element(hardware, parts, visuals=visuals, bars=bars))


@checked
def chain_urdf(
    units: Annotated[int, Bounds(1, MAX_UNITS)],
    hardware: HardwareLike | None = None,
    *,
    seed: Seed = 0,
    visuals: bool = True,
    closed: bool = False,
) -> str:
    """The URDF of a chain's body: links `bar_0` to `bar_N`, joints `unit_1` to `unit_N`.

    It holds the masses, the shapes, and the damping and friction of the hinges. It holds no stiffness.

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
    if closed:
        check_ring_size(units)
    hardware = as_hardware(hardware) or Hardware()
    bars = bars_exposed(hardware, hardware.puck_radius)
    return robot_urdf(hardware, draw_parts(hardware, units, seed, closed=closed), visuals=visuals, bars=bars)


def loose_puck_urdf(radius: float, mass: float, hardware: Hardware) -> str:
    """The URDF of a uniform disc on three feet, level with the chain's pucks."""
    link = Link([CarriedPuck(0.0, mass, mass * radius**2 / 2)], puck_height(hardware))
    stance = max(radius - link.height, radius / 2)
    turns = (2 * math.pi * foot / 3 for foot in range(3))
    robot = Element("robot", name="puck")
    _add_link(
        robot, "puck", link, radius, [(stance * math.cos(turn), stance * math.sin(turn)) for turn in turns]
    )
    return xml_text(robot)
