"""The size of a picture, and where the camera looks. Boxes are as in `cameras`, in m."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.errors import InputError
from morphchain.viz.films.cameras import LEAN, View
from morphchain.viz.shapes import span

MIN_SIDE = 32
MAX_SIDE = 4096

_MARGIN = 1.5  # puck radii from a puck's centre
_FOLLOW_DISTANCE = 1.5  # chain lengths from the chain to a loose puck that is still followed
_STILL = 0.8  # the camera stands still if that keeps this fraction of the magnification
_STEADY = 0.65  # likewise, it does not zoom on a walker
_TOGETHER = 0.6  # likewise, panels share one view, which shows who is ahead
_OUTWARD = np.array([-1, -1, 1, 1])


def check_size(size: Sequence[int]) -> tuple[int, int]:
    """`size` as a width and a height in pixels, or else an error."""
    sides = list(size) if np.iterable(size) else []
    if len(sides) != 2 or not all(isinstance(n, Integral) and MIN_SIDE <= int(n) <= MAX_SIDE for n in sides):
        raise InputError(f"size: is {size}; give a width and a height from {MIN_SIDE} to {MAX_SIDE} pixels")
    return int(sides[0]), int(sides[1])


def check_zoom(zoom: float) -> None:
    """Raise unless a camera can `zoom` so much."""
    if not 0.1 <= zoom <= 10:
        raise InputError(f"zoom: is {zoom:g}; choose from 0.1 to 10, where 1 fits the robot in the picture")


def projected(points: Floats, projection: Floats | None) -> Floats:
    """`points` (..., 2) of the table, as a camera with this `projection` sees them from afar."""
    return points if projection is None else points @ projection.T


def bounds(scene: Scene, state: State, projection: Floats | None = None) -> Floats:
    """The box (..., 4) round the robot, the loose puck and the face of the wall.

    With a camera's `projection` (2, 2), it is the apparent box round the robot and the puck.
    """
    margin = _MARGIN * scene.hardware.puck_radius
    positions = projected(state.positions, projection)
    low = positions.min(axis=-2) - margin
    high = positions.max(axis=-2) + margin
    if scene.puck and state.object is not None:
        # A puck that has gone for good would shrink the chain to a speck, so the camera lets it go.
        start = np.hypot(*(scene.start_positions - scene.puck.position).T).min()
        follow_distance = max(start, _FOLLOW_DISTANCE * span(scene.body))
        place = projected(state.object, projection).clip(low - follow_distance, high + follow_distance)
        reach = scene.puck.radius + margin / 3
        low = np.minimum(low, place - reach)
        high = np.maximum(high, place + reach)
    if scene.flat_wall and projection is None:
        low[..., 1] = 0
    elif scene.wall:
        low[..., 1] -= margin  # a glimpse of any lower ground
    return np.concatenate([low, high], axis=-1)


def widened(box: Floats, points: Floats, margin: float) -> Floats:
    """The least box that holds `box`, and discs of radius `margin` round `points` (P, 2)."""
    low = np.minimum(box[:2], points.min(axis=0) - margin)
    high = np.maximum(box[2:], points.max(axis=0) + margin)
    return np.concatenate([low, high])


def _fit(boxes: Floats, stage: Floats) -> Floats:
    return ((stage[2:] - stage[:2]) / (boxes[..., 2:] - boxes[..., :2])).min(axis=-1)


def _union(boxes: Floats) -> Floats:
    return _OUTWARD * (_OUTWARD * boxes).max(axis=0)


def _place(boxes: Floats, scale: Floats, stage: Floats, wall: bool) -> Floats:
    """(x, y, scale) of the views that centre `boxes` on the `stage`. A wall lies along its foot instead."""
    centre = (boxes[..., :2] + boxes[..., 2:]) / 2
    middle = (stage[:2] + stage[2:]) / 2
    top = boxes[..., 1] + stage[3] / scale if wall else centre[..., 1] + middle[1] / scale
    return np.stack(np.broadcast_arrays(centre[..., 0] - middle[0] / scale, top, scale), axis=-1)


def _envelope(boxes: Floats, reach: int) -> Floats:
    """Boxes that change smoothly and still hold `boxes`: a running union, averaged over no longer a span."""
    half = max(1, reach // 2)
    edges = maximum_filter1d(_OUTWARD * boxes, 4 * half + 1, axis=0, mode="nearest")
    for _ in range(2):
        edges = uniform_filter1d(edges, 2 * half + 1, axis=0, mode="nearest")
    return _OUTWARD * edges


def _tracked(boxes: Floats, reach: int, wall: bool) -> Floats:
    """As `_envelope`, but seen from a camera that goes along, so that a robot's travel takes no room."""
    if not 0 < reach < len(boxes):
        return _envelope(boxes, min(reach, 2 * len(boxes)))
    width = 2 * max(1, reach // 2) + 1
    # An odd reflection continues the path at its speed, so that the camera does not lag at the ends.
    path = np.pad((boxes[:, :2] + boxes[:, 2:]) / 2, ((width, width), (0, 0)), "reflect", reflect_type="odd")
    for _ in range(2):
        path = uniform_filter1d(path, width, axis=0)
    shift = np.tile(path[width:-width] * (1, not wall), 2)
    return shift + _envelope(boxes - shift, reach)


def _frame(own: Floats, stage: Floats, wall: bool, closest: float, together: float) -> tuple[Floats, Floats]:
    """The boxes (panels, frames or 1, 4) to aim at, and each frame's scale, that hold the `own` boxes."""
    shared = _union(own)
    if min(_fit(shared, stage).min(), closest) >= together * min(_fit(own, stage).min(), closest):
        own = np.broadcast_to(shared, own.shape)
    scale = _fit(own, stage).min(axis=0).clip(max=closest)
    whole = _union(own.swapaxes(0, 1))[:, None]
    if (still := min(_fit(whole, stage).min(), closest)) >= _STILL * scale.max():
        return whole, np.full_like(scale, still)
    if scale.min() >= (_STEADY if wall else _STILL) * scale.max():
        return own, np.full_like(scale, scale.min())
    return own, scale


def follow(
    boxes: Sequence[Floats],
    stage: Floats,
    reach: int,
    wall: bool,
    closest: float,
    together: float = _TOGETHER,
    zoom: float = 1.0,
) -> Floats:
    """Views (panels, frames, 3) of one unbroken take, which keep each panel's `boxes` on the `stage`.

    The stage is a box of pixels. The camera looks `reach` frames each way, and moves no more than it must.
    All panels have one scale, of at most `closest`. They share one view if that keeps the fraction
    `together` of the magnification. A `zoom` multiplies that scale. Over 1, each camera keeps to its robot.
    """
    own = np.stack([_tracked(panel, reach, wall) for panel in boxes])
    aims, scale = _frame(own, stage, wall, closest, together)
    return _place(own if zoom > 1 else aims, zoom * scale, stage, wall)


def live_view(scene: Scene, box: Floats, centre: Floats, stage: Floats) -> View:
    """A view that needs no future: on `centre`, with room for the straight chain and for all of `box`."""
    hardware = scene.hardware
    half = span(scene.body) / 2 + 2 * _MARGIN * hardware.puck_radius
    least = np.array([1, 0.6]) * half * (1.6 if scene.terrain else 1)  # with room for the ground ahead
    reach = np.maximum(np.abs(box.reshape(2, 2) - centre).max(axis=0), least)
    wide = np.concatenate([centre - reach, centre + reach])
    if scene.flat_wall:
        wide[1] = 0
        wide[3] = max(box[3], (1 if scene.body.topology.kind == "chain" else 1.4) * half)
    x, y, scale = _place(wide, _fit(wide, stage), stage, scene.flat_wall).tolist()
    return View(x, y, scale, LEAN * scene.wall)
