"""`morphchain learn`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.motion import learning_report
from morphchain.cli.output import Json, finish, progress
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.schema import naming

if TYPE_CHECKING:
    from morphchain.learning.result import LearningResult
    from morphchain.models.task import Task

_PANEL = "In place of the task's settings"
_MAX_CAUTIONS = 5


def _overridden(task: Task, coupling: str | None, **settings: object) -> Task:
    learning = flags.with_flags(task.learning, **settings)
    with naming("--coupling" if coupling else "--rule"):
        return task.replace(learning=learning, coupling=coupling or task.coupling)


def _summary(result: LearningResult, *, flutters: bool) -> str:
    words = {True: "stable", False: "unstable", None: "not determined"}
    status = {"multistable": "converged, multistable", "unstable": "converged, but unstable"}
    held = "flutters" if flutters else words[result.stable_held]
    return (
        f"{status.get(result.status, result.status).capitalize()}: MSE {result.mse:.2g} rad² after "
        f"{result.epochs_run} epochs of the {result.task.learning.rule} rule.\n"
        f"With inputs held: {held}. Straight and let go: {words[result.stable]}."
    )


def _report(result: LearningResult, *, cautious: bool) -> tuple[dict[str, Any], list[str]]:
    from morphchain.analysis.inspection import report_targets
    from morphchain.learning.motion.result import MotionResult

    if isinstance(result, MotionResult):
        return learning_report(result, cautious=cautious)
    reports = report_targets(result.chain) if cautious and result.converged else []
    cautions = [caution for report in reports for caution in report.cautions()]
    data = {
        "status": result.status,
        "converged": result.converged,
        "mse": result.mse,
        "initial_mse": result.errors[0] if len(result.errors) else None,
        "epochs": result.epochs_run,
        "rule": result.task.learning.rule,
        "stable": result.stable,
        "stable_held": result.stable_held,
        "advice": result.advice,
        "cautions": cautions,
    }
    summary = _summary(result, flutters=any(report.flutters for report in reports))
    return data, [summary, result.advice, *cautions[:_MAX_CAUTIONS]]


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
    in_engine: Annotated[
        bool, typer.Option("--in-engine", help="Measure every state on the simulated robot.")
    ] = False,
    hardware: flags.HardwareFile = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    camera: flags.Camera = "top",
    show_numbers: flags.ShowNumbers = False,
    show_target: flags.ShowTarget = False,
    gui: flags.Gui = False,
    as_json: Json = False,
) -> None:
    """Train a chain's stiffnesses for a task.

    The flags override the task, and `--hardware` adds to its hardware, of which the linear model uses
    `k_e`. With `--from`, the task's initial stiffnesses are unused, and its coupling must include every
    stiffness that the chain has. The limits are 20 million units × targets, 10⁹ epochs and stiffnesses of
    10⁹ N·m/rad.

    The exit code is 0 if the status is `converged` or `multistable`. The chain is written in every case; an
    epoch that fails is undone first. `--in-engine` ends with a `validate`, which is what `--trajectory`,
    `--video` and `--gui` show.

    `--json` gives `status`, `converged`, `mse`, `initial_mse`, `epochs`, `rule`, `stable`, `stable_held`,
    `advice`, `cautions` (a shape would saturate a motor or flutter) and `output`, and `transfer` with
    `--in-engine`.
    """
    from morphchain.engine.backends import check_backend
    from morphchain.learning.tasks import load_task
    from morphchain.learning.train import learn
    from morphchain.models.chain_file import save_chain
    from morphchain.models.sources import as_chain
    from morphchain.transfer.body import learn_in_engine
    from morphchain.transfer.transfer_report import transfer_report
    from morphchain.transfer.validation import validate
    from morphchain.viz.plots.learning import plot_learning
    from morphchain.viz.plots.style import check_figure

    needs_engine = {"backend": backend != "pybullet", "seed": seed, "trajectory": trajectory, "video": video}
    for name, given in (needs_engine | {"gui": gui}).items():
        if given and not in_engine:
            raise InputError(f"--{name}: the linear model has no use for it; add --in-engine, or remove it")
    check_output(output, (".json",))
    check_figure(plot)
    recordings = flags.Recordings(trajectory, video, camera, show_numbers, show_target)
    task = _overridden(load_task(source), coupling, rule=rule, rate=rate, epochs=epochs, tolerance=tolerance)
    overrides = flags.hardware_from(hardware, table_friction=table_friction, timestep=timestep)
    task = task.replace(hardware=task.hardware.replace(**overrides.given()))
    earlier = as_chain(start) if start else None
    if in_engine:
        check_backend(backend, task.units, gui=gui)
    with progress("Learning") as move, naming(f"{source} from {start}" if start else source):
        if in_engine:
            result = learn_in_engine(task, start=earlier, backend=backend, seed=seed, progress=move)
        else:
            result = learn(task, start=earlier, progress=move)
    if output:
        save_chain(result.chain, output)
    if plot:
        plot_learning(result.chain, plot)
    data, lines = _report(result, cautious=not in_engine)
    if in_engine:
        transfer = validate(result.chain, backend=backend, seed=seed, gui=gui)
        verdict = transfer_report(transfer)
        data["transfer"] = verdict.data
        lines += verdict.text() + recordings.write(transfer.trajectory)
    lines += [f"Wrote {path}" for path in (output, plot) if path]
    if not output:
        lines.append("The chain was not saved; add -o chain.json to keep it.")
    finish(data | {"output": output}, *filter(None, lines), as_json=as_json, success=result.success)
