"""Which pucks a gripper catches, over their speed, aim and size."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.arrays import Bools, Floats
from morphchain.common.reprs import brief
from morphchain.controllers.command import Command
from morphchain.engine.batch import Batch
from morphchain.engine.planar.batch import LANES
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.errors import InputError, SimulationError
from morphchain.files.tables import write_table
from morphchain.files.text import PathLike
from morphchain.gripping.reflex import RELEASE_AT, bundled_gripper, puck_is_caged
from morphchain.gripping.throwing import Throw, flat_scene
from morphchain.models.sources import ChainLike, HardwareLike, as_chain

HOLD = 5.0
"""On a map, a puck is caught if it is caged throughout this many seconds before `RELEASE_AT`."""
SPEEDS = (0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
OFFSETS = (-0.16, -0.12, -0.08, -0.04, 0.0, 0.04, 0.08, 0.12)
RADII = (0.02, 0.05, 0.08)
MAX_VALUES = (50, 50, 12)
"""The most speeds, offsets and radii on one map."""


@brief()
@dataclass(frozen=True, eq=False)
class CaptureMap:
    """`caught` and `blew_up` are indexed by speed, offset and radius. A run that blew up is not caught."""

    speeds: Floats
    """In m/s."""
    offsets: Floats
    """From the chain's middle, in m."""
    radii: Floats
    """In m."""
    caught: Bools
    blew_up: Bools

    @checked
    def save(self, path: PathLike) -> None:
        """Write a CSV file at `path`, with a row for each throw."""
        rows = [
            (self.speeds[i], self.offsets[j], self.radii[k], int(caught), int(self.blew_up[i, j, k]))
            for (i, j, k), caught in np.ndenumerate(self.caught)
        ]
        write_table(path, ("object_speed", "object_offset", "object_radius", "caught", "blew_up"), rows)


def holds(scene: Scene, backend: str) -> bool:
    """Whether the scene's puck is caged throughout the `HOLD` seconds before a release would come."""
    with Simulation(scene, backend=backend) as simulation:
        if not puck_is_caged(simulation.run(RELEASE_AT - HOLD).at(-1), scene):
            return False
        return bool(puck_is_caged(simulation.run(HOLD), scene).all())


def _holds_alone(scene: Scene, backend: str) -> bool | None:
    """`holds`, or None if the run blows up."""
    try:
        return holds(scene, backend)
    except SimulationError:
        return None


def _hold_together(scenes: Sequence[Scene]) -> list[bool | None]:
    """`_holds_alone` for a pack of planar scenes."""
    batch = Batch(scenes)
    batch.run(RELEASE_AT - HOLD, Command())
    verdicts = [
        None if batch.failed[robot] else bool(puck_is_caged(batch.now.at(robot), scene))
        for robot, scene in enumerate(scenes)
    ]
    if any(verdicts):
        held = batch.run(HOLD, Command())
        for robot, scene in enumerate(scenes):
            if verdicts[robot]:
                verdicts[robot] = (
                    None if batch.failed[robot] else bool(puck_is_caged(held.at(robot), scene).all())
                )
    return verdicts


def map_axes(speeds: Sequence[float], offsets: Sequence[float], radii: Sequence[float]) -> list[Floats]:
    """A map's three axes: checked, sorted, and without repeats."""
    axes = {"object_speed": speeds, "object_offset": offsets, "object_radius": radii}
    for (name, values), limit in zip(axes.items(), MAX_VALUES, strict=True):
        if not 1 <= len(values) <= limit:
            raise InputError(f"{name}: a map takes 1 to {limit} values, not {len(values)}")
        for value in values:
            Throw(**{name: value})
    return [np.unique(np.array(values, dtype=float)) for values in axes.values()]


@checked
def capture_map(
    chain: ChainLike | None = None,
    *,
    speeds: Sequence[float] = SPEEDS,
    offsets: Sequence[float] = OFFSETS,
    radii: Sequence[float] = RADII,
    object_mass: float = Throw().object_mass,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> CaptureMap:
    """Throw a puck at a chain, as `grip` does, for every speed, offset and radius.

    Args:
        chain: A chain, its file, or a task to learn first; by default the bundled gripper.
        speeds: Of the puck as it arrives, in m/s.
        offsets: Its aims from the chain's middle, in m.
        radii: In m.
        object_mass: In kg.
        hardware: Values that override the chain's own: a `Hardware`, a hardware file or a dict.
        backend: "pybullet", or the fast "planar".
        seed: Throw number i, counted from 0 in the order of the CSV file, has the seed `seed + i`.
        progress: Called with (throws done, throws).

    Returns:
        Which throws were caught.
    """
    axes = map_axes(speeds, offsets, radii)
    chain = bundled_gripper() if chain is None else as_chain(chain)
    level = chain.hardware(hardware).replace(tilt=0)
    shape = tuple(len(axis) for axis in axes)
    caught = np.zeros(shape, dtype=np.bool_)
    blew_up = np.zeros(shape, dtype=np.bool_)
    throws = [
        Throw(object_speed=speed, object_offset=offset, object_radius=radius, object_mass=object_mass)
        for speed, offset, radius in itertools.product(*axes)
    ]
    together = LANES if backend == "planar" else 1
    for first in range(0, len(throws), together):
        numbers = range(first, min(first + together, len(throws)))
        scenes = [flat_scene(chain, level, seed + number, throws[number]) for number in numbers]
        verdicts = _hold_together(scenes) if backend == "planar" else [_holds_alone(scenes[0], backend)]
        for number, verdict in zip(numbers, verdicts, strict=True):
            caught.flat[number] = bool(verdict)
            blew_up.flat[number] = verdict is None
            if progress:
                progress(number + 1, len(throws))
    return CaptureMap(axes[0], axes[1], axes[2], caught, blew_up)
