"""Flags of the form FILE.py:NAME, which are the only way in which a command runs a user's Python."""

import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from morphchain.errors import InputError, MorphchainError, suggest

Controller = Annotated[
    str | None,
    typer.Option(
        metavar="FILE.py:NAME",
        help="Your own function from a state to N torques, in place of the built-in law. The file is run.",
        rich_help_panel="Simulation",
    ),
]


def file_and_name(text: str, flag: str) -> tuple[Path, str]:
    """The file and the name in the `text` that was given for a `flag`."""
    file, _, name = text.rpartition(":")  # the last colon, since a Windows path has one of its own
    if not (file.lower().endswith(".py") and name.isidentifier()):
        raise InputError(f"{flag}: '{text}' is not of the form FILE.py:NAME; write one such as lab.py:mine")
    if not Path(file).is_file():
        raise InputError(f"{flag}: there is no file {file}; check its name and folder")
    return Path(file), name


@contextmanager
def running_users_file(path: Path, flag: str) -> Iterator[None]:
    """Turn an error in the user's file into a message with its line. What the file prints goes to stderr."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except MorphchainError:
        raise
    except (Exception, SystemExit) as error:
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(path)]
        place = f"{path}, line {lines[-1]}," if lines else str(path)
        raise InputError(f"{flag}: {place} raised {type(error).__name__}: {error}") from None


def load_named(text: str, flag: str) -> Any:
    """Run the file that `text` names, and return its NAME. As a script can, it may import its neighbours."""
    path, name = file_and_name(text, flag)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    with running_users_file(path, flag):
        names = runpy.run_path(str(path), run_name=f"user_file_{path.stem}")
    if name not in names:
        public = [each for each in names if not each.startswith("_")]
        advice = suggest(name, public) if public else "define it there"
        raise InputError(f"{flag}: {path} defines no '{name}'; {advice}")
    return names[name]


class NamedFunction:
    """The function that a flag names. A worker process gets only that name, and runs the file again."""

    def __init__(self, text: str, flag: str) -> None:
        self._text = text
        self._flag = flag
        self.path, self.__name__ = file_and_name(text, flag)
        self._function: Callable[..., Any] = load_named(text, flag)
        if not callable(self._function):
            kind = type(self._function).__name__
            raise InputError(f"{flag}: '{self.__name__}' in {self.path} is of type {kind}; name a function")

    def __call__(self, *arguments: Any) -> Any:
        with running_users_file(self.path, self._flag):
            return self._function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedFunction, (self._text, self._flag)


def controller_from(text: str | None) -> NamedFunction | None:
    """The function that `--controller` names, if it was given."""
    return None if text is None else NamedFunction(text, "--controller")
