"""How the walks of a sweep are shared out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from morphchain.common.arrays import Ints
from morphchain.engine.planar.batch import LANES
from morphchain.locomotion.sweep.walks import Walks

_BRIEF = 4e8  # hinge steps in all: a few seconds
_JOB = 1e7  # hinge steps: a tenth of a second, so that progress moves and Ctrl-C loses little
_FEWEST_JOBS = 64  # while there are fewer, each is one pack, so that no worker idles
_UNDRIVEN = 0.25  # cycles a second, as a guess


def _hinge_steps(walks: Walks, points: NDArray[Any]) -> Any:
    """About how much work the walk at each of the `points` is."""
    own_frequency = walks.drive.frequency if walks.drive.amplitude else _UNDRIVEN
    frequency = points["frequency"] if "frequency" in walks.names else own_frequency
    timestep = points["timestep"] if "timestep" in walks.names else walks.hardware.timestep
    with np.errstate(divide="ignore"):
        steps = (walks.warmup + walks.cycles) / np.abs(frequency * timestep * np.ones(len(points)))
    return walks.chain.units * steps


def is_brief(walks: Walks, points: NDArray[Any]) -> bool:
    """Whether these walks are over before worker processes would repay their start."""
    work = _hinge_steps(walks, points)
    # A thread cannot be interrupted, so no walk may be long.
    return walks.backend == "planar" and bool(work.sum() < _BRIEF and work.max() < _JOB)


def share_out(walks: Walks, points: NDArray[Any], left: Ints) -> list[Ints]:
    """The indices `left`, in jobs. On planar a job is whole packs, of walks that last about as long."""
    if not len(left):
        return []
    size = 1
    work = _hinge_steps(walks, points[left])
    if walks.backend == "planar" and np.median(work) < _JOB:  # longer walks outgrow a pack
        left = left[np.argsort(-work, kind="stable")]
        packs = min(_JOB / work.mean(), len(left) / _FEWEST_JOBS) // LANES
        size = LANES * max(int(packs), 1)
    return [left[first : first + size] for first in range(0, len(left), size)]
