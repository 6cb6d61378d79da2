"""Observations: named parts in SI units, laid end to end in one vector.

The functions here take one robot's state, or a batch of states with the robot as a leading axis.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import ArrayLike, NDArray

from morphchain.common.arrays import Floats
from morphchain.compiled import kernel
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.models.body import Body
from morphchain.models.kinematics import place_pucks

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
        return np.maximum(joined, self._low, order="C")

    def unpack(self, observation: ArrayLike) -> dict[str, Observation]:
        """The inverse of `pack`."""
        return {name: np.asarray(observation)[..., part] for name, part in self._slices.items()}


class Episode(NamedTuple):
    """All that is drawn at a reset."""

    scene: Scene
    constants: Mapping[str, Floats]
    """What the task draws besides, such as its goal. A batch stacks each of these arrays."""


class Snapshot(NamedTuple):
    """A state, with the quantities of the whole robot from which observations and rewards are made."""

    state: State
    centre: Floats
    """The centre of mass in m, (..., 2)."""
    velocity: Floats
    """Its velocity in m/s, (..., 2)."""
    heading: Floats
    """The direction of the middle bar as (cos, sin), (..., 2)."""
    turn_rate: Floats
    """That bar's angular velocity in rad/s, (..., 1)."""
    work: Floats
    """The positive work that the motors and the action have done so far, in J."""
    constants: Mapping[str, Floats]
    """Those of the `Episode`."""


def middle_bar(body: Body) -> tuple[int, int]:
    """The near and far pucks of the bar whose direction stands for that of the whole robot.

    It is half way along a chain or a ring. In a linkage it is the first of those nearest the centre at rest.
    """
    topology = body.topology
    bar = (topology.pucks - 1) // 2
    if not topology.is_serial:
        pucks = place_pucks(body, np.zeros(topology.units))
        distances = np.linalg.norm(pucks[topology.bar_pucks].mean(axis=1) - pucks.mean(axis=0), axis=-1)
        bar = int(np.isclose(distances, distances.min()).argmax())
    near, far = topology.bar_pucks[bar].tolist()
    return near, far


@kernel
def _fill_body_motion(
    positions: Floats, velocities: Floats, masses: Floats, near: int, far: int, rows: Floats
) -> None:
    """Write each robot's centre, velocity, heading and turn rate as a row. NumPy is slow at short sums."""
    pucks = masses.shape[1]
    for robot in range(len(rows)):
        mass = x = y = speed_x = speed_y = 0.0
        for puck in range(pucks):
            weight = masses[robot, puck]
            mass += weight
            x += weight * positions[robot, puck, 0]
            y += weight * positions[robot, puck, 1]
            speed_x += weight * velocities[robot, puck, 0]
            speed_y += weight * velocities[robot, puck, 1]
        bar_x = positions[robot, far, 0] - positions[robot, near, 0]
        bar_y = positions[robot, far, 1] - positions[robot, near, 1]
        swing_x = velocities[robot, far, 0] - velocities[robot, near, 0]
        swing_y = velocities[robot, far, 1] - velocities[robot, near, 1]
        length = math.sqrt(bar_x**2 + bar_y**2)
        rows[robot, 0] = x / mass
        rows[robot, 1] = y / mass
        rows[robot, 2] = speed_x / mass
        rows[robot, 3] = speed_y / mass
        rows[robot, 4] = bar_x / length
        rows[robot, 5] = bar_y / length
        rows[robot, 6] = (bar_x * swing_y - bar_y * swing_x) / length**2


def snapshot(state: State, masses: Floats, bar: tuple[int, int], constants: Mapping[str, Floats]) -> Snapshot:
    """The snapshot of a robot whose pucks have these `masses` in kg, (..., pucks), and this `middle_bar`."""
    rows = np.empty((*masses.shape[:-1], 7))
    if masses.ndim == 1:
        _fill_body_motion(state.positions[None], state.velocities[None], masses[None], *bar, rows[None])
    else:
        _fill_body_motion(state.positions, state.velocities, masses, *bar, rows)
    work = state.motor_work + state.drive_work
    return Snapshot(state, rows[..., 0:2], rows[..., 2:4], rows[..., 4:6], rows[..., 6:], work, constants)
