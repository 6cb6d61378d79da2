"""The `morphchain` command. Each subcommand is the function `command` in the module of its name."""

import gc
import importlib
import signal
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from morphchain.cli.output import console, showing_warnings
from morphchain.errors import InputError, MorphchainError
from morphchain.streams import prepare_console

COMMANDS = (
    "demo", "design", "learn", "validate", "walk", "grip", "render", "urdf", "hardware", "inspect", "fit",
    "export", "import", "reproduce", "calibrate", "sweep", "optimize", "ring",
)  # fmt: skip


def _show_version(asked: bool) -> None:
    if asked:
        print(f"morphchain {version('morphchain')}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Train robotic metamaterials, and run them under rigid-body dynamics."""


def _build(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in [name for name in COMMANDS if name in arguments[:1]] or COMMANDS:
        app.command(name)(importlib.import_module(f"morphchain.cli.{name}").command)
    return app


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit code: 0 success, 1 a negative verdict, 2 bad input."""
    try:
        with showing_warnings():
            _build(arguments)(arguments, prog_name="morphchain")
    except SystemExit as stop:
        return int(stop.code or 0)
    except MorphchainError as error:
        console(stderr=True).print(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return 0


def main() -> None:
    """The console entry point."""
    prepare_console()
    # A polite kill unwinds like Ctrl-C, so that scratch files are removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Imports make some 300,000 objects that live to the end. Searching them for garbage as they come, and
    # again at the exit, would take a fifth of a short command's time.
    gc.set_threshold(10_000, 50)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
