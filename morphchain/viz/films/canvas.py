"""What a scene is drawn on: pixels for films, or matplotlib axes for vector graphics.

Places are in pixels from the top left corner. Pixel (i, j) covers the square from (i, j) to (i+1, j+1).
"""

import functools
import math
import os
import unicodedata
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike, NDArray
from PIL import ImageFont

from morphchain.common.arrays import Floats
from morphchain.files.text import printable
from morphchain.viz.films.style import Colour, Theme
from morphchain.viz.fonts import families_for

Ruling = tuple[Floats, Floats, Colour]
"""The places of upright lines, those of level lines, and their colour."""

BASELINE = 0.35
"""How far a line of text's baseline lies under its middle, as a fraction of its size."""

_FLATNESS = 0.04  # pixels between a circle and the polygon that stands for it


@functools.lru_cache(maxsize=32)
def font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    """DejaVu Sans, which comes with matplotlib and has Greek and arrows."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    path = os.path.join(matplotlib.get_data_path(), "fonts", "ttf", name)
    if not os.path.isfile(path):  # Linux distributions keep it elsewhere
        path = findfont("DejaVu Sans:bold" if bold else "DejaVu Sans")
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)


@functools.lru_cache(maxsize=128)
def _shortened(text: str, size: int, bold: bool, room: int) -> tuple[str, int]:
    text = printable(text[:300])
    while len(text) > 1 and font(size, bold).getlength(text) > room:
        text = text[:-2] + "…"
    return text, math.ceil(font(size, bold).getlength(text)) + 1


def _needs_layout(text: str) -> bool:
    """Whether `text` needs other fonts, or a script whose letters join or run from right to left."""
    right_to_left = any(unicodedata.bidirectional(character) in ("R", "AL") for character in text)
    return right_to_left or len(families_for(text)) > 1


@functools.lru_cache(maxsize=32)
def _outlines(text: str, size: int, bold: bool, room: int) -> tuple[Path, int] | None:
    """Text that `_needs_layout`, as outlines that are centred on y = 0, and its width; otherwise None."""
    text = printable(text[:300])
    if not _needs_layout(text):
        return None
    text = text.replace("$", r"\$")  # or matplotlib would read a formula
    properties = FontProperties(family=families_for(text), weight="bold" if bold else "normal")
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # `families_for` has named any missing glyph
            glyphs = TextPath((0, 0), text, size, properties)
        width = math.ceil(np.asarray(glyphs.vertices)[:, 0].max(initial=0)) + 1
        if width <= room or len(text) < 2:
            return glyphs.transformed(Affine2D().scale(1, -1).translate(0, BASELINE * size)), width
        text = text[: min(len(text) - 2, len(text) * room // width)] + "…"


@functools.lru_cache(maxsize=128)
def polygon(sides: int) -> Floats:
    """The corners (sides, 2) of a regular polygon on the unit circle, anticlockwise if y is up."""
    turns = 2 * np.pi * np.arange(sides) / sides
    return np.stack([np.cos(turns), np.sin(turns)], axis=-1)


def circle(pixels: float) -> Floats:
    """The unit circle, with enough corners to look round at a radius of so many `pixels`."""
    sides = math.pi * math.sqrt(pixels / (2 * _FLATNESS))
    return polygon(min(8 * math.ceil(sides / 8 + 1e-9), 256))


def rectangle(left: float, low: float, right: float, high: float) -> Floats:
    """Its corners (4, 2), in the order of `polygon`."""
    return np.array([(left, low), (right, low), (right, high), (left, high)], dtype=float)


@functools.lru_cache(maxsize=256)
def _codes(pieces: int, corners: int) -> NDArray[np.uint8]:
    return np.tile(np.array([Path.MOVETO] + [Path.LINETO] * (corners - 1), np.uint8), pieces)


def _path(pieces: ArrayLike) -> Path:
    """One path of all the `pieces` (..., corners, 2)."""
    points = np.asarray(pieces, dtype=float)
    if points.ndim == 2:
        return Path(points)
    return Path(points.reshape(-1, 2), _codes(math.prod(points.shape[:-2]), points.shape[-2]))


class Canvas(ABC):
    """A surface of `size` pixels. What is drawn later lies on top."""

    size: tuple[int, int]
    theme: Theme

    @abstractmethod
    def clear(self, colour: Colour) -> None:
        """Cover everything."""

    @abstractmethod
    def _fill(self, path: Path, colour: Colour, opacity: float) -> None: ...

    @abstractmethod
    def _stroke(self, path: Path, colour: Colour, opacity: float, width: float) -> None: ...

    @abstractmethod
    def _letter(self, text: str, at: tuple[float, float], size: int, colour: Colour, bold: bool) -> None: ...

    def fill(self, outlines: ArrayLike, colour: Colour, opacity: float = 1.0) -> None:
        """Fill the union of `outlines` (..., corners, 2), which all run the same way round."""
        if np.size(outlines):
            self._fill(_path(outlines), colour, opacity)

    def stroke(self, lines: ArrayLike, colour: Colour, width: float, opacity: float = 1.0) -> None:
        """Draw `lines` (..., points, 2)."""
        if np.size(lines):
            self._stroke(_path(lines), colour, opacity, width)

    def rule(self, rulings: Sequence[Ruling], ground: Colour, width: float) -> None:
        """Cover everything with `ground`, and rule it from edge to edge."""
        self.clear(ground)
        for across, down, colour in rulings:
            self.stroke([[(x, 0), (x, self.size[1])] for x in across], colour, width)
            self.stroke([[(0, y), (self.size[0], y)] for y in down], colour, width)

    def disc(self, at: ArrayLike, radius: float, colour: Colour, opacity: float = 1.0) -> None:
        """Fill a circle."""
        self.fill(np.add(at, radius * circle(radius)), colour, opacity)

    def dot(self, at: ArrayLike, radius: float, colour: Colour) -> None:
        """A disc with an edge in the colour of the page."""
        self.disc(at, 1.35 * radius, self.theme.page)
        self.disc(at, radius, colour)

    def write(
        self,
        text: str,
        at: tuple[float, float],
        size: float,
        colour: Colour | None = None,
        *,
        align: float = 0.0,
        bold: bool = False,
        room: float = 10_000,
    ) -> int:
        """Write one line centred on the height of `at`, cut short to `room` pixels, and return its width.

        `align` is 0 to start at `at`, 0.5 to centre on it and 1 to end there.
        """
        size = max(1, round(size))
        colour = colour or self.theme.ink
        if not text.isascii() and (laid_out := _outlines(text, size, bold, round(room))):
            glyphs, width = laid_out
            self._fill(glyphs.transformed(Affine2D().translate(at[0] - align * width, at[1])), colour, 1.0)
            return width
        text, width = _shortened(text, size, bold, round(room))
        self._letter(text, (at[0] - align * (width - 1), at[1]), size, colour, bold)
        return width
