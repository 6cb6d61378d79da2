"""`morphchain adapt`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish, progress
from morphchain.cli.workers import Workers
from morphchain.files.output import check_output

if TYPE_CHECKING:
    from morphchain.locomotion.adaptation.adapting import Adaptation


def _lines(result: "Adaptation") -> list[str]:
    def speed(value: float) -> str:
        return f"{value:+z.3f} m/s ({value / result.healthy_speed:z.0%} of the healthy speed)"

    if result.noticed is None:
        return [f"It walks at {speed(result.speed)}, so it needs no repair and keeps its gains."]
    found = "; ".join(fault.describe() for fault in result.faults) or "no failed unit"
    candidates = len({trial.gains for trial in result.trials} - {0})
    verdict = "Repaired: it now walks at"
    if result.outcome == "kept":
        verdict = "Not repaired: no new gains were surely better, so it keeps its own, and walks at"
    return [
        f"It slowed to {speed(result.speed_before)}, and tested itself at {result.noticed:.0f} s.",
        f"The self-test found: {found}.",
        f"It tried {candidates} new {'set' if candidates == 1 else 'sets'} of gains, "
        f"in a run of {result.trajectory.time[-1]:.0f} s.",
        f"{verdict} {speed(result.speed)}.",
    ]


def command(
    chain_file: Annotated[
        Path, typer.Argument(metavar="CHAIN", help="A walker: a chain file, a task or a bundled name.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Write the chain to walk with here.")
    ] = Path("repaired.json"),
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot the measured speeds, as .png, .svg or .pdf.")
    ] = None,
    hardware: flags.HardwareFiles = None,
    backend: flags.Backend = "pybullet",
    seed: flags.Seed = 0,
    trajectory: flags.TrajectoryFile = None,
    video: flags.VideoFile = None,
    camera: flags.Camera = "top",
    show_numbers: flags.ShowNumbers = False,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Let a damaged walker find its faults and repair its gait, on one continuous run.

    `--hardware` is the true robot, with its `failures`, which may strike in mid-walk. The robot is told only
    its electronics. It senses its encoders and its distance along the wall.

    When it slows, it tests each motor, searches for gains on a planar model of itself, and tries the best.
    It keeps its old gains unless new ones are surely better. They are then written unchanged, and the exit
    code is 1 if it had slowed. A drive stays as it is. A repair searches at most 500 gains.

    `--json` gives `outcome` (repaired, kept or healthy), `faults`, `speed`, `speed_before`, `healthy_speed`,
    `noticed`, `trials`, `duration` (of the run, in s), `ideal_electronics` and `output`.
    """
    from morphchain.locomotion.adaptation.adapting import adapt
    from morphchain.transfer.report import hardware_report
    from morphchain.viz.plots.style import FIGURE_SUFFIXES

    check_output(output, (".json",))
    check_output(plot, FIGURE_SUFFIXES)
    recordings = flags.Recordings(trajectory, video, camera, show_numbers)
    overrides = flags.hardware_from(hardware)
    with progress("Searching") as move:
        result = adapt(
            chain_file, hardware=overrides, backend=backend, seed=seed, workers=workers, progress=move
        )
    files = [path for path in (output, plot) if path]
    for path in files:
        result.save(path)
    written = [*(f"Wrote {path}" for path in files), *recordings.write(result.trajectory)]
    remarks = hardware_report(result.trajectory.scene.hardware)
    names = ("outcome", "speed", "speed_before", "healthy_speed", "noticed")
    data = {name: getattr(result, name) for name in names} | {
        "faults": [fault._asdict() for fault in result.faults],
        "trials": [asdict(trial) for trial in result.trials],
        "duration": result.trajectory.time[-1],
        **remarks.data,
        "output": output,
    }
    finish(
        data, *_lines(result), *remarks.text(), *written, as_json=as_json, success=result.outcome != "kept"
    )
