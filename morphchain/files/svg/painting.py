"""What a browser paints: the walk through groups, references and viewports."""

import re
from xml.etree.ElementTree import Element

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.svg import regions
from morphchain.files.svg.coordinates import (
    Size,
    about_origin,
    affine,
    fit_view,
    length,
    parse_transform,
    states_physical_size,
    view_box,
    window,
)
from morphchain.files.svg.document import (
    MAX_CHARACTERS,
    MAX_DEPTH,
    MAX_ELEMENTS,
    TOO_DEEP,
    TOO_LARGE,
    label,
    parse,
)
from morphchain.files.svg.parts import Line
from morphchain.files.svg.shapes import SHAPES, subpaths
from morphchain.files.svg.style import MARKERS, Style, inherit, is_zero, keyword, own_styles, paints

_NO_LINES = {"text", "image", "foreignObject"}
_DRAWN = SHAPES | _NO_LINES | {"svg", "g", "a", "switch", "use"}
_MOVING = {"animate", "animateMotion", "animateTransform", "set", "script"}
_EFFECTS = ("mask", "mask-image", "filter", "translate", "rotate", "scale", "offset-path", *MARKERS)
_SIDES = ("width", "height")


def _applies(element: Element) -> bool:
    """Whether a browser that is set to English meets an element's conditions."""
    languages = re.findall(r"(?:^|,)\s*(\w+)", element.get("systemLanguage", "en"))
    return "en" in languages and "xhtml" in element.get("requiredExtensions", "xhtml")


