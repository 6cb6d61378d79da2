"""`morphchain design --walker`: its flags and its report."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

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


def walker_report(result: "WalkerDesign", backend: str) -> tuple[dict[str, Any], list[str]]:
    """A walker's design, for `--json` and for people."""
    from morphchain.locomotion.report import confirmation_lines
    from morphchain.transfer.report import advice_report, hardware_report

    chain = result.chain
    remarks = advice_report(result.diagnosis) + hardware_report(chain.hardware())
    data = {**remarks.data, "torque_limit": chain.torque_limit}
    data |= {key: getattr(result, key) for key in ("success", "advice", "speed", "history")}
    checks = asdict(result.confirmation)
    data |= {key: checks[key] for key in ("nominal", "long_run", "half_step", "trials")}

    lines = confirmation_lines(result.confirmation, backend)
    if result.success:
        body = "ring" if chain.closed else "chain"
        lines.append(f"Designed: a {body} of {chain.units} units that starts by itself, with no drive.")
    else:
        lines.append(f"Not achieved: {'; '.join(result.doubts)}.")
    if chain.torque_limit:
        lines.append(
            f"Its torque_limit is {chain.torque_limit:g} N·m: the firmware must cap every motor there."
        )
    return data, [*lines, *remarks.text()]
