"""The `morphchain` command. Each subcommand is the function `command` in the module of its name."""

import gc
import importlib
import inspect
import signal
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from morphchain.cli.output import console, showing_warnings
from morphchain.common.streams import prepare_console
from morphchain.errors import InputError, MorphchainError
from morphchain.files.input_guard import guarding_inputs

PURPOSES = {
    "Start here": ("demo", "play"),
    "Make a chain": ("learn", "design", "fit", "ring"),
    "Check that it holds on the robot": ("validate", "inspect", "grip", "reproduce"),
    "Locomotion and films": ("walk", "sweep", "optimize", "adapt", "render"),
    "Your own robot": ("hardware", "calibrate", "rescale"),
    "Exchange with other programs": ("export", "import", "urdf"),
}
"""The commands, in the groups and the order in which the help lists them."""
COMMANDS = tuple(name for names in PURPOSES.values() for name in names)


class _PlainSwitches:
    """Leaves the type off a switch in the help, where `<bool>` would suggest that it takes a value."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_PlainSwitches, TyperCommand):
    pass


class _Group(_PlainSwitches, TyperGroup):
    pass


def _show_version(asked: bool) -> None:
    if asked:
        print(f"morphchain {version('morphchain')}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Train robotic metamaterials, and run them under rigid-body dynamics.

    `morphchain COMMAND --help` lists a command's flags. A TASK is a file or a bundled name. A CHAIN is a
    chain file, or a task, which is learned first. A file that exists comes before a bundled name, and is
    read as a task if it ends in `.toml`. An output that would replace an input is refused; only `learn
    --from` may write over the chain that it continues.

    The exit code is 0 for success. It is 1 for a negative verdict, whose outputs are still written, and for
    a simulation that blew up, which has none. It is 2 for bad input, and 130 after Ctrl-C, which leaves no
    half-written file.

    With `--json`, stdout holds one JSON object, and all else goes to stderr. Most keys are the fields of
    the Python result of the same name. A value that does not exist is null, and any warnings are in
    `warnings`. An error prints one message on stderr, and nothing on stdout.
    """


def _help_texts(function: Callable[..., None]) -> dict[str, Any]:
    """A docstring's summary, to stand above the flags, and its other paragraphs, to follow them."""
    paragraphs = (inspect.getdoc(function) or "").split("\n\n")
    summary, *details = (" ".join(paragraph.split()) for paragraph in paragraphs)
    return {"help": summary, "epilog": "\n\n".join(details)}


def _build(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(**_help_texts(_root))(_root)
    for name in [name for name in COMMANDS if name in arguments[:1]] or COMMANDS:
        command = importlib.import_module(f"morphchain.cli.{name}").command
        purpose = next(purpose for purpose, names in PURPOSES.items() if name in names)
        app.command(name, cls=_Command, rich_help_panel=purpose, **_help_texts(command))(command)
    return app


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit code: 0 success, 1 a negative verdict, 2 bad input."""
    try:
        with showing_warnings(), guarding_inputs():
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
