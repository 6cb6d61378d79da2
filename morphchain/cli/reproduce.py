"""`morphchain reproduce`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli.output import Json, finish, progress
from morphchain.cli.workers import Scheduler, Workers


def command(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME", help="The results to compute; by default all.")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for each result's figure and data.")
    ] = Path("reproduction"),
    full: Annotated[bool, typer.Option("--full", help="Use the paper's sample counts.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="List the results, and compute none.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Compute the paper's results again, and judge each against its claim.

    Each result writes NAME.png and NAME.csv. The results are seeded, and do not depend on the workers. Those
    that simulate a robot use the paper's motors and skeleton, our assumed masses and friction, and ideal
    electronics. The exit code is 1 unless every result that ran is reproduced.

    `--json` gives `reproduced`, `full` and `results`, each with `name`, `source`, `claim`, `value`,
    `verdict`, `checks`, `figure` and `data`.
    """
    from rich.table import Table
    from rich.text import Text

    from morphchain.paper.catalogue import EXPERIMENTS, reproduce

    if listing:
        known = [{"name": one.name, "source": one.source, "claim": one.claim} for one in EXPERIMENTS.values()]
        lines = ["{name:<14}{claim} ({source})".format(**one) for one in known]
        finish({"results": known}, *lines, as_json=as_json)
        return
    with progress("Reproducing") as move:
        results = reproduce(
            names or (), folder=output, full=full, workers=workers, scheduler=scheduler, progress=move
        )
    table = Table("result", "the paper", "here", "verdict", show_lines=True)
    for one in results:
        failed = "".join(f"\n✗ {criterion}" for criterion, held in one.checks.items() if not held)
        table.add_row(*map(Text, (one.name, f"{one.claim} ({one.source})", one.value + failed, one.verdict)))
    count = sum(one.verdict == "reproduced" for one in results)
    finish(
        {"reproduced": count == len(results), "full": full, "results": [asdict(one) for one in results]},
        table,
        "Results on a robot are for assumed masses and friction, and for ideal electronics.",
        f"{count} of {len(results)} reproduced in full. Wrote a figure and data for each to {output}",
        as_json=as_json,
        success=count == len(results),
    )
