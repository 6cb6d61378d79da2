"""Excel workbooks and MATLAB files, as rows of cells."""

import datetime
import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any

import numpy as np

from morphchain.errors import InputError
from morphchain.files.tables.cells import Row, is_value
from morphchain.files.tables.headings import parse_heading
from morphchain.files.text import MAX_BYTES

MAX_CELLS = 20_000_000


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """Around a library's parser, which raises all sorts of errors on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and other parts that are not read
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"is damaged or not {kind} ({error!s:.80}); save it again, or as CSV") from error


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells; save only the table")


def _excel_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else str(value).strip().replace("−", "-")


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size
    rows = []
    count = 0
    for line, values in enumerate(sheet.values, 1):
        count += len(values) + 1
        _check_cells(count)
        if any(cells := [_excel_text(value) for value in values]):
            rows.append(Row(line, cells, "\t".join(cells), cells[0].startswith("# ")))
    return rows


def excel_rows(data: bytes) -> tuple[list[Row], list[str]]:
    """The rows of the sheet with the most rows of numbers, and a note if others have some too."""
    import openpyxl

    with _parsing("an .xlsx workbook"):
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise InputError(f"unpacks to more than {MAX_BYTES // 2**20} MiB; save only the table")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: _sheet_rows(sheet) for sheet in book.worksheets}
    counts = {title: sum(sum(map(is_value, row.cells)) > 1 for row in rows) for title, rows in sheets.items()}
    chosen = max(counts, key=counts.__getitem__, default="")
    others = [title for title, count in counts.items() if count and title != chosen]
    notes = [f"read the sheet '{chosen}', and passed over {', '.join(others):.200}"] if others else []
    return sheets.get(chosen, []), notes


def _variables(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """A MATLAB file's variables, with each struct opened into its fields."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _variables(value)
        elif hasattr(value, "toarray"):
            _check_cells(math.prod(value.shape))
            yield name, value.toarray()
        elif not name.startswith("__"):
            yield name, value


def _load_mat(data: bytes) -> list[tuple[str, Any]]:
    import scipy.io

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("is in MATLAB's format 7.3; save it with the option -v7")
    with _parsing("a .mat file"):
        _check_cells(sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(io.BytesIO(data))))
        return list(_variables(scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)))


def matlab_rows(data: bytes) -> list[Row]:
    """A lone matrix as it stands, or else a column for each vector, headed by its name."""
    variables = _load_mat(data)
    rows = [Row(0, [f"{name}: {value}"]) for name, value in variables if isinstance(value, str)]
    named = [(name, np.asarray(value)) for name, value in variables if not isinstance(value, list)]
    arrays = [(name, array) for name, array in named if array.dtype.kind in "fiu" and array.ndim <= 2]
    arrays = [(name, np.atleast_2d(array.T).T) for name, array in arrays if array.size]
    if not arrays:
        raise InputError("holds no array of real numbers; save plain arrays, or use writetable for a table")
    _check_cells(max(max(array.shape) for _, array in arrays) * sum(min(array.shape) for _, array in arrays))
    columns = []
    for name, array in arrays:
        # Samples run along the longer side.
        array = array if array.shape[1] > len(array) else array.T
        for number, column in enumerate(array.tolist(), 1):
            columns.append((f"{name}_{number}" if len(array) > 1 else name, list(map(repr, column))))
    if len(arrays) > 1:
        rows.append(Row(0, [name for name, _ in columns]))
    elif unit := parse_heading(arrays[0][0]).unit:
        rows.append(Row(0, [f"units: {unit}"]))
    cells = zip_longest(*(column for _, column in columns), fillvalue="")
    return rows + [Row(line, list(row)) for line, row in enumerate(cells, 1)]
