"""A shape that a robot reached, laid over the one that was wanted. Plots and pages both draw it."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class ShapeOverlay:
    """Two sets of puck centres, (pucks, 2) in m, and what a picture marks on them."""

    wanted: Floats
    reached: Floats
    radius: float
    """Of a puck, in m."""
    bars: Ints
    """The pucks at the ends of each bar, (bars, 2)."""
    unit_pucks: Ints
    """The puck at which each unit sits."""
    held_pucks: Collection[int]
    failed_pucks: Collection[int] = ()

    def aligned(self) -> tuple[Complexes, Complexes]:
        """Both shapes as x + iy about the origin, as close to each other as turning and sliding allow."""
        wanted, reached = ((places - places.mean(axis=0)) @ [1, 1j] for places in (self.wanted, self.reached))
        wanted = wanted * np.exp(-0.5j * np.angle(np.sum(wanted**2)))  # the long axis lies flat
        reached = reached * np.exp(1j * np.angle(np.vdot(reached, wanted)))
        both = np.concatenate([wanted, reached])
        middle = complex(both.real.min() + both.real.max(), both.imag.min() + both.imag.max()) / 2
        return wanted - middle, reached - middle

    def size(self) -> tuple[float, float]:
        """The width and the height of the `aligned` shapes with their pucks, in m."""
        both = np.concatenate(self.aligned())
        return float(np.ptp(both.real)) + 2 * self.radius, float(np.ptp(both.imag)) + 2 * self.radius
