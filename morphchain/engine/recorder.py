"""Running a scene while keeping its trajectory."""

import math
from typing import Any, Self

import numpy as np

from morphchain.controllers.command import Command
from morphchain.engine.backends import open_simulation
from morphchain.engine.scene import Scene
from morphchain.engine.state import State, join_states
from morphchain.engine.trajectory import Chapter, Trajectory
from morphchain.errors import InputError

INTERVAL = 0.02
"""Seconds between recorded moments, unless an experiment needs them closer."""

MAX_RECORDED = 20_000_000
"""The most moments × pucks that a trajectory may hold: about 1 GB."""

_CHUNK = 100_000  # hinge steps between returns to Python, where Ctrl-C is noticed


class Recorder:
    """An open simulation that keeps a state each `interval` seconds, rounded to whole time steps."""

    def __init__(
        self, scene: Scene, *, backend: str = "pybullet", gui: bool = False, interval: float = INTERVAL
    ) -> None:
        if not 0 < interval < math.inf:
            raise InputError(f"interval: is {interval}; give a positive number of seconds")
        self._every = max(1, round(interval / scene.hardware.timestep))
        self._backend = backend
        self.simulation = open_simulation(scene, backend, gui=gui)
        self._runs = [join_states([self.simulation.state()], np.stack)]
        self._chapters: list[Chapter] = []

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.simulation.time

    def run(self, duration: float, command: Command | None = None, *, title: str = "") -> State:
        """Go on for at least `duration` seconds, and return the moments recorded in them."""
        scene, command = self.simulation.scene, command or Command()
        if not 0 < duration < math.inf:
            raise InputError(f"duration: is {duration}; give a positive number of seconds")
        moments = max(1, math.ceil(duration / (self._every * scene.hardware.timestep) - 1e-9))
        room = MAX_RECORDED // (scene.chain.units + 2) - self.simulation.steps // self._every
        if moments > room:
            raise InputError(
                f"{duration:g} s would record {float(moments):.3g} moments, where {room:,} fit; "
                "shorten the run"
            )
        held, driven = tuple(sorted(command.hold)), tuple(sorted({*command.external, *command.motor}))
        chapter = Chapter(start=self.time, title=title, held=held, driven=driven)
        if (
            not self._chapters
            or self._chapters[-1].replace(start=self.time).model_dump() != chapter.model_dump()
        ):
            self._chapters.append(chapter)
        stride = max(1, _CHUNK // (scene.chain.units * self._every))
        runs = [
            self.simulation.advance(min(stride, moments - done) * self._every, command, every=self._every)
            for done in range(0, moments, stride)
        ]
        self._runs.append(join_states(runs))
        return self._runs[-1]

    def trajectory(self, name: str = "simulate", **settings: Any) -> Trajectory:
        """All that was recorded, with the experiment's `name` and its `settings` as JSON values."""
        return Trajectory(
            **join_states(self._runs).arrays(),
            scene=self.simulation.scene,
            backend=self._backend,
            chapters=tuple(self._chapters),
            experiment={"name": name, **settings},
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.simulation.close()


def simulate(
    scene: Scene,
    duration: float,
    command: Command | None = None,
    *,
    backend: str = "pybullet",
    gui: bool = False,
    interval: float = INTERVAL,
) -> Trajectory:
    """Run `scene` for `duration` seconds under one `command`, keeping a state each `interval` seconds."""
    with Recorder(scene, backend=backend, gui=gui, interval=interval) as recorder:
        recorder.run(duration, command)
        return recorder.trajectory()
