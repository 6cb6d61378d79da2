"""Pixels as H.264 takes them: luma, and two planes of chroma at half the resolution, by ITU-R BT.709.

FFmpeg could convert them itself, but takes four times as long, and the pipe to it would carry 4 bytes for
each pixel in place of 1.5.
"""

import numpy as np
from numpy.typing import NDArray

from morphchain.compiled import inner_kernel
from morphchain.viz.films.raster import Pixels

_LUMA = np.array([0.2126, 0.7152, 0.0722])
_BLUE_DIFFERENCE = (np.array([0, 0, 1]) - _LUMA) / (2 * (1 - _LUMA[2]))
_RED_DIFFERENCE = (np.array([1, 0, 0]) - _LUMA) / (2 * (1 - _LUMA[0]))
# In the studio range, luma takes 219 steps from 16, and chroma 224 steps round 128. Weights are in 2⁻¹⁶.
_WEIGHTS = np.round(2**16 / 255 * np.array([219 * _LUMA, 224 * _BLUE_DIFFERENCE, 224 * _RED_DIFFERENCE]))

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint32]


@inner_kernel
def _luma(pixels: Words, weights: NDArray[np.int32], plane: Bytes) -> None:
    red, green, blue = weights[0], weights[1], weights[2]
    for index in range(len(pixels)):
        pixel = np.int64(pixels[index])
        total = red * (pixel & 255) + green * (pixel >> 8 & 255) + blue * (pixel >> 16 & 255)
        plane[index] = 16 + (np.int32(total + 2**15) >> 16)


@inner_kernel
def _chroma(pixels: Words, weights: NDArray[np.int32], plane: Bytes) -> None:
    red, green, blue = weights[0], weights[1], weights[2]
    for row in range(plane.shape[0]):
        upper = pixels[2 * row]
        lower = pixels[2 * row + 1]
        for column in range(plane.shape[1]):
            # Red and blue are summed over the four pixels at once, each in 16 bits of its own.
            outer = inner = np.int64(0)
            for pixel in (upper[2 * column], upper[2 * column + 1], lower[2 * column], lower[2 * column + 1]):
                outer += np.int64(pixel) & 0xFF00FF
                inner += np.int64(pixel) >> 8 & 255
            total = red * (outer & 0xFFFF) + green * inner + blue * (outer >> 16)
            plane[row, column] = 128 + (np.int32(total + 2**17) >> 18)


def yuv420(pixels: Pixels) -> Bytes:
    """The three planes of a picture whose sides are even, one after another."""
    height, width = pixels.shape[:2]
    words = pixels.view("<u4")[..., 0]
    weights = _WEIGHTS.astype(np.int32)
    planes = np.empty(height * width * 3 // 2, np.uint8)
    _luma(words.ravel(), weights[0], planes[: height * width])
    for plane, row in zip(planes[height * width :].reshape(2, height // 2, -1), weights[1:], strict=True):
        _chroma(np.ascontiguousarray(words), row, plane)
    return planes
