"""A walk on terrain, where a gait need not repeat: how far the robot got, and whether it is stuck."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.engine.trajectory import Trajectory
from morphchain.locomotion.pace import stride_scale
from morphchain.models.terrain import Terrain

WATCH = 10.0
"""The time over which the default robot is judged stuck or not, in s. It spans several of its gait cycles."""
STUCK_SPEED = 1 / 30
"""The default robot is stuck below this speed, in bar lengths per second. It is under a tenth of the
bundled walker's speed."""

_FEWEST_CYCLES = 2  # of a drive, in which a robot must gain nothing to be stuck

CrossingOutcome = Literal["crossed", "moving", "stuck", "away"]


@brief("outcome", "distance", "height_gained")
@dataclass(frozen=True)
class Crossing:
    """What a robot did on terrain, over its whole run.

    The terrain lies in the plane of the tilted table, so `height_gained` is a distance along the table.
    The rise against gravity is much smaller: it is `true_height`.

    The robot is stuck if it gained new ground at under 1/30 of a bar length per second. That is judged over
    the last 10 s, or three cycles if those are longer, but over at most half the run. If that half holds
    under two cycles of the drive, the run is too short to show it. For a slower or a faster robot, these
    times are scaled to its own. A ring or a linkage that is called stuck may still get over by chance
    later.
    """

    outcome: CrossingOutcome
    """`crossed`, once every puck is past the last slope or post; `away`, if it went where there is none;
    `stuck`, if it has stopped gaining ground; or else `moving`, which means that the run ended too soon."""
    distance: float
    """The furthest that its centre of mass got from its start, along x, in m. Positive is towards +x."""
    height_gained: float
    """How far the ground beneath it rose in the table's plane, along y, from the start to the end, in m.
    It is the median over the pucks."""
    progress: float
    """The fraction of the way to the end of the course that its hindmost puck made, from 0 to 1."""
    position: tuple[float, float]
    """Where its centre of mass ended, in the table's coordinates, in m."""
    time: float
    """When it had crossed, or got stuck; or else the end of the run. In s."""
    true_height: float = 0.0
    """The vertical rise of the ground beneath it, in m: `height_gained` times the sine of the tilt."""
    true_slope: float = 0.0
    """The angle from the horizontal of the course's steepest stretch, in rad. It is at most the tilt."""


def _steepest(terrain: Terrain) -> float:
    """The largest angle between the wall's line and the x axis, in the table's plane, in rad."""
    run, rise = np.abs(np.diff(terrain.line(), axis=0)).T
    return float(np.arctan2(rise, run).max(initial=0.0))


@dataclass(frozen=True)
class _Advance:
    """A run as seen along one direction, +1 or -1."""

    direction: int
    furthest: Floats  # of the centre of mass from its start, so far, in m
    progress: Floats  # 0 throughout if there is no course this way
    has_course: bool

    def arrival(self, time: Floats, gain: float) -> float:
        """When it came within `gain` m of the furthest that it got, in s."""
        return float(time[np.argmax(self.furthest >= self.furthest[-1] - gain)])


def _advance(run: Trajectory, direction: int, end: float) -> _Advance:
    along = direction * run.positions[..., 0]
    centre = direction * run.centre[:, 0]
    hindmost = np.maximum.accumulate(along.min(axis=1))
    # A corner under the robot's tail is behind it.
    has_course = bool(direction * end > centre[0])
    progress = (hindmost - hindmost[0]) / (direction * end - hindmost[0]) if has_course else 0 * hindmost
    return _Advance(direction, np.maximum.accumulate(centre) - centre[0], progress.clip(0, 1), has_course)


def _direction_taken(run: Trajectory, terrain: Terrain, has_stopped: Callable[[_Advance], bool]) -> _Advance:
    left, right = terrain.uneven_range
    ways = [_advance(run, 1, right), _advance(run, -1, left)]
    # A robot that falls back from an obstacle by less than its own width has not left it.
    width = np.ptp(run.positions[0, :, 0])
    taken, other = sorted(
        ways, key=lambda way: (way.progress[-1] == 1, way.furthest[-1] + width * way.has_course), reverse=True
    )
    is_leaving = other.furthest[-1] > taken.furthest[-1] and has_stopped(taken) and not has_stopped(other)
    return other if is_leaving and taken.progress[-1] < 1 else taken


