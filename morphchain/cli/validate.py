"""`morphchain validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, console, finish, progress
from morphchain.cli.workers import Scheduler, Workers
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.schema import fold_name, naming
from morphchain.models.sources import as_chain


def _ranges(texts: list[str]) -> dict[str, Any]:
    ranges = {}
    for text in texts:
        name, _, ends = text.partition("=")
        name = fold_name(name)
        if ends.count(":") != 1:
            raise InputError(f"--vary: cannot read '{text}'; write FIGURE=LOW:HIGH, such as delay=0:0.02")
        if name in ranges:
            raise InputError(f"--vary: {name} is given twice; remove one")
        ranges[name] = tuple(end.strip() for end in ends.split(":"))
    return ranges


def command(
    chain_file: Annotated[
        Path, typer.Argument(metavar="CHAIN", help="A chain file, or a task to learn first.")
    ],
    tolerance: Annotated[float, typer.Option(help="Largest RMS error that passes, in rad.")] = 0.02,
    predict_only: Annotated[
        bool, typer.Option("--predict-only", help="Give the prediction, and simulate nothing.")
    ] = False,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Also try N robots with random, imperfect hardware.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=LOW:HIGH", help="Vary only this in the trials. Can be repeated."),
    ] = None,
    margins: Annotated[
        bool, typer.Option("--margins", help="Find how much friction, delay and loss of damping it survives.")
    ] = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it all as an HTML page.")] = None,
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
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Deploy a chain's targets, or its motion, under rigid-body dynamics, and say whether they hold.

    A run takes up to 6,000 units, and `--predict-only` up to 50,000 units × targets. Units × targets × the
    time steps in 63 s may reach 2·10⁸ in PyBullet, and 2·10⁹ on the planar backend. The same holds for
    `learn --in-engine`, and the limit on steps for `walk` and `grip`.

    The exit code comes from the nominal robot, even with `--trials`, or from the prediction with
    `--predict-only`. Where a motion's prediction cannot tell, that code is 0 and `predicted` is null. The
    report is one page with no scripts or outside files.

    `--json` gives `transfers`, `predicted`, `tolerance`, `advice` and `targets`, each a `TargetTransfer`
    with its `prediction`. `trials` is a `Trials`, whose `robots` have the `figures` and the `seed` that
    repeat each. `margins` lists a `Margin` for each figure. With `--predict-only` there is no `transfers`,
    and a target has only `name` and `prediction`.
    """
    from morphchain.engine.backends import check_backend
    from morphchain.parallel.executors import open_executor
    from morphchain.transfer.margins import transfer_margins
    from morphchain.transfer.predicting import predict
    from morphchain.transfer.preparation import check_run, task_of
    from morphchain.transfer.report import Report
    from morphchain.transfer.robustness import draw_robots, transfer_trials
    from morphchain.transfer.transfer_report import (
        prediction_report,
        robustness_report,
        transfer_report,
        write_transfer_page,
    )
    from morphchain.transfer.validation import validate
    from morphchain.viz.html.page import PAGE_SUFFIXES

    if predict_only and (trials is not None or margins or report or trajectory or video or gui):
        raise InputError("--predict-only: the other flags given need a simulation; drop it, or them")
    if vary and trials is None:
        raise InputError("--vary: sets the ranges of the trials; add --trials N")
    recordings = flags.Recordings(trajectory, video, camera, show_numbers, show_target)
    check_output(report, PAGE_SUFFIXES)
    chain = as_chain(chain_file)
    with naming(chain_file):
        task_of(chain)
    overrides = flags.hardware_from(hardware, table_friction=table_friction, timestep=timestep)
    ranges = _ranges(vary) if vary else None
    if predict_only:
        check_backend(backend, 1)
    else:
        check_run(chain, overrides, backend, gui=gui)
    predictions = predict(chain, tolerance=tolerance, hardware=overrides, seed=seed)
    expected = prediction_report(predictions) + Report(data={"tolerance": tolerance})
    if predict_only:
        success = expected.data["predicted"] is not False
        return finish(expected.data, *expected.text(), as_json=as_json, success=success)
    if trials is not None:
        draw_robots(chain, trials, ranges, overrides, seed)

    settings: dict[str, Any] = {
        "tolerance": tolerance,
        "hardware": overrides,
        "backend": backend,
        "seed": seed,
    }
    tried = found = None
    if trials or margins:
        with open_executor(workers, scheduler):
            pass  # a wrong address fails now, not after the nominal run
    console(stderr=as_json).print("\n".join(expected.text()))
    transfer = validate(chain, gui=gui, **settings)
    nominal = transfer_report(transfer)
    console(stderr=as_json).print("\n".join(nominal.text()))
    written = recordings.write(transfer.trajectory)
    if trials:
        with progress("Trials") as move:
            tried = transfer_trials(
                chain, trials, ranges=ranges, workers=workers, scheduler=scheduler, progress=move, **settings
            )
    if margins:
        with progress("Margins") as move:
            found = transfer_margins(chain, workers=workers, scheduler=scheduler, progress=move, **settings)
    robustness = robustness_report(tried, found)
    whole = nominal + robustness
    if report:
        write_transfer_page(whole, transfer, report, chain_file.name)
        written.append(f"Wrote {report}")
    finish(whole.data, *robustness.text(), *written, as_json=as_json, success=transfer.transfers)
