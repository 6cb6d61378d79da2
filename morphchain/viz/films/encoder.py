"""Frames, encoded one at a time by FFmpeg's libraries."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
import av.filter
import numpy as np
from av.filter.context import FilterContext
from PIL import Image

from morphchain.files.output import atomic_path
from morphchain.files.text import PathLike
from morphchain.viz.films.raster import Pixels

_GIF_COLOURS = 96
_H264 = {
    "preset": "superfast",
    # Flat shapes that glide are easy to predict. At a fixed quality the encoder need not study frames ahead.
    "x264-params": "qp=23:bframes=1:b-adapt=0:weightp=0:scenecut=0",
    "colorspace": "bt709",
    "color_primaries": "bt709",
    "color_trc": "iec61966-2-1",
    "color_range": "tv",
}


def _palette(samples: Sequence[Pixels]) -> Pixels:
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


def _frame(pixels: Pixels, index: int, rate: Fraction) -> av.VideoFrame:
    frame = av.VideoFrame.from_numpy_buffer(pixels, "rgba")
    frame.pts = index
    frame.time_base = 1 / rate
    return frame


def _converter(
    graph: av.filter.Graph, size: tuple[int, int], rate: Fraction, palette: Pixels | None
) -> tuple[FilterContext, FilterContext]:
    """The two ends of the filters that take RGBA to a GIF's `palette`, or else to H.264's YUV."""

    def source(width: int, height: int) -> FilterContext:
        return graph.add("buffer", f"video_size={width}x{height}:pix_fmt=rgba:time_base={1 / rate}")

    start = source(*size)
    end = graph.add("buffersink")
    if palette is None:
        to_yuv = graph.add("scale", "out_color_matrix=bt709:out_range=tv")
        graph.link_nodes(start, to_yuv, graph.add("format", "yuv420p"), end).configure()
        return start, end
    colours = source(16, 16)
    lookup = graph.add("paletteuse", "dither=none")
    graph.link_nodes(start, lookup, end)
    colours.link_to(lookup, 0, 1)
    graph.configure()
    colours.push(_frame(palette, 0, rate))
    colours.push(None)
    return start, end


def _write(
    frames: Iterable[Pixels], path: Path, size: tuple[int, int], rate: Fraction, palette: Pixels | None
) -> None:
    is_gif = palette is not None
    graph = av.filter.Graph()
    start, end = _converter(graph, size, rate, palette)
    with av.open(f"file:{path}", "w", options={} if is_gif else {"movflags": "+faststart"}) as container:
        stream = container.add_stream("gif", rate) if is_gif else container.add_stream("libx264", rate, _H264)
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height = size
        stream.pix_fmt = "pal8" if is_gif else "yuv420p"
        # The encoder works on earlier frames while the next is drawn.
        stream.codec_context.thread_type = "FRAME"
        stream.codec_context.thread_count = 2
        for index, pixels in enumerate(frames):
            start.push(_frame(pixels, index, rate))
            container.mux(stream.encode(cast(av.VideoFrame, end.pull())))
        container.mux(stream.encode())


def encode(
    frames: Iterable[Pixels], path: PathLike, size: tuple[int, int], fps: float, samples: Iterable[Pixels]
) -> None:
    """Write `frames` as H.264 or a GIF, one at a time. A GIF takes its colours from a few `samples`."""
    with atomic_path(path) as scratch:
        # Left to choose the palette itself, FFmpeg would hold every frame until it had seen the last.
        palette = _palette(list(samples)) if scratch.suffix == ".gif" else None
        try:
            _write(frames, scratch, size, Fraction(fps).limit_denominator(1001), palette)
        except av.FFmpegError as error:
            raise OSError(f"FFmpeg failed: {error.strerror}") from None
