"""`morphchain/GaitTuning-v0`."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from morphchain.common.arrays import Floats
from morphchain.controllers.signals import Waveform
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State
from morphchain.envs.locomotion import LocomotionEnv
from morphchain.envs.observations import Snapshot
from morphchain.errors import InputError
from morphchain.locomotion.walking import walk
from morphchain.models.sources import ChainLike

_FILM_FPS = 2  # a frame is a whole cycle, and real time would make a slide show
_FREQUENCIES = (0.01, 10.0)  # Hz; outside these, a cycle is too long to simulate or too short to resolve


class GaitTuningEnv(LocomotionEnv):
    """Choose the next cycle of a sine, to walk towards +x. A step is one cycle, so it has no `step_length`.

    - Action (a, f, o): one cycle of the torque `max_torque` · (a · sin(2π · f₀ · 2^f · t) + o/2). Here f₀ is
      the frequency of the chain's drive, or of its own motion if it has no drive, and must be from 0.01 to
      10 Hz. So an action of zero is no torque, and a negative a starts the other way. Several driven units
      keep the drive's relative amplitudes and phases. By default `max_torque` is 1.5 times the drive's peak.
    - Observation and start: as in Locomotion, seen at the end of the cycle. `rgb_array` gives one frame for
      each cycle.
    - Reward: Locomotion's progress and effort, divided by the cycle's `duration`. Progress is then a speed in
      m/s, so that a slow cycle gains nothing. A `goal` works as in Locomotion.
    """

    _headroom = 1.5

    def __init__(self, chain: ChainLike | None = None, **settings: Any) -> None:
        if "step_length" in settings:
            raise InputError("step_length: a step here is one cycle; give drive={'frequency': ...} instead")
        super().__init__(chain, **settings)
        if not self.drive.amplitude:
            free = walk(self.chain, {"amplitude": 0}, hardware=self.hardware, backend="planar", cycles=2).gait
            if free.motion_period:
                self.drive = self.drive.replace(frequency=1 / free.motion_period)
        if not _FREQUENCIES[0] <= self.drive.frequency <= _FREQUENCIES[1]:
            low, high = _FREQUENCIES
            raise InputError(f"drive.frequency: is {self.drive.frequency:g}; give {low:g} to {high:g} Hz")
        self.action_space = Box(-1, 1, (3,))
        self.metadata["render_fps"] = _FILM_FPS

    def _act(self, simulation: Simulation, action: Floats) -> State:
        amplitude, octaves, offset = action.tolist()
        timestep = self.hardware.timestep
        start = simulation.time
        steps = max(1, round(1 / (self.drive.frequency * 2**octaves * timestep)))

        def torque(weight: float, phase: float, times: Floats) -> Floats:
            phases = 2 * np.pi * (times - start) / (steps * timestep)
            return self.max_torque * (weight * amplitude * np.sin(phases + phase) + offset / 2)

        command = self.command([Waveform(partial(torque, *each)) for each in self.drive_pattern().T])
        if self.render_mode != "human":
            return simulation.step(command, steps)
        for done in range(0, steps, self.substeps):
            state = simulation.step(command, min(self.substeps, steps - done))
            self._screen.show(simulation.scene, state, self.drive_units)
        return state

    def _info(self, before: Snapshot, after: Snapshot) -> dict[str, Any]:
        info = super()._info(before, after)
        duration = after.state.time - before.state.time
        if duration > 0:  # a step that blows up has none
            info |= {name: info[name] / duration for name in ("reward_progress", "reward_effort")}
        return info | {"duration": duration}
