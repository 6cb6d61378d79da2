"""What is written over a film: the legend, the clock and the (P1, P2) inset. Lengths are in points."""

import math
from collections.abc import Collection

import numpy as np
from PIL import Image

from morphchain.arrays import Floats
from morphchain.engine.bullet.puppet import torque_colours
from morphchain.viz.films.drawing import FAINT, INK, PAINTS, TRAIL, WHITE, dot, stroke, write

LEGEND_HEIGHT = 60
GHOST = (70, 130, 200)

_EDGE = (208, 211, 216)


def _draw_key(image: Image.Image, name: str, at: tuple[float, float], point: float) -> None:
    if name == "held":
        turns = np.arange(7) * math.pi / 3
        corners = at + 5.5 * point * np.stack([np.cos(turns), np.sin(turns)], axis=-1)
        stroke(image, corners, PAINTS["held"], 9 * point, dots=4.5 * point)
        stroke(image, at, PAINTS["held"], 0, dots=5 * point)
    elif name == "driven":
        stroke(image, at, PAINTS["driven"], 0, dots=11 * point)
        stroke(image, at, WHITE, 0, dots=7 * point)
    elif name == "target":
        stroke(image, at, GHOST, 0, dots=11 * point, opacity=0.35)
    else:
        stroke(image, np.add(at, [(-12 * point, 0), (6 * point, 0)]), TRAIL, 2.5 * point)
        dot(image, np.add(at, (6 * point, 0)), 5 * point, TRAIL)


def draw_legend(size: tuple[int, int], point: float, limit: float, keys: Collection[str]) -> Image.Image:
    """The strip under a film: the torque scale, then as many of `keys` as leave room for the clock."""
    image = Image.new("RGB", size, WHITE)
    image.paste(_EDGE, (0, 0, size[0], 1))
    left, width, middle = round(16 * point), round(230 * point), size[1] / 2
    ramp = (255 * torque_colours(np.linspace(-1, 1, width), 1)).round().astype(np.uint8)
    image.paste(Image.fromarray(ramp[None]).resize((width, round(12 * point))), (left, round(12 * point)))
    figure, unit = (f"{1e3 * limit:.3g}", "mN·m") if limit < 0.9995 else (f"{limit:.3g}", "N·m")
    write(image, f"−{figure}", (left, 41 * point), 16 * point, FAINT)
    write(image, f"torque, {unit}", (left + width / 2, 41 * point), 16 * point, align=0.5)
    write(image, f"+{figure}", (left + width, 41 * point), 16 * point, FAINT, align=1)
    x = left + width + 44 * point
    for name in keys:
        if x + (20 + 10 * len(name)) * point > size[0] - 250 * point:
            break
        _draw_key(image, name, (x, middle), point)
        x += 58 * point + write(image, name, (x + 20 * point, middle), 18 * point)
    return image


def draw_clock(image: Image.Image, point: float, time: float, speed: float = 1.0) -> None:
    """The time, and the playback speed unless it is 1, at the right of the legend."""
    right, middle = image.width - 16 * point, image.height - LEGEND_HEIGHT / 2 * point
    digits = 1 if speed >= 1 else 2 if speed >= 0.1 else 3
    width = write(image, f"t = {time:.{digits}f} s", (right, middle), 24 * point, align=1)
    if speed != 1:
        left = right - max(width, 128 * point) - 18 * point
        write(image, f"{speed:.3g}× speed", (left, middle), 18 * point, FAINT, align=1)


class Inset:
    """A square card, `side` pixels wide, that follows a gait's `path` (T, 2) in the plane (P1, P2)."""

    def __init__(self, path: Floats, extent: float, side: int, point: float) -> None:
        self._point, middle = point, side / 2
        scale = 0.4 * side / extent
        self._path = middle + path * (scale, -scale)
        self._card = card = Image.new("RGB", (side, side), _EDGE)
        card.paste(WHITE, (1, 1, side - 1, side - 1))
        card.paste(_EDGE, (0, side // 2, side, side // 2 + 1))
        card.paste(_EDGE, (side // 2, 0, side // 2 + 1, side))
        stroke(card, self._path[:: 1 + len(path) // 20_000], FAINT, point, opacity=0.3)
        write(card, "P1", (side - 4 * point, middle - 11 * point), 16 * point, align=1)
        write(card, "P2", (middle + 4 * point, 12 * point), 16 * point)
        bar = 10.0 ** math.floor(math.log10(extent))
        left, foot = round(7 * point), side - round(7 * point)
        card.paste(FAINT, (left, foot - max(1, round(2 * point)), left + round(bar * scale), foot))
        write(card, f"{bar:g} rad", (left, foot - 12 * point), 14 * point, FAINT)

    def draw(self, first: int, last: int) -> Image.Image:
        """The card with the moments from `first` to `last` picked out."""
        card = self._card.copy()
        stroke(card, self._path[first : last + 1], INK, 2.2 * self._point)
        dot(card, self._path[last], 5 * self._point, PAINTS["driven"])
        return card
