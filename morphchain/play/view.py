"""The table and the robot in 3D, for the live page and for replays.

Lengths are sent to the browser in units of a few bars, not in metres, so that its lights, clipping planes
and camera keys suit a robot of any size. To follow the robot, the whole table is moved under the camera.
The camera itself therefore stays the user's to turn and zoom, in a replay too.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import viser
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.bullet.meshes import Mesh, lathe, prisms
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.models.terrain import LEVEL_RUN
from morphchain.models.uniform_chain import bar_half_width
from morphchain.play.ground import WallMesh
from morphchain.viz.films.style import PAINTS

FIELD_OF_VIEW = math.radians(35)
"""From the top of the picture to its bottom. A narrow one distorts shapes little."""
ELEVATIONS = {"oblique": math.radians(55), "top": math.radians(89)}
"""The camera's angle over the table at the start. At exactly 90° its heading would be undefined."""
MOST_NUMBERS = 16
"""The most units that are numbered. More numbers would hide the robot."""

_ROOT = "/table"
_BARS_PER_UNIT = 4  # bar lengths in the browser's unit of length
_FOLLOW_TIME = 0.6  # s of playback, in which the camera makes up most of its lag
_TILE = 8  # the length of a piece of the wall, in widths of the first picture
_NUMBER_GAP = 1.9  # puck radii from a unit to its number, which leaves its puck and its marks in sight
_SIDES = 32  # of a disc
_TARGET = (120, 175, 235)
_CHOSEN = (245, 170, 95)
_OBSTACLE = (132, 140, 154)

# Heights over the table, in puck radii.
_PUCK_TOP = 0.5
_BAR_TOP = 0.72
_HUB_TOP = 0.9
_NUT_TOP = 1.05
_WALL_TOP = 0.6


def _cylinder(radius: float, bottom: float, top: float, sides: int = _SIDES) -> Mesh:
    return lathe([(radius, bottom, 0), (radius, top, 0)], sides)


def _block(left: float, right: float, half_width: float, bottom: float, top: float) -> Mesh:
    outline = [(left, -half_width), (right, -half_width), (right, half_width), (left, half_width)]
    return prisms(np.array([outline]), bottom, top)


def _puck_body() -> Mesh:
    """A puck of radius 1, with the hub of its motor."""
    profile = [(1, 0), (1, _PUCK_TOP), (0.4, _PUCK_TOP), (0.4, _HUB_TOP)]
    return lathe([(radius, height, 0) for radius, height in profile], _SIDES)


def _linear(colours: ArrayLike) -> Any:
    """sRGB `colours`, from 0 to 255, without their gamma. viser takes a batched mesh's colours as linear."""
    return np.round(255 * (np.asarray(colours) / 255) ** 2.2).astype(np.uint8)


def _quaternions(headings: Floats) -> Floats:
    """Turns about z, as (w, x, y, z)."""
    turns = np.zeros((len(headings), 4))
    turns[:, 0] = np.cos(headings / 2)
    turns[:, 3] = np.sin(headings / 2)
    return turns


def view_span(scene: Scene) -> float:
    """The width of table that the camera should show to hold the robot, in m."""
    length = scene.chain.bars * scene.hardware.bar_length
    robot = length / 2 if scene.chain.closed else length
    return 1.25 * robot + 4 * scene.hardware.bar_length


def camera_position(scene: Scene, elevation: float, aspect: float) -> Floats:
    """Where a camera that looks at the origin shows the robot, in a picture of this `aspect` ratio."""
    width = view_span(scene) / (_BARS_PER_UNIT * scene.hardware.bar_length)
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


