"""Sweeps: one walk for each point of a grid or a random sample, and one row for each walk."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morphchain.common.arguments import checked
from morphchain.common.seeds import random_stream
from morphchain.controllers.signal_file import DriveLike, as_drive
from morphchain.engine.backends import check_backend
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.files.schema import as_settings
from morphchain.files.text import PathLike
from morphchain.locomotion.gait import LEAST_LOOP, STALL
from morphchain.locomotion.sweep.ground import ground_settings
from morphchain.locomotion.sweep.log import open_log
from morphchain.locomotion.sweep.names import check_fits
from morphchain.locomotion.sweep.plan import Sweep
from morphchain.locomotion.sweep.table import SweepTable, map_axes
from morphchain.locomotion.sweep.walks import SweepWalks, is_brief, shared_walks, split_into_jobs
from morphchain.locomotion.walking import as_walker
from morphchain.models.chain_file import chain_to_dict
from morphchain.models.courses.text import TerrainLike, as_ground, laid
from morphchain.models.hardware import in_use
from morphchain.models.sources import ChainLike, HardwareLike, as_hardware
from morphchain.parallel.executors import open_executor
from morphchain.viz.plots.gait_map import plot_gait_map
from morphchain.viz.plots.style import check_figure

_PROBES = 64  # points that are checked before a sweep starts


def _reclassify(table: NDArray[Any], bars: int) -> None:
    """Apply the least travel and the least loop to resumed rows, which version 0.1.0 wrote without them."""
    slow = np.abs(table["lengths_per_cycle"]) * bars < STALL
    table["gait"][slow & (table["gait"] == "steady")] = "stalled"
    table["turns"][np.abs(table["area"]) < LEAST_LOOP] = 0


def _check(plan: Sweep, points: NDArray[Any], walks: SweepWalks) -> None:
    """Refuse a sweep that does not fit the chain, or in which a random sample of points are all invalid."""
    check_backend(plan.backend, walks.chain.units)
    for name, axis in plan.vary.items():
        check_fits(walks.chain, walks.drive, name, max(axis.values))
    errors = []
    probes = random_stream(plan.seed, "sweep probes").permutation(len(points))[:_PROBES]
    for values in points[probes].tolist():
        try:
            chain, _, hardware = walks.robot(values)
            Scene(chain, hardware, terrain=laid(walks.ground(values), chain, hardware))
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _settings(plan: Sweep, walks: SweepWalks) -> dict[str, Any]:
    """All that the rows depend on, and the version that began the file."""
    return {
        "morphchain": version("morphchain"),
        **dict(plan),
        "vary": {name: asdict(axis) for name, axis in plan.vary.items()},
        "order": list(plan.vary),
        "hardware": in_use(walks.hardware.model_dump()),
        "chain": chain_to_dict(replace(walks.chain, drive=walks.drive)),
        **({"terrain": ground_settings(walks.terrain)} if walks.terrain else {}),
    }


def _as_sweep(source: Sweep | PathLike | Mapping[str, Any]) -> Sweep:
    return Sweep.load(source) if isinstance(source, str | os.PathLike) else as_settings(Sweep, source, "plan")


def _blank_table(plan: Sweep, walks: SweepWalks) -> NDArray[Any]:
    """A row for each run, with its number and its settings."""
    columns = {"run": np.arange(1, plan.runs + 1), **plan.points()}
    table = np.zeros(plan.runs, [*((name, values.dtype) for name, values in columns.items()), *walks.columns])
    for name, values in columns.items():
        table[name] = values
    return table


@checked
def sweep(
    plan: Sweep | PathLike | Mapping[str, Any],
    chain: ChainLike | None = None,
    *,
    drive: DriveLike | None = None,
    output: PathLike | None = None,
    gait_map: PathLike | None = None,
    hardware: HardwareLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    terrain: TerrainLike | None = None,
) -> SweepTable:
    """Walk a chain at each point of a grid or a random sample.

    Args:
        plan: What to vary: a `Sweep`, a dict or a sweep file.
        chain: A chain, a task, a file of either or a bundled name; by default the bundled walker.
        drive: Settings that replace those of the chain's own drive, as for `walk`. Those varied go on top.
        output: A CSV file for the table. Rows that it already holds are not run again.
        gait_map: A figure to draw: .png, .svg or .pdf.
        hardware: Parameters that override the chain's own: `Hardware`, a dict, a file or "realistic".
        workers: Local processes; by default one for each core, or threads for a short planar sweep. The
            result does not depend on them.
        scheduler: The address of a Dask cluster to run on instead.
        progress: Called with the runs that are done, and all the runs.
        terrain: The ground, as for `walk`. Its presets' parameters can be varied, as `step_height` is.

    Returns:
        A structured array with a row for each run, and the columns of `output`. A failure is a marked row.
    """
    check_figure(gait_map)
    plan = _as_sweep(plan)
    walks = shared_walks(plan, as_walker(chain), as_drive(drive), as_hardware(hardware), as_ground(terrain))
    table = _blank_table(plan, walks)
    points = table[list(plan.vary)]
    results = table[[name for name, _ in walks.columns]]
    _check(plan, points, walks)

    report = progress or (lambda done, total: None)
    with ExitStack() as stack:
        executor = stack.enter_context(open_executor(workers, scheduler, brief=is_brief(walks, points)))
        log = None
        if output is not None:
            log = stack.enter_context(open_log(output, table, 1 + len(plan.vary), _settings(plan, walks)))
            _reclassify(table, walks.chain.bars)
        left = np.flatnonzero(~log.done) if log else np.arange(plan.runs)
        done = plan.runs - len(left)
        report(done, plan.runs)
        jobs = split_into_jobs(walks, points, left)
        finished = executor.unordered(walks.rows, [points[job].tolist() for job in jobs])
        for at, rows in stack.enter_context(closing(finished)):
            for index, row in zip(jobs[at], rows, strict=True):
                results[index] = row
                if log:
                    log.add(index)
                done += 1
                report(done, plan.runs)
    if gait_map is not None:
        along = [replace(axis, log=plan.vary[axis.name].log) for axis in map_axes(table)]
        plot_gait_map(table, along, gait_map, grid=not plan.samples)
    return table.view(SweepTable)
