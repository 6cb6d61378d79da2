"""The gait of any trajectory: which of its cycles to measure."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Annotated, Any

from morphchain.common.arguments import Bounds, checked
from morphchain.engine.scene import changed_scene
from morphchain.engine.trajectory import Trajectory
from morphchain.engine.trajectory_file import TrajectoryLike, as_trajectory
from morphchain.errors import InputError
from morphchain.files.schema import as_settings, naming
from morphchain.locomotion.cycles import (
    cycles_until,
    drive_edges,
    last_edges,
    own_period,
    period_between,
    since,
    since_failures,
    start_up_cycles,
    whole_cycles,
)
from morphchain.locomotion.gait import Gait, measure_cycles
from morphchain.locomotion.pace import stride_scale
from morphchain.models.drive import Drive
from morphchain.models.scaling import out_of_scale, relative_scales
from morphchain.transfer.settling import last_failure

WARMUP = 2
"""Cycles that are left out, by default."""

_PARTS = 12  # a run with no rhythm and no drive is cut into so many, in place of cycles
_FEWEST_SAMPLES = 2 * _PARTS  # after a change, for a gait to be measured there


def _fitting(total: int, warmup: int | None, cycles: int | None) -> int:
    """The cycles to measure, of the `total` that a run holds."""
    if warmup is None:
        warmup = max(min(WARMUP, total - (cycles or 2)), 0)
    cycles = cycles or total - warmup
    if not 1 <= cycles <= total - warmup:
        raise InputError(
            f"the run holds {total} whole cycles, too few to measure {max(cycles, 1)} after {warmup} of "
            "warm-up; ask for fewer, or run for longer"
        )
    return cycles


def _of_drive(run: Trajectory, drive: Drive, total: int, warmup: int, cycles: int | None) -> Gait:
    """The `total` and the `warmup` count from the first whole cycle after the last failure."""
    cycles = _fitting(total, warmup, cycles)
    before = cycles_until(drive, last_failure(run.scene.hardware))
    edges = drive_edges(drive, before + total)[before + warmup :][: cycles + 1]
    return measure_cycles(run, edges, period_between(run, edges[0], edges[-1]))


def _of_own_rhythm(
    run: Trajectory, part: Trajectory, warmup: int | None, cycles: int | None, fallback: float
) -> Gait:
    """The gait within a last `part` of a `run`. `fallback` is a cycle's length in s, if it has no period."""
    period = own_period(part)
    total = whole_cycles(part, period or fallback)
    if period and cycles is None:
        total -= start_up_cycles(part, period) or 0
    return measure_cycles(run, last_edges(run, period or fallback, _fitting(total, warmup, cycles)), period)


def stand_in_period(run: Trajectory, drive: Drive) -> float:
    """The length of a cycle in a walk with no drive and no rhythm, in s.

    It is that of the idle drive, which follows the robot's unit of time, but knows nothing of its damping.
    """
    hardware = run.scene.hardware
    slower = stride_scale(hardware) / relative_scales(hardware).time
    return (slower if out_of_scale(slower, 1) else 1) / drive.frequency


def needs_long_cycles(run: Trajectory, gait: Gait) -> bool:
    """Whether it is a linkage whose shape does not repeat.

    Its hinges swing many times while it tips over one corner, so a few swings say nothing of its travel.
    """
    return run.scene.body.topology.kind == "linkage" and gait.period is None


def measure_walk(run: Trajectory, drive: Drive, *, driven: bool, warmup: int, cycles: int) -> Gait:
    """The gait of a walk: over its drive's cycles if it is `driven`, and else over its last own periods."""
    if driven:
        return _of_drive(run, drive, warmup + cycles, warmup, cycles)
    part = since_failures(run)
    period = own_period(part)
    stand_in = min(stand_in_period(run, drive), (run.time[-1] - part.time[0]) / (warmup + cycles))

    def over_cycles_of(length: float) -> Gait:
        # A run that was cut short at its limit gives the cycles that it has.
        return measure_cycles(run, last_edges(run, length, min(cycles, whole_cycles(part, length))), period)

    gait = over_cycles_of(period or stand_in)
    return over_cycles_of(stand_in) if period and period < stand_in and needs_long_cycles(run, gait) else gait


