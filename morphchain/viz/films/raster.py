"""A canvas of pixels, drawn on by matplotlib's Agg renderer with no figure in between."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from morphchain.common.arrays import Floats
from morphchain.viz.films.canvas import Canvas, Ruling, font
from morphchain.viz.films.style import LIGHT, Colour, Theme

Pixels = NDArray[np.uint8]
"""Red, green, blue and an opaque alpha, (height, width, 4)."""


def _half_height(size: int) -> int:
    """How far the glyphs of text of this `size` reach from the middle of its line, with their accents."""
    return math.ceil(0.7 * size)


@functools.lru_cache(maxsize=128)
def _lettering(text: str, size: int, bold: bool, colour: Colour) -> tuple[NDArray[np.uint16], ...]:
    """A line of text, as the 256ths of each pixel that it leaves and the ink that it adds.

    Agg would lay the glyphs out again for each frame.
    """
    face = font(size, bold)
    mask = Image.new("L", (math.ceil(face.getlength(text)) + 1, 2 * _half_height(size)))
    ImageDraw.Draw(mask).text((0, _half_height(size)), text, fill=255, font=face, anchor="lm")
    cover = np.round(np.asarray(mask) * (256 / 255)).astype(np.uint16)[..., None].repeat(4, axis=-1)
    return 256 - cover, cover * np.array([*colour, 255], np.uint16) + 128


def _word(colour: Colour) -> np.uint32:
    """An opaque pixel as one number, with which an array is filled sooner than with its four bytes."""
    return np.frombuffer(bytes([*colour, 255]), np.uint32)[0]


def _rgba(colour: Colour, opacity: float) -> tuple[float, float, float, float]:
    return colour[0] / 255, colour[1] / 255, colour[2] / 255, opacity


def _ruled(count: int, lines: list[tuple[Floats, Colour]], ground: Colour, width: float) -> Pixels:
    """A row of `count` pixels, crossed by `lines` of some places and a colour. Later lines lie on top."""
    row = np.full(count, _word(ground))[:, None].view(np.uint8)
    places = np.concatenate([each for each, _ in lines])[:, None]
    contrasts = np.subtract([colour for _, colour in lines], ground).repeat(
        [len(each) for each, _ in lines], 0
    )
    reach = math.ceil(width / 2)
    near = np.floor(places).astype(int) + np.arange(-reach, reach + 1)
    cover = np.minimum(width / 2 + 0.5 - np.abs(near + 0.5 - places), 1)
    inside = (cover > 0) & (near >= 0) & (near < count)
    row[near[inside], :3] = np.round(ground + cover[..., None] * contrasts[:, None])[inside]
    return row


class Raster(Canvas):
    """A canvas whose `pixels` change as it is drawn on."""

    def __init__(self, size: tuple[int, int], theme: Theme = LIGHT) -> None:
        self.size = size
        self.theme = theme
        self._renderer = RendererAgg(*size, dpi=72)  # so that a line's width is in pixels
        self.pixels: Pixels = np.asarray(self._renderer.buffer_rgba())
        self._flip = Affine2D().scale(1, -1).translate(0, size[1]).frozen()
        self._brush = self._renderer.new_gc()
        self._brush.set_linewidth(0)
        self._brush.set_snap(False)
        self._pen = self._renderer.new_gc()
        self._pen.set_snap(False)
        self._pen.set_capstyle("round")
        self._pen.set_joinstyle("round")

    def clear(self, colour: Colour) -> None:
        """Cover everything."""
        self.pixels.view(np.uint32).fill(_word(colour))

    def rule(self, rulings: Sequence[Ruling], ground: Colour, width: float) -> None:
        """See `Canvas`. Copying one row is several times faster than drawing the lines."""
        row = _ruled(self.size[0], [(across, colour) for across, _, colour in rulings], ground, width)
        column = _ruled(self.size[1], [(down, colour) for _, down, colour in rulings], ground, width)
        self.pixels[:] = row
        lines = np.flatnonzero(column[:, 0] != ground[0])
        stronger = np.minimum if self.theme.rule < ground else np.maximum  # of two rules that cross
        self.pixels.reshape(self.size[1], -1)[lines] = stronger(
            row.ravel(), np.tile(column[lines], self.size[0])
        )

    def _fill(self, path: Path, colour: Colour, opacity: float) -> None:
        self._renderer.draw_path(self._brush, path, self._flip, _rgba(colour, opacity))

    def _stroke(self, path: Path, colour: Colour, opacity: float, width: float) -> None:
        self._pen.set_foreground(_rgba(colour, opacity), isRGBA=True)
        self._pen.set_linewidth(width)
        self._renderer.draw_path(self._pen, path, self._flip)

    def _letter(self, text: str, at: tuple[float, float], size: int, colour: Colour, bold: bool) -> None:
        left_over, ink = _lettering(text, size, bold, colour)
        left = round(at[0])
        top = round(at[1] - _half_height(size))
        rows = slice(max(-top, 0), min(ink.shape[0], self.size[1] - top))
        columns = slice(max(-left, 0), min(ink.shape[1], self.size[0] - left))
        if rows.start < rows.stop and columns.start < columns.stop:
            under = self.pixels[
                top + rows.start : top + rows.stop, left + columns.start : left + columns.stop
            ]
            under[:] = (under * left_over[rows, columns] + ink[rows, columns]) >> 8
