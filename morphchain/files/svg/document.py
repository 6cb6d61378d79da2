"""An SVG file's XML, within limits on its size."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from morphchain.errors import InputError

MAX_CHARACTERS = 1_000_000
"""The most text in a drawing's shapes with `use` written out, and the most that entities may add."""
MAX_ELEMENTS = 10_000
MAX_DEPTH = 64
TOO_LARGE = "is too large a drawing; save the outline alone, as a plain SVG"
TOO_DEEP = f"nests over {MAX_DEPTH} deep, or uses itself; ungroup the drawing"

# What these hold never draws a line, so it does not count towards the limits.
_OPAQUE = {"metadata", "text", "foreignObject", "font", "filter", "linearGradient", "radialGradient"}


def label(element: Element) -> str:
    """An element as a message names it."""
    name = element.get("id")
    return f'<{element.tag[:40]} id="{name[:40]}">' if name else f"<{element.tag[:40]}>"


class _Reader:
    """Builds the tree. Entities may stand for plain text, as Illustrator's do, and for nothing else."""

    def __init__(self, text: str) -> None:
        self.builder = TreeBuilder()
        self._text = text
        self._added = 0
        self._elements = 0
        self._open: list[str] = []
        self._opaque = 0  # how many of the open elements are opaque, or inside one that is
        self._prefix = "svg:"

    def entity(self, name: str, parameter: bool, value: str | None, *_: object) -> None:
        if parameter or value is None or "&" in value or "<" in value:
            raise InputError(f"the entity '{name}' refers to other content; save the drawing as a plain SVG")
        self._added += len(value) * self._text.count(f"&{name};") + 1000
        if self._added > MAX_CHARACTERS:
            raise InputError(TOO_LARGE)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._opaque:
            self._opaque += 1
            return
        if not self._open and tag.endswith(":svg"):
            self._prefix = tag.removesuffix("svg")
        tag = tag.removeprefix(self._prefix)
        self._open.append(tag)
        self._elements += 1
        if len(self._open) > MAX_DEPTH:
            raise InputError(TOO_DEEP)
        if self._elements > MAX_ELEMENTS:
            raise InputError(TOO_LARGE)
        # Prefixed attributes are an editor's notes, except a link.
        kept = {key: value for key, value in attributes.items() if ":" not in key}
        for key, value in attributes.items():
            if key.endswith(":href"):
                kept.setdefault("href", value)
        if kept.get("href", "").lstrip().startswith("data:"):
            kept["href"] = "data:"  # an embedded photo does not count towards the limits
        self.builder.start(tag, kept)
        self._opaque = int(tag in _OPAQUE)

    def end(self, _: str) -> None:
        self._opaque = max(self._opaque - 1, 0)
        if not self._opaque:
            self.builder.end(self._open.pop())


def parse(text: str) -> Element:
    """The root of a drawing, with no namespaces. Nothing outside `text` is read."""
    reader = _Reader(text)
    parser = expat.ParserCreate()
    # Only attributes that are written out count, so that a DTD's defaults cannot multiply them.
    parser.specified_attributes = True
    parser.EntityDeclHandler = reader.entity
    parser.StartElementHandler = reader.start
    parser.EndElementHandler = reader.end
    parser.CharacterDataHandler = reader.builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"is not valid XML ({error}); save it again as SVG") from None
    root = reader.builder.close()
    if root.tag != "svg":
        raise InputError(f"starts with <{root.tag[:40]}>, not <svg>; give an SVG drawing")
    return root
