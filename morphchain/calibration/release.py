"""A release, simulated to be laid over a log: the chain is held still, and let go on a level table."""

from dataclasses import dataclass

import numpy as np

from morphchain.arrays import Floats
from morphchain.engine.scene import Scene, fastest_rate
from morphchain.engine.simulation import simulate
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import least_inertia

_IDEAL = dict.fromkeys(("tilt", "encoder_noise", "k_e_spread", "tau_max_spread", "mass_spread"), 0.0)
"""The model is level and has no randomness, which could not match the log's anyway."""
_RECORDED = 0.004  # s between the states that are interpolated
_MOST_STEPS = 2_000_000
_BRISK = 500.0  # 1/s: a chain with faster motions than this gets shorter steps, in proportion


class TooStiff(ValueError):
    """These figures would need too many time steps."""


@dataclass(frozen=True)
class Release:
    """The planar model of `chain`, read at `time`, with steps of at most `step` seconds."""

    chain: Chain
    time: Floats
    step: float

    def angles(self, hardware: Hardware, start: Floats, released_at: float) -> Floats:
        """The hinge angles, (T, N), of a chain that is let go from the shape `start`."""
        fastest = fastest_rate(self.chain, hardware, least_inertia(hardware))
        step = self.step / max(1.0, fastest / _BRISK)
        if (self.time[-1] - released_at) / step > _MOST_STEPS:
            raise TooStiff
        # The engine delays by whole steps. Blending the two nearest keeps the fit smooth.
        whole, part = divmod(hardware.delay / step, 1.0)
        result = np.zeros((len(self.time), len(start)))
        for steps, weight in ((whole, 1 - part), (whole + 1, part)):
            if weight > 0:
                figures = hardware.replace(**_IDEAL, timestep=step, delay=steps * step)
                result += weight * self._run(Scene(self.chain, figures, angles=start), released_at)
        return result

    def _run(self, scene: Scene, released_at: float) -> Floats:
        step = scene.hardware.timestep
        every = max(1, round(_RECORDED / step))
        since = np.maximum(self.time - released_at, 0.0) / (every * step)
        angles = simulate(
            scene, (int(since[-1]) + 1) * every * step, backend="planar", interval=_RECORDED
        ).angles
        before, part = since.astype(int), since[:, None] % 1
        return (1 - part) * angles[before] + part * angles[before + 1]
