"""`morphchain validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish
from morphchain.files.schema import naming
from morphchain.models.chain_file import load_chain

if TYPE_CHECKING:
    from morphchain.experiments.transfer import Transfer


def transfer_data(transfer: "Transfer") -> dict[str, Any]:
    """A transfer, for `--json`."""
    targets = [
        {key: value for key, value in vars(target).items() if key != "trajectory"}
        for target in transfer.targets
    ]
    return {"transfers": transfer.transfers, "tolerance": transfer.tolerance, "targets": targets}


def transfer_lines(transfer: "Transfer") -> list[str]:
    """A transfer, for people."""
    from morphchain.experiments.causes import ADVICE

    lines = []
    for target in transfer.targets:
        lines.append(
            f"{target.name}: {'transfers' if target.transfers else 'does not transfer'}; {target.rms_error:.4f} rad RMS "
            f"from the target (limit {transfer.tolerance:g}), {target.linear_error:.4f} from the linear model"
        )
        lines += [f"  {cause}: {ADVICE[cause]}" for cause in target.causes]
    return lines


def command(
    chain_file: Annotated[Path, typer.Argument(metavar="CHAIN", help="A chain file from learn.")],
    tolerance: Annotated[float, typer.Option(help="Largest RMS error that passes, in rad.")] = 0.02,
    hardware: flags.HardwareFile = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    gui: flags.Gui = False,
    as_json: Json = False,
) -> None:
    """Deploy each of a chain's targets under rigid-body dynamics, and say whether its shape holds."""
    from morphchain.experiments.transfer import task_of, validate

    recordings = flags.Recordings(trajectory, video)
    chain = load_chain(chain_file)
    with naming(chain_file):
        task_of(chain)
    figures = flags.hardware_from(hardware, table_friction=table_friction, timestep=timestep)
    transfer = validate(chain, tolerance=tolerance, hardware=figures, backend=backend, seed=seed, gui=gui)
    written = recordings.write(transfer.trajectory)
    finish(
        transfer_data(transfer),
        *transfer_lines(transfer),
        *written,
        as_json=as_json,
        success=transfer.transfers,
    )
