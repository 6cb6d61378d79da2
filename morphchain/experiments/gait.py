"""The figures of a gait, as functions of a trajectory."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from morphchain.arrays import Floats
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError
from morphchain.models.shape_plane import shape_plane

REPEAT = 0.05
"""A gait is periodic if, from cycle to cycle, its angles repeat within this many radians RMS."""
STEADY_SPREAD = 0.2
"""A steady gait is periodic, with a relative spread under this."""

_PHASES = 200  # points a cycle
_STILL = 1e-3  # body lengths a cycle; under this a chain is not going anywhere


@dataclass(frozen=True)
class Gait:
    """What a chain did over whole cycles of its drive, after the warm-up."""

    distance_per_cycle: float
    """Mean travel of the centre of mass along the wall, in m. Positive is towards +x."""
    spread: float
    """Standard deviation of that travel from cycle to cycle, in m."""
    distances: tuple[float, ...]
    """The travel in each cycle, in m."""
    lengths_per_cycle: float
    """The mean travel over the straight length, (N+1) bars."""
    speed: float
    """Mean velocity along the wall, in m/s."""
    periodic: bool
    """Whether `repeat_error` is under `REPEAT`."""
    repeat_error: float
    """The largest RMS difference in angles between a cycle and the next, in rad."""
    steady: bool
    """Whether it is periodic and moves, with a spread under `STEADY_SPREAD` of its travel."""
    turns: float
    """Mean turns a cycle round the origin of (P1, P2). Positive is anticlockwise."""
    area: float
    """Mean signed area swept a cycle in (P1, P2), in rad²."""
    cost_of_transport: float
    """Positive work of the motors and the drive, over weight × distance. Infinite if it stands still."""


def measure_gait(run: Trajectory, edges: Floats) -> Gait:
    """The gait over the cycles that begin and end at the times `edges`."""
    if len(edges) < 2 or edges[-1] > run.time[-1] + 1e-6:
        raise InputError("a gait needs at least one whole cycle within the trajectory")
    hardware, cycles = run.scene.hardware, len(edges) - 1
    distances = np.diff(np.interp(edges, run.time, run.centre[:, 0]))
    distance, spread = float(distances.mean()), float(distances.std(ddof=cycles > 1))
    lengths = distance / ((run.scene.chain.units + 1) * hardware.bar_length)
    moves = abs(lengths) > _STILL

    times = np.interp(np.arange(cycles * _PHASES + 1) / _PHASES, np.arange(cycles + 1), edges)
    angles = make_interp_spline(run.time, run.angles, k=1)(times)
    changes = np.diff(angles[:-1].reshape(cycles, -1), axis=0)
    repeat_error = float(np.sqrt((changes**2).mean(axis=1)).max()) if cycles > 1 else math.inf

    loop = shape_plane(angles) @ np.array([1, 1j])
    steps = loop[1:] * loop[:-1].conj()
    work = np.ptp(np.interp(edges[[0, -1]], run.time, run.motor_work + run.drive_work))
    carried = run.scene.parts.masses.sum() * hardware.gravity * abs(distances.sum())
    return Gait(
        distance_per_cycle=distance,
        spread=spread,
        distances=tuple(distances.tolist()),
        lengths_per_cycle=lengths,
        speed=float(distances.sum() / (edges[-1] - edges[0])),
        periodic=repeat_error < REPEAT,
        repeat_error=repeat_error,
        steady=repeat_error < REPEAT and moves and spread < STEADY_SPREAD * abs(distance),
        turns=float(np.angle(steps).sum() / (2 * np.pi * cycles)),
        area=float(steps.imag.sum() / (2 * cycles)),
        cost_of_transport=float(work / carried) if moves and carried else math.inf,
    )
