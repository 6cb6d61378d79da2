"""The small interface that every backend offers."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from morphchain.arrays import Floats, Ints
from morphchain.controllers.command import HOLD, Command
from morphchain.controllers.screws import Screw
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.errors import InputError, SimulationError


def blow_up(time: float) -> SimulationError:
    """The error for a simulation that left the range in which it can be trusted."""
    return SimulationError(
        f"the simulation blew up at t = {time:.3f} s: a hinge reached 100 rad/s, or the chain passed through "
        "itself or left the table; use weaker torques or a smaller timestep"
    )


class Simulation(ABC):
    """One scene in motion. Simulations share nothing, and one scene always gives one trajectory."""

    def __init__(self, scene: Scene) -> None:
        self.reset(scene)

    def reset(self, scene: Scene) -> None:
        """Start again, from `scene`."""
        self._load(scene)
        self.scene = scene
        self.steps = 0
        self._screws: dict[int, Screw] = {}
        self._fault: Exception | None = None

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.steps * self.scene.hardware.timestep

    def advance(self, steps: int, command: Command | None = None, *, every: int | None = None) -> State:
        """Take `steps` time steps under `command`, whose signals are given the time since the start.

        Returns a state for each `every` steps (by default for the last step alone), along a leading axis.
        Drives and holds last only as long as the call. Raises `SimulationError` on a blow-up.
        """
        every = steps if every is None else every
        if steps < 1 or every < 1 or steps % every:
            raise InputError(f"cannot take {steps} steps, {every} at a time; give a positive multiple")
        self._check()
        command = command or Command()
        channels = command.channels(self.scene.chain.units)
        values = command.values((self.steps + np.arange(steps)) * self.scene.hardware.timestep)
        self._turn_screws(channels, values)
        try:
            states = self._advance(channels, values, every)
        except SimulationError as error:
            self._fault = error
            raise
        self.steps += steps
        return states

    def _turn_screws(self, channels: Ints, values: Floats) -> None:
        """Replace the held angles in `values` by those that the screws can reach."""
        screws = {}
        for column in np.flatnonzero(channels[:, 0] == HOLD):
            hinge = int(channels[column, 1])
            screw = self._screws.get(hinge) or Screw(
                self.scene.hardware.timestep, self._state().angles[hinge]
            )
            values[:, column] = screw.follow(values[:, column], self.steps)
            screws[hinge] = screw
        self._screws = screws

    def state(self) -> State:
        """The present moment."""
        self._check()
        return self._state()

    def close(self) -> None:
        """Free what the simulation holds. It is safe to call again."""
        self._fault = InputError("this simulation is closed; reset it, or open another")

    def _check(self) -> None:
        if self._fault:
            raise self._fault

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _load(self, scene: Scene) -> None: ...

    @abstractmethod
    def _advance(self, channels: Ints, values: Floats, every: int) -> State:
        """Take a step for each row of `values`."""

    @abstractmethod
    def _state(self) -> State: ...
