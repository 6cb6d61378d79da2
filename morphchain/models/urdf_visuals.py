"""How the URDF looks. Nothing here has mass or collides."""

from xml.etree.ElementTree import Element, SubElement

from morphchain.models.hardware import Hardware
from morphchain.models.urdf_parts import add_shape, numbers

COLOURS = {
    "puck": (0.80, 0.22, 0.20),
    "end": (0.55, 0.57, 0.60),
    "bar": (0.93, 0.93, 0.90),
    "motor": (0.16, 0.17, 0.20),
    "object": (0.95, 0.70, 0.15),
}


def _paint(visual: Element, colour: str) -> None:
    SubElement(SubElement(visual, "material", name=colour), "color", rgba=numbers(*COLOURS[colour], 1))


def dress_bar(link: Element, bar: int, units: int, hardware: Hardware, height: float) -> None:
    """Add a bar, the pucks that it carries and their motors. `height` is a puck's thickness."""
    length, radius = hardware.bar_length, hardware.puck_radius
    level = (3 + bar % 2) * height
    _paint(
        add_shape(link, "visual", "box", (length / 2, 0, level), size=(length, radius / 2.5, height)), "bar"
    )
    for x, has_motor in [(0.0, False)] * (bar == 0) + [(length, bar < units)]:
        disc = add_shape(link, "visual", "cylinder", (x, 0, height), radius=radius, length=height)
        _paint(disc, "puck" if has_motor else "end")
        post = add_shape(
            link, "visual", "cylinder", (x, 0, 3.5 * height), radius=radius / 3, length=4 * height
        )
        _paint(post, "motor" if has_motor else "end")


def dress_loose_puck(link: Element, radius: float, height: float) -> None:
    """Add the disc that the gripper catches."""
    _paint(
        add_shape(link, "visual", "cylinder", (0, 0, 1.5 * height), radius=radius, length=2 * height),
        "object",
    )
