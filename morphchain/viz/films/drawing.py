"""Smooth lines and plain text on a Pillow image. Pixel (i, j) covers the square from (i, j) to (i+1, j+1)."""

import functools
import math
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from morphchain.files.text import printable
from morphchain.models.urdf.visuals import COLOURS

Colour = tuple[int, ...]

PAINTS: dict[str, Colour] = {name: tuple(round(255 * part) for part in rgb) for name, rgb in COLOURS.items()}
INK, FAINT, WHITE, TRAIL = (34, 39, 48), (104, 111, 122), (255, 255, 255), (226, 122, 10)

_OVERSAMPLE = 3


@dataclass(frozen=True)
class Style:
    """Pixels in a `point`, whether there is room for `text`, and whether to be `plain`, which packs small."""

    point: float
    text: bool
    plain: bool = False

    @classmethod
    def suited_to(cls, size: tuple[int, int], panels: int = 1, *, plain: bool = False) -> Self:
        """A point is a pixel in a picture 1280 wide, but never so small that text cannot be read."""
        height = 2 * size[1] / (panels + 1)
        return cls(max(min(size[0] / 1280, height / 480), 0.6), size[0] >= 320 and height >= 160, plain)


@functools.lru_cache(maxsize=32)
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    # matplotlib ships a font with Greek and arrows. Finding it does not need the slow import.
    spec = find_spec("matplotlib")
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    path = Path(str(spec and spec.origin)).parent / "mpl-data" / "fonts" / "ttf" / name
    if not path.is_file():
        from matplotlib.font_manager import findfont

        path = Path(findfont("DejaVu Sans:bold" if bold else "DejaVu Sans"))
    return ImageFont.truetype(str(path), size, layout_engine=ImageFont.Layout.BASIC)


@functools.lru_cache(maxsize=128)
def _lettering(text: str, size: int, bold: bool, room: int) -> Image.Image:
    font = _font(size, bold)
    text = printable(text[:300])
    while len(text) > 1 and font.getlength(text) > room:
        text = text[:-2] + "…"
    mask = Image.new("L", (math.ceil(font.getlength(text)) + 1, 2 * size))
    ImageDraw.Draw(mask).text((0, size), text, fill=255, font=font, anchor="lm")
    return mask


def write(
    image: Image.Image,
    text: str,
    at: tuple[float, float],
    size: float,
    colour: Colour = INK,
    *,
    align: float = 0.0,
    bold: bool = False,
    room: float = 10_000,
) -> int:
    """Write one line centred on the height of `at`, cut short to `room` pixels, and return its width.

    `align` is 0 to start at `at`, 0.5 to centre on it and 1 to end there.
    """
    mask = _lettering(text, max(1, round(size)), bold, round(room))
    image.paste(colour, (round(at[0] - align * mask.width), round(at[1] - mask.height / 2)), mask)
    return mask.width


def stroke(
    image: Image.Image,
    points: ArrayLike,
    colour: Colour,
    width: float,
    *,
    dots: float = 0,
    opacity: float = 1,
) -> None:
    """Join `points` (P, 2) by a line `width` pixels wide, with a dot of radius `dots` on each."""
    path = np.reshape(points, (-1, 2))
    margin = max(width, dots) + 1
    low = np.floor(path.min(axis=0) - margin).clip(0, image.size).astype(int)
    size = np.ceil(path.max(axis=0) + margin).clip(0, image.size).astype(int) - low
    if not size.all():
        return
    fine = _OVERSAMPLE if size.prod() < 100_000 else 2
    mask = Image.new("L", (fine * size[0], fine * size[1]))
    pen, ink, path = ImageDraw.Draw(mask), round(255 * opacity), (fine * (path - low)).clip(-1e6, 1e6)
    if width and len(path) > 1:
        pen.line(path.ravel().tolist(), fill=ink, width=max(1, round(fine * width)))
    if dots:
        reach = max(fine * dots - 0.5, 0)
        for x, y in path.tolist():
            pen.ellipse((x - reach, y - reach, x + reach, y + reach), fill=ink)
    image.paste(colour, (int(low[0]), int(low[1])), mask.reduce(fine))


def dot(image: Image.Image, at: ArrayLike, radius: float, colour: Colour) -> None:
    """A disc with a white edge."""
    stroke(image, at, WHITE, 0, dots=1.35 * radius)
    stroke(image, at, colour, 0, dots=radius)
