"""The visible sheets of an Excel workbook, as rows of cells."""

import datetime
import io
import re
import zipfile
from collections import Counter
from typing import Any

from morphchain.errors import InputError
from morphchain.files.tables.cells import Grid, Row, check_size, is_value, library_errors
from morphchain.files.text import MAX_BYTES

MAX_WORKBOOK_CELLS = 2_000_000
"""The limit for all the sheets together. It is lower than for text, which is read several times as fast."""

_CELL = re.compile(rb"<(?:\w+:)?(c|si)[ >]")  # a cell, or one of the texts that cells share
_HIDDEN_ROW_OR_COLUMN = re.compile(rb'<(?:\w+:)?(?:row|col) [^>]*hidden="(?:1|true)"')


def _check_archive(data: bytes) -> list[str]:
    """Refuse a workbook that is too large, before it is parsed. Returns notes on what it hides."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
        raise InputError(f"unpacks to more than {MAX_BYTES // 2**20} MiB; save only the table, as CSV")
    counts: Counter[bytes] = Counter()
    hides_cells = False
    for name in archive.namelist():
        if "worksheets/" not in name and "sharedStrings" not in name:
            continue
        content = archive.read(name)
        for match in _CELL.finditer(content):
            counts[match[1]] += 1
            if counts[match[1]] > MAX_WORKBOOK_CELLS:
                raise InputError(
                    f"has more than {MAX_WORKBOOK_CELLS:,} cells, the limit for a workbook; "
                    "save only the table, as CSV"
                )
        hides_cells = hides_cells or (b"hidden=" in content and bool(_HIDDEN_ROW_OR_COLUMN.search(content)))
    return ["the workbook has hidden or filtered rows or columns, which are read too"] if hides_cells else []


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else str(value).strip().replace("−", "-")


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size
    rows = []
    count = 0
    for line, values in enumerate(sheet.values, 1):
        count += len(values)
        check_size(rows=line, cells=count)
        if any(cells := [_cell_text(value) for value in values]):
            rows.append(Row(line, cells, "\t".join(cells), cells[0].startswith("# ")))
    return rows


def _rows_of_numbers(rows: list[Row]) -> int:
    """How many rows hold two or more values. A long sheet is judged by an even sample."""
    stride = len(rows) // 2000 + 1
    return stride * sum(sum(map(is_value, row.cells)) > 1 for row in rows[::stride])


def read_workbook(data: bytes) -> Grid:
    """The visible sheet with the most rows of numbers. The notes name the other sheets."""
    import openpyxl

    with library_errors("an .xlsx workbook"):
        notes = _check_archive(data)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        hidden = [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]
        sheets = {sheet.title: _sheet_rows(sheet) for sheet in book.worksheets if sheet.title not in hidden}
    counts = {title: _rows_of_numbers(rows) for title, rows in sheets.items()}
    if hidden and not any(counts.values()):
        raise InputError(
            f"has no table on a visible sheet; unhide the sheet to read: {', '.join(hidden):.200}"
        )
    chosen = max(counts, key=counts.__getitem__, default="")
    others = [title for title, count in counts.items() if count and title != chosen]
    others += [f"{title} (hidden)" for title in hidden]
    if others:
        notes.append(f"read the sheet '{chosen}', and passed over {', '.join(others):.200}")
    return Grid(sheets.get(chosen, []), notes)
