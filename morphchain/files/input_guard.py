"""The check that no output of a command replaces one of its inputs.

`read_bytes` reports each file that is read, and `check_output` each that is to be written. So a command
needs no check of its own, and a file that another file names, as a task names its outline, is guarded too.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from morphchain.errors import InputError


@dataclass
class _Uses:
    inputs: set[Path] = field(default_factory=set)
    outputs: set[Path] = field(default_factory=set)
    replaceable: set[Path] = field(default_factory=set)


_guarded: ContextVar[_Uses | None] = ContextVar("guarded", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Refuse, in this block, to use one file as both an input and an output, whichever use comes first."""
    token = _guarded.set(_Uses())
    try:
        yield
    finally:
        _guarded.reset(token)


def _among(path: Path, others: set[Path]) -> bool:
    """Whether one of `others` is the same file, by any link or spelling."""
    return os.path.exists(path) and any(os.path.exists(one) and os.path.samefile(path, one) for one in others)


def _refuse_if_among(path: Path, others: set[Path], files: _Uses) -> None:
    if _among(path, others) and not _among(path, files.replaceable):
        raise InputError(f"{path}: is an output and also an input, and would be lost; name another output")


def note_input(path: Path) -> None:
    """Record that `path` is read. Raises if it is also an output."""
    if files := _guarded.get():
        _refuse_if_among(path, files.outputs, files)
        files.inputs.add(path)


def note_output(path: Path) -> None:
    """Record that `path` is to be written. Raises if it is also an input."""
    if files := _guarded.get():
        _refuse_if_among(path, files.inputs, files)
        files.outputs.add(path)


def allow_update(path: Path) -> None:
    """Let `path` be both read and written, because the command continues the work that it holds."""
    if files := _guarded.get():
        files.replaceable.add(path)
