"""How a robot fared on terrain, where a gait need not repeat: how far it got, and whether it is stuck."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.engine.trajectory import Trajectory
from morphchain.models.terrain import Terrain

WATCH = 10.0
"""A robot is judged stuck or not over the last so many seconds, or three cycles if that is longer."""
CREEP = 1 / 30
"""It is stuck if it gained new ground at under so many bars a second: 2.5 mm/s on the default hardware."""

Outcome = Literal["crossed", "moving", "stuck", "away"]


@brief("outcome", "distance", "height_gained")
@dataclass(frozen=True)
class Crossing:
    """What a robot did on terrain, over its whole run.

    It is stuck if it gained new ground at under 1/30 of a bar a second over the last 10 s, or three cycles
    if those are longer, but at most half the run. A ring that is called stuck may still get over by luck
    later.
    """

    outcome: Outcome
    """`crossed`, once every puck is past the last slope or post; `away`, if it went where there is none;
    `stuck`, if it has stopped gaining ground; or else `moving`."""
    distance: float
    """The furthest that its centre of mass got along x, in m. Positive is towards +x."""
    height_gained: float
    """The rise of the ground beneath it, at its median puck, from the start to the end, in m."""
    progress: float
    """The share that its hindmost puck made of the way to the end of the course, from 0 to 1."""
    position: tuple[float, float]
    """Where its centre of mass ended, in m."""
    time: float
    """When it had crossed, or got stuck; else the end of the run. In s."""


def uneven_range(terrain: Terrain) -> tuple[float, float]:
    """The least and the greatest x of the slopes and the posts, in m. On level ground, of all its points."""
    starts, ends, radii = terrain.pieces()
    uneven = (starts[:, 1] != ends[:, 1]) | (radii > 0)
    if not uneven.any():
        return terrain.extent
    x = np.stack([starts[:, 0], ends[:, 0]])[:, uneven]
    return float((x - radii[uneven]).min()), float((x + radii[uneven]).max())


@dataclass(frozen=True)
class _Way:
    """A run as seen along one direction, +1 or -1."""

    direction: int
    furthest: Floats  # of the centre of mass from its start, so far, in m
    progress: Floats  # 0 throughout if there is no course this way
    has_course: bool


def _way(run: Trajectory, direction: int, end: float) -> _Way:
    along = direction * run.positions[..., 0]
    centre = direction * run.centre[:, 0]
    hindmost = np.maximum.accumulate(along.min(axis=1))
    # A corner under the robot's tail is behind it.
    has_course = bool(direction * end > centre[0])
    progress = (hindmost - hindmost[0]) / (direction * end - hindmost[0]) if has_course else 0 * hindmost
    return _Way(direction, np.maximum.accumulate(centre) - centre[0], progress.clip(0, 1), has_course)


def _way_taken(run: Trajectory, terrain: Terrain) -> _Way:
    left, right = uneven_range(terrain)
    ways = [_way(run, 1, right), _way(run, -1, left)]
    # To fall back from an obstacle by less than its own width is not to leave it.
    width = np.ptp(run.positions[0, :, 0])
    return max(ways, key=lambda way: (way.progress[-1] == 1, way.furthest[-1] + width * way.has_course))


def measure_crossing(run: Trajectory, cycle_time: float = 0.0) -> Crossing | None:
    """How the robot fared, or None if there is no terrain. `cycle_time` is its gait's, in s."""
    if run.scene.terrain is None:
        return None
    way = _way_taken(run, run.scene.terrain)
    end = float(run.time[-1])
    watch = min(max(WATCH, 3 * cycle_time), (end - run.time[0]) / 2)
    least_gain = CREEP * run.scene.hardware.bar_length * watch
    arrived = float(run.time[np.argmax(way.furthest >= way.furthest[-1] - least_gain)])

    outcome: Outcome = "moving" if way.has_course else "away"
    time = end
    if way.progress[-1] == 1:
        outcome = "crossed"
        time = float(run.time[way.progress.argmax()])
    elif way.has_course and arrived <= end - watch:
        outcome = "stuck"
        time = arrived
    before, after = np.median(run.scene.terrain.heights_under(run.positions[[0, -1]]), axis=1)
    return Crossing(
        outcome=outcome,
        distance=float(way.direction * way.furthest[-1]),
        height_gained=float(after - before),
        progress=float(way.progress[-1]),
        position=(float(run.centre[-1, 0]), float(run.centre[-1, 1])),
        time=time,
    )
