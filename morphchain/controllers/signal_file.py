"""A driving signal from a table of samples."""

import re

import numpy as np

from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.files.tables import read_table
from morphchain.files.text import PathLike
from morphchain.models.drive import Drive

_RESOLUTION = 1e-3  # s
_FEWEST, _MOST = 1000, 200_000


def load_signal(path: PathLike) -> Drive:
    """Read a CSV of time (s) and torque (N·m). From its first time to its last is one cycle, which repeats.

    The samples are joined by straight lines, and taken again each millisecond (1,000 to 200,000 a cycle).
    """
    table = read_table(path, mixed=True)
    with naming(path):
        if table.values.shape[1] != 2 or len(table.values) < 2:
            raise InputError("a signal needs two columns, time in s and torque in N·m, and two rows or more")
        if any(re.search(r"(?<![a-z])(ms|mn\W?m)(?![a-z])", name) for name in table.header):
            raise InputError("the header names ms or mN·m; give the time in seconds and the torque in N·m")
        swapped = bool(table.header) and table.header[1].startswith("time")
        times, torques = table.values.T[::-1] if swapped else table.values.T
        if not (rising := np.diff(times) > 0).all():
            raise InputError(
                f"line {table.lines[rising.argmin() + 1]}: time does not rise; sort the rows by time"
            )
        period, peak = times[-1] - times[0], np.abs(torques).max()
        count = round(np.clip(period / _RESOLUTION, _FEWEST, _MOST))
        even = np.interp(times[0] + period * np.arange(count) / count, times, torques)
        return Drive(amplitude=peak, frequency=1 / period, samples=(even / (peak or 1)).clip(-1, 1).tolist())