def _of_stored_walk(
    run: Trajectory, stored: Mapping[str, Any], warmup: int | None, cycles: int | None
) -> Gait:
    drive = as_settings(Drive, stored["drive"], "experiment.drive")
    driven = bool(drive.amplitude or stored.get("custom_signal"))
    if warmup is None and cycles is None:
        return measure_walk(run, drive, driven=driven, warmup=stored["warmup"], cycles=stored["cycles"])
    if not driven:
        return _of_own_rhythm(run, since_failures(run), warmup, cycles, stand_in_period(run, drive))
    total = stored["warmup"] + stored["cycles"]
    return _of_drive(run, drive, total, stored["warmup"] if warmup is None else warmup, cycles)


def _of_any_run(
    run: Trajectory, part: Trajectory, period: float | None, warmup: int | None, cycles: int | None
) -> Gait:
    duration = part.time[-1] - part.time[0]
    if period is None:
        parts = max(_PARTS, (cycles or 1) + (warmup or 0))
        return _of_own_rhythm(run, part, warmup, cycles, duration / parts)
    interval = duration / (len(part.time) - 1)
    if not 2 * interval <= period <= duration:
        raise InputError(
            f"period: is {period}; give one from two recorded samples to the whole run, "
            f"{2 * interval:g} to {duration:g} s"
        )
    edges = last_edges(run, period, _fitting(whole_cycles(part, period), warmup, cycles))
    return measure_cycles(run, edges, period_between(run, edges[0], edges[-1]))


def _after_last_change(run: Trajectory) -> Trajectory:
    """The part of a run in which the robot stays the same. A warning says which part that is."""
    end = float(run.time[-1])
    times = [change.time for change in run.changes] + [each.time for each in run.hardware_at(end).failures]
    last = max((time for time in times if time < end - 1e-9), default=0.0)
    if last <= run.time[0]:
        return run
    part = since(run, last)
    if len(part.time) < _FEWEST_SAMPLES:
        note = f"The robot changed until {last:g} s, near the run's end, so this gait spans its changes."
        warnings.warn(note, stacklevel=4)
        return run
    warnings.warn(f"The robot changed at {last:g} s, so this is its gait from then on.", stacklevel=4)
    return part


@checked
def measure_gait(
    trajectory: TrajectoryLike,
    *,
    period: float | None = None,
    cycles: Annotated[int, Bounds(1)] | None = None,
    warmup: Annotated[int, Bounds(0)] | None = None,
) -> Gait:
    """Measure the gait of any run: a walk, a simulation of your own, or an environment's episode.

    A walk is measured as `walk` measured it. Any other run is measured over its last whole periods.
    If its chain or its hardware changed in mid-run, or a unit failed, only what follows the last such change
    is measured, and a warning says so.

    A period is found as the shortest lag at which the angles match themselves over the run's second half,
    which must hold two periods. A subharmonic counts if it changes the angles by over 0.025 rad RMS, or by
    a tenth of their own swing. A rolling ring may regain its shape only with each hinge in another's place,
    and that counts as a repeat. So its period may be one puck's advance or a whole turn: compare rings by
    `speed`.

    Args:
        trajectory: The run, or its file.
        period: The length of a cycle, in s. By default it is the drive's for a walk that has one, and is
            else found from the motion. A run with no rhythm is cut into twelve equal parts.
        cycles: How many to measure; by default all that follow the start-up and the warm-up.
        warmup: Cycles to leave out before those; by default a walk's own, or else up to 2.

    Returns:
        The gait's metrics and its kind.
    """
    run = as_trajectory(trajectory)
    if run.time[-1] == run.time[0]:
        raise InputError("trajectory: holds a single sample; take some steps first")
    is_walk = run.experiment.get("name") == "walk" and {"drive", "cycles", "warmup"} <= run.experiment.keys()
    if is_walk and period is None and not run.changes:
        return _of_stored_walk(run, run.experiment, warmup, cycles)
    part = _after_last_change(run)
    start = float(part.time[0])
    if run.changes:  # the weight, for one, is that which was then in force
        run = replace(run, scene=changed_scene(run.scene, run.chain_at(start), run.hardware_at(start)))
    with naming(f"after the change at {start:g} s") if start > run.time[0] else nullcontext():
        return _of_any_run(run, part, period, warmup, cycles)