class SvgDrawing:
    """The drawing in `text`. Whatever a browser would show otherwise is added to `notes`."""

    def __init__(self, text: str, notes: list[str]) -> None:
        self._root = parse(text)
        self._notes = notes
        self._styles = own_styles(self._root, notes)
        # Of two elements with one id, the first counts.
        self._named = {f"#{element.get('id')}": element for element in reversed(self._styles)}
        self._elements = 0
        self._characters = 0
        notes += [f"passed over <{element.tag}>" for element in self._styles if element.tag in _MOVING]
        if "<?xml-stylesheet" in text:
            notes.append("passed over a style sheet in another file")

    @property
    def has_physical_size(self) -> bool:
        """Whether the drawing states its width or its height in a unit of length, such as mm."""
        return states_physical_size(self._styles[self._root])

    def lines(self) -> list[Line]:
        """Every subpath, in the file's order, in CSS pixels with y down."""
        return self._draw(self._root, {}, window(self._styles[self._root]), 0)

    def _draw(self, element: Element, parent: Style, viewport: Size, depth: int) -> list[Line]:
        """An element's lines, in its parent's coordinates."""
        style = inherit(self._styles[element], parent)
        self._count(depth, max(sum(map(len, element.attrib.values())), len(style.get("d", ""))))
        if (
            keyword(style, "display", "inline") == "none"
            or is_zero(style, "opacity")
            or not _applies(element)
        ):
            return []
        lines = self._content(element, style, viewport, depth + 1)
        if not lines:
            return []
        for effect in _EFFECTS:
            if keyword(style, effect) != "none":
                self._notes.append(f"passed over the {effect} of {label(element)}")
        if keyword(style, "clip-path") != "none":
            region = self._clip_region(style["clip-path"], lines, viewport, depth + 1)
            lines = regions.clipped(lines, region, f"the clip-path of {label(element)}", self._notes)
        return regions.moved(lines, self._transform(element, style, lines, viewport))

    def _count(self, depth: int, characters: int) -> None:
        """Stop a drawing that its `use` elements unfold too far, which may be without end."""
        self._elements += 1
        self._characters += characters
        if depth > MAX_DEPTH:
            raise InputError(TOO_DEEP)
        if self._elements > MAX_ELEMENTS or self._characters > MAX_CHARACTERS:
            raise InputError(TOO_LARGE)

    def _content(self, element: Element, style: Style, viewport: Size, depth: int) -> list[Line]:
        if element.tag in SHAPES:
            return self._shape(element, style, viewport)
        if element.tag in _NO_LINES:
            self._notes.append(f"passed over <{element.tag}>; only paths and shapes are read")
            return []
        if element.tag == "use":
            return self._use(element, style, viewport, depth)
        if element.tag in ("svg", "symbol"):
            return self._viewport(element, style, viewport, depth)
        return self._children(element, style, viewport, depth)

    def _children(self, element: Element, style: Style, viewport: Size, depth: int) -> list[Line]:
        children = [child for child in element if child.tag in _DRAWN and _applies(child)]
        if element.tag == "switch":
            children = children[:1]
        return [line for child in children for line in self._draw(child, style, viewport, depth)]

    def _shape(self, element: Element, style: Style, viewport: Size) -> list[Line]:
        if keyword(style, "visibility") in ("hidden", "collapse"):
            return []
        source = label(element)
        with naming(source):
            pieces = subpaths(element.tag, style, viewport)
        for _ in pieces[1:]:
            self._count(0, 0)
        stroked = paints(style, "stroke")
        if not stroked and self._is_picture(style.get("fill", "")):
            self._notes.append(f"passed over the image that fills {source}")
            return []
        filled = paints(style, "fill")
        return [regions.inked(points, source, filled, stroked, self._notes) for points in pieces]

    def _referent(self, value: str) -> Element | None:
        """The element that `#id` or `url(#id)` names."""
        return self._named.get(re.sub(r"""^url\(['"\s]*|['"\s]*\).*$""", "", value))

    def _is_picture(self, fill: str) -> bool:
        """Whether a fill is a pattern that holds an image, which is how Figma places a photo."""
        pattern = self._referent(fill)
        held = [] if pattern is None else [self._named.get(child.get("href", ""), child) for child in pattern]
        return any(element.tag == "image" for element in held)

    def _use(self, element: Element, style: Style, viewport: Size, depth: int) -> list[Line]:
        target = self._referent(style.get("href", ""))
        if target is None:
            self._notes.append(
                f"passed over a <use> of {style.get('href', '')[:40]!r}, which is not in the file"
            )
            return []
        if target.tag not in _DRAWN | {"symbol"}:
            return []
        own = self._styles[target]
        if target.tag in ("svg", "symbol"):
            self._styles[target] = own | {name: style[name] for name in _SIDES if name in style}
        lines = self._draw(target, style, viewport, depth)
        self._styles[target] = own
        return regions.moved(lines, affine(e=length(style, "x", viewport), f=length(style, "y", viewport)))

    def _viewport(self, element: Element, style: Style, outer: Size, depth: int) -> list[Line]:
        size = (length(style, "width", outer, "100%"), length(style, "height", outer, "100%"))
        matrix, inner = fit_view(style, size)
        lines = self._children(element, style, inner, depth)
        if element is self._root:
            lines = regions.with_background(lines, view_box(style) or [0, 0, *size])
            # With no size of its own, the page is as large as the window.
            bounded = bool(view_box(style)) or all(style.get(side, "%")[-1] != "%" for side in _SIDES)
            place = affine()
        else:
            bounded = keyword(style, "overflow") not in ("visible", "auto")
            place = affine(e=length(style, "x", outer), f=length(style, "y", outer))
        lines = regions.moved(lines, matrix)
        if bounded:
            edge = "the edge of the page" if element is self._root else f"the edge of {label(element)}"
            lines = regions.clipped(lines, [regions.rectangle(size)], edge, self._notes)
        return regions.moved(lines, place)

    def _clip_region(self, value: str, lines: list[Line], viewport: Size, depth: int) -> list[Floats] | None:
        """The outlines of the `clip-path` that is set on `lines`, or None if they are not known."""
        clip = self._referent(value)
        if clip is None or clip.tag != "clipPath":
            return None
        outlines = self._draw(clip, {"fill": "none"}, viewport, depth)
        if clip.get("clipPathUnits") == "objectBoundingBox":
            corner, size = regions.bounds(lines)
            outlines = regions.moved(outlines, affine(size[0], 0, 0, size[1], *corner))
        return [outline.points for outline in outlines]

    def _transform(self, element: Element, style: Style, lines: list[Line], viewport: Size) -> Floats:
        text = style.get("transform", "none")
        own_box = keyword(style, "transform-box") in ("fill-box", "stroke-box", "content-box", "border-box")
        corner, box = regions.bounds(lines) if own_box else ((0.0, 0.0), viewport)
        matrix = parse_transform(text, box)
        if matrix is not None:
            return about_origin(matrix, style, corner, box)
        if text == element.get("transform", "").strip():
            raise InputError(f"{label(element)}: has a damaged transform: {text[:40]!r}; correct it")
        self._notes.append(f"passed over the transform {text[:40]!r} of {label(element)}")
        return affine()
