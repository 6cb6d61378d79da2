"""Where a picture shows each unit. Units that share a puck each get a sector of it, between two bars."""

import math
from collections import defaultdict

import numpy as np
import scipy

from morphchain.common.arrays import Floats, Ints
from morphchain.models.body import Body
from morphchain.models.kinematics import place_pucks

# How ill a gap between two bars suits a hinge.
_OTHER_BAR = 1.0  # for each of the two that is not the hinge's own
_RIGHT_SIDE = 0.1  # of two gaps that suit it alike, the one on its left wins
_TAKEN = 1.5  # for each unit that is already in the gap

_Gap = tuple[int, int]
"""The pucks at the far ends of two bars, which follow each other anticlockwise round a puck."""


def _gaps(positions: Floats, puck: int, neighbours: list[int]) -> list[_Gap]:
    around = sorted(neighbours, key=lambda other: math.atan2(*(positions[other] - positions[puck])[::-1]))
    return list(zip(around, [*around[1:], around[0]], strict=True))


def _assign(hinges: Ints, gaps: list[_Gap]) -> list[_Gap]:
    """The gap for each of the `hinges` of one puck."""
    misfit = np.array(
        [
            [_OTHER_BAR * len(set(gap) - {first, last}) + _RIGHT_SIDE * (gap[0] != last) for gap in gaps]
            for first, _, last in hinges.tolist()
        ]
    )
    if len(hinges) == 1:
        return [gaps[misfit.argmin()]]
    places = np.hstack([misfit + _TAKEN * taken for taken in range(len(hinges))])
    return [gaps[place % len(gaps)] for place in scipy.optimize.linear_sum_assignment(places)[1]]


class Sectors:
    """The sectors of the units of `body`.

    Bars do not pass each other, so the sectors that are chosen at rest hold in every pose.
    """

    def __init__(self, body: Body) -> None:
        topology = body.topology
        bars = topology.bar_pucks
        positions = place_pucks(body, np.zeros(topology.units))
        behind, ahead = (bars[topology.hinge_bars].sum(axis=-1) - topology.hinge_pucks[:, None]).T
        self.hinges = hinges = np.column_stack([behind, topology.hinge_pucks, ahead])
        """The three pucks of each unit's hinge."""
        self.pucks = hinges[:, 1]
        """The puck that each unit sits on."""
        self.shared = np.bincount(self.pucks)[self.pucks] > 1
        """Whether each unit shares its puck."""
        neighbours = defaultdict(list)
        for one, other in bars.tolist():
            neighbours[one].append(other)
            neighbours[other].append(one)
        self._gaps = np.zeros((len(hinges), 2), int)
        self._parts = np.zeros((len(hinges), 2))  # where a sector starts in its gap, and its width
        for puck in np.unique(self.pucks).tolist():
            units = np.flatnonzero(self.pucks == puck)
            chosen = _assign(hinges[units], _gaps(positions, puck, neighbours[puck]))
            self._gaps[units] = chosen
            for index, (unit, gap) in enumerate(zip(units, chosen, strict=True)):
                self._parts[unit] = np.array([chosen[:index].count(gap), 1]) / chosen.count(gap)

    def spans(self, positions: Floats) -> tuple[Floats, Floats]:
        """The heading (..., N) at which each sector starts, and its width anticlockwise, in rad."""
        points = positions @ (1, 1j)
        first, last = (np.angle(points[..., ends] - points[..., self.pucks]) for ends in self._gaps.T)
        gap = (last - first) % math.tau
        return first + self._parts[:, 0] * gap, self._parts[:, 1] * gap

    def bisectors(self, positions: Floats) -> Floats:
        """The unit vector (..., N, 2) along the middle of each sector."""
        start, width = self.spans(positions)
        return directions(start + width / 2)


def directions(headings: Floats) -> Floats:
    """The unit vectors (..., 2) that have these `headings`, in rad."""
    return np.stack([np.cos(headings), np.sin(headings)], axis=-1)
