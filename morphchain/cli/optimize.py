"""`morphchain optimize`."""

from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, Any

import typer

from morphchain.cli import gait_flags
from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish, progress
from morphchain.cli.workers import Scheduler, Workers
from morphchain.files.output import check_output
from morphchain.models.chain_file import save_chain

if TYPE_CHECKING:
    from morphchain.locomotion.crossing import Crossing
    from morphchain.locomotion.gait import Gait
    from morphchain.locomotion.search.confirmation import Confirmation
    from morphchain.models.drive import Drive


def _option(panel: str, text: str) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


def _crossed(crossings: list["Crossing"], robots: int) -> str:
    times = [crossing.time for crossing in crossings if crossing.outcome == "crossed"]
    verdict = f"{len(times)} of {robots} crossed" if robots > 1 else crossings[0].outcome
    if times:
        return f"{verdict}, in {fmean(times):.1f} s"
    return f"{verdict}, {fmean(crossing.progress for crossing in crossings):.0%} of the way"


def _line(label: str, *gaits: "Gait | None") -> str:
    ran = [gait for gait in gaits if gait]
    if not ran:
        return f"  {label:<24} blew up"
    if crossings := [gait.crossing for gait in ran if gait.crossing]:
        return f"  {label:<24} {_crossed(crossings, len(gaits))}"
    steady = sum(gait.steady for gait in ran)
    verdict = f"{steady} of {len(gaits)} steady" if len(gaits) > 1 else ran[0].kind
    speed = fmean(gait.speed for gait in ran)
    cost = fmean(gait.cost_of_transport for gait in ran)
    return f"  {label:<24} {speed:+.4f} m/s   cost {cost:<7.3g} {verdict}"


def _drive_line(drive: "Drive", units: int, peak: float) -> str:
    if not peak:
        return "No drive: the stiffnesses alone were searched"
    driven = drive.driven_units(units)
    where = f"unit{'s' * (len(driven) > 1)} {', '.join(map(str, driven))}"
    wave = f", as a wave {drive.wavelength:.2f} units long" if drive.wavelength else ""
    return f"Drive: {drive.frequency:.3f} Hz on {where}{wave}, with a peak of {peak:.4f} N·m"


def confirmation_lines(checks: "Confirmation", backend: str = "pybullet") -> list[str]:
    """How a design fared on the `backend` that confirmed it, for people."""
    return [
        "In PyBullet:" if backend == "pybullet" else "On the planar model:",
        _line("nominal hardware", checks.nominal),
        _line("late in a long run", checks.long_run),
        _line("half the time step", checks.half_step),
        _line("fresh robots", *checks.trials),
    ]


def command(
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
        _option("Limits", "In N·m, offset included; by default the chain's drive's, or the motor's limit."),
    ] = None,
    min_frequency: Annotated[float, _option("Limits", "In Hz.")] = 0.1,
    max_frequency: Annotated[float, _option("Limits", "In Hz.")] = 1.0,
    stiffness: Annotated[float, _option("Limits", "How far each stiffness may move, in N·m/rad.")] = 0.0,
    drive_unit: gait_flags.DriveUnit = None,
    amplitude: gait_flags.Amplitude = None,
    phase: gait_flags.Phase = None,
    wavelength: gait_flags.Wavelength = None,
    through_motor: gait_flags.ThroughMotor = None,
    generations: Annotated[int, _option("Effort", "Generations of CMA-ES.")] = 40,
    population: Annotated[int, _option("Effort", "Designs in a generation.")] = 24,
    robots: Annotated[int, _option("Effort", "Randomised robots that each design walks on.")] = 4,
    variation: Annotated[float, _option("Effort", "Robots' figures vary by ± this share.")] = 0.1,
    trials: Annotated[int, _option("Effort", "Fresh robots that confirm the winner in PyBullet.")] = 8,
    cycles: gait_flags.Cycles = 10,
    warmup: gait_flags.Warmup = 2,
    hardware: flags.HardwareFile = None,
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

    `--json` gives `confirmed`, `doubts` (the failed checks, in words), `drive`, `peak_torque`, `history`
    (each generation's best merit) and `output`. `nominal`, `long_run`, `half_step` and `trials` hold the
    confirming walks, each as from `walk --json`, or null after a blow-up. `start` and `start_trials` are
    the same for the design that the search began with.
    """
    from morphchain.locomotion.search import space
    from morphchain.locomotion.search.running import optimize
    from morphchain.locomotion.search.settings import Search
    from morphchain.locomotion.walking import as_walker, walk
    from morphchain.models.courses.text import as_ground

    check_output(output, (".json",))
    recordings = flags.Recordings(trajectory, video, camera, show_numbers)
    overrides = flags.hardware_from(
        hardware, table_friction=table_friction, timestep=timestep, tilt=tilt, wall_friction=wall_friction
    )
    words: dict[str, Any] = {"objective": objective, "direction": direction, "signal": signal}
    search = Search(
        **words, knots=knots, peak_torque=peak_torque,
        min_frequency=min_frequency, max_frequency=max_frequency, stiffness=stiffness,
        generations=generations, population=population, robots=robots, variation=variation, trials=trials,
        cycles=cycles, warmup=warmup,
    )  # fmt: skip
    chain = as_walker(chain_file)
    start = gait_flags.drive_from(
        chain.units,
        drive_unit=drive_unit,
        amplitude=amplitude,
        phase=phase,
        wavelength=wavelength,
        through_motor=through_motor,
    )
    options: dict[str, Any] = {
        "hardware": overrides,
        "seed": seed,
        "terrain": as_ground(terrain, "--terrain"),
    }
    with progress("Searching") as move:
        best = optimize(
            chain, start, search=search, backend=backend, workers=workers, scheduler=scheduler, progress=move,
            **options,
        )  # fmt: skip
    save_chain(best.chain, output)
    written = [f"Wrote {output}"]
    if overrides.given() or terrain:
        written[0] += f"; give 'walk' the same {'terrain and ' * bool(terrain)}hardware flags to replay it"
    if (trajectory or video) and best.confirmation.nominal:
        written += recordings.write(walk(best.chain, cycles=cycles, warmup=warmup, **options).trajectory)

    drive = best.chain.drive
    assert drive
    peak = space.peak_torque(drive)
    finish(
        {
            "confirmed": best.confirmed,
            "doubts": best.doubts,
            "drive": drive.model_dump(),
            "peak_torque": peak,
            **asdict(best.confirmation),
            "history": best.history,
            "output": output,
        },
        _drive_line(drive, chain.units, peak),
        *confirmation_lines(best.confirmation),
        _line("start, nominal hardware", best.confirmation.start),
        _line("start, fresh robots", *best.confirmation.start_trials),
        "Confirmed." if best.confirmed else f"Not confirmed: {'; '.join(best.doubts)}.",
        *written,
        as_json=as_json,
        success=best.confirmed,
    )
