"""Observations: named parts in SI units, laid end to end in one vector.

The functions here take one robot's state, or a batch of states with the robot as a leading axis.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike, NDArray

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.state import State

Observation = NDArray[np.float32]

MAX_SPEED = 100.0
"""The bound on an observed speed, in m/s or rad/s. A simulation has blown up before it gets there."""
MAX_LENGTH = 1000.0
"""The bound on an observed length, in m. No terrain reaches further."""


class Layout:
    """The parts of an observation. Each has a name, a number of entries, and a bound on their magnitude."""

    def __init__(self, **parts: tuple[int, float]) -> None:
        self.parts = parts
        sizes, bounds = zip(*parts.values(), strict=True)
        ends = np.cumsum(sizes).tolist()
        self._slices = {
            name: slice(end - size, end) for name, size, end in zip(parts, sizes, ends, strict=True)
        }
        self._high = np.repeat(bounds, sizes).astype(np.float32)
        self._low = -self._high

    def only(self, *names: str) -> "Layout":
        """The layout of those parts that are among `names`."""
        return Layout(**{name: part for name, part in self.parts.items() if name in names})

    def space(self) -> Space[Any]:
        """The space of packed observations."""
        return Box(self._low, self._high)

    def pack(self, parts: Mapping[str, Any]) -> Observation:
        """Join `parts`, each (..., entries), in a new C-ordered array, and clip them to their bounds."""
        joined = np.concatenate([parts[name] for name in self._slices], axis=-1, dtype=np.float32)
        np.minimum(joined, self._high, out=joined)
        np.maximum(joined, self._low, out=joined)
        return np.ascontiguousarray(joined)

    def unpack(self, observation: ArrayLike) -> dict[str, Observation]:
        """The inverse of `pack`."""
        return {name: np.asarray(observation)[..., part] for name, part in self._slices.items()}


class Masses(NamedTuple):
    """The mass of `each` puck, (..., pucks), and their `total`, (..., 1), in kg."""

    each: Floats
    total: Floats

    @classmethod
    def of(cls, scene: Scene) -> "Masses":
        """Those of the scene's robot."""
        masses = scene.parts.masses
        return cls(masses, masses.cumsum()[-1:])

    def mean(self, vectors: Floats) -> Floats:
        """The mean of the pucks' `vectors`, (..., pucks, 2), weighted by mass."""
        # einsum adds in the same order in any memory layout, so a batch equals one environment bit for bit.
        return np.einsum("...i,...ij->...j", self.each, vectors) / self.total


def middle_bar(state: State) -> tuple[Floats, Floats]:
    """The direction of the middle bar as (cos, sin), (..., 2), and its angular velocity, (..., 1)."""
    first = (state.positions.shape[-2] - 1) // 2
    bar = state.positions[..., first + 1, :] - state.positions[..., first, :]
    motion = state.velocities[..., first + 1, :] - state.velocities[..., first, :]
    length = np.hypot(bar[..., :1], bar[..., 1:])
    return bar / length, (bar[..., :1] * motion[..., 1:] - bar[..., 1:] * motion[..., :1]) / length**2


def work_done(before: State, after: State) -> Floats:
    """The positive work of the motors and the drive between two states, in J."""
    return (after.motor_work - before.motor_work) + (after.drive_work - before.drive_work)
