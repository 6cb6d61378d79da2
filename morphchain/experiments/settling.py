"""Holding some hinges and waiting for the others to come to rest."""

from collections.abc import Mapping

import numpy as np

from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp
from morphchain.engine.recorder import Recorder
from morphchain.engine.state import State, join_states

RAMP = 3.0
"""Seconds over which held hinges are brought to their angles."""
PATIENCE = 60.0
"""Seconds to wait for rest after the ramp."""
STILL = 1e-3
"""At rest, no hinge moves by more than this many radians in `WINDOW` seconds, encoder errors aside."""
WINDOW = 2


def settle(
    recorder: Recorder, held: Mapping[int, float], *, title: str = "", patience: float = PATIENCE
) -> tuple[State, bool]:
    """Ramp the `held` units to their angles and wait. Returns the last `WINDOW`, and if it was at rest."""
    hardware, angles = recorder.simulation.scene.hardware, recorder.simulation.state().angles
    command = Command(
        hold={unit: ramp(angles[unit - 1], end, RAMP, recorder.time) for unit, end in held.items()}
    )
    recorder.run(RAMP, command, title=title)
    # Noisy or coarse encoders keep a hinge trembling by about their own error for ever.
    still = STILL + 2 * (hardware.encoder_noise + hardware.encoder_step)
    deadline, seconds = recorder.time + patience, [recorder.run(1.0, command, title=title)]
    while True:
        seconds = [*seconds, recorder.run(1.0, command, title=title)][-WINDOW:]
        window = join_states(seconds)
        at_rest = bool(np.ptp(window.angles, axis=0).max() < still)
        if at_rest or recorder.time >= deadline:
            return window, at_rest
