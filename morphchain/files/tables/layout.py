"""Finding the header, the units and the data among a file's rows."""

import re
from collections import Counter
from pathlib import Path

from morphchain.errors import InputError
from morphchain.files.schema import OptionStyle, as_flag, naming
from morphchain.files.tables.cells import NUMBER, Grid, Row, is_text, is_value, listed
from morphchain.files.tables.delimited import header_cells, text_rows
from morphchain.files.tables.excel import read_workbook
from morphchain.files.tables.headings import Heading, count_recognised, parse_heading
from morphchain.files.tables.matlab import read_matlab
from morphchain.files.tables.table import Table
from morphchain.files.text import PathLike, read_bytes, read_text
from morphchain.files.units import is_unit

_SAMPLE = 200  # rows by which the layout is judged
_SEARCHED = 200  # rows above the data, among which the header is sought
_MISTYPED_NUMBER = re.compile(r"[\d\W_]*+[^\W\d]?[\d\W_]*+")  # such as `O.5`: at most one letter
_CODE_NAME = re.compile(r"[^\W\d]+\d*")  # such as `E` or `S1223`
_STRAY_ROWS = 3  # of numbers, which a serial port may deliver before the header
_SUMMARIES = {"mean", "sd", "min", "max", "sum", "total", "average"}
# What MATLAB, R and Excel call columns that have no name.
_AUTOMATIC_NAME = re.compile(r"(var|v|col|column) ?[\d_]+", re.IGNORECASE)


def _is_familiar(cells: list[str]) -> bool:
    """Whether any cell is a familiar heading."""
    return any(parse_heading(cell).is_familiar for cell in cells)


def _numbers_its_columns(cells: list[str]) -> bool:
    """Whether this is a header such as `time,1,2`, in any order, or pandas' `,0,1`."""
    if len(cells) <= 2 or is_value(cells[0]):
        return False
    return any(set(cells[1:]) == {str(first + at) for at in range(len(cells) - 1)} for first in (0, 1))


def _is_like_a_name(word: str) -> bool:
    return count_recognised([word]) > 0 or len(word) == 1 or not word.isalpha()


