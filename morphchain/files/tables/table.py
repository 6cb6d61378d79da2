"""A table whose columns are chosen by heading, and read in SI units."""

import contextlib
import math
import re
import warnings
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NoReturn

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError, suggest
from morphchain.files.schema import OptionStyle, as_flag
from morphchain.files.tables.cells import (
    DAY,
    GROUPED,
    Row,
    clock_seconds,
    is_missing,
    is_value,
    listed,
    may_be_plain_numbers,
    split_measure,
)
from morphchain.files.tables.headings import TIME_WORDS, Heading, parse_heading, units_in_remark
from morphchain.files.text import PathLike, printable
from morphchain.files.units import Quantity, is_physical, required_size, size

Columns = str | Sequence[str | int] | None
"""A user's choice of columns: headings or numbers from 1, as a list or as text with commas."""

_IN_DEGREES = re.compile(r"\s*inDegrees\s*=\s*(yes|no)\b", re.IGNORECASE)


@dataclass
class Table:
    """Cells as text, which become numbers when their column is asked for.

    Attributes:
        headings: Each column's heading, blank if it has none, by the column's place in the file from 0.
        rows: The rows of data.
        remarks: The titles and comments above the data.
        notes: What was passed over or assumed so far, for the user to see.
        option: How messages spell an option, such as a flag or a key of a task file.
        ends_mid_line: Whether the file stops without ending its last line.
        given_units: The units that the user gave, by quantity. They replace those of the `remarks`.
    """

    headings: dict[int, Heading]
    rows: list[Row]
    remarks: list[str]
    notes: list[str]
    option: OptionStyle = as_flag
    ends_mid_line: bool = False
    given_units: dict[Quantity, str] = field(default_factory=dict)

    def cells(self, column: int) -> list[str]:
        """A column's text."""
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def _each_cell(self, column: int) -> Iterator[str]:
        return (row.cells[column] for row in self.rows if column < len(row.cells))

    def first_cell(self, column: int) -> str:
        """The first of a column's cells that is not missing, or else an empty one."""
        return next((cell for cell in self._each_cell(column) if not is_missing(cell)), "")

    def label(self, column: int) -> str:
        """A column's name in a message."""
        return printable(self.headings[column].text) or f"column {column + 1}"

    def numeric_columns(self) -> list[int]:
        """The columns that hold any value."""
        return [column for column in self.headings if any(map(is_value, self._each_cell(column)))]

    def choose(self, columns: str | Sequence[str | int]) -> list[int]:
        """The columns that a user names, by heading (with or without its unit) or by number from 1."""
        names = columns.split(",") if isinstance(columns, str) else columns
        chosen = [self._find(str(name).strip()) for name in names]
        if len(set(chosen)) < len(chosen):
            raise InputError(f"{self.option('columns')}: names a column twice; name each once")
        return chosen

    def _find(self, name: str) -> int:
        if name.isdecimal() and int(name[:9]) - 1 in self.headings:
            return int(name[:9]) - 1
        headed = {column: heading for column, heading in self.headings.items() if heading.text}
        found = [column for column, heading in headed.items() if heading.text.lower() == name.lower()]
        found = found or [column for column in headed if headed[column].name == parse_heading(name).name]
        option = self.option("columns")
        if len(found) > 1:
            raise InputError(f"{option}: several columns are headed '{name}'; give its number, from 1")
        if not found:
            known = [printable(each.text) or str(column + 1) for column, each in self.headings.items()]
            raise InputError(f"{option}: there is no column '{name:.60}'; {suggest(name, known):.300}")
        return found[0]

    def time_column(self) -> int | None:
        """The column that is headed as time, or else has a unit of time or holds time stamps."""

        def rank(column: int) -> tuple[bool, bool, bool]:
            heading = self.headings[column]
            cell = self.first_cell(column)
            is_named = bool(heading.words & TIME_WORDS) and (not heading.unit or ":" in cell)
            has_unit = bool(heading.unit and size(heading.unit, "time"))
            is_named = is_named or (bool(heading.words & TIME_WORDS) and has_unit)
            return is_named and heading.is_familiar, is_named, has_unit or clock_seconds(cell) is not None

        best = max(self.numeric_columns(), key=rank)
        return best if any(rank(best)) else None

    def own_units(self, column: int) -> list[str]:
        """The units that a column's heading and its cells state, whether they can be converted or not."""
        cells = self.cells(column)
        measures = [] if may_be_plain_numbers(cells) else filter(None, map(split_measure, cells))
        stated = [self.headings[column].unit, *dict.fromkeys(unit for _, unit in measures)]
        return [unit for unit in stated if unit]

    def unit(self, column: int, quantity: Quantity) -> str | None:
        """The unit that a column's heading or its cells state, or else a title above the table."""
        units = self.own_units(column) or self._declared(quantity)
        try:
            sizes = {required_size(unit, quantity) for unit in units}
        except InputError as error:
            raise InputError(f"{self.label(column)}: {error}") from None
        if len(sizes) > 1:
            raise InputError(f"{self.label(column)}: is said to be in {' and '.join(units):.80}; keep one")
        return units[0] if units else None

    def overrule_units(self, columns: Iterable[int], quantity: Quantity, unit: str) -> None:
        """Put the user's `unit` in place of guesses: a remark, or a word that is no unit of this quantity."""
        self.given_units[quantity] = unit
        for column in columns:
            heading = self.headings[column]
            if heading.unit and not size(heading.unit, quantity):
                self.note(
                    f"'{self.label(column)}' is read in {unit}, as {self.option(f'{quantity}_unit')} says"
                )
                self.headings[column] = replace(heading, unit=None)

    def _declared(self, quantity: Quantity) -> list[str]:
        """The remarks' units of this quantity. An instrument's `Units: V` is meant for all but its clock."""
        if quantity in self.given_units:
            return [self.given_units[quantity]]
        # OpenSim's switch comes with a sentence that names both units, so it alone is heeded.
        if quantity == "angle" and (switch := next(filter(None, map(_IN_DEGREES.match, self.remarks)), None)):
            return ["deg" if switch[1].lower() == "yes" else "rad"]
        units = []
        for remark in self.remarks:
            for unit in units_in_remark(remark):
                is_raw = quantity != "time" and "unit" in remark.lower() and not is_physical(unit)
                if is_raw or size(unit, quantity):
                    units.append(unit)
                if size(unit, quantity) not in (None, 1):
                    self.note(f"the {quantity} is read in {unit}, as a remark in the file says")
        return list(dict.fromkeys(units))

    def _refuse(self, row: Row, column: int, cell: str) -> NoReturn:
        place = f"line {row.line}, column {column + 1}"
        if not cell:
            raise InputError(f"{place}: is empty; give a number, or remove the row")
        if GROUPED.fullmatch(cell):
            mark = "an apostrophe" if "'" in cell or "’" in cell else "a space"
            raise InputError(f"{place}: {cell[:40]!r} has {mark} as a thousands separator; remove it")
        fix = "give one, or remove the row" if is_missing(cell) else "write one, with no thousands separator"
        raise InputError(f"{place}: {cell[:40]!r} is not a finite number; {fix}")

    def numbers(self, column: int, *, blanks: Container[str] = ()) -> Floats:
        """A column's numbers as they are written. A cell among `blanks` is NaN instead of an error."""
        cells = self.cells(column)
        if may_be_plain_numbers(cells):
            with contextlib.suppress(ValueError):
                plain = np.array([float(cell.replace(",", ".")) for cell in cells])
                if np.isfinite(plain).all():
                    return plain
        values = []
        for row, cell in zip(self.rows, cells, strict=True):
            measure = split_measure(cell)
            values.append(float(measure[0]) if measure else math.nan)
            if not math.isfinite(values[-1]) and cell not in blanks:
                self._refuse(row, column, cell)
        return np.array(values)

    def in_si(
        self, column: int, quantity: Quantity, *, default: str = "", blanks: Container[str] = ()
    ) -> Floats:
        """A column's numbers in SI units.

        Args:
            column: Its place in the file, from 0.
            quantity: What it measures. A stated unit of anything else is refused.
            default: The unit if the table states none; SI if this is empty too.
            blanks: The cells, such as an empty one, that are NaN instead of an error.
        """
        unit = self.unit(column, quantity) or default
        return self.numbers(column, blanks=blanks) * (required_size(unit, quantity) if unit else 1.0)

    def has_stamps(self, column: int) -> bool:
        """Whether a column holds dates or times of day, which need no unit."""
        return clock_seconds(self.first_cell(column)) is not None

    def elapsed(self, column: int, *, default: str = "s") -> Floats:
        """Seconds since the first row, from time stamps, or numbers in their stated unit or `default`."""
        cells = self.cells(column)
        if self.has_stamps(column):
            stamps = [clock_seconds(cell) for cell in cells]
            times = [stamp for stamp in stamps if stamp is not None]
            if len(times) < len(stamps):
                self._refuse(self.rows[stamps.index(None)], column, cells[stamps.index(None)])
            seconds = np.array([float(time - times[0]) for time in times])
            # A clock with no date starts again at midnight.
            return np.unwrap(seconds, period=DAY) if max(times) < DAY else seconds
        unit = self.unit(column, "time") or default
        self.numbers(column)
        # A float cannot hold the nanoseconds since 1970, so the start is taken off first.
        times = [Decimal(number) for number, _ in filter(None, map(split_measure, cells))]
        return np.array([float(time - times[0]) for time in times]) * required_size(unit, "time")

    def drop_cut_rows(self, columns: Iterable[int]) -> None:
        """Leave out a first or last row that a logger began or stopped in the middle of `columns`."""
        needed = max(columns) + 1
        if len(self.rows) < 3:
            return
        usual = len(self.rows[len(self.rows) // 2].cells)
        for end in (0, -1):
            row = self.rows[end]
            is_short = len(row.cells) < usual and (len(row.cells) <= needed)
            if is_short or (end == -1 and self.ends_mid_line and self._lost_digits(needed - 1)):
                self.note(f"line {row.line} is cut short, and was passed over")
                del self.rows[end]

    def drop_incomplete_rows(self, columns: Sequence[int]) -> None:
        """Leave out the rows that miss a value in `columns`, as when a tracker loses a frame."""
        lost: set[int] = set()
        for column in columns:
            cells = self.cells(column)
            if any(not cell.strip("-") for cell in cells) or not may_be_plain_numbers(cells):
                lost.update(at for at, cell in enumerate(cells) if is_missing(cell))
        lines = [self.rows[at].line for at in sorted(lost)]
        if 2 * len(lost) > len(self.rows):
            raise InputError(
                f"most rows miss a value, such as lines {listed(lines)}; "
                "give every column a value in each row, at the same times"
            )
        self.drop_rows(lost, "as a value is missing")

    def drop_rows(self, places: Collection[int], reason: str) -> None:
        """Leave out the rows at these `places`, counted from 0, with a note that gives the `reason`."""
        if places:
            lines = [self.rows[at].line for at in sorted(places)]
            count = "1 row was" if len(lines) == 1 else f"{len(lines):,} rows were"
            self.note(f"{count} passed over, {reason}: line {listed(lines)}")
            dropped = set(places)
            self.rows = [row for at, row in enumerate(self.rows) if at not in dropped]

    def _lost_digits(self, column: int) -> bool:
        """Whether the file's last cell is in `column`, and has fewer decimals than any other there."""
        *others, last = (len(cell.partition(".")[2]) for cell in self.cells(column))
        return len(self.rows[-1].cells) == column + 1 and last < min(others)

    def note(self, text: str) -> None:
        """Add a note for the user, once."""
        if text not in self.notes:
            self.notes.append(text)

    def note_unused(self, used: Iterable[int]) -> None:
        """Add a note that names the columns other than `used`."""
        unused = [self.label(column) for column in sorted(self.headings.keys() - set(used))]
        if unused:
            self.note(f"columns passed over: {listed(unused)}")

    def warn(self, path: PathLike) -> None:
        """Give the notes as warnings, for a reader whose result has no place for them."""
        for note in self.notes:
            warnings.warn(f"{path}: {printable(note)}", stacklevel=3)
