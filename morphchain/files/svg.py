"""The lines that an SVG file draws."""

import io
import re
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

import numpy as np

from morphchain.arrays import Floats
from morphchain.errors import InputError, import_extra
from morphchain.files.schema import naming
from morphchain.files.text import PathLike, read_text

MAX_CHARACTERS = 1_000_000
"""The most text in a drawing, with its entities and `use` elements written out."""
MAX_ELEMENTS = 10_000
MAX_DEPTH = 64

_MAX_STYLE = 20_000
_CURVE_POINTS = 33
_SHAPES = {"path", "polyline", "polygon", "line", "rect", "circle", "ellipse"}
_KEPT = _SHAPES | {"svg", "g", "a", "switch", "defs", "symbol", "use", "style"}
_TOO_LARGE = "is too large a drawing; save the outline alone, as a plain SVG"
_NUMBERS = r"[\d\s,.eE+-]*"
_GRAMMAR = {
    "d": re.compile(r"\s*([Mm][MmZzLlHhVvCcSsQqTtAa\d\s,.eE+-]*)?"),
    "points": re.compile(_NUMBERS),
    "transform": re.compile(
        rf"(\s*+(matrix|translate|scale|rotate|skewX|skewY)\s*\({_NUMBERS}\)\s*+,?)*+\s*|none"
    ),
}


def _tree(text: str) -> Element:
    """Parse XML. Entities may stand for plain text, as Illustrator's do, and for nothing else."""
    builder, parser, room = ElementTree.TreeBuilder(), expat.ParserCreate(), MAX_CHARACTERS - len(text)
    if room < 0:
        raise InputError(_TOO_LARGE)

    def entity(name: str, parameter: bool, value: str | None, *_: object) -> None:
        nonlocal room
        if parameter or value is None or "&" in value or "<" in value:
            raise InputError(f"the entity '{name}' refers to other content; save the drawing as a plain SVG")
        room -= len(value) * text.count(f"&{name};") + 1000
        if room < 0:
            raise InputError(_TOO_LARGE)

    def start(tag: str, attributes: dict[str, str]) -> None:
        # Prefixed attributes are an editor's notes, except the link of a `use`.
        own = {key.removeprefix("xlink:"): value for key, value in attributes.items()}
        kept = {key: value for key, value in own.items() if ":" not in key and key != "xmlns"}
        builder.start(tag.removeprefix("svg:"), kept)

    # Only attributes that are written out count, so that a DTD's defaults cannot multiply them.
    parser.specified_attributes = True
    parser.EntityDeclHandler, parser.StartElementHandler = entity, start
    parser.EndElementHandler = lambda tag: builder.end(tag.removeprefix("svg:"))
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"is not valid XML ({error}); save it again as SVG") from None
    return builder.close()


def _prune(root: Element) -> None:
    """Drop what draws no line, and check what is left, which the SVG library would misread in silence."""
    if root.tag != "svg":
        raise InputError(f"starts with <{root.tag[:40]}>, not <svg>; give an SVG drawing")
    symbols = Element("defs")
    for element in list(root.iter()):
        symbols.extend(child for child in element if child.tag == "symbol")
        element[:] = [child for child in element if child.tag in _KEPT - {"symbol"}]
    root.append(symbols)
    if sum(len(style.text or "") for style in root.iter("style")) > _MAX_STYLE:
        raise InputError(f"has over {_MAX_STYLE:,} characters of style sheets; remove any embedded fonts")
    for element in root.iter():
        if element.tag in ("a", "switch", "symbol"):
            element.tag = "g"
        if element.tag == "path":
            element.attrib.setdefault("d", "")
        for key, grammar in _GRAMMAR.items():
            if not grammar.fullmatch(value := element.get(key, "")):
                raise InputError(f"<{element.tag}> has a damaged {key}: {value[:40]!r}; correct it")


def _check_size(root: Element) -> None:
    """Walk the drawing as its `use` elements unfold it, which may be without end."""
    named = {f"#{element.get('id')}": element for element in root.iter() if element.get("id")}
    waiting, elements, characters = [(root, 0, 0)], 0, 0
    while waiting:
        element, depth, inherited = waiting.pop()
        elements, characters = elements + 1, characters + inherited + sum(map(len, element.attrib.values()))
        # A transform is worked out again for everything under it.
        inherited += len(element.get("transform", ""))
        if depth > MAX_DEPTH:
            raise InputError(f"nests over {MAX_DEPTH} deep, or uses itself; ungroup the drawing")
        if elements > MAX_ELEMENTS or characters > MAX_CHARACTERS:
            raise InputError(_TOO_LARGE)
        waiting += [(child, depth + 1, inherited) for child in element]
        if element.tag == "use" and element.get("href") in named:
            waiting.append((named[element.attrib["href"]], depth + 1, inherited))
        else:
            element.attrib.pop("href", None)


def _lines(svg: Any, shape: Any) -> list[Floats]:
    """A shape's subpaths. They are sampled first and transformed after, which is exact for skewed arcs."""
    lines: list[list[Any]] = []
    closed = False
    for segment in shape.segments(transformed=False):
        if isinstance(segment, svg.Move):
            lines.append([tuple(segment.end)])
        else:
            if closed:
                lines.append([tuple(segment.start)])
            straight = isinstance(segment, svg.Linear)
            steps = np.linspace(0, 1, _CURVE_POINTS)[1:-1]
            lines[-1] += [*([] if straight else map(tuple, segment.npoint(steps))), tuple(segment.end)]
        closed = isinstance(segment, svg.Close)
    m = shape.transform
    # SVG's y points down the page.
    return [np.array(line, float) @ [[m.a, -m.b], [m.c, -m.d]] + (m.e, -m.f) for line in lines]


def read_svg(path: PathLike) -> list[Floats]:
    """Every visible subpath, in the file's order, as points (M, 2) with y up."""
    svg = import_extra("svgelements", "svg")
    text = read_text(path, legacy=True)
    with naming(path):
        root = _tree(text)
        _prune(root)
        _check_size(root)
        source = io.StringIO(ElementTree.tostring(root, encoding="unicode"))
        try:
            drawing = svg.SVG.parse(source, reify=False, on_error="raise")
            shapes = [shape for shape in drawing.elements() if isinstance(shape, svg.Shape)]
            shown = [shape for shape in shapes if shape.values.get("visibility", "visible") == "visible"]
            with np.errstate(all="ignore"):
                return [line for shape in shown for line in _lines(svg, shape)]
        except (ValueError, TypeError, AttributeError, LookupError, ArithmeticError, ElementTree.ParseError):
            raise InputError(
                "has a damaged path, shape or transform; open it in an editor and save it as a plain SVG"
            ) from None
