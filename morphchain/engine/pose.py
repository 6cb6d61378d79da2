"""A robot at one instant, as films, stills and the live window show it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats

_RAMP = np.array([(33, 102, 172), (120, 178, 214), (250, 248, 245), (243, 152, 118), (196, 36, 44)]) / 255
_STOPS = np.linspace(-1, 1, len(_RAMP))


def torque_colours(torques: Floats, limit: float) -> Floats:
    """RGB from 0 to 1: blue at −`limit`, white at rest, red at +`limit`."""
    fractions = torques / (limit or 1)
    return np.stack([np.interp(fractions, _STOPS, channel) for channel in _RAMP.T], axis=-1)


@dataclass(frozen=True, eq=False)
class Pose:
    """Puck centres (pucks, 2), the loose puck's, each unit's RGB from 0 to 1 (N, 3), and the marked units."""

    positions: Floats
    object: Floats | None
    colours: Floats
    held: Sequence[int] = ()
    driven: Sequence[int] = ()
    failed: Sequence[int] = ()
