"""Films of trajectories, as MP4 or GIF."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.text import PathLike
from morphchain.viz.films.encoder import encode
from morphchain.viz.films.frames import MIN_SIDE, check_size
from morphchain.viz.films.playback import turned
from morphchain.viz.films.reel import Reel

MAX_FRAMES = 100_000
MAX_PANELS = 6

_PALETTE_SAMPLES = 8


@dataclass(frozen=True)
class _Format:
    size: tuple[int, int]
    fps: float
    max_fps: float
    seconds: float  # the longest film, unless a speed is given


_FORMATS = {".mp4": _Format((1280, 720), 30, 120, 30), ".gif": _Format((640, 360), 12.5, 50, 12)}
SUFFIXES = tuple(_FORMATS)


@dataclass(frozen=True)
class Film:
    """What was written: `frames` of `size` pixels, `fps` a second, at `speed` times real time."""

    path: Path
    frames: int
    size: tuple[int, int]
    fps: float
    speed: float

    @property
    def duration(self) -> float:
        """How long the film plays, in s."""
        return self.frames / self.fps


def _labelled(run: Trajectory | Mapping[str, Trajectory]) -> dict[str, Trajectory]:
    runs = {str(label): one for label, one in run.items()} if isinstance(run, Mapping) else {"": run}
    if not 1 <= len(runs) <= MAX_PANELS:
        raise InputError(f"cannot film {len(runs)} runs together; give from 1 to {MAX_PANELS}")
    for one in runs.values():
        if not isinstance(one, Trajectory):
            raise InputError(f"cannot film a {type(one).__name__}; give a trajectory, such as `.trajectory`")
    return runs


def _usual_size(usual: _Format, runs: dict[str, Trajectory]) -> tuple[int, int]:
    width, height = usual.size
    if len(runs) == 1 and next(iter(runs.values())).scene.wall:
        return width, height * 3 // 4  # a chain lies low along a wall
    return width, height * max(3, len(runs) + 1) // 3


def film(
    run: Trajectory | Mapping[str, Trajectory],
    path: PathLike,
    *,
    size: tuple[int, int] | None = None,
    fps: float | None = None,
    speed: float | None = None,
    start: float = 0.0,
    end: float | None = None,
    turn: float | Sequence[float] = 0.0,
    progress: Callable[[int, int], None] | None = None,
) -> Film:
    """Film `run` from `start` to `end` seconds, as `.mp4` or `.gif`. Labelled runs are stacked in panels.

    An MP4 is 1280 pixels wide at 30 frames a second, and a GIF 640 wide at 12.5. Without a `speed`, the film
    plays at the least whole multiple of real time that fits it in 30 s (a GIF in 12 s).
    `turn` rotates a level table to the left, to stand a shape upright: one angle, or one for each target.
    `progress` is called with the frames done and their total.
    """
    check_output(path, SUFFIXES)
    suffix = Path(path).suffix.lower()
    runs = {label: turned(one, turn) for label, one in _labelled(run).items()}
    usual = _FORMATS[suffix]
    size = _usual_size(usual, runs) if size is None else check_size(size)
    if suffix == ".mp4" and (size[0] % 2 or size[1] % 2):
        raise InputError(f"size: an MP4 cannot be {size[0]}x{size[1]}; make both sides even")
    if size[1] < MIN_SIDE * len(runs):
        raise InputError(
            f"size: is too low for {len(runs)} panels; use at least {MIN_SIDE * len(runs)} pixels"
        )
    fps = usual.fps if fps is None else fps
    if not 1 <= fps <= usual.max_fps:
        raise InputError(f"fps: is {fps:g}; choose from 1 to {usual.max_fps:g} for a {suffix} file")
    last = max(float(one.time[-1]) for one in runs.values())
    if not 0 <= start < last:
        raise InputError(f"start: is {start:g}; choose from 0 to before the run's end at {last:g} s")
    if end is not None and not end > start:
        raise InputError(f"end: is {end:g}; choose a time after the start at {start:g} s")
    span = min(last, end or last) - start
    speed = max(1, math.ceil(span / usual.seconds - 0.01)) if speed is None else speed
    if not 1e-3 <= speed <= 1e6:
        raise InputError(f"speed: is {speed:g}; choose from 0.001 to 1e6, where 1 is real time")
    if span * fps / speed >= MAX_FRAMES:
        raise InputError(f"the film would have over {MAX_FRAMES:,} frames; raise the speed or film a part")
    count = math.floor(span * fps / speed + 1e-6) + 1

    times = start + np.arange(count) * speed / fps
    with closing(Reel(runs, times, size, fps=fps, speed=speed, plain=suffix == ".gif")) as reel:

        def frames() -> Iterator[Image.Image]:
            for frame in range(count):
                yield reel.draw(frame)
                if progress:
                    progress(frame + 1, count)

        samples = np.unique(np.linspace(0, count - 1, _PALETTE_SAMPLES).astype(int)).tolist()
        encode(frames(), path, size, fps, map(reel.draw, samples))
    return Film(Path(path), count, size, float(fps), float(speed))
