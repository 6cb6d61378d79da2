"""`morphchain export`."""

from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli.output import Json, finish


def command(
    chain_file: Annotated[
        Path, typer.Argument(metavar="CHAIN", help="A chain file, or a task to learn first.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The table to write (.csv).")],
    as_json: Json = False,
) -> None:
    """Write a chain's stiffnesses as CSV for firmware, with a row for each unit.

    `--json` gives `units`, `k_e`, `columns` and `output`.
    """
    from morphchain.models.sources import as_chain
    from morphchain.models.stiffness_table import columns_of, export_stiffness

    chain = as_chain(chain_file)
    export_stiffness(chain, output)
    finish(
        {"units": chain.units, "k_e": chain.k_e, "columns": columns_of(chain), "output": output},
        f"Wrote {output}: {chain.units} units, in N·m/rad. The motors' columns do not include k_e.",
        as_json=as_json,
    )
