"""The robot in a glTF: a node for each puck and each bar, with the units' torques and marks on the pucks.

glTF cannot animate a colour. So a unit's torque is a red or a blue disc, whose area grows with it.
"""

from collections.abc import Sequence

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.engine.pose import torque_colours
from morphchain.engine.scene import Scene
from morphchain.models.part_values import FAILURE_WORDS
from morphchain.viz.films.canvas import polygon, rectangle
from morphchain.viz.films.gltf.document import Document, Part, turns
from morphchain.viz.films.gltf.meshes import Surface, cylinder, joined, prism
from morphchain.viz.films.marks import FAILURE_STROKES, STROKE_WIDTH
from morphchain.viz.films.numbers import ON_FACE
from morphchain.viz.films.panel import Shot
from morphchain.viz.films.robot import (
    BAR_BOTTOM,
    BAR_TOP,
    FACE,
    MOTOR,
    MOTOR_TOP,
    NUT_TOP,
    clamp_feet,
)
from morphchain.viz.films.solids import PUCK_HEIGHT, strips
from morphchain.viz.films.style import FAILED, GHOST, PAINTS, Colour, Theme
from morphchain.viz.sectors import Sectors

# In puck radii, as in films.
_COAT = 0.015  # between faces that lie on each other, so that a viewer can tell which is on top
_DIAL = 0.25  # the radius of the disc of a unit that shares its puck

_HIDDEN = 1e-4  # the scale of what is not shown; viewers cannot invert a scale of 0
_GHOST = (*GHOST, 110)


def _lifted(points: Floats) -> Floats:
    return np.concatenate([points, np.zeros_like(points[..., :1])], axis=-1)


def _shown(when: Bools, size: float = 1.0) -> Floats:
    return np.where(when[:, None], (size, size, 1.0), _HIDDEN)


def _torque_colour(fraction: float) -> Colour:
    return tuple(round(255 * part) for part in torque_colours(np.array(fraction), 1).tolist())


