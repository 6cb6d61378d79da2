"""The reference of the commands, from what Typer knows of them."""

import inspect
from typing import Any

import typer

from docs.tools.markup import escape, join, one_line, table
from morphchain.cli.app import _build


def _help(command: Any) -> str:
    return escape(inspect.getdoc(command.callback) or "")


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _name(parameter: Any) -> str:
    if _is_argument(parameter):
        return parameter.metavar or parameter.name.upper()
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return f"{flags} {parameter.metavar}" if parameter.metavar else flags


def _row(parameter: Any) -> tuple[str, str]:
    meaning = one_line(parameter.help)
    if parameter.required and not _is_argument(parameter):
        meaning += " Required."
    elif parameter.default is not None and parameter.default is not False:
        meaning += f" Default: `{parameter.default}`."
    return f"`{_name(parameter)}`", meaning


def _command(name: str, command: Any) -> str:
    places = filter(_is_argument, command.params)
    usage = [_name(place) if place.required else f"[{_name(place)}]" for place in places]
    return join(
        f"## {name}",
        f"```text\n{' '.join(['morphchain', name, *usage, '[OPTIONS]'])}\n```",
        _help(command),
        table(("argument", "meaning"), map(_row, command.params)),
    )


def commands_page() -> str:
    """Every command with its flags."""
    root: Any = typer.main.get_command(_build([]))
    commands = dict(sorted(root.commands.items()))
    summaries = [(f"[`{name}`](#{name})", _help(each).partition("\n")[0]) for name, each in commands.items()]
    return join(
        "# Commands",
        _help(root),
        table(("command", "what it does"), summaries),
        *(_command(name, command) for name, command in commands.items()),
    )
