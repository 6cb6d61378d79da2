"""Points (x, y) from a table."""

import re
from collections.abc import Sequence

from morphchain.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.tables import read_table
from morphchain.files.text import PathLike


def read_points(path: PathLike, *, columns: str | Sequence[str] | None = None, y_up: bool = True) -> Floats:
    table = read_table(path, mixed=True)
    # `x`, `X (mm)` and `x_px` all name the x column.
    names = [re.split(r"[^a-z]", name)[0] for name in table.header]
    if names.count("x") == names.count("y") == 1:
        return table.values[:, [names.index("x"), names.index("y")]]
    if table.values.shape[1] != 2:
        raise InputError(
            f"{path}: has {table.values.shape[1]} columns; keep two, or head two of them x and y. "
            "With decimal commas, part the cells by semicolons"
        )
    return table.values
