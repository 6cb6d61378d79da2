"""`morphchain calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, console, finish, progress
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.files.text import printable
from morphchain.models.sources import as_chain, as_hardware

if TYPE_CHECKING:
    from morphchain.calibration.result import Calibration


def _advice_on_misfit(clamped: bool) -> str:
    mounting = "the first bar was fixed" if clamped else "the table was level"
    options = "--chain if the motors were on" + (
        "" if clamped else ", and --clamped if the first bar was fixed"
    )
    return (
        f"The model does not fit the log, so do not trust these values. Check the units, that {mounting}, "
        f"and that nothing touched the chain. Give {options}. On an air table, name table_drag in --fit too."
    )


def _lines(result: "Calibration", clamped: bool) -> list[str]:
    start = "Starts in mid-swing" if result.mid_swing else f"Released at {result.released_at:z.2f} s"
    lines = [f"{start}; residual {result.rms_residual:.2g} rad RMS, beside noise of {result.noise:.2g}"]
    for name, estimate in result.figures.items():
        unit = result.hardware.describe(name)[0].removeprefix("1")
        value = f"{estimate.value:.4g} {estimate.remark} {unit}" if estimate.determined else estimate.remark
        lines.append(f"  {name:<15} {value}".rstrip())
    known = [name for name in ("k_e", "bar_length", "puck_mass", "table_drag") if name not in result.figures]
    lines.append(
        "These depend on " + ", ".join(f"{name} = {getattr(result.hardware, name):g}" for name in known)
    )
    if clamped:
        table = f"tilted by {result.tilt:.3g} rad" if result.tilt else "taken to be level"
        lines.append(f"The first bar is clamped, on a table {table}")
    if not result.fits:
        lines.append(_advice_on_misfit(clamped))
    elif result.undetermined:
        lines.append(
            "For the rest, log a larger and smoother bend, or measure some parameters, "
            "give them with --hardware, and leave them out of --fit."
        )
    return lines


def command(
    log_file: Annotated[Path, typer.Argument(metavar="LOG", help="A table of time and angles.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The hardware file to write.")] = Path(
        "calibrated.toml"
    ),
    chain_file: Annotated[
        Path | None,
        typer.Option(
            "--chain", metavar="FILE", help="The chain that the motors ran. Without it they were off."
        ),
    ] = None,
    hardware: flags.HardwareFiles = None,
    fit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES", help="Fit only these parameters, as a list with commas. Can be repeated."
        ),
    ] = None,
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
    """Fit damping, friction and inertia to a log of a chain that is bent and let go.

    `--hardware` gives the parameters that you know, and starting values for those that are fitted. Give at
    least your own `k_e`, `bar_length` and `puck_radius`.

    By default it fits `hinge_damping`, `hinge_friction`, `table_friction`, `puck_mass` and `puck_inertia`,
    and `delay` if the motors ran. `--fit` can also name `table_drag`, `k_e` and `tau_max`. A log has up to
    32 hinges and 120 s, and at least 20 rows. One of over 200,000 angles is thinned evenly, and a long rest
    at its end is cut off.

    With `--clamped`, a tilt in `--hardware` is used, and the way downhill is fitted. With none, a slope is
    fitted if the log shows one; it is reported, and left out of the file. Give the tilt if you know it,
    even 0: the fit is quicker, and in small swings of one hinge a slope passes for a change of mass.

    A parameter that is not determined is written as a comment, with those that the log confuses it with.
    The exit code is 1 if the model does not fit, or if no parameter is determined.

    `--json` gives `fits`, `rms_residual`, `noise`, `released_at`, `mid_swing`, `tilt`, `undetermined`,
    `notes` and `output`. Each of its `figures` is an `Estimate` with a `unit`.
    """
    from morphchain.calibration.calibrating import calibrate, check_open, parameters_to_fit
    from morphchain.files.angle_log import read_angle_log

    check_output(output, (".toml",))
    chain = as_chain(chain_file) if chain_file else None
    with naming(chain_file):
        check_open(chain)
    parameters = parameters_to_fit(",".join(fit) if fit else None, chain is not None)
    given = as_hardware(hardware or [])  # with no warning of defaults out of scale, since those are fitted
    log = read_angle_log(
        log_file, time_unit=time_unit, angle_unit=angle_unit, columns=columns, frame_rate=frame_rate
    )
    rows, units = log.angles.shape
    screen = console(stderr=as_json)
    screen.print(f"{units} hinges, {rows} rows, {log.time[-1]:.3g} s; motors {'on' if chain else 'off'}")
    for note in log.notes:
        screen.print(f"note: {printable(note)}")
    with naming(log_file), progress("Fitting") as move:
        result = calibrate(log, chain=chain, hardware=given, fit=parameters, clamped=clamped, progress=move)
    result.save(output)
    data = {
        "fits": result.fits,
        "figures": {
            name: asdict(estimate) | {"unit": given.describe(name)[0]}
            for name, estimate in result.figures.items()
        },
        **{name: getattr(result, name) for name in ("undetermined", "rms_residual", "noise", "released_at")},
        "mid_swing": result.mid_swing,
        "tilt": result.tilt,
        "notes": log.notes,
        "output": str(output),
    }
    success = result.fits and len(result.undetermined) < len(result.figures)
    finish(data, *_lines(result, clamped), f"Wrote {output}", as_json=as_json, success=success)
