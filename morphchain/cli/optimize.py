"""`morphchain optimize`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli import gait_flags
from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish, progress
from morphchain.cli.workers import Scheduler, Workers
from morphchain.files.output import check_output
from morphchain.models.chain_file import save_chain

if TYPE_CHECKING:
    from morphchain.models.drive import Drive

_SCALED = "in Hz. On another robot the default follows its unit of time."


def _option(panel: str, text: str) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


def _drive_line(drive: "Drive", units: int, peak: float) -> str:
    if not peak:
        return "No drive: the stiffnesses alone were searched"
    driven = drive.driven_units(units)
    where = f"unit{'s' * (len(driven) > 1)} {', '.join(map(str, driven))}"
    wave = f", as a wave {drive.wavelength:.2f} units long" if drive.wavelength else ""
    return f"Drive: {drive.frequency:.3g} Hz on {where}{wave}, with a peak of {peak:.3g} N·m"


def command(
    context: typer.Context,
    chain_file: gait_flags.WalkerFile = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The chain with its drive, for 'walk' to replay.")
    ] = Path("gait.json"),
    objective: Annotated[str, _option("Goal", "speed, or cost (of transport).")] = "speed",
    direction: Annotated[str, _option("Goal", "any, left (towards −x) or right.")] = "any",
    terrain: gait_flags.Ground = None,
    signal: Annotated[str, _option("Limits", "free (any waveform), sine, square or triangle.")] = "free",
    knots: Annotated[int, _option("Limits", "Points in a period of a free waveform.")] = 8,
    peak_torque: Annotated[
        float | None,
        _option("Limits", "The largest torque in N·m; by default that of the drive, or the motor's limit."),
    ] = None,
    min_frequency: Annotated[float, _option("Limits", f"The drive's lowest frequency, {_SCALED}")] = 0.1,
    max_frequency: Annotated[float, _option("Limits", f"The drive's highest frequency, {_SCALED}")] = 1.0,
    stiffness: Annotated[float, _option("Limits", "How far each stiffness may move, in N·m/rad.")] = 0.0,
    drive_unit: gait_flags.DriveUnit = None,
    amplitude: gait_flags.Amplitude = None,
    phase: gait_flags.Phase = None,
    wavelength: gait_flags.Wavelength = None,
    through_motor: gait_flags.ThroughMotor = None,
    generations: Annotated[int, _option("Effort", "Generations of CMA-ES.")] = 40,
    population: Annotated[int, _option("Effort", "Designs in a generation.")] = 24,
    robots: Annotated[int, _option("Effort", "Randomised robots that the best designs walk on.")] = 4,
    variation: Annotated[float, _option("Effort", "Robots' parameters vary by ± this fraction.")] = 0.1,
    vary: flags.Vary = None,
    trials: Annotated[int, _option("Effort", "Fresh robots that confirm the winner in PyBullet.")] = 8,
    cycles: gait_flags.Cycles = 10,
    warmup: gait_flags.Warmup = 2,
    hardware: flags.HardwareFiles = None,
    tilt: flags.Tilt = None,
    wall_friction: flags.WallFriction = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    backend: flags.Backend = "planar",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    camera: flags.Camera = "top",
    show_numbers: flags.ShowNumbers = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Search for the fastest or the cheapest steady gait, or for a climber, and confirm it in PyBullet.

    A search has at most 500 numbers, and a chain that PyBullet can hold. The driven units and
    `--through-motor` are fixed during it. With several units it finds the amplitude and phase of each, or a
    wave's length. Under `--stiffness`, a kind of stiffness that is all zero stays so, except `k_o`. With no
    drive and no `--peak-torque`, the stiffnesses alone are searched, by default within a tenth of the
    chain's largest gain. The exit code is 1 if the gait is not confirmed.

    With `--vary` the search looks for a gait that works across those ranges, and the confirming robots are
    drawn from them. A chain that was made for another robot is rescaled to this one first. The output records
    the hardware, but not the terrain.

    `--json` gives `confirmed`, `doubts` (the failed checks, in words), `advice` (their cause, and changes
    that were tried and help), `drive`, `peak_torque`, `history` (each generation's best fitness),
    `ideal_electronics` and `output`. `nominal`, `long_run`, `half_step` and `trials` hold the gaits of the
    confirming walks, or null after a blow-up. `start` and `start_trials` are the same for the design that the
    search began with.
    """
    from morphchain.locomotion.report import confirmation_lines, no_gain_lines
    from morphchain.locomotion.search import space
    from morphchain.locomotion.search.optimization import optimize
    from morphchain.locomotion.search.settings import Search
    from morphchain.locomotion.walking import as_walker, walk
    from morphchain.models.courses.text import as_ground
    from morphchain.transfer.report import advice_report, hardware_report

    check_output(output, (".json",))
    recordings = flags.Recordings(trajectory, video, camera, show_numbers)
    overrides = flags.hardware_from(
        hardware, table_friction=table_friction, timestep=timestep, tilt=tilt, wall_friction=wall_friction
    )
    # Only the flags that were given are passed on, since the other limits depend on the robot.
    sources: dict[str, Any] = {name: context.get_parameter_source(name) for name in Search.model_fields}
    search = Search(**{name: context.params[name] for name in sources if sources[name].name != "DEFAULT"})
    ranges = flags.ranges_from(vary)
    chain = as_walker(chain_file)
    start = gait_flags.drive_from(
        chain.units,
        drive_unit=drive_unit,
        amplitude=amplitude,
        phase=phase,
        wavelength=wavelength,
        through_motor=through_motor,
    )
    ground = as_ground(terrain, "--terrain")
    with progress("Searching") as move:
        best = optimize(
            chain,
            start,
            search=search,
            hardware=overrides,
            backend=backend,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=move,
            terrain=ground,
            ranges=ranges,
        )
    save_chain(best.chain, output)
    written = [f"Wrote {output}{'; give walk the same --terrain to replay it' if terrain else ''}"]
    if (trajectory or video) and best.confirmation.nominal:
        replay = walk(best.chain, cycles=cycles, warmup=warmup, seed=seed, terrain=ground)
        written += recordings.write(replay.trajectory)

    drive = best.chain.drive
    assert drive
    peak = space.peak_torque(drive)
    remarks = advice_report(best.diagnosis) + hardware_report(best.chain.hardware())
    finish(
        {
            "confirmed": best.confirmed,
            "doubts": best.doubts,
            "drive": drive.model_dump(),
            "peak_torque": peak,
            **asdict(best.confirmation),
            "history": best.history,
            **remarks.data,
            "output": output,
        },
        _drive_line(drive, chain.units, peak),
        *confirmation_lines(best.confirmation),
        "Confirmed." if best.confirmed else f"Not confirmed: {'; '.join(best.doubts)}.",
        *no_gain_lines(best.confirmation, search.objective),
        *remarks.text(),
        *written,
        as_json=as_json,
        success=best.confirmed,
    )
