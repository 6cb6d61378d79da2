"""Frames, streamed through ffmpeg into a file."""

import contextlib
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from PIL import Image

from morphchain.errors import InputError
from morphchain.files.output import atomic_path
from morphchain.files.text import PathLike

_GIF_COLOURS = 96
_H264 = (
    "-vf", "scale=out_color_matrix=bt709:out_range=tv,format=yuv420p,"
    "setparams=colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1",
    "-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-threads", "2", "-movflags", "+faststart",
)  # fmt: skip


def _save_palette(samples: Sequence[Image.Image], path: Path) -> None:
    # Each distinct colour counts by the root of its area, or the bare table would take the whole palette.
    pixels = np.concatenate(
        [np.asarray(sample.convert("RGBX")).view(np.uint32).ravel() for sample in samples]
    )
    colours, counts = np.unique(pixels, return_counts=True)
    weighted = np.repeat(colours, np.sqrt(counts).astype(int)).view(np.uint8).reshape(1, -1, 4)[..., :3]
    chosen = Image.fromarray(weighted).quantize(_GIF_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2000)
    commonest = colours[np.argsort(-counts)[:8]].view(np.uint8).reshape(-1, 4)[:, :3]
    table = np.concatenate([commonest, np.array(chosen.getpalette(), np.uint8).reshape(-1, 3)[:_GIF_COLOURS]])
    palette = np.concatenate([np.resize(table, (256, 3)), np.full((256, 1), 255, np.uint8)], axis=1)
    palette[-1] = 0  # transparent, for the pixels that a frame leaves unchanged
    Image.fromarray(palette.reshape(16, 16, 4)).save(path)


def _ffmpeg() -> str:
    try:
        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except RuntimeError:
        raise InputError("filming needs ffmpeg; install it, or set IMAGEIO_FFMPEG_EXE to its path") from None


def _feed(command: list[str], frames: Iterable[Image.Image], log: Path) -> None:
    with log.open("wb") as errors:
        # In a session of its own ffmpeg does not see Ctrl-C, which would make it finish a short film.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=errors, stderr=errors, start_new_session=True
        )
    assert process.stdin
    try:
        with contextlib.suppress(BrokenPipeError):
            for frame in frames:
                process.stdin.write(frame.tobytes())
            process.stdin.close()
        if code := process.wait():
            reason = log.read_text(errors="replace").strip().rpartition("\n")[2] or f"exit code {code}"
            raise OSError(f"ffmpeg failed: {reason}")
    finally:
        process.kill()
        process.wait()
        with contextlib.suppress(OSError):
            process.stdin.close()


def encode(
    frames: Iterable[Image.Image],
    path: PathLike,
    size: tuple[int, int],
    fps: float,
    samples: Iterable[Image.Image],
) -> None:
    """Write RGB `frames` as H.264 or a GIF, one at a time. A GIF takes its colours from a few `samples`."""
    command = [_ffmpeg(), "-loglevel", "error", "-y", "-f", "rawvideo", "-pixel_format", "rgb24"]
    command += ["-video_size", f"{size[0]}x{size[1]}", "-framerate", f"{fps:.6f}", "-i", "pipe:0"]
    with atomic_path(path) as scratch, tempfile.TemporaryDirectory() as folder:
        if scratch.suffix == ".gif":
            # Left to choose the palette itself, ffmpeg would hold every frame until it had seen the last.
            _save_palette(list(samples), palette := Path(folder, "palette.png"))
            command += ["-i", str(palette), "-lavfi", "paletteuse=dither=none"]
        else:
            command += _H264
        _feed([*command, f"file:{scratch}"], frames, Path(folder, "log"))
