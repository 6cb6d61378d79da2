"""Task files, the user's own and the bundled ones."""

import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from morphchain.common.arguments import checked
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


@checked
def load_task(source: PathLike | Mapping[str, Any]) -> Task:
    """Read a task.

    Args:
        source: A task file, a bundled task's name, or a dict with a task file's keys. A file that exists
            comes before a bundled task of that name.

    Returns:
        The task, with any outlines fitted. A dict's outlines are sought from the working folder.
    """
    if isinstance(source, Mapping):
        with naming("task"):
            return task_with_outlines({str(key): value for key, value in source.items()}, Path())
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
