"""Sweeps: one walk for each point of a grid or a random sample, and one row for each walk."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morphchain.engine.backends import check_backend
from morphchain.engine.scene import Scene
from morphchain.errors import InputError, SimulationError
from morphchain.files.text import PathLike
from morphchain.locomotion.gait import LEAST_LOOP, STALL
from morphchain.locomotion.sweep.log import open_log
from morphchain.locomotion.sweep.names import apply, check_fits
from morphchain.locomotion.sweep.plan import Sweep
from morphchain.locomotion.sweep.table import SweepTable, map_axes
from morphchain.locomotion.walking import bundled_walker, default_drive, walk
from morphchain.models.chain import Chain
from morphchain.models.chain_file import chain_to_dict
from morphchain.models.hardware import Hardware
from morphchain.parallel.executors import open_executor
from morphchain.viz.plots.gait_map import plot_gait_map
from morphchain.viz.plots.style import check_figure

FIGURES = (
    "speed", "distance_per_cycle", "spread", "lengths_per_cycle", "repeat_error", "turns", "area",
    "cost_of_transport",
)  # fmt: skip
"""The fields of `Gait` that are columns of a sweep."""

_RESULTS = [("gait", "O"), ("period", "f8"), *((name, "f8") for name in FIGURES), ("note", "O")]
_PROBES = 64


def _results(
    chain: Chain, hardware: Hardware, names: list[str], options: dict[str, Any], values: tuple[Any, ...]
) -> tuple[Any, ...]:
    point = dict(zip(names, values, strict=True))
    try:
        chain, hardware = apply(point, chain, hardware)
        gait = walk(chain, hardware=hardware, **(options | {"seed": point.get("seed", options["seed"])})).gait
    except (SimulationError, InputError) as error:
        kind = "invalid" if isinstance(error, InputError) else "blew_up"
        return kind, *[math.nan] * (1 + len(FIGURES)), " ".join(str(error).split())
    figures = (getattr(gait, name) for name in FIGURES)
    rounded = (float(f"{x:.8g}") if math.isfinite(x) else math.nan for x in figures)
    return gait.kind, gait.period or math.nan, *rounded, ""


def _judge_again(table: NDArray[Any], units: int) -> None:
    """Apply the least travel and the least loop to resumed rows, which version 0.1.0 wrote without them."""
    slow = np.abs(table["lengths_per_cycle"]) * (units + 1) < STALL
    table["gait"][slow & (table["gait"] == "steady")] = "stalled"
    table["turns"][np.abs(table["area"]) < LEAST_LOOP] = 0


def _check(plan: Sweep, points: NDArray[Any], chain: Chain, hardware: Hardware) -> None:
    """Refuse a sweep that does not fit the chain, or of whose points a scattered few are all invalid."""
    check_backend(plan.backend, chain.units)
    for name, axis in plan.vary.items():
        check_fits(chain, name, max(axis.values))
    errors = []
    for values in points[np.random.default_rng(0).permutation(len(points))[:_PROBES]].tolist():
        try:
            Scene(*apply(dict(zip(plan.vary, values, strict=True)), chain, hardware))
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _settings(plan: Sweep, chain: Chain, hardware: Hardware) -> dict[str, Any]:
    """All that the rows depend on, and the version that began the file."""
    return {
        "morphchain": version("morphchain"),
        **dict(plan),
        "vary": {name: asdict(axis) for name, axis in plan.vary.items()},
        "order": list(plan.vary),
        "hardware": hardware.model_dump(),
        "chain": chain_to_dict(chain),
    }


def sweep(
    plan: Sweep,
    chain: Chain | None = None,
    *,
    output: PathLike | None = None,
    gait_map: PathLike | None = None,
    hardware: Hardware | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SweepTable:
    """Walk `chain` (by default the bundled walker) at each point of `plan`.

    Returns a structured array, with a row for each run and the columns of the CSV file `output`. Rows
    that `output` already holds are not run again. `gait_map` names a figure to draw. A run that fails
    is a marked row. The result does not depend on `workers` or `scheduler`.
    """
    check_figure(gait_map)
    chain = chain or bundled_walker()
    hardware = chain.hardware(hardware)
    chain = replace(chain, task=None, history=None, drive=default_drive(chain))
    columns = {"run": np.arange(1, plan.runs + 1), **plan.points()}
    table = np.zeros(plan.runs, [*((name, values.dtype) for name, values in columns.items()), *_RESULTS])
    for name, values in columns.items():
        table[name] = values
    points, results = table[list(plan.vary)], table[[name for name, _ in _RESULTS]]
    _check(plan, points, chain, hardware)
    options = {name: getattr(plan, name) for name in ("cycles", "warmup", "backend", "seed")}
    job = partial(_results, chain, hardware, list(plan.vary), options)

    report = progress or (lambda done, total: None)
    with ExitStack() as stack:
        executor = stack.enter_context(open_executor(workers, scheduler))
        log = None
        if output is not None:
            log = stack.enter_context(open_log(output, table, len(columns), _settings(plan, chain, hardware)))
            _judge_again(table, chain.units)
        left = np.flatnonzero(~log.done) if log else np.arange(plan.runs)
        report(plan.runs - len(left), plan.runs)
        finished = stack.enter_context(closing(executor.unordered(job, points[left].tolist())))
        for done, (at, row) in enumerate(finished, plan.runs - len(left) + 1):
            results[left[at]] = row
            if log:
                log.add(left[at])
            report(done, plan.runs)
    if gait_map is not None:
        along = [replace(axis, log=plan.vary[axis.name].log) for axis in map_axes(table)]
        plot_gait_map(table, along, gait_map, grid=not plan.samples)
    return table.view(SweepTable)
