"""PyBullet's software camera, pointed at a posed robot.

The lens is long and the film lies parallel to the table, as in a shift lens. So the table's plane maps to
the picture by a scale and an offset alone: shapes are true, and flat things can be drawn without rendering.
"""

import numpy as np
from numpy.typing import NDArray

from morphchain.engine.bullet.client import Client, pybullet
from morphchain.engine.bullet.puppet import Pose, Puppet
from morphchain.engine.scene import Scene

_DISTANCE = 30  # in widths of the picture
_LIGHT = (-0.48, 0.36, 0.8)
_AMBIENT = 0.52


class Camera:
    """A private, render-only PyBullet world that holds the robot of `scene`."""

    def __init__(self, scene: Scene) -> None:
        self._client = Client()
        self._puppet = Puppet(self._client, scene)

    def shoot(
        self, pose: Pose, centre: tuple[float, float], scale: float, size: tuple[int, int], lean: float
    ) -> NDArray[np.uint8]:
        """RGBA pixels (height, width, 4) round the table's point `centre`, at `scale` pixels a metre.

        Where there is no body all four values are 0. A point at height z appears `lean`·z further up.
        """
        self._puppet.pose(pose, centre)
        width, height = size
        distance = _DISTANCE * max(size) / scale
        view = np.eye(4)
        view[:3, 3] = 0, lean * distance, -distance
        near, far = 0.5 * distance, 1.5 * distance
        zoom_x, zoom_y = 2 * distance * scale / width, 2 * distance * scale / height
        lens: list[list[float]] = [
            [zoom_x, 0, 0, 0],
            [0, zoom_y, lean * zoom_y, 0],
            [0, 0, (far + near) / (near - far), 2 * far * near / (near - far)],
            [0, 0, -1, 0],
        ]
        _, _, colours, depths, _ = self._client.getCameraImage(
            width,
            height,
            view.T.ravel().tolist(),
            np.transpose(lens).ravel().tolist(),
            lightDirection=_LIGHT,
            lightAmbientCoeff=_AMBIENT,
            lightDiffuseCoeff=(1 - _AMBIENT) / _LIGHT[2],  # a level face shows exactly its own colour
            lightSpecularCoeff=0,
            renderer=pybullet.ER_TINY_RENDERER,
            flags=pybullet.ER_NO_SEGMENTATION_MASK,
        )
        # A PyBullet that was built without NumPy returns tuples.
        pixels = np.asarray(colours, dtype=np.uint8).reshape(height, width, 4)
        pixels.view(np.uint32)[..., 0] *= np.reshape(depths, (height, width)) < 0.99
        return pixels

    def close(self) -> None:
        """Free the world. It is safe to call again."""
        self._client.close()