class _Instances:
    """Copies of one mesh on the table. They are sent as one array, so a long chain costs few messages."""

    def __init__(self, handle: Any, scale: float) -> None:
        self.handle = handle
        self._scale = scale

    def place(self, points: Floats, headings: Floats | None = None) -> None:
        """Stand a copy at each of the `points` (K, 2), in m. viser sends only what has changed."""
        self.handle.visible = len(points) > 0
        if not len(points):
            return
        self.handle.batched_positions = np.insert(self._scale * points, 2, 0.0, axis=1)
        self.handle.batched_wxyzs = _quaternions(np.zeros(len(points)) if headings is None else headings)

    def place_between(self, spine: Floats) -> None:
        """Lay a copy from each point of `spine` towards the next."""
        spans = np.diff(spine, axis=0)
        self.place(spine[:-1], np.arctan2(spans[:, 1], spans[:, 0]))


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
        self.scale = 1 / (_BARS_PER_UNIT * scene.hardware.bar_length)
        """The browser's units of length in a metre."""
        self.focus = scene.start_positions.mean(axis=0)
        """The point of the table that is at the browser's origin, in m."""
        self._radius = self.scale * scene.hardware.puck_radius
        self._root = self._nodes.add_frame(_ROOT, show_axes=False)
        self._add_table()
        self._add_obstacles()
        self._add_robot()
        self._add_marks()
        stride = math.ceil(scene.chain.units / MOST_NUMBERS)
        numbered = range(stride, scene.chain.units + 1, stride) if numbers else ()
        self._numbers = {unit: self._add_number(unit) for unit in numbered}
        self.look_at(self.focus)

    def _instances(self, name: str, mesh: Mesh, colour: Any) -> _Instances:
        """No copies yet of a `mesh` whose lengths are in puck radii."""
        handle = self._nodes.add_batched_meshes_simple(
            f"{_ROOT}/{name}",
            self._radius * mesh.vertices,
            mesh.triangles,
            batched_wxyzs=_quaternions(np.zeros(1)),
            batched_positions=np.zeros((1, 3)),
            batched_colors=_linear(colour),
            lod="off",
            flat_shading=True,
            cast_shadow=False,
            receive_shadow=False,
            visible=False,
        )
        return _Instances(handle, self.scale)

    def _add_table(self) -> None:
        span = view_span(self._scene)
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
            self._wall = _Wall(self._nodes, mesh, _TILE * self.scale * view_span(scene))
        if terrain and terrain.posts:
            posts = np.array(terrain.posts)
            widths = posts[:, 2] / scene.hardware.puck_radius
            shown = self._instances("posts", _cylinder(1, 0, _WALL_TOP), _OBSTACLE)
            shown.place(posts[:, :2])
            shown.handle.batched_scales = np.stack([widths, widths, np.ones(len(posts))], axis=1)

    def _add_robot(self) -> None:
        scene = self._scene
        radius = scene.hardware.puck_radius
        length = scene.hardware.bar_length / radius
        half_width = bar_half_width(scene.hardware) / radius
        self.pucks = self._instances("pucks", _puck_body(), PAINTS["motor"])
        """The bodies of the chain's pucks, which the live page makes draggable."""
        self._faces = self._instances("faces", _cylinder(0.9, _PUCK_TOP, _PUCK_TOP + 0.04), PAINTS["end"])
        self._bars = self._instances("bars", _block(0, length, half_width, 0.58, _BAR_TOP), PAINTS["bar"])
        size = scene.puck.radius / radius if scene.puck else 1.0
        self.loose = self._instances("loose", _cylinder(size, 0, _PUCK_TOP), PAINTS["object"])
        """The loose puck."""
        if scene.clamped:
            jaw = _block(length / 2 - 0.3, length / 2 + 0.3, 1.6, 0, _HUB_TOP)
            self._instances("clamp", jaw, PAINTS["clamp"]).place_between(scene.start_positions[:2])

    def _add_marks(self) -> None:
        length = self._scene.hardware.bar_length / self._scene.hardware.puck_radius
        self._nuts = self._instances("held", _cylinder(0.58, _BAR_TOP, _NUT_TOP, 6), PAINTS["held"])
        self._collars = self._instances("driven", _cylinder(1.22, 0.1, 0.35), PAINTS["driven"])
        self._halo = self._instances("selected", _cylinder(1.36, 0, 0.08), _CHOSEN)
        self._ghost_pucks = self._instances("target pucks", _cylinder(1.2, 0, 0.04), _TARGET)
        self._ghost_bars = self._instances("target bars", _block(0, length, 0.35, 0, 0.04), _TARGET)

    def _add_number(self, unit: int) -> Any:
        return self._nodes.add_label(f"{_ROOT}/unit {unit}", str(unit), anchor="center-center")

    def show(self, pose: Pose, ghost: Floats | None = None, selected: Sequence[int] = ()) -> None:
        """Pose the robot. `ghost` is the line along a target's bars, and `selected` units get a halo."""
        spine = pose.spine
        self.pucks.place(pose.positions)
        self._faces.place(pose.positions)
        self._faces.handle.batched_colors = _linear(self._face_colours(pose))
        self._bars.place_between(spine)
        self.loose.place(np.zeros((0, 2)) if pose.object is None else pose.object[None])
        self._nuts.place(spine[list(pose.held)])
        self._collars.place(spine[list(pose.driven)])
        self._halo.place(spine[list(selected)])
        ghost = np.zeros((0, 2)) if ghost is None else ghost
        self._ghost_pucks.place(ghost)
        self._ghost_bars.place_between(ghost)
        for unit, label in self._numbers.items():
            x, y = spine[unit + 1 if unit + 1 < len(spine) else 1] - spine[unit - 1]
            to_the_left = np.array([-y, x]) / max(math.hypot(x, y), 1e-12)
            label.position = (
                *self.scale * spine[unit] + _NUMBER_GAP * self._radius * to_the_left,
                self.puck_height,
            )
        if self._wall:
            self._wall.cover(self.scale * self.focus[0], self.scale * pose.positions[0, 0])

    def _face_colours(self, pose: Pose) -> Floats:
        if self._scene.chain.closed:
            return np.roll(255 * pose.colours, 1, axis=0)  # a ring's last unit sits on its first puck
        return np.vstack([PAINTS["end"], 255 * pose.colours, PAINTS["end"]])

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
        span = view_span(self._scene)
        offset = pose.positions.mean(axis=0) - self.focus
        excess = offset - offset.clip(-0.05 * span, 0.05 * span)
        lag = (excess * math.exp(-seconds / _FOLLOW_TIME)).clip(-0.05 * span, 0.05 * span)
        if np.abs(excess).max() > 1e-3 * span:
            self.look_at(self.focus + excess - lag)

    @property
    def puck_height(self) -> float:
        """The height of a puck's face, in the browser's units."""
        return _PUCK_TOP * self._radius

    @property
    def caption_place(self) -> tuple[float, float, float]:
        """A point near the top of the first picture, in the browser's coordinates."""
        return 0.0, 0.27 * self.scale * view_span(self._scene), 0.0

    def on_table(self, point: ArrayLike) -> Floats:
        """The x and y on the table, in m, of a `point` in the browser's coordinates."""
        return np.asarray(point, dtype=float)[:2] / self.scale + self.focus

    def remove(self) -> None:
        """Take all its nodes off the page."""
        self._root.remove()
