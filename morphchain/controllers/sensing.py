"""What a unit's encoder reports: the angle some time ago, with noise, rounded to a step."""

import math
from typing import Any

import numpy as np

from morphchain.compiled import inner_kernel


@inner_kernel
def _uniform(loop: Any) -> float:
    """A number in (0, 1] from SplitMix64. Each robot has its own stream, on any backend or thread."""
    loop.random += np.uint64(0x9E3779B97F4A7C15)
    bits = loop.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) + 1.0) / 2.0**53


@inner_kernel
def read_encoder(loop: Any, angle: float) -> float:
    """One reading of `angle` by the encoders of a `LOOP` record."""
    if loop.encoder_noise > 0:
        radius = math.sqrt(-2 * math.log(_uniform(loop)))
        angle += loop.encoder_noise * radius * math.cos(2 * math.pi * _uniform(loop))
    if loop.encoder_step > 0:
        angle = loop.encoder_step * np.rint(angle / loop.encoder_step)
    return angle
