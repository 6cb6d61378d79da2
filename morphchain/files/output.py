"""Outputs are checked before the work starts, and appear whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from morphchain.errors import InputError
from morphchain.files.input_guard import allow_update, note_output
from morphchain.files.text import PathLike


def _try_writing_in(folder: Path) -> None:
    """Create a file in `folder` and remove it, in one attempt.

    `tempfile` is not used, because on Windows it tries new names without end where writing is denied.
    """
    probe = folder / f".{secrets.token_hex(6)}.part"
    probe.touch(exist_ok=False)
    probe.unlink()


def check_output(path: PathLike | None, suffixes: Sequence[str] = ()) -> None:
    """Raise unless `path` can be written and has one of `suffixes`, and is no input. `None` passes."""
    if path is None:
        return
    target = Path(path)
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"{path}: cannot write this kind of file; end the name in {' or '.join(suffixes)}")
    with write_errors(path):
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: is a folder or a device; give the name of a file")
        if not target.parent.is_dir():
            raise InputError(
                f"{path}: the folder {target.parent} does not exist; create it or choose another"
            )
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: is read-only; choose another name")
        _try_writing_in(target.resolve().parent)
    note_output(target)


def make_folder(path: PathLike) -> Path:
    """Create a folder for outputs, and check that files can be written in it."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
        _try_writing_in(Path(path))
    except OSError as error:
        raise InputError(f"{path}: cannot write in this folder ({error.strerror}); choose another") from None
    return Path(path)


@contextlib.contextmanager
def write_errors(path: PathLike) -> Iterator[None]:
    """Report an `OSError` in the block as a failure to write `path`. So call no user's code in it."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path}: cannot be written ({reason}); choose another place") from None


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path with the same suffix, which replaces `path` only if the block finishes."""
    check_output(path)
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.part{Path(path).suffix.lower()}")
    try:
        yield scratch
        with contextlib.suppress(OSError):  # there is no old file, or the disk keeps no modes
            shutil.copymode(target, scratch)
        with write_errors(path):
            os.replace(scratch, target)
        allow_update(target)  # it is now the command's own work
    finally:
        scratch.unlink(missing_ok=True)


@contextlib.contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """As `replacing`, for a block that does nothing but write."""
    with replacing(path) as scratch, write_errors(path):
        yield scratch


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
