"""What the robot looks like. Heights are in puck radii."""

import math

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.models.kinematics import bar_half_width
from morphchain.viz.films.canvas import polygon
from morphchain.viz.films.solids import PUCK_HEIGHT, Solids, strips
from morphchain.viz.films.style import GHOST, INK, PAINTS, WHITE, Style, shaded

_BAR_BOTTOM = 0.44
_BAR_TOP = 0.58
_MOTOR_TOP = 0.76
_NUT_TOP = 0.9
_SMALL_PUCK = 12  # pixels of radius, under which a chain is drawn bolder to keep its shape clear
_SHADOW = (40, 44, 56)
_SHADOW_SHIFT = np.array([0.14, -0.12])


def _crescent(radius: float) -> Floats:
    """The part of a shadow of this `radius` that its puck does not cover. Blending the rest would be slow."""
    turns = math.atan2(*_SHADOW_SHIFT[::-1]) + np.linspace(-2.2, 2.2, 19)
    arc = np.stack([np.cos(turns), np.sin(turns)], axis=-1)
    return np.vstack([_SHADOW_SHIFT + radius * arc, 0.97 * arc[::-2]])


_CRESCENTS = [_crescent(radius) for radius in (1.1, 1.0, 0.9)]  # which overlap into a soft edge


def draw_target(solids: Solids, scene: Scene, spine: Floats) -> None:
    """A target's shape, a little fatter than the chain, so that it still shows when it is met."""
    radius = scene.hardware.puck_radius
    pucks = solids.discs(spine, 1.15 * radius)
    bars = strips(spine[:-1], spine[1:], 0.3 * radius)
    # One union, or the overlaps would be darker: the bars' corners are repeated to match the pucks'.
    solids.top(np.vstack([pucks, bars.repeat(pucks.shape[1] // 4, axis=1)]), 0, GHOST, 0.35)


class RobotDrawing:
    """The chain, its clamp and the loose puck in one `pose`, as layers to draw in their order here."""

    def __init__(self, solids: Solids, scene: Scene, pose: Pose, style: Style) -> None:
        self._solids = solids
        self._scene = scene
        self._pose = pose
        self._style = style
        self._spine = pose.spine
        self._radius = scene.hardware.puck_radius
        self._pixels = self._radius * solids.view.scale
        smallness = min(max(3 * (1 - self._pixels / _SMALL_PUCK), 0), 1)
        self._edge = smallness * max(0.8 * style.point, 0.7) / solids.view.scale
        self._rims = solids.discs(pose.positions, self._radius + self._edge)
        self._loose = np.zeros((0, 3, 2))
        if scene.puck and pose.object is not None:
            self._loose = solids.discs(pose.object, scene.puck.radius)

    def draw_shadows(self) -> None:
        """Soft shadows on the table."""
        for crescent in _CRESCENTS:
            self._solids.top(self._pose.positions[:, None] + self._radius * crescent, 0, _SHADOW, 0.1)
        self._solids.top(self._loose + self._radius * _SHADOW_SHIFT, 0, _SHADOW, 0.2)

    def draw_sides(self) -> None:
        """All that is lower than a puck's face."""
        self._solids.sides(self._loose, 0, PUCK_HEIGHT, PAINTS["object"])
        self._solids.sides(self._rims, 0, PUCK_HEIGHT, PAINTS["motor"])

    def draw_faces(self) -> None:
        """The pucks' tops, each unit's in its own colour."""
        solids = self._solids
        if self._scene.puck and self._pose.object is not None:
            inside = self._scene.puck.radius - min(0.1 * self._radius, self._scene.puck.radius / 4)
            solids.top(self._loose, PUCK_HEIGHT, shaded(PAINTS["object"], 0.8))
            solids.top(solids.discs(self._pose.object, inside), PUCK_HEIGHT, PAINTS["object"])
        if self._pose.driven:
            collars = solids.discs(self._spine[list(self._pose.driven)], 1.22 * self._radius + 2 * self._edge)
            solids.prisms(collars, 0.2, PUCK_HEIGHT, PAINTS["driven"])
        solids.top(self._rims, PUCK_HEIGHT, PAINTS["motor"])
        faces = solids.pixels(solids.discs(self._spine, 0.92 * self._radius), PUCK_HEIGHT)
        if not self._scene.chain.closed:
            solids.canvas.fill(faces[[0, -1]], PAINTS["end"])
        for face, colour in zip(faces[1:], (255 * self._pose.colours).round().tolist(), strict=False):
            solids.canvas.fill(face, colour)

    def draw_linkage(self) -> None:
        """The bars and motors, and whatever holds them."""
        solids = self._solids
        motors = solids.discs(self._pose.positions, 0.4 * self._radius)
        half_width = bar_half_width(self._scene.hardware) + self._edge / 2
        solids.sides(motors, PUCK_HEIGHT, _BAR_TOP, PAINTS["motor"])
        bars = strips(self._spine[:-1], self._spine[1:], half_width)
        solids.prisms(bars, _BAR_BOTTOM, _BAR_TOP, PAINTS["bar"])
        gleam = 0.75 * bars + 0.25 * bars[:, ::-1]  # the middle half of each
        solids.top(gleam, _BAR_TOP, shaded(PAINTS["bar"], 1.16))
        if self._scene.clamped:
            self._draw_clamp()
        solids.prisms(motors, _BAR_TOP, _MOTOR_TOP, PAINTS["motor"])
        solids.top(solids.discs(self._pose.positions, 0.16 * self._radius), _MOTOR_TOP, PAINTS["axle"])
        if self._pose.held:
            nuts = self._spine[list(self._pose.held), None] + (0.54 * self._radius + self._edge) * polygon(6)
            solids.prisms(nuts, _BAR_TOP, _NUT_TOP, PAINTS["held"])

    def _clamp_feet(self) -> Floats:
        """The centres (2, 2) of the clamp's two pillars, on either side of the first bar."""
        corners = strips(self._spine[0], self._spine[1], 1.25 * self._radius)
        return (corners[::2] + corners[1::2]) / 2

    def _draw_clamp(self) -> None:
        solids = self._solids
        feet = self._clamp_feet()
        pillars = solids.discs(feet, 0.42 * self._radius)
        solids.sides(pillars, 0, _MOTOR_TOP, PAINTS["clamp"])
        solids.prisms(strips(feet[0], feet[1], 0.3 * self._radius), _BAR_TOP, _MOTOR_TOP, PAINTS["clamp"])
        solids.top(pillars, _MOTOR_TOP, PAINTS["clamp"])
        solids.top(feet[:, None] + 0.22 * self._radius * polygon(6), _MOTOR_TOP, PAINTS["axle"])

    def draw_numbers(self) -> None:
        """Each unit's number on its motor, or those of some beside them if the pucks are small."""
        canvas = self._solids.canvas
        units = self._scene.chain.units
        size = 16 * self._style.point
        places = self._solids.pixels(self._spine, _MOTOR_TOP)
        if self._pixels >= 0.55 * size * max(2, len(str(units))):
            size = max(size, 0.55 * self._pixels)
            for unit in range(1, units + 1):
                held = unit in self._pose.held
                canvas.disc(places[unit], 0.78 * size, PAINTS["held" if held else "motor"])
                canvas.write(str(unit), places[unit], size, INK if held else WHITE, align=0.5, bold=not held)
            return
        width = 0.65 * size * len(str(units))
        least = (width + 0.6 * size) / (self._scene.hardware.bar_length * self._solids.view.scale)
        decade = 10 ** max(0, math.floor(math.log10(least)))
        stride = next(decade * step for step in (1, 2, 5, 10) if decade * step >= least)
        for unit in range(stride, units + 1, stride) or [units]:
            along = places[min(unit + 1, len(places) - 1)] - places[unit - 1]
            left = along[::-1] * (1, -1) / max(np.hypot(*along), 1e-9)
            reach = 1.25 * self._pixels + np.array([width, size]) / 2
            canvas.write(str(unit), places[unit] + reach * left, size, align=0.5)
