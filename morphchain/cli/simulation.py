"""The flags that every simulating command shares."""

import shlex
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from morphchain.cli.output import progress
from morphchain.errors import InputError
from morphchain.files.output import check_output
from morphchain.files.schema import Settings, naming
from morphchain.models.hardware import Hardware, as_hardware
from morphchain.models.randomisation import Ranges, parse_ranges
from morphchain.models.scaling import BASE_PARAMETERS

if TYPE_CHECKING:
    from morphchain.engine.trajectory import Trajectory

_Table = TypeVar("_Table", bound=Settings)
_PANEL = "Simulation"
_PICTURE = "Picture"

HardwareFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--hardware",
        metavar="FILE",
        help="A hardware file (TOML), or 'realistic' for typical electronics. Repeat it; later ones win.",
        rich_help_panel=_PANEL,
    ),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="NAME=LOW:HIGH",
        help="The range of a hardware parameter that is known only roughly, such as puck_mass=0.05:0.2. "
        "Robots are drawn uniformly from it. Repeat it for more parameters.",
        rich_help_panel=_PANEL,
    ),
]
TableFriction = Annotated[float | None, typer.Option(help="Friction on the table.", rich_help_panel=_PANEL)]
WallFriction = Annotated[float | None, typer.Option(help="Friction on the wall.", rich_help_panel=_PANEL)]
Tilt = Annotated[
    str | None,
    typer.Option(help='Slope of the table: radians, or text such as "1deg".', rich_help_panel=_PANEL),
]
Timestep = Annotated[float | None, typer.Option(help="Time step in s.", rich_help_panel=_PANEL)]
Backend = Annotated[
    str,
    typer.Option(
        help="pybullet, or the fast planar model.", callback=lambda name: name.lower(), rich_help_panel=_PANEL
    ),
]
Seed = Annotated[int, typer.Option(min=0, help="Seed of all random numbers.", rich_help_panel=_PANEL)]
TrajectoryFile = Annotated[
    Path | None,
    typer.Option("--trajectory", metavar="FILE", help="Store the run: .npz or .csv.", rich_help_panel=_PANEL),
]
VideoFile = Annotated[
    Path | None,
    typer.Option("--video", metavar="FILE", help="Film the run: .mp4 or .gif.", rich_help_panel=_PANEL),
]
Camera = Annotated[
    str, typer.Option(help="top, or oblique: the tilted table in perspective.", rich_help_panel=_PICTURE)
]
ShowNumbers = Annotated[
    bool, typer.Option("--show-numbers", help="Number the units.", rich_help_panel=_PICTURE)
]
ShowTarget = Annotated[
    bool, typer.Option("--show-target", help="Outline the target.", rich_help_panel=_PICTURE)
]
Gui = Annotated[bool, typer.Option("--gui", help="Watch in PyBullet's window.", rich_help_panel=_PANEL)]


def with_flags(settings: _Table, **flags: object) -> _Table:
    """`settings` with the flags that were given on top. An error names its flag."""
    for name, value in flags.items():
        if value is not None:
            with naming("--" + name.replace("_", "-")):
                settings = settings.replace(**{name: value})
    return settings


def _warn_if_implausible(hardware: Hardware, files: list[Path]) -> None:
    """Point to `morphchain hardware` if some files describe a robot of their own, and it looks wrong.

    A file that sets no size, mass or skeleton only changes a chain's own robot, so it is not judged alone.
    """
    if not hardware.model_fields_set & set(BASE_PARAMETERS):
        return
    from morphchain.models.plausibility import check_hardware

    if names := [problem.parameter for problem in check_hardware(hardware)]:
        command = shlex.join(["morphchain", "hardware", *map(str, files)])
        warnings.warn(
            f"This hardware may be wrong or incomplete in {', '.join(names)}. '{command}' says why.",
            stacklevel=3,
        )


def hardware_from(files: list[Path] | None, **flags: object) -> Hardware:
    """The parameters that each `--hardware` gives in turn, with the flags that were given on top."""
    files = files or []
    hardware = with_flags(as_hardware(files), **flags)
    _warn_if_implausible(hardware, files)
    return hardware


def ranges_from(vary: list[str] | None) -> Ranges | None:
    """The ranges that each `--vary` gives, or None if there is none."""
    with naming("--vary"):
        return parse_ranges(vary) if vary else None


@dataclass(frozen=True)
class Recordings:
    """Where a run goes. Make this before the work: it checks that the files can be written."""

    trajectory: Path | None
    video: Path | None
    camera: str = "top"
    numbers: bool = False
    target: bool = False

    def __post_init__(self) -> None:
        check_output(self.trajectory, (".npz", ".csv"))
        check_output(self.video, (".mp4", ".gif"))
        asked = {
            "--camera": self.camera != "top",
            "--show-numbers": self.numbers,
            "--show-target": self.target,
        }
        for flag, given in asked.items():
            if given and not self.video:
                raise InputError(f"{flag}: changes only a film; add --video FILE")
        if self.video:
            from morphchain.viz.films.cameras import camera_named

            camera_named(self.camera)

    def write(self, run: "Trajectory", panels: "Mapping[str, Trajectory] | None" = None) -> list[str]:
        """Store `run` and film it, or else the `panels`, as asked. Returns a line of text for each file."""
        if self.trajectory:
            from morphchain.engine.trajectory_file import save_trajectory

            save_trajectory(run, self.trajectory)
        if self.video:
            from morphchain.viz.films.video import film

            look: dict[str, Any] = {"camera": self.camera, "numbers": self.numbers, "target": self.target}
            with progress("Filming") as move:
                film(panels or run, self.video, progress=move, **look)
        return [f"Wrote {path}" for path in (self.trajectory, self.video) if path]
