"""Runs at chosen times: what a film or a strip of stills shows, before it is laid out."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats
from morphchain.engine.pose import Pose, torque_colours
from morphchain.engine.trajectory import Chapter, Trajectory
from morphchain.engine.trajectory_file import TrajectoryLike, as_trajectory
from morphchain.errors import InputError
from morphchain.learning.log import read_log
from morphchain.viz.films.framing import bounds, projected, widened
from morphchain.viz.films.learning import learning_targets
from morphchain.viz.films.overlay import legend_keys
from morphchain.viz.films.panel import Shot
from morphchain.viz.films.playback import Playback, turned
from morphchain.viz.films.targets import chapter_targets, laid_on, target_shape
from morphchain.viz.shapes import span
from morphchain.viz.takes import SLACK, every_hardware, outages

MAX_ROWS = 6
MAX_COLUMNS = 4

Runs = TrajectoryLike | Mapping[str, TrajectoryLike]
"""One run, or several by their labels."""


ColourSource = Literal["auto", "motor", "drive"]
"""Whose torque colours the pucks."""

# Motors whose peak is under this fraction of the drive's are nearly passive, and tell little of the motion.
_PASSIVE_FRACTION = 0.1


def labelled(run: Runs, turn: ArrayLike, columns: int = 1) -> dict[str, Trajectory]:
    """Each run by its label, read and turned. A single one has an empty label."""
    if not 1 <= columns <= MAX_COLUMNS:
        raise InputError(f"columns: is {columns}; choose from 1 to {MAX_COLUMNS}")
    runs = {str(label): one for label, one in run.items()} if isinstance(run, Mapping) else {"": run}
    if not 1 <= len(runs) <= MAX_ROWS * columns:
        raise InputError(f"cannot film {len(runs)} runs together; give from 1 to {MAX_ROWS} for each column")
    return {label: turned(as_trajectory(one), turn) for label, one in runs.items()}


def _shapes(run: Trajectory, target: bool | ArrayLike) -> dict[Chapter, Floats]:
    if np.ndim(target):
        return dict.fromkeys((Chapter(start=0), *run.chapters), target_shape(run.scene, target))
    if log := read_log(run.experiment):
        return learning_targets(run, log)
    return chapter_targets(run) if target else {}


def _peak(torques: Iterable[Floats | None]) -> float:
    """The largest size of a torque in some runs, in N·m."""
    return max((float(max(each.max(), -each.min())) for each in torques if each is not None), default=0.0)


def _colour_source(runs: Collection[Trajectory], colour: ColourSource) -> ColourSource:
    """`colour`, with "auto" decided."""
    drives = [run.drive_torques for run in runs]
    recorded = all(drive is not None for drive in drives)
    if colour == "drive" and not recorded:
        raise InputError("colour: a file of format version 1 does not hold its drive; simulate the run again")
    if colour != "auto":
        return colour
    passive = _peak(run.torques for run in runs) < _PASSIVE_FRACTION * _peak(drives)
    return "drive" if recorded and passive else "motor"


class Footage:
    """`runs` at `times`. `target` and `colour` are as for `film`."""

    def __init__(
        self,
        runs: Mapping[str, Trajectory],
        times: Floats,
        target: bool | ArrayLike = False,
        colour: ColourSource = "auto",
    ) -> None:
        self.times = times
        self.plays = [Playback(run, times) for run in runs.values()]
        self.scenes = [run.scene for run in runs.values()]
        self._labels = list(runs)
        self._failures = [outages(run) for run in runs.values()]
        self._shapes = [_shapes(run, target) for run in runs.values()]
        if np.any(target) and not any(self._shapes):
            warnings.warn("this run holds none of its chain's targets, so none is shown", stacklevel=2)
        self.source = _colour_source(runs.values(), colour)
        """Whose torque colours the pucks: "motor" or "drive"."""
        self._torques = [
            run.drive_torques if self.source == "drive" and run.drive_torques is not None else run.torques
            for run in runs.values()
        ]
        self.limit = self._colour_limit()
        """The torque at the ends of the colour scale, in N·m."""

    def _colour_limit(self) -> float:
        """The motors' limit, unless the torques stay well under it or are the drive's: then their peak."""
        strongest = max(hardware.tau_max for play in self.plays for hardware in every_hardware(play.run))
        peak = _peak(self._torques)
        if peak <= 1e-4 * strongest:  # rounding errors, which should stay white
            return float(strongest)
        return peak if self.source == "drive" or peak < strongest / 2 else float(strongest)

    def keys(self, *, trail: bool) -> list[str]:
        """The marks that a legend should explain."""
        chapters = [chapter for play in self.plays for chapter in play.run.chapters]
        return legend_keys(
            trail=trail,
            failures={
                each.kind for run in self._failures for each in run if each.time <= self.times.max() + SLACK
            },
            target=any(self._shapes),
            held=any(chapter.held for chapter in chapters),
            driven=any(chapter.driven for chapter in chapters),
            clamp=any(scene.clamped for scene in self.scenes),
        )

    def boxes(self, index: int, projection: Floats | None = None) -> Floats:
        """The box (frames, 4) that the picture of run `index` must hold, under a camera's `projection`."""
        play = self.plays[index]
        boxes = play.blend_all(bounds(play.run.scene, play.run, projection))
        for frame in range(len(boxes) if self._shapes[index] else 0):
            if (ghost := self.shot(index, frame).ghost) is not None:
                ghost = projected(ghost, projection)
                boxes[frame] = widened(boxes[frame], ghost, 1.5 * play.run.scene.hardware.puck_radius)
        return boxes

    def torques(self, index: int) -> Floats:
        """Those (frames, N) that colour the pucks of run `index`, in N·m."""
        return self.plays[index].blend_all(self._torques[index])

    def table_edges(self, index: int, border: float) -> Floats:
        """The box of a table that holds all the runs with room to spare, and a wall `border` m thick."""
        scene = self.scenes[index]
        corners = np.vstack([bounds(play.run.scene, play.run).reshape(-1, 2) for play in self.plays])
        corners = np.vstack([corners, self.boxes(index).reshape(-1, 2)])
        edges = widened(np.tile(corners[0], 2), corners, max(0.3 * span(scene.body), border))
        if scene.flat_wall:
            edges[1] = -border
        elif scene.terrain and scene.terrain.profile:
            x, y = scene.terrain.line().T
            ground = np.append(y[(x > edges[0]) & (x < edges[2])], np.interp(edges[::2], x, y))
            edges[1] = ground.min() - border
            edges[3] = max(edges[3], ground.max() + border)
        return edges

    def shot(self, index: int, frame: int) -> Shot:
        """Run `index` at one of the times."""
        play = self.plays[index]
        run = play.run
        chapter = run.chapter_at(run.time[play.sample[frame]] + 1e-9)
        time = self.times[frame]
        failures = [
            (each.unit, each.kind) for each in self._failures[index] if each.time <= time + SLACK < each.end
        ]
        pose = Pose(
            play.blend(run.positions, frame),
            None if run.object is None else play.blend(run.object, frame),
            torque_colours(play.blend(self._torques[index], frame), self.limit),
            chapter.held,
            chapter.driven,
            sorted({unit for unit, _ in failures}),
        )
        caption = ": ".join(filter(None, (self._labels[index], chapter.title)))
        if play.has_ended(frame):
            caption += " (ended)"
        shape = self._shapes[index].get(chapter)
        target = None if shape is None else laid_on(shape, pose.positions)
        return Shot(pose, play.trail(frame), caption, target, run.hardware_at(time).tilt, failures)
