"""Text files cut into rows of cells."""

import csv
import re

from morphchain.errors import InputError
from morphchain.files.tables.cells import GROUPED, NUMBER, Row, check_size, is_value
from morphchain.files.tables.headings import count_recognised
from morphchain.files.units import is_unit

_DELIMITERS = ";\t,| "
_SAMPLE = 100  # lines from each end, by which the format is judged
_SAMPLE_WIDTH = 1000  # characters of each of those lines
_LONGEST_LINE = 1_000_000  # characters
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?,;\t])|%|//)[#% ]*(?i:(?:columns?|fields|header) ?: *)?")
_TWO_NUMBERS = re.compile(r"[\d.eE+-]+[;|\s]+[\d.eE+-]+")
_SPACE_AFTER_DATE = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:)")
_TRAILING_COMMENT = re.compile(r"(?<=\d) +# .*")
_SERIAL_MONITOR_STAMP = re.compile(r"^\d\d:\d\d:\d\d[.:]\d{3} -> ?", re.MULTILINE)
_LABELLED = re.compile(
    r"[\s,;|>]*(?P<label>[^\W\d][^:=,;\t]{0,40}?) *[:=]\s*"
    r"(?P<number>[+-]?[\d.]+(?:[eE][+-]?\d+)?|nan|inf|ovf)"
    r"(?P<unit> ?(?:°|[^\W\d]+)(?=$|[,;|\t]| +[^\W\d]))?"
)


def _cut(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = _SPACE_AFTER_DATE.sub("T", text)
    if '"' in text:
        cells = next(csv.reader([text.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = text.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def _is_two_numbers(cell: str) -> bool:
    return bool(_TWO_NUMBERS.fullmatch(cell)) and not GROUPED.fullmatch(cell)


def _delimiter(sample: list[str]) -> str:
    def score(delimiter: str) -> float:
        rows = [_cut(text, delimiter) for text in sample]
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        # `0,5;1,5` cut at its commas also gives numbers, but leaves `5;1` between them.
        count = sum(map(is_value, cells)) - sum(map(_is_two_numbers, cells))
        # Cutting at white space works on tabs too, and finds a few more numbers in titles.
        return 0.7 * count if delimiter == " " and any("\t" in text for text in sample[-2:]) else count

    return max(_DELIMITERS, key=score)


def _labelled(text: str) -> dict[str, str]:
    """The values of a line such as `t:20, a:1.5 deg` by label, or nothing if it is another kind of line."""
    values = {}
    position = 0
    while match := _LABELLED.match(text, position):
        unit = match["unit"] if match["unit"] and is_unit(match["unit"]) else ""
        values[match["label"]] = match["number"] + unit
        position = match.end("number") + len(unit)
    return values if len(values) > 1 and not text[position:].strip(" ,;|\t") else {}


def _labelled_rows(lines: list[tuple[int, str]]) -> list[Row]:
    records = [_labelled(text) for _, text in lines]
    fullest = max(records[:_SAMPLE], key=len)
    labels = list(fullest)
    check_size(columns=len(labels), cells=len(labels) * len(lines))
    rows = [Row(0, labels)]
    for (line, text), record in zip(lines, records, strict=True):
        cells = [record.get(label, "") for label in labels]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(line, cells or [text], text))
    return rows


def _regrouped(words: list[str], width: int) -> list[str]:
    """Join the words of `time (s) angle 1 (rad)` into headings, by one rule after another, until they fit."""
    rules = (
        lambda word: word[0] in "([",
        lambda word: word in ("in", "/") or is_unit(word),
        lambda word: bool(NUMBER.fullmatch(word)),
    )
    for belongs_to_previous in rules:
        if len(words) <= width:
            break
        joined = words[:1]
        for word in words[1:]:
            if belongs_to_previous(word):
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        words = joined
    return words


def header_cells(row: Row, width: int) -> list[str]:
    """A row's cells, cut another way if that gives `width` of them: a header may have another delimiter."""
    by_spaces = row.text.split()
    if row.cells == by_spaces and "in" in by_spaces:
        row = row._replace(cells=[row.text])
    if len(row.cells) == width:
        return row.cells
    if len(row.cells) > 1 and row.cells != by_spaces:
        return row.cells
    names, bar, remark = row.text.partition("|")
    words = names.split()
    if bar and len(words) == count_recognised(words) == width and not count_recognised([remark]):
        return words  # as in `t theta | bench 2`
    ways = [[cell.strip() for cell in row.text.split(delimiter)] for delimiter in _DELIMITERS[:-1]]
    ways.append(re.split(r"\s{2,}", row.text.strip()))
    ways.append(_regrouped(by_spaces, width))
    for cells in ways:
        # A title may have as many words as the table has columns.
        if len(cells) == width and "in" not in cells and 2 * count_recognised(cells) >= width:
            return cells
    return row.cells


def _lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not empty, with their numbers, and without what programs add around the cells."""
    check_size(rows=text.count("\n"))
    text = text.replace("\x1a", "").replace("−", "-").replace("\xa0", " ")
    if " ->" in text:
        text = _SERIAL_MONITOR_STAMP.sub("", text)
    lines = [(line, content) for line, content in enumerate(text.split("\n"), 1) if content.strip()]
    if any(len(content) > _LONGEST_LINE for _, content in lines):
        raise InputError(f"has a line of over {_LONGEST_LINE:,} characters; put each sample in a row")
    if " # " in text:
        return [(line, _TRAILING_COMMENT.sub("", content)) for line, content in lines]
    return lines


def text_rows(text: str) -> list[Row]:
    """The rows that are not empty. The delimiter may be a comma, a semicolon, a tab, a bar or spaces."""
    lines = _lines(text)
    plain = [(line, content) for line, content in lines if not _COMMENT.match(content)]
    sample = [content[:_SAMPLE_WIDTH] for _, content in plain[:_SAMPLE] + plain[_SAMPLE:][-_SAMPLE:]]
    if 2 * sum(bool(_labelled(content)) for content in sample[:_SAMPLE]) > len(sample[:_SAMPLE]):
        check_size(cells=text.count(":") + text.count("="))
        return _labelled_rows(plain)
    rows = []
    count = 0
    try:
        delimiter = _delimiter(sample)
        if delimiter != " ":
            check_size(cells=text.count(delimiter))
        for line, content in lines:
            comment = _COMMENT.match(content)
            content = content[comment.end() :] if comment else content
            cells = _cut(content, delimiter)
            count += len(cells)
            check_size(columns=len(cells), cells=count)
            if any(cells):
                rows.append(Row(line, cells, content, bool(comment)))
    except csv.Error as error:
        raise InputError(f"{error}; save the table as CSV") from None
    return rows
