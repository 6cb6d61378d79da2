"""How the cameras of a film follow its runs, from take to take."""

import itertools
from collections.abc import Sequence

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.learning.log import read_log
from morphchain.viz.films.cameras import TopCamera
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.framing import follow

_LOOK_AHEAD = 1.0  # s of film
_STRIDE = 4.0  # s: at a wall the camera looks a whole cycle ahead, so that it does not sway with the gait
_LARGEST_PUCK = 0.11  # its radius, as a fraction of the picture's shorter side
_GROUND_AHEAD = 0.2  # on terrain, this fraction of the robot's width is also shown on each side of it


def _boxes(footage: Footage, index: int, camera: TopCamera) -> Floats:
    """The apparent box (frames, 4) that a run's panel must hold."""
    boxes = footage.boxes(index, camera.projection)
    if footage.scenes[index].terrain:
        boxes += _GROUND_AHEAD * (boxes[:, 2] - boxes[:, 0]).mean() * np.array([-1, 0, 1, 0])
    return boxes


def _on_whole_pixels(views: Floats) -> Floats:
    """`views` that pan by whole pixels, unless they zoom. An encoder can then copy the scenery as it is."""
    scale = views[..., 2:]
    if np.ptp(scale):
        return views
    return np.concatenate([np.round(views[..., :2] * scale) / scale, scale], axis=-1)


def plan_views(
    footage: Footage,
    cameras: Sequence[TopCamera],
    size: tuple[int, int],
    *,
    fps: float,
    speed: float,
    zoom: float,
) -> Floats:
    """The views (runs, frames, 3) of each run's camera, in a film of `size` pixels."""
    frames = len(footage.times)
    boxes = [_boxes(footage, index, camera) for index, camera in enumerate(cameras)]
    strides = all(scene.wall for scene in footage.scenes)
    reach = round(fps * max(_LOOK_AHEAD, strides * _STRIDE / speed))
    if any(read_log(play.run.experiment) for play in footage.plays):
        reach = frames  # A learning robot stays in one place, so the camera can too.
    closest = _LARGEST_PUCK * min(size) / max(scene.hardware.puck_radius for scene in footage.scenes)
    on_wall = any(camera.on_wall for camera in cameras)
    cuts = np.flatnonzero(np.diff([play.opening for play in footage.plays]).any(axis=0)) + 1
    views = [
        follow([box[first:stop] for box in boxes], cameras[0].stage, reach, on_wall, closest, zoom=zoom)
        for first, stop in itertools.pairwise([0, *cuts, frames])
    ]
    return np.concatenate([_on_whole_pixels(take) for take in views], axis=1)
