"""Holding some hinges and waiting for the others to come to rest."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp
from morphchain.engine.simulation import Simulation
from morphchain.engine.state import State, join_states
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.work import check_work
from morphchain.errors import InputError
from morphchain.models.hardware import Hardware

RAMP = 3.0
"""Seconds over which held hinges are brought to their angles."""
PATIENCE = 60.0
"""Seconds to wait for rest after the ramp."""
STILL = 1e-3
"""At rest, no hinge moves by more than this many radians in `WINDOW` seconds."""
WINDOW = 2
TREMBLE = 0.01
"""The most that an encoder's errors may move a hinge at rest, in rad, over the last `_WATCHED` seconds."""
_WATCHED = 10.0

MAX_UNITS = 6000
"""The longest chain whose whole wait fits in a trajectory."""


def ramp_to(held: Mapping[int, float], angles: Floats, time: float) -> Command:
    """Bring the `held` units from `angles`, in rad, to their own, starting at `time`, in s."""
    return Command(hold={unit: ramp(angles[unit - 1], end, RAMP, time) for unit, end in held.items()})


def is_still(angles: Floats) -> bool:
    """Whether the angles of one `WINDOW`, (moments, N), count as rest."""
    return bool(np.ptp(angles, axis=0).max() < STILL)


def settle(
    simulation: Simulation, held: Mapping[int, float], *, title: str = "", patience: float = PATIENCE
) -> tuple[State, bool]:
    """Ramp the `held` units to their angles and wait. Returns the last `WINDOW`, and if it was at rest."""
    command = ramp_to(held, simulation.state().angles, simulation.time)
    simulation.run(RAMP, command, title=title)
    deadline = simulation.time + patience
    seconds = [simulation.run(1.0, command, title=title)]
    while True:
        seconds = [*seconds, simulation.run(1.0, command, title=title)][-WINDOW:]
        window = join_states(seconds)
        at_rest = is_still(window.angles)
        if at_rest or simulation.time >= deadline:
            return window, at_rest


def only_trembles(run: Trajectory, held: Mapping[int, float]) -> bool:
    """Whether a run that `settle` gave up on is at rest but for a slight tremble that its encoders cause.

    The true angles must stay within `TREMBLE`, however coarse the encoders are. And the same robot must
    come to rest with exact ones, so that no encoder excuses a motion that is the chain's own.
    """
    hardware = run.scene.hardware
    if not (hardware.encoder_noise or hardware.encoder_step):
        return False
    if np.ptp(run.angles[run.time >= run.time[-1] - _WATCHED], axis=0).max() >= TREMBLE:
        return False
    exact = replace(run.scene, hardware=hardware.replace(encoder_noise=0, encoder_step=0))
    with Simulation(exact, backend=run.backend) as simulation:
        return settle(simulation, held)[1]


def check_wait(units: int, targets: int, hardware: Hardware, backend: str) -> None:
    """Raise if waiting for rest at each of so many `targets` could be too much work."""
    if units > MAX_UNITS:
        raise InputError(
            f"units: a chain is brought to rest with at most {MAX_UNITS:,}, and this has {units:,}; "
            "try a shorter one"
        )
    check_work(units, targets * (RAMP + PATIENCE), hardware.timestep, backend)
