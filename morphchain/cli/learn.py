"""`morphchain learn`."""

from __future__ import annotations

import inspect
import math
import warnings
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish, progress
from morphchain.cli.python_files import file_and_name, load_named, running_users_file
from morphchain.errors import InputError
from morphchain.files.input_guard import allow_update
from morphchain.files.output import check_output
from morphchain.files.schema import naming

if TYPE_CHECKING:
    from morphchain.learning.result import LearningResult
    from morphchain.models.chain import Chain
    from morphchain.models.hardware import Hardware
    from morphchain.models.task import Task
    from morphchain.transfer.result import Transfer

_PANEL = "In place of the task's settings"
_MAX_CAUTIONS = 5
_LINEAR = "the linear model"

_Report = tuple[dict[str, Any], list[str]]


def _task_to_learn(
    task: Task, overrides: Hardware, rule: str | None, coupling: str | None, **settings: object
) -> Task:
    """The task, moved to the robot, with the flags on top. A `--rate` is thus in that robot's own N·m/rad."""
    from morphchain.learning.robot_scale import moved_to

    with naming("--coupling" if coupling else "--rule"):
        task = task.replace(
            learning=flags.with_flags(task.learning, rule=rule), coupling=coupling or task.coupling
        )
    with naming("--hardware"):
        task = moved_to(task, overrides)
    return task.replace(learning=flags.with_flags(task.learning, **settings))


def _task_notices(written: Task, task: Task) -> list[str]:
    """What to say if the task as `written` was made for another robot than the one that it is learned for."""
    from morphchain.learning.robot_scale import stiffness_ratio
    from morphchain.models.rescaling import robot_changes
    from morphchain.models.scaling import out_of_scale, relative_scales

    changes = robot_changes(written.hardware, task.hardware)
    if not changes:
        return []
    converted = []
    ratio = stiffness_ratio(written.hardware, task.hardware)
    if ratio != 1:
        converted.append(f"Its stiffnesses and its learning rate were multiplied by {ratio:.3g}.")
    if task.drive and task.drive != written.drive:
        converted.append(f"Its drive is now {task.drive.amplitude:.3g} N·m at {task.drive.frequency:.3g} Hz.")
    if converted:
        converted.append('To keep a task\'s numbers as written, name the robot in it: hardware = "FILE".')
    slower = relative_scales(task.hardware, written.hardware).time
    if task.motion and out_of_scale(slower, 1):
        converted.append(
            f"Its motion stays at {task.motion.frequency:.3g} Hz. In this robot's own time, the same "
            f"motion has {task.motion.frequency / slower:.3g} Hz, which 'morphchain rescale' gives."
        )
    return [" ".join([f"This task was made for another robot ({changes}).", *converted])] if converted else []


def _start_notice(start: Chain, task: Task, path: Path, files: list[Path] | None) -> str:
    """What to say if the chain of `--from` was made for another robot than the task's."""
    from morphchain.models.hardware import Hardware
    from morphchain.models.rescaling import other_robot_notice

    robot = Hardware(**(dict(task.hardware) | {"k_e": task.hardware.given().get("k_e", start.k_e)}))
    notice = other_robot_notice(start, robot, path, files)
    if notice and not files:
        notice += " To go on learning for its own robot, give that robot's file as --hardware."
    return notice and f"--from: {notice} Here its gains are used as they are."


def _common_data(result: LearningResult) -> dict[str, Any]:
    """The JSON keys that shapes and motions share."""
    names = ("status", "converged", "mse", "rule", "stable", "stable_held", "advice", "failed_units")
    data = {name: getattr(result, name) for name in names}
    return data | {
        "initial_mse": result.errors[0] if len(result.errors) else None,
        "epochs": result.epochs_run,
    }


def _shape_report(result: LearningResult, plant: str) -> _Report:
    """The verdict on targets. After the linear model, it adds cautions about what a robot would do."""
    from morphchain.analysis.inspection import report_targets

    reports = report_targets(result.chain) if result.converged and plant == _LINEAR else []
    cautions = [caution for report in reports for caution in report.cautions()]
    words = {True: "stable", False: "unstable", None: "not determined"}
    status = {"multistable": "converged, multistable", "unstable": "converged, but unstable"}
    held = "flutters" if any(report.flutters for report in reports) else words[result.stable_held]
    lines = [
        f"{status.get(result.status, result.status).capitalize()}: MSE {result.mse:.2g} rad² after "
        f"{result.epochs_run} epochs of the {result.rule} rule, on {plant}.",
        f"With inputs held: {held}. Straight and let go: {words[result.stable]}.",
        result.advice,
        *cautions[:_MAX_CAUTIONS],
    ]
    return _common_data(result) | {"cautions": cautions}, lines


