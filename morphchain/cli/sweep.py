"""`morphchain sweep`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from morphchain.cli import gait_flags
from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, console, finish, progress
from morphchain.cli.workers import Scheduler, Workers
from morphchain.errors import InputError
from morphchain.files.input_guard import allow_update
from morphchain.files.output import check_output
from morphchain.files.schema import naming
from morphchain.models.hardware import PARAMETERS, ideal_electronics_note

if TYPE_CHECKING:
    from morphchain.locomotion.sweep.plan import Sweep

_EXAMPLE = "amplitude=0.01:0.04:16 or signal=sine,square"
_CLIMB = 2e-3  # m; less height gained than this is a robot settling on level ground


def _plan(file: Path | None, vary: list[str], settings: dict[str, Any]) -> "Sweep":
    from morphchain.locomotion.sweep.plan import Sweep, read_axes

    table: dict[str, Any] = {}
    with naming("--vary"):
        for text in vary:
            name, _, values = text.partition("=")
            if not values.strip():
                raise InputError(f"'{text}' has no values; write NAME=VALUES, such as {_EXAMPLE}")
            if name in table:
                raise InputError(f"'{name}' is given twice; remove one")
            table[name] = values if ":" in values else values.split(",")
        if table:
            settings["vary"] = read_axes(table)
    if file:
        return Sweep.load(file, **settings)
    if not table:
        raise InputError(f"there is nothing to sweep; give a sweep --file, or --vary {_EXAMPLE}")
    return Sweep(**settings)


def _row_data(plan: "Sweep", row: Any) -> tuple[dict[str, Any], str]:
    """A row for `--json`, and which run it is in words."""
    data = dict(zip(row.dtype.names, row.tolist(), strict=True))
    where = ", ".join(f"{name} = {data[name]}" for name in plan.vary)
    return data, f"in run {data['run']}, at {where}"


def _gaits(plan: "Sweep", table: Any) -> tuple[dict[str, Any], list[str]]:
    """What the runs on the flat wall came to."""
    lines = []
    fastest = None
    if (steady := table[table["gait"] == "steady"]).size:
        fastest, where = _row_data(plan, steady[np.abs(steady["speed"]).argmax()])
        lines.append(f"Fastest steady gait: {fastest['speed']:+.4f} m/s {where}")
    if (table["gait"] == "settling").any():
        longer = plan.warmup + plan.cycles
        lines.append(f"For the gaits that are still settling, try --warmup {longer} with another --output")
    return {"fastest": fastest}, lines


def _crossings(plan: "Sweep", table: Any) -> tuple[dict[str, Any], list[str]]:
    """What the runs on terrain came to."""
    lines = []
    fastest = highest = None
    if (crossed := table[table["outcome"] == "crossed"]).size:
        fastest, where = _row_data(plan, crossed[crossed["time"].argmin()])
        lines.append(f"Fastest crossing: {fastest['time']:.1f} s {where}")
        if crossed["height_gained"].max() > _CLIMB:
            highest, where = _row_data(plan, crossed[crossed["height_gained"].argmax()])
            lines.append(f"Highest crossing: {highest['height_gained']:+.3f} m in the table's plane, {where}")
    if (table["outcome"] == "moving").any():
        lines.append("For the robots that are still moving, try more --cycles with another --output")
    return {"outcomes": Counter(table["outcome"]), "fastest": fastest, "highest": highest}, lines


def _summary(plan: "Sweep", table: Any, resumed: int, output: Path) -> tuple[dict[str, Any], list[str]]:
    """A finished sweep, for `--json` and for people."""
    on_terrain = "outcome" in table.dtype.names
    kinds = Counter(table["outcome" if on_terrain else "gait"])
    counts = ", ".join(f"{count:,} {kind.replace('_', ' ')}" for kind, count in kinds.most_common())
    lines = [f"{plan.runs:,} runs on {plan.backend}: {counts}"]
    if resumed:
        lines.append(f"{resumed:,} were already in {output}")
    best, findings = _crossings(plan, table) if on_terrain else _gaits(plan, table)
    lines += findings
    if (failed := table[table["note"] != ""]).size:
        lines.append(f"First failure, in run {failed[0]['run']}: {failed[0]['note']}")
    data = {"runs": plan.runs, "resumed": resumed, "backend": plan.backend, "gaits": Counter(table["gait"])}
    return data | best, lines


def command(
    context: typer.Context,
    chain_file: gait_flags.WalkerFile = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help=f"A setting to vary, such as {_EXAMPLE}. Repeat for more."),
    ] = None,
    file: Annotated[Path | None, typer.Option(help="A sweep file, in TOML. Flags go on top of it.")] = None,
    samples: Annotated[int | None, typer.Option(help="Take this many random points, not a grid.")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The table, as CSV. A rerun resumes it.")
    ] = Path("sweep.csv"),
    gait_map: Annotated[
        Path | None,
        typer.Option("--map", help="The gait map: .png, .svg or .pdf; by default beside the table."),
    ] = None,
    cycles: gait_flags.Cycles = 10,
    warmup: gait_flags.Warmup = 2,
    terrain: gait_flags.Ground = None,
    signal: gait_flags.Signal = None,
    frequency: gait_flags.Frequency = None,
    offset: gait_flags.Offset = None,
    drive_unit: gait_flags.DriveUnit = None,
    amplitude: gait_flags.Amplitude = None,
    phase: gait_flags.Phase = None,
    wavelength: gait_flags.Wavelength = None,
    through_motor: gait_flags.ThroughMotor = None,
    hardware: flags.HardwareFiles = None,
    tilt: flags.Tilt = None,
    wall_friction: flags.WallFriction = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Walk a chain over a grid or a random sample of drives, stiffnesses, hardware and terrain.

    `--backend planar` is far faster than the default, PyBullet.

    A sweep has at most 1,000,000 runs. One that fails does not end it, and the exit code is 1 only if all
    do. The map lies along the first two settings that change. Where a cell has several runs, it shows the
    fastest steady one and the commonest kind.

    NAME.sweep.json records the plan, the chain and the hardware. If any of them differs, or the table's
    layout or settings were edited, a rerun names the difference and stops. A table from an earlier version
    resumes: its rows are judged by today's least travel and least loop, and their `motion_period` is empty.

    `--json` gives `runs`, `resumed` (the rows that were already there), `backend`, `gaits` (a count of each
    kind), `fastest` (the fastest steady row, or null), `output` and `map`.

    A planar sweep of a few seconds uses threads in place of processes, unless `--workers` is given.
    """
    from morphchain.locomotion.sweep.running import sweep
    from morphchain.locomotion.walking import as_walker

    check_output(output, (".csv",))
    allow_update(output.with_suffix(".sweep.json"))
    gait_map = gait_map or output.with_suffix(".png")
    settings = {"samples": samples, "cycles": cycles, "warmup": warmup, "backend": backend, "seed": seed}
    sources: dict[str, Any] = {name: context.get_parameter_source(name) for name in settings}
    plan = _plan(
        file, vary or [], {name: settings[name] for name in settings if sources[name].name != "DEFAULT"}
    )
    overrides = flags.hardware_from(
        hardware, table_friction=table_friction, timestep=timestep, tilt=tilt, wall_friction=wall_friction
    )
    chain = as_walker(chain_file)
    drive = gait_flags.drive_from(
        chain.units,
        signal=signal,
        frequency=frequency,
        offset=offset,
        drive_unit=drive_unit,
        amplitude=amplitude,
        phase=phase,
        wavelength=wavelength,
        through_motor=through_motor,
    )
    seen: list[int] = []  # the rows found in the file, and the rows that it has now
    try:
        with progress("Sweeping") as move:

            def note(done: int, total: int) -> None:
                seen[1:] = [done] if seen else [done, done]
                move(done, total)

            table = sweep(
                plan, chain, drive=drive, output=output, gait_map=gait_map, hardware=overrides,
                workers=workers, scheduler=scheduler, progress=note, terrain=terrain,
            )  # fmt: skip
    except BaseException:
        if seen:
            console(stderr=True).print(
                f"{output} has {seen[1]:,} of {plan.runs:,} rows; run the same command again to resume"
            )
        raise

    data, lines = _summary(plan, table, seen[0], output)
    if not any(PARAMETERS[name].electronics for name in plan.vary if name in PARAMETERS):
        lines += filter(None, [ideal_electronics_note(chain.hardware(overrides))])
    data |= {"output": output, "map": gait_map}
    some_ran = bool((table["note"] == "").any())
    finish(data, *lines, f"Wrote {output} and {gait_map}", as_json=as_json, success=some_ran)
