"""Telling the header and its row of units from the titles and comments around them."""

from morphchain.files.tables.cells import Row, is_value
from morphchain.files.tables.delimited import header_cells
from morphchain.files.tables.headings import Heading, count_recognised, parse_heading
from morphchain.files.tables.units import is_unit

_SEARCHED = 200  # rows above the data


def is_familiar(cells: list[str]) -> bool:
    """Whether any cell is a familiar heading."""
    return any(parse_heading(cell).is_familiar for cell in cells)


def numbers_its_columns(cells: list[str]) -> bool:
    """Whether this is a header such as `time,1,2` or pandas' `,0,1`."""
    labels = ([str(first + at) for at in range(len(cells) - 1)] for first in (0, 1))
    return len(cells) > 2 and not is_value(cells[0]) and cells[1:] in labels


def _is_like_a_name(word: str) -> bool:
    return count_recognised([word]) > 0 or len(word) == 1 or not word.isalpha()


def _may_be_header(row: Row, cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if any(map(is_value, cells[1:2])) and not numbers_its_columns(cells) and cells[1:] != ["1"]:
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


def find_header(above: list[Row], width: int) -> tuple[list[Heading], list[Row]]:
    """Read the rows `above` data that is `width` cells wide.

    Returns:
        The headings, if any row gives them, and the rows that are left as remarks.
    """
    cut = [(row, header_cells(row, width)) for row in above[-_SEARCHED:]]
    candidates = [(row, cells) for row, cells in cut if _may_be_header(row, cells, width)]
    if not candidates:
        return [], above
    familiar = [at for at, (_, cells) in enumerate(candidates) if is_familiar(cells)]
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
    if not familiar and len(names) < width - 1:
        return [], above
    below = candidates[names_at + 1 :]
    below = [(row, cells) for row, cells in below if any(map(is_unit, cells))] or [
        (row, cells) for row, cells in below if len(cells) == len(names) and not _states_units(names)
    ]
    over = [(row, cells) for row, cells in candidates[:names_at][-1:] if _is_all_units(cells, len(names))]
    units_row, units = next(iter(below + over), (None, []))
    headings = [parse_heading(name, units[at] if at < len(units) else "") for at, name in enumerate(names)]
    return headings, [row for row in above if row not in (names_row, units_row)]
