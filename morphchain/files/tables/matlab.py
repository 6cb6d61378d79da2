"""The arrays of a MATLAB file, as rows of cells with the arrays' names for headings."""

import io
import math
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NoReturn

import numpy as np

from morphchain.errors import InputError
from morphchain.files.tables.cells import Grid, Row, check_size, library_errors, listed
from morphchain.files.tables.headings import ANGLE_WORDS, HINGE_WORDS, TIME_WORDS, TRIAL_WORDS, parse_heading
from morphchain.files.text import MAX_BYTES

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a data element that holds a zlib stream
# Simulink, and structs that imitate a timeseries, keep a signal's samples in fields with these names.
_CONTAINERS = {"signals", "values", "value", "data"}
_LONGEST_SETTING = 20  # values; a longer vector is taken for samples
_INDEX = re.compile(r"\(\d+\)$")


@dataclass(frozen=True, eq=False)
class _Variable:
    """A value that is no struct. `path` has the names that lead to it, such as ("run1", "theta")."""

    path: tuple[str, ...]
    value: Any

    @property
    def name(self) -> str:
        return self.path[-1]

    @property
    def owner(self) -> str:
        return ".".join(self.path[:-1])

    @property
    def is_time(self) -> bool:
        return bool(parse_heading(self.name).words & TIME_WORDS)


def _unpacked_bytes(data: bytes) -> int:
    """The size of the file's variables once they are decompressed, from the tag at the start of each."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        return len(data)  # format 4 has no compression
    total = 0
    position = _HEADER_BYTES
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start = position + 8
        position = start + size
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(data[start : min(position, start + 4096)], 8)
            _, size = struct.unpack(f"{order}II", tag)
        total += size
    return total


def _with_label(path: tuple[str, ...], fields: Mapping[str, Any]) -> tuple[str, ...]:
    """Simulink names each of a scope's signals in a field `label`."""
    label = fields.get("label")
    return (*path[:-1], label) if "values" in fields and isinstance(label, str) and label else path


def _flattened(path: tuple[str, ...], value: Any) -> Iterator[_Variable]:
    """The variable at `path`, with structs, struct arrays and cell arrays opened."""
    is_cell_array = isinstance(value, np.ndarray) and value.dtype == object and value.ndim > 0
    if isinstance(value, Mapping):
        path = _with_label(path, value)
        for field, item in value.items():
            yield from _flattened(path if path and field.lower() in _CONTAINERS else (*path, field), item)
    elif isinstance(value, list) or is_cell_array:
        check_size(columns=len(value))
        for number, item in enumerate(value, 1):
            yield from _flattened((*path[:-1], f"{path[-1]}({number})"), item)
    elif hasattr(value, "toarray"):
        check_size(cells=math.prod(value.shape))
        yield _Variable(path, value.toarray())
    else:
        yield _Variable(path, value)


def _load(data: bytes) -> list[_Variable]:
    import scipy.io

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("is in MATLAB's format 7.3; save it with the option -v7")
    with library_errors("a .mat file"):
        if _unpacked_bytes(data) > max(MAX_BYTES, len(data)):
            raise InputError(f"unpacks to more than {MAX_BYTES // 2**20} MiB; save only the table's arrays")
        values = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
        variables = list(_flattened((), {name: value for name, value in values.items() if name[:2] != "__"}))
    check_size(columns=len(variables))
    return variables


def _refuse_trials(names: list[str]) -> NoReturn:
    raise InputError(
        f"holds several trials: {listed(names)}; save one of them alone, "
        f"as in data = {names[0]:.40}; save one.mat data"
    )


def _check_one_trial(arrays: list[_Variable]) -> None:
    """Refuse an array of three dimensions, and a series of matrices, since each holds several tables."""
    for array in arrays:
        if array.value.ndim > 2:
            pages = range(1, min(array.value.shape[-1], 7) + 1)
            _refuse_trials([f"{array.name}(:,:,{page})" for page in pages])
    matrices = [array.name for array in arrays if array.value.ndim == 2]
    trials = [name for name in matrices if _INDEX.search(name) or parse_heading(name).words & TRIAL_WORDS]
    if len(trials) > 1:
        _refuse_trials(trials)


