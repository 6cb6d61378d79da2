"""Cutting a run into cycles: those of its drive, or those of its own rhythm."""

import math
from dataclasses import replace

import numpy as np

from morphchain.analysis.period import REPEAT, find_period, repeat_errors
from morphchain.common.arrays import Floats
from morphchain.engine.trajectory import Trajectory
from morphchain.models.drive import Drive
from morphchain.models.topology import Topology
from morphchain.transfer.settling import last_failure

PHASES = 200
"""Points in a cycle."""

_FULL_SWING = 0.9  # of the last cycle's


def is_ring(topology: Topology) -> bool:
    """Whether its shape may repeat with each hinge in another's place."""
    return topology.kind == "ring"


def can_roll(topology: Topology) -> bool:
    """Whether it may travel by turning over and over, in which its shape need never repeat."""
    return topology.kind != "chain"


def cycles_until(drive: Drive, time: float) -> int:
    """The whole cycles of a drive that take at least `time` seconds."""
    return math.ceil(time * max(drive.frequency, drive.last_frequency) - 1e-9)


def drive_edges(drive: Drive, cycles: int) -> Floats:
    """The times at which a drive completes 0, 1, … `cycles` cycles, in s."""
    start = drive.frequency
    done = np.arange(cycles + 1)
    reached = np.sqrt(start**2 + (drive.last_frequency**2 - start**2) * done / cycles)
    return 2 * done / (start + reached)


def since(run: Trajectory, time: float) -> Trajectory:
    """The samples from `time` on, in s. The clock and the scene stay those of the whole run."""
    if time <= run.time[0]:
        return run
    first = min(int(np.searchsorted(run.time, time - 1e-9)), len(run.time) - 1)
    return replace(run, **run.at(slice(first, None)).arrays())


def since_failures(run: Trajectory) -> Trajectory:
    """The part of a walk that follows its last failure. It is the whole if that never struck."""
    time = last_failure(run.scene.hardware)
    return since(run, time) if time < run.time[-1] else run


def last_edges(run: Trajectory, period: float, cycles: int) -> Floats:
    """The times that bound the last `cycles` periods of a run, in s."""
    return run.time[-1] - period * np.arange(cycles, -1, -1)


def angles_by_phase(run: Trajectory, edges: Floats) -> Floats:
    """The angles at `PHASES` even times in each cycle, and at the last edge: (cycles × PHASES + 1, N)."""
    cycles = len(edges) - 1
    times = np.interp(np.arange(cycles * PHASES + 1) / PHASES, np.arange(cycles + 1), edges)
    return np.column_stack([np.interp(times, run.time, hinge) for hinge in run.angles.T])


def period_between(run: Trajectory, start: float, end: float) -> float | None:
    """The period of the motion between two times, all in s, if it has one."""
    within = slice(np.searchsorted(run.time, start), np.searchsorted(run.time, end, side="right"))
    return find_period(run.time[within], run.angles[within], closed=is_ring(run.scene.body.topology))


def own_period(run: Trajectory) -> float | None:
    """The period in s with which a run ends: that of its second half, or else of all but its start."""
    first = run.time[0]
    last = run.time[-1]
    late = period_between(run, (first + last) / 2, last)
    # A motion that has died away has no period, whatever it did before.
    if late or np.ptp(run.angles[len(run.time) * 3 // 4 :], axis=0).max() < REPEAT:
        return late
    return period_between(run, first + (last - first) / 10, last)


def whole_cycles(run: Trajectory, period: float) -> int:
    """How many periods fit in a run."""
    return math.floor((run.time[-1] - run.time[0]) / period + 1e-6)


def start_up_cycles(run: Trajectory, period: float) -> int | None:
    """The cycles before one has its full swing and is like the next. None if there is no such cycle."""
    cycles = whole_cycles(run, period)
    if cycles < 2:
        return None
    shapes = angles_by_phase(run, last_edges(run, period, cycles))[:-1].reshape(cycles, PHASES, -1)
    repeats = repeat_errors(shapes, closed=is_ring(run.scene.body.topology)) < REPEAT / 2
    # A disturbance that has yet to grow is also like itself a period later.
    swings = shapes.std(axis=1).mean(axis=1)
    grown = swings[:-1] > _FULL_SWING * swings[-1]
    settled = repeats & grown
    return int(settled.argmax()) if settled.any() else None
