"""`morphchain import`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish
from morphchain.errors import InputError
from morphchain.files.output import check_output


def command(
    table: Annotated[
        Path, typer.Argument(help="A row for each unit, or a square matrix (.csv, .xlsx, .mat, .npy).")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The chain to write (.json).")],
    includes_k_e: Annotated[
        bool | None,
        typer.Option("--with-k-e/--without-k-e", help="Whether a matrix's diagonal includes the skeleton."),
    ] = None,
    k_e: Annotated[
        float | None,
        typer.Option(help="The skeleton's stiffness in N·m/rad; by default the hardware's or the table's."),
    ] = None,
    source: Annotated[
        str | None, typer.Option("--task", metavar="TASK", help="Attach this task's targets, for validate.")
    ] = None,
    closed: Annotated[bool, typer.Option("--closed", help="A ring, whose couplings wrap round.")] = False,
    hardware: flags.HardwareFiles = None,
    as_json: Json = False,
) -> None:
    """Make a chain file from stiffnesses that you already have.

    `--task` attaches a task's targets, hardware and drive, so that `validate` and `walk` work. `--hardware`
    records the robot that the stiffnesses are meant for, on which the chain then runs by default. A column
    `torque_limit` in the table becomes the chain's cap on its motors' torque.

    `--json` gives `units`, `k_e`, `includes_k_e`, `closed`, `torque_limit`, the five lists of stiffnesses,
    `targets` and `output`.
    """
    from morphchain.learning.tasks import load_task
    from morphchain.models.chain import STIFFNESSES, record_hardware, uncapped_hardware
    from morphchain.models.chain_file import save_chain
    from morphchain.models.stiffness_table import import_stiffness

    check_output(output, (".json",))
    task = load_task(source) if source is not None else None
    robot = flags.hardware_from(hardware)
    if k_e is None:
        k_e = robot.given().get("k_e")
    if task and k_e is None:
        k_e = task.hardware.given().get("k_e")
    chain = import_stiffness(table, includes_k_e=includes_k_e, k_e=k_e, closed=closed)
    if task:
        if task.units != chain.units:
            raise InputError(
                f"{source}: has {task.units} units, but {table} has {chain.units}; make them agree"
            )
        if (wanted := task.topology.kind) != chain.topology.kind:
            raise InputError(
                f"{source}: is of a {wanted}, but {table} is of a {chain.topology.kind}; make them agree"
            )
        chain = replace(chain, task=task, drive=task.drive)
    if hardware:
        chain = record_hardware(chain, uncapped_hardware(chain, robot.replace(k_e=chain.k_e)))
    save_chain(chain, output)
    data = {
        "units": chain.units,
        "k_e": chain.k_e,
        "includes_k_e": bool(includes_k_e),
        "closed": chain.closed,
        "torque_limit": chain.torque_limit,
    }
    data |= {name: getattr(chain, name) for name in STIFFNESSES}
    finish(
        {**data, "targets": task.target_names() if task else [], "output": output},
        f"Read {'a ring of ' * chain.closed}{chain.units} units. k_e = {chain.k_e:g} N·m/rad "
        + ("was taken off the diagonal." if includes_k_e else "comes on top of these stiffnesses."),
        *([f"Its motors are limited to {chain.torque_limit:g} N·m."] if chain.torque_limit else []),
        *(
            []
            if task or chain.topology.kind == "ring"
            else ["The chain has no targets; add --task to validate it."]
        ),
        f"Wrote {output}",
        as_json=as_json,
    )