def _with_distinct_names(arrays: list[_Variable]) -> list[_Variable]:
    """Several structs may have the same fields. Each is then a hinge, if it is named as one, or a trial."""
    counts = Counter(array.name for array in arrays)
    clocks: dict[str, _Variable] = {}
    distinct = []
    for array in arrays:
        if counts[array.name] == 1:
            distinct.append(array)
        elif array.is_time:
            if clocks.setdefault(array.name, array) is array:
                distinct.append(array)
        elif parse_heading(array.owner).words & (ANGLE_WORDS | HINGE_WORDS):
            distinct.append(replace(array, path=(f"{array.path[-2]}_{array.name}",)))
        else:
            _refuse_trials([other.owner or other.name for other in arrays if other.name == array.name])
    for array in arrays:
        if array.name in clocks and not np.array_equal(array.value, clocks[array.name].value):
            raise InputError(
                f"{clocks[array.name].owner:.40} and {array.owner:.40} have different times; "
                "save one trial, with all its signals sampled at the same times"
            )
    return distinct


def _columns(array: _Variable, width: int | None, notes: list[str]) -> list[Any]:
    """A matrix's columns. Samples run along its longer side, unless only the other side is `width` long."""
    values = array.value
    if values.ndim < 2:
        return [values.reshape(-1)]
    rows, columns = values.shape
    if width not in values.shape:
        return list(values if columns > rows else values.T)
    if columns != width:
        notes.append(f"{array.name:.40} has {rows} rows and {columns} columns, so each row is read as a unit")
    return list(values.T if columns == width else values)


def _settings(arrays: list[_Variable], width: int | None) -> list[_Variable]:
    """The scalars and the short vectors, which cannot be columns of the table."""
    lengths = [max(array.value.shape, default=1) for array in arrays]
    longest = max(lengths)
    if longest == 1:
        return []
    # Beside a few shapes of many units, the vector of their times is short too.
    return [
        array
        for array, length in zip(arrays, lengths, strict=True)
        if length == 1 or (length < min(longest / 2, _LONGEST_SETTING) and not (width and array.is_time))
    ]


def read_matlab(data: bytes, *, width: int | None = None, keep_short: bool = False) -> Grid:
    """A lone matrix as it stands, or else a column for each vector, headed by its name.

    Args:
        data: The file's content.
        width: The number of columns that a matrix should have, if that is known.
        keep_short: Whether scalars and short vectors are columns too. By default they are taken for
            settings, such as a sampling rate, and passed over.
    """
    variables = _load(data)
    rows = [Row(0, [f"{each.name}: {each.value}"]) for each in variables if isinstance(each.value, str)]
    others = [replace(each, value=np.asarray(each.value)) for each in variables]
    arrays = [each for each in others if each.value.dtype.kind in "fiu" and each.value.size]
    if not arrays:
        raise InputError(
            "holds no array of real numbers; save plain arrays, or write a table as CSV with writetable"
        )
    settings = [] if keep_short else _settings(arrays, width)
    passed_over = dict.fromkeys(array.name for array in settings)
    notes = [f"variables passed over: {listed(passed_over)}"] if settings else []
    arrays = [array for array in arrays if array not in settings]
    _check_one_trial(arrays)
    arrays = _with_distinct_names(arrays)
    check_size(columns=sum(min(array.value.shape) if array.value.ndim == 2 else 1 for array in arrays))

    names = []
    columns = []
    for array in arrays:
        found = _columns(array, width, notes)
        names += [f"{array.name}_{at}" for at in range(1, len(found) + 1)] if len(found) > 1 else [array.name]
        columns += found
    length = max(map(len, columns))
    check_size(rows=length, columns=len(columns), cells=length * len(columns))
    if len(arrays) > 1:
        rows.append(Row(0, names))
    elif unit := parse_heading(arrays[0].name).unit:
        rows.append(Row(0, [f"units: {unit}"]))
    cells = zip_longest(*(map(repr, column.tolist()) for column in columns), fillvalue="")
    return Grid(rows + [Row(line, list(row)) for line, row in enumerate(cells, 1)], notes)
