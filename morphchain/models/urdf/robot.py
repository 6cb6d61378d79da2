"""URDF models of the chain and of a loose puck.

Link `bar_j` has its origin on its near puck and its x axis along the bar; z = 0 is the table. A puck collides
as a cylinder, and stands on small spheres. These carry equal parts of the weight, as an air bearing does. The
face of a cylinder on a plane would give contacts that jitter, and that divide the weight arbitrarily.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from morphchain.common.arguments import Bounds, Seed, checked
from morphchain.models.body import Body, compile_body
from morphchain.models.hardware import Hardware, HardwareLike, as_hardware
from morphchain.models.topology import chain_topology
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


class CarriedPuck(NamedTuple):
    """A puck at `x` along its link, in m, with its `mass` and its `inertia` about its own axis."""

    x: float
    mass: float
    inertia: float
    has_motor: bool = False
    is_solid: bool = True
    """If not, this is only a share of the mass of a puck that another link carries."""
    load: float = 1.0
    """The weight on its feet, over that of a nominal puck."""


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

    @property
    def solid_pucks(self) -> list[CarriedPuck]:
        """Those that collide and are seen."""
        return [puck for puck in self.pucks if puck.is_solid]

    def visuals(self, bar: int, body: Body) -> list[Visual]:
        """The shapes that show it, as the bar with this index."""
        return bar_visuals(bar, {puck.x: puck.has_motor for puck in self.solid_pucks}, body)


def robot_links(body: Body) -> list[Link]:
    """A link for each bar, with its shares of the pucks."""
    topology = body.topology
    motorised = set(topology.hinge_pucks.tolist())
    links = [Link([], body.puck_height) for _ in range(topology.bars)]
    for bar, puck, fraction in zip(*(column.tolist() for column in topology.shares), strict=True):
        links[bar].pucks.append(
            CarriedPuck(
                x=along(body, bar, puck),
                mass=fraction * body.masses[puck],
                inertia=fraction * body.inertias[puck],
                has_motor=puck in motorised,
                is_solid=topology.carriers[puck] == bar,
                load=body.masses[puck] / body.hardware.puck_mass,
            )
        )
    return links


def along(body: Body, bar: int, puck: int) -> float:
    """The x of one of a bar's two pucks, in the frame of its link, in m."""
    return float(body.lengths[bar]) if puck == body.topology.bar_pucks[bar, 1] else 0.0


class Pin(NamedTuple):
    """Two `bars` that meet at a puck, and how far `along` each it is, in m."""

    bars: tuple[int, int]
    along: tuple[float, float]


def pins(body: Body) -> list[Pin]:
    """For each loop, the pin that joins the far end of its closing bar to the tree."""
    topology = body.topology
    found = []
    for bar in topology.closing_bars.tolist():
        puck = topology.bar_pucks[bar, 1]
        other = max(int(topology.placing_bars[puck]), 0)
        found.append(Pin((other, bar), (along(body, other, puck), along(body, bar, puck))))
    return found


def exposed_bar_size(body: Body, bar: int) -> tuple[float, float, float] | None:
    """The sides of the box by which a bar collides, in m, or None if its pucks leave no room for one.

    It stops short of its pucks, which guard its ends, so that it never meets a neighbour's shapes.
    """
    length = float(body.lengths[bar]) - 2.1 * body.radius
    return (length, 2 * body.bar_half_width, body.puck_height) if length > 0 else None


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
    robot: Element,
    name: str,
    link: Link,
    radius: float,
    feet: Sequence[tuple[float, float]],
    sag: float = 0.0,
) -> Element:
    """Add a link with its inertia and its pucks. `feet` has the place of each foot under a puck, in m."""
    element = SubElement(robot, "link", name=name)
    height = link.height
    inertial = SubElement(element, "inertial")
    SubElement(inertial, "origin", xyz=numbers(link.centre, 0, height))
    SubElement(inertial, "mass", value=numbers(link.mass))
    moments = zip(("ixx", "iyy", "izz", "ixy", "ixz", "iyz"), (*link.inertia, 0, 0, 0), strict=True)
    SubElement(inertial, "inertia", {axes: numbers(value) for axes, value in moments})
    for puck in link.solid_pucks:
        add_shape(element, "collision", "cylinder", (puck.x, 0, height), radius=radius, length=height)
        level = height / 2 - sag * (puck.load - 1)
        for ahead, across in feet:
            add_shape(element, "collision", "sphere", (puck.x + ahead, across, level), radius=height / 2)
    return element


def robot_element(body: Body, *, visuals: bool, bars: bool, sag: float = 0.0) -> Element:
    """The URDF of a robot's spanning tree, with its joints depth first. It lacks the dependent hinges.

    Args:
        body: The robot.
        visuals: Whether to include the shapes that are only seen.
        bars: Whether the bars collide.
        sag: How far a nominal puck sinks into a yielding table, in m. The feet of a heavier one reach further
            down, so that it bears its own weight, and the robot stays level.
    """
    topology = body.topology
    radius = body.radius
    robot = Element("robot", name="morphchain")
    SubElement(SubElement(robot, "mujoco"), "compiler", fusestatic="false", discardvisual="false")
    for bar, link in enumerate(robot_links(body)):
        element = _add_link(robot, f"bar_{bar}", link, radius, [(0, -radius / 3), (0, radius / 3)], sag)
        if bars and (size := exposed_bar_size(body, bar)):
            add_shape(element, "collision", "box", (body.lengths[bar] / 2, 0, link.height), size=size)
        for shape in link.visuals(bar, body) if visuals else ():
            _add_visual(element, shape)
    for bar in topology.bar_tree.order[1:].tolist():
        hinge = topology.joints[bar]
        parent = topology.bar_tree.parents[bar]
        place = along(body, parent, topology.hinge_pucks[hinge])
        turn = topology.rest_headings[bar] - topology.rest_headings[parent]
        joint = SubElement(robot, "joint", name=f"unit_{hinge + 1}", type="continuous")
        SubElement(joint, "parent", link=f"bar_{parent}")
        SubElement(joint, "child", link=f"bar_{bar}")
        SubElement(joint, "origin", {"rpy": numbers(0, 0, turn)} if turn else {}, xyz=numbers(place, 0, 0))
        SubElement(joint, "axis", xyz=f"0 0 {topology.joint_signs[bar]:g}")
        losses = {"damping": body.hinge_damping[hinge], "friction": body.hinge_friction[hinge]}
        SubElement(joint, "dynamics", {name: numbers(value) for name, value in losses.items()})
    return robot


def robot_urdf(body: Body, *, visuals: bool, bars: bool, sag: float = 0.0) -> str:
    """`robot_element`, as the text of a file."""
    return xml_text(robot_element(body, visuals=visuals, bars=bars, sag=sag))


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
    body = compile_body(chain_topology(units, closed), as_hardware(hardware) or Hardware(), seed)
    return robot_urdf(body, visuals=visuals, bars=body.exposes_bars(body.radius))


def loose_puck_urdf(radius: float, mass: float, height: float) -> str:
    """The URDF of a uniform disc on three feet, at the `height` of the robot's pucks."""
    link = Link([CarriedPuck(0.0, mass, mass * radius**2 / 2)], height)
    stance = max(radius - link.height, radius / 2)
    turns = (2 * math.pi * foot / 3 for foot in range(3))
    robot = Element("robot", name="puck")
    _add_link(
        robot, "puck", link, radius, [(stance * math.cos(turn), stance * math.sin(turn)) for turn in turns]
    )
    return xml_text(robot)
