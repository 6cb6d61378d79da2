"""`morphchain walk`."""

import math
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli import gait_flags
from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish
from morphchain.files.schema import naming

if TYPE_CHECKING:
    from morphchain.locomotion.gait import Gait
    from morphchain.locomotion.walking import Walk


def walk_data(result: "Walk") -> dict[str, Any]:
    """A walk, for `--json`."""
    return asdict(result.gait) | {"drive": result.drive.model_dump(), "backend": result.trajectory.backend}


def _kind_in_words(gait: "Gait", *, driven: bool) -> str:
    if gait.kind == "stalled" and not driven and not gait.motion_period:
        return "stalled: with no drive, it keeps no rhythm at the wall"
    if len(gait.distances) == 1:
        return "one cycle cannot show whether it is periodic"
    words = {
        "steady": "steady and periodic" if gait.periodic else "rolls steadily, but its shape does not repeat",
        "stalled": "stalled: periodic, but it travels too little or unevenly",
        "settling": f"still settling; try --warmup {gait.warmup_to_try}",
        "subharmonic": f"repeats only every {gait.period} cycles",
        "chaotic": "not periodic; more --cycles would show whether it settles",
    }
    return f"{words[gait.kind]} (cycles differ by up to {gait.repeat_error:.3f} rad RMS)"


def _locking(gait: "Gait") -> str:
    if gait.period and gait.motion_period and gait.cycle_time:
        cycles = gait.motion_period / gait.cycle_time
        if math.isclose(cycles, round(cycles), rel_tol=0.01):
            return f"locked {round(cycles)}:1"
    return "not locked"


def _period_lines(result: "Walk") -> list[str]:
    """The motion's own period, for a chain that may move by itself."""
    from morphchain.locomotion.plan import default_drive

    gait = result.gait
    own = f"{gait.motion_period:.3f} s" if gait.motion_period else "none found"
    if not result.drive.amplitude:
        return [f"Own period:        {own}, with no drive"]
    if default_drive(result.trajectory.scene.chain).amplitude:
        return []
    return [f"Own period:        {own}, beside the drive's {gait.cycle_time:.3f} s: {_locking(gait)}"]


def walk_lines(result: "Walk") -> list[str]:
    """A walk, for people."""
    from morphchain.locomotion.crossing import crossing_lines

    gait = result.gait
    if gait.crossing:
        return crossing_lines(gait.crossing, result.trajectory)
    loop = f"In (P1, P2):       {gait.turns:+.2f} turns and {gait.area:+.2f} rad² a cycle"
    return [
        f"Distance a cycle:  {gait.distance_per_cycle:.4f} ± {gait.spread:.4f} m "
        f"over {len(gait.distances)} cycles ({gait.lengths_per_cycle:.3f} lengths, {gait.speed:.4f} m/s)",
        f"Gait:              {_kind_in_words(gait, driven=bool(result.drive.amplitude))}",
        *_period_lines(result),
        *([] if result.trajectory.scene.chain.closed else [loop]),
        f"Cost of transport: {gait.cost_of_transport:.3g}",
    ]


def command(
    chain_file: gait_flags.WalkerFile = None,
    cycles: gait_flags.Cycles = 10,
    warmup: gait_flags.Warmup = 2,
    terrain: gait_flags.Ground = None,
    signal: gait_flags.Signal = None,
    frequency: gait_flags.Frequency = None,
    end_frequency: gait_flags.EndFrequency = None,
    offset: gait_flags.Offset = None,
    drive_unit: gait_flags.DriveUnit = None,
    amplitude: gait_flags.Amplitude = None,
    phase: gait_flags.Phase = None,
    wavelength: gait_flags.Wavelength = None,
    through_motor: gait_flags.ThroughMotor = None,
    reciprocal: Annotated[
        bool, typer.Option("--reciprocal", help="Also walk a reciprocal chain with the same task and drive.")
    ] = False,
    hardware: flags.HardwareFile = None,
    tilt: flags.Tilt = None,
    wall_friction: flags.WallFriction = None,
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
    """Drive a chain or a ring on the tilted table, or let it go, and measure its gait along the wall.

    Drive settings that are not given come from the chain file. With no drive, a cycle is the motion's own.

    A signal file sets the amplitude and the frequency, and the flags then rescale it.

    `--json` gives the fields of `Gait`, `backend` and `drive`, and the twin's gait as `reciprocal`.
    """
    from morphchain.locomotion.walking import as_walker, reciprocal_twin, walk
    from morphchain.models.courses.text import as_ground

    recordings = flags.Recordings(trajectory, video, camera, show_numbers)
    overrides = flags.hardware_from(
        hardware, table_friction=table_friction, timestep=timestep, tilt=tilt, wall_friction=wall_friction
    )
    chain = as_walker(chain_file)
    drive = gait_flags.drive_from(
        chain.units,
        signal=signal,
        drive_unit=drive_unit,
        phase=phase,
        wavelength=wavelength,
        amplitude=amplitude,
        frequency=frequency,
        end_frequency=end_frequency,
        offset=offset,
        through_motor=through_motor,
    )
    with naming(chain_file):
        twin = reciprocal_twin(chain) if reciprocal else None
    options: dict[str, Any] = {
        "cycles": cycles,
        "warmup": warmup,
        "hardware": overrides,
        "backend": backend,
        "seed": seed,
        "terrain": as_ground(terrain, "--terrain"),
    }
    result = walk(chain, drive, gui=gui, **options)
    data = walk_data(result)
    lines = walk_lines(result)
    beside = None
    if twin:
        control = walk(replace(twin, drive=result.drive), **options)
        data["reciprocal"] = walk_data(control)
        lines += ["", "Reciprocal chain, with the same task and drive", *walk_lines(control)]
        beside = {"non-reciprocal": result.trajectory, "reciprocal": control.trajectory}
    finish(data, *lines, *recordings.write(result.trajectory, beside), as_json=as_json)
