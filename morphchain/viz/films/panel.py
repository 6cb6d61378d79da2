"""One picture of one robot. Films, stills and environments all draw this, through either camera."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.viz.films.cameras import View
from morphchain.viz.films.canvas import Canvas
from morphchain.viz.films.robot import RobotDrawing, draw_target
from morphchain.viz.films.ruler import draw_ruler
from morphchain.viz.films.scenery import WALL_DEPTH, Scenery
from morphchain.viz.films.solids import Solids
from morphchain.viz.films.style import TRAIL, Style
from morphchain.viz.sectors import Sectors

INSET_GAP = 14
"""The margin round an inset, in points."""

_READOUT_WIDTH = 180  # points


@dataclass(frozen=True, eq=False)
class Shot:
    """All that a panel shows of one sample."""

    pose: Pose
    trail: Floats
    """The centre of mass's path up to now."""
    caption: str = ""
    ghost: Floats | None = None
    """The pucks' centres in a target shape."""
    tilt: float | None = None
    """The table's tilt at this time in rad, if it may differ from the scene's."""
    failures: Sequence[tuple[int, str]] = ()
    """Each unit that has failed, from 1, with the kind of its failure."""
    readout: str = ""
    """The robot's speed, in words."""


def stage(size: tuple[int, int], style: Style, *, wall: bool, inset: int = 0) -> Floats:
    """The box of a panel's pixels that captions, the wall and an inset `inset` pixels wide leave free."""
    width, height = size
    if not style.text:
        return np.array([0.04 * width, 0.04 * height, 0.96 * width, (0.9 if wall else 0.96) * height])
    foot = min((WALL_DEPTH if wall else 34) * style.point, 0.3 * height)
    head = min((30 if style.paper else 56) * style.point, 0.2 * height)
    return np.array([0.05 * width, head, 0.95 * width - inset, height - foot])


def slope(tilt: float) -> str:
    """The table's `tilt`, in rad, in words; or nothing if it is level."""
    return f"downhill, {math.degrees(tilt):.3g}°" if tilt else ""


class Panel:
    """Draws `scene`. `edges` are those of `Scenery`. Captions avoid an `inset` so many pixels wide."""

    def __init__(self, scene: Scene, style: Style, edges: Floats | None = None, inset: int = 0) -> None:
        self._scene = scene
        self._style = style
        self._inset = inset
        self._sectors = Sectors(scene.body)
        self._table = Scenery(scene, style, edges)

    def draw(self, canvas: Canvas, shot: Shot, view: View) -> None:
        """Cover `canvas` with the picture, layer by layer from the table upwards."""
        scene = self._scene
        style = self._style
        solids = Solids(canvas, view, scene.hardware.puck_radius)
        robot = RobotDrawing(solids, scene, self._sectors, shot.pose, style)
        obstacles = self._table.obstacles(solids)
        trail = solids.pixels(shot.trail, 0)

        self._table.draw_top(solids)
        if shot.ghost is not None:
            draw_target(solids, scene.body, shot.ghost)
        if style.trail:
            canvas.stroke(trail, TRAIL, (1.5 if style.paper else 2.5) * style.point)
        if not style.plain:
            robot.draw_shadows()
        for outline, height in obstacles:
            if height:
                solids.sides(outline, 0, height, canvas.theme.wall)
        robot.draw_sides()
        for outline, height in obstacles:
            solids.top(outline, height, canvas.theme.wall)
        robot.draw_faces()
        robot.draw_linkage()
        if style.trail:
            radius = min(5 * style.point, max(0.3 * scene.hardware.puck_radius * view.scale, 2))
            canvas.dot(trail[-1], radius, TRAIL)
        robot.draw_failures(shot.failures)
        if style.numbers:
            robot.draw_numbers()
        if style.text:
            draw_ruler(solids, self._table, style)
            self._draw_caption(canvas, shot)

    def _draw_caption(self, canvas: Canvas, shot: Shot) -> None:
        caption = shot.caption
        point = self._style.point
        if self._style.paper:
            canvas.write(caption, (4 * point, 14 * point), 18 * point, room=canvas.size[0] - 8 * point)
            return
        left = 18 * point
        line = 30 * point
        right = canvas.size[0] - left - (self._inset and self._inset + INSET_GAP * point)
        if shot.readout:
            canvas.write(shot.readout, (right, line), 26 * point, align=1)
            right -= _READOUT_WIDTH * point
        if caption:
            canvas.write(caption, (left, line), 28 * point, bold=True, room=right - left)
            line += 34 * point
        if words := slope(self._scene.hardware.tilt if shot.tilt is None else shot.tilt):
            arrow = "↓" if self._table.edges is None else "↘"
            canvas.write(f"{arrow} {words}", (left, line), 18 * point, canvas.theme.faint)
