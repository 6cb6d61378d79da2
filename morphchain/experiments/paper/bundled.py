"""The bundled tasks, whatever the working folder holds."""

from importlib import resources

from morphchain.learning.tasks import load_task
from morphchain.models.task import Task


def load_bundled(name: str) -> Task:
    """The bundled task `name`. `load_task` would prefer a user's file that happens to be called `cat`."""
    with resources.as_file(resources.files("morphchain") / "tasks" / f"{name}.toml") as path:
        return load_task(path)
