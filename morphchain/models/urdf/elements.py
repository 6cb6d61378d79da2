"""The XML that collision shapes and visuals share."""

from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement


def numbers(*values: float) -> str:
    """An attribute of numbers, at full precision."""
    return " ".join(repr(float(value)) for value in values)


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


def urdf_text(robot: Element) -> str:
    """A whole file."""
    # One element a line: PyBullet fails on lines over 8,192 bytes.
    ElementTree.indent(robot)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(robot, encoding="unicode") + "\n"
