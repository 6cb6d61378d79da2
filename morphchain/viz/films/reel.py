"""The frames of a film, drawn on demand: a panel for each run, above one legend and one clock."""

import itertools

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.learning.log import read_log
from morphchain.viz.films.cameras import CameraName, camera_named
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.framing import follow
from morphchain.viz.films.learning import ErrorInset
from morphchain.viz.films.overlay import LEGEND_HEIGHT, Inset, Legend, gait_plane
from morphchain.viz.films.panel import Panel, stage
from morphchain.viz.films.raster import Pixels, Raster
from morphchain.viz.films.scenery import BORDER, WALL_DEPTH
from morphchain.viz.films.style import Style

_LOOK_AHEAD = 1.0  # s of film
_STRIDE = 4.0  # s: at a wall the camera looks a whole cycle ahead, so that it does not sway with the gait
_INSET_TAIL = 2.0  # s
_LARGEST_PUCK = 0.065  # its radius, as a fraction of the picture's shorter side


class Reel:
    """Pictures of `footage`, whose times are `speed` / `fps` seconds apart."""

    def __init__(
        self,
        footage: Footage,
        size: tuple[int, int],
        style: Style,
        *,
        fps: float,
        speed: float,
        camera: CameraName = "top",
    ) -> None:
        self._footage = footage
        self._size = size
        self._style = style
        self._speed = speed
        self._foot = round(LEGEND_HEIGHT * style.point) if style.text and style.legend else 0
        self._canvas = Raster((size[0], (size[1] - self._foot) // len(footage.plays)))
        self._legend = Legend(
            size[0], style.point, footage.limit, footage.keys(trail=style.trail), footage.source
        )
        self._insets = self._make_insets()

        self._on_wall = camera == "top" and any(scene.wall for scene in footage.scenes)
        free = stage(self._canvas.size, style, wall=self._on_wall, inset=self._side)
        self._cameras = [camera_named(camera)(scene, self._canvas.size, free) for scene in footage.scenes]
        self._views = self._plan(fps)
        border = BORDER * style.point / self._views[..., 2].min()
        self._panels = [
            Panel(scene, style, None if camera == "top" else footage.table_edges(index, border), self._side)
            for index, scene in enumerate(footage.scenes)
        ]

    def _make_insets(self) -> dict[int, Inset | ErrorInset]:
        runs = [play.run for play in self._footage.plays]
        logs = {index: log for index, run in enumerate(runs) if (log := read_log(run.experiment))}
        planes = {
            index: gait_plane(play.run.angles)
            for index, play in enumerate(self._footage.plays)
            if play.run.experiment.get("name") == "walk" and not play.run.scene.chain.closed
        }
        point = self._style.point
        width, height = self._canvas.size
        largest = min(380 * point, width / 3) if logs else min(230 * point, width / 4)
        side = round(min(largest, height - (WALL_DEPTH + 28) * point))
        has_room = self._style.text and side >= (140 if logs else 70) * point
        self._side = side if (planes or logs) and self._style.inset and has_room else 0
        if not self._side:
            return {}
        extent = max([0.1, *(float(np.abs(path).max()) for path, _ in planes.values())])
        gaits = {index: Inset(path, names, extent, side, point) for index, (path, names) in planes.items()}
        return gaits | {index: ErrorInset(runs[index], log, side, point) for index, log in logs.items()}

    def _plan(self, fps: float) -> Floats:
        footage = self._footage
        boxes = [camera.apparent(footage.boxes(index)) for index, camera in enumerate(self._cameras)]
        # A ring rolls without swaying, and so far in a stride that it would be filmed small.
        strides = all(scene.wall and not scene.chain.closed for scene in footage.scenes)
        reach = round(fps * max(_LOOK_AHEAD, strides * _STRIDE / self._speed))
        if any(isinstance(inset, ErrorInset) for inset in self._insets.values()):
            reach = len(footage.times)  # A learning robot stays in one place, so the camera can too.
        closest = (
            _LARGEST_PUCK * min(self._size) / max(scene.hardware.puck_radius for scene in footage.scenes)
        )
        cuts = np.flatnonzero(np.diff([play.opening for play in footage.plays]).any(axis=0)) + 1
        takes = itertools.pairwise([0, *cuts, len(footage.times)])
        free = self._cameras[0].stage
        views = [follow([box[a:b] for box in boxes], free, reach, self._on_wall, closest) for a, b in takes]
        return np.concatenate(views, axis=1)

    def _draw_panel(self, index: int, frame: int) -> Pixels:
        view = self._cameras[index].view(*self._views[index, frame].tolist())
        self._panels[index].draw(self._canvas, self._footage.shot(index, frame), view)
        pixels = self._canvas.pixels
        if index in self._insets:
            play = self._footage.plays[index]
            last = play.sample[frame]
            first = max(
                play.opening[frame], np.searchsorted(play.run.time, play.run.time[last] - _INSET_TAIL)
            )
            gap = round(14 * self._style.point)
            pixels[gap : gap + self._side, -gap - self._side : -gap] = self._insets[index].draw(first, last)
        return pixels

    def draw(self, frame: int) -> Pixels:
        """One frame."""
        image = np.empty((self._size[1], self._size[0], 4), np.uint8)
        height = self._canvas.size[1]
        for index in range(len(self._panels)):
            image[index * height : (index + 1) * height] = self._draw_panel(index, frame)
            if index:
                image[index * height - 1 : index * height + 1] = 255
        image[len(self._panels) * height :] = 255
        if self._foot:
            image[-self._foot :] = self._legend.draw(self._footage.times[frame], self._speed)
        return image
