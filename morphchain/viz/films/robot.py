"""What the robot looks like. Heights are in puck radii."""

import math
from collections.abc import Sequence

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.models.body import Body
from morphchain.viz.films.canvas import polygon
from morphchain.viz.films.marks import draw_failure
from morphchain.viz.films.numbers import ON_FACE, draw_numbers, numbers_fit
from morphchain.viz.films.solids import PUCK_HEIGHT, Solids, strips
from morphchain.viz.films.style import GHOST, PAINTS, Style, shaded
from morphchain.viz.sectors import Sectors, directions

FACE = 0.92  # the radius of a puck's face, inside its rim
MOTOR = 0.4  # and that of its motor
BAR_BOTTOM = 0.44
BAR_TOP = 0.58
MOTOR_TOP = 0.76
NUT_TOP = 0.9
_SMALL_PUCK = 12  # pixels of radius, under which a chain is drawn bolder to keep its shape clear
_PAST_NUMBER = 1.35  # how far out a mark leaves a sector's number to be read
_SHARED_MARK = 0.7  # the size of a mark on a sector, against one on a whole puck
_SHADOW_OPACITY = 0.16
_SHADOW_SHIFT = np.array([0.14, -0.12])


def _crescent() -> Floats:
    """The part of a puck's shadow that the puck does not cover. Blending the rest would be slow."""
    arc = directions(math.atan2(*_SHADOW_SHIFT[::-1]) + np.linspace(-1.8, 1.8, 19))
    return np.vstack([_SHADOW_SHIFT + arc, 0.97 * arc[::-2]])


_CRESCENT = _crescent()


def clamp_feet(ends: Floats, radius: float) -> Floats:
    """The centres (2, 2) of the clamp's pillars, on either side of the bar between two pucks of `radius`."""
    corners = strips(ends[0], ends[1], 1.25 * radius)
    return (corners[::2] + corners[1::2]) / 2


