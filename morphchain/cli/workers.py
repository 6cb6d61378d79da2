"""The flags of every command that spreads its work over an executor."""

from typing import Annotated

import typer

_PANEL = "Workers"

Workers = Annotated[
    int | None, typer.Option(help="Local processes; by default one for each core.", rich_help_panel=_PANEL)
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.", rich_help_panel=_PANEL),
]
