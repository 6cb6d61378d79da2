"""What one cell holds: a number, a number with its unit, or a time of day."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from morphchain.files.tables.units import is_unit

NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eE][+-]?\d{1,4})?", re.ASCII)
DAY = 86400  # s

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
        moment = datetime.fromisoformat(cell)
    except ValueError:
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].upper() == "PM")
        return 3600 * hours + 60 * int(match["minutes"]) + seconds
    minute = moment.replace(second=0, microsecond=0, tzinfo=moment.tzinfo or UTC)
    return int(minute.timestamp()) + seconds


def is_value(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit, or a time stamp."""
    return bool(split_measure(cell) or _CLOCK.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Whether the cell holds words, as opposed to a value, nothing, or a mark for a missing value."""
    return bool(cell) and not is_value(cell) and not _MISSING.fullmatch(cell)
