"""A run, recorded once. Metrics and films are functions of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morphchain.arrays import Floats
from morphchain.engine.scene import Scene
from morphchain.engine.state import State, join_states
from morphchain.files.schema import Count, Number, Settings


class Chapter(Settings):
    """A part of a run: when it starts, its caption, and the units that are held or driven in it."""

    start: Number
    title: str = ""
    held: tuple[Count, ...] = ()
    driven: tuple[Count, ...] = ()


@dataclass(frozen=True, eq=False)
class Trajectory(State):
    """States along a leading time axis, from t = 0, and what is needed to run them again."""

    scene: Scene
    backend: str
    chapters: tuple[Chapter, ...]
    experiment: dict[str, Any]
    """The experiment's `name`, and its own settings as JSON values."""

    @property
    def centre(self) -> Floats:
        """The chain's centre of mass, (T, 2)."""
        masses = self.scene.parts.masses
        return masses @ self.positions / masses.sum()

    def chapter_at(self, time: float) -> Chapter:
        """The chapter that `time` falls in."""
        started = [chapter for chapter in self.chapters if chapter.start <= time]
        return started[-1] if started else Chapter(start=0)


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
    return replace(runs[0], **join_states(shifted).arrays(), chapters=chapters)
