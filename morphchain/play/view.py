"""The table and the robot in 3D, for the live page and for replays.

Lengths are sent to the browser in units of a few bars, not in metres, so that its lights, clipping planes
and camera keys suit a robot of any size. To follow the robot, the whole table is moved under the camera.
The camera itself therefore stays the user's to turn and zoom, in a replay too.
"""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import viser
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.models.courses.course import footprint
from morphchain.models.terrain import LEVEL_RUN
from morphchain.play.ground import WallMesh
from morphchain.play.meshes import Instances, cylinder
from morphchain.play.robot_view import PUCK_TOP, RobotView

FIELD_OF_VIEW = math.radians(35)
"""From the top of the picture to its bottom. A narrow one distorts shapes little."""
ELEVATIONS = {"oblique": math.radians(55), "top": math.radians(89)}
"""The camera's angle over the table at the start. At exactly 90° its heading would be undefined."""

_ROOT = "/table"
_BARS_PER_UNIT = 4  # bar lengths in the browser's unit of length
_FOLLOW_TIME = 0.6  # s of playback, in which the camera makes up most of its lag
_TILE = 8  # the length of a piece of the wall, in widths of the first picture
_OBSTACLE = (132, 140, 154)
_WALL_TOP = 0.6  # puck radii


def _scale(scene: Scene) -> float:
    """The browser's units of length in a metre."""
    return 1 / (_BARS_PER_UNIT * float(scene.body.lengths.mean()))


def view_span(scene: Scene) -> float:
    """The width of table that the camera should show to hold the robot, in m."""
    left, right = footprint(scene.chain, scene.hardware)
    # The picture is wider than it is high, and a replay's caption stands over the robot.
    robot = max(right - left - 2 * scene.body.radius, 1.4 * np.ptp(scene.start_positions[:, 1]))
    return float(1.25 * robot + 4 * scene.body.longest_bar)


def camera_position(scene: Scene, elevation: float, aspect: float) -> Floats:
    """Where a camera that looks at the origin shows the robot, in a picture of this `aspect` ratio."""
    width = view_span(scene) * _scale(scene)
    height = max(width / aspect, 0.6 * width)
    distance = height / 2 / math.tan(FIELD_OF_VIEW / 2)
    return distance * np.array([0.0, -math.cos(elevation), math.sin(elevation)])


def prepare(server: viser.ViserServer, position: Floats) -> None:
    """Set the lights, and put the camera of a newly opened page at `position`."""
    server.scene.configure_environment_map(None)
    server.scene.configure_default_lights(False)
    server.scene.add_light_ambient("/ambient", intensity=1.7)
    server.scene.add_light_directional("/sun", intensity=2.0, position=(-1.0, -1.5, 3.0))
    camera = server.initial_camera
    camera.position = position
    camera.look_at = (0.0, 0.0, 0.0)
    camera.fov = FIELD_OF_VIEW
    camera.near = 0.05
    camera.far = max(1000.0, 20 * float(np.linalg.norm(position)))


class _Wall:
    """The wall, in tiles, of which only those near the robot and the camera are on the page.

    Its level runs are kilometres long, and WebGL in software loses triangles that are so large.
    """

    def __init__(self, nodes: viser.SceneApi, mesh: WallMesh, tile_length: float) -> None:
        self._nodes = nodes
        self._mesh = mesh
        self._tile_length = tile_length
        self._tiles: dict[int, Any] = {}

    def cover(self, *places: float) -> None:
        """Show at least two tiles on each side of these x, in the browser's units, and no others."""
        wanted = {math.floor(x / self._tile_length) + step for x in places for step in range(-2, 3)}
        for tile in self._tiles.keys() - wanted:
            self._tiles.pop(tile).remove()
        for tile in wanted - self._tiles.keys():
            self._tiles[tile] = self._nodes.add_mesh_simple(
                f"{_ROOT}/wall {tile}",
                *self._mesh.between(tile * self._tile_length, (tile + 1) * self._tile_length),
                color=_OBSTACLE,
                flat_shading=True,
                side="double",
                cast_shadow=False,
                receive_shadow=False,
            )


