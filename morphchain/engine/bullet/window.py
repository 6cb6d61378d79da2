"""The live window."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.display import DisplayedRobot, add_bodies
from morphchain.engine.bullet.meshes import prisms
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.models.terrain import Terrain

_LINES = 30  # each side of the middle of the table
_MAX_CORNERS = 8000  # in one mesh
_SQUARE = np.array([(-1.0, -1.0), (1, -1), (1, 1), (-1, 1)])
_MAX_LAG = 1.0  # s behind real time, beyond which the window does not try to catch up


@contextlib.contextmanager
def _unseen(client: Client) -> Iterator[None]:
    """Stop drawing, so that nothing is seen half moved and no call waits for a frame."""
    try:
        client.configureDebugVisualizer(pybullet.COV_ENABLE_RENDERING, 0)
        yield
        client.configureDebugVisualizer(pybullet.COV_ENABLE_RENDERING, 1)
    except pybullet.error:
        if not client.isConnected():
            raise KeyboardInterrupt from None  # the user closed the window
        raise


def _slabs(client: Client, colour: str, outlines: Floats, bottom: float, top: float) -> list[int]:
    """The bodies of some `prisms`, in batches that PyBullet has room for."""
    batch = _MAX_CORNERS // outlines.shape[1]
    meshes = [prisms(outlines[at : at + batch], bottom, top) for at in range(0, len(outlines), batch)]
    return [body for mesh in meshes for body in add_bodies(client, mesh, colour)]


def _add_terrain(client: Client, terrain: Terrain, radius: float) -> None:
    """A wall that follows the line, a puck's `radius` thick, and the posts."""
    height = radius / 2
    line = terrain.line()
    starts = line[:-1]
    ends = line[1:]
    inward = (ends - starts)[:, ::-1] * (1, -1)
    inward *= radius / np.linalg.norm(inward, axis=1, keepdims=True).clip(1e-12)
    _slabs(client, "wall", np.stack([starts + inward, ends + inward, ends, starts], axis=1), 0, height)
    # Wedges close the gaps at the corners.
    wedges = np.stack([ends[:-1], ends[:-1] + inward[:-1], ends[:-1] + inward[1:]], axis=1)
    _slabs(client, "wall", wedges, 0, height)
    turns = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    posts = np.reshape(terrain.posts, (-1, 1, 3))
    discs = posts[..., :2] + posts[..., 2:] * np.stack([np.cos(turns), np.sin(turns)], axis=-1)
    _slabs(client, "wall", discs, 0, height)


class Window:
    """Follows the chain over a ruled table, and holds the simulation to real time."""

    def __init__(self, client: Client, scene: Scene) -> None:
        self._client = client
        self._start: float | None = None
        self._seconds = self._rested = 0.0
        length = scene.chain.pucks * scene.body.longest_bar
        radius = scene.body.radius
        self._spacing = spacing = 10.0 ** round(math.log10(length / 4))
        for part in (pybullet.COV_ENABLE_GUI, pybullet.COV_ENABLE_MOUSE_PICKING, pybullet.COV_ENABLE_SHADOWS):
            client.configureDebugVisualizer(part, 0)
        client.configureDebugVisualizer(lightPosition=(-20 * length, -30 * length, 100 * length))
        self._orbit = (0.6 * length, 0.0, -65.0)
        self._level = radius / 2
        client.resetDebugVisualizerCamera(*self._orbit, (*scene.start_positions.mean(axis=0), self._level))

        reach = _LINES * spacing
        thin = spacing / 120
        places = spacing * np.arange(-_LINES, _LINES + 1)
        along_y = _SQUARE * (thin, reach) + places[:, None, None] * (1, 0)
        along_x = _SQUARE * (reach, thin) + places[:, None, None] * (0, 1)
        self._table = _slabs(client, "table", reach * _SQUARE[None], -2 * radius, -thin)
        self._table += _slabs(client, "rule", np.vstack([along_y, along_x]), -thin, 0)
        wall = (_SQUARE[None] - (0, 1)) * (reach, radius / 2)
        self._wall = _slabs(client, "wall", wall, 0, radius / 2) if scene.flat_wall else []
        if scene.terrain:
            _add_terrain(client, scene.terrain, radius)
        self._square = (0.0, 0.0)

    def pace(self, seconds: float, draw: Callable[[], None]) -> None:
        """Call `draw`, unless it has had half of the time, and wait until the run is `seconds` old."""
        if (before := time.monotonic()) >= self._rested:
            draw()
            self._rested = 2 * time.monotonic() - before
        now = time.monotonic()
        if self._start is None or seconds < self._seconds or now > self._start + seconds + _MAX_LAG:
            self._start = now - seconds
        self._seconds = seconds
        time.sleep(max(0.0, self._start + seconds - now))

    def look_at(self, centre: Floats) -> None:
        """Point the camera at a place on the table."""
        # The angle and the distance are the user's to change. PyBullet reports them for its first connection
        # alone, and they are ours only once the camera that it reports aims at our level.
        if self._client.id == 0:
            yaw, pitch, distance, target = self._client.getDebugVisualizerCamera()[8:12]
            if math.isclose(target[2], self._level, rel_tol=1e-3):
                self._orbit = distance, yaw, pitch
        self._client.resetDebugVisualizerCamera(*self._orbit, (*centre, self._level))
        # The scenery keeps up in whole squares, so the table seems endless and at rest.
        if (square := tuple(self._spacing * np.round(centre / self._spacing))) != self._square:
            self._square = square
            for body in self._table + self._wall:
                place = (square[0], 0 if body in self._wall else square[1], 0)
                self._client.resetBasePositionAndOrientation(body, place, (0, 0, 0, 1))


class RobotWindow:
    """A window on a robot that is simulated elsewhere."""

    def __init__(self, scene: Scene) -> None:
        self._client = Client(gui=True)
        with _unseen(self._client):
            self._window = Window(self._client, scene)
            self._robot = DisplayedRobot(self._client, scene)
            self._robot.pose(Pose(scene.start_positions, None, np.ones((scene.chain.units, 3))))

    def show(self, seconds: float, pose: Pose) -> None:
        """Pose the robot, and wait until `seconds` have passed since the start."""

        def draw() -> None:
            with _unseen(self._client):
                self._robot.pose(pose)
                self._window.look_at(pose.positions.mean(axis=0))

        self._window.pace(seconds, draw)

    def close(self) -> None:
        """Close the window. It is safe to call again."""
        self._client.close()
