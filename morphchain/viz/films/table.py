"""The flat scenery of a film: the ruled table, its scale and the wall."""

import math

import numpy as np
from PIL import Image

from morphchain.arrays import Floats
from morphchain.viz.films.drawing import FAINT, PAINTS, WHITE, Style, write
from morphchain.viz.films.framing import View

WALL_DEPTH = 46
"""The height of the wall in the picture, in points."""

_TABLE, _RULE = np.array(PAINTS["table"]), np.array(PAINTS["rule"])


def _spacings(least: float) -> list[float]:
    """The first three of …, 0.1, 0.5, 1, 5, … that are at least `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return [decade * step for step in (1, 5, 10, 50, 100) if decade * step >= least][:3]


def _rules(start: float, count: int, scale: float, style: Style) -> Floats:
    """The colours (count, 3) of a row of pixels. Lines fade in as the camera closes in on them."""
    places, cover = start + (np.arange(count) + 0.5) / scale, np.zeros(count)
    least = (50 if style.plain else 20) * style.point / scale
    for spacing in _spacings(least):
        away = np.abs((places + spacing / 2) % spacing - spacing / 2 + 1e-3 / scale) * scale
        if style.plain:
            return np.where(away[:, None] < 0.5, (_TABLE + _RULE) // 2, _TABLE)
        strength = min(0.33 * math.log(spacing / least), 0.9)
        cover = np.maximum(cover, strength * (0.5 + max(0.7 * style.point, 0.5) - away).clip(0, 1))
    return _TABLE + cover[:, None] * (_RULE - _TABLE)


def draw_table(size: tuple[int, int], view: View, style: Style, *, wall: bool) -> Image.Image:
    """The table as `view` sees it, with x marked along its foot."""
    (width, height), point = size, style.point
    across = _rules(view.x, width, view.scale, style).round().astype(np.uint8)
    down = _rules(-view.y, height, view.scale, style).round().astype(np.uint8)
    image = Image.fromarray(across[None]).resize(size, Image.Resampling.NEAREST)
    for row in np.flatnonzero((down != _TABLE).any(axis=1)).tolist():
        image.paste(Image.fromarray(np.minimum(across, down[row])[None]), (0, row))

    foot = round(view.y * view.scale) if wall else height
    if wall:
        image.paste(PAINTS["wall"], (0, foot, width, max(height, foot)))
        image.paste(PAINTS["motor"], (0, foot, width, foot + max(1, round(3 * point))))
    if not style.text:
        return image
    ink, level = (WHITE, foot + 28 * point) if wall else (FAINT, foot - 15 * point)
    start = 16 * point + write(image, "wall", (16 * point, level), 18 * point, ink, bold=True) if wall else 0
    step = _spacings(85 * point / view.scale)[0]
    for mark in range(math.ceil(view.x / step), math.floor((view.x + width / view.scale) / step) + 1):
        x = (mark * step - view.x) * view.scale
        if wall:
            image.paste(
                WHITE, (round(x - point), foot + round(3 * point), round(x + point), foot + round(13 * point))
            )
        if start + 36 * point < x < width - 30 * point:
            write(image, f"{mark * step:g} m".replace("-", "−"), (x, level), 18 * point, ink, align=0.5)
    return image
