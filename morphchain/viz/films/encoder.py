"""Frames, encoded through imageio-ffmpeg while the next ones are drawn.

Its wheels bring their own FFmpeg, and install on more systems than those of PyAV.
"""

import os
import struct
import subprocess
import tempfile
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from morphchain.errors import InputError
from morphchain.files.output import replacing, write_errors
from morphchain.files.text import PathLike
from morphchain.viz.films.raster import Pixels

_QUEUED_FRAMES = 4  # enough to even out the pauses of both sides; each more is held in memory
_GIF_COLOURS = 96  # enough for the torque scale and smooth edges; more would only make the file larger
_COLOUR_TAGS = "colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1:range=tv"
_H264 = {
    "-preset": "superfast",
    # Flat shapes that glide are easy to predict. At a fixed quality the encoder need not study frames ahead.
    "-x264-params": "qp=24:bframes=1:b-adapt=0:weightp=0:scenecut=0",
    # Without these tags, players guess the colour space and shift the colours.
    "-vf": f"setparams={_COLOUR_TAGS}",
    "-colorspace": "bt709",
    "-color_primaries": "bt709",
    "-color_trc": "iec61966-2-1",
    "-color_range": "tv",
    "-threads": "1",  # drawing is the slower part, and has the other core
    "-movflags": "+faststart",  # the index comes first, so that a browser can play while it loads
}


def _palette(samples: Sequence[Pixels]) -> Pixels:
    """The colours of a GIF, as the picture of 16 × 16 pixels that FFmpeg expects."""
    # Each distinct colour counts by the root of its area, or the bare table would take the whole palette.
    pixels = np.concatenate([sample.view(np.uint32).ravel() for sample in samples])
    colours, counts = np.unique(pixels, return_counts=True)
    weighted = np.repeat(colours, np.sqrt(counts).astype(int)).view(np.uint8).reshape(1, -1, 4)[..., :3]
    chosen = Image.fromarray(weighted).quantize(_GIF_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2000)
    commonest = colours[np.argsort(-counts)[:8]].view(np.uint8).reshape(-1, 4)[:, :3]
    table = np.concatenate([commonest, np.array(chosen.getpalette(), np.uint8).reshape(-1, 3)[:_GIF_COLOURS]])
    palette = np.concatenate([np.resize(table, (256, 3)), np.full((256, 1), 255, np.uint8)], axis=1)
    palette[-1] = 0  # transparent, for the pixels that a frame leaves unchanged
    return palette.reshape(16, 16, 4)


class _FFmpegError(Exception):
    """FFmpeg did not start, or the film was not written to its end."""


def _write(frames: Iterable[NDArray[np.uint8]], path: Path, fps: float, **options: Any) -> None:
    """Pipe `frames` to FFmpeg. A thread waits on the pipe, so that drawing need not."""
    import imageio_ffmpeg

    # A macro block of one pixel keeps the library from resizing the frames.
    settings = {"quality": None, "macro_block_size": 1, "ffmpeg_log_level": "error", **options}
    writer = imageio_ffmpeg.write_frames(str(path.absolute()), fps=fps, **settings)

    def send(frame: NDArray[np.uint8] | None) -> None:
        try:
            writer.send(frame)
        except (OSError, RuntimeError, StopIteration):
            raise _FFmpegError from None

    with closing(writer), ThreadPoolExecutor(1) as thread:
        waiting = deque([thread.submit(send, None)])  # which starts FFmpeg
        for frame in frames:
            waiting.append(thread.submit(send, frame))
            if len(waiting) > _QUEUED_FRAMES:
                waiting.popleft().result()
        for sent in waiting:
            sent.result()


def _write_mp4(frames: Iterable[Pixels], path: Path, size: tuple[int, int], fps: float) -> None:
    from morphchain.viz.films.yuv import yuv420

    flags = [word for flag in _H264.items() for word in flag]
    _write(
        map(yuv420, frames), path, fps, size=size, pix_fmt_in="yuv420p", codec="libx264", output_params=flags
    )


