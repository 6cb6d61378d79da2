"""A line through points."""

import numpy as np

from morphchain.common.arrays import Floats

MAX_COORDINATE = 1e100


def line_length(points: Floats) -> float:
    """The length of the line through `points`."""
    return float(np.hypot(*np.diff(points, axis=0).T).sum())
