"""Many planar simulations at once, for the callers that do not use `rollout` yet."""

from collections.abc import Sequence

import numpy as np

from morphchain.controllers.command import Command
from morphchain.engine.ensemble import Ensemble, Member
from morphchain.engine.recording import INTERVAL
from morphchain.engine.scene import Scene
from morphchain.engine.state import State


class Batch:
    """Chains, or rings, of one size and one time step. A robot that has blown up is NaN."""

    def __init__(self, scenes: Sequence[Scene], *, interval: float = INTERVAL) -> None:
        self._ensemble = Ensemble([Member(scene, interval) for scene in scenes], "planar")
        self._has_object = any(scene.puck for scene in scenes)
        self._layout = self._ensemble.backend.layout
        self._steps = 0
        self.time = 0.0
        self.failed = self._ensemble.backend.failed
        self.now = self._layout.state(self._ensemble.backend.samples(), self._has_object)

    def run(self, duration: float, commands: Command | Sequence[Command]) -> State:
        """Go on as `Simulation.run` does. Returns (robot, sample, ...)."""
        members = self._ensemble.members
        commands = [commands] * len(members) if isinstance(commands, Command) else commands
        end = members[0].recording.reserve(self._steps, duration)
        every = members[0].recording.every
        for member, command in zip(members, commands, strict=True):
            member.obey(command, "")
        self._ensemble.advance(end - self._steps)
        samples = np.full((len(members), (end - self._steps) // every, self._layout.size), np.nan)
        for row, member in zip(samples, members, strict=True):
            own = member.recording._samples[self._steps // every + 1 : len(member.recording)]
            row[: len(own)] = own
        self._steps = end
        self.time = end * members[0].scene.hardware.timestep
        self.failed = self._ensemble.backend.failed
        self.now = self._layout.state(samples[:, -1], self._has_object)
        return self._layout.state(samples, self._has_object)