def _write_gif(
    frames: Iterable[Pixels], path: Path, size: tuple[int, int], fps: float, samples: Iterable[Pixels]
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Left to choose the palette itself, FFmpeg would hold every frame until it had seen the last.
        palette = Path(folder, "palette.rgba")
        with write_errors(palette):
            palette.write_bytes(_palette(list(samples)).tobytes())
        # The library describes one input. That description goes to the palette, and the frames get their own.
        inputs = ["-i", f"file:{palette}"]
        inputs += ["-f", "rawvideo", "-pix_fmt", "rgba", "-s", f"{size[0]}x{size[1]}", "-r", f"{fps}"]
        outputs = ["-filter_complex", "[1:v][0:v]paletteuse=dither=none", "-f", "gif"]
        formats = {"size": (16, 16), "pix_fmt_in": "rgba", "pix_fmt_out": "pal8", "codec": "gif"}
        _write(frames, path, fps, input_params=inputs, output_params=outputs, **formats)


def _is_whole_gif(file: BinaryIO) -> bool:
    """Whether the blocks of a GIF lead to its trailer. That byte, `;`, also occurs within them."""

    def skip_colour_table(flags: bytes) -> None:
        if flags and flags[0] & 0x80:
            file.seek(3 * 2 ** (1 + (flags[0] & 7)), os.SEEK_CUR)

    skip_colour_table(file.read(13)[10:11])  # the signature, and the screen's descriptor
    while (kind := file.read(1)) in (b"!", b","):  # an extension, or an image
        if kind == b",":
            skip_colour_table(file.read(9)[8:])
        file.read(1)  # the extension's label, or the image's code size
        while length := int.from_bytes(file.read(1)):
            file.seek(length, os.SEEK_CUR)
    return kind == b";"


def _is_whole_mp4(file: BinaryIO) -> bool:
    """An MP4 is a row of boxes, each headed by its size and its kind. Its index, moov, is made last."""
    length = file.seek(0, os.SEEK_END)
    position = 0
    kinds = set()
    while position + 8 <= length:
        file.seek(position)
        size, kind, long_size = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        kinds.add(kind)
        position += max(8, long_size if size == 1 else size)
    return position == length and {b"moov", b"mdat"} <= kinds


def _is_whole(path: Path, *, gif: bool) -> bool:
    """Whether a film was written to its end. The library ignores FFmpeg's exit code, as after a full disk."""
    if not path.exists():
        return False
    with path.open("rb") as file:
        return _is_whole_gif(file) if gif else _is_whole_mp4(file)


def _cause_of_failure() -> str:
    """Why no whole film came out, found by asking FFmpeg for its version."""
    import imageio_ffmpeg

    with suppress(OSError, RuntimeError, subprocess.CalledProcessError):
        if imageio_ffmpeg.get_ffmpeg_version():
            return (
                "FFmpeg failed before the film's end; check for a full disk, here and in the temporary folder"
            )
    if named := os.environ.get("IMAGEIO_FFMPEG_EXE"):
        return f"IMAGEIO_FFMPEG_EXE names '{named}', which does not run as FFmpeg; correct it, or unset it"
    return "no FFmpeg was found; install one, or name it in IMAGEIO_FFMPEG_EXE"


def encode(
    frames: Iterable[Pixels], path: PathLike, size: tuple[int, int], fps: float, samples: Iterable[Pixels]
) -> None:
    """Write `frames` as H.264 or a GIF, one at a time. A GIF takes its colours from a few `samples`.

    An error that `frames` raises, as from a user's callback, passes through unchanged.
    """
    with replacing(path) as scratch:
        gif = scratch.suffix == ".gif"
        with suppress(_FFmpegError):
            if gif:
                _write_gif(frames, scratch, size, fps, samples)
            else:
                _write_mp4(frames, scratch, size, fps)
            if _is_whole(scratch, gif=gif):
                return
        raise InputError(f"{path}: {_cause_of_failure()}")
