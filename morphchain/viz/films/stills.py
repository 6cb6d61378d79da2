"""A still, or a strip of stills, for a paper."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError
from morphchain.files.inline import Still
from morphchain.files.text import PathLike
from morphchain.viz.films.cameras import CameraName, TopCamera, camera_named
from morphchain.viz.films.footage import MAX_COLUMNS, ColourSource, Footage, Runs, labelled
from morphchain.viz.films.framing import check_size, check_zoom, follow
from morphchain.viz.films.overlay import LEGEND_HEIGHT, SCALE_WIDTH, draw_keys, draw_scale
from morphchain.viz.films.panel import Panel, slope, stage
from morphchain.viz.films.scenery import BORDER
from morphchain.viz.films.style import THEMES, Style, Theme, ThemeName
from morphchain.viz.films.vector import Vector
from morphchain.viz.plots.style import check_figure, figure
from morphchain.viz.takes import every_hardware, take_ends

MAX_STILLS = 48

_MAX_COLUMNS = 8
_DPI = 300
_COLUMN = 1020  # pixels: a journal's column of 3.4 inches
_PAGE = 2100  # and its page of 7
_POINT = 1.7  # pixels at those widths, which makes captions 7 pt
_GAP = 8  # points between panels
_KEYS_HEIGHT = 32  # points


def _times(at: ArrayLike | None, runs: Sequence[Trajectory]) -> Floats:
    longest = max(runs, key=lambda run: run.time[-1])
    times = longest.time[take_ends(longest)] if at is None else np.ravel(np.asarray(at, dtype=float))
    if not 1 <= len(times) * len(runs) <= MAX_STILLS:
        raise InputError(f"at: makes {len(times) * len(runs)} stills; give times for 1 to {MAX_STILLS}")
    for time in times:
        if not 0 <= time <= longest.time[-1] + 1e-6:
            raise InputError(f"at: is {time:g}; choose from 0 to the run's end at {longest.time[-1]:g} s")
    return times


class _Sheet:
    """The layout: a row for each run, or the stills of one run in rows of up to four, above a legend."""

    def __init__(
        self,
        footage: Footage,
        size: tuple[int, int] | None,
        camera: CameraName,
        zoom: float,
        columns: int | None,
        theme: Theme,
        **switches: bool,
    ) -> None:
        self._footage = footage
        self._camera = camera
        self._zoom = zoom
        self._theme = theme
        stills = len(footage.times)
        runs = len(footage.plays)
        usual_columns = math.ceil(stills / math.ceil(stills / (4 if runs == 1 else 6)))
        self._columns = min(columns or usual_columns, stills * runs)
        # Each run starts a row, unless it has a single still.
        self._cells_each = self._columns * math.ceil(stills / self._columns) if stills > 1 else 1
        rows = math.ceil(runs * self._cells_each / self._columns)
        usual = _COLUMN if self._columns == 1 else _PAGE
        width = size[0] if size else usual
        point = _POINT * width / usual
        self._style = Style(point, text=True, plain=True, paper=True, **switches)
        self._on_wall = camera == "top" and any(scene.wall for scene in footage.scenes)
        self._gap = round(_GAP * point)
        self._foot = round((LEGEND_HEIGHT + _KEYS_HEIGHT * (self._columns == 1)) * point) * self._style.legend
        across = (width + self._gap) // self._columns - self._gap
        down = (size[1] - self._foot) // rows - self._gap if size else self._natural_height(across)
        if min(across, down) < 60 * point:
            raise InputError(f"size: is too low for {rows} rows of stills; make it higher, or leave it out")
        self._panel = across, down
        self.size = size or (width, rows * (down + self._gap) + self._foot)

    def _framing(self, panel: tuple[int, int]) -> tuple[list[TopCamera], list[Floats]]:
        """Each run's camera, and the apparent boxes of its stills."""
        free = stage(panel, self._style, wall=self._on_wall)
        cameras = [camera_named(self._camera)(scene, panel, free) for scene in self._footage.scenes]
        return cameras, [
            self._footage.boxes(index, camera.projection) for index, camera in enumerate(cameras)
        ]

    def _natural_height(self, width: int) -> int:
        boxes = np.vstack(self._framing((width, width))[1])
        across, down = (boxes[:, 2:] - boxes[:, :2]).max(axis=0)
        return round(0.9 * width * np.clip(down / across, 0.2, 0.9) + 80 * self._style.point)

    def draw(self, sheet: Figure) -> None:
        """Draw the panels, all to one scale, and the legend."""
        footage = self._footage
        cameras, boxes = self._framing(self._panel)
        views = follow(
            list(np.vstack(boxes)[:, None]), cameras[0].stage, 0, self._on_wall, np.inf, 0.85, self._zoom
        )
        views = views.reshape(len(cameras), -1, 3)
        border = BORDER * self._style.point / views[..., 2].min()
        for index, camera in enumerate(cameras):
            edges = None if self._camera == "top" else footage.table_edges(index, border)
            panel = Panel(footage.scenes[index], self._style, edges)
            for still, time in enumerate(footage.times):
                row, column = divmod(index * self._cells_each + still, self._columns)
                corner = column * (self._panel[0] + self._gap), row * (self._panel[1] + self._gap)
                shot = footage.shot(index, still)
                caption = ", ".join(filter(None, (f"t = {time:.4g} s", shot.caption)))
                shot = replace(shot, caption=caption)
                panel.draw(
                    Vector(sheet, corner, self._panel, self._theme), shot, camera.view(*views[index, still])
                )
        if self._style.legend:
            self._draw_legend(sheet)

    def _draw_legend(self, sheet: Figure) -> None:
        point = self._style.point
        width = self.size[0]
        top = self.size[1] - self._foot
        strip = Vector(sheet, (0, top), (width, round(LEGEND_HEIGHT * point)), self._theme)
        draw_scale(strip, point, self._footage.limit, self._footage.source)
        slopes = {
            slope(hardware.tilt) for play in self._footage.plays for hardware in every_hardware(play.run)
        }
        if len(slopes) == 1 and (words := slopes.pop()):
            arrow = "↓" if self._camera == "top" else "↘"
            strip.write(
                f"{arrow} {words}",
                (width - 8 * point, strip.size[1] / 2),
                18 * point,
                self._theme.faint,
                align=1,
            )
        keys = self._footage.keys(trail=self._style.trail)
        if self._columns == 1:
            below = Vector(sheet, (0, top + strip.size[1]), (width, self._foot - strip.size[1]), self._theme)
            draw_keys(below, point, keys, 14 * point, width)
        else:
            draw_keys(strip, point, keys, SCALE_WIDTH * point, width)


