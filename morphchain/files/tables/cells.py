"""Rows of cells, their limits, and what one cell holds: a number, a number with a unit, or a time stamp."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from morphchain.errors import InputError
from morphchain.files.units import is_unit

NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][+-]?\d{1,4})?", re.ASCII)
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[ \u2009\u202f'’][0-9]{3})+(?:[.,][0-9]+)?")
"""A number whose thousands are set apart, as in `1 000`. It marks a row as data, and is then refused."""
DAY = 86400  # s

# The limits of every table. Those on rows and columns are a spreadsheet's.
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_CELLS = 10_000_000

_LISTED = 6  # names in a message
_PLAIN_NUMBERS = re.compile(r"[0-9.,eE+-]*")
_MEASURE = re.compile(rf"({NUMBER.pattern})\s*([^\d\s.,+-].*)")
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none|ovf|#[a-z/0]+[!?]?", re.IGNORECASE)
_CLOCK = re.compile(
    r"(?:\d[\w/. -]{0,20}[ T])?(?:(?P<hours>\d{1,2}):)?(?P<minutes>\d{1,2}):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)?(?:Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)


class Row(NamedTuple):
    """A row's `cells` as text, its `line` in the file, and the `text` that they were cut from."""

    line: int
    cells: list[str]
    text: str = ""
    is_comment: bool = False


class Grid(NamedTuple):
    """A file's `rows`, before the header is told from the data, and `notes` on what was passed over."""

    rows: list[Row]
    notes: list[str]


def check_size(*, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is over a limit. Readers call this before they do the work."""
    if rows > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows; cut it, or keep only every nth row")
    if columns > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns; put each sample in a row")
    if cells > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells; keep fewer rows or columns")


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Turn whatever a library's parser raises on a damaged file of this `kind` into an `InputError`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and other parts that are not read
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"is damaged or not {kind} ({error!s:.80}); save it again, or as CSV") from error


def listed(items: Iterable[object]) -> str:
    """The first few `items`, for a message."""
    texts = [f"{item!s:.40}" for item in items]
    return ", ".join(texts[:_LISTED]) + (", ..." if len(texts) > _LISTED else "")


def may_be_plain_numbers(cells: list[str]) -> bool:
    """Whether the cells have only the characters of numbers. It is quick, and spares a look at each cell."""
    return bool(_PLAIN_NUMBERS.fullmatch("".join(cells)))


def split_measure(cell: str) -> tuple[str, str | None] | None:
    """The number, with a decimal point, and the unit of `0,5` or `20 ms`. None for anything else."""
    if NUMBER.fullmatch(cell):
        return cell.replace(",", "."), None
    match = _MEASURE.fullmatch(cell)
    return (match[1].replace(",", "."), match[2]) if match and is_unit(match[2]) else None


def clock_seconds(cell: str) -> Decimal | None:
    """The seconds that a time stamp shows, or None if the cell is not one.

    Only ISO dates are read. Others may have the day or the month first, so they count from their midnight.
    """
    match = _CLOCK.fullmatch(cell)
    if not match:
        return None
    seconds = Decimal(match["seconds"].replace(",", "."))
    try:
        stamp = datetime.fromisoformat(cell)
    except ValueError:
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].upper() == "PM")
        return 3600 * hours + 60 * int(match["minutes"]) + seconds
    minute = stamp.replace(second=0, microsecond=0, tzinfo=stamp.tzinfo or UTC)
    return int(minute.timestamp()) + seconds


def is_value(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit, or a time stamp."""
    return bool(
        NUMBER.fullmatch(cell) or split_measure(cell) or _CLOCK.fullmatch(cell) or GROUPED.fullmatch(cell)
    )


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or has a mark for a missing value, such as `NaN` or a dash."""
    return not cell.strip("-") or bool(_MISSING.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Whether the cell holds words, as opposed to a value, nothing, or a mark for a missing value."""
    return bool(cell) and not is_value(cell) and not _MISSING.fullmatch(cell)
