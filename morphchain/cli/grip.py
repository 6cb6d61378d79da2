"""`morphchain grip`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish, progress
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.models.rescaling import other_robot_notice
from morphchain.models.sources import as_chain
from morphchain.viz.plots.style import FIGURE_SUFFIXES


def _map_option(name: str, text: str, metavar: str = "A,B,...") -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Capture map")


def _numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        raise InputError(f"{flag}: '{text}' is not a list of numbers; write one such as 0.02,0.04") from None


def command(
    chain_file: Annotated[
        Path | None, typer.Argument(metavar="CHAIN", help="A chain file; by default the bundled gripper.")
    ] = None,
    object_speed: Annotated[float, typer.Option(help="The puck's speed as it arrives, in m/s.")] = 0.4,
    object_offset: Annotated[
        float,
        typer.Option(help="Where it is aimed, from the chain's middle, in m. Negative is towards unit 1."),
    ] = 0.0,
    object_radius: Annotated[float, typer.Option(help="The puck's radius, in m.")] = 0.03,
    object_mass: Annotated[float, typer.Option(help="The puck's mass, in kg.")] = 0.1,
    release_at: Annotated[float, typer.Option(help="When unit 1 is pushed, in s.")] = 10.0,
    release_torque: Annotated[float, typer.Option(help="The size of that push, in N·m.")] = 0.03,
    monostable: Annotated[
        bool, typer.Option("--monostable", help="Run the control: the same task, learned without k_star.")
    ] = False,
    maps: Annotated[
        list[Path] | None,
        _map_option(
            "--map", "Also map which pucks are caught: .png, .svg, .pdf or .csv. Repeatable.", "FILE"
        ),
    ] = None,
    speeds: Annotated[str | None, _map_option("--map-speeds", "The map's speeds, in m/s.")] = None,
    offsets: Annotated[str | None, _map_option("--map-offsets", "The map's offsets, in m.")] = None,
    radii: Annotated[str | None, _map_option("--map-radii", "The map's radii, in m.")] = None,
    hardware: flags.HardwareFiles = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    camera: flags.Camera = "top",
    show_numbers: flags.ShowNumbers = False,
    gui: flags.Gui = False,
    as_json: Json = False,
) -> None:
    """Slide a puck at a flat chain, which cages it by reflex, then push unit 1 to kick it away.

    The chain starts along x, each hinge within 0.002 rad of straight, on a level table whatever the
    hardware's tilt. The puck comes from +y, and is launched fast enough to arrive after 1 s at
    `--object-speed`. The push lasts 1.25 s, and the run ends 4.25 s after it began. A second run with no
    puck, which is not filmed or stored, checks that the chain stays flat for 30 s.

    The limits are 121 units, 5 m/s, offsets of ±10 m, radii of 0.005 to 10 m, masses from 0.001 kg to 50
    times that of the chain's own pucks, and a push at 1 to 600 s.

    A map takes up to 50 speeds, 50 offsets and 12 radii, and counts a puck as caught if it is caged from 5
    s to 10 s. Its table has the columns `object_speed`, `object_offset`, `object_radius`, `caught` and
    `blew_up`. A throw that blows up counts as missed. Row i, from 0, is the run with the seed `--seed` + i.

    `--json` gives the fields of `Grip`, and also `success`, `backend`, `ideal_electronics`, and `map` with
    the counts `throws`, `caught` and `blew_up`. The exit code is 1 unless the chain stayed flat, caught the
    puck and released it.
    """
    from morphchain.gripping import capture
    from morphchain.gripping.reflex import bundled_gripper, grip, monostable_control
    from morphchain.gripping.report import capture_report, grip_report
    from morphchain.transfer.report import hardware_report

    recordings = flags.Recordings(trajectory, video, camera, show_numbers)
    maps = maps or []
    for path in maps:
        check_output(path, (*FIGURE_SUFFIXES, ".csv"))
        if trajectory and path.resolve() == trajectory.resolve():
            raise InputError(f"{path}: is both the map and the trajectory; give them different names")
    grid: dict[str, Any] = {"speeds": capture.SPEEDS, "offsets": capture.OFFSETS, "radii": capture.RADII}
    for name, text in zip(grid, (speeds, offsets, radii), strict=True):
        if text is not None:
            if not maps:
                raise InputError(f"--map-{name}: applies to a capture map; add --map FILE")
            grid[name] = _numbers(f"--map-{name}", text)
            with naming(f"--map-{name}"):
                capture.map_axes(**grid)
    overrides = flags.hardware_from(hardware, table_friction=table_friction, timestep=timestep)
    chain = as_chain(chain_file) if chain_file else bundled_gripper()
    if notice := other_robot_notice(chain, overrides, chain_file or "gripper", hardware):
        warnings.warn(notice, stacklevel=1)
    if monostable:
        with naming("--monostable"):
            chain = monostable_control(chain)

    shared: dict[str, Any] = {
        "object_mass": object_mass,
        "hardware": overrides,
        "backend": backend,
        "seed": seed,
    }
    result = grip(
        chain,
        object_speed=object_speed,
        object_offset=object_offset,
        object_radius=object_radius,
        release_at=release_at,
        release_torque=release_torque,
        gui=gui,
        **shared,
    )
    report = grip_report(result)
    written = recordings.write(result.trajectory)
    if maps:
        with progress("Throwing") as move:
            found = capture.capture_map(chain, progress=move, **grid, **shared)
        for path in maps:
            found.save(path)
            written.append(f"Wrote {path}")
        report += capture_report(found)
    report += hardware_report(result.trajectory.scene.hardware)
    finish(report.data, *report.text(), *written, as_json=as_json, success=result.success)
