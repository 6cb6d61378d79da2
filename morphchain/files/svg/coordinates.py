"""SVG's lengths, transforms and viewports. A transform is a matrix (3, 3) that acts on (x, y, 1)."""

import math
import re
from functools import reduce

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.svg.style import Style, keyword

Size = tuple[float, float]

NUMBER = r"[+-]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?\d++)?+"

_QUANTITY = re.compile(rf"({NUMBER})([a-z%]*)")
_FUNCTION = re.compile(rf"[\s,]*+([a-z]++)\s*+\(((?:[\s,]*+{NUMBER}[a-z%]*+)++)\s*+\)[\s,]*+")
_FONT = 16.0
_WINDOW = (300.0, 150.0)  # a browser's size for a drawing that states none
_PIXELS = {"": 1, "px": 1, "pt": 4 / 3, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "rem": _FONT}
_DEGREES = {"": 1, "deg": 1, "grad": 0.9, "rad": 180 / math.pi, "turn": 360}
_SIDES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}


def _pixels(text: str, whole: float, font: float = _FONT) -> float:
    units = _PIXELS | {"em": font, "ex": font / 2} | dict.fromkeys(("%", "vw", "vh"), whole / 100)
    match = _QUANTITY.fullmatch(text)
    if not match or match[2] not in units:
        raise InputError(f"cannot read the length {text[:40]!r}; give a plain number")
    return float(match[1]) * units[match[2]]


def length(style: Style, name: str, viewport: Size, default: str = "0") -> float:
    """The property `name` in user units. Percentages are of the `viewport`."""
    text = keyword(style, name, "auto")
    whole = viewport[1] if "y" in name or name == "height" else viewport[0]
    if name == "r":
        whole = math.hypot(*viewport) / math.sqrt(2)
    font = keyword(style, "font-size")
    font_size = _pixels(font, _FONT) if text.endswith(("em", "ex")) and _QUANTITY.fullmatch(font) else _FONT
    return _pixels(default if text == "auto" else text, whole, font_size)


def affine(a: float = 1, b: float = 0, c: float = 0, d: float = 1, e: float = 0, f: float = 0) -> Floats:
    """SVG's `matrix(a b c d e f)`: e and f translate."""
    return np.array([[a, c, e], [b, d, f], [0, 0, 1]], float)


def _about(matrix: Floats, x: float, y: float) -> Floats:
    return affine(e=x, f=y) @ matrix @ affine(e=-x, f=-y)


def _function(name: str, arguments: list[tuple[str, str]], box: Size) -> Floats | None:
    """One function of a transform, or None if it is unknown."""
    plain = [float(number) / (100 if unit == "%" else 1) for number, unit in arguments]
    angles = np.radians([float(number) * _DEGREES.get(unit, math.nan) for number, unit in arguments])
    texts = ["".join(argument) for argument in arguments]
    match name, len(arguments):
        case "matrix", 6:
            return affine(*plain)
        case ("translate", 1) | ("translatex", 1):
            return affine(e=_pixels(texts[0], box[0]))
        case "translatey", 1:
            return affine(f=_pixels(texts[0], box[1]))
        case "translate", 2:
            return affine(e=_pixels(texts[0], box[0]), f=_pixels(texts[1], box[1]))
        case "scale", 1 | 2:
            return affine(a=plain[0], d=plain[-1])
        case "scalex", 1:
            return affine(a=plain[0])
        case "scaley", 1:
            return affine(d=plain[0])
        case "rotate", 1 | 3:
            turn = np.exp(1j * angles[0])
            return _about(affine(turn.real, turn.imag, -turn.imag, turn.real), *(plain[1:] or (0, 0)))
        case ("skewx", 1) | ("skew", 1):
            return affine(c=np.tan(angles[0]))
        case "skewy", 1:
            return affine(b=np.tan(angles[0]))
        case "skew", 2:
            return affine(c=np.tan(angles[0]), b=np.tan(angles[1]))
    return None


def parse_transform(text: str, box: Size) -> Floats | None:
    """A list of transform functions as one matrix, or None if it cannot be read."""
    text = text.lower()
    matrices = [affine()]
    position = 0
    while text != "none" and position < len(text):
        found = _FUNCTION.match(text, position)
        if not found or (matrix := _function(found[1], _QUANTITY.findall(found[2]), box)) is None:
            return None
        matrices.append(matrix)
        position = found.end()
    return reduce(np.matmul, matrices)


def about_origin(matrix: Floats, style: Style, corner: Size, box: Size) -> Floats:
    """`matrix` about the `transform-origin`, which is measured from the `corner` of a `box`."""
    words = [*keyword(style, "transform-origin", "0 0").replace(",", " ").split(), "center", "center"][:2]
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    offsets = [_pixels(_SIDES.get(word, word), whole) for word, whole in zip(words, box, strict=True)]
    return _about(matrix, *np.add(corner, offsets))


def view_box(style: Style) -> list[float] | None:
    """The `viewBox` as x, y, width and height. Like a browser, this ignores one that is not valid."""
    numbers = [float(number) for number in re.findall(NUMBER, style.get("viewBox", ""))]
    return numbers if len(numbers) == 4 and min(numbers[2:]) > 0 else None


def states_physical_size(root: Style) -> bool:
    """Whether a side of the drawing is given in a unit of length, as opposed to pixels or a percentage."""
    return any(keyword(root, side).endswith(("mm", "cm", "in", "pt", "pc")) for side in ("width", "height"))


def window(root: Style) -> Size:
    """The window that a drawing is shown in: as large as its `viewBox`, or as the one side that it states."""
    box = view_box(root)
    if box is None:
        return _WINDOW
    size = (box[2], box[3])
    scale = length(root, "width", size, "0") / size[0] or length(root, "height", size, "100%") / size[1]
    stated = [not keyword(root, side, "auto").endswith(("%", "auto")) for side in ("width", "height")]
    return (scale * size[0], scale * size[1]) if any(stated) else size


def fit_view(style: Style, size: Size) -> tuple[Floats, Size]:
    """The transform from a `viewBox` into a viewport of `size`, and the size as seen from inside."""
    box = view_box(style)
    if box is None:
        return affine(), size
    scale = np.divide(size, box[2:])
    aspect = keyword(style, "preserveAspectRatio", "xmidymid")
    if "none" not in aspect:
        scale[:] = scale.max() if "slice" in aspect else scale.min()
    alignment = [0 if f"{axis}min" in aspect else 1 if f"{axis}max" in aspect else 0.5 for axis in "xy"]
    shift = alignment * (size - scale * box[2:]) - scale * box[:2]
    return affine(scale[0], 0, 0, scale[1], *shift), (box[2], box[3])
