"""`morphchain urdf`."""

from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish
from morphchain.files.output import check_output, write_text
from morphchain.models.urdf.robot import chain_urdf


def command(
    units: Annotated[int, typer.Option(help="The number of motorised hinges.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = Path("chain.urdf"),
    closed: Annotated[bool, typer.Option("--closed", help="A ring, cut open at its last hinge.")] = False,
    hardware: flags.HardwareFiles = None,
    seed: flags.Seed = 0,
    as_json: Json = False,
) -> None:
    """Write the URDF of a robot's body alone, with its masses, inertias, collision shapes and visuals.

    It needs no chain. To include a chain's gains and drive, or for a MuJoCo scene, use `export`.

    The links are `bar_0` to `bar_N`, and the joints `unit_1` to `unit_N`. In MuJoCo, `bar_0` needs a free
    joint to move. URDF holds no loop, so a ring's last hinge is left for your simulator to pin.
    """
    from morphchain.engine.backends import MAX_PYBULLET_UNITS

    check_output(output, (".urdf", ".xml"))
    write_text(output, chain_urdf(units, flags.hardware_from(hardware), seed=seed, closed=closed))
    lines = [f"Wrote {output}: {units} hinges, {units + 1} bars and {units + 2} pucks"]
    if closed:
        lines = [
            f"Wrote {output}: {units - 1} hinges, {units} bars and {units} pucks",
            f"URDF cannot hold a loop. For unit {units}, pin the end of bar_{units - 1} to bar_0's origin.",
        ]
    if units > MAX_PYBULLET_UNITS:
        lines.append(f"Do not load it in PyBullet, which misreads more than {MAX_PYBULLET_UNITS} hinges.")
    finish({"output": output, "units": units, "closed": closed}, *lines, as_json=as_json)
