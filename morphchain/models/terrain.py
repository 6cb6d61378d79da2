"""The ground in the table's plane: a line that the wall follows, and fixed posts."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.polyline import Point, self_intersection
from morphchain.files.schema import Number, Settings

MAX_POINTS = 20_000
FARTHEST = 1000.0
"""No point of a terrain is further than this from the origin, along x or y, in m."""
LEVEL_RUN = 8192.0
"""How far the wall runs on, level, beyond each end of its line, in m."""

_Coordinate = Annotated[Number, Field(ge=-FARTHEST, le=FARTHEST)]
_Radius = Annotated[Number, Field(ge=1e-3, le=10)]
_SAME = 1e-9  # m; points that are closer than this are one


def _with_level_runs(points: Floats) -> Floats:
    return np.vstack([points[0] - (LEVEL_RUN, 0), points, points[-1] + (LEVEL_RUN, 0)])


def _from_left_to_right(points: Floats) -> Floats:
    """The line, ordered so that the ground is to its right. It is refused if it crosses itself."""
    # An overhang can end to the left of where it began, so the other order gets its turn.
    orders = [points, points[::-1]] if points[0, 0] <= points[-1, 0] else [points[::-1], points]
    places = []
    for ordered in orders:
        place = self_intersection(_with_level_runs(ordered))
        if place is None:
            return ordered
        places.append(place)
    own = self_intersection(points)
    x, y = own or places[0]
    what = "itself" if own else "the level ground that runs on from its ends"
    raise InputError(
        f"the line crosses or doubles back on {what} at x = {x:.6g}, y = {y + 0:.6g} m; "
        "give its points in their order along the ground, from one side to the other"
    )


class Terrain(Settings):
    """A wall that is not straight, and posts. The table's x runs along the wall and its y uphill.

    The terrain lies in the plane of the table, which is tilted by only 1° by default. So a rise of 1 m
    in y is a true height of sin(tilt) m, or 17 mm.

    The line may overhang, but may not cross, touch or retrace itself or its level ends, and a robot may not
    start inside the ground. The limits are 20,000 points and as many posts, within ±1,000 m.
    """

    profile: tuple[tuple[_Coordinate, _Coordinate], ...] = Field(default=(), max_length=MAX_POINTS)
    """The points (x, y) that the wall follows, in m, in their order along it. It is level beyond its ends."""
    posts: tuple[tuple[_Coordinate, _Coordinate, _Radius], ...] = Field(default=(), max_length=MAX_POINTS)
    """Each post's x, y and radius, in m."""

    @field_validator("profile", "posts", mode="before")
    @classmethod
    def _from_array(cls, rows: Any) -> Any:
        rows = np.asarray(rows).tolist() if hasattr(rows, "__array__") else rows
        if isinstance(rows, list | tuple) and len(rows) > MAX_POINTS:
            raise InputError(f"has {len(rows):,} rows; thin them to at most {MAX_POINTS:,}")
        return rows

    @field_validator("profile")
    @classmethod
    def _simple(cls, profile: tuple[Point, ...]) -> tuple[Point, ...]:
        if not profile:
            return profile
        points = np.array(profile)
        moves = np.abs(np.diff(points, axis=0)).max(axis=1) > _SAME
        return tuple((x, y) for x, y in _from_left_to_right(points[np.append(True, moves)]).tolist())

    @property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest x of the line's points and the posts, in m."""
        places = [point[0] for point in self.profile + self.posts] or [0.0]
        return min(places), max(places)

    @property
    def uneven_range(self) -> tuple[float, float]:
        """The least and the greatest x of the slopes and the posts, in m. On level ground, the `extent`."""
        starts, ends, radii = self.pieces()
        uneven = (starts[:, 1] != ends[:, 1]) | (radii > 0)
        if not uneven.any():
            return self.extent
        x = np.stack([starts[:, 0], ends[:, 0]])[:, uneven]
        return float((x - radii[uneven]).min()), float((x + radii[uneven]).max())

    def line(self) -> Floats:
        """The wall's corners, (K, 2), from the far end of one level run to that of the other."""
        if not self.profile:
            return np.zeros((0, 2))
        return _with_level_runs(np.array(self.profile))

    def heights_under(self, points: Floats) -> Floats:
        """The y at which the way downhill from each of the `points` (..., 2) meets the wall, in m."""
        if not self.profile:
            return np.zeros(points.shape[:-1])
        line = self.line()
        rightward = np.diff(line[:, 0]) > 0  # the others are upright, or the undersides of overhangs
        x0, y0 = line[:-1][rightward].T
        x1, y1 = line[1:][rightward].T
        x = points[..., :1]
        heights = y0 + (x - x0) / (x1 - x0) * (y1 - y0)
        beneath = (x0 <= x) & (x <= x1) & (heights <= points[..., 1:])
        return np.where(beneath, heights, line[:, 1].min()).max(axis=-1)

    def pieces(self) -> tuple[Floats, Floats, Floats]:
        """The wall's segments and then the posts, as starts (K, 2), ends (K, 2) and radii (K,)."""
        line = self.line()
        posts = np.reshape(self.posts, (-1, 3))
        starts = np.vstack([line[:-1], posts[:, :2]])
        ends = np.vstack([line[1:], posts[:, :2]])
        return starts, ends, np.append(np.zeros(len(line[1:])), posts[:, 2])
