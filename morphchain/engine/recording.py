"""The moments and chapters of a run, gathered as it goes."""

import math

import numpy as np

from morphchain.controllers.command import Command
from morphchain.engine.scene import Scene
from morphchain.engine.state import State, join_states
from morphchain.engine.trajectory import Chapter
from morphchain.errors import InputError

INTERVAL = 0.02
"""Seconds between recorded moments, unless an experiment needs them closer."""

MAX_RECORDED = 20_000_000
"""The most moments × pucks that a trajectory may hold: about 1.6 GB."""

_LOOSE_ENDS = 256  # short runs of moments are joined once there are so many


def steps_between(interval: float, scene: Scene) -> int:
    """An `interval` between recorded moments, in whole time steps."""
    if not 0 < interval < math.inf:
        raise InputError(f"interval: is {interval}; give a positive number of seconds")
    return max(1, round(interval / scene.hardware.timestep))


def last_moment(scene: Scene, every: int, steps: int, duration: float) -> int:
    """The first recorded moment that is `duration` seconds or more after `steps`. Raises if it cannot fit."""
    if not 0 < duration < math.inf:
        raise InputError(f"duration: is {duration}; give a positive number of seconds")
    done, part = divmod(steps, every)
    moments = max(1, math.ceil((part + duration / scene.hardware.timestep) / every - 1e-9))
    room = MAX_RECORDED // scene.chain.pucks - done
    if moments > room:
        raise InputError(
            f"{duration:g} s would record {float(moments):.3g} moments, where {room:,} fit; shorten the run"
        )
    return done + moments


def chapter_of(command: Command, start: float, title: str = "") -> Chapter:
    """The chapter that `command` opens."""
    return Chapter(start=start, title=title, held=command.held_units, driven=command.driven_units)


class Recording:
    """It stops growing at `MAX_RECORDED`, and is then `full`."""

    def __init__(self, first: State) -> None:
        self._joined: list[State] = []
        self._loose = [join_states([first], np.stack)]
        self._room = MAX_RECORDED // len(first.positions)
        self.chapters: list[Chapter] = []

    @property
    def full(self) -> bool:
        """Whether moments have been dropped."""
        return self._room < 0

    def open_chapter(self, command: Command, start: float, title: str) -> None:
        """Open a chapter, unless `command` and `title` only go on with the last."""
        last = self.chapters[-1] if self.chapters else None
        same = last and (last.title, last.held, last.driven) == (
            title,
            command.held_units,
            command.driven_units,
        )
        if not (same or self.full):
            self.chapters.append(chapter_of(command, start, title))

    def add(self, moments: State) -> None:
        """Keep some more moments."""
        self._room -= len(moments.time)
        if not self.full:
            self._loose.append(moments)
        if len(self._loose) == _LOOSE_ENDS:
            self._joined.append(join_states(self._loose))
            self._loose = []

    def runs(self) -> list[State]:
        """All that was kept, in runs of moments."""
        return self._joined + self._loose
