"""The metrics of a gait, and how it is classified."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from morphchain.analysis.period import LONGEST_PERIOD, REPEAT, repeat_errors
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.engine.trajectory import Trajectory
from morphchain.errors import InputError
from morphchain.locomotion.crossing import Crossing, measure_crossing
from morphchain.locomotion.cycles import PHASES, angles_by_phase, can_roll, is_ring, since_failures
from morphchain.models.shape_plane import shape_plane
from morphchain.models.topology import Topology

STEADY_SPREAD = 0.2
"""A steady gait is periodic, with a relative spread under this."""
ROLLING_SPREAD = 0.05
"""The shape of a body that rolls need never repeat. It is then steady with a relative spread under this."""
STALL = 1 / 15
"""A gait that travels under this many bars a cycle is stalled. That is 5 mm on the default hardware."""
LEAST_LOOP = math.pi * 0.1**2
"""A loop in (P1, P2) of less area than this, in rad², is a tremor or a plain stroke, and makes no turn."""

SIGNS = {"left": -1, "right": 1}
"""The sign of the velocity along x in each direction."""

Kind = Literal["steady", "stalled", "settling", "subharmonic", "chaotic"]

_REPEATS = 3  # a repeat is believed if it holds over this many periods at the end of the run
_STILL = 1e-3  # body lengths a cycle; under this a chain is not going anywhere


@brief("kind", "speed", "cycle_time")
@dataclass(frozen=True)
class Gait:
    """What a chain did over whole cycles of its drive, or of its own rhythm, after the warm-up.

    P1 and P2 are the angles projected on the paper's M, (1, 1, −1, 1, 1), and N, (1, 1, 0, −1, −1), each
    normalised (Eq. M4). For other lengths the N changes sign half way, and the M flips the middle unit if
    there is one. They say nothing about a ring or a linkage.
    """

    distance_per_cycle: float
    """Mean travel of the centre of mass along the wall, in m. Positive is towards +x."""
    spread: float
    """Standard deviation of that travel from cycle to cycle, in m."""
    distances: tuple[float, ...]
    """The travel in each cycle, in m."""
    lengths_per_cycle: float
    """The mean travel over the length of all the bars together."""
    speed: float
    """Mean velocity along the wall, in m/s."""
    periodic: bool
    """Whether `repeat_error` is under 0.05 rad. A gait that repeats only every second cycle is not."""
    repeat_error: float
    """The largest RMS difference in angles between a cycle and the next, in rad."""
    steady: bool
    """Whether it is periodic, travels at least 1/15 of a bar a cycle (5 mm on the default robot), and has a
    spread under 20% of its travel. A rolling ring or linkage often has two rhythms and never repeats. It then
    counts as steady if its spread is under 5%, over three cycles or more.
    """
    turns: float
    """Mean turns a cycle round the origin of (P1, P2). Positive is anticlockwise. A loop of less area than
    a circle of radius 0.1 rad makes no turn.
    """
    area: float
    """Mean signed area swept a cycle in (P1, P2), in rad²."""
    cost_of_transport: float
    """Positive work of the motors and the drive, over weight × distance. Infinite if it stands still."""
    kind: Kind = "chaotic"
    """`steady`; `stalled`, if periodic but not steady; `settling`, if only its last cycles repeat or are
    steady; `subharmonic`, if it ends by repeating every 2 to 4 cycles; or else `chaotic`."""
    period: int | None = None
    """The cycles after which it repeats at the end of the run, if it does."""
    warmup_to_try: int | None = None
    """For a settling gait, the cycles of warm-up that should outlast the transient."""
    cycle_time: float | None = None
    """The mean length of a measured cycle, in s."""
    motion_period: float | None = None
    """The period found from the motion alone, in s; None if it has no rhythm. A motion that is locked to
    its drive has the drive's period, or a whole multiple of it."""
    crossing: Crossing | None = None
    """On terrain, how far it got over the whole run, and whether it crossed or is stuck."""


def _repeat_error(shapes: Floats, topology: Topology) -> float:
    """The largest RMS difference between a cycle of `shapes` and the next, in rad. Infinite for one."""
    if len(shapes) < 2:
        return math.inf
    return float(repeat_errors(shapes, closed=is_ring(topology)).max())