def _motion_report(result: LearningResult, plant: str) -> _Report:
    """The verdict on a motion. After the linear model, it adds a prediction of what a robot would do."""
    from morphchain.transfer.motion.report import captured_report, predicted_motions_report

    captured = captured_report(result.task)
    predicted = predicted_motions_report(result.chain)
    lines = captured.text()
    lines.append(
        f"{result.status.capitalize()}: after {result.epochs_run} epochs on {plant}, the hinges need "
        f"{math.sqrt(result.mse):.2g} of the holding torque that they would with the motors off."
    )
    cautions = []
    if result.success and plant == _LINEAR:
        lines += predicted.text()
        if not all(each["prediction"]["transfers"] for each in predicted.data.values()):
            cautions.append("'morphchain design' corrects for saturation and friction.")
    data = {**captured.data, **predicted.data, **_common_data(result), "cautions": cautions}
    return data, [*lines, result.advice, *cautions]


def _without_failed(result: LearningResult, fresh: Transfer) -> list[str]:
    """For each target that has lost an output, a line on the true error of its other outputs."""
    from morphchain.common.arrays import rms

    lines = []
    for target, run in zip(result.task.targets, fresh.targets, strict=True):
        working = {unit: angle for unit, angle in target.outputs.items() if unit not in result.failed_units}
        if 0 < len(working) < len(target.outputs):
            error = rms(run.angles[[unit - 1 for unit in working]] - list(working.values()))
            lines.append(f"{run.name}: that counts the failed units. The others are {error:.3f} rad RMS off.")
    return lines


def _robot_from(text: str) -> Any:
    """The robot that `--robot` names. An error in one of its methods is reported with its line."""
    guarded = partial(running_users_file, file_and_name(text, "--robot")[0], "--robot")
    robot = load_named(text, "--robot")
    if inspect.isclass(robot) or inspect.isfunction(robot):
        with guarded():
            robot = robot()
    for name in ("set_gains", "read_angles"):
        if not callable(getattr(robot, name, None)):
            raise InputError(f"--robot: {text} has no method {name}; name an object that has one")
    methods = {name: getattr(robot, name, None) for name in ("set_gains", "read_angles", "hold")}
    return SimpleNamespace(**{name: guarded()(method) for name, method in methods.items() if method})


def _check_journal(journal: Path | None, robot: str | None, *others: Path | None) -> None:
    """Raise if `--journal` has no use, or is one of the `others` that the command reads or writes."""
    if journal and not robot:
        raise InputError("--journal: is for a real robot; add --robot, or remove it")
    if journal and journal.resolve() in [path.resolve() for path in others if path]:
        raise InputError(f"--journal: {journal} is also given to another flag; name a file of its own")


