"""The samples, chapters and changes of a run, gathered as it goes."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.engine.bodies.samples import sample_layout
from morphchain.engine.changes import Change, change_on_later_clock
from morphchain.engine.scene import Scene, changed_scene
from morphchain.engine.state import State
from morphchain.engine.trajectory import Chapter, Trajectory
from morphchain.errors import InputError
from morphchain.models.hardware import Hardware, all_values

INTERVAL = 0.02
"""Seconds between recorded samples, unless an experiment needs them closer."""

MAX_RECORDED = 20_000_000
"""The most samples × pucks that a trajectory may hold: about 2 GB."""

# Copying the samples gives compact arrays, which are quicker to analyse. But beyond this many bytes the copy
# needs fresh pages from the system, and takes longer than the simulation.
_LARGE = 2**21
_NEARLY_FULL = 0.9  # a buffer with more room to spare than that is not worth keeping
_RUNNING_SUMS = ("time", "motor_work", "drive_work", "force_work", "wall_impulses", "ledger")


def steps_between(interval: float, scene: Scene) -> int:
    """An `interval` between recorded samples, in whole time steps."""
    if not 0 < interval < math.inf:
        raise InputError(f"interval: is {interval}; give a positive number of seconds")
    return max(1, round(min(interval / scene.hardware.timestep, 1e15)))


def chapter_of(command: Command, start: float, title: str = "") -> Chapter:
    """The chapter that `command` opens."""
    return Chapter(start=start, title=title, held=command.held_units, driven=command.driven_units)


class Recording:
    """A sample after `every` so many steps. It stops growing at `MAX_RECORDED`, and is then `full`.

    With `keep`, in s, older samples are dropped instead, so that its memory is bounded.
    """

    def __init__(self, scene: Scene, interval: float, keep: float | None = None) -> None:
        self.every = steps_between(interval, scene)
        self.full = False
        self._scene = scene
        self._layout = sample_layout(scene.chain.units, scene.chain.pucks)
        self._limit = MAX_RECORDED // scene.chain.pucks + 1
        self._kept = None if keep is None else 1 + self._samples_in(keep / scene.hardware.timestep, keep, 0)
        # Samples are only ever appended, so a view of the earlier ones stays valid.
        self._samples = np.empty((0, self._layout.size))
        self._count = 0
        self._chapters: list[Chapter] = []
        self._changes: list[Change] = []

    def __len__(self) -> int:
        return self._count

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_samples": self._samples[: self._count]}

    def _samples_in(self, steps: float, seconds: float, used: int) -> int:
        """How many samples it takes to cover some `steps`. Raises if they cannot follow `used` others."""
        samples = steps / self.every - 1e-9
        room = self._limit - 1 - used
        if samples > room:
            raise InputError(
                f"{seconds:g} s would record {samples:.3g} samples, where {max(room, 0):,} fit; "
                "shorten the run"
            )
        return max(1, math.ceil(samples))

    def reserve(self, steps: int, duration: float) -> int:
        """Make room to go on from `steps` for `duration` seconds and to the next sample.

        Returns the number of steps that will then have been taken in all.
        """
        if not 0 < duration < math.inf:
            raise InputError(f"duration: is {duration}; give a positive number of seconds")
        done, part = divmod(steps, self.every)
        used = done if self._kept is None else 0
        samples = self._samples_in(part + duration / self._scene.hardware.timestep, duration, used)
        self._make_room(samples)
        return self.every * (done + samples)

    def _make_room(self, more: int) -> None:
        if self._count + more <= len(self._samples):
            return
        first = max(self._count - self._kept, 0) if self._kept else 0
        stay = self._samples[first : self._count]
        self._samples = np.empty((2 * len(stay) + more, self._layout.size))
        self._samples[: len(stay)] = stay
        self._count = len(stay)
        if first:
            self._scene, self._chapters, self._changes = self._from(float(stay[0, 0]))

    def add(self, samples: Floats) -> None:
        """Keep some more samples."""
        if self._kept is None and self._count + len(samples) > self._limit:
            samples = samples[: self._limit - self._count]
            self.full = True
        self._make_room(len(samples))
        self._samples[self._count : self._count + len(samples)] = samples
        self._count += len(samples)

    def start_with(self, rows: Floats) -> None:
        """`add` the samples that follow the start, which are all but the first of some `rows`.

        If they are many they are not copied, so nothing else may write to them. They become the recording,
        with the start in their first row.
        """
        if rows.nbytes >= _LARGE and len(rows) <= self._limit:
            rows[0] = self._samples[0]
            self._samples = rows
            self._count = len(rows)
        else:
            self.add(rows[1:])

    def open_chapter(self, command: Command, start: float, title: str) -> None:
        """Open a chapter, unless `command` and `title` only go on with the last."""
        wanted = (title, command.held_units, command.driven_units)
        last = self._chapters[-1] if self._chapters else None
        if not (self.full or (last and (last.title, last.held, last.driven) == wanted)):
            self._chapters.append(chapter_of(command, start, title))

    def add_change(self, change: Change) -> None:
        """Keep a change. Several at one time count as one."""
        if self._changes and self._changes[-1].time == change.time:
            change = replace(change, energy=change.energy + self._changes.pop().energy)
        if not self.full:
            self._changes.append(change)

    def _from(self, time: float) -> tuple[Scene, list[Chapter], list[Change]]:
        """The scene with the changes before `time` made, and the chapters and changes that remain."""
        past = [change for change in self._changes if change.time < time]
        scene = changed_scene(self._scene, past[-1].chain, past[-1].hardware) if past else self._scene
        begun = sum(chapter.start <= time for chapter in self._chapters)
        return scene, self._chapters[max(begun - 1, 0) :], self._changes[len(past) :]

    def as_state(self, samples: Floats) -> State:
        """A view of some of this robot's `samples`."""
        return self._layout.state(samples, self._scene.puck is not None)

    def latest(self, count: int) -> State:
        """A copy of the last `count` samples."""
        return self.as_state(self._samples[self._count - count : self._count].copy())

    def view(self, backend: str, experiment: Mapping[str, Any]) -> Trajectory:
        """The run so far, as a read-only view. It takes the same time however long the run is."""
        samples = self._samples[: self._count]
        samples.flags.writeable = False
        return self._trajectory(self.as_state(samples).arrays(), backend, experiment)

    def trajectory(
        self, backend: str, experiment: Mapping[str, Any], last: Floats | None = None
    ) -> Trajectory:
        """The run so far, in arrays of its own. It ends with the `last` sample, if that is given."""
        first = max(self._count - self._kept, 0) if self._kept else 0
        samples = self._samples[first : self._count]
        if last is not None:
            samples = np.vstack([samples, last])
        arrays = self.as_state(samples).arrays()
        copies = {name: None if array is None else array.copy() for name, array in arrays.items()}
        run = self._trajectory(copies, backend, experiment)
        return self._restarted(run) if run.time[0] else run

    def finish(self, backend: str, experiment: Mapping[str, Any]) -> Trajectory:
        """The `trajectory` of a run that has ended. A large one takes over the samples, and copies none."""
        samples = self._samples[: self._count]
        if self._kept or samples.nbytes < _LARGE or len(samples) < _NEARLY_FULL * len(self._samples):
            return self.trajectory(backend, experiment)
        return self._trajectory(self.as_state(samples).arrays(), backend, experiment)

    def _trajectory(self, arrays: dict[str, Any], backend: str, experiment: Mapping[str, Any]) -> Trajectory:
        return Trajectory(
            **arrays,
            scene=self._scene,
            backend=backend,
            chapters=tuple(self._chapters),
            experiment=dict(experiment),
            changes=tuple(self._changes),
        )

    def _restarted(self, run: Trajectory) -> Trajectory:
        """The end of a longer run, as one that starts at its own first sample."""
        start = float(run.time[0])
        scene, chapters, changes = self._from(start)
        # Every parameter is given, so that the chain's own hardware overrides none.
        scene = changed_scene(scene, scene.chain, Hardware(**all_values(scene.hardware)))
        # If bodies are pressed too far into each other for a scene, it keeps the pose of the true start.
        with suppress(InputError):
            scene = replace(run, scene=scene, changes=()).scene_at(start)
        return replace(
            run,
            **{name: getattr(run, name) - getattr(run, name)[0] for name in _RUNNING_SUMS},
            scene=scene,
            chapters=tuple(chapter.replace(start=max(chapter.start - start, 0.0)) for chapter in chapters),
            changes=tuple(change_on_later_clock(change, start) for change in changes),
        )
