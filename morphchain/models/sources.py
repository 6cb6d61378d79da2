"""What may stand for a task, a chain or hardware: the thing itself, a path, a bundled name or a dict."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from morphchain.common.arguments import wrong_type
from morphchain.common.hooks import hook
from morphchain.files.schema import naming
from morphchain.files.text import PathLike
from morphchain.models.chain import Chain
from morphchain.models.chain_file import LearnedResult, chain_from_dict, load_chain
from morphchain.models.hardware import HardwareLike as HardwareLike
from morphchain.models.hardware import as_hardware as as_hardware
from morphchain.models.task import Task

TaskLike = Task | PathLike | Mapping[str, Any]
ChainLike = Chain | LearnedResult | TaskLike


def as_task(source: TaskLike, name: str = "task") -> Task:
    """A task from a task file, a bundled name or a dict. `name` is the argument's, for errors."""
    if isinstance(source, Task):
        return source
    if not isinstance(source, str | os.PathLike | Mapping):
        raise wrong_type(name, source, "a Task, a task file, a bundled name or a dict")
    return hook("load_task")(source)


def names_a_task(path: PathLike) -> bool:
    """Whether a path that stands for a chain is a task file or a bundled name, and not a chain file."""
    is_bare_name = Path(path).stem == os.fspath(path)
    return Path(path).suffix.lower() == ".toml" or (is_bare_name and not os.path.isfile(path))


def _learned(task: Task) -> Chain:
    result = hook("learn")(task)
    if not result.success:
        warnings.warn(f"the task was not learned ({result.status}). {result.advice}", stacklevel=2)
    return result.chain


def as_chain(source: ChainLike, name: str = "chain") -> Chain:
    """A chain from a chain file, its content as a dict, or a learning result.

    A task, in any form that `as_task` takes, is learned first, with a warning if that fails.
    """
    if isinstance(source, Chain):
        return source
    if isinstance(source, str | os.PathLike):
        return _learned(as_task(source)) if names_a_task(source) else load_chain(source)
    if isinstance(source, Mapping) and "k_o" in source:
        with naming(name):
            return chain_from_dict({"format_version": 1, **source})
    if isinstance(source, Task | Mapping):
        return _learned(as_task(source))
    if isinstance(source, LearnedResult):
        return source.chain
    raise wrong_type(name, source, "a Chain, a Task, a file of either, a bundled name or a dict")
