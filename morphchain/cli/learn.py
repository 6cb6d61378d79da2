"""`morphchain learn`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from morphchain.cli.output import Json, finish, progress
from morphchain.files.output import check_output
from morphchain.files.schema import naming

if TYPE_CHECKING:
    from morphchain.learning.result import LearningResult
    from morphchain.models.task import Task

_PANEL = "In place of the task's settings"
_MAX_CAUTIONS = 5


def _overridden(task: Task, coupling: str | None, **flags: object) -> Task:
    given = {name: value for name, value in flags.items() if value is not None}
    learning = task.learning
    for name, value in given.items():
        with naming(f"--{name}"):
            learning = learning.replace(**{name: value})
    with naming("--coupling" if coupling else "--rule"):
        return task.replace(learning=learning, coupling=coupling or task.coupling)


def _summary(result: LearningResult) -> str:
    words = {True: "stable", False: "unstable", None: "not determined"}
    status = {"multistable": "converged, multistable", "unstable": "converged, but unstable"}
    return (
        f"{status.get(result.status, result.status).capitalize()}: MSE {result.mse:.2g} rad² after "
        f"{result.epochs_run} epochs of the {result.task.learning.rule} rule.\n"
        f"With inputs held: {words[result.stable_held]}. Straight and let go: {words[result.stable]}."
    )


def command(
    source: Annotated[str, typer.Argument(metavar="TASK", help="A task file, or a bundled name such as u.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save the chain (.json).")] = None,
    start: Annotated[
        Path | None, typer.Option("--from", help="Go on from this chain, with no reset.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Plot the error, K and shapes (.png, .svg, .pdf).")
    ] = None,
    rule: Annotated[
        str | None, typer.Option(help="contrastive, binary, binary-path or adjoint.", rich_help_panel=_PANEL)
    ] = None,
    coupling: Annotated[str | None, typer.Option(help="p, a, pp or aa.", rich_help_panel=_PANEL)] = None,
    rate: Annotated[float | None, typer.Option(help="The learning rate γ.", rich_help_panel=_PANEL)] = None,
    epochs: Annotated[
        int | None, typer.Option(help="The most epochs to run.", rich_help_panel=_PANEL)
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="Stop below this MSE; 0 runs every epoch.", rich_help_panel=_PANEL)
    ] = None,
    as_json: Json = False,
) -> None:
    """Train a chain's stiffnesses for a task."""
    from morphchain.learning.inspection import report_targets
    from morphchain.learning.tasks import load_task
    from morphchain.learning.train import learn
    from morphchain.models.chain_file import load_chain, save_chain
    from morphchain.viz.figures import check_figure
    from morphchain.viz.learning import plot_learning

    check_output(output, (".json",))
    check_figure(plot)
    task = _overridden(load_task(source), coupling, rule=rule, rate=rate, epochs=epochs, tolerance=tolerance)
    earlier = load_chain(start) if start else None
    with progress("Learning") as move, naming(f"{source} from {start}" if start else source):
        result = learn(task, start=earlier, progress=move)
    if output:
        save_chain(result.chain, output)
    if plot:
        plot_learning(result.chain, plot)
    reports = report_targets(result.chain) if result.converged else []
    cautions = [caution for report in reports for caution in report.cautions()]
    data = {
        "status": result.status,
        "converged": result.converged,
        "mse": result.mse,
        "epochs": result.epochs_run,
        "rule": task.learning.rule,
        "stable": result.stable,
        "stable_held": result.stable_held,
        "advice": result.advice,
        "cautions": cautions,
        "output": output,
    }
    lines = [_summary(result), result.advice, *cautions[:_MAX_CAUTIONS]]
    lines += [f"Wrote {path}" for path in (output, plot) if path]
    if not output:
        lines.append("The chain was not saved; add -o chain.json to keep it.")
    finish(data, *filter(None, lines), as_json=as_json, success=result.success)
