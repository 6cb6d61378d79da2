"""Finding the header, the units and the data among a file's rows."""

import re
from collections import Counter
from pathlib import Path

from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.tables.cells import NUMBER, Row, is_text, is_value
from morphchain.files.tables.delimited import text_rows
from morphchain.files.tables.header import find_header, is_familiar, numbers_its_columns
from morphchain.files.tables.headings import Heading, count_recognised
from morphchain.files.tables.table import Table
from morphchain.files.tables.units import is_unit
from morphchain.files.tables.workbooks import excel_rows, matlab_rows
from morphchain.files.text import PathLike, read_bytes, read_text

_SAMPLE = 200  # rows
_STRAY_ROWS = 3  # of numbers, which a serial port may deliver before the header
_SUMMARIES = {"mean", "sd", "min", "max", "sum", "total", "average"}
# What MATLAB, R and Excel call columns that have no name.
_AUTOMATIC_NAME = re.compile(r"(var|v|col|column) ?[\d_]+", re.IGNORECASE)


def _value_columns(rows: list[Row]) -> set[int]:
    """The columns that hold a value in most rows of data."""
    sample = rows[:: len(rows) // _SAMPLE + 1]
    found = [[column for column, cell in enumerate(row.cells) if is_value(cell)] for row in sample]
    found = [columns for columns in found if len(columns) > 1]
    if not found:
        raise InputError("has no row of two or more numbers; save it as CSV, with numbers alone in the cells")
    counts = Counter(column for columns in found for column in columns)
    return {column for column, count in counts.items() if 2 * count >= len(found)} or set(counts)


def _under(row: Row, columns: set[int]) -> list[str]:
    return [cell for column, cell in enumerate(row.cells) if cell and column in columns]


def _is_words(row: Row, columns: set[int]) -> bool:
    """Whether the row has only text where the data has values."""
    return all(map(is_text, _under(row, columns))) or (0 in columns and numbers_its_columns(row.cells))


def _first_data_row(rows: list[Row], columns: set[int]) -> int:
    def is_data(row: Row) -> bool:
        cells = _under(row, columns)
        is_filled = len(row.cells) > 1
        return is_filled and not (row.is_comment or _is_words(row, columns) or any(map(is_text, cells)))

    def is_header(row: Row) -> bool:
        return not row.is_comment and _is_words(row, columns) and count_recognised(row.cells) > 1

    start = next((at for at, row in enumerate(rows) if is_data(row)), None)
    if start is None:
        raise InputError("has text among the numbers of every row; leave numbers alone in the cells")
    if not any(map(is_header, rows[:start])):
        for at in range(start + 1, min(start + _STRAY_ROWS + 1, len(rows) // 2)):
            if is_header(rows[at]):
                return at + _first_data_row(rows[at:], columns)
    # A damaged first row is data, to be refused, and no title.
    while start and not (above := rows[start - 1]).is_comment and not _is_words(above, columns):
        if len(_under(above, columns)) < len(columns) or is_familiar(above.cells):
            break
        start -= 1
    return start


def _counts_rows(rows: list[Row]) -> bool:
    cells = [row.cells[0] for row in rows]
    return cells[0] in ("0", "1") and cells == [str(int(cells[0]) + at) for at in range(len(cells))]


def _data_rows(rows: list[Row], columns: set[int], header: list[str]) -> tuple[list[Row], list[str]]:
    """The rows without comments, lines of status and closing statistics, and a note on those."""
    rows = [row for row in rows if not row.is_comment]
    passed = []
    while len(rows) > 1 and _SUMMARIES & {cell.lower() for cell in rows[-1].cells[:2]}:
        passed.append(rows.pop().line)
    kept = []
    for row in rows:
        cells = _under(row, columns)
        is_status = all(map(is_text, cells)) and not any(map(is_value, row.cells))
        # Another header starts another table, maybe in other units. It stays, to be refused.
        if is_status and (len(cells) < 2 or row.cells == header or not is_familiar(cells)):
            passed.append(row.line)
        else:
            kept.append(row)
    listed = ", ".join(map(str, sorted(passed)[:6])) + ", ..." * (len(passed) > 6)
    return kept, [f"lines passed over, as they hold no data: {listed}"] if passed else []


def _check_decimal_marks(rows: list[Row]) -> None:
    def first_with(mark: str) -> str | None:
        cells = ((row.line, cell) for row in rows for cell in row.cells if mark in cell)
        return next((f"line {line} has {cell}" for line, cell in cells if NUMBER.fullmatch(cell)), None)

    if (comma := first_with(",")) and (point := first_with(".")):
        raise InputError(f"{point} but {comma}; use one decimal mark, and no thousands separator")


def _has_pandas_header(data: list[Row]) -> bool:
    """Whether the first row is the `0,1,2` that pandas writes over columns with no names."""
    first = data[0].cells
    counts = len(first) > 2 and first == [str(column) for column in range(len(first))]
    return counts and len(data) > 1 and all("." in cell for cell in data[1].cells)


def _by_column(headings: list[Heading], data: list[Row], needed: int) -> dict[int, Heading]:
    """Each column's heading, without empty columns and row numbers. Values reach to column `needed`."""
    if headings and len(headings) == needed - 1 and _counts_rows(data):
        headings = [Heading(), *headings]  # R heads every column but its row numbers
    if 0 < len(headings) < needed:
        raise InputError(
            f"the header names {len(headings)} columns, but line {data[0].line} has {needed}; "
            "head every column. With decimal commas, part the cells by semicolons"
        )
    filled = {column: Heading() for row in data for column, cell in enumerate(row.cells) if cell}
    named = {column: heading for column, heading in enumerate(headings) if heading.text}
    found = dict(sorted((filled | named).items()))
    if len(found) > 2 and 0 not in named and 1 in named and _counts_rows(data):
        del found[0]
    texts = [heading.text for heading in found.values()]
    if all(map(_AUTOMATIC_NAME.fullmatch, texts)) or texts == [str(at) for at in range(len(texts))]:
        return dict.fromkeys(found, Heading())
    return found


def _read_unit_columns(table: Table) -> None:
    """Turn a column that holds the rows' unit into a remark, which speaks for the whole table."""
    for column, heading in list(table.headings.items()):
        if not heading.text or heading.words & {"unit", "units"}:
            cells = sorted(set(table.cells(column)) - {""})
            if cells and all(is_unit(cell) and not is_value(cell) for cell in cells):
                table.remarks += [f"units: {cell}" for cell in cells]
                del table.headings[column]


def _table(rows: list[Row], notes: list[str]) -> Table:
    columns = _value_columns([row for row in rows if not row.is_comment])
    start = _first_data_row(rows, columns)
    widths = Counter(len(row.cells) for row in rows[start : start + _SAMPLE] if not row.is_comment)
    usual_width = max(widths, key=lambda width: (widths[width], width))
    headings, remarks = find_header(rows[:start], usual_width)
    data, passed = _data_rows(rows[start:], columns, [heading.text for heading in headings])
    if not data:
        raise InputError("has no row of numbers under its header; add them")
    if not headings and _has_pandas_header(data):
        del data[0]
    if remarks and not remarks[-1].is_comment and is_value(remarks[-1].cells[0]):
        notes.append(f"line {remarks[-1].line} is not a whole row, and was passed over")
    _check_decimal_marks(data)
    titles = [row.text or " ".join(row.cells) for row in remarks]
    table = Table(_by_column(headings, data, max(columns) + 1), data, titles, notes + passed)
    _read_unit_columns(table)
    return table


def read_table(path: PathLike) -> Table:
    """Read a table of two or more columns from text such as CSV, an `.xlsx` workbook or a `.mat` file.

    Logs, signals, outlines, ground and stiffness tables are all read this way.

    - In text, cells are parted by commas, semicolons, tabs or spaces, or labelled as in `t:20, a:1.5`.
      There is one decimal mark, a point or a comma, and no thousands separator.
    - Of a workbook, the sheet with the most rows of numbers is read. Formulas count as their saved values.
    - A `.mat` file, up to `-v7`, holds one matrix, or arrays whose names serve as headings, also inside a
      struct. Like a workbook, it may have 20 million cells.
    - The header is optional, and may follow titles, or a `#` or `%`.
    - Units may stand in a heading (`time_ms`, `θ1 (°)`, `t/s`), a row under it, the cells, a column
      `units`, or a title (`K in mN·m/rad`). With none, values are in SI units and radians.
    - Comments, lines of status, closing rows such as `Mean`, and unused columns are passed over.

    A stated unit is converted or refused. Known are ns to hours; rad, mrad, degrees and turns; µm to km,
    inches and feet; torques such as N·m, mN·m, N·cm, kgf·cm and oz·in; and any such torque per angle.
    Volts, counts and frames are refused. Whatever a heading has in brackets is taken for its unit. An
    unknown word outside brackets is part of its name.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".ods", ".numbers", ".npz", ".npy", ".parquet", ".h5", ".tdms", ".bag", ".mcap"):
        raise InputError(f"{path}: cannot read this kind of file; save the table as .csv, .xlsx or .mat")
    if suffix in (".xlsx", ".xlsm", ".mat"):
        data = read_bytes(path)
        with naming(path):
            return _table(matlab_rows(data), []) if suffix == ".mat" else _table(*excel_rows(data))
    text = read_text(path, legacy=True)
    with naming(path):
        table = _table(text_rows(text), [])
    table.ends_mid_line = not text.endswith("\n")
    return table
