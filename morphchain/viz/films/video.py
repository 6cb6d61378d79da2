"""Films of trajectories, as MP4 or GIF, or in 3D as an HTML replay or a glTF."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.common.hooks import hook
from morphchain.common.reprs import brief
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError
from morphchain.files.inline import inline_html
from morphchain.files.output import check_output
from morphchain.files.text import PathLike
from morphchain.learning.log import read_log
from morphchain.viz.films.cameras import CameraName
from morphchain.viz.films.encoder import encode
from morphchain.viz.films.footage import ColourSource, Footage, Runs, labelled
from morphchain.viz.films.framing import MIN_SIDE, check_size, check_zoom
from morphchain.viz.films.learning import time_lapse
from morphchain.viz.films.raster import Pixels
from morphchain.viz.films.reel import Reel
from morphchain.viz.films.style import THEMES, Style, ThemeName

MAX_FRAMES = 100_000

_PALETTE_SAMPLES = 8


@dataclass(frozen=True)
class _Format:
    size: tuple[int, int]
    fps: float
    max_fps: float
    seconds: float  # the longest film, unless a speed is given


_FORMATS = {
    ".mp4": _Format((1280, 720), 30, 120, 30),
    ".gif": _Format((640, 360), 12.5, 50, 12),
    ".html": _Format((0, 0), 25, 60, 600),  # a replay fills the browser's window, so it has no size
    ".glb": _Format((0, 0), 30, 120, 600),
}
SUFFIXES = tuple(_FORMATS)


@brief()
@dataclass(frozen=True)
class Film:
    """What was written: `frames` of `size` pixels, `fps` a second, at `speed` times real time.

    A replay or a glTF is a scene in 3D, and its `size` is (0, 0).
    """

    path: Path
    frames: int
    size: tuple[int, int]
    fps: float
    speed: float

    @property
    def duration(self) -> float:
        """How long the film plays, in s."""
        return self.frames / self.fps

    def _repr_html_(self) -> str | None:
        return inline_html(self.path)


def _usual_size(usual: _Format, runs: dict[str, Trajectory], rows: int, camera: str) -> tuple[int, int]:
    width, height = usual.size
    is_low = all(run.scene.wall and run.scene.body.topology.kind == "chain" for run in runs.values())
    if is_low and rows == 1 and camera == "top":
        return width, height * 3 // 4  # a chain lies low along a wall
    return width, height * max(3, rows + 1) // 3


def _check_room(size: tuple[int, int], suffix: str, rows: int, columns: int) -> None:
    """Raise unless frames of this `size` can be encoded, and hold a grid of panels."""
    if suffix == ".mp4" and (size[0] % 2 or size[1] % 2):
        raise InputError(f"size: an MP4 cannot be {size[0]}x{size[1]}; make both sides even")
    if size[1] < MIN_SIDE * rows:
        raise InputError(f"size: is too low for {rows} panels; use at least {MIN_SIDE * rows} pixels")
    if size[0] < MIN_SIDE * columns:
        raise InputError(
            f"size: is too narrow for {columns} panels; use at least {MIN_SIDE * columns} pixels"
        )


def _refuse_in_3d(suffix: str, runs: int, size: object, **given: object) -> None:
    """Raise if a scene in 3D is to show several `runs`, or to follow an option that it cannot."""
    name = "a replay" if suffix == ".html" else "a glTF"
    if runs > 1:
        raise InputError(
            f"{name} shows one run, and {runs} were given; "
            f"write {name} of each, or compare them in an .mp4 or .gif film"
        )
    if size is not None:
        fills = "the browser's window" if suffix == ".html" else "its viewer's window"
        raise InputError(f"size: {name} fills {fills}; leave the size out")
    for option, is_given in given.items():
        if is_given:
            raise InputError(f"{option}: does not change {name}; leave it out, or write an .mp4 or .gif film")


def _steady_times(span: float, fps: float, speed: float) -> Floats:
    """The time of each frame from the film's start, in s, for a constant `speed`."""
    if not 1e-3 <= speed <= 1e6:
        raise InputError(f"speed: is {speed:g}; choose from 0.001 to 1e6, where 1 is real time")
    if span * fps / speed >= MAX_FRAMES:
        raise InputError(f"the film would have over {MAX_FRAMES:,} frames; raise the speed or film a part")
    return np.arange(math.floor(span * fps / speed + 1e-6) + 1) * speed / fps


