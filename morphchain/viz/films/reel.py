"""The frames of a film, drawn on demand: a panel for each run, above one legend and one clock."""

import itertools
from collections.abc import Mapping

import numpy as np
from PIL import Image

from morphchain.arrays import Floats
from morphchain.engine.bullet.puppet import Pose, torque_colours
from morphchain.engine.trajectory import Trajectory
from morphchain.models.shape_plane import shape_plane
from morphchain.viz.films.drawing import WHITE, Style
from morphchain.viz.films.framing import View, bounds, follow
from morphchain.viz.films.overlay import LEGEND_HEIGHT, Inset, draw_clock, draw_legend
from morphchain.viz.films.panel import Panel, stage
from morphchain.viz.films.playback import Playback
from morphchain.viz.films.table import WALL_DEPTH

_LOOK_AHEAD = 1.0  # s of film
_STRIDE = 4.0  # s: at a wall the camera looks a whole cycle ahead, so that it does not sway with the gait
_INSET_TAIL = 2.0  # s
_LARGEST_PUCK = 0.065  # its radius, as a share of the picture's shorter side


class Reel:
    """Pictures of `runs` at `times`, which are `speed` / `fps` seconds apart. Close it after use."""

    def __init__(
        self,
        runs: Mapping[str, Trajectory],
        times: Floats,
        size: tuple[int, int],
        *,
        fps: float,
        speed: float,
        plain: bool = False,
    ) -> None:
        self._labels, self._times, self._size, self._speed = list(runs), times, size, speed
        self._plays = [Playback(run, times) for run in runs.values()]
        self._style = style = Style.suited_to(size, len(runs), plain=plain)
        point = self._point = style.point
        self._foot = round(LEGEND_HEIGHT * point) if self._style.text else 0
        self._height = (size[1] - self._foot) // len(runs)
        self._insets = self._make_insets()
        self._views = self._plan(fps)

        strongest = max(run.scene.hardware.tau_max for run in runs.values())
        peak = max(max(run.torques.max(), -run.torques.min()) for run in runs.values())
        self._limit = float(peak if 1e-6 < peak < strongest / 2 else strongest)
        chapters = [chapter for run in runs.values() for chapter in run.chapters]
        keys = [key for key in ("held", "driven") if any(getattr(chapter, key) for chapter in chapters)]
        self._legend = draw_legend((size[0], self._foot), point, self._limit, [*keys, "centre of mass"])
        self._panels = [Panel(run.scene, (size[0], self._height), style) for run in runs.values()]

    def _make_insets(self) -> dict[int, Inset]:
        paths = {
            index: shape_plane(play.run.angles)
            for index, play in enumerate(self._plays)
            if play.run.experiment.get("name") == "walk"
        }
        side = round(
            min(230 * self._point, self._height - (WALL_DEPTH + 28) * self._point, self._size[0] / 4)
        )
        self._side = side if paths and self._style.text and side >= 70 * self._point else 0
        if not self._side:
            return {}
        extent = max(0.1, *(float(np.abs(path).max()) for path in paths.values()))
        return {index: Inset(path, extent, side, self._point) for index, path in paths.items()}

    def _plan(self, fps: float) -> Floats:
        scenes = [play.run.scene for play in self._plays]
        wall = any(scene.wall for scene in scenes)
        free = stage((self._size[0], self._height), self._style, wall=wall, inset=self._side)
        boxes = [play.blend_all(bounds(play.run.scene, play.run)) for play in self._plays]
        reach = round(fps * max(_LOOK_AHEAD, wall * _STRIDE / self._speed))
        closest = _LARGEST_PUCK * min(self._size) / max(scene.hardware.puck_radius for scene in scenes)
        cuts = np.flatnonzero(np.diff([play.opening for play in self._plays]).any(axis=0)) + 1
        takes = itertools.pairwise([0, *cuts, len(self._times)])
        views = [follow([box[a:b] for box in boxes], free, reach, wall, closest) for a, b in takes]
        return np.concatenate(views, axis=1)

    def _draw_panel(self, index: int, frame: int) -> Image.Image:
        play = self._plays[index]
        run, moment = play.run, play.moment[frame]
        chapter = run.chapter_at(run.time[moment] + 1e-9)
        pose = Pose(
            play.blend(run.positions, frame),
            None if run.object is None else play.blend(run.object, frame),
            torque_colours(play.blend(run.torques, frame), self._limit),
            chapter.held,
            chapter.driven,
        )
        caption = ": ".join(filter(None, (self._labels[index], chapter.title)))
        if self._times[frame] > run.time[-1] + 1e-6:
            caption += " (ended)"
        view = View(*self._views[index, frame].tolist())
        image = self._panels[index].draw(pose, view, play.trail(frame), caption, inset=self._side)
        if index in self._insets:
            first = max(play.opening[frame], np.searchsorted(run.time, run.time[moment] - _INSET_TAIL))
            gap = round(14 * self._point)
            image.paste(self._insets[index].draw(first, moment), (image.width - self._side - gap, gap))
        return image

    def draw(self, frame: int) -> Image.Image:
        """One frame, in RGB."""
        image = Image.new("RGB", self._size, WHITE)
        for index in range(len(self._panels)):
            image.paste(self._draw_panel(index, frame), (0, index * self._height))
            if index:
                image.paste(WHITE, (0, index * self._height - 1, image.width, index * self._height + 1))
        if self._style.text:
            image.paste(self._legend, (0, image.height - self._foot))
            draw_clock(image, self._point, self._times[frame], self._speed)
        return image

    def close(self) -> None:
        """Free the cameras."""
        for panel in self._panels:
            panel.close()
