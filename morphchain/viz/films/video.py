"""Films of trajectories, as MP4 or GIF, or as an HTML replay."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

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
from morphchain.viz.films.framing import MIN_SIDE, check_size
from morphchain.viz.films.learning import time_lapse
from morphchain.viz.films.raster import Pixels
from morphchain.viz.films.reel import Reel
from morphchain.viz.films.style import Style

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
}
SUFFIXES = tuple(_FORMATS)


@brief()
@dataclass(frozen=True)
class Film:
    """What was written: `frames` of `size` pixels, `fps` a second, at `speed` times real time.

    A replay fills the browser's window, and its `size` is (0, 0).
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


def _usual_size(usual: _Format, runs: dict[str, Trajectory], camera: str) -> tuple[int, int]:
    width, height = usual.size
    if len(runs) == 1 and next(iter(runs.values())).scene.wall and camera == "top":
        return width, height * 3 // 4  # a chain lies low along a wall
    return width, height * max(3, len(runs) + 1) // 3


def _frame_size(
    size: tuple[int, int] | None, suffix: str, runs: dict[str, Trajectory], camera: str
) -> tuple[int, int]:
    """The `size` that was asked for, checked, or else the usual one."""
    if suffix == ".html":
        if size is not None:
            raise InputError("size: a replay fills the browser's window; leave the size out")
        return _FORMATS[suffix].size
    size = _usual_size(_FORMATS[suffix], runs, camera) if size is None else check_size(size)
    if suffix == ".mp4" and (size[0] % 2 or size[1] % 2):
        raise InputError(f"size: an MP4 cannot be {size[0]}x{size[1]}; make both sides even")
    if size[1] < MIN_SIDE * len(runs):
        raise InputError(
            f"size: is too low for {len(runs)} panels; use at least {MIN_SIDE * len(runs)} pixels"
        )
    return size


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
    progress: Callable[[int, int], None] | None = None,
) -> Film:
    """Film a run, or several in stacked panels.

    An `.html` file is a replay of one run in 3D, which plays offline in a browser, with a time slider and a
    free camera. It needs the `play` extra. It has no size, inset, legend or trail.

    Args:
        run: A trajectory or its file, or a dict of up to six by their labels.
        path: The `.mp4`, `.gif` or `.html` file to write.
        size: The width and height in pixels. By default an MP4 is 1280 wide, and a GIF 640.
        fps: Frames a second, in Hz: by default 30, or 12.5 for a GIF and 25 for a replay.
        speed: The playback speed as a multiple of real time. By default it is the least whole number that
            fits the film in 30 s, a GIF in 12 s, or a replay in 10 minutes.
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
        progress: Called with the frames done and their total.

    Returns:
        What was written. A notebook shows it inline, up to 25 MB.
    """
    check_output(path, SUFFIXES)
    suffix = Path(path).suffix.lower()
    runs = labelled(run, turn)
    usual = _FORMATS[suffix]
    size = _frame_size(size, suffix, runs, camera)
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
    if log and not others and speed is None and span == last and suffix != ".html":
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
    switches = {"numbers": numbers, "inset": inset, "legend": legend, "trail": trail and not log}
    style = Style.suited_to(size, len(runs), plain=suffix == ".gif", **switches)
    reel = Reel(footage, size, style, fps=fps, speed=speed if steady else 1, camera=camera)

    def frames() -> Iterator[Pixels]:
        for frame in range(count):
            yield reel.draw(frame)
            if progress:
                progress(frame + 1, count)

    samples = np.unique(np.linspace(0, count - 1, _PALETTE_SAMPLES).astype(int)).tolist()
    encode(frames(), path, size, fps, map(reel.draw, samples))
    return written
