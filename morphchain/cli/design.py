"""`morphchain design`."""

from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli import design_walker, gait_flags
from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish, progress, shown_warnings
from morphchain.cli.workers import Workers
from morphchain.errors import InputError
from morphchain.files.output import check_output

_OUTLINES = "Outlines"


def command(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE...", help="A task file, a bundled name or a chain file; or one or more outlines."
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save the chain (.json).")] = None,
    choose_inputs: Annotated[
        bool, typer.Option("--choose-inputs", help="Choose inputs anew where a target names every unit.")
    ] = False,
    tolerance: Annotated[float, typer.Option(help="Largest RMS error that passes, in rad.")] = 0.02,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it all as an HTML page.")] = None,
    units: Annotated[int | None, typer.Option(help="The number of hinges, for outlines or a walker.")] = None,
    part: Annotated[
        int | None, typer.Option(help="Which of a drawing's lines to follow.", rich_help_panel=_OUTLINES)
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="X,Y", help="A table's x and y columns.", rich_help_panel=_OUTLINES)
    ] = None,
    flip_y: Annotated[
        bool, typer.Option("--flip-y", help="The table's y points down.", rich_help_panel=_OUTLINES)
    ] = False,
    walker: design_walker.Walker = False,
    direction: design_walker.Direction = None,
    closed: Annotated[
        bool, typer.Option("--closed", help="A ring: for closed outlines, or a walker.")
    ] = False,
    terrain: gait_flags.Ground = None,
    workers: Workers = None,
    hardware: flags.HardwareFiles = None,
    vary: flags.Vary = None,
    table_friction: flags.TableFriction = None,
    timestep: flags.Timestep = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    camera: flags.Camera = "top",
    show_numbers: flags.ShowNumbers = False,
    show_target: flags.ShowTarget = False,
    as_json: Json = False,
) -> None:
    """Find a chain that holds your shapes or drawings, keeps a motion, or walks, on the simulated robot.

    The stiffnesses come from a search that sees the whole chain, and not from a local learning rule. They
    suit the hardware that you give. The default robot has ideal electronics; add `--hardware realistic` for
    typical ones. With `--vary`, the chain is designed to work across those ranges. Shapes and motions must
    then pass on 90% of 64 fresh planar robots too. The result depends on `--seed`, and not on the clock or
    on `--workers`. Only the search for a walker uses more than one process.

    For shapes, the limits are 121 units and 1,000 units × targets, and outlines get the coupling `aa`. With
    `--closed` a ring follows them. On a ring, or a linkage with loops, a target must give every angle. The
    angles and any given inputs are never changed. A task's drive is copied, but its gait is not kept. A task
    with `k_star` or `stability` is learned by its own rule, from up to five sets of initial stiffnesses.

    For a motion, `design` may give the chain a `torque_limit`, to keep strong motors from swinging it too
    far. The firmware must then apply that limit.

    For shapes and motions, `--json` gives `success`, `advice`, `method`, `candidates`, `torque_limit`,
    `transfer` (as from `validate`) and `output`. `share` is the success rate on the `robots` that the chain
    was chosen on, which tends to be higher than on others. With `--vary`, `trials` gives it on fresh ones.
    Shapes also have `inputs`, and `fit_errors` by target number.

    A walker has 3 to 120 units, or a ring 5 to 120. The search changes each motor's five gains smoothly along
    the chain, and chooses their size. Where the motors are too strong for a steady gait, it also sets a
    `torque_limit`. It shortens the time step if the robot needs that and none was given. With `--vary` it
    looks for one walker that works across those ranges. The exit code is 1 if the gait is not confirmed.

    For a walker, `--json` gives `success`, `advice`, `speed`, `torque_limit`, `history` and
    `ideal_electronics`, and the confirming walks as `optimize` does.
    """
    from morphchain.designing.dispatch import design
    from morphchain.designing.result import design_report
    from morphchain.designing.walkers.search import WalkerDesign
    from morphchain.locomotion.walking import walk
    from morphchain.models.chain_file import save_chain
    from morphchain.transfer.report import warnings_report
    from morphchain.transfer.transfer_report import write_transfer_page
    from morphchain.viz.html.page import PAGE_SUFFIXES

    sources = sources or []
    if walker and report:
        raise InputError("--report: describes a task's targets; for a walker, use --video or --json")
    check_output(output, (".json",))
    check_output(report, PAGE_SUFFIXES)
    recordings = flags.Recordings(trajectory, video, camera, show_numbers, show_target)
    overrides = flags.hardware_from(hardware, table_friction=table_friction, timestep=timestep)
    with progress("Designing") as move:
        result = design(
            sources or None,
            units=units,
            hardware=overrides,
            choose_inputs=choose_inputs,
            tolerance=tolerance,
            part=part,
            columns=columns,
            flip_y=flip_y,
            backend=backend,
            seed=seed,
            progress=move,
            walker=walker,
            direction=direction,
            closed=closed,
            terrain=terrain,
            workers=workers,
            ranges=flags.ranges_from(vary),
        )
    if output:
        save_chain(result.chain, output)
    if isinstance(result, WalkerDesign):
        data, lines = design_walker.walker_report(result, backend)
        if (trajectory or video) and result.confirmation.nominal:
            lines += recordings.write(
                walk(result.chain, backend=backend, seed=seed, terrain=terrain).trajectory
            )
    else:
        whole = design_report(result)
        data = dict(whole.data)
        lines = whole.text()
        if report:
            name = (output or Path(sources[0])).name
            page = warnings_report(shown_warnings()) + whole
            write_transfer_page(page, result.transfer, report, name, result.trials, achieved=result.success)
        lines += recordings.write(result.transfer.trajectory)
    lines += [f"Wrote {path}" for path in (report, output) if path]
    if not output:
        lines.append("The chain was not saved; add -o chain.json to keep it.")
    finish(data | {"output": output}, *lines, as_json=as_json, success=result.success)
