"""Task files, the user's own and the bundled ones."""

import os
from importlib import resources
from pathlib import Path

from morphchain.errors import InputError, suggest
from morphchain.files.schema import naming, read_toml
from morphchain.files.text import PathLike
from morphchain.learning.outline_targets import task_with_outlines
from morphchain.models.task import Task

_FOLDER = resources.files("morphchain") / "tasks"


def bundled_tasks() -> list[str]:
    """The names that `load_task` knows."""
    return sorted(
        file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml")
    )


def _read(path: PathLike) -> Task:
    values = read_toml(path)
    with naming(path):
        return task_with_outlines(values, Path(path).parent)


def load_bundled(name: str) -> Task:
    """The bundled task `name`, even if the working folder has a file of that name."""
    with resources.as_file(_FOLDER / f"{name}.toml") as path:
        return _read(path)


def load_task(source: PathLike) -> Task:
    """Read a task file, or the bundled task of that name. A file that exists comes first."""
    text = os.fspath(source)
    if os.path.exists(text) and not os.path.isdir(text):
        return _read(source)
    if text.lower() in bundled_tasks():
        return load_bundled(text.lower())
    if Path(text).suffix or Path(text).name != text or os.path.isdir(text):
        return _read(source)
    raise InputError(
        f"{text}: is neither a file nor a bundled task; {suggest(text.lower(), bundled_tasks())}"
    )