class RobotModel:
    """Adds the robot of `scene` to a `document`, under the node `table`. The `shots` are its keyframes."""

    def __init__(
        self, document: Document, table: int, scene: Scene, shots: Sequence[Shot], theme: Theme
    ) -> None:
        self._document = document
        self._table = table
        self._scene = scene
        self._shots = shots
        self._theme = theme
        self._sectors = Sectors(scene.body)
        self._bars = scene.body.topology.bar_pucks
        self._radius = scene.hardware.puck_radius
        self._positions = np.array([shot.pose.positions for shot in shots])

    def _mesh(self, name: str, *parts: Part) -> int:
        """Add a mesh whose `parts` are in puck radii."""
        scaled = [(mesh._replace(vertices=self._radius * mesh.vertices), colour) for mesh, colour in parts]
        return self._document.mesh(name, *scaled)

    def _add_bars(self, name: str, parent: int, positions: Floats, mesh: int) -> None:
        """A node for each bar. The `mesh` is one puck radius long, from the origin along x."""
        for bar, (first, last) in enumerate(self._bars.tolist()):
            span = (positions[:, last] - positions[:, first]) @ (1, 1j)
            self._document.node(
                f"{name} {bar}",
                parent,
                mesh=mesh,
                translation=_lifted(positions[:, first]),
                rotation=turns(2, np.unwrap(np.angle(span))),
                scale=np.array([abs(span[0]) / self._radius, 1, 1]),
            )

    def add(self, torques: Floats) -> None:
        """Add it all. `torques` (keyframes, N) are fractions of the colour scale's end."""
        robot = self._document.node("robot", self._table)
        pucks = self._add_pucks(robot)
        half_width = self._scene.body.bar_half_width / self._radius
        bar = prism(rectangle(0, -half_width, 1, half_width), BAR_BOTTOM, BAR_TOP)
        self._add_bars("bar", robot, self._positions, self._mesh("bar", (bar, self._theme.bar)))
        units = self._add_units(pucks)
        self._add_torques(units, torques.clip(-1, 1))
        self._add_marks(units)
        if self._scene.clamped:
            self._add_clamp()
        if self._scene.puck:
            disc = cylinder(self._scene.puck.radius / self._radius, 0, PUCK_HEIGHT)
            mesh = self._mesh("loose puck", (disc, PAINTS["object"]))
            path = np.array([shot.pose.object for shot in self._shots])
            self._document.node("loose puck", self._table, mesh=mesh, translation=_lifted(path))
        if any(shot.ghost is not None for shot in self._shots):
            self._add_target()

    def _add_pucks(self, robot: int) -> list[int]:
        sectors = self._sectors
        common = [
            (cylinder(1, 0, PUCK_HEIGHT), self._theme.rim),
            (cylinder(MOTOR, PUCK_HEIGHT, MOTOR_TOP), PAINTS["motor"]),
            (cylinder(0.16, MOTOR_TOP, MOTOR_TOP + _COAT), PAINTS["axle"]),
        ]
        face = cylinder(FACE, PUCK_HEIGHT, PUCK_HEIGHT + _COAT)
        whole = set(sectors.pucks[~sectors.shared].tolist())
        colours = [
            _torque_colour(0) if puck in whole else PAINTS["end"] for puck in range(self._positions.shape[1])
        ]
        meshes = {colour: self._mesh("puck", *common, (face, colour)) for colour in dict.fromkeys(colours)}
        return [
            self._document.node(f"puck {puck}", robot, mesh=meshes[colours[puck]], translation=_lifted(path))
            for puck, path in enumerate(self._positions.swapaxes(0, 1))
        ]

    def _add_units(self, pucks: list[int]) -> list[int]:
        """A node at the middle of each unit's face: its puck's centre, or a dial in its sector."""
        sectors = self._sectors
        offsets = ON_FACE * self._radius * sectors.shared[:, None] * sectors.bisectors(self._positions)
        dial = None
        if sectors.shared.any():
            dial = self._mesh(
                "dial", (cylinder(_DIAL, PUCK_HEIGHT, PUCK_HEIGHT + 2 * _COAT), _torque_colour(0))
            )
        return [
            self._document.node(
                f"unit {index + 1}",
                pucks[puck],
                mesh=dial if sectors.shared[index] else None,
                translation=_lifted(offsets[:, index]),
            )
            for index, puck in enumerate(sectors.pucks.tolist())
        ]

    def _add_torques(self, units: list[int], torques: Floats) -> None:
        shared = self._sectors.shared
        # On a whole face the disc grows from under the motor.
        inner = np.where(shared, _HIDDEN, 0.99 * MOTOR)
        outer = np.where(shared, _DIAL, FACE) - _COAT
        for sign, name, coats in ((1, "positive torque", 3), (-1, "negative torque", 4)):
            disc = cylinder(1, PUCK_HEIGHT, PUCK_HEIGHT + coats * _COAT)
            mesh = self._mesh(name, (disc, _torque_colour(sign)))
            radii = np.sqrt(inner**2 + (sign * torques).clip(0) * (outer**2 - inner**2))
            for index, (unit, radius) in enumerate(zip(units, radii.T, strict=True)):
                scale = np.column_stack([radius, radius, np.ones_like(radius)])
                self._document.node(f"unit {index + 1}: {name}", unit, mesh=mesh, scale=scale)

    def _add_marks(self, units: list[int]) -> None:
        shots = self._shots
        nut = prism(0.54 * polygon(6), BAR_TOP, NUT_TOP)
        self._add_mark(units, "held", (nut, PAINTS["held"]), [shot.pose.held for shot in shots])
        collar = cylinder(1.22, 0.2, PUCK_HEIGHT - _COAT)
        self._add_mark(units, "driven", (collar, PAINTS["driven"]), [shot.pose.driven for shot in shots])
        for kind, name in FAILURE_WORDS.items():
            failed = [[unit for unit, each in shot.failures if each == kind] for shot in shots]
            self._add_mark(units, name, (_failure_mark(kind), FAILED), failed)

    def _add_mark(self, units: list[int], name: str, part: Part, marked: Sequence[Sequence[int]]) -> None:
        """A node for each unit that is ever `marked`, which shows in just those keyframes."""
        if not (ever := sorted(set().union(*marked))):
            return
        mesh = self._mesh(name, part)
        for unit in ever:
            size = 0.55 if self._sectors.shared[unit - 1] else 1.0
            scale = _shown(np.array([unit in now for now in marked]), size)
            self._document.node(f"unit {unit}: {name}", units[unit - 1], mesh=mesh, stepped=True, scale=scale)

    def _add_clamp(self) -> None:
        """A clamp holds the first bar still, but each take of a run may have it elsewhere."""
        feet = clamp_feet(np.array([(-1.0, 0), (1, 0)]), 1)
        pillars = [cylinder(0.42, 0, MOTOR_TOP + _COAT, foot) for foot in feet]
        yoke = prism(strips(feet[0], feet[1], 0.3), BAR_TOP, MOTOR_TOP)
        first, last = self._positions[:, self._bars[0]].swapaxes(0, 1)
        self._document.node(
            "clamp",
            self._table,
            mesh=self._mesh("clamp", (joined([*pillars, yoke]), PAINTS["clamp"])),
            translation=_lifted((first + last) / 2),
            rotation=turns(2, np.unwrap(np.angle((last - first) @ (1, 1j)))),
        )

    def _add_target(self) -> None:
        document = self._document
        ghosts = [shot.ghost for shot in self._shots]
        positions = np.array(
            [now if ghost is None else ghost for ghost, now in zip(ghosts, self._positions, strict=True)]
        )
        scale = _shown(np.array([ghost is not None for ghost in ghosts]))
        target = document.node("target", self._table, stepped=True, scale=scale)
        disc = self._mesh("target's puck", (cylinder(1.15, _COAT, 4 * _COAT), _GHOST))
        for puck, path in enumerate(positions.swapaxes(0, 1)):
            document.node(f"target's puck {puck}", target, mesh=disc, translation=_lifted(path))
        bar = self._mesh("target's bar", (prism(rectangle(0, -0.3, 1, 0.3), _COAT, 3 * _COAT), _GHOST))
        self._add_bars("target's bar", target, positions, bar)


def _failure_mark(kind: str) -> Surface:
    starts, ends = 0.8 * FAILURE_STROKES[kind].swapaxes(0, 1)
    outlines = strips(starts, ends, 0.4 * STROKE_WIDTH)
    return joined(
        prism(outline, NUT_TOP, NUT_TOP + 0.1 + index * _COAT) for index, outline in enumerate(outlines)
    )
