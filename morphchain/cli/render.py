"""`morphchain render`."""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli.output import Json, finish, progress
from morphchain.errors import InputError
from morphchain.files.angles import parse_angle
from morphchain.files.output import check_output
from morphchain.files.schema import naming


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


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="RUN.npz...", help="Stored runs. Several are stacked to compare.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The film: .mp4 or .gif.")],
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
    label: Annotated[list[str] | None, typer.Option(help="A caption; give one for each run.")] = None,
    as_json: Json = False,
) -> None:
    """Film stored trajectories."""
    check_output(output, (".mp4", ".gif"))
    pixels, labels = _size(size), _labels(files, label or [])
    with naming("--turn"):
        turns = [parse_angle(angle, math.tau) for angle in turn or ["0"]]

    from morphchain.engine.trajectory_file import load_trajectory
    from morphchain.viz.films.video import film

    runs = {name: load_trajectory(file) for name, file in zip(labels, files, strict=True)}
    with progress("Filming") as move:
        made = film(
            runs, output, size=pixels, fps=fps, speed=speed, start=start, end=end, turn=turns, progress=move
        )
    data = {name: getattr(made, name) for name in ("frames", "size", "fps", "speed", "duration")}
    text = f"Wrote {output}: {made.duration:.1f} s at {made.speed:g}× speed, {made.size[0]}x{made.size[1]}"
    finish({"video": output, **data}, text, as_json=as_json)
