"""Tables of numbers, as spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.output import atomic_path
from morphchain.files.schema import naming
from morphchain.files.text import PathLike, read_text

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d+|\.)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_UNIT = re.compile(r"[\[(].*[\])]|[mµμun]?s|sec\w*|rad\w*|deg\w*|[°º]|[cm]?m|in|px|m?n\W?m")
_MISSING = {"nan", "inf", "-inf", "infinity", "n/a", "#n/a"}
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """`values` by row and column, the `header` in lower case (empty if none), and each row's line number."""

    header: list[str]
    values: Floats
    lines: list[int]
    skipped: tuple[str, ...] = ()
    """The headings of the columns that `mixed` left out."""


def _split(lines: Iterable[tuple[int, str]], delimiter: str) -> list[_Row]:
    rows = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number}: {error}; save the table as CSV") from None
        cells = [cell.strip().replace("−", "-") for cell in cells]
        if any(cells):
            rows.append((number, cells))
    return rows


def _is_data(cells: list[str]) -> bool:
    return all(_NUMBER.fullmatch(cell) for cell in cells if cell)


def _number_count(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _delimiter(lines: list[tuple[int, str]], mixed: bool) -> str:
    def score(delimiter: str) -> int:
        rows = [cells for _, cells in _split(lines[:200], delimiter) if len(cells) > 1]
        return sum(map(_number_count if mixed else _is_data, rows))

    return max(";\t,| ", key=score)


def _without_text_columns(rows: list[_Row]) -> tuple[list[_Row], tuple[str, ...]]:
    """The rows without the columns that have a heading but no number, and those headings."""
    first = next((at for at, (_, cells) in enumerate(rows) if _number_count(cells) > 1), 0)
    text = {
        column: heading.lower()
        for _, headings in rows[:first][-2:]
        for column, heading in enumerate(headings)
        if heading and not any(_number_count(cells[column : column + 1]) for _, cells in rows[first:])
    }
    kept = [(line, [cell for at, cell in enumerate(cells) if at not in text]) for line, cells in rows]
    return [row for row in kept if any(row[1])], tuple(text.values())


def _looks_like_data(cells: list[str]) -> bool:
    """Whether a row above the numbers is really a damaged row of them. `time, 1, 2, 3` is a header."""
    if cells[1:] == [str(unit) for unit in range(1, len(cells))] and len(cells) > 2:
        return False
    return all(cells) and any(_NUMBER.fullmatch(cell) or cell.lower() in _MISSING for cell in cells)


def _numbers(rows: list[_Row], blanks: bool) -> Floats:
    marks: dict[str, tuple[int, str]] = {}
    values = []
    for line, cells in rows:
        for column, cell in enumerate(cells, 1):
            value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
            if not math.isfinite(value) and (cell or not blanks):
                raise InputError(
                    f"line {line}, column {column}: {cell[:40]!r} is not a finite number; "
                    "write one, with no unit and no thousands separator"
                )
            for mark in ".,":
                if mark in cell:
                    marks.setdefault(mark, (line, cell))
            values.append(value)
    if len(marks) > 1:
        (line, point), (other, comma) = marks["."], marks[","]
        raise InputError(
            f"line {line} has {point} but line {other} has {comma}; "
            "use one decimal mark, and no thousands separator"
        )
    return np.array(values).reshape(len(rows), -1)


def _counts_rows(column: Floats) -> bool:
    return bool(column[0] in (0, 1) and (np.diff(column) == 1).all())


def read_table(path: PathLike, *, blanks: bool = False, mixed: bool = False) -> Table:
    """Read a CSV file of two or more columns. With `blanks`, an empty cell is NaN instead of an error.

    With `mixed`, headed columns of text are left out. A row of units under the header is joined to it.
    Commas, semicolons, tabs, bars or spaces may part the cells, and decimals may have a point or a comma.
    Titles above the header, `#` comments, and empty rows and columns are passed over, and so is
    a first column with no heading that counts the rows, as pandas and R write it.
    """
    text = read_text(path, legacy=True).replace("\x1a", "")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [(number, line) for number, line in lines if not re.match(r"\s*#(?![A-Z/0]+[!?,;\t])", line)]
    with naming(path):
        rows = _split(lines, _delimiter(lines, mixed))
        rows, skipped = _without_text_columns(rows) if mixed else (rows, ())
        start = next((at for at, (_, cells) in enumerate(rows) if _is_data(cells) and len(cells) > 1), None)
        if start is None:
            raise InputError(
                "has no row of two or more numbers; save it as CSV, with numbers alone in the cells"
            )
        used = {column for _, cells in rows[start:] for column, cell in enumerate(cells) if cell}
        header_cells = rows[start - 1][1] if start else []
        if blanks and all(column < len(header_cells) and header_cells[column] for column in used):
            used |= {column for column, cell in enumerate(header_cells) if cell}
        rows = [(line, [cells[at] if at < len(cells) else "" for at in sorted(used)]) for line, cells in rows]
        while start and _looks_like_data(rows[start - 1][1]):
            start -= 1
        header = [cell.lower() for cell in rows[start - 1][1]] if start else []
        if start > 1 and all(above := rows[start - 2][1]) and any(map(_UNIT.fullmatch, header)):
            header = [f"{top.lower()} {cell}".strip() for top, cell in zip(above, header, strict=True)]
        values = _numbers(rows[start:], blanks)
    if len(header) > 2 and not header[0] and all(header[1:]) and _counts_rows(values[:, 0]):
        header, values = header[1:], values[:, 1:]
    return Table(header if all(header) else [], values, [line for line, _ in rows[start:]], skipped)


def as_text(cell: object) -> object:
    """A cell that a spreadsheet will not run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a comma-separated UTF-8 table atomically. `None` is an empty cell."""
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, header))
        writer.writerows(map(as_text, row) for row in rows)
