"""What the scenery looks like: the ruled table, the wall and the posts."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.models.terrain import FARTHEST, LEVEL_RUN
from morphchain.viz.films.canvas import Ruling, rectangle
from morphchain.viz.films.solids import PUCK_HEIGHT, Solids
from morphchain.viz.films.style import Style, Theme

WALL_DEPTH = 46
"""The height of the wall in the picture, in points."""
BORDER = 90
"""The thickness of the wall on a table with edges, in points."""

_FAR = 2 * (FARTHEST + LEVEL_RUN)
_THICKNESS = 1.0  # of the table at its low edge, in puck radii


def spacings(least: float, steps: tuple[int, ...] = (1, 5, 10, 50, 100)) -> list[float]:
    """The first three of …, 0.1, 0.5, 1, 5, … that are at least `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return [decade * step for step in steps if decade * step >= least][:3]


def multiples(step: float, low: float, high: float) -> Floats:
    """Those of `step` from `low` to `high`."""
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1, dtype=np.float64)


class Obstacles:
    """The wall and the posts of `scene`."""

    def __init__(self, scene: Scene) -> None:
        self.line = np.array([(-_FAR, 0.0), (_FAR, 0.0)])
        """The corners (K, 2) of the wall's face."""
        if scene.terrain and scene.terrain.profile:
            self.line = scene.terrain.line()
        corners = np.vstack([self.line[::-1], (self.line[0, 0], -_FAR), (self.line[-1, 0], -_FAR)])
        self._wall = Path(np.vstack([corners, corners[:1]]), closed=True) if scene.wall else None
        self._posts = np.reshape(scene.terrain.posts if scene.terrain else (), (-1, 3))

    def wall_in(self, box: Floats) -> list[Floats]:
        """The outlines of the wall's pieces within a `box`."""
        if self._wall is None:
            return []
        pieces = self._wall.clip_to_bbox(Bbox(box.reshape(2, 2)))
        pieces.should_simplify = False  # which would take metres for pixels
        return [np.asarray(piece) for piece in pieces.to_polygons()]

    def posts_in(self, box: Floats) -> Floats:
        """The x, y and radius of each post that reaches into a `box`."""
        centres = self._posts[:, :2]
        return self._posts[
            (np.abs(centres - centres.clip(box[:2], box[2:])) <= self._posts[:, 2:]).all(axis=1)
        ]


class Scenery:
    """The scenery of `scene`.

    With `edges`, a box in m, the table ends there and stands on a level floor. Without, it has no end.
    """

    def __init__(self, scene: Scene, style: Style, edges: Floats | None = None) -> None:
        self.scene = scene
        self._style = style
        self.edges = edges
        self.wall_height = 0.0 if edges is None else PUCK_HEIGHT  # from above, it hides no puck
        self._obstacles = Obstacles(scene)
        self.line = self._obstacles.line

    def seen(self, solids: Solids) -> Floats:
        """The box of the table that is drawn: a little more than the picture shows."""
        margin = 4 * self.scene.hardware.puck_radius + 4 * self._style.point / solids.view.scale
        box = solids.view.visible(solids.canvas.size) + margin * np.array([-1, -1, 1, 1])
        return box if self.edges is None else box.clip(np.tile(self.edges[:2], 2), np.tile(self.edges[2:], 2))

    def draw_top(self, solids: Solids) -> None:
        """The table and its rules."""
        style = self._style
        theme = solids.canvas.theme
        box = self.seen(solids)
        width = 1 if style.plain else max(1.4 * style.point, 1)
        if self.edges is not None:
            self._draw_slab(solids, box, self.edges[1], width)
        elif style.paper:
            solids.canvas.clear(theme.page)
        else:
            view = solids.view
            rulings = []
            for xs, ys, colour in self._rulings(box, view.scale, theme):
                across = (xs - view.x) * view.scale
                down = (view.y - ys) * view.scale
                if style.plain:  # whole pixels
                    across = np.floor(across) + 0.5
                    down = np.floor(down) + 0.5
                rulings.append((across, down, colour))
            solids.canvas.rule(rulings, theme.table, width)

    def _draw_slab(self, solids: Solids, box: Floats, low_edge: float, width: float) -> None:
        theme = solids.canvas.theme
        outline = rectangle(*box)
        rise = (outline[:, 1] - low_edge) * math.tan(self.scene.hardware.tilt)
        solids.canvas.clear(theme.page if self._style.paper else theme.floor)
        solids.sides(outline, -_THICKNESS - rise / self.scene.hardware.puck_radius, 0, theme.table)
        solids.top(outline, 0, theme.table)
        for xs, ys, colour in self._rulings(box, solids.view.scale, theme):
            lines = [[(x, box[1]), (x, box[3])] for x in xs] + [[(box[0], y), (box[2], y)] for y in ys]
            solids.canvas.stroke(solids.pixels(np.reshape(lines, (-1, 2, 2)), 0), colour, width)

    def _rulings(self, box: Floats, scale: float, theme: Theme) -> Iterator[Ruling]:
        """The rules in `box`, in m, from fine to coarse. They fade in as the camera closes in on them."""
        plain = self._style.plain
        least = (50 if plain else 20) * self._style.point / scale
        contrast = np.subtract(theme.rule, theme.table)
        for step in spacings(least)[: 1 if plain else 3]:
            strength = 0.5 if plain else min(0.33 * math.log(step / least), 0.9)
            colour = tuple((theme.table + strength * contrast).tolist())
            yield multiples(step, box[0], box[2]), multiples(step, box[1], box[3]), colour

    def obstacles(self, solids: Solids) -> list[tuple[Floats, float]]:
        """The outlines of the wall and of the posts that are in view, with their heights."""
        box = self.seen(solids)
        obstacles = [(piece, self.wall_height) for piece in self._obstacles.wall_in(box)]
        if len(posts := self._obstacles.posts_in(box)):
            obstacles.append((solids.discs(posts[:, :2], posts[:, 2]), PUCK_HEIGHT))
        return obstacles
