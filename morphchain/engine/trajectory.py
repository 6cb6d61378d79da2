"""A run, recorded once. Metrics and films are functions of it."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.common.hooks import hook
from morphchain.common.reprs import brief
from morphchain.engine.changes import Change, change_on_later_clock
from morphchain.engine.energy import Energy, energy_budget
from morphchain.engine.scene import Scene
from morphchain.engine.state import State, bar_spins, join_states
from morphchain.errors import InputError
from morphchain.files.inline import Still
from morphchain.files.schema import Count, Number, Settings
from morphchain.files.text import PathLike
from morphchain.models.body import Body
from morphchain.models.chain import Chain, body_of
from morphchain.models.hardware import Hardware, all_values, on_later_clock

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = object  # matplotlib takes long to import

_SAME_TIME = 1e-9  # s; times this close differ only by rounding


class Chapter(Settings):
    """A part of a run: when it starts, its caption, and the units that are held or driven in it."""

    start: Number
    """When it starts, in s."""
    title: str = ""
    """Its caption in films."""
    held: tuple[Count, ...] = ()
    """The units that are held, from 1."""
    driven: tuple[Count, ...] = ()
    """The units that are driven, from 1."""


@brief("time", "angles", "positions", "backend", "experiment")
@dataclass(frozen=True, eq=False)
class Trajectory(State):
    """States along a leading time axis, from t = 0, and what is needed to run them again."""

    scene: Scene
    """What stood on the table at the start."""
    backend: str
    chapters: tuple[Chapter, ...]
    experiment: dict[str, Any]
    """The experiment's `name`, and its own settings as JSON values."""
    changes: tuple[Change, ...] = field(default=(), kw_only=True)
    """The changes of the chain or the hardware in mid-run, in order of time."""

    @property
    def centre(self) -> Floats:
        """The chain's centre of mass, (T, 2)."""
        masses = self.scene.body.masses
        return masses @ self.positions / masses.sum()

    @property
    def wall_forces(self) -> Floats | None:
        """The wall's and posts' force on each puck in N, (T, pucks, 2): the mean since the last sample."""
        if self.wall_impulses is None:
            return None
        forces = np.diff(self.wall_impulses, axis=0) / np.diff(self.time)[:, None, None]
        return np.concatenate([np.zeros_like(self.wall_impulses[:1]), forces])

    @property
    def energy(self) -> Energy | None:
        """The energy budget. Like `wall_forces`, it is None for a file of format version 1."""
        return None if self.ledger is None else energy_budget(self, self.ledger, self.scene, self.changes)

    def _in_force(self, time: float) -> Change | Scene:
        count = bisect.bisect_right(self.changes, time + _SAME_TIME, key=lambda change: change.time)
        return self.changes[count - 1] if count else self.scene

    @checked
    def chain_at(self, time: float) -> Chain:
        """The chain that was in force from `time` on, in s."""
        return self._in_force(time).chain

    @checked
    def hardware_at(self, time: float) -> Hardware:
        """The hardware that was in force from `time` on, in s."""
        return self._in_force(time).hardware

    def scene_at(self, time: float) -> Scene:
        """The scene that starts from a sample of this run, with its clock at 0.

        It has the chain and the hardware that were then in force. A scene holds positions and velocities, and
        not the state of the controllers or of sticking contacts. To go on exactly, copy a `Simulation`.

        Args:
            time: In s. The nearest sample is taken.
        """
        if not 0 <= time <= self.time[-1] + self.scene.hardware.timestep:
            raise InputError(f"time: is {time}; give one from 0 to {self.time[-1]:g} s")
        index = np.abs(self.time - time).argmin()
        now = self.at(index)
        masses = self.scene.body.masses
        puck = self.scene.puck
        if puck:
            motion = {"position": now.object, "velocity": now.object_velocity, "spin": now.object_spin or 0}
            puck = puck.replace(**{name: np.asarray(value).tolist() for name, value in motion.items()})
        topology = self.scene.body.topology
        near, far = now.positions[topology.bar_pucks[0]]
        first_bar = far - near
        free = not self.scene.clamped
        in_force = self._in_force(float(now.time))
        # With every parameter given, the chain's own hardware overrides none.
        hardware = Hardware(**all_values(in_force.hardware)) if self.changes else in_force.hardware
        return replace(
            self.scene,
            chain=in_force.chain,
            hardware=on_later_clock(hardware, float(now.time)),
            angles=now.angles.copy(),
            rates=now.rates.copy(),
            position=tuple(now.positions[0].tolist()),
            velocity=tuple((free * masses @ now.velocities / masses.sum()).tolist()),
            heading=math.atan2(first_bar[1], first_bar[0]) - float(topology.rest_headings[0]),
            turn_rate=free * float(bar_spins(now, topology)[0]),
            puck=puck,
        )

    def table(self) -> dict[str, Floats]:
        """A column for each number and a row for each sample, in SI units: `pandas.DataFrame(run.table())`.

        Returns:
            `time`; `angle_1`… and `torque_1`… for each unit; `x_0`, `y_0`… for each puck; `object_x` and
            `object_y` for a loose puck; `rate_1`…; `drive_torque_1`…; at a wall or among posts,
            `wall_force_x_0`, `wall_force_y_0`…; and `energy_motors`… for each term of the energy budget, with
            `energy_residual`. A run from a file of version 1 has none of those after the rates. A run with
            applied forces adds `force_x_0`, `force_y_0`… and `energy_forces`, and one whose hardware changed
            adds `energy_changes`.
        """
        columns = {"time": self.time}
        columns |= _by_unit("angle", self.angles)
        columns |= _by_unit("torque", self.torques)
        columns |= _by_puck("", self.positions)
        if self.object is not None:
            columns |= {"object_x": self.object[:, 0], "object_y": self.object[:, 1]}
        columns |= _by_unit("rate", self.rates)
        if self.drive_torques is not None:
            columns |= _by_unit("drive_torque", self.drive_torques)
        if (self.scene.wall or self.scene.terrain) and (forces := self.wall_forces) is not None:
            columns |= _by_puck("wall_force_", forces)
        if self.forces is not None and has_forces(self):
            columns |= _by_puck("force_", self.forces)
        if energy := self.energy:
            terms = asdict(energy) | {"residual": energy.residual}
            if not has_forces(self):
                del terms["forces"]
            if not energy.changes.any():
                del terms["changes"]
            columns |= {f"energy_{name}": values for name, values in terms.items()}
        return columns

    @checked
    def plot(
        self,
        ax: Axes | None = None,
        *,
        show: Literal["angles", "rates", "torques", "centre", "speed", "energy"] = "angles",
    ) -> Axes:
        """Plot the run against time.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The units' angles, rates or motor torques; the centre of mass, or its mean speed over the
                last cycle; or the energy budget. A dashed line marks each failure.

        Returns:
            The axes.
        """
        return hook("plot_run")(self, ax, show)

    @checked
    def save(self, path: PathLike) -> None:
        """Write the run to a `.npz` or a `.csv` file at `path`, as `save_trajectory` does."""
        hook("save_trajectory")(self, path)

    @checked
    def still(
        self,
        path: PathLike,
        at: ArrayLike | None = None,
        *,
        size: tuple[int, int] | None = None,
        turn: ArrayLike = 0.0,
        camera: Literal["top", "oblique"] = "top",
        numbers: bool = False,
        target: bool | ArrayLike = False,
        legend: bool = True,
        trail: bool = True,
        colour: Literal["auto", "motor", "drive"] = "auto",
        zoom: float = 1.0,
        columns: int | None = None,
        theme: Literal["light", "dark"] = "light",
    ) -> Still:
        """Draw the robot at one time, or at several side by side, for a paper.

        Args:
            path: A `.png` file, or a `.svg` or `.pdf` one, which holds vector graphics.
            at: The time or times in s, up to 48. By default the end, or that of each target.
            size: The width and height in pixels, at 300 an inch. By default a still is 3.4 inches wide, and a
                strip 7.
            turn: As for `film`, in rad.
            camera: As for `film`.
            numbers: As for `film`.
            target: As for `film`, in rad.
            legend: As for `film`.
            trail: As for `film`.
            colour: As for `film`.
            zoom: As for `film`, a factor.
            columns: How many stills stand side by side, up to 8; by default up to 4.
            theme: As for `film`.

        Returns:
            What was written: its `path`, `times` and `size`. A notebook shows a PNG or an SVG inline.
        """
        view = {
            "size": size,
            "turn": turn,
            "camera": camera,
            "zoom": zoom,
            "columns": columns,
            "theme": theme,
        }
        marks = {"numbers": numbers, "target": target, "legend": legend, "trail": trail, "colour": colour}
        return hook("stills")(self, path, at, **view, **marks)

    def chapter_at(self, time: float) -> Chapter:
        """The chapter that `time` falls in."""
        started = [chapter for chapter in self.chapters if chapter.start <= time]
        return started[-1] if started else Chapter(start=0)