@checked
def stills(
    run: Runs,
    path: PathLike,
    at: ArrayLike | None = None,
    *,
    size: tuple[int, int] | None = None,
    turn: ArrayLike = 0.0,
    camera: CameraName = "top",
    numbers: bool = False,
    target: bool | ArrayLike = False,
    legend: bool = True,
    trail: bool = True,
    colour: ColourSource = "auto",
    zoom: float = 1.0,
    columns: int | None = None,
    theme: ThemeName = "light",
) -> Still:
    """`Trajectory.still`, for labelled runs too."""
    check_figure(path)
    check_zoom(zoom)
    if columns is not None and not 1 <= columns <= _MAX_COLUMNS:
        raise InputError(f"columns: is {columns}; choose from 1 to {_MAX_COLUMNS}")
    runs = labelled(run, turn, min(columns or 1, MAX_COLUMNS))
    footage = Footage(runs, _times(at, list(runs.values())), target, colour)
    size = None if size is None else check_size(size)
    sheet = _Sheet(
        footage, size, camera, zoom, columns, THEMES[theme], numbers=numbers, legend=legend, trail=trail
    )
    # The hundredth of a pixel keeps matplotlib from rounding the size down.
    inches = (sheet.size[0] + 0.01) / _DPI, (sheet.size[1] + 0.01) / _DPI
    with figure(path, inches) as page:
        matplotlib.rcParams.update({"savefig.dpi": _DPI, "savefig.bbox": None, "pdf.fonttype": 42})
        page.set(dpi=_DPI, layout_engine="none", facecolor=np.divide(THEMES[theme].page, 255))
        sheet.draw(page)
    return Still(Path(path), tuple(footage.times.tolist()), sheet.size)
