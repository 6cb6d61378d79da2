"""`morphchain validate`."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, console, finish, progress, shown_warnings
from morphchain.cli.python_files import Controller, controller_from
from morphchain.cli.workers import Scheduler, Workers
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.models.chain import Chain
from morphchain.models.sources import as_chain

if TYPE_CHECKING:
    from morphchain.transfer.report import Report


def _gait_failures(chain: Chain, settings: Mapping[str, Any]) -> "Report":
    """Which single failures the chain's gait survives."""
    from morphchain.locomotion.failures import SURVIVAL, gait_failures
    from morphchain.transfer.report import failures_report

    with progress("Failures in a walk") as move:
        found = gait_failures(chain, progress=move, **settings)
    return failures_report(found, "gait_failures", "gait", SURVIVAL, ("speed_fraction", "part of its speed"))


def _has_only_a_gait(chain: Chain) -> bool:
    """Whether a chain has no task of its own, or is a walker whose task is only the wave it started from."""
    has_task = chain.task is not None and chain.task.topology == chain.topology
    return not has_task or bool(
        chain.drive and not chain.drive.amplitude and chain.task and chain.task.motion
    )


def _judge_gait(
    chain: Chain, name: str, settings: Mapping[str, Any], page: Path | None, as_json: bool
) -> None:
    """The whole command, for `--failures` on a chain that has only a gait."""
    from morphchain.transfer.report import hardware_report, hardware_summary, warnings_report

    hardware = chain.hardware(settings["hardware"])
    whole = _gait_failures(chain, settings) + hardware_report(hardware)
    found = whole.data["gait_failures"]
    lines = whole.text()
    if page:
        walks = "walks" if found["healthy"] else "does not walk steadily"
        verdict = f"{walks}; it survives {found['survived']} of {found['count']} single failures"
        summary = f"On the flat wall, on the {settings['backend']} backend. {hardware_summary(hardware)}"
        (warnings_report(shown_warnings()) + whole).write(page, name, verdict, found["healthy"], summary)
        lines.append(f"Wrote {page}")
    finish(whole.data, *lines, as_json=as_json, success=found["healthy"])