def command(
    source: Annotated[str, typer.Argument(metavar="TASK", help="A task file, or a bundled name such as u.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save the chain (.json).")] = None,
    start: Annotated[Path | None, typer.Option("--from", help="Continue learning from this chain.")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Plot the error, K and shapes (.png, .svg, .pdf).")
    ] = None,
    rule: Annotated[
        str | None, typer.Option(help="contrastive, binary, binary-path or adjoint.", rich_help_panel=_PANEL)
    ] = None,
    coupling: Annotated[str | None, typer.Option(help="p, a, pp or aa.", rich_help_panel=_PANEL)] = None,
    rate: Annotated[float | None, typer.Option(help="The learning rate γ.", rich_help_panel=_PANEL)] = None,
    nudge: Annotated[
        float | None,
        typer.Option(
            help="Clamp the outputs this fraction of the way to the target.", rich_help_panel=_PANEL
        ),
    ] = None,
    epochs: Annotated[
        int | None, typer.Option(help="The largest number of epochs.", rich_help_panel=_PANEL)
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="Stop below this MSE; 0 runs every epoch.", rich_help_panel=_PANEL)
    ] = None,
    in_engine: Annotated[
        bool, typer.Option("--in-engine", help="Learn on one simulated robot, from its encoders.")
    ] = False,
    robot: Annotated[
        str | None,
        typer.Option(metavar="FILE.py:NAME", help="Learn on your real robot. The file is run."),
    ] = None,
    journal: Annotated[
        Path | None, typer.Option(help="With --robot, keep each measurement here, and resume from it.")
    ] = None,
    hardware: flags.HardwareFiles = None,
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
    """Train a chain's stiffnesses for a task, on the linear model, or on a simulated or a real robot.

    The flags override the task's settings, and `--hardware` adds to its hardware. If that makes it a robot of
    another size, the task's initial stiffnesses, k*, learning rate and drive are converted, and a note says
    so. With `--from`, the task's initial stiffnesses are not used, and its coupling must include every
    stiffness that the chain has. The limits are 20 million units × targets, 10⁹ epochs and stiffnesses of
    10⁹ N·m/rad.

    `--in-engine` trains one robot in one continuous run, from the readings of its encoders. `--trajectory`
    stores that run. `--video` films it, with the target and the falling error: the first epochs are shown in
    full, and the rest as a time-lapse. The chain records that very robot, whatever `--seed` drew. Afterwards
    the robot starts straight with the learned stiffnesses, as in `validate`, and `--gui` shows that test.

    `--robot` trains a real robot, as `learn_on_robot` does. NAME is an object with `set_gains` and
    `read_angles`, or a class or a function that makes one. If it has no `hold`, you are told which screws to
    set. The same command with the same `--journal` resumes a run that was stopped.

    A robot, simulated or real, learns true angles in spite of its encoders' offsets. It names any unit that
    it finds to have failed, and learns the others.

    The exit code is 0 if the status is `converged` or `multistable`. The chain is written in every case. If
    an epoch fails, it is undone first.

    `--json` gives `status`, `converged`, `mse`, `initial_mse`, `epochs`, `rule`, `stable`, `stable_held`,
    `advice`, `failed_units`, `cautions` (a shape would saturate a motor or flutter), `notes` and `output`,
    and `transfer` with `--in-engine`.
    """
    from morphchain.engine.backends import check_backend
    from morphchain.learning.tasks import load_task
    from morphchain.learning.train import learn
    from morphchain.models.chain_file import save_chain
    from morphchain.models.hardware import ideal_electronics_note
    from morphchain.models.sources import as_chain
    from morphchain.transfer.body import learn_in_engine
    from morphchain.transfer.real.training import learn_on_robot
    from morphchain.transfer.transfer_report import transfer_report
    from morphchain.transfer.validation import validate
    from morphchain.viz.plots.learning import plot_learning
    from morphchain.viz.plots.style import check_figure

    needs_engine = {"backend": backend != "pybullet", "seed": seed, "trajectory": trajectory, "video": video}
    for name, given in (needs_engine | {"gui": gui}).items():
        if given and not in_engine:
            raise InputError(f"--{name}: is for a simulated robot; add --in-engine, or remove it")
    if robot and in_engine:
        raise InputError("--robot: trains a real robot, and --in-engine a simulated one; remove one of them")
    _check_journal(journal, robot, output, plot, start)
    if start:
        allow_update(start)
    check_output(output, (".json",))
    check_figure(plot)
    recordings = flags.Recordings(trajectory, video, camera, show_numbers, show_target)
    written = load_task(source)
    overrides = flags.hardware_from(hardware, table_friction=table_friction, timestep=timestep)
    settings = {"rate": rate, "nudge": nudge, "epochs": epochs, "tolerance": tolerance}
    task = _task_to_learn(written, overrides, rule, coupling, **settings)
    notes = _task_notices(written, task)
    earlier = as_chain(start) if start else None
    if start and earlier and (notice := _start_notice(earlier, task, start, hardware)):
        warnings.warn(notice, stacklevel=1)
    if in_engine:
        check_backend(backend, task.units, gui=gui)
    if robot:
        if journal is None:
            warnings.warn("without --journal, a run that stops cannot be resumed", stacklevel=1)
        result = learn_on_robot(task, _robot_from(robot), start=earlier, journal=journal)
    else:
        with progress("Learning") as move, naming(f"{source} from {start}" if start else source):
            if in_engine:
                result = learn_in_engine(task, start=earlier, backend=backend, seed=seed, progress=move)
            else:
                result = learn(task, start=earlier, progress=move)
    if output:
        save_chain(result.chain, output)
    if plot:
        plot_learning(result.chain, plot)
    report = _motion_report if task.motion else _shape_report
    data, verdict = report(result, "the robot" if robot else "the simulated robot" if in_engine else _LINEAR)
    lines = [*notes, *verdict]
    ideal = "" if robot else ideal_electronics_note(task.hardware)
    if in_engine:
        written_files = recordings.write(result.trajectory)
        if written_files and not result.trajectory.experiment["complete"]:
            seconds = result.trajectory.time[-1]
            written_files.append(
                f"The run was too long to keep, so only its first {seconds:.0f} s are recorded."
            )
        fresh = validate(result.chain, backend=backend, seed=seed, gui=gui)
        transfer = transfer_report(fresh)
        data["transfer"] = transfer.data
        lines += [
            "On the same robot, started straight with the learned stiffnesses:",
            *transfer.text(),
            *_without_failed(result, fresh),
            *written_files,
        ]
    else:
        lines.append(ideal)  # The cautions assume it. After the body, the transfer's report says it.
    lines += [f"Wrote {path}" for path in (output, plot) if path]
    if not output:
        lines.append("The chain was not saved; add -o chain.json to keep it.")
    data |= {"notes": [*notes, *filter(None, [ideal])], "output": output}
    finish(data, *filter(None, lines), as_json=as_json, success=result.success)