def draw_target(solids: Solids, body: Body, positions: Floats) -> None:
    """A target's shape, a little fatter than the robot, so that it still shows when it is met."""
    radius = body.radius
    pucks = solids.discs(positions, 1.15 * radius)
    near, far = positions[body.topology.bar_pucks.T]
    bars = strips(near, far, 0.3 * radius)
    # One union, or the overlaps would be darker: the bars' corners are repeated to match the pucks'.
    solids.top(np.vstack([pucks, bars.repeat(pucks.shape[1] // 4, axis=1)]), 0, GHOST, 0.35)


class RobotDrawing:
    """The robot, its clamp and the loose puck in one `pose`, as layers to draw in their order here."""

    def __init__(self, solids: Solids, scene: Scene, sectors: Sectors, pose: Pose, style: Style) -> None:
        self._solids = solids
        self._theme = solids.canvas.theme
        self._scene = scene
        self._bars = scene.body.topology.bar_pucks
        self._sectors = sectors
        self._pose = pose
        self._style = style
        self._radius = scene.hardware.puck_radius
        self._pixels = self._radius * solids.view.scale
        smallness = min(max(3 * (1 - self._pixels / _SMALL_PUCK), 0), 1)
        self._edge = smallness * max(0.8 * style.point, 0.7) / solids.view.scale
        self._rims = solids.discs(pose.positions, self._radius + self._edge)
        self._centres = pose.positions[self._sectors.pucks]
        self._loose = np.zeros((0, 3, 2))
        if scene.puck and pose.object is not None:
            self._loose = solids.discs(pose.object, scene.puck.radius)

    def _faces(self, radius: float) -> Floats:
        """Each unit's outline out to a `radius`: a disc, or its sector of a puck that it shares."""
        faces = self._solids.discs(self._centres, radius)
        if (shared := self._sectors.shared).any():
            start, width = (each[shared, None] for each in self._sectors.spans(self._pose.positions))
            arcs = directions(start + width * np.linspace(0, 1, faces.shape[1] - 1))
            faces[shared] = self._centres[shared, None] + radius * np.pad(arcs, ((0, 0), (1, 0), (0, 0)))
        return faces

    def _places(self, units: Sequence[int], reach: float = ON_FACE) -> tuple[Floats, Floats]:
        """Where the marks of some `units` go, and their sizes.

        On a puck that is shared they are smaller, and stand `reach` radii out along their sector.
        """
        indices = np.array(units) - 1
        shared = self._sectors.shared[indices]
        offsets = reach * self._radius * self._sectors.bisectors(self._pose.positions)[indices]
        return self._centres[indices] + shared[:, None] * offsets, np.where(shared, _SHARED_MARK, 1.0)

    def draw_shadows(self) -> None:
        """Shadows on the table."""
        crescents = self._pose.positions[:, None] + self._radius * _CRESCENT
        self._solids.top(crescents, 0, self._theme.shadow, _SHADOW_OPACITY)
        self._solids.top(self._loose + self._radius * _SHADOW_SHIFT, 0, self._theme.shadow, _SHADOW_OPACITY)

    def draw_sides(self) -> None:
        """All that is lower than a puck's face."""
        self._solids.sides(self._loose, 0, PUCK_HEIGHT, PAINTS["object"])
        self._solids.sides(self._rims, 0, PUCK_HEIGHT, self._theme.rim)

    def draw_faces(self) -> None:
        """The pucks' tops, each unit's in its own colour."""
        solids = self._solids
        if self._scene.puck and self._pose.object is not None:
            inside = self._scene.puck.radius - min(0.1 * self._radius, self._scene.puck.radius / 4)
            solids.top(self._loose, PUCK_HEIGHT, shaded(PAINTS["object"], 0.8))
            solids.top(solids.discs(self._pose.object, inside), PUCK_HEIGHT, PAINTS["object"])
        if self._pose.driven:
            collars = self._faces(1.22 * self._radius + 2 * self._edge)[np.array(self._pose.driven) - 1]
            solids.prisms(collars, 0.2, PUCK_HEIGHT, PAINTS["driven"])
        solids.top(self._rims, PUCK_HEIGHT, self._theme.rim)
        bare = np.ones(len(self._rims), bool)
        bare[self._sectors.pucks[~self._sectors.shared]] = False
        solids.top(solids.discs(self._pose.positions[bare], FACE * self._radius), PUCK_HEIGHT, PAINTS["end"])
        faces = solids.pixels(self._faces(FACE * self._radius), PUCK_HEIGHT)
        for face, colour in zip(faces, (255 * self._pose.colours).round().tolist(), strict=True):
            solids.canvas.fill(face, colour)

    def draw_linkage(self) -> None:
        """The bars and motors, and whatever holds them."""
        solids = self._solids
        motors = solids.discs(self._pose.positions, MOTOR * self._radius)
        half_width = self._scene.body.bar_half_width + self._edge / 2
        solids.sides(motors, PUCK_HEIGHT, BAR_TOP, PAINTS["motor"])
        near, far = self._pose.positions[self._bars.T]
        bars = strips(near, far, half_width)
        solids.prisms(bars, BAR_BOTTOM, BAR_TOP, self._theme.bar)
        gleam = 0.75 * bars + 0.25 * bars[:, ::-1]  # the middle half of each
        solids.top(gleam, BAR_TOP, shaded(self._theme.bar, 1.16))
        if self._scene.clamped:
            self._draw_clamp()
        solids.prisms(motors, BAR_TOP, MOTOR_TOP, PAINTS["motor"])
        solids.top(solids.discs(self._pose.positions, 0.16 * self._radius), MOTOR_TOP, PAINTS["axle"])
        if self._pose.held:
            places, sizes = self._places(self._pose.held)
            nuts = places[:, None] + (0.54 * self._radius * sizes[:, None, None] + self._edge) * polygon(6)
            solids.prisms(nuts, BAR_TOP, NUT_TOP, PAINTS["held"])

    def _draw_clamp(self) -> None:
        solids = self._solids
        feet = clamp_feet(self._pose.positions[self._bars[0]], self._radius)
        pillars = solids.discs(feet, 0.42 * self._radius)
        solids.sides(pillars, 0, MOTOR_TOP, PAINTS["clamp"])
        solids.prisms(strips(feet[0], feet[1], 0.3 * self._radius), BAR_TOP, MOTOR_TOP, PAINTS["clamp"])
        solids.top(pillars, MOTOR_TOP, PAINTS["clamp"])
        solids.top(feet[:, None] + 0.22 * self._radius * polygon(6), MOTOR_TOP, PAINTS["axle"])

    def draw_failures(self, failed: Sequence[tuple[int, str]]) -> None:
        """A mark on each unit that has `failed`, for the kind of its failure."""
        if not failed:
            return
        units, kinds = zip(*failed, strict=True)
        has_number = self._style.numbers and numbers_fit(
            self._sectors.shared, self._pixels, self._style.point
        )
        places, sizes = self._places(units, _PAST_NUMBER if has_number else ON_FACE)
        radii = np.maximum(0.72 * self._pixels * sizes, 6 * self._style.point)
        for kind, at, radius in zip(kinds, self._solids.pixels(places, NUT_TOP), radii, strict=True):
            draw_failure(self._solids.canvas, kind, at, radius)

    def draw_numbers(self) -> None:
        """The units' numbers."""
        solids = self._solids
        shared = self._sectors.shared
        heights = np.where(shared, PUCK_HEIGHT, MOTOR_TOP)
        centres = solids.pixels(self._centres, heights)
        edges = solids.pixels(
            self._centres + self._radius * self._sectors.bisectors(self._pose.positions), heights
        )
        # In a cell of a lattice, numbers stand on a circle about half as large as the cell.
        in_cells = self._scene.body.topology.loops > 1
        spacing = self._scene.body.lengths.min() * solids.view.scale * (0.5 if in_cells else 1)
        marks = shared, self._pose.colours, self._pose.held
        draw_numbers(
            solids.canvas, centres, edges - centres, *marks, self._pixels, spacing, self._style.point
        )
