"""Simple solids, and copies of one on the table. Their lengths are in puck radii."""

from typing import Any

import numpy as np
import viser
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.bullet.meshes import Mesh, lathe, prisms


def cylinder(radius: float, bottom: float, top: float, sides: int = 32) -> Mesh:
    """An upright one, about the origin."""
    return lathe([(radius, bottom, 0), (radius, top, 0)], sides)


def block(left: float, right: float, half_width: float, bottom: float, top: float) -> Mesh:
    """A box that lies along x."""
    outline = [(left, -half_width), (right, -half_width), (right, half_width), (left, half_width)]
    return prisms(np.array([outline]), bottom, top)


def _linear(colours: ArrayLike) -> Any:
    """sRGB `colours`, from 0 to 255, without their gamma. viser takes a batched mesh's colours as linear."""
    return np.round(255 * (np.asarray(colours) / 255) ** 2.2).astype(np.uint8)


def _quaternions(headings: Floats) -> Floats:
    """Turns about z, as (w, x, y, z)."""
    turns = np.zeros((len(headings), 4))
    turns[:, 0] = np.cos(headings / 2)
    turns[:, 3] = np.sin(headings / 2)
    return turns


class Instances:
    """Copies of one `mesh`, of which there are none yet. One array holds all, so they cost few messages.

    `radius` is that of a puck, in m, and `scale` is the browser's units of length in a metre.
    """

    def __init__(
        self, nodes: viser.SceneApi, name: str, mesh: Mesh, colour: ArrayLike, radius: float, scale: float
    ) -> None:
        self._scale = scale
        self.handle: Any = nodes.add_batched_meshes_simple(
            name,
            scale * radius * mesh.vertices,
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

    def place(
        self,
        points: Floats,
        headings: Floats | None = None,
        stretches: Floats | None = None,
        colours: Floats | None = None,
    ) -> None:
        """Stand a copy at each of the `points`. viser sends only what has changed.

        Args:
            points: In m, (K, 2).
            headings: The turn of each, in rad.
            stretches: The factors (K, 2) on its own x and y.
            colours: The RGB of each, from 0 to 255.
        """
        self.handle.visible = len(points) > 0
        if not len(points):
            return
        self.handle.batched_positions = np.insert(self._scale * points, 2, 0.0, axis=1)
        self.handle.batched_wxyzs = _quaternions(np.zeros(len(points)) if headings is None else headings)
        if stretches is not None:
            self.handle.batched_scales = np.insert(stretches, 2, 1.0, axis=1).astype(np.float32)
        if colours is not None:
            self.handle.batched_colors = _linear(colours)

    def hide(self) -> None:
        """Show no copy."""
        self.handle.visible = False