def measure_crossing(run: Trajectory, cycle_time: float = 0.0) -> Crossing | None:
    """How the robot fared, or None if there is no terrain. `cycle_time` is its gait's, in s."""
    if run.scene.terrain is None:
        return None
    end = float(run.time[-1])
    hardware = run.scene.hardware
    time_scale = stride_scale(hardware)
    watch = min(max(WATCH * time_scale, 3 * cycle_time), (end - run.time[0]) / 2)
    least_gain = STUCK_SPEED / time_scale * float(run.scene.body.lengths.mean()) * watch

    def has_stopped(way: _Advance) -> bool:
        return way.arrival(run.time, least_gain) <= end - watch

    way = _direction_taken(run, run.scene.terrain, has_stopped)
    is_too_short = bool(run.chapter_at(end).driven) and watch < _FEWEST_CYCLES * cycle_time - 1e-6
    outcome: CrossingOutcome = "moving" if way.has_course else "away"
    time = end
    if way.progress[-1] == 1:
        outcome = "crossed"
        time = float(run.time[way.progress.argmax()])
    elif way.has_course and has_stopped(way) and not is_too_short:
        outcome = "stuck"
        time = way.arrival(run.time, least_gain)
    before, after = np.median(run.scene.terrain.heights_under(run.positions[[0, -1]]), axis=1)
    return Crossing(
        outcome=outcome,
        distance=float(way.direction * way.furthest[-1]),
        height_gained=float(after - before),
        progress=float(way.progress[-1]),
        position=(float(run.centre[-1, 0]), float(run.centre[-1, 1])),
        time=time,
        true_height=float(after - before) * math.sin(hardware.tilt),
        true_slope=math.asin(math.sin(_steepest(run.scene.terrain)) * math.sin(hardware.tilt)),
    )


def _outcome_in_words(crossing: Crossing, run: Trajectory, terrain: Terrain) -> str:
    fraction = f"{math.floor(100 * crossing.progress)}% of the way"
    left, right = terrain.uneven_range
    x = run.positions[..., 0]
    radius = run.scene.body.radius
    ahead = max(left - x.max(), x.min() - right) - radius
    if crossing.outcome == "moving" and ahead > 0:
        return (
            f"still on level ground after {crossing.time:.1f} s, {ahead:.3g} m short of the course; "
            "move the course nearer, as with ground.csv:lead=0.15, or give more --cycles"
        )
    return {
        "crossed": f"crossed in {crossing.time:.1f} s",
        "stuck": f"stuck since {crossing.time:.1f} s, {fraction}",
        "moving": f"not yet across after {crossing.time:.1f} s, {fraction}; give more --cycles",
        "away": "went the way where the ground is level; add side=both, as in ground.csv:side=both",
    }[crossing.outcome]


def crossing_lines(crossing: Crossing, run: Trajectory) -> list[str]:
    """The `crossing` of a `run`, as text. Every distance counts from where the robot started."""
    terrain = run.scene.terrain or Terrain()
    x, y = run.centre[-1] - run.centre[0]
    tilt = math.degrees(run.scene.hardware.tilt)
    lines = [
        f"Terrain:           {_outcome_in_words(crossing, run, terrain)}",
        f"Furthest:          {crossing.distance:+z.3f} m along x, from its start",
        f"Ended at:          {x:+z.3f} m along x and {y:+z.3f} m along y, from its start",
        f"Height gained:     {crossing.height_gained:+z.3f} m in the plane of the table, which is tilted by "
        f"{tilt:.3g}°: a true height of {1e3 * crossing.true_height:+z.1f} mm",
    ]
    if steepest := math.degrees(_steepest(terrain)):
        lines.append(
            f"Steepest ground:   {steepest:.3g}° in that plane: "
            f"a true slope of {math.degrees(crossing.true_slope):.2f}°"
        )
    return lines
