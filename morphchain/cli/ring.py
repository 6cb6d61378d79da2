"""`morphchain ring`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from morphchain.cli.output import Json, finish
from morphchain.files.output import check_output
from morphchain.models.hardware import Hardware

_MOST_UNITS = 100_000


def _stiffness(text: str) -> Any:
    return typer.Option(help=f"{text}, in N·m/rad.")


def command(
    units: Annotated[int, typer.Option(max=_MOST_UNITS, help="The number of motorised hinges.")] = 12,
    k_o: Annotated[float, _stiffness("On-site stiffness of each unit")] = 0.0,
    k_p: Annotated[float, _stiffness("Symmetric coupling of neighbours")] = 0.0,
    k_a: Annotated[float, _stiffness("Antisymmetric coupling; positive rolls towards −x")] = 0.1,
    k_pp: Annotated[float, _stiffness("Symmetric coupling of next-nearest neighbours")] = 0.0,
    k_aa: Annotated[float, _stiffness("Antisymmetric coupling of next-nearest neighbours")] = 0.0,
    k_e: Annotated[float, _stiffness("Stiffness of the elastic skeleton")] = Hardware().k_e,
    output: Annotated[Path, typer.Option("--output", "-o", help="The chain to write.")] = Path("ring.json"),
    as_json: Json = False,
) -> None:
    """Make a ring whose units are all alike. With enough k_a it rolls by itself.

    The ring is for the default robot. Move it to another with `morphchain rescale`.
    """
    from morphchain.models.chain import Chain
    from morphchain.models.chain_file import save_chain
    from morphchain.models.topology import check_ring_size

    check_output(output, (".json",))
    check_ring_size(units)
    values = {"k_o": k_o, "k_p": k_p, "k_a": k_a, "k_pp": k_pp, "k_aa": k_aa, "k_e": k_e}
    save_chain(Chain.uniform(units, **values, closed=True, linkage=None), output)
    listed = ", ".join(f"{name} = {value:g}" for name, value in values.items() if value)
    finish(
        {"units": units, **values, "output": output},
        f"Wrote {output}: a ring of {units} units, with {listed or 'stiffnesses of 0'} N·m/rad",
        f"Try 'morphchain inspect {output}' or 'morphchain walk {output} --terrain ramp'",
        as_json=as_json,
    )
