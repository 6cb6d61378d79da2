"""One picture of one robot: PyBullet's view of the bodies, laid over the table and its markings."""

import math

import numpy as np
from PIL import Image, ImageFilter

from morphchain.arrays import Floats
from morphchain.engine.bullet.camera import Camera
from morphchain.engine.bullet.puppet import Pose
from morphchain.engine.scene import Scene
from morphchain.viz.drawing import FAINT, TRAIL, dot, stroke, write
from morphchain.viz.framing import View
from morphchain.viz.overlay import GHOST
from morphchain.viz.table import WALL_DEPTH, draw_table

_OVERSAMPLE = 2
_LEAN = 0.5  # a chain at a wall is seen a little from downhill; any other from straight above
_SHADOW = (40, 44, 56)


def has_room_for_text(size: tuple[int, int]) -> bool:
    """Whether a picture is large enough for captions and a legend."""
    return size[0] >= 320 and size[1] >= 180


def stage(size: tuple[int, int], point: float, *, text: bool, wall: bool, inset: int = 0) -> Floats:
    """The box of a panel's pixels that captions, the wall and an inset `inset` pixels wide leave free."""
    width, height = size
    if not text:
        return np.array([0.04 * width, 0.04 * height, 0.96 * width, (0.9 if wall else 0.96) * height])
    foot = min((WALL_DEPTH if wall else 34) * point, 0.3 * height)
    return np.array([0.05 * width, min(56 * point, 0.2 * height), 0.95 * width - inset, height - foot])


class Panel:
    """Draws `scene` at `size` pixels, with `point` pixels to a point, and with `text` or without."""

    def __init__(self, scene: Scene, size: tuple[int, int], point: float, *, text: bool) -> None:
        self._scene, self._size, self._point, self._text = scene, size, point, text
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
        scene, point = self._scene, self._point
        radius = scene.hardware.puck_radius * view.scale
        image = draw_table(self._size, view, point, wall=scene.wall, labels=self._text)
        if ghost is not None:
            stroke(image, view.pixels(ghost), GHOST, 0.5 * radius, dots=radius, opacity=0.35)
        path = view.pixels(trail)
        stroke(image, path, TRAIL, 2.5 * point)
        self._draw_bodies(image, pose, view)
        dot(image, path[-1], min(5 * point, max(0.3 * radius, 2)), TRAIL)
        if self._text:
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
        # PyBullet samples a pixel at its lower left corner.
        nudge = 0.5 / _OVERSAMPLE
        centre = (
            view.x + ((left + right) / 2 + nudge) / view.scale,
            view.y - ((top + bottom) / 2 - nudge) / view.scale,
        )
        size = _OVERSAMPLE * (right - left), _OVERSAMPLE * (bottom - top)
        lean = _LEAN if self._scene.wall else 0.0
        pixels = self._camera.shoot(pose, centre, _OVERSAMPLE * view.scale, size, lean)
        bodies = Image.frombytes("RGBa", size, pixels.data).reduce(_OVERSAMPLE).convert("RGBA")
        shadow = bodies.getchannel("A").point(lambda alpha: 0.3 * alpha)
        shadow = shadow.filter(ImageFilter.BoxBlur(0.12 * radius))
        image.paste(_SHADOW, (left + round(0.14 * radius), top + round(0.12 * radius)), shadow)
        image.paste(bodies, (left, top), bodies)

    def close(self) -> None:
        """Free the camera."""
        self._camera.close()
