"""The journal of a real robot's training: a line of JSON for each measurement, written as it is taken.

Learning is deterministic. So a run resumes by learning again from the start, with the journal's measurements
in place of the robot's until they are used up. That also restores whatever a rule keeps in memory.
"""

import json
import os
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.input_guard import allow_update
from morphchain.files.output import check_output, write_text
from morphchain.files.text import PathLike, read_bytes
from morphchain.learning.protocol import Measurement

_HEADER = {"format": "morphchain-journal", "version": 1}
_ROUNDING = 1e-9  # Another machine may compute gains and angles that differ by this much.


class _Entry(NamedTuple):
    line: int
    held: dict[int, float]
    gains: Floats
    state: Measurement


class Journal:
    """The journal in the file at `path`, which is created if there is none. With no path, nothing is kept."""

    def __init__(self, path: PathLike | None) -> None:
        self._path = None if path is None else Path(path)
        self._entries: deque[_Entry] = deque()
        self._size = 0
        self.added = 0
        """The number of measurements that this run has written."""
        if self._path is None:
            return
        allow_update(self._path)
        check_output(self._path)
        if not self._path.exists() or self._path.stat().st_size == 0:
            write_text(self._path, json.dumps(_HEADER) + "\n")
        self._read(read_bytes(self._path))

    def __len__(self) -> int:
        """The number of measurements that are still to be replayed."""
        return len(self._entries)

    def _read(self, data: bytes) -> None:
        # A last line with no end was cut short by a crash. The next entry is written over it.
        *lines, torn = data.split(b"\n")
        self._size = len(data) - len(torn)
        if not lines or _parsed(lines[0]) != _HEADER:
            raise InputError(f"{self._path}: is not a journal that this release can read; name a new file")
        for number, line in enumerate(lines[1:], 2):
            try:
                self._entries.append(_entry(number, _parsed(line)))
            except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
                raise InputError(
                    f"{self._path}: line {number} is damaged; delete it and the lines after it, "
                    "and the run resumes from there"
                ) from None

    def replay(self, held: dict[int, float], gains: Floats) -> Measurement:
        """The next measurement, which must have been taken with these `held` angles and `gains`."""
        entry = self._entries.popleft()
        same_screws = list(entry.held) == list(held) and _agree([*entry.held.values()], [*held.values()])
        if not (same_screws and _agree(entry.gains, gains)):
            raise InputError(
                f"{self._path}: line {entry.line} was measured with other "
                f"{'gains' if same_screws else 'screws'} than this run asks for. Resume with the task, "
                "start, rule and rate that began the journal, or name a new file"
            )
        return entry.state

    def add(self, title: str, held: dict[int, float], gains: Floats, state: Measurement) -> None:
        """Append a measurement, and return once it is on the disk."""
        if self._path is None:
            return
        arrays = {"angles": state.angles, "variance": state.variance, "gains": gains}
        entry = {"state": title, "held": held} | {name: array.tolist() for name, array in arrays.items()}
        line = json.dumps(entry).encode() + b"\n"
        try:
            with self._path.open("r+b") as file:
                file.seek(self._size)
                file.write(line)
                file.truncate()
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be written ({error.strerror}); mend that, and resume"
            ) from None
        self._size += len(line)
        self.added += 1


def _parsed(line: bytes) -> Any:
    """The value of a line of JSON, or None if it has none."""
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _entry(line: int, values: Any) -> _Entry:
    gains, angles, variance = (np.array(values[name], float) for name in ("gains", "angles", "variance"))
    if not (angles.shape == variance.shape == (len(gains),) and np.isfinite([angles, variance]).all()):
        raise ValueError
    held = {int(unit): float(angle) for unit, angle in values["held"].items()}
    return _Entry(line, held, gains, Measurement(angles, variance))


def _agree(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, _ROUNDING, _ROUNDING)