def _may_be_header(row: Row, cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if any(map(is_value, cells[1:2])) and not _numbers_its_columns(cells) and cells[1:] != ["1"]:
        return False  # a setting, such as `Samples,100`
    fits = len(cells) == width and count_recognised(filled) > 0
    all_familiar = all(parse_heading(cell).is_familiar for cell in filled)
    if len(filled) < 2:
        return fits and (not cells[0] or all_familiar)
    if row.is_comment or (len(cells) > width and cells == row.text.split()):
        # Prose is passed over, but a header of the wrong width is kept, to be refused.
        if cells == row.text.split() and len(filled) > 2 * sum(map(_is_like_a_name, filled)):
            return False
        is_summary = " in " in row.text or filled[-1].lower() == "angles"
        return fits or (all_familiar and not is_summary)
    return True


def _is_all_units(cells: list[str], width: int) -> bool:
    return len(cells) == width and all(is_unit(cell) for cell in cells if cell)


def _states_units(names: list[str]) -> bool:
    return all(parse_heading(name).unit for name in names)


def _has_remark_in_brackets(row: Row, names: list[str]) -> bool:
    """Whether these are the words of a title such as `E211 (modified)`, whose brackets hold no unit."""
    units = [unit for name in names if (unit := parse_heading(name).unit)]
    is_prose = " ".join(names).split() == row.text.split() and "\t" not in row.text
    return is_prose and bool(units) and not any(map(is_unit, units))


def _find_header(above: list[Row], width: int) -> tuple[list[Heading], list[Row]]:
    """Read the rows `above` data that is `width` cells wide.

    Returns:
        The headings, if any row gives them, and the rows that are left as remarks.
    """
    cut = [(row, header_cells(row, width)) for row in above[-_SEARCHED:]]
    candidates = [(row, cells) for row, cells in cut if _may_be_header(row, cells, width)]
    if not candidates:
        return [], above
    familiar = [at for at, (_, cells) in enumerate(candidates) if _is_familiar(cells)]
    last = len(candidates) - 1
    # A header may have no familiar name in it, and a row of units no known unit.
    if familiar:
        names_at = familiar[-1]
    else:
        is_pair = (
            last > 0 and any(map(is_unit, candidates[last][1])) and len(candidates[last - 1][1]) >= width
        )
        names_at = last - 1 if is_pair else last
    names_row, names = candidates[names_at]
    if not familiar and (len(names) < width - 1 or _has_remark_in_brackets(names_row, names)):
        return [], above
    below = candidates[names_at + 1 :]
    below = [(row, cells) for row, cells in below if any(map(is_unit, cells))] or [
        (row, cells) for row, cells in below if len(cells) == len(names) and not _states_units(names)
    ]
    over = [(row, cells) for row, cells in candidates[:names_at][-1:] if _is_all_units(cells, len(names))]
    units_row, units = next(iter(below + over), (None, []))
    headings = [parse_heading(name, units[at] if at < len(units) else "") for at, name in enumerate(names)]
    return headings, [row for row in above if row not in (names_row, units_row)]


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
    return all(map(is_text, _under(row, columns))) or (0 in columns and _numbers_its_columns(row.cells))


def _is_spaced(row: Row) -> bool:
    """Whether the row was cut at spaces, as any title is in a table that has no other delimiter."""
    return row.cells == row.text.split() and "\t" not in row.text


def _is_title(row: Row) -> bool:
    """Whether a row of text and numbers reads as a title, such as `NACA 0012`, and not as damaged data."""
    words = [cell for cell in row.cells if is_text(cell)]
    has_word = any(_CODE_NAME.fullmatch(word) or not _MISTYPED_NUMBER.fullmatch(word) for word in words)
    return has_word and (_is_spaced(row) or is_text(row.cells[0]))


def _has_names(above: list[Row], columns: set[int]) -> bool:
    """Whether the last of the rows `above` has a word of its own for each of the `columns`."""
    if not above or _is_spaced(above[-1]):
        return False
    return _is_words(above[-1], columns) and len(_under(above[-1], columns)) == len(columns)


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
    has_header = any(map(is_header, rows[:start][-_SEARCHED:]))
    if not has_header:
        for at in range(start + 1, min(start + _STRAY_ROWS + 1, len(rows) // 2)):
            if is_header(rows[at]):
                return at + _first_data_row(rows[at:], columns)
    # A damaged first row is data, to be refused, and no title.
    while start and not (above := rows[start - 1]).is_comment and not _is_words(above, columns):
        if len(_under(above, columns)) < len(columns) or _is_familiar(above.cells):
            break
        if _is_title(above) and not (has_header or _has_names(rows[: start - 1], columns)):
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
        if any(map(is_value, row.cells)):
            kept.append(row)
            continue
        cells = _under(row, columns)
        is_status = all(map(is_text, cells))
        # Another header starts another table, maybe in other units. It stays, to be refused.
        if is_status and (len(cells) < 2 or row.cells == header or not _is_familiar(cells)):
            passed.append(row.line)
        else:
            kept.append(row)
    return kept, [f"lines passed over, as they hold no data: {listed(sorted(passed))}"] if passed else []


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


def _filled_columns(data: list[Row]) -> set[int]:
    filled: set[int] = set()
    whole = 0  # every column before this one is known to be filled
    for row in data:
        if len(row.cells) > whole:
            filled.update(column for column, cell in enumerate(row.cells) if cell)
            while whole in filled:
                whole += 1
    return filled


def _by_column(headings: list[Heading], data: list[Row], needed: int) -> dict[int, Heading]:
    """Each column's heading, without empty columns and row numbers. Values reach to column `needed`."""
    if headings and len(headings) == needed - 1 and _counts_rows(data):
        headings = [Heading(), *headings]  # R heads every column but its row numbers
    if 0 < len(headings) < needed:
        raise InputError(
            f"the header names {len(headings)} columns, but line {data[0].line} has {needed}; "
            "head every column. With decimal commas, separate the cells by semicolons"
        )
    filled = dict.fromkeys(_filled_columns(data), Heading())
    named = {column: heading for column, heading in enumerate(headings) if heading.text}
    found = dict(sorted((filled | named).items()))
    if len(found) > 2 and 0 not in named and 1 in named and _counts_rows(data):
        del found[0]
    texts = [heading.text for heading in found.values()]
    numbers = [heading.number or 0 for heading in found.values()]
    is_automatic = all(map(_AUTOMATIC_NAME.fullmatch, texts)) and numbers == sorted(numbers)
    if is_automatic or texts == [str(at) for at in range(len(texts))]:
        return dict.fromkeys(found, Heading())
    return found


def _read_unit_columns(table: Table) -> None:
    """Turn a column that holds the rows' unit into a remark, which speaks for the whole table."""
    for column, heading in list(table.headings.items()):
        may_hold_units = not heading.text or heading.words & {"unit", "units"}
        if may_hold_units and not is_value(table.first_cell(column)):
            cells = sorted(set(table.cells(column)) - {""})
            if cells and all(is_unit(cell) and not is_value(cell) for cell in cells):
                table.remarks += [f"units: {cell}" for cell in cells]
                del table.headings[column]


def _may_be_data(remark: Row, *, is_next_to_data: bool) -> bool:
    """Whether the last row that was taken for a title may have been meant as data."""
    if remark.is_comment:
        return False
    has_value = any(map(is_value, remark.cells))
    return is_value(remark.cells[0]) or (is_next_to_data and has_value and not _is_spaced(remark))


def _table(grid: Grid, option: OptionStyle) -> Table:
    rows, notes = grid
    columns = _value_columns([row for row in rows if not row.is_comment])
    start = _first_data_row(rows, columns)
    widths = Counter(len(row.cells) for row in rows[start : start + _SAMPLE] if not row.is_comment)
    usual_width = max(widths, key=lambda width: (widths[width], width))
    headings, remarks = _find_header(rows[:start], usual_width)
    data, passed = _data_rows(rows[start:], columns, [heading.text for heading in headings])
    if not data:
        raise InputError("has no row of numbers under its header; add them")
    if not headings and _has_pandas_header(data):
        del data[0]
    if remarks and _may_be_data(remarks[-1], is_next_to_data=remarks[-1] is rows[start - 1]):
        notes.append(f"line {remarks[-1].line} is not a whole row of numbers, and was passed over")
    _check_decimal_marks(data)
    titles = [row.text or " ".join(row.cells) for row in remarks]
    table = Table(_by_column(headings, data, max(columns) + 1), data, titles, notes + passed, option)
    _read_unit_columns(table)
    return table


def read_table(
    path: PathLike, *, option: OptionStyle = as_flag, width: int | None = None, keep_short: bool = False
) -> Table:
    """Read a table of two or more columns from text such as CSV, an `.xlsx` workbook or a `.mat` file.

    Logs, shapes, signals, outlines, ground and stiffness tables are all read this way.

    - In text, cells are separated by commas, semicolons, tabs or spaces, or are labelled as in
      `t:20, a:1.5`. The decimal mark is a point or a comma, and there is no thousands separator.
    - Of a workbook, the visible sheet with the most rows of numbers is read. Formulas count as their saved
      values.
    - A `.mat` file, up to `-v7`, holds one matrix, or arrays whose names serve as headings. They may be
      inside a struct, such as Simulink's "structure with time". Scalars, MATLAB strings and MATLAB tables
      are passed over. A file with several trials is refused, and the error lists them.
    - The header is optional, and may follow titles, or a `#` or `%`.
    - Units may stand in a heading (`time_ms`, `θ1 (°)`, `t/s`), in a row under it, in the cells, in a column
      `units`, or in a title (`K in mN·m/rad`). With none, values are in SI units and radians.
    - Comments, status lines, closing rows such as `Mean`, and unused columns are passed over.
    - A table may have 1,048,576 lines, 16,384 columns and 10 million cells. A workbook may have 2 million
      cells in all its sheets together. A larger file is refused before it is parsed.

    A stated unit is converted or refused. The known units are ns to hours; rad, mrad, degrees and turns; µm
    to km, inches and feet; torques such as N·m, mN·m, N·cm, kgf·cm and oz·in; and any such torque per angle.
    Volts and encoder counts are refused. Whatever a heading has in brackets is taken for its unit. An
    unknown word outside brackets is part of its name.

    Args:
        path: The file.
        option: How messages spell the options that the user can give.
        width: The number of columns that a MATLAB matrix should have. It decides which way the matrix lies.
        keep_short: Whether the scalars and short vectors of a MATLAB file are columns too.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".ods", ".numbers", ".npz", ".npy", ".parquet", ".h5", ".tdms", ".bag", ".mcap"):
        raise InputError(f"{path}: cannot read this kind of file; save the table as .csv, .xlsx or .mat")
    if suffix in (".xlsx", ".xlsm", ".mat"):
        data = read_bytes(path)
        with naming(path):
            if suffix == ".mat":
                return _table(read_matlab(data, width=width, keep_short=keep_short), option)
            return _table(read_workbook(data), option)
    text = read_text(path, legacy=True)
    with naming(path):
        table = _table(Grid(text_rows(text), []), option)
    table.ends_mid_line = not text.endswith("\n")
    return table
