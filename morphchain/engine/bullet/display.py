"""The robot in the live window, which is only posed and not simulated.

Its parts are separate bodies, so it may have any length.
"""

import math
from dataclasses import replace

import numpy as np

from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.meshes import Mesh, beam, lathe
from morphchain.engine.pose import Pose
from morphchain.engine.scene import Scene
from morphchain.models.urdf.visuals import COLOURS

_UPRIGHT = (0.0, 0.0, 0.0, 1.0)
_SIDE = math.pi / 2


def add_bodies(client: Client, mesh: Mesh, colour: str, count: int = 1) -> list[int]:
    """Bodies that look like `mesh`, which is in m, and that nothing collides with."""
    shape = client.createVisualShape(
        pybullet.GEOM_MESH,
        vertices=mesh.vertices.tolist(),
        normals=mesh.normals.tolist(),
        uvs=mesh.vertices[:, :2].tolist(),
        indices=mesh.triangles.ravel().tolist(),
        rgbaColor=(*COLOURS[colour], 1),
        specularColor=(0, 0, 0),
    )
    return [client.createMultiBody(0, -1, shape, useMaximalCoordinates=True) for _ in range(count)]


def _turned(heading: float) -> tuple[float, ...]:
    return 0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)


class DisplayedRobot:
    """The chain and the loose puck of `scene`, as bodies in `client`. Lengths here are in puck radii."""

    def __init__(self, client: Client, scene: Scene) -> None:
        self._client = client
        self._radius = scene.body.radius
        self._topology = scene.body.topology
        pucks = self._topology.pucks
        sides = 32 if pucks <= 20 else 16 if pucks <= 120 else 8
        lengths = scene.body.lengths / self._radius
        few = min(sides, 16)
        axles = self._add(lathe([(0.17, 0.76, 1.0), (0.11, 0.82, 0)], min(sides, 12)), "axle", pucks)
        self._bars = np.zeros(len(lengths), int)
        for length in np.unique(lengths).tolist():
            alike = lengths == length
            self._bars[alike] = self._add(beam(0.3, length - 0.3, 0.44, 0.58), "bar", int(alike.sum()))
        motor = lathe([(0.4, 0.35, _SIDE), (0.4, 0.68, 1.2), (0.32, 0.76, 0)], few)
        motors = self._add(motor, "motor", pucks)
        self._faces = self._add(lathe([(0.92, 0.35, 0)], sides), "end", pucks)
        rim = lathe([(1, 0.05, _SIDE), (1, 0.3, 1.2), (0.91, 0.34, 0)], sides, lid=False)
        self._pucks = [axles, motors, self._faces, self._add(rim, "motor", pucks)]
        self._mark_meshes = {
            "held": lathe([(0.54, 0.6, _SIDE), (0.54, 0.82, 0.9), (0.42, 0.9, 0)], 6),
            "driven": lathe([(1.22, 0.2, 0.4), (0.98, 0.2, -0.2)], sides, lid=False),
            "failed": lathe([(0.7, 0.36, _SIDE), (0.7, 0.95, 0)], 4),
        }
        self._marks: dict[tuple[str, int], int] = {}
        self._colours = np.full((scene.chain.units, 3), np.nan)
        self._clamp = []
        if scene.clamped:
            foot = lathe([(0.42, 0, _SIDE), (0.42, 0.7, 1.2), (0.34, 0.78, 0)], few)
            self._clamp = self._add(beam(-1.25, 1.25, 0.6, 0.7), "clamp", 1) + self._add(foot, "clamp", 2)
        self._loose = []
        if scene.puck:
            size = scene.puck.radius / self._radius
            profile = [(size, 0.05, _SIDE), (size, 0.4, 1.2), (size - min(0.15, size / 4), 0.5, 0.0)]
            self._loose = self._add(lathe(profile, 64 if size > 2 else 32), "object", 1)

    def _add(self, mesh: Mesh, colour: str, count: int) -> list[int]:
        return add_bodies(self._client, replace(mesh, vertices=self._radius * mesh.vertices), colour, count)

    def pose(self, pose: Pose) -> None:
        """Move and colour the bodies."""
        move = self._client.resetBasePositionAndOrientation
        tint = self._client.changeVisualShape
        places = [(x, y, 0.0) for x, y in pose.positions.tolist()]
        for bodies in self._pucks:
            for body, place in zip(bodies, places, strict=True):
                move(body, place, _UPRIGHT)
        ends = pose.positions[self._topology.bar_pucks]
        steps = ends[:, 1] - ends[:, 0]
        headings = np.arctan2(steps[:, 1], steps[:, 0])
        for body, near, heading in zip(self._bars.tolist(), ends[:, 0].tolist(), headings, strict=True):
            move(body, (*near, 0.0), _turned(heading))
        # The clamp is a strap across the first bar, with a foot on each side.
        across = headings[0] + math.pi / 2
        reach = 1.25 * self._radius * np.array([math.cos(across), math.sin(across)])
        for body, side in zip(self._clamp, (0, -1, 1), strict=False):
            move(body, (*(ends[0].mean(axis=0) + side * reach), 0), _turned(across))
        # In a window each new colour waits for a frame to be drawn.
        for index in np.flatnonzero((pose.colours != self._colours).any(axis=1)):
            tint(self._faces[self._topology.hinge_pucks[index]], -1, rgbaColor=(*pose.colours[index], 1))
        self._colours = pose.colours.copy()
        if self._loose and pose.object is not None:
            move(self._loose[0], (*pose.object, 0), _UPRIGHT)

        marked = [(kind, unit) for kind in self._mark_meshes for unit in getattr(pose, kind)]
        for kind, unit in marked:
            if (kind, unit) not in self._marks:
                self._marks[kind, unit] = self._add(self._mark_meshes[kind], kind, 1)[0]
        # PyBullet leaks the bodies that it removes, so idle marks wait far below the table.
        for (kind, unit), body in self._marks.items():
            place = places[self._topology.hinge_pucks[unit - 1]]
            move(body, place if (kind, unit) in marked else (0, 1e6, -1e4), _UPRIGHT)
