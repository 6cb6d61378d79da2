"""`morphchain render`."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish, progress
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.quantities import parse_angle
from morphchain.files.schema import naming

if TYPE_CHECKING:
    from morphchain.engine.trajectory import Trajectory

_FILMS = (".mp4", ".gif", ".html", ".glb")


def _size(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (sides := re.fullmatch(r"\s*(\d{1,9})\s*[xX×]\s*(\d{1,9})\s*", text)):
        raise InputError(f"--size: cannot read '{text}'; give a width and a height, such as 1280x720")
    return int(sides[1]), int(sides[2])


def _labels(files: list[Path], given: list[str]) -> list[str]:
    if given and len(given) != len(files):
        raise InputError(f"--label: {len(given)} given for {len(files)} files; give one for each, or none")
    if not given and len(files) == 1:
        return [""]
    for labels in [given] if given else ([file.stem for file in files], [str(file) for file in files]):
        if len(set(labels)) == len(files):
            return labels
    raise InputError("--label: two panels would have the same name; give each its own")


def _refuse(given: dict[str, object], reason: str) -> None:
    for flag, value in given.items():
        if value not in (None, []):
            raise InputError(f"{flag}: {reason}")


def _evenly(runs: "dict[str, Trajectory]", count: int, start: float, end: float | None) -> list[float]:
    last = max(float(run.time[-1]) for run in runs.values())
    end = last if end is None else min(end, last)
    if not 0 <= start < end:
        raise InputError(f"--start: is {start:g}; choose from 0 to before the end at {end:g} s")
    return np.linspace(start, end, count).tolist()


def _film(runs: "dict[str, Trajectory]", output: Path, **options: Any) -> tuple[dict[str, Any], str]:
    from morphchain.viz.films.video import film

    with progress("Filming") as move:
        made = film(runs, output, progress=move, **options)
    data = {name: getattr(made, name) for name in ("frames", "size", "fps", "speed", "duration")}
    forms = {".html": "to open in a browser", ".glb": "to import in Blender or another 3D viewer"}
    form = forms.get(output.suffix.lower(), f"{made.size[0]}x{made.size[1]}")
    text = f"Wrote {output}: {made.duration:.1f} s at {made.speed:g}× speed, {form}"
    return {"video": output, **data}, text


def _stills(
    runs: "dict[str, Trajectory]", output: Path, at: Any, **options: Any
) -> tuple[dict[str, Any], str]:
    from morphchain.viz.films.stills import stills

    made = stills(runs, output, at, **options)
    text = f"Wrote {output}: at {', '.join(f'{time:.4g}' for time in made.times)} s"
    return {"picture": output, "times": made.times, "size": made.size}, text


def _is_body(file: Path) -> bool:
    """Whether an argument names a task, a chain or a preset linkage, and not a stored run."""
    return file.suffix.lower() in (".toml", ".json") or not (file.suffix or file.exists())


def _units(files: list[Path], output: Path, context: typer.Context) -> tuple[dict[str, Any], str]:
    """Draw the numbers of a body's units."""
    if len(files) > 1 or output.suffix.lower() in _FILMS:
        raise InputError(
            f"{next(filter(_is_body, files))}: is no stored run (.npz); to film it, store a run with "
            "--trajectory, or to number its units, give it alone with a .png, .svg or .pdf output"
        )
    for option in context.command.params:
        value = context.params[str(option.name)]
        if option.name not in ("files", "output", "numbers", "as_json") and value not in (
            option.default,
            (),
            [],
        ):
            raise InputError(
                f"{option.opts[0]}: is for stored runs, and does not change a picture of the units"
            )

    from morphchain.viz.plots.units import save_units

    topology = save_units(files[0], output).topology
    counts = {"units": topology.units, "pucks": topology.pucks, "bars": topology.bars}
    return {
        "picture": output,
        **counts,
    }, f"Wrote {output}: {topology}, {topology.pucks} pucks and {topology.bars} bars"