class SceneView:
    """The nodes that show one `scene`, with its units numbered if `numbers` is set. `show` poses them."""

    def __init__(self, server: viser.ViserServer, scene: Scene, *, numbers: bool = False) -> None:
        self._nodes = server.scene
        self._scene = scene
        self.scale = _scale(scene)
        """The browser's units of length in a metre."""
        self.focus = scene.start_positions.mean(axis=0)
        """The point of the table that is at the browser's origin, in m."""
        self._span = view_span(scene)
        self._radius = self.scale * scene.body.radius
        self._root = self._nodes.add_frame(_ROOT, show_axes=False)
        self._add_table()
        self._add_obstacles()
        self.robot = RobotView(self._nodes, _ROOT, scene, self.scale, numbers)
        self.look_at(self.focus)

    def _add_table(self) -> None:
        span = self._span
        self.cell = 10.0 ** round(math.log10(span / 8))
        """The side of the table's squares, in m."""
        reach = 10 * self.cell * math.ceil(span / self.cell)
        self._grid = self._nodes.add_grid(
            f"{_ROOT}/grid",
            width=2 * self.scale * reach,
            height=2 * self.scale * reach,
            cell_size=self.scale * self.cell,
            cell_color=(160, 165, 172),
            section_thickness=0.0,
            fade_from="origin",
            fade_distance=self.scale * reach,
            plane_color=(240, 241, 243),
            plane_opacity=1.0,
            shadow_opacity=0.0,
        )

    def _add_obstacles(self) -> None:
        scene = self._scene
        terrain = scene.terrain
        self._wall: _Wall | None = None
        if scene.wall:
            flat = np.array([(-LEVEL_RUN, 0.0), (LEVEL_RUN, 0.0)])
            line = terrain.line() if terrain and terrain.profile else flat
            mesh = WallMesh(self.scale * line, 1.5 * self._radius, _WALL_TOP * self._radius)
            self._wall = _Wall(self._nodes, mesh, _TILE * self.scale * self._span)
        if terrain and terrain.posts:
            posts = np.array(terrain.posts)
            radius = scene.body.radius
            post = cylinder(1, 0, _WALL_TOP)
            shown = Instances(self._nodes, f"{_ROOT}/posts", post, _OBSTACLE, radius, self.scale)
            shown.place(posts[:, :2], stretches=posts[:, [2, 2]] / radius)

    def show(
        self,
        pose: Pose,
        ghost: Floats | None = None,
        selected: Sequence[int] = (),
        failed: Collection[tuple[int, str]] = (),
    ) -> None:
        """Pose the robot, as `RobotView.show` does, and lay the wall near it."""
        self.robot.show(pose, ghost, selected, failed)
        if self._wall:
            self._wall.cover(self.scale * self.focus[0], self.scale * pose.positions[0, 0])

    def look_at(self, focus: Floats) -> None:
        """Move the table so that its point `focus`, in m, is at the browser's origin."""
        self.focus = focus
        self._root.position = np.append(-self.scale * focus, 0.0)
        # The ruled sheet keeps up in whole squares, so the table seems endless and at rest.
        self._grid.position = np.append(self.scale * self.cell * np.round(focus / self.cell), 0.0)

    def follow(self, pose: Pose, seconds: float) -> None:
        """Keep the robot near the middle of the picture, after `seconds` more of playback.

        The view stands still while the robot is within a margin of the middle, so that a chain which only
        changes its shape does not make the table sway.
        """
        span = self._span
        offset = pose.positions.mean(axis=0) - self.focus
        excess = offset - offset.clip(-0.05 * span, 0.05 * span)
        lag = (excess * math.exp(-seconds / _FOLLOW_TIME)).clip(-0.05 * span, 0.05 * span)
        if np.abs(excess).max() > 1e-3 * span:
            self.look_at(self.focus + excess - lag)

    @property
    def puck_height(self) -> float:
        """The height of a puck's face, in the browser's units."""
        return PUCK_TOP * self._radius

    @property
    def caption_place(self) -> tuple[float, float, float]:
        """A point near the top of the first picture, in the browser's coordinates."""
        return 0.0, 0.27 * self.scale * self._span, 0.0

    def on_table(self, point: ArrayLike) -> Floats:
        """The x and y on the table, in m, of a `point` in the browser's coordinates."""
        return np.asarray(point, dtype=float)[:2] / self.scale + self.focus

    def remove(self) -> None:
        """Take all its nodes off the page."""
        self._root.remove()
