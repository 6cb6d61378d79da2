"""Every body is a stack of upright prisms. Painted from the table upwards, they hide each other rightly."""

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.viz.films.cameras import Perspective, View
from morphchain.viz.films.canvas import Canvas, circle
from morphchain.viz.films.style import Colour, shaded

PUCK_HEIGHT = 0.35
"""That of the wall and the posts too, in puck radii."""

_SIDE_LIGHT = 0.62


class Solids:
    """Draws prisms on `canvas`. Outlines (..., corners, 2) are in m, and run anticlockwise.

    Heights are in multiples of `unit`, which is in m.
    """

    def __init__(self, canvas: Canvas, view: View, unit: float) -> None:
        self.canvas = canvas
        self.view = view
        self._unit = unit

    def discs(self, centres: ArrayLike, radii: ArrayLike) -> Floats:
        """The outlines of circles, with one radius or one each."""
        radii = np.reshape(radii, (-1, 1, 1))
        return np.reshape(centres, (-1, 1, 2)) + radii * circle(radii.max(initial=0) * self.view.scale)

    def pixels(self, points: ArrayLike, height: ArrayLike) -> Floats:
        """Where `points` at a `height` fall in the picture."""
        return self.view.pixels(points, np.multiply(height, self._unit))

    def top(self, outlines: Floats, height: float, colour: Colour, opacity: float = 1.0) -> None:
        """Level faces."""
        if outlines.size:
            self.canvas.fill(self.pixels(outlines, height), colour, opacity)

    def sides(self, outlines: Floats, bottom: ArrayLike, top: float, colour: Colour) -> None:
        """The silhouettes of prisms, in the shade of `colour`."""
        if not outlines.size or not (self.view.lean or isinstance(self.view, Perspective)):
            return
        # Each edge is taken at the bottom if its side faces the camera, and otherwise at the top.
        low = self.pixels(outlines, bottom).view(complex)[..., 0]
        high = self.pixels(outlines, top).view(complex)[..., 0]
        following = np.arange(1 - high.shape[-1], 1)
        facing = ((high[..., following] - high).conj() * (low - high)).imag > 0
        silhouettes = np.empty((*high.shape[:-1], 2 * high.shape[-1]), complex)
        silhouettes[..., ::2] = np.where(facing, low, high)
        silhouettes[..., 1::2] = np.where(facing, low[..., following], high[..., following])
        self.canvas.fill(silhouettes[..., None].view(float), shaded(colour, _SIDE_LIGHT))

    def prisms(self, outlines: Floats, bottom: float, top: float, colour: Colour) -> None:
        """Sides and tops."""
        self.sides(outlines, bottom, top, colour)
        self.top(outlines, top, colour)


def strips(starts: Floats, ends: Floats, half_width: float) -> Floats:
    """The outlines (..., 4, 2) of rectangles that run from `starts` to `ends`."""
    along = ends - starts
    left = half_width * along[..., ::-1] * (-1, 1) / np.linalg.norm(along, axis=-1, keepdims=True).clip(1e-12)
    return np.stack([starts - left, ends - left, ends + left, starts + left], axis=-2)
