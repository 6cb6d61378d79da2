"""The list of the paper's experiments, and the function that runs them."""

import operator
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.errors import InputError, suggest
from morphchain.files.output import check_output, make_folder
from morphchain.files.tables import write_table
from morphchain.files.text import PathLike
from morphchain.paper import (
    adjoint,
    binary,
    capacity,
    decay,
    gait,
    nonreciprocal,
    outputs,
    pairs,
    phases,
    scaling,
    shapes,
)
from morphchain.paper.experiment import Experiment, JobResults, Verdict
from morphchain.parallel.executors import open_executor
from morphchain.viz.plots.style import figure

_ALL = (
    shapes.U,
    shapes.LEARN,
    nonreciprocal.NONRECIPROCAL,
    capacity.CAPACITY,
    shapes.LEREN,
    shapes.CAT,
    scaling.SCALING,
    outputs.OUTPUTS,
    decay.DECAY,
    decay.DISTANCE,
    scaling.COMPLEXITY,
    pairs.PAIRS,
    phases.PHASES,
    binary.BINARY,
    gait.GAIT,
    adjoint.ADJOINT,
)
EXPERIMENTS = {experiment.name: experiment for experiment in _ALL}


@brief("name", "verdict", "value", "figure")
@dataclass(frozen=True)
class Reproduction:
    """The paper's `claim` beside our `value`. `checks` says whether each criterion held."""

    name: str
    source: str
    claim: str
    value: str
    verdict: Verdict
    checks: dict[str, bool]
    figure: Path
    data: Path


def _conclude(experiment: Experiment, found: JobResults, folder: Path) -> Reproduction:
    finding = experiment.evaluate(found)
    picture = folder / f"{experiment.name}.png"
    data = folder / f"{experiment.name}.csv"
    write_table(data, finding.header, finding.rows)
    with figure(picture, experiment.size) as canvas:
        experiment.draw(found, canvas)
    checks = {criterion: bool(held) for criterion, held in finding.checks.items()}
    return Reproduction(
        experiment.name,
        experiment.source,
        experiment.claim,
        finding.value,
        finding.verdict,
        checks,
        picture,
        data,
    )


@checked
def reproduce(
    names: str | Sequence[str] = (),
    *,
    folder: PathLike = "reproduction",
    full: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Reproduction]:
    """Compute results of the paper, and write each one's figure and data as it ends.

    Args:
        names: Which results, such as "cat"; by default all. `morphchain reproduce --list` names them.
        folder: Where each result's NAME.png and NAME.csv go. It is made if it is missing.
        full: Whether to use the paper's sample counts, 100 or 500 random tasks a point.
        workers: How many local processes; by default one for each core.
        scheduler: The address of a Dask cluster, in place of `workers`.
        progress: Called with (jobs done, jobs).

    Returns:
        For each result, the paper's claim beside our value, and a verdict.
    """
    chosen = dict.fromkeys(name.strip().lower() for name in ([names] if isinstance(names, str) else names))
    for name in chosen:
        if name not in EXPERIMENTS:
            raise InputError(f"{name}: is not one of the results; {suggest(name, EXPERIMENTS)}")
    jobs = {name: EXPERIMENTS[name].jobs(full) for name in chosen or EXPERIMENTS}
    places = [(name, key) for name in jobs for key in jobs[name]]
    found: dict[str, dict[Any, Any]] = {name: {} for name in jobs}
    done: dict[str, Reproduction] = {}
    with open_executor(workers, scheduler) as executor:
        home = make_folder(folder)
        for name in jobs:
            check_output(home / f"{name}.png")
            check_output(home / f"{name}.csv")
        calls = [jobs[name][key] for name, key in places]
        with closing(executor.unordered(operator.call, calls)) as finished:
            for count, (index, output) in enumerate(finished, 1):
                name, key = places[index]
                found[name][key] = output
                if len(found[name]) == len(jobs[name]):
                    in_order = {key: found[name][key] for key in jobs[name]}
                    done[name] = _conclude(EXPERIMENTS[name], in_order, home)
                if progress:
                    progress(count, len(places))
    return [done[name] for name in jobs]
