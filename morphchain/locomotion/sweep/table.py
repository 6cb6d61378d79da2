"""What a sweep returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from morphchain.common.arguments import checked
from morphchain.errors import InputError
from morphchain.files.text import PathLike
from morphchain.locomotion.sweep.names import unit_of
from morphchain.viz.plots.gait_map import MapAxis, draw_gait_map
from morphchain.viz.plots.style import axes_or_new
from morphchain.viz.results import Table, save_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = object  # matplotlib takes long to import


def _is_logarithmic(levels: Any) -> bool:
    """Whether sorted, distinct values lie much more evenly on a logarithmic axis than on a linear one."""
    if levels.dtype.kind != "f" or len(levels) < 3 or levels[0] <= 0:
        return False
    even = np.linspace(0, 1, len(levels))
    linear, logarithmic = (np.abs((x - x[0]) / np.ptp(x) - even).max() for x in (levels, np.log(levels)))
    return bool(logarithmic < linear / 2)


def map_axes(table: NDArray[Any]) -> list[MapAxis]:
    """The settings that vary in a sweep's table, with the seed last."""
    names = table.dtype.names or ()
    levels = {name: np.unique(table[name]) for name in names[1 : names.index("gait")]}
    varied = sorted((name for name in levels if len(levels[name]) > 1), key="seed".__eq__) or [names[1]]
    return [MapAxis(name, unit_of(name), _is_logarithmic(levels[name])) for name in varied]


class _OwnMembers(type):
    """Keeps the 2,000 lines on numpy's methods out of `help`."""

    def __dir__(cls) -> list[str]:
        return [name for name in vars(cls) if not name.startswith("_")]


class SweepTable(np.ndarray, metaclass=_OwnMembers):
    """A NumPy structured array with a row for each run, and the columns of the sweep's CSV file.

    `pandas.DataFrame(table)` reads it. A selection of its rows can be plotted too.

    - `run` counts from 1. In a grid the last setting changes fastest.
    - Each setting that is varied has a column, in SI units and radians.
    - `gait` is its kind. A failed run is `blew_up`, or `invalid` if its settings do not go together, and
      `note` says why.
    - `period`, `speed`, `distance_per_cycle`, `spread`, `lengths_per_cycle`, `repeat_error`, `turns`,
      `area`, `cost_of_transport` and `motion_period` are those of `Gait`, and empty where there is no
      value.
    - On terrain the fields of `Crossing` follow, with `x` and `y` for its position.
    """

    def __getitem__(self, key: Any) -> Any:
        # A column is a plain array, so that its sums and extremes are plain numbers.
        part = super().__getitem__(key)
        return part.view(np.ndarray) if isinstance(part, SweepTable) and not part.dtype.names else part

    def table(self) -> Table:
        """Its columns by name, as every other result gives them."""
        return {name: self[name] for name in self.dtype.names or ()}

    @checked
    def save(self, path: PathLike) -> None:
        """Write `table` to a `.csv` file at `path`, or `plot` to a `.png`, `.svg` or `.pdf` one."""
        save_result(self, path)

    @checked
    def plot(self, ax: Axes | None = None, *, show: Literal["speed", "gait"] = "speed") -> Axes:
        """Draw the gait map, along the first two settings that vary.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The velocity of the steady gaits, or the kind of each gait. Along one setting it shows both.
                On terrain these are the fraction of the course that was crossed, and the outcome.

        Returns:
            The axes.
        """
        if not self.size or not {"run", "gait", "speed"} <= set(self.dtype.names or ()):
            raise InputError("this selection has nothing to plot; keep some rows, and every column")
        along = map_axes(self)
        # A random sample of n points would leave most of its n² cells empty.
        cells = np.prod([len(np.unique(self[axis.name])) for axis in along[:2]])
        ax = axes_or_new(ax)
        draw_gait_map(ax, self, along, show, grid=bool(cells <= 2 * self.size))
        return ax
