"""`morphchain rescale`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli.output import Json, finish
from morphchain.cli.simulation import HardwareFiles, hardware_from
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.models.hardware import quantity

if TYPE_CHECKING:
    from morphchain.models.rescaling import RatioDifference, Rescaled


def _how_to_match(difference: RatioDifference, torque_limit: float | None) -> str:
    name = difference.parameter
    if name == "failures":
        return "the same failures would match, at times that are scaled too"
    if name == "tau_max" and torque_limit is not None:
        return "the torque_limit makes up for it"
    if not difference.old:
        return "the chain was made without this effect"
    if not math.isfinite(difference.matching):
        return "no slope would match"
    return f"{name} = {quantity(name.rpartition('.')[2], difference.matching)} would match"


def _lines(rescaled: Rescaled, output: Path) -> Iterator[str]:
    factors = rescaled.factors
    chain = rescaled.chain
    yield (
        f"Gains and torques are multiplied by {factors.torque:.4g}, times by {factors.time:.4g} and "
        f"lengths by {factors.length:.4g}. The time step is {chain.hardware().timestep:.3g} s."
    )
    if chain.torque_limit is not None:
        yield (
            f"The chain has a torque_limit of {chain.torque_limit:.3g} N·m, which the firmware must apply. "
            "It makes these motors as strong, in proportion, as those that the chain was made for."
        )
    values = [f"{name} = {quantity(name, value)}" for name, value in rescaled.inherited.items()]
    if kept := ", ".join([*values, *(f"its table of {name}" for name in rescaled.inherited_tables)]):
        yield f"The new hardware leaves these out, so they are scaled from the old robot: {kept}."
    if not rescaled.differences:
        yield "The robots are dynamically similar, so the motion is the same in their own units."
    else:
        yield "The robots are not similar, so the motion may differ. These ratios differ:"
        for difference in rescaled.differences:
            yield f"  {difference}; {_how_to_match(difference, chain.torque_limit)}"
        yield "Test the chain before you rely on it. If it fails, 'morphchain design' looks for another."
    yield f"Wrote {output}. It records its robot, so it needs no --hardware."


def _data(rescaled: Rescaled, output: Path) -> dict[str, Any]:
    return {
        "similar": not rescaled.differences,
        "factors": {name: getattr(rescaled.factors, name) for name in ("length", "mass", "time", "torque")},
        "differences": [each._asdict() | {"formula": each.formula} for each in rescaled.differences],
        "inherited": rescaled.inherited,
        "torque_limit": rescaled.chain.torque_limit,
        "timestep": rescaled.chain.hardware().timestep,
        "output": output,
    }


def command(
    chain_file: Annotated[
        Path, typer.Argument(metavar="CHAIN", help="A chain file, or a task to learn first.")
    ],
    hardware: HardwareFiles = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The chain to write.")] = Path(
        "rescaled.json"
    ),
    as_json: Json = False,
) -> None:
    """Move a chain, with its drive and its task, to another robot.

    Gains and torques are multiplied by the ratio of the two robots' k_e, and frequencies follow their units
    of time. If the new motors are stronger in proportion, the chain gets a `torque_limit`.

    `--hardware` describes the new robot. What it leaves out takes the default value. The exceptions are the
    imperfections that are 0 by default, such as `hinge_friction` and `delay`, and the tables `units`,
    `pucks`, `bars` and `failures`: those are kept from the old robot, and scaled. An empty table drops them.

    On a dynamically similar robot the motion is the same, in that robot's own units. On any other the chain
    is written too, and the ratios that differ are listed. The exit code is 0 either way.

    `--json` gives `similar`, `factors` (`length`, `mass`, `time`, `torque`), the `inherited` imperfections,
    `torque_limit`, `timestep` and `output`. Each of the `differences` has the `parameter`, the `formula` of
    its ratio, that ratio's `old` and `new` value, and the `matching` value of the parameter.
    """
    from morphchain.models.chain_file import save_chain
    from morphchain.models.rescaling import rescale_chain
    from morphchain.models.sources import as_chain

    if not hardware:
        raise InputError("--hardware: is missing; give the file that describes the new robot")
    check_output(output, (".json",))
    robot = hardware_from(hardware)
    chain = as_chain(chain_file)
    with naming(f"{chain_file}, on the new robot"):
        rescaled = rescale_chain(chain, robot)
    save_chain(rescaled.chain, output)
    finish(_data(rescaled, output), *_lines(rescaled, output), as_json=as_json)
