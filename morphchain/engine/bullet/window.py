"""The live window."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from morphchain.arrays import Floats
from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.puppet import Pose, Puppet
from morphchain.engine.scene import Scene
from morphchain.models.urdf.visuals import COLOURS

_LINES = 30  # each side of the middle of the table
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


def _boxes(client: Client, colour: str, halves: list[Floats], centres: list[Floats]) -> int:
    """One body of level boxes that nothing collides with."""
    corners = np.array([(x, y, z) for z in (-1, 1) for y in (-1, 1) for x in (-1, 1)])
    faces = np.array([(4, 5, 7, 6), (0, 1, 5, 4), (3, 2, 6, 7), (2, 0, 4, 6), (1, 3, 7, 5)])
    normals = np.repeat([(0, 0, 1), (0, -1, 0), (0, 1, 0), (-1, 0, 0), (1, 0, 0)], 4, axis=0)
    vertices = np.concatenate(
        [at + half * corners[faces.ravel()] for half, at in zip(halves, centres, strict=True)]
    )
    shape = client.createVisualShape(
        pybullet.GEOM_MESH,
        vertices=vertices.tolist(),
        normals=np.tile(normals, (len(halves), 1)).tolist(),
        uvs=vertices[:, :2].tolist(),
        indices=(np.arange(0, len(vertices), 4)[:, None] + (0, 1, 2, 0, 2, 3)).ravel().tolist(),
        rgbaColor=(*COLOURS[colour], 1),
        specularColor=(0, 0, 0),
    )
    return int(client.createMultiBody(0, -1, shape, useMaximalCoordinates=True))


class Window:
    """Follows the chain over a ruled table, and holds the simulation to real time."""

    def __init__(self, client: Client, scene: Scene) -> None:
        self._client = client
        self._start: float | None = None
        self._seconds = self._rested = 0.0
        length, radius = (scene.chain.units + 2) * scene.hardware.bar_length, scene.hardware.puck_radius
        self._spacing = spacing = 10.0 ** round(math.log10(length / 4))
        for part in (pybullet.COV_ENABLE_GUI, pybullet.COV_ENABLE_MOUSE_PICKING, pybullet.COV_ENABLE_SHADOWS):
            client.configureDebugVisualizer(part, 0)
        client.configureDebugVisualizer(lightPosition=(-20 * length, -30 * length, 100 * length))
        self._orbit, self._level = (0.6 * length, 0.0, -65.0), radius / 2
        client.resetDebugVisualizerCamera(*self._orbit, (*scene.start_positions.mean(axis=0), self._level))

        reach, thin = _LINES * spacing, spacing / 120
        places = spacing * np.arange(-_LINES, _LINES + 1)
        halves = [np.array(half) for half in ((thin, reach, thin), (reach, thin, thin)) for _ in places]
        centres = [np.array((x, 0, -thin)) for x in places] + [np.array((0, y, -thin)) for y in places]
        self._table = [
            _boxes(client, "table", [np.array((reach, reach, radius))], [np.array((0, 0, -radius - thin))]),
            _boxes(client, "rule", halves, centres),
        ]
        half, centre = np.array((reach, radius / 2, radius / 4)), np.array((0, -radius / 2, radius / 4))
        self._wall = [_boxes(client, "wall", [half], [centre])] if scene.wall else []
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


class PuppetWindow:
    """A window on a robot that is simulated elsewhere."""

    def __init__(self, scene: Scene) -> None:
        self._client = Client(gui=True)
        with _unseen(self._client):
            self._window, self._puppet = Window(self._client, scene), Puppet(self._client, scene)
            self._puppet.pose(Pose(scene.start_positions, None, np.ones((scene.chain.units, 3))))

    def show(self, seconds: float, pose: Pose) -> None:
        """Pose the robot, and wait until `seconds` have passed since the start."""

        def draw() -> None:
            with _unseen(self._client):
                self._puppet.pose(pose)
                self._window.look_at(pose.positions.mean(axis=0))

        self._window.pace(seconds, draw)

    def close(self) -> None:
        """Close the window. It is safe to call again."""
        self._client.close()
