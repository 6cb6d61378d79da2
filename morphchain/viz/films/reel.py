"""The frames of a film, drawn on demand: a panel for each run, above one legend and one clock."""

import math
from dataclasses import replace

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.learning.log import read_log
from morphchain.viz.films.cameras import CameraName, TopCamera, camera_named
from morphchain.viz.films.footage import Footage
from morphchain.viz.films.insets import GaitInset, Inset, SpeedInset, gait_plane, speed_range
from morphchain.viz.films.learning import ErrorInset
from morphchain.viz.films.overlay import LEGEND_HEIGHT, Legend
from morphchain.viz.films.panel import INSET_GAP, Panel, stage
from morphchain.viz.films.raster import Pixels, Raster
from morphchain.viz.films.scenery import BORDER, WALL_DEPTH
from morphchain.viz.films.shooting import plan_views
from morphchain.viz.films.style import LIGHT, Style, Theme
from morphchain.viz.speed import SpeedUnit, forwards, speeds

_INSET_TAIL = 2.0  # s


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
        zoom: float = 1.0,
        columns: int = 1,
        theme: Theme = LIGHT,
    ) -> None:
        self._footage = footage
        self._size = size
        self._style = style
        self._speed = speed
        self._columns = columns
        self._theme = theme
        self._foot = round(LEGEND_HEIGHT * style.point) if style.text and style.legend else 0
        self._rows = math.ceil(len(footage.plays) / columns)
        self._canvas = Raster((size[0] // columns, (size[1] - self._foot) // self._rows), theme)
        keys = footage.keys(trail=style.trail)
        self._legend = Legend(size[0], style.point, footage.limit, keys, theme, footage.source)

        self._readouts = [scene.wall if style.readout is None else style.readout for scene in footage.scenes]
        needed = style.plot_speed or any(self._readouts)
        self._speeds = [speeds(play.run) for play in footage.plays] if needed else []
        self._unit = SpeedUnit.suited_to(max((np.abs(each).max() for each in self._speeds), default=0))
        self._inset_size, self._insets = self._speed_insets() if style.plot_speed else self._usual_insets()

        options = [self._plan(camera, free, fps, zoom) for free in self._stages(camera)]
        self._cameras, self._views = max(options, key=lambda option: option[1][..., 2].min())
        border = BORDER * style.point / self._views[..., 2].min()
        edges = [
            None if camera == "top" else footage.table_edges(index, border)
            for index in range(len(footage.plays))
        ]
        self._panels = [
            Panel(scene, style, table, self._inset_size[0])
            for scene, table in zip(footage.scenes, edges, strict=True)
        ]

    def _stages(self, camera: CameraName) -> list[Floats]:
        """Where the robots may go: beside the insets, or else under them."""
        wall = camera == "top" and any(scene.wall for scene in self._footage.scenes)
        beside = stage(self._canvas.size, self._style, wall=wall, inset=self._inset_size[0])
        under = stage(self._canvas.size, self._style, wall=wall)
        under[1] = self._inset_size[1] + 2 * INSET_GAP * self._style.point
        return [beside, under] if self._insets and under[1] < under[3] else [beside]

    def _plan(
        self, name: CameraName, free: Floats, fps: float, zoom: float
    ) -> tuple[list[TopCamera], Floats]:
        cameras = [camera_named(name)(scene, self._canvas.size, free) for scene in self._footage.scenes]
        return cameras, plan_views(self._footage, cameras, self._size, fps=fps, speed=self._speed, zoom=zoom)

    def _inset_height(self) -> float:
        """The most that an inset may have, in pixels."""
        return self._canvas.size[1] - (WALL_DEPTH + 2 * INSET_GAP) * self._style.point

    def _usual_insets(self) -> tuple[tuple[int, int], dict[int, Inset]]:
        """The insets' size in pixels, and those of the walks and the runs of learning, by panel."""
        runs = [play.run for play in self._footage.plays]
        logs = {index: log for index, run in enumerate(runs) if (log := read_log(run.experiment))}
        planes = {
            index: gait_plane(run.angles)
            for index, run in enumerate(runs)
            if run.experiment.get("name") == "walk" and not run.scene.body.topology.loops
        }
        point = self._style.point
        width = self._canvas.size[0]
        largest = min(380 * point, width / 3) if logs else min(230 * point, width / 5)
        side = round(min(largest, self._inset_height()))
        has_room = self._style.text and side >= (140 if logs else 70) * point
        if not ((planes or logs) and self._style.inset and has_room):
            return (0, 0), {}
        extent = max([0.1, *(float(np.abs(path).max()) for path, _ in planes.values())])
        look = side, point, self._theme
        insets: dict[int, Inset] = {
            index: GaitInset(path, names, extent, *look) for index, (path, names) in planes.items()
        }
        return (side, side), insets | {
            index: ErrorInset(runs[index], log, *look) for index, log in logs.items()
        }

    def _speed_insets(self) -> tuple[tuple[int, int], dict[int, Inset]]:
        """The size of the plots of speed in pixels, and each panel's plot. All have the same axes."""
        point = self._style.point
        width = round(0.36 * self._canvas.size[0])
        height = round(min(0.8 * width, self._inset_height()))
        if not self._style.text or width < 150 * point or height < 100 * point:
            raise InputError("size: is too small for a plot of the speed; make it larger, or film fewer runs")
        plays = self._footage.plays
        times = self._footage.times
        during = float(times[0]), float(max(times[-1], times[0] + 1e-3))
        curves = [forwards(each) for each in self._speeds]
        shown = [
            curve[play.sample[0] : play.sample[-1] + 1] for curve, play in zip(curves, plays, strict=True)
        ]
        axes = during, speed_range(shown), self._unit
        return (width, height), {
            index: SpeedInset(play.run, curves[index], *axes, (width, height), point, self._theme)
            for index, play in enumerate(plays)
        }

    def _draw_panel(self, index: int, frame: int) -> Pixels:
        play = self._footage.plays[index]
        last = play.sample[frame]
        shot = self._footage.shot(index, frame)
        if self._readouts[index] and not play.has_ended(frame):
            readout = self._unit.written(self._speeds[index][last], signed=play.run.scene.wall)
            shot = replace(shot, readout=readout)
        view = self._cameras[index].view(*self._views[index, frame].tolist())
        self._panels[index].draw(self._canvas, shot, view)
        pixels = self._canvas.pixels
        if index in self._insets:
            recent = np.searchsorted(play.run.time, play.run.time[last] - _INSET_TAIL)
            card = self._insets[index].draw(max(play.opening[frame], recent), last)
            gap = round(INSET_GAP * self._style.point)
            pixels[gap : gap + len(card), -gap - self._inset_size[0] : -gap] = card
        return pixels

    def draw(self, frame: int) -> Pixels:
        """One frame."""
        image = np.empty((self._size[1], self._size[0], 4), np.uint8)
        page = (*self._theme.page, 255)
        width, height = self._canvas.size
        for index in range(self._rows * self._columns):
            row, column = divmod(index, self._columns)
            cell = image[row * height : (row + 1) * height, column * width : (column + 1) * width]
            cell[:] = self._draw_panel(index, frame) if index < len(self._panels) else page
        for row in range(1, self._rows):
            image[row * height - 1 : row * height + 1] = page
        for column in range(1, self._columns):
            image[:, column * width - 2 : column * width + 2] = page
        image[:, self._columns * width :] = page
        image[self._rows * height : self._size[1] - self._foot] = page
        if self._foot:
            image[-self._foot :] = self._legend.draw(self._footage.times[frame], self._speed)
        return image
