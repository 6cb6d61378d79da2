"""Which pucks a gripper catches, over their speed, aim and size."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from morphchain.common.arguments import Seed, checked
from morphchain.common.arrays import Bools, Floats
from morphchain.common.reprs import brief
from morphchain.engine.rollout import Run, rollout
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError, SimulationError
from morphchain.files.text import PathLike
from morphchain.gripping.reflex import RELEASE_AT, gripper_on_level_table, puck_is_caged
from morphchain.gripping.throwing import Throw, flat_scene
from morphchain.models.sources import ChainLike, HardwareLike
from morphchain.viz.plots.capture import draw_capture, plot_capture
from morphchain.viz.plots.style import FIGURE_SUFFIXES, axes_or_new
from morphchain.viz.results import Axes, Result, Table, write_columns

HOLD = 5.0
"""On a map, a puck is caught if it is caged throughout this many seconds before `RELEASE_AT`."""
SPEEDS = (0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
OFFSETS = (-0.16, -0.12, -0.08, -0.04, 0.0, 0.04, 0.08, 0.12)
RADII = (0.02, 0.05, 0.08)
MAX_VALUES = (50, 50, 12)
"""The most speeds, offsets and radii on one map."""

_THROWS_AT_A_TIME = 512  # a larger map is laid out in parts, so that it shows progress from the start


@brief()
@dataclass(frozen=True, eq=False)
class CaptureMap(Result):
    """`caught` and `blew_up` are indexed by speed, offset and radius. A run that blew up is not caught."""

    speeds: Floats
    """In m/s."""
    offsets: Floats
    """From the chain's middle, in m."""
    radii: Floats
    """In m."""
    caught: Bools
    blew_up: Bools

    def table(self) -> Table:
        """A row for each throw: `object_speed`, `object_offset`, `object_radius`, `caught` and `blew_up`."""
        grids = np.meshgrid(self.speeds, self.offsets, self.radii, indexing="ij")
        columns: Table = dict(zip(("object_speed", "object_offset", "object_radius"), grids, strict=True))
        columns |= {"caught": self.caught, "blew_up": self.blew_up}
        return {name: values.ravel() for name, values in columns.items()}

    @checked
    def plot(self, ax: Axes | None = None, *, show: float | None = None) -> Axes:
        """Draw the map of one radius.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: One of `radii`, in m; by default the middle one.

        Returns:
            The axes.
        """
        radii = self.radii.tolist()
        if show is not None and show not in radii:
            raise InputError(f"show: no puck of radius {show:g} m was thrown; choose from {radii}")
        at = len(radii) // 2 if show is None else radii.index(show)
        ax = axes_or_new(ax)
        draw_capture(ax, self.speeds, self.offsets, radii[at], self.caught[..., at], self.blew_up[..., at])
        return ax

    @checked
    def save(self, path: PathLike) -> None:
        """Write the maps of all radii to a `.png`, `.svg` or `.pdf` file at `path`, or else `table`."""
        if Path(path).suffix.lower() in FIGURE_SUFFIXES:
            plot_capture(path, self.speeds, self.offsets, self.radii, self.caught, self.blew_up)
        else:
            write_columns(path, self.table())


def _hold_if_caged(so_far: Trajectory) -> float:
    """A throw's stop condition. It runs on for `HOLD` only if the puck is caged when that time begins."""
    has_held = so_far.time[-1] > RELEASE_AT - HOLD / 2
    return HOLD if not has_held and puck_is_caged(so_far.at(-1), so_far.scene) else 0.0


def _is_caught(run: Trajectory) -> bool:
    """Whether the puck is caged throughout the `HOLD` seconds before a release would come."""
    first = np.searchsorted(run.time, RELEASE_AT - HOLD - run.scene.hardware.timestep / 2)
    return bool(puck_is_caged(run.at(slice(first, None)), run.scene).all())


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
    seed: Seed = 0,
    progress: Callable[[int, int], None] | None = None,
) -> CaptureMap:
    """Throw a puck at a chain, as `grip` does, for every speed, offset and radius.

    Args:
        chain: A chain, its file, or a task to learn first; by default the bundled gripper.
        speeds: The puck's speeds as it arrives, in m/s.
        offsets: Where it is aimed, from the chain's middle, in m.
        radii: Its radii, in m.
        object_mass: Its mass, in kg.
        hardware: Values that override the chain's own: a `Hardware`, a file, a dict or "realistic".
        backend: "pybullet", or the fast "planar".
        seed: Throw number i, counted from 0 in the order of the CSV file, has the seed `seed + i`.
        progress: Called with the number of throws that are done, and the number in all.

    Returns:
        Which throws were caught.
    """
    axes = map_axes(speeds, offsets, radii)
    chain, level = gripper_on_level_table(chain, hardware)
    shape = tuple(len(axis) for axis in axes)
    caught = np.zeros(shape, dtype=np.bool_)
    blew_up = np.zeros(shape, dtype=np.bool_)
    throws = [
        Throw(object_speed=speed, object_offset=offset, object_radius=radius, object_mass=object_mass)
        for speed, offset, radius in itertools.product(*axes)
    ]
    done = 0
    for first in range(0, len(throws), _THROWS_AT_A_TIME):
        runs = [
            Run(flat_scene(chain, level, seed + number, throw), RELEASE_AT - HOLD, stop=_hold_if_caged)
            for number, throw in enumerate(throws[first : first + _THROWS_AT_A_TIME], first)
        ]
        for index, outcome in rollout(runs, backend):
            if isinstance(outcome, SimulationError):
                blew_up.flat[first + index] = True
            else:
                caught.flat[first + index] = _is_caught(outcome)
            done += 1
            if progress:
                progress(done, len(throws))
    return CaptureMap(axes[0], axes[1], axes[2], caught, blew_up)
