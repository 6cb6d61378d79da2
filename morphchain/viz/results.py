"""How the result of an experiment is tabulated, plotted and saved. All results do these in the same way."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from morphchain.common.arguments import checked
from morphchain.engine.trajectory_file import save_trajectory
from morphchain.files.output import check_output
from morphchain.files.tables import write_table
from morphchain.files.text import PathLike
from morphchain.models.chain_file import save_chain
from morphchain.viz.plots.style import FIGURE_SUFFIXES, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = object  # matplotlib takes long to import

Table = dict[str, NDArray[Any]]
"""Columns of one length, by name. A cell is a number in SI units, a truth value or text."""


def _cell(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return ", ".join(map(str, value))
    return value


def _is_nan(cell: Any) -> bool:
    return isinstance(cell, float) and math.isnan(cell)


def _column(values: list[Any]) -> NDArray[Any]:
    blank = "" if any(isinstance(value, str) for value in values) else np.nan
    return np.array([blank if value is None else value for value in values])


def table_of(rows: Iterable[Mapping[str, Any]]) -> Table:
    """Some `rows` as columns. A missing value is NaN, or empty text. A list, such as of causes, is joined."""
    rows = list(rows)
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: _column([_cell(row.get(name)) for row in rows]) for name in names}


def write_columns(path: PathLike, table: Table) -> None:
    """Write a `table` as CSV. Truth values are 1 and 0, and NaN is an empty cell."""
    columns = ((values.astype(int) if values.dtype == bool else values).tolist() for values in table.values())
    rows = ([None if _is_nan(cell) else cell for cell in row] for row in zip(*columns, strict=True))
    write_table(path, list(table), rows)


class Result(ABC):
    """A result that has `table()`, `plot(ax=None, *, show=...)` and `save(path)`."""

    @abstractmethod
    def table(self) -> Table:
        """Flat columns, which `pandas.DataFrame` takes as they are."""

    @abstractmethod
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw on `ax`, or on a new figure, and return the axes. With several views, it takes `show`."""

    @checked
    def save(self, path: PathLike) -> None:
        """Write `table` to a `.csv` file at `path`, or `plot` to a `.png`, `.svg` or `.pdf` one.

        A result that has a `chain` writes that to a `.json` file, and its `trajectory` to a `.npz` one.
        """
        save_result(self, path)


def save_result(result: Any, path: PathLike) -> None:
    """`Result.save`, also for the results that cannot inherit it."""
    parts: dict[str, tuple[Callable[..., None], str]] = {
        ".json": (save_chain, "chain"),
        ".npz": (save_trajectory, "trajectory"),
    }
    stored = {suffix: part for suffix, part in parts.items() if getattr(result, part[1], None) is not None}
    check_output(path, (".csv", *FIGURE_SUFFIXES, *stored))
    suffix = Path(path).suffix.lower()
    if suffix in stored:
        write, name = stored[suffix]
        write(getattr(result, name), path)
    elif suffix == ".csv":
        write_columns(path, result.table())
    else:
        with figure(path) as canvas:
            result.plot(canvas.subplots())
