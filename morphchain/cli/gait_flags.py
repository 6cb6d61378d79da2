"""The flags that `walk`, `sweep` and `optimize` share: the chain, its drive and the cycles to measure."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from morphchain.errors import InputError, suggest
from morphchain.files.schema import naming
from morphchain.models.drive import SIGNALS, Drive
from morphchain.models.target import check_unit


def _drive_option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Drive")


WalkerFile = Annotated[
    Path | None,
    typer.Argument(metavar="CHAIN", help="A chain file or a bundled name; by default the bundled walker."),
]
Cycles = Annotated[int, typer.Option(help="Cycles to measure.")]
Warmup = Annotated[int, typer.Option(help="Cycles before those, which are not measured.")]
Ground = Annotated[
    str | None,
    typer.Option(
        "--terrain",
        metavar="GROUND",
        help="ramp, step, steps, gap, rough or posts, as in ramp:20deg or steps:height=3cm,count=4+gap; "
        "or a CSV or SVG file.",
    ),
]

Signal = Annotated[
    str | None,
    _drive_option(
        "sine, square, triangle, chirp, or a CSV of time and torque. FILE:columns=TIME,TORQUE chooses them."
    ),
]
Amplitude = Annotated[
    str | None,
    _drive_option("One for all driven units, or one each: 0.03,0.02. 0 is no drive.", metavar="N·M"),
]
Phase = Annotated[
    str | None, _drive_option("One for all driven units, or one each: 0,90deg.", metavar="ANGLES")
]
Wavelength = Annotated[
    float | None, _drive_option("Drive a travelling wave of this many units; negative runs towards unit 1.")
]
Frequency = Annotated[float | None, _drive_option("In Hz.")]
EndFrequency = Annotated[float | None, _drive_option("Where a chirp ends, in Hz; by default an octave up.")]
Offset = Annotated[float | None, _drive_option("A constant added to the torque, in N·m.")]
DriveUnit = Annotated[
    str | None, _drive_option("The driven unit, from 1, or several: 2,4 or 1-5 or all.", metavar="UNITS")
]
ThroughMotor = Annotated[
    bool | None,
    _drive_option("Whether the motor's limit applies to the drive.", "--through-motor/--external"),
]


def _signal_settings(signal: str) -> dict[str, Any]:
    if signal.lower() in SIGNALS:
        return {"signal": signal}
    if Path(signal).suffix or ":columns=" in signal or Path(signal).exists():
        from morphchain.controllers.signal_file import load_signal

        return load_signal(signal).given()
    advice = suggest(signal.lower(), SIGNALS)
    raise InputError(f"--signal: '{signal}' is neither a file nor a signal; {advice}")


def _unit_list(text: str, units: int) -> list[int]:
    if text.strip().lower() == "all":
        return list(range(1, units + 1))
    listed: list[int] = []
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", part)):
            raise InputError(f"--drive-unit: '{text}' names no units; write 4, or 2,4, or 1-5, or all")
        first = int(match[1])
        last = int(match[2] or first)
        for end in (first, last):
            check_unit(end, units, "drive unit")
        step = 1 if first <= last else -1
        listed += range(first, last + step, step)
    return listed


def _one_or_several(name: str, values: Sequence[object]) -> dict[str, Any]:
    """One value sets `name`, and more set its plural."""
    return {name: values[0]} if len(values) == 1 else {f"{name}s": values}


def drive_from(
    units: int,
    *,
    drive_unit: str | None,
    amplitude: str | None,
    phase: str | None,
    signal: str | None = None,
    **flags: Any,
) -> Drive:
    """The settings that flags gave, on top of those of a signal file, for a chain of so many `units`."""
    given = {name: value for name, value in flags.items() if value is not None}
    if drive_unit is not None:
        given |= _one_or_several("unit", _unit_list(drive_unit, units))
    for name, text in (("amplitude", amplitude), ("phase", phase)):
        if text is not None:
            given |= _one_or_several(name, text.split(","))
    if "unit" in given and given.keys() & {"amplitudes", "phases", "wavelength"}:
        raise InputError(
            "--drive-unit: names one unit, but a wave or a list of values needs several; list them, as in 2,4"
        )
    if signal is not None:
        from_file = _signal_settings(signal)
        if "amplitudes" in given:
            from_file.pop("amplitude", None)
        given = from_file | given
    with naming("drive"):
        return Drive(**given)
