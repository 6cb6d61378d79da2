"""The robot in 3D: its pucks and bars, the marks on its units, and the outline of a target."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import viser

from morphchain.common.arrays import Floats
from morphchain.engine.bullet.meshes import Mesh, lathe, prisms
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.play.meshes import Instances, block, cylinder
from morphchain.viz.films.marks import FAILURE_STROKES, STROKE_WIDTH
from morphchain.viz.films.style import FAILED, PAINTS
from morphchain.viz.sectors import Sectors

_TARGET = (120, 175, 235)
_CHOSEN = (245, 170, 95)

# Heights over the table, in puck radii.
PUCK_TOP = 0.5
_BAR_TOP = 0.72
_HUB_TOP = 0.9
_NUT_TOP = 1.05

# Units that share a puck each have a small disc on it, in the gap between their bars. Lengths in puck radii.
_SHARED_OFFSET = 0.7
_SHARED_SIZE = 0.55  # of the marks of a unit that has a puck to itself
_NUMBER_GAP = 1.9  # from a unit's puck to its number, which leaves the puck and its marks in sight

_MOST_NUMBERS_IN_ROW = 16  # a longer chain or ring has a number on every few units


def _puck_body() -> Mesh:
    """A puck of radius 1, with the hub of its motor."""
    profile = [(1, 0), (1, PUCK_TOP), (0.4, PUCK_TOP), (0.4, _HUB_TOP)]
    return lathe([(radius, height, 0) for radius, height in profile], 32)


def _failure_mark(kind: str) -> Mesh:
    """The strokes that films draw for this `kind` of failure, over a unit's nut."""
    starts, ends = np.moveaxis(FAILURE_STROKES[kind], 1, 0)
    along = (ends - starts) / np.linalg.norm(ends - starts, axis=1, keepdims=True)
    left = STROKE_WIDTH / 2 * along[:, ::-1] * (-1, 1)
    outlines = np.stack([starts - left, ends - left, ends + left, starts + left], axis=1)
    return prisms(outlines, _NUT_TOP, _NUT_TOP + 0.1)


