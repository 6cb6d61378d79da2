"""`morphchain walk`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish
from morphchain.errors import InputError, suggest
from morphchain.files.schema import naming
from morphchain.models.chain_file import load_chain
from morphchain.models.drive import SIGNALS, Drive

if TYPE_CHECKING:
    from morphchain.locomotion.gait import Gait
    from morphchain.locomotion.walking import Walk


def walk_data(result: "Walk") -> dict[str, Any]:
    """A walk, for `--json`."""
    return asdict(result.gait) | {"drive": result.drive.model_dump(), "backend": result.trajectory.backend}


def _kind_in_words(gait: "Gait") -> str:
    if len(gait.distances) == 1:
        return "one cycle cannot show whether it is periodic"
    words = {
        "steady": "steady and periodic",
        "stalled": "stalled: periodic, but it travels too little or unevenly",
        "settling": f"still settling; try --warmup {gait.warmup_to_try}",
        "subharmonic": f"repeats only every {gait.period} cycles",
        "chaotic": "not periodic; more --cycles would show whether it settles",
    }
    return f"{words[gait.kind]} (cycles differ by up to {gait.repeat_error:.3f} rad RMS)"


def walk_lines(result: "Walk") -> list[str]:
    """A walk, for people."""
    gait = result.gait
    return [
        f"Distance a cycle:  {gait.distance_per_cycle:.4f} ± {gait.spread:.4f} m "
        f"over {len(gait.distances)} cycles ({gait.lengths_per_cycle:.3f} lengths, {gait.speed:.4f} m/s)",
        f"Gait:              {_kind_in_words(gait)}",
        f"In (P1, P2):       {gait.turns:+.2f} turns and {gait.area:+.2f} rad² a cycle",
        f"Cost of transport: {gait.cost_of_transport:.3g}",
    ]


def _drive(signal: str | None, **settings: Any) -> Drive:
    given = {name: value for name, value in settings.items() if value is not None}
    if signal is None:
        pass
    elif signal.lower() in SIGNALS:
        given["signal"] = signal
    elif Path(signal).suffix or Path(signal).exists():
        from morphchain.controllers.signal_file import load_signal

        given = load_signal(signal).given() | given
    else:
        raise InputError(
            f"--signal: '{signal}' is neither a file nor a signal; {suggest(signal.lower(), SIGNALS)}"
        )
    with naming("drive"):
        return Drive(**given)


def command(
    chain_file: Annotated[
        Path | None, typer.Argument(metavar="CHAIN", help="A chain file; by default the bundled walker.")
    ] = None,
    cycles: Annotated[int, typer.Option(help="Cycles to measure.")] = 10,
    warmup: Annotated[int, typer.Option(help="Cycles before those, which are not measured.")] = 2,
    signal: Annotated[
        str | None, typer.Option(help="sine, square, triangle, chirp, or a CSV of time and torque.")
    ] = None,
    amplitude: Annotated[float | None, typer.Option(help="Of the drive, in N·m.")] = None,
    frequency: Annotated[float | None, typer.Option(help="Of the drive, in Hz.")] = None,
    end_frequency: Annotated[
        float | None, typer.Option(help="Where a chirp ends, in Hz; by default an octave up.")
    ] = None,
    offset: Annotated[float | None, typer.Option(help="A constant added to the drive, in N·m.")] = None,
    drive_unit: Annotated[int | None, typer.Option(help="The driven unit, from 1.")] = None,
    through_motor: Annotated[
        bool | None,
        typer.Option("--through-motor/--external", help="Whether the motor's limit applies to the drive."),
    ] = None,
    tilt: Annotated[
        str | None, typer.Option(help='Slope of the table: radians, or text such as "1deg".')
    ] = None,
    wall_friction: Annotated[float | None, typer.Option(help="Friction on the wall.")] = None,
    reciprocal: Annotated[
        bool, typer.Option("--reciprocal", help="Also walk a reciprocal chain with the same task and drive.")
    ] = False,
    hardware: flags.HardwareFile = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    gui: flags.Gui = False,
    as_json: Json = False,
) -> None:
    """Drive one unit of a chain on the tilted table, and measure its gait along the wall.

    Drive settings that are not given come from the chain file.
    """
    from morphchain.locomotion.walking import bundled_walker, reciprocal_twin, walk

    recordings = flags.Recordings(trajectory, video)
    figures = flags.hardware_from(
        hardware, table_friction=table_friction, timestep=timestep, tilt=tilt, wall_friction=wall_friction
    )
    drive = _drive(
        signal,
        unit=drive_unit,
        amplitude=amplitude,
        frequency=frequency,
        end_frequency=end_frequency,
        offset=offset,
        through_motor=through_motor,
    )
    chain = load_chain(chain_file) if chain_file else bundled_walker()
    with naming(chain_file):
        twin = reciprocal_twin(chain) if reciprocal else None
    options: dict[str, Any] = {
        "cycles": cycles,
        "warmup": warmup,
        "hardware": figures,
        "backend": backend,
        "seed": seed,
    }
    result = walk(chain, drive, gui=gui, **options)
    data, lines, beside = walk_data(result), walk_lines(result), None
    if twin:
        control = walk(replace(twin, drive=result.drive), **options)
        data["reciprocal"] = walk_data(control)
        lines += ["", "Reciprocal chain, with the same task and drive", *walk_lines(control)]
        beside = {"non-reciprocal": result.trajectory, "reciprocal": control.trajectory}
    finish(data, *lines, *recordings.write(result.trajectory, beside), as_json=as_json)
