"""`morphchain hardware`."""

from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli.output import Json, finish
from morphchain.cli.simulation import hardware_from
from morphchain.files.output import check_output


def command(
    file: Annotated[Path | None, typer.Argument(help="A hardware file to lay over the defaults.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the list as a hardware file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List every hardware figure with its unit, and whether it is the paper's or assumed."""
    check_output(output, (".toml",))
    hardware = hardware_from(file)
    data = {
        name: {
            "value": value,
            **dict(zip(("unit", "meaning", "source"), hardware.describe(name), strict=True)),
        }
        for name, value in hardware
    }
    if output:
        hardware.save(output)
    finish(data, f"Wrote {output}" if output else hardware.to_toml().rstrip(), as_json=as_json)