@checked
def film(
    run: Runs,
    path: PathLike,
    *,
    size: tuple[int, int] | None = None,
    fps: float | None = None,
    speed: float | None = None,
    start: float = 0.0,
    end: float | None = None,
    turn: ArrayLike = 0.0,
    camera: CameraName = "top",
    numbers: bool = False,
    target: bool | ArrayLike = False,
    inset: bool = True,
    legend: bool = True,
    trail: bool = True,
    colour: ColourSource = "auto",
    zoom: float = 1.0,
    columns: int = 1,
    theme: ThemeName = "light",
    readout: bool | None = None,
    plot_speed: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Film:
    """Film a run, or several in a grid of panels.

    An `.html` file is a replay of one run in 3D, which plays offline in a browser, with a time slider and a
    free camera. It needs the `play` extra. A `.glb` file is an animated glTF of one run, for Blender or for
    slides. It needs the `gltf` extra. Neither has a size, an inset, a legend, a trail or a readout.

    Args:
        run: A trajectory or its file, or a dict of runs by their labels: up to six for each column.
        path: The `.mp4`, `.gif`, `.html` or `.glb` file to write.
        size: The width and height in pixels. By default an MP4 is 1280 wide, and a GIF 640.
        fps: Frames a second, in Hz: by default 30, or 12.5 for a GIF and 25 for a replay.
        speed: The playback speed as a multiple of real time. By default it is the least whole number that
            fits the film in 30 s, a GIF in 12 s, or a replay or a glTF in 10 minutes.
            A whole run of learning is by default a time-lapse: its first states in full, and then one
            picture for each epoch.
        start: The time at which the film starts, in s.
        end: The time at which it ends, in s; by default the end of the run.
        turn: Rotates a level table to the left, to stand a shape upright: in rad, one or one for each target.
        camera: "top" shows true shapes, and "oblique" the tilted table in perspective.
        numbers: Whether to number the units.
        target: True outlines the target that the run holds. N angles in rad outline that shape instead.
            A run of learning always shows its target.
        inset: Whether a walk has the inset that traces its gait in a plane of shapes, and a run of learning
            the one that plots its error.
        legend: Whether the torque scale, the keys and the clock stand under the picture.
        trail: Whether the centre of mass and its path are drawn.
        colour: Whose torque colours the pucks: "motor", or "drive" for the commanded torques. "auto" takes
            the drive's if the motors' peak is under a tenth of it.
        zoom: A factor on the magnification, from 0.1 to 10. At 1 the robot just fits the picture.
        columns: How many runs stand side by side, up to 4. They fill the grid row by row.
        theme: "light", or "dark" for slides.
        readout: Whether the robot's speed is written in the picture; by default only at a wall. It is the
            mean over the last cycle of the gait.
        plot_speed: Whether to plot that speed against time beside the robot, in place of the inset.
        progress: Called with the frames done and their total.

    Returns:
        What was written. A notebook shows it inline, up to 25 MB.
    """
    check_output(path, SUFFIXES)
    suffix = Path(path).suffix.lower()
    check_zoom(zoom)
    runs = labelled(run, turn, columns)
    columns = min(columns, len(runs))
    rows = math.ceil(len(runs) / columns)
    usual = _FORMATS[suffix]
    in_3d = not any(usual.size)
    if in_3d:
        lacking = (
            {"zoom": zoom != 1, "theme": theme != "light"} if suffix == ".html" else {"numbers": numbers}
        )
        _refuse_in_3d(suffix, len(runs), size, readout=readout, plot_speed=plot_speed, **lacking)
        size = usual.size
    else:
        size = _usual_size(usual, runs, rows, camera) if size is None else check_size(size)
        _check_room(size, suffix, rows, columns)
    fps = usual.fps if fps is None else fps
    if not 1 <= fps <= usual.max_fps:
        raise InputError(f"fps: is {fps:g}; choose from 1 to {usual.max_fps:g} for a {suffix} file")
    last = max(float(one.time[-1]) for one in runs.values())
    if not 0 <= start < last:
        raise InputError(f"start: is {start:g}; choose from 0 to before the run's end at {last:g} s")
    if end is not None and not end > start:
        raise InputError(f"end: is {end:g}; choose a time after the start at {start:g} s")
    span = min(last, end or last) - start
    first, *others = runs.values()
    log = read_log(first.experiment)
    if log and not others and speed is None and span == last and not in_3d:
        times = time_lapse(first, log, fps)
        speed = span * fps / len(times)
        steady = False
    else:
        speed = max(1, math.ceil(span / usual.seconds - 0.01)) if speed is None else speed
        times = start + _steady_times(span, fps, speed)
        steady = True
    count = len(times)

    footage = Footage(runs, times, target, colour)
    written = Film(Path(path), count, size, float(fps), float(speed))
    if suffix == ".html":
        hook("replay")(footage, path, fps=fps, camera=camera, numbers=numbers, progress=progress)
        return written
    look: dict[str, Any] = {"camera": camera, "zoom": zoom, "theme": THEMES[theme]}
    if suffix == ".glb":
        from morphchain.viz.films.gltf.scene import write_gltf

        write_gltf(footage, path, fps=fps, speed=speed, progress=progress, **look)
        return written
    switches = {"numbers": numbers, "inset": inset, "legend": legend, "trail": trail and not log}
    style = Style.suited_to(
        size, rows, columns, plain=suffix == ".gif", readout=readout, plot_speed=plot_speed, **switches
    )
    reel = Reel(footage, size, style, fps=fps, speed=speed if steady else 1, columns=columns, **look)

    def frames() -> Iterator[Pixels]:
        for frame in range(count):
            yield reel.draw(frame)
            if progress:
                progress(frame + 1, count)

    samples = np.unique(np.linspace(0, count - 1, _PALETTE_SAMPLES).astype(int)).tolist()
    encode(frames(), path, size, fps, map(reel.draw, samples))
    return written
