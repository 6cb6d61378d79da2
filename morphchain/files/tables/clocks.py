"""Columns that tell the time in a way of their own, or only count the rows. Logs and signals share them."""

import re

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.files.tables.headings import TIME_WORDS, Heading
from morphchain.files.tables.table import Table
from morphchain.files.units import spelling

FRAME_WORDS = frozenset({"frame", "frames", "sample", "samples", "index", "idx", "step", "steps", "image"})
_COUNTING_WORDS = frozenset({"number", "no", "nr", "num", "id", "count"})


def counts(heading: Heading, words: frozenset[str]) -> bool:
    """Whether a heading such as `frame`, `Frame number` or `time (frames)` counts one of these things."""
    own = heading.words - _COUNTING_WORDS - TIME_WORDS
    if not own:
        return spelling(heading.unit or "") in words and heading.number is None
    return own <= words and heading.number is None


def rises_by_one(table: Table, column: int) -> bool:
    """Whether a column holds consecutive whole numbers, as one does that numbers the rows."""
    cells = table.cells(column)
    if not all(cell.removesuffix(".0").isdecimal() for cell in cells):
        return False
    return bool((np.diff(table.numbers(column)) == 1).all())


def ros_clock(table: Table, clock: int) -> Floats | None:
    """Time as ROS writes it: nanoseconds beside columns `field.*`, or a column each of sec and nanosec."""
    texts = {heading.text.lower(): column for column, heading in table.headings.items()}
    text = table.headings[clock].text.lower()
    if text in ("time", "%time", "field.header.stamp") and any(other.startswith("field") for other in texts):
        return table.elapsed(clock, default="ns")
    stem = re.sub("(nano|n)sec", "sec", text)
    for suffix in ("nanosec", "nsec"):
        whole = texts.get(stem)
        fraction = texts.get(stem.replace("sec", suffix))
        if "sec" in stem and whole is not None and fraction is not None:
            nanoseconds = table.numbers(fraction)
            return table.elapsed(whole) + 1e-9 * (nanoseconds - nanoseconds[0])
    return None
