"""`morphchain export`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish
from morphchain.files.output import check_output, write_text

if TYPE_CHECKING:
    from morphchain.models.chain import Chain
    from morphchain.models.hardware import Hardware

_FORMATS = {".h": "c", ".csv": "csv", ".urdf": "urdf", ".xml": "mjcf"}


def _drive_lines(chain: "Chain") -> list[str]:
    from morphchain.models.drive import acting_drive, drive_notice

    return [drive_notice(drive, chain.units)] if (drive := acting_drive(chain.drive)) else []


def _write_header(chain: "Chain", hardware: "Hardware", output: Path, name: str) -> list[str]:
    """Write the C header, and return what the user should know of it."""
    from morphchain.firmware.header import command_limits, header_of, learning_notice

    write_text(output, header_of(chain, hardware, name))
    limit = command_limits(chain, hardware).max()
    return [
        f"It holds the gains and the torque law in C99, with commands of up to ±{limit:g} N·m.",
        learning_notice(chain),
        *_drive_lines(chain),
    ]


def _table_lines(chain: "Chain") -> list[str]:
    lines = ["The stiffnesses are in N·m/rad. The motors' columns do not include k_e."]
    if chain.torque_limit:
        lines.append(
            f"The firmware must clip each command to the torque_limit of ±{chain.torque_limit:g} N·m."
        )
    return lines + _drive_lines(chain)


def _urdf_lines(chain: "Chain") -> list[str]:
    from morphchain.engine.backends import MAX_PYBULLET_UNITS

    lines = [
        "It holds the bodies, and the hinges with their damping, friction and torque limit.",
        "You must add the table and the wall, and apply the springs k_e, the gains and any drive, "
        "which are listed in its element <morphchain>.",
    ]
    if chain.closed:
        last = chain.units
        lines.append(
            f"URDF cannot hold a loop. For unit {last}, pin the end of bar_{last - 1} to bar_0's origin."
        )
    if chain.linkage and chain.topology.is_constrained:
        lines.append("URDF holds a tree. That element also lists the other hinges, and any loops to pin.")
    if chain.units > MAX_PYBULLET_UNITS:
        lines.append(f"Do not load it in PyBullet, which misreads more than {MAX_PYBULLET_UNITS} hinges.")
    return lines


def _write_model(chain: "Chain", hardware: "Hardware", output: Path, name: str, seed: int) -> list[str]:
    """Write the URDF or the MJCF, and return what the user should know of it."""
    from morphchain.locomotion.plan import default_drive
    from morphchain.models.chain import body_of
    from morphchain.models.export import not_exported, urdf_of
    from morphchain.models.mjcf import mjcf_of

    chain = replace(chain, drive=default_drive(chain))
    if output.suffix.lower() == ".urdf":
        write_text(output, urdf_of(chain, hardware, name, seed))
        lines = _urdf_lines(chain)
    else:
        write_text(output, mjcf_of(chain, hardware, name, seed))
        lines = [
            "It holds the table, the wall, the bodies, and for each hinge a motor, the spring k_e, "
            "the damping and the friction.",
            "You must apply the gains and any drive, which are listed in its element <custom>.",
        ]
    if left_out := not_exported(body_of(chain, hardware, seed)):
        values = ", ".join(left_out)
        lines.append(f"The file does not simulate {values}; add these in your own control loop.")
    return lines


def command(
    chain_file: Annotated[
        Path, typer.Argument(metavar="CHAIN", help="A chain file, or a task to learn first.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The file to write: .h, .csv, .urdf, or .xml for MJCF.")
    ],
    hardware: flags.HardwareFiles = None,
    seed: flags.Seed = 0,
    as_json: Json = False,
) -> None:
    """Write a chain as C or a table for firmware, or as URDF or MJCF for another simulator.

    The name of the output chooses the format.

    - `.h` is a header of plain C99, with the gains, the torque law, any drive and a unit's learning update.
      It may have up to 10,000 units.
    - `.csv` has a row of stiffnesses for each unit, and any `torque_limit` and drive. It holds no linkage.
    - `.urdf` has the robot's body, for PyBullet, ROS and others. It may have up to 10,000 units.
    - `.xml` is a whole MuJoCo scene, with the table, the wall, and a motor for each hinge in order. It may
      have up to 400 units.

    All but the table are built for the chain's own hardware, with `--hardware` on top. URDF and MJCF also
    list the gains, and the drive that `walk` would use. `--seed` draws their parts, if the hardware has a
    spread.

    `--json` gives `format`, `units`, `k_e`, `torque_limit` and `output`, and for a table its `columns`. For
    a header or a table, `external_drive` says whether the chain needs one.
    """
    from morphchain.models.drive import acting_drive
    from morphchain.models.rescaling import other_robot_notice
    from morphchain.models.sources import as_chain
    from morphchain.models.stiffness_table import columns_of, export_stiffness

    check_output(output, tuple(_FORMATS))
    overrides = flags.hardware_from(hardware)
    chain = as_chain(chain_file)
    if notice := other_robot_notice(chain, overrides, chain_file, hardware):
        warnings.warn(notice, stacklevel=2)
    kind = _FORMATS[output.suffix.lower()]
    data = {"format": kind, "units": chain.units, "k_e": chain.k_e, "torque_limit": chain.torque_limit}
    if kind in ("c", "csv"):
        drive = acting_drive(chain.drive)
        data["external_drive"] = drive is not None and not drive.through_motor
    if kind == "c":
        lines = _write_header(chain, chain.hardware(overrides), output, chain_file.stem)
    elif kind == "csv":
        export_stiffness(chain, output)
        data["columns"] = columns_of(chain)
        lines = _table_lines(chain)
    else:
        robot = chain.hardware(overrides)
        lines = _write_model(chain, robot, output, chain_file.stem, seed)
        data["k_e"] = robot.k_e
    heading = f"Wrote {output}: a {chain.topology.kind} of {chain.units} units."
    finish({**data, "output": output}, heading, *lines, as_json=as_json)