def command(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN.npz...",
            help="Stored runs, shown together; or a task or a chain, to number its units.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A film (.mp4, .gif), a replay (.html), a glTF (.glb) or stills (.png, .svg, .pdf).",
        ),
    ],
    size: Annotated[
        str | None, typer.Option(metavar="WxH", help="In pixels.", show_default="1280 wide; GIF 640")
    ] = None,
    fps: Annotated[float | None, typer.Option(help="Frames a second.", show_default="30; GIF 12.5")] = None,
    speed: Annotated[
        float | None, typer.Option(help="Playback speed; 1 is real time.", show_default="fits 30 s; GIF 12 s")
    ] = None,
    start: Annotated[float, typer.Option(help="The first second of the run to film.")] = 0.0,
    end: Annotated[float | None, typer.Option(help="The last second of the run to film.")] = None,
    turn: Annotated[
        list[str] | None,
        typer.Option(metavar="ANGLE", help="Turn a level table left, such as 90deg; one, or one a target."),
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="A caption; give one for each run.")
    ] = None,
    at: Annotated[
        list[float] | None,
        typer.Option(
            metavar="SECONDS", help="The time of a still. Repeat for a strip.", show_default="the end"
        ),
    ] = None,
    count: Annotated[
        int | None,
        typer.Option("--stills", min=2, max=48, help="A strip of so many, from --start to --end."),
    ] = None,
    columns: Annotated[
        int | None,
        typer.Option(help="Lay the runs, or the stills, out in a grid so wide.", show_default="films: 1"),
    ] = None,
    camera: flags.Camera = "top",
    zoom: Annotated[
        float, typer.Option(help="Magnify by 0.1 to 10. At 1 the robot just fits.", rich_help_panel="Picture")
    ] = 1.0,
    theme: Annotated[
        str, typer.Option(help="light, or dark for slides.", rich_help_panel="Picture")
    ] = "light",
    readout: Annotated[
        bool | None,
        typer.Option(
            help="Write the robot's speed in the film.", show_default="at a wall", rich_help_panel="Picture"
        ),
    ] = None,
    plot_speed: Annotated[
        bool,
        typer.Option(
            "--plot-speed", help="Plot the speed against time, beside the robot.", rich_help_panel="Picture"
        ),
    ] = False,
    numbers: flags.ShowNumbers = False,
    target: flags.ShowTarget = False,
    inset: Annotated[
        bool, typer.Option(help="Trace a walk's gait in a corner of the film.", rich_help_panel="Picture")
    ] = True,
    legend: Annotated[
        bool, typer.Option(help="Show the torque scale, the keys and the clock.", rich_help_panel="Picture")
    ] = True,
    trail: Annotated[
        bool, typer.Option(help="Draw the centre of mass and its path.", rich_help_panel="Picture")
    ] = True,
    colour: Annotated[
        str,
        typer.Option(
            "--colour",
            "--color",
            metavar="SOURCE",
            help="Colour the pucks by the torque of the motor or the drive. With auto, the drive's if the "
            "motors are nearly idle.",
            rich_help_panel="Picture",
        ),
    ] = "auto",
    as_json: Json = False,
) -> None:
    """Make a film, a 3D replay, an animated glTF or stills of stored trajectories.

    An MP4 is H.264 in yuv420p, by default 1280x720 (for a chain at a wall 1280x540) at 30 frames a second,
    and sped up to fit 30 s. A GIF is half as wide, at 12.5 frames a second, and fits 12 s. It loops, and
    leaves out shadows and fine rules to stay small. A side has 32 to 4,096 pixels, an even number for an
    MP4; under 320x160 there is no text. A film has 1 to 120 frames a second (a GIF up to 50), and at most
    100,000 frames.

    Runs fill a grid of up to 4 columns and 6 rows, with one clock, scale and legend. They share a view
    unless that would shrink them by over 40%, and a run that ends early stays as it ended. The camera stands
    still if it can. It lets a loose puck go once that is 1.5 chain lengths away, and further than it
    started. With `--show-target`, a unit that the target leaves open takes the angle that it ends at.

    The speed is that of the centre of mass, as the mean over the last cycle of the gait, or over enough
    cycles to fill 1 s. At a wall it is measured along x.

    A replay is one HTML file that shows one run in 3D. It plays offline in a browser, with a time slider and
    a free camera, and it needs the `play` extra to write. By default it has 25 frames a second, and is sped
    up only if the run is longer than 10 minutes. It holds up to 20,000 frames, or 3 million frames × pucks.
    It has no size, inset, legend, trail, readout, zoom or theme.

    A glTF holds one run, with its table and a camera that follows. It needs the `gltf` extra to write. By
    default it has 30 keyframes a second, and is sped up only if the run is longer than 10 minutes. It holds
    up to a million keyframes × pucks. It has no size and no text.

    A still is 3.4 inches wide, or 7 for a strip, at 300 pixels an inch. SVG and PDF hold only vector
    graphics. With neither `--at` nor `--stills`, each target's end is drawn. A strip has one scale, a row
    for each run, and at most 48 stills in up to 8 columns.

    In place of a run, a task, a chain or a preset such as `honeycomb:2x3` gives a diagram of the body at
    rest, with the numbers of its units, pucks and bars. Nothing is learned, and the task of a linkage needs
    no targets yet. The limit is 2,000 units.

    `--json` gives `video`, `frames`, `size`, `fps`, `speed` and `duration`; for stills `picture`, `times` and
    `size`; and for a diagram `picture`, `units`, `pucks` and `bars`.
    """
    check_output(output, (*_FILMS, ".png", ".svg", ".pdf"))
    if any(map(_is_body, files)):
        finish(*_units(files, output, context), as_json=as_json)
        return
    is_film = output.suffix.lower() in _FILMS
    if is_film:
        _refuse({"--at": at, "--stills": count}, "is for stills; name a .png, .svg or .pdf file")
    else:
        of_films: dict[str, object] = {
            "--fps": fps,
            "--speed": speed,
            "--readout": readout or None,
            "--plot-speed": plot_speed or None,
        }
        _refuse(of_films, "is for films; name a .mp4, .gif, .html or .glb file")
    if at:
        _refuse({"--stills": count}, "cannot go with --at; give one of the two")
    if not (is_film or count):
        _refuse({"--start": start or None, "--end": end}, "needs --stills N; for single times, give --at")
    labels = _labels(files, label or [])
    with naming("--turn"):
        turns = [parse_angle(angle, math.tau) for angle in turn or ["0"]]
    look: dict[str, Any] = {
        "camera": camera,
        "numbers": numbers,
        "target": target,
        "zoom": zoom,
        "theme": theme,
    }
    look |= {} if columns is None else {"columns": columns}
    look |= {"size": _size(size), "turn": turns, "legend": legend, "trail": trail, "colour": colour}

    from morphchain.engine.trajectory_file import load_trajectory

    runs = {name: load_trajectory(file) for name, file in zip(labels, files, strict=True)}
    if is_film:
        look |= {"inset": inset, "readout": readout, "plot_speed": plot_speed}
        data, text = _film(runs, output, fps=fps, speed=speed, start=start, end=end, **look)
    else:
        times = _evenly(runs, count, start, end) if count else at or None
        data, text = _stills(runs, output, times, **look)
    finish(data, text, as_json=as_json)
