"""`morphchain design --walker`: its flags and its report."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli.optimize import confirmation_lines

if TYPE_CHECKING:
    from morphchain.designing.walkers.search import WalkerDesign

_PANEL = "Walkers"

Walker = Annotated[
    bool,
    typer.Option("--walker", help="A chain of --units that walks with no drive.", rich_help_panel=_PANEL),
]
Direction = Annotated[
    str | None, typer.Option(help="right (towards +x, the default) or left.", rich_help_panel=_PANEL)
]
Closed = Annotated[bool, typer.Option("--closed", help="A ring, which rolls.", rich_help_panel=_PANEL)]


def walker_report(result: "WalkerDesign", backend: str) -> tuple[dict[str, Any], list[str]]:
    """A walker's design, for `--json` and for people."""
    data = {key: getattr(result, key) for key in ("success", "advice", "speed", "history")}
    checks = asdict(result.confirmation)
    data |= {key: checks[key] for key in ("nominal", "long_run", "half_step", "trials")}
    body = "ring" if result.chain.closed else "chain"
    verdict = f"Not achieved: {'; '.join(result.advice)}."
    if result.success:
        verdict = f"Designed: a {body} of {result.chain.units} units that starts by itself, with no drive."
    return data, [*confirmation_lines(result.confirmation, backend), verdict]