class RobotView:
    """The nodes under `root` that show the robot of a `scene`, at `scale` units of length to a metre.

    Its units are numbered if `numbers` is set. A selected unit always has its number.
    """

    def __init__(self, nodes: viser.SceneApi, root: str, scene: Scene, scale: float, numbers: bool) -> None:
        self._nodes = nodes
        self._root = root
        self._body = scene.body
        self._scale = scale
        self._sectors = Sectors(scene.body)
        self._sizes = np.where(self._sectors.shared, _SHARED_SIZE, 1.0)
        self._add_parts(scene)
        self._add_marks()
        topology = scene.body.topology
        stride = math.ceil(topology.units / _MOST_NUMBERS_IN_ROW) if topology.is_serial else 1
        self._numbered = set(range(stride, topology.units + 1, stride) if numbers else ())
        self._numbers: dict[int, Any] = {}

    def _instances(self, name: str, mesh: Mesh, colour: Any) -> Instances:
        return Instances(self._nodes, f"{self._root}/{name}", mesh, colour, self._body.radius, self._scale)

    def _add_parts(self, scene: Scene) -> None:
        body = self._body
        half_width = body.bar_half_width / body.radius
        self.pucks = self._instances("pucks", _puck_body(), PAINTS["motor"])
        """The bodies of the robot's pucks, which the live page makes draggable."""
        self._faces = self._instances("faces", cylinder(0.9, PUCK_TOP, PUCK_TOP + 0.04), PAINTS["end"])
        self._discs = self._instances("shared", cylinder(0.45, PUCK_TOP, _BAR_TOP + 0.04), PAINTS["end"])
        self._bars = self._instances("bars", block(0, 1, half_width, 0.58, _BAR_TOP), PAINTS["bar"])
        size = scene.puck.radius / body.radius if scene.puck else 1.0
        self.loose = self._instances("loose", cylinder(size, 0, PUCK_TOP), PAINTS["object"])
        """The loose puck."""
        if scene.clamped:
            near, far = scene.start_positions[body.topology.bar_pucks[:1].T]
            jaw = self._instances("clamp", block(-0.3, 0.3, 1.6, 0, _HUB_TOP), PAINTS["clamp"])
            jaw.place((near + far) / 2, np.angle((far - near) @ (1, 1j)))

    def _add_marks(self) -> None:
        self._nuts = self._instances("held", cylinder(0.58, _BAR_TOP, _NUT_TOP, 6), PAINTS["held"])
        self._collars = self._instances("driven", cylinder(1.22, 0.1, 0.35), PAINTS["driven"])
        self._halo = self._instances("selected", cylinder(1.36, 0, 0.08), _CHOSEN)
        self._ghost_pucks = self._instances("target pucks", cylinder(1.2, 0, 0.04), _TARGET)
        self._ghost_bars = self._instances("target bars", block(0, 1, 0.35, 0, 0.04), _TARGET)
        self._failure_marks: dict[str, Instances] = {}

    def show(
        self, pose: Pose, ghost: Floats | None, selected: Sequence[int], failed: Collection[tuple[int, str]]
    ) -> None:
        """Pose the robot.

        Args:
            pose: With the units that are held and driven.
            ghost: The puck centres of a target, in m.
            selected: The units that get a halo.
            failed: Each unit that has failed, with the kind of its failure.
        """
        self._show_parts(pose)
        self._show_ghost(ghost)
        sectors = self._sectors
        centres = pose.positions[sectors.pucks]
        outwards = self._body.radius * sectors.bisectors(pose.positions)
        spots = centres + _SHARED_OFFSET * sectors.shared[:, None] * outwards
        self._discs.place(spots[sectors.shared], colours=255 * pose.colours[sectors.shared])

        def mark(marks: Instances, units: Sequence[int]) -> None:
            hinges = np.array(units, int) - 1
            sizes = self._sizes[hinges]
            marks.place(spots[hinges], stretches=np.column_stack([sizes, sizes]))

        mark(self._nuts, pose.held)
        mark(self._collars, pose.driven)
        mark(self._halo, selected)
        for kind in {kind for _, kind in failed} - self._failure_marks.keys():
            self._failure_marks[kind] = self._instances(f"failed {kind}", _failure_mark(kind), FAILED)
        for kind, marks in self._failure_marks.items():
            mark(marks, [unit for unit, its_kind in failed if its_kind == kind])
        side = -1 if self._body.topology.kind == "ring" else 1  # the numbers would crowd its inside
        self._show_numbers(self._numbered.union(selected), centres + side * _NUMBER_GAP * outwards)

    def _show_parts(self, pose: Pose) -> None:
        alone = ~self._sectors.shared
        colours = np.full((len(pose.positions), 3), PAINTS["end"], float)
        colours[self._sectors.pucks[alone]] = 255 * pose.colours[alone]
        self.pucks.place(pose.positions)
        self._faces.place(pose.positions, colours=colours)
        self._lay_bars(self._bars, pose.positions)
        self.loose.place(np.zeros((0, 2)) if pose.object is None else pose.object[None])

    def _show_ghost(self, ghost: Floats | None) -> None:
        if ghost is None:
            self._ghost_pucks.hide()
            self._ghost_bars.hide()
        else:
            self._ghost_pucks.place(ghost)
            self._lay_bars(self._ghost_bars, ghost)

    def _lay_bars(self, bars: Instances, positions: Floats) -> None:
        near, far = positions[self._body.topology.bar_pucks.T]
        lengths = self._body.lengths / self._body.radius
        bars.place(near, np.angle((far - near) @ (1, 1j)), np.column_stack([lengths, np.ones_like(lengths)]))

    def _show_numbers(self, units: set[int], places: Floats) -> None:
        for unit in self._numbers.keys() - units:
            self._numbers.pop(unit).remove()
        for unit in units:
            if unit not in self._numbers:
                name = f"{self._root}/unit {unit}"
                self._numbers[unit] = self._nodes.add_label(name, str(unit), anchor="center-center")
            self._numbers[unit].position = self._scale * np.append(
                places[unit - 1], PUCK_TOP * self._body.radius
            )
