"""How the URDF looks: primitives alone, so the file needs no other. Nothing here has mass or collides."""

from xml.etree.ElementTree import Element, SubElement

from morphchain.models.bars import bar_half_width
from morphchain.models.hardware import Hardware
from morphchain.models.urdf.elements import add_shape, numbers

COLOURS = {
    "puck": (0.84, 0.30, 0.24),
    "end": (0.62, 0.65, 0.69),
    "bar": (0.27, 0.31, 0.38),
    "motor": (0.21, 0.24, 0.30),
    "axle": (0.80, 0.82, 0.85),
    "object": (0.56, 0.36, 0.72),
    "held": (0.98, 0.76, 0.12),
    "driven": (0.00, 0.66, 0.47),
    "clamp": (0.66, 0.47, 0.27),
    "table": (0.96, 0.96, 0.96),
    "rule": (0.70, 0.71, 0.72),
    "wall": (0.33, 0.37, 0.43),
}
"""Red, green and blue from 0 to 1. Films and the live window use them too."""


def _paint(visual: Element, colour: str) -> None:
    SubElement(SubElement(visual, "material", name=colour), "color", rgba=numbers(*COLOURS[colour], 1))


def _disc(link: Element, colour: str, x: float, radius: float, bottom: float, top: float) -> None:
    at = (x, 0, (bottom + top) / 2)
    _paint(add_shape(link, "visual", "cylinder", at, radius=radius, length=top - bottom), colour)


def dress_bar(link: Element, bar: int, units: int, hardware: Hardware, height: float) -> None:
    """Add a bar, the pucks that it carries and their motors. `height` is a puck's thickness."""
    length = hardware.bar_length
    radius = hardware.puck_radius
    level = (2.4 + 0.8 * (bar % 2)) * height  # neighbours pass over each other
    size = (length, 2 * bar_half_width(hardware), 0.7 * height)
    _paint(add_shape(link, "visual", "box", (length / 2, 0, level), size=size), "axle")
    for x, has_motor in [(0.0, False)] * (bar == 0) + [(length, bar < units)]:
        _disc(link, "motor", x, radius, 0.1 * height, 1.4 * height)
        _disc(link, "motor", x, (0.4 if has_motor else 0.28) * radius, 1.7 * height, 4 * height)
        _disc(link, "axle", x, 0.15 * radius, 4 * height, 4.4 * height)
        # PyBullet paints a whole link in the colour of its last visual.
        _disc(link, "puck" if has_motor else "end", x, 0.92 * radius, 1.4 * height, 1.7 * height)
