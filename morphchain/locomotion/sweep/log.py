"""A sweep's CSV file, which grows a row at a time and so is also what a rerun resumes from."""

import csv
import io
import json
import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from morphchain.errors import InputError
from morphchain.files.output import atomic_path, check_output, write_text
from morphchain.files.schema import naming
from morphchain.files.tables import as_text
from morphchain.files.text import PathLike, read_text
from morphchain.models.chain_file import check_version

FORMAT_VERSION = 1

_AFRESH = "delete it to start afresh, or choose another name"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else ""
    return str(value).lower() if isinstance(value, bool) else str(as_text(value))


def _line(cells: Sequence[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_cell, cells))
    return text.getvalue().encode()


def _difference(old: Any, new: Any, where: str = "") -> str:
    """The first setting in which two JSON values differ, in words, or "" if there is none."""
    if isinstance(old, dict) and isinstance(new, dict):
        # A setting that came after the file was begun is no change while it is off.
        keys = [key for key in old | new if key in old or new[key]]
        differences = (_difference(old.get(key), new.get(key), f"{where}.{key}") for key in keys)
        return next(filter(None, differences), "")
    if old == new:
        return ""
    return f"{where.lstrip('.')} was {json.dumps(old):.60} and is now {json.dumps(new):.60}"


def _check_settings(path: Path, note: Path, settings: dict[str, Any]) -> None:
    if not note.exists():
        raise InputError(
            f"{path}: exists, and there is no {note.name} to say which sweep wrote it; {_AFRESH}"
        )
    text = read_text(note)
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict):
        raise InputError(f"{path}: its settings in {note.name} are damaged; {_AFRESH}")
    with naming(note):
        check_version(stored.get("format_version"), FORMAT_VERSION)
    stored["morphchain"] = settings.get("morphchain")  # an upgrade must not strand a half-done sweep
    if difference := _difference(stored, settings):
        raise InputError(f"{path}: holds a sweep with other settings ({difference}); {_AFRESH}")


@contextmanager
def _disk_errors(path: PathLike) -> Iterator[None]:
    """Report an `OSError` in the block as a failure to write the table. So call no user's code in it."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path}: cannot be written ({reason}); mend that and rerun to resume") from None


class Log:
    """The open file of `table`, whose first `given` columns are known and whose others are results."""

    def __init__(self, file: IO[bytes], table: NDArray[Any], given: int) -> None:
        self._file = file
        self._table = table
        self._given = given
        self._names = table.dtype.names or ()
        self.done = np.zeros(len(table), bool)

    def _restore(self, line: bytes) -> None:
        cells = next(csv.reader([line.decode()]))
        index = int(cells[0]) - 1
        known = self._table[index].tolist()[: self._given]
        if cells[: self._given] != list(map(_cell, known)) or len(cells) != len(self._names):
            raise ValueError
        results = zip(self._names[self._given :], cells[self._given :], strict=True)
        for name, cell in results:
            is_number = self._table.dtype[name].kind == "f"
            self._table[name][index] = float(cell or "nan") if is_number else cell
        self.done[index] = True

    def resume(self) -> None:
        """Fill the table from the file. A last line that a kill cut short is dropped."""
        self._file.seek(0)
        whole = 0
        header = _line(self._names)
        for number, line in enumerate(self._file, 1):
            if not line.endswith(b"\n") and (number > 1 or header.startswith(line)) and b"\r" not in line:
                break
            try:
                if number > 1:
                    self._restore(line)
                elif line.rstrip() == _line(self._names[:-1]).rstrip():
                    # Begun before the last column was added. It keeps its layout until it is complete.
                    self._table[self._names[-1]] = math.nan
                    self._names = self._names[:-1]
                elif line.rstrip() != header.rstrip():
                    raise ValueError
            except (ValueError, IndexError, OverflowError, csv.Error):
                raise InputError(f"line {number} is not as this sweep wrote it; {_AFRESH}") from None
            whole += len(line)
        self._file.truncate(whole)
        if not whole:
            self._file.write(header)
            self._file.flush()

    def add(self, index: int) -> None:
        """Append the table's row `index`."""
        with _disk_errors(self._file.name):
            self._file.write(_line(self._table[index].tolist()[: len(self._names)]))
            self._file.flush()


def _close(file: IO[bytes]) -> None:
    # Each row is flushed, so only a write that has failed already, and was reported, can fail here.
    with suppress(OSError):
        file.close()


def _lock(file: IO[bytes], path: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # some network disks have no locks
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"{path}: another sweep is writing it; wait, or choose another name"
                ) from None


@contextmanager
def open_log(output: PathLike, table: NDArray[Any], given: int, settings: dict[str, Any]) -> Iterator[Log]:
    """Start or resume the CSV file `output`. If the block finishes, the rows are put in order.

    The `settings` are kept beside it in NAME.sweep.json, and a file that has other ones is refused.
    """
    path = Path(output)
    check_output(path, (".csv",))
    check_output(note := path.with_suffix(".sweep.json"))
    settings = json.loads(json.dumps({"format_version": FORMAT_VERSION, **settings}))
    with ExitStack() as stack:
        with _disk_errors(path):
            file = path.open("a+b")
            stack.callback(_close, file)
            _lock(file, path)
            if os.fstat(file.fileno()).st_size:
                _check_settings(path, note, settings)
            else:
                write_text(note, json.dumps(settings, indent=1) + "\n")
            log = Log(file, table, given)
            with naming(path):
                log.resume()
        yield log
    with atomic_path(path) as scratch, scratch.open("wb") as ordered:
        ordered.write(_line(table.dtype.names or ()))
        ordered.writelines(_line(row.tolist()) for row in table)
