"""Observations: named parts in SI units, laid end to end in one vector."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike, NDArray

from morphchain.common.arrays import Floats
from morphchain.engine.state import State

Observation = NDArray[np.float32]

FAST = 100.0
"""The bound on a speed, in m/s or rad/s. A simulation has blown up before it gets there."""
FAR = 1000.0
"""The bound on a length, in m."""


class Layout:
    """Each part's name, with its length and the bound on its size."""

    def __init__(self, **parts: tuple[int, float]) -> None:
        self.parts = parts
        sizes, bounds = zip(*parts.values(), strict=True)
        ends = np.cumsum(sizes).tolist()
        self._slices = {
            name: slice(end - size, end) for name, size, end in zip(parts, sizes, ends, strict=True)
        }
        self._bounds = np.repeat(bounds, sizes).astype(np.float32)

    def space(self) -> Space[Any]:
        """The space of packed observations."""
        return Box(-self._bounds, self._bounds)

    def pack(self, parts: Mapping[str, Any]) -> Observation:
        """Join `parts`, (..., length), and clip them to their bounds."""
        joined = np.concatenate([parts[name] for name in self._slices], axis=-1, dtype=np.float32)
        return joined.clip(-self._bounds, self._bounds)

    def unpack(self, observation: ArrayLike) -> dict[str, Observation]:
        """The inverse of `pack`."""
        return {name: np.asarray(observation)[..., part] for name, part in self._slices.items()}


def mass_mean(vectors: Floats, masses: Floats) -> Floats:
    """The mean of the pucks' `vectors`, (..., pucks, 2), weighted by `masses`, (..., pucks)."""
    # A running sum rounds alike in any memory layout, which keeps a batch bit for bit with one environment.
    total = masses.cumsum(axis=-1)[..., -1:]
    return np.einsum("...i,...ij->...j", masses, vectors) / total


def middle_bar(state: State) -> tuple[Floats, Floats]:
    """The direction of the middle bar as (cos, sin), (..., 2), and its rate of turning, (..., 1)."""
    first = (state.positions.shape[-2] - 1) // 2
    bar = state.positions[..., first + 1, :] - state.positions[..., first, :]
    motion = state.velocities[..., first + 1, :] - state.velocities[..., first, :]
    length = np.hypot(bar[..., :1], bar[..., 1:])
    return bar / length, (bar[..., :1] * motion[..., 1:] - bar[..., 1:] * motion[..., :1]) / length**2


def work_done(before: State, after: State) -> Floats:
    """Positive work of the motors and the drive between two states, in J."""
    return (after.motor_work - before.motor_work) + (after.drive_work - before.drive_work)