def _final_period(shapes: Floats, topology: Topology) -> int | None:
    """The fewest cycles after which the last of `shapes`, (cycle, phase, N), repeat."""
    for period in range(1, min(LONGEST_PERIOD, len(shapes) // _REPEATS) + 1):
        last = shapes[-_REPEATS * period :].reshape(_REPEATS, -1, shapes.shape[-1])
        if _repeat_error(last, topology) < REPEAT:
            return period
    return None


def _travels_evenly(bars: Floats, spread: float = STEADY_SPREAD) -> bool:
    """Whether the travel in each cycle, in bars, is far and even enough for a steady gait."""
    mean = abs(bars.mean())
    return bool(mean >= STALL and bars.std(ddof=1) < spread * mean)


def _classify(shapes: Floats, bars: Floats, topology: Topology, *, chirp: bool) -> tuple[Kind, int | None]:
    """The kind of a gait and its period, from each cycle's angles and its travel in bars."""
    if _repeat_error(shapes, topology) < REPEAT:
        if _travels_evenly(bars):
            return "steady", 1
        if not chirp and _travels_evenly(bars[-_REPEATS:]):
            return "settling", 1
        return "stalled", 1
    # A chirp never gives the same cycle twice, so it has nothing to settle to.
    period = None if chirp else _final_period(shapes, topology)
    if can_roll(topology) and len(bars) >= _REPEATS and _travels_evenly(bars, ROLLING_SPREAD):
        return "steady", period
    if period is None:
        return "chaotic", None
    return "settling" if period == 1 else "subharmonic", period


def _loop(angles: Floats, cycles: int) -> tuple[float, float]:
    """The turns, and the area in rad², that the angles make a cycle in (P1, P2)."""
    points = shape_plane(angles).view(complex)[:, 0]
    steps = points[1:] * points[:-1].conj()
    area = float(steps.imag.sum() / (2 * cycles))
    turns = float(np.angle(steps).sum() / (2 * np.pi * cycles))
    return turns if abs(area) >= LEAST_LOOP else 0.0, area


def measure_cycles(run: Trajectory, edges: Floats, motion_period: float | None = None) -> Gait:
    """Measure a gait over the cycles that are given.

    Args:
        run: The walk.
        edges: The times at which the measured cycles begin and end, in s.
        motion_period: The period that was found from the motion, in s.

    Returns:
        The gait's metrics and its kind.
    """
    if len(edges) < 2 or edges[-1] > run.time[-1] + 1e-6:
        raise InputError("a gait needs at least one whole cycle within the trajectory")
    body = run.scene.body
    topology = body.topology
    durations = np.diff(edges)
    cycles = len(durations)
    masses = body.masses
    distances = np.diff(np.interp(edges, run.time, run.positions[:, :, 0] @ masses / masses.sum()))
    distance = float(distances.mean())
    lengths = distance / float(body.lengths.sum())

    angles = angles_by_phase(run, edges)
    shapes = angles[:-1].reshape(cycles, PHASES, topology.units)
    repeat_error = _repeat_error(shapes, topology)
    chirp = not np.allclose(durations, durations[0])
    kind, period = _classify(shapes, distances / body.lengths.mean(), topology, chirp=chirp)

    turns, area = _loop(angles, cycles)
    work = np.ptp(np.interp(edges[[0, -1]], run.time, run.motor_work + run.drive_work))
    carried = masses.sum() * body.hardware.gravity * abs(distances.sum())
    return Gait(
        distance_per_cycle=distance,
        spread=float(distances.std(ddof=cycles > 1)),
        distances=tuple(distances.tolist()),
        lengths_per_cycle=lengths,
        speed=float(distances.sum() / (edges[-1] - edges[0])),
        periodic=repeat_error < REPEAT,
        repeat_error=repeat_error,
        steady=kind == "steady",
        turns=turns,
        area=area,
        cost_of_transport=float(work / carried) if abs(lengths) > _STILL and carried else math.inf,
        kind=kind,
        period=period,
        # The whole run so far: it is known to repeat by then, and the rest of the transient has faded more.
        warmup_to_try=round((edges[-1] - since_failures(run).time[0]) / durations[0])
        if kind == "settling"
        else None,
        cycle_time=float(durations.mean()),
        motion_period=motion_period,
        crossing=measure_crossing(run, float(durations.mean())),
    )
