"""`morphchain calibrate`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, console, finish, progress
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.files.text import printable
from morphchain.models.chain import Chain
from morphchain.models.sources import as_chain, as_hardware


def _running(chain_file: Path) -> Chain | None:
    """The chain that one `--chain` names, or None for `off`. A file that exists comes first."""
    from morphchain.calibration.calibrating import check_open

    if str(chain_file).lower() == "off" and not chain_file.is_file():
        return None
    chain = as_chain(chain_file)
    with naming(chain_file):
        check_open(chain)
    return chain


def command(
    log_files: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Tables of time and angles, all of one robot.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The hardware file to write.")] = Path(
        "calibrated.toml"
    ),
    chain_files: Annotated[
        list[Path] | None,
        typer.Option(
            "--chain",
            metavar="FILE",
            help="The chain that the motors ran. Without it they were off. If the logs differ, repeat it for "
            "each, with 'off' where they were off.",
        ),
    ] = None,
    hardware: flags.HardwareFiles = None,
    fit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES", help="Fit only these parameters, as a list with commas. Can be repeated."
        ),
    ] = None,
    per_unit: Annotated[
        bool,
        typer.Option("--per-unit", help="Fit each unit's encoder offset, motor gain, damping and friction."),
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Lay the simulation over the logs (.png, .svg, .pdf).")
    ] = None,
    start: Annotated[float, typer.Option(help="Fit from this time, in s after a log's first row.")] = 0.0,
    end: Annotated[float | None, typer.Option(help="Fit up to this time, in s after that row.")] = None,
    clamped: Annotated[
        bool, typer.Option("--clamped", help="The first bar was fixed to the table, which may then slope.")
    ] = False,
    time_unit: Annotated[
        str | None, typer.Option(help="The unit of time (s, ms, us or ns), if the header does not state it.")
    ] = None,
    angle_unit: Annotated[
        str | None, typer.Option(help="The unit of angle (rad or deg), if the header does not state it.")
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(metavar="TIME,A,B", help="The columns of time and each hinge, by heading or number."),
    ] = None,
    frame_rate: Annotated[
        float | None, typer.Option(help="The frames per second, if the log counts frames in place of time.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Fit damping, friction and inertia to logs of a chain that is bent and let go.

    `--hardware` gives the parameters that you know, and starting values for those that are fitted. Give at
    least your own `k_e`, `bar_length` and `puck_radius`.

    By default it fits `hinge_damping`, `hinge_friction`, `table_friction`, `puck_mass` and `puck_inertia`,
    and `delay` if the motors ran. `--fit` can also name `table_drag`, `k_e` and `tau_max`. It takes up to
    12 logs, each of up to 32 hinges and at least 20 rows. The first 120 s of a log's motion are fitted, and a
    long rest at its end is cut off. More than 200,000 angles are thinned evenly.

    With `--per-unit`, each unit's four parameters are fitted whatever `--fit` says. A motor's gain needs a
    log in which it ran. The advice names further releases that would determine what is left open. Without
    the flag, a fit that misses is tried again with unequal units, and the advice says if they are the cause.

    With `--clamped`, a tilt in `--hardware` is used, and the way downhill is fitted. With none, a slope is
    fitted if the log shows one; it is reported, and left out of the file. Give the tilt if you know it,
    even 0: the fit is quicker, and in small swings of one hinge a slope passes for a change of mass.

    A parameter that is not determined is written as a comment, with those that the log confuses it with.
    The exit code is 1 if the model does not fit, or if no parameter is determined.

    `--json` gives `fits`, `rms_residual`, `noise`, `released_at`, `mid_swing`, `tilt`, `undetermined`,
    `advice`, `notes` and `output`. Each of its `figures` is an `Estimate` with a `unit`, and `units` has such
    figures for each unit. `logs` has each log's own `fits`, residual, release and tilt.
    """
    from morphchain.calibration.calibrating import calibrate, chain_of_each, parameters_to_fit
    from morphchain.calibration.report import calibration_report
    from morphchain.files.angle_log import read_angle_log
    from morphchain.viz.plots.style import check_figure

    check_output(output, (".toml",))
    check_figure(plot)
    chains = chain_of_each([*map(_running, chain_files)] if chain_files else [None], len(log_files))
    parameters = parameters_to_fit(",".join(fit) if fit else None, any(chains), per_unit)
    given = as_hardware(hardware or [])  # with no warning of defaults out of scale, since those are fitted
    screen = console(stderr=as_json)
    logs = []
    notes = []
    for file, chain in zip(log_files, chains, strict=True):
        log = read_angle_log(
            file, time_unit=time_unit, angle_unit=angle_unit, columns=columns, frame_rate=frame_rate
        )
        name = f"{printable(str(file))}: " if len(log_files) > 1 else ""
        rows, units = log.angles.shape
        screen.print(
            f"{name}{units} hinges, {rows} rows, {log.time[-1]:.3g} s; motors {'on' if chain else 'off'}"
        )
        for note in log.notes:
            screen.print(f"note: {printable(note)}")
        logs.append(log)
        notes += [name + note for note in log.notes]
    with naming(log_files[0]) if len(logs) == 1 else nullcontext(), progress("Fitting") as move:
        result = calibrate(
            logs, chain=chains, hardware=given, fit=parameters, clamped=clamped, per_unit=per_unit,
            start=start, end=end, progress=move,
        )  # fmt: skip
    written = [path for path in (output, plot) if path]
    for path in written:
        result.save(path)
    report = calibration_report(result, clamped=clamped)
    success = result.fits and bool(result.table()["determined"].any())
    data = {**report.data, "notes": notes, "output": str(output)}
    finish(data, *report.text(), *(f"Wrote {path}" for path in written), as_json=as_json, success=success)