def body_at(run: Trajectory, time: float) -> Body:
    """The robot that was in force from `time` on, in s. Its failures keep the run's clock."""
    in_force = run._in_force(time)
    return body_of(in_force.chain, in_force.hardware, run.scene.seed) if run.changes else run.scene.body


def has_forces(run: State) -> bool:
    """Whether a command applied a force to any puck."""
    return any(array is not None and array.any() for array in (run.forces, run.force_work))


def _by_unit(name: str, values: Floats) -> dict[str, Floats]:
    return {f"{name}_{unit}": column for unit, column in enumerate(values.T, 1)}


def _by_puck(prefix: str, vectors: Floats) -> dict[str, Floats]:
    return {
        f"{prefix}{axis}_{puck}": vectors[:, puck, index]
        for puck in range(vectors.shape[1])
        for index, axis in enumerate("xy")
    }


def in_sequence(runs: Sequence[Trajectory]) -> Trajectory:
    """Separate runs of one robot as a single trajectory, which cuts from each to the start of the next."""
    lengths = [2 * run.time[-1] - run.time[-2] for run in runs]
    starts = np.concatenate([[0.0], np.cumsum(lengths)[:-1]]).tolist()
    shifted = [replace(run, time=run.time + start) for run, start in zip(runs, starts, strict=True)]
    chapters = tuple(
        chapter.replace(start=chapter.start + start)
        for run, start in zip(runs, starts, strict=True)
        for chapter in run.chapters
    )
    for index in range(1, len(runs)):
        earlier = shifted[index - 1].wall_impulses
        later = shifted[index].wall_impulses
        if earlier is not None and later is not None:  # so that the cut is no force
            shifted[index] = replace(shifted[index], wall_impulses=earlier[-1] + later)
    changes = []
    if any(run.changes or any(failure.time for failure in run.scene.body.failures) for run in runs):
        for run, start in zip(runs, starts, strict=True):
            own = [Change(0.0, run.scene.chain, run.scene.hardware), *run.changes]
            changes += [change_on_later_clock(change, -start) for change in own]
    return replace(runs[0], **join_states(shifted).arrays(), chapters=chapters, changes=tuple(changes))
