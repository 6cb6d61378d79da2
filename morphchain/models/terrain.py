"""The ground in the table's plane: a line that the wall follows, and fixed posts."""

from typing import Annotated

import numpy as np
from pydantic import Field

from morphchain.arrays import Floats
from morphchain.files.schema import Number, Settings

MAX_POINTS = 20_000
FARTHEST = 1000.0
"""No point of a terrain is further than this from the origin, along x or y, in m."""
LEVEL_RUN = 8192.0
"""How far the wall runs on, level, beyond each end of its line, in m."""

_Place = Annotated[Number, Field(ge=-FARTHEST, le=FARTHEST)]
_Radius = Annotated[Number, Field(ge=1e-3, le=10)]


class Terrain(Settings):
    """A wall that is not straight, and posts. The table's x runs along the wall and its y uphill."""

    profile: tuple[tuple[_Place, _Place], ...] = Field(default=(), max_length=MAX_POINTS)
    """The points (x, y) that the wall follows, in m, from left to right. It is level beyond its ends."""
    posts: tuple[tuple[_Place, _Place, _Radius], ...] = Field(default=(), max_length=MAX_POINTS)
    """Each post's x, y and radius, in m."""

    @property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest x of the line's points and the posts, in m."""
        places = [point[0] for point in self.profile + self.posts] or [0.0]
        return min(places), max(places)

    def line(self) -> Floats:
        """The wall's corners, (K, 2), from the far end of one level run to that of the other."""
        if not self.profile:
            return np.zeros((0, 2))
        points = np.array(self.profile)
        return np.vstack([points[0] - (LEVEL_RUN, 0), points, points[-1] + (LEVEL_RUN, 0)])

    def pieces(self) -> tuple[Floats, Floats, Floats]:
        """The wall's segments and then the posts, as starts (K, 2), ends (K, 2) and radii (K,)."""
        line = self.line()
        posts = np.reshape(self.posts, (-1, 3))
        starts = np.vstack([line[:-1], posts[:, :2]])
        ends = np.vstack([line[1:], posts[:, :2]])
        return starts, ends, np.append(np.zeros(len(line[1:])), posts[:, 2])
