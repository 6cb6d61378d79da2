"""The labels that give a picture its scale: x in metres."""

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.viz.films.scenery import Scenery, multiples, spacings
from morphchain.viz.films.solids import Solids
from morphchain.viz.films.style import WHITE, Style

_ROUND = (1, 2, 5, 10)
_HALF_LABEL = 36  # points


def _mark_wall(solids: Solids, table: Scenery, marks: Floats, point: float) -> Floats:
    """Draw ticks along the wall's edge, and return the pixels at which their labels go."""
    step = point / solids.view.scale  # a point, in m
    heads = np.stack([marks, np.interp(marks, *table.line.T)], axis=-1)
    ticks = heads[:, None] - step * np.array([(0, 3), (0, 12)])
    solids.canvas.stroke(solids.pixels(ticks, table.wall_height), WHITE, 2 * point)
    # A label lies below the lowest ground that it spans.
    spans = marks[:, None] + step * np.linspace(-_HALF_LABEL, _HALF_LABEL, 9)
    heads[:, 1] = np.interp(spans, *table.line.T).min(axis=1) - step * (28 if table.edges is None else 50)
    return solids.pixels(heads, table.wall_height)


def _draw_scale_bar(solids: Solids, point: float) -> None:
    length = spacings(30 * point / solids.view.scale, _ROUND)[0]
    left = 6 * point
    right = left + length * solids.view.scale
    level = solids.canvas.size[1] - 15 * point
    solids.canvas.stroke([(left, level), (right, level)], solids.canvas.theme.ink, 2 * point)
    solids.canvas.write(f"{length:g} m", (right + 8 * point, level), 16 * point)


def draw_ruler(solids: Solids, table: Scenery, style: Style) -> None:
    """Along the wall, or else along the near side of the table. A paper has a scale bar there instead."""
    canvas = solids.canvas
    point = style.point
    scale = solids.view.scale
    oblique = table.edges is not None
    if style.paper and not (table.scene.wall or oblique):
        _draw_scale_bar(solids, point)
        return
    box = table.seen(solids)
    inside = 1.5 * _HALF_LABEL * point / scale * oblique
    step = spacings((120 if oblique else 100) * point / scale, _ROUND)[0]
    marks = multiples(step, box[0] + inside, box[2] - inside)
    start = 0.0
    if table.scene.wall:
        places = _mark_wall(solids, table, marks, point)
    elif oblique:
        places = solids.pixels(
            np.stack([marks, np.full_like(marks, box[1] + 30 * point / scale)], axis=-1), 0
        )
    else:
        places = solids.pixels(np.stack([marks, marks], axis=-1), 0)
        places[:, 1] = canvas.size[1] - 15 * point
    ink = WHITE if table.scene.wall else canvas.theme.faint
    if table.scene.flat_wall and not (oblique or style.paper):
        level = solids.pixels((0.0, 0.0), table.wall_height)[1] + 28 * point
        start = 16 * point + canvas.write("wall", (16 * point, level), 18 * point, ink, bold=True)
    for mark, (x, y) in zip(marks.tolist(), places.tolist(), strict=True):
        if start + _HALF_LABEL * point < x < canvas.size[0] - 30 * point:
            text = f"{mark:g} m".replace("-", "−")
            canvas.write(text, (x, y), (16 if style.paper else 18) * point, ink, align=0.5)
