"""The flags that `walk`, `sweep` and `optimize` share: the chain, its drive and the cycles to measure."""

from pathlib import Path
from typing import Annotated, Any

import typer

from morphchain.errors import InputError, suggest
from morphchain.files.schema import naming
from morphchain.models.drive import SIGNALS, Drive


def _drive_option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Drive")


WalkerFile = Annotated[
    Path | None, typer.Argument(metavar="CHAIN", help="A chain file; by default the bundled walker.")
]
Cycles = Annotated[int, typer.Option(help="Cycles to measure.")]
Warmup = Annotated[int, typer.Option(help="Cycles before those, which are not measured.")]

Signal = Annotated[str | None, _drive_option("sine, square, triangle, chirp, or a CSV of time and torque.")]
Amplitude = Annotated[float | None, _drive_option("In N·m.")]
Frequency = Annotated[float | None, _drive_option("In Hz.")]
EndFrequency = Annotated[float | None, _drive_option("Where a chirp ends, in Hz; by default an octave up.")]
Offset = Annotated[float | None, _drive_option("A constant added to the torque, in N·m.")]
DriveUnit = Annotated[int | None, _drive_option("The driven unit, from 1.")]
ThroughMotor = Annotated[
    bool | None,
    _drive_option("Whether the motor's limit applies to the drive.", "--through-motor/--external"),
]


def _signal_settings(signal: str) -> dict[str, Any]:
    if signal.lower() in SIGNALS:
        return {"signal": signal}
    if Path(signal).suffix or Path(signal).exists():
        from morphchain.controllers.signal_file import load_signal

        return load_signal(signal).given()
    advice = suggest(signal.lower(), SIGNALS)
    raise InputError(f"--signal: '{signal}' is neither a file nor a signal; {advice}")


def drive_from(signal: str | None = None, **flags: Any) -> Drive:
    """The settings of a drive that flags gave, on top of those of a signal file."""
    given = {} if signal is None else _signal_settings(signal)
    given |= {name: value for name, value in flags.items() if value is not None}
    with naming("drive"):
        return Drive(**given)
