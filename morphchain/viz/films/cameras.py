"""Where a point of the table, or above it, falls in the picture.

A box is (least x, least y, greatest x, greatest y). A stage is the box of pixels that the robot may fill.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.errors import check_choice

CameraName = Literal["top", "oblique"]

LEAN = 0.5
"""A chain at a wall is seen a little from downhill: a point at height z appears LEAN·z further up."""

_YAW = math.radians(24)  # the oblique camera stands downhill and to the left
_ELEVATION = math.radians(36)  # above the horizon
_DISTANCE = 1.5  # in lengths of the picture's longer side, which keeps the horizon out of the picture


def _corners(box: ArrayLike) -> Floats:
    return np.asarray(box, dtype=float)[..., [(0, 1), (2, 1), (2, 3), (0, 3)]]


def _box(points: Floats) -> Floats:
    return np.concatenate([points.min(axis=-2), points.max(axis=-2)], axis=-1)


@dataclass(frozen=True)
class View:
    """From above. The table's point (x, y) is at the picture's top left, with `scale` pixels a metre."""

    x: float
    y: float
    scale: float
    lean: float = 0.0

    def pixels(self, points: ArrayLike, height: ArrayLike = 0.0) -> Floats:
        """Where `points` (..., 2) fall in the picture, at a `height` in m above the table."""
        places = np.multiply(points, self.scale)
        places[..., 0] -= self.scale * self.x
        places[..., 1] = self.scale * (self.y - self.lean * np.asarray(height)) - places[..., 1]
        return places

    def visible(self, size: tuple[int, int]) -> Floats:
        """A box round the part of the table that a picture of `size` shows."""
        return np.array([self.x, self.y - size[1] / self.scale, self.x + size[0] / self.scale, self.y])


@dataclass(frozen=True, eq=False, kw_only=True)
class Perspective(View):
    """A pinhole camera that aims at the table's point (x, y), where there are `scale` pixels a metre."""

    axes: Floats
    """The picture's right and up, and the way to the camera, as rows in the table's coordinates."""
    middle: Floats
    """The pixel that (x, y) falls on."""
    distance: float
    """From (x, y) to the camera, in pixels."""

    def pixels(self, points: ArrayLike, height: ArrayLike = 0.0) -> Floats:
        """See `View`."""
        seen = (np.asarray(points) - (self.x, self.y)) @ self.axes[:, :2].T
        seen = self.scale * (seen + np.multiply.outer(height, self.axes[:, 2]))
        # What is behind the camera is far out of the picture, and stays there.
        depth = np.maximum(1 - seen[..., 2:] / self.distance, 0.05)
        return self.middle + seen[..., :2] * (1, -1) / depth

    def visible(self, size: tuple[int, int]) -> Floats:
        """See `View`."""
        offsets = (_corners((0, 0, *size)) - self.middle) * (1, -1)
        eye = self.distance * self.axes[2]
        rays = offsets @ self.axes[:2] - eye
        hits = eye[:2] - rays[:, :2] * eye[2] / np.minimum(rays[:, 2:], -0.05 * self.distance)
        return _box(hits / self.scale + (self.x, self.y))


class TopCamera:
    """Shows true shapes, with x to the right and uphill up."""

    def __init__(self, scene: Scene, size: tuple[int, int], stage: Floats) -> None:
        self.stage = stage
        self.on_wall = scene.wall
        """Whether a wall lies along the foot of the stage."""
        self.axes = np.eye(3)
        """The picture's right and up, and the way to the camera, as rows in the table's coordinates."""
        self.projection: Floats | None = None
        """The matrix (2, 2) from a point of the table to its apparent place, unless the two are the same."""
        self._middle = (stage[:2] + stage[2:]) / 2
        self._distance = _DISTANCE * max(size)
        self.field = 2 * math.atan(size[1] / 2 / self._distance)
        """The angle that the picture's height takes up, in rad, for a camera at the `eye`."""

    def view(self, x: float, y: float, scale: float) -> View:
        """The view that has the apparent point (x, y) at its top left."""
        return View(x, y, scale, LEAN * self.on_wall)

    def _aim(self, x: float, y: float, scale: float) -> Floats:
        """The point of the table at the middle of that view's stage."""
        aim: Any = np.linalg.solve(self.axes[:2, :2], (x, y) + self._middle * (1, -1) / scale)
        return aim

    def eye(self, x: float, y: float, scale: float) -> Floats:
        """Where a pinhole camera stands for that view, in m."""
        return np.append(self._aim(x, y, scale), 0) + self.axes[2] * self._distance / scale


class ObliqueCamera(TopCamera):
    """Stands upright on the floor, so the table slopes by its true tilt."""

    def __init__(self, scene: Scene, size: tuple[int, int], stage: Floats) -> None:
        from scipy.spatial.transform import Rotation

        super().__init__(scene, size, stage)
        self.on_wall = False
        turns = scene.hardware.tilt, _YAW, _ELEVATION - math.pi / 2
        self.axes = Rotation.from_euler("xzx", turns).as_matrix()
        self.projection = self.axes[:2, :2]
        # Perspective enlarges the near side of the stage, so the robot is fitted to a smaller one.
        half = (stage[2:] - stage[:2]) / 2
        nearness = np.abs(self.axes[:2, 2] / self.axes[2, 2]) @ half / self._distance
        self.stage = np.concatenate(
            [self._middle - half / (1 + nearness), self._middle + half / (1 + nearness)]
        )

    def view(self, x: float, y: float, scale: float) -> View:
        """See `TopCamera`."""
        aim = self._aim(x, y, scale)
        return Perspective(
            aim[0], aim[1], scale, axes=self.axes, middle=self._middle, distance=self._distance
        )


def camera_named(name: str) -> type[TopCamera]:
    """The kind of camera that a user asks for."""
    check_choice("camera", name, get_args(CameraName))
    return ObliqueCamera if name == "oblique" else TopCamera