def command(
    chain_file: Annotated[
        Path, typer.Argument(metavar="CHAIN", help="A chain file, or a task to learn first.")
    ],
    tolerance: Annotated[float, typer.Option(help="Largest RMS error that passes, in rad.")] = 0.02,
    predict_only: Annotated[
        bool, typer.Option("--predict-only", help="Give the prediction, and simulate nothing.")
    ] = False,
    trials: Annotated[
        int | None,
        typer.Option(metavar="N", help="Also try N robots with random hardware (domain randomisation)."),
    ] = None,
    vary: flags.Vary = None,
    margins: Annotated[
        bool, typer.Option("--margins", help="Find how much friction, delay and loss of damping it survives.")
    ] = False,
    failures: Annotated[
        bool, typer.Option("--failures", help="Find which single failures its shapes or its gait survive.")
    ] = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it all as an HTML page.")] = None,
    controller: Controller = None,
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
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Check that a chain's learned shapes, or its motion, hold on the simulated robot.

    Learning uses a linear model. This runs the chain under rigid-body dynamics, with inertia, friction and
    limited motors. The default robot has ideal electronics; add `--hardware realistic` for typical ones.

    With `--trials`, the robots are drawn from assumed tolerances. If you give `--vary`, only the parameters
    that you name are varied. The exit code comes from the nominal robot, even with `--trials`. With
    `--predict-only` it comes from the prediction; where that cannot tell for a motion, the code is 0 and
    `predicted` is null. The report is one HTML page, with no scripts or other files.

    `--failures` gives each unit in turn a dead motor, a jammed hinge and a frozen encoder. A shape or a
    motion has the failure from the start. A chain with a drive also walks, and has it in mid-walk. A walker
    with no targets gets only that test, and the exit code then says whether the healthy robot walks.

    A run takes up to 6,000 units, and `--predict-only` up to 50,000 units × targets. Units × targets × the
    time steps in the longest wait (63 s on the default robot) may reach 2·10⁸ in PyBullet, and 2·10⁹ on the
    planar backend.

    `--json` gives `transfers`, `predicted`, `tolerance`, `advice`, `ideal_electronics` and `targets`. Each
    target is a `TargetTransfer` with its `prediction`. `trials` is a `Trials`, and each of its `robots` has
    the `figures` (its drawn parameters) and the `seed` that repeat it. `margins` lists a `Margin` for each
    parameter. `failures` and `gait_failures` have `healthy`, `survived`, `count`, and as `trials` the rows of
    a `FailureTrials`. With `--controller`, `controller` is its name. With `--predict-only` there is no
    `transfers`, and a target has only `name` and `prediction`.
    """
    from morphchain.engine.backends import check_backend
    from morphchain.locomotion.failures import is_walker
    from morphchain.models.hardware import ideal_electronics_note
    from morphchain.models.rescaling import other_robot_notice
    from morphchain.parallel.executors import open_executor
    from morphchain.transfer.margins import transfer_margins
    from morphchain.transfer.prediction import predict
    from morphchain.transfer.preparation import check_run, task_of
    from morphchain.transfer.report import Report, remarks, warnings_report
    from morphchain.transfer.robustness import transfer_trials, trial_robots
    from morphchain.transfer.survival import transfer_failures
    from morphchain.transfer.transfer_report import (
        prediction_report,
        robustness_report,
        survival_report,
        transfer_report,
        write_transfer_page,
    )
    from morphchain.transfer.validation import validate
    from morphchain.viz.html.page import PAGE_SUFFIXES

    needs_shapes = trials is not None or margins or trajectory or video or gui
    if predict_only and (needs_shapes or failures or report or controller):
        raise InputError("--predict-only: the other flags given need a simulation; drop it, or them")
    if vary and trials is None:
        raise InputError("--vary: sets the ranges of the trials; add --trials N")
    recordings = flags.Recordings(trajectory, video, camera, show_numbers, show_target)
    check_output(report, PAGE_SUFFIXES)
    chain = as_chain(chain_file)
    only_gait = failures and _has_only_a_gait(chain)
    if only_gait and needs_shapes:
        raise InputError(
            "--failures: tests only this chain's gait; give the other flags to 'morphchain walk'"
        )
    if not only_gait:
        with naming(chain_file):
            task_of(chain)
    overrides = flags.hardware_from(hardware, table_friction=table_friction, timestep=timestep)
    ranges = flags.ranges_from(vary)
    law = controller_from(controller)
    if notice := other_robot_notice(chain, overrides, chain_file, hardware):
        warnings.warn(notice, stacklevel=1)
        # `validate` would say it again, with advice for Python in place of the command.
        warnings.filterwarnings("ignore", re.escape(other_robot_notice(chain, overrides)))
    settings: dict[str, Any] = {"hardware": overrides, "backend": backend, "seed": seed, "controller": law}
    pool: dict[str, Any] = {"workers": workers, "scheduler": scheduler}
    if only_gait:
        return _judge_gait(chain, chain_file.name, settings | pool, report, as_json)
    if predict_only:
        check_backend(backend, 1)
    else:
        check_run(chain, overrides, backend, gui=gui)

    predictions = predict(chain, tolerance=tolerance, hardware=overrides, seed=seed)
    expected = prediction_report(predictions)
    if predict_only:
        note = ideal_electronics_note(chain.hardware(overrides))
        expected += remarks(note) + Report(data={"tolerance": tolerance, "ideal_electronics": bool(note)})
        success = expected.data["predicted"] is not False
        return finish(expected.data, *expected.text(), as_json=as_json, success=success)

    # Wrong ranges, or a wrong address, should fail now and not after the nominal run.
    if trials is not None:
        trial_robots(chain, trials, ranges, overrides, seed)
    if trials or margins or failures:
        with open_executor(workers, scheduler):
            pass

    say = console(stderr=as_json).print
    say("\n".join(expected.text()))
    transfer = validate(chain, tolerance=tolerance, gui=gui, **settings)
    nominal = transfer_report(transfer)
    say("\n".join(nominal.text()))
    written = recordings.write(transfer.trajectory)

    settings |= pool
    statistics = None
    found = None
    if trials:
        with progress("Trials") as move:
            statistics = transfer_trials(
                chain, trials, ranges=ranges, tolerance=tolerance, progress=move, **settings
            )
    if margins:
        with progress("Margins") as move:
            found = transfer_margins(chain, tolerance=tolerance, progress=move, **settings)
    robustness = robustness_report(statistics, found)
    if failures:
        with progress("Failures") as move:
            survived = transfer_failures(chain, tolerance=tolerance, progress=move, **settings)
        robustness += survival_report(survived, transfer)
    if failures and is_walker(chain):
        robustness += _gait_failures(chain, settings)
    whole = nominal + robustness
    if report:
        page = warnings_report(shown_warnings()) + whole
        write_transfer_page(page, transfer, report, chain_file.name, statistics)
        written.append(f"Wrote {report}")
    finish(whole.data, *robustness.text(), *written, as_json=as_json, success=transfer.transfers)
