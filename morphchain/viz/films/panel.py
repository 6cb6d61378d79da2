"""One picture of one robot: PyBullet's view of the bodies, laid over the table and its markings."""

import math

import numpy as np
from PIL import Image, ImageFilter

from morphchain.arrays import Floats
from morphchain.engine.bullet.camera import Camera
from morphchain.engine.bullet.puppet import Pose
from morphchain.engine.scene import Scene
from morphchain.viz.films.drawing import FAINT, PAINTS, TRAIL, Style, dot, stroke, write
from morphchain.viz.films.framing import View
from morphchain.viz.films.overlay import GHOST
from morphchain.viz.films.table import WALL_DEPTH, draw_table

_LEAN = 0.5  # a chain at a wall is seen a little from downhill; any other from straight above
_SMALL_PUCK = 12  # pixels of radius, under which a chain gets an outline to keep its shape clear
_SHADOW = (40, 44, 56)
_SHADE = [round(0.3 * alpha) for alpha in range(256)]


def stage(size: tuple[int, int], style: Style, *, wall: bool, inset: int = 0) -> Floats:
    """The box of a panel's pixels that captions, the wall and an inset `inset` pixels wide leave free."""
    (width, height), point = size, style.point
    if not style.text:
        return np.array([0.04 * width, 0.04 * height, 0.96 * width, (0.9 if wall else 0.96) * height])
    foot = min((WALL_DEPTH if wall else 34) * point, 0.3 * height)
    return np.array([0.05 * width, min(56 * point, 0.2 * height), 0.95 * width - inset, height - foot])


class Panel:
    """Draws `scene` at `size` pixels."""

    def __init__(self, scene: Scene, size: tuple[int, int], style: Style) -> None:
        self._scene, self._size, self._style = scene, size, style
        self._camera = Camera(scene)

    def draw(
        self,
        pose: Pose,
        view: View,
        trail: Floats,
        caption: str,
        *,
        ghost: Floats | None = None,
        inset: int = 0,
    ) -> Image.Image:
        """`trail` is the centre of mass's path up to now, and `ghost` the puck centres of a target shape."""
        scene, point = self._scene, self._style.point
        radius = scene.hardware.puck_radius * view.scale
        image = draw_table(self._size, view, self._style, wall=scene.wall)
        if ghost is not None:
            stroke(image, view.pixels(ghost), GHOST, 0.5 * radius, dots=radius, opacity=0.35)
        path = view.pixels(trail)
        stroke(image, path, TRAIL, 2.5 * point)
        if radius < _SMALL_PUCK:
            edge = max(0.8 * point, 0.7) * min(3 * (1 - radius / _SMALL_PUCK), 1)
            bars = 0.44 * radius + 2 * edge
            stroke(image, view.pixels(pose.positions), PAINTS["motor"], bars, dots=radius + edge)
        self._draw_bodies(image, pose, view)
        dot(image, path[-1], min(5 * point, max(0.3 * radius, 2)), TRAIL)
        if self._style.text:
            left, line = 18 * point, 30 * point
            if caption:
                write(
                    image, caption, (left, line), 28 * point, bold=True, room=image.width - 2 * left - inset
                )
                line += 34 * point
            if tilt := math.degrees(scene.hardware.tilt):
                write(image, f"↓ downhill, {tilt:.3g}°", (left, line), 18 * point, FAINT)
        return image

    def _draw_bodies(self, image: Image.Image, pose: Pose, view: View) -> None:
        # Rendering costs by the pixel, so the camera sees only the box round the bodies and their shadows.
        radius = self._scene.hardware.puck_radius * view.scale
        places, reach = view.pixels(pose.positions), 1.3 * radius + 2
        low, high = places.min(axis=0) - reach, places.max(axis=0) + reach
        if self._scene.puck and pose.object is not None:
            place, reach = view.pixels(pose.object), self._scene.puck.radius * view.scale + 0.3 * radius + 2
            low, high = np.minimum(low, place - reach), np.maximum(high, place + reach)
        left, top = np.floor(low).clip(0, self._size).astype(int).tolist()
        right, bottom = np.ceil(high).clip(0, self._size).astype(int).tolist()
        if left == right or top == bottom:
            return
        # It has no anti-aliasing, so it renders a finer picture: finest where the details are small.
        size, fine = (right - left, bottom - top), 1.5 if radius > 24 else 2.0
        shot = math.ceil(fine * size[0]), math.ceil(fine * size[1])
        # PyBullet samples a pixel at its lower left corner.
        centre = (
            view.x + (left + (shot[0] + 1) / (2 * fine)) / view.scale,
            view.y - (top + (shot[1] - 1) / (2 * fine)) / view.scale,
        )
        pixels = self._camera.shoot(pose, centre, fine * view.scale, shot, _LEAN * self._scene.wall)
        box = (0, 0, fine * size[0], fine * size[1])
        bodies = Image.frombytes("RGBa", shot, pixels).resize(size, Image.Resampling.BILINEAR, box)
        bodies = bodies.convert("RGBA")
        if not self._style.plain:
            shadow = bodies.getchannel("A").point(_SHADE).filter(ImageFilter.BoxBlur(0.12 * radius))
            image.paste(_SHADOW, (left + round(0.14 * radius), top + round(0.12 * radius)), shadow)
        image.paste(bodies, (left, top), bodies)

    def close(self) -> None:
        """Free the camera."""
        self._camera.close()
