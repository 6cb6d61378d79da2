"""`morphchain play`."""

import contextlib
import sys
import threading
import warnings
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from morphchain.cli import gait_flags
from morphchain.cli import simulation as flags
from morphchain.cli.output import Json, finish
from morphchain.errors import import_extra

_USUAL_PORT = 8080


def _any_port() -> int:
    """The usual port if it is free. Otherwise 0, with which the system chooses one."""
    from morphchain.play.server import port_fault

    if not port_fault(_USUAL_PORT):
        return _USUAL_PORT
    warnings.warn(f"port {_USUAL_PORT} is busy, so the page is on another port", stacklevel=2)
    return 0


def command(
    chain_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="CHAIN", help="A chain file, a task or a bundled name; by default the bundled walker."
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="P",
            help="The port of the page. 0 takes any free one.",
            show_default=f"{_USUAL_PORT}, or a free one",
        ),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the page's address, and do not open it.")
    ] = False,
    terrain: gait_flags.Ground = None,
    hardware: flags.HardwareFiles = None,
    tilt: flags.Tilt = None,
    timestep: flags.Timestep = None,
    backend: Annotated[
        str | None,
        typer.Option(
            help="pybullet, or the fast planar model.",
            show_default="pybullet, or planar for a chain too long for it",
            rich_help_panel="Simulation",
        ),
    ] = None,
    seed: flags.Seed = 0,
    as_json: Json = False,
) -> None:
    """Handle the robot in your browser: pull it, hold it, drive it, and teach it a shape.

    This needs the `play` extra. The command serves a page until you press Ctrl-C. The robot runs in real
    time while the page is open. A chain with a drive, a body with loops and no shapes, and any with
    `--terrain` or `--tilt` start on the tilted table, against the wall. Any other starts on a level table.
    The page shows up to 10,000 units.

    The page is served on 127.0.0.1, so only this computer can open it. It cannot read or write your files:
    the chain and the run are saved as downloads.

    `--json` gives `url`, `port`, `units` and `backend`, as soon as the page is ready.
    """
    import_extra("viser", "play")
    from morphchain.locomotion.walking import as_walker
    from morphchain.models.courses.text import as_ground
    from morphchain.models.rescaling import other_robot_notice
    from morphchain.play.page import LivePage
    from morphchain.play.playground import Playground
    from morphchain.play.server import local_server
    from morphchain.play.setups import PlaySetup

    overrides = flags.hardware_from(hardware, tilt=tilt, timestep=timestep)
    ground = as_ground(terrain, "--terrain")
    chain = as_walker(chain_file)
    if notice := other_robot_notice(chain, overrides, chain_file or "walker", hardware):
        warnings.warn(notice, stacklevel=2)
    backend = backend and backend.lower()
    setup = PlaySetup.of(
        chain, overrides, terrain=ground, tilted=tilt is not None, backend=backend, seed=seed
    )
    with (
        local_server(_any_port() if port is None else port) as server,
        contextlib.closing(Playground(setup, chain_file.name if chain_file else "walker")) as playground,
    ):
        page = LivePage(server, playground)
        page.frame(0.0)
        finish(
            {"url": server.url, "port": server.get_port(), "units": chain.units, "backend": setup.backend},
            f"Open {server.url} in your browser, and press Ctrl-C here to stop.",
            as_json=as_json,
        )
        sys.stdout.flush()
        if not no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        page.run()
