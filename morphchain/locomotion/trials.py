"""`walk_trials`: one chain on many random robots, each from a start of its own."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from morphchain.common.arguments import Bounds, Seed, checked
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.controllers.command import Feedback
from morphchain.controllers.signal_file import DriveLike, as_drive
from morphchain.engine.backends import check_backend
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.locomotion.causes import WRONG_WAY
from morphchain.locomotion.conditions import RobotSource, WalkConditions, walk_many
from morphchain.locomotion.cycles import since_failures
from morphchain.locomotion.diagnosis import diagnose
from morphchain.locomotion.gait import SIGNS, Gait
from morphchain.locomotion.walking import Walk, as_walker, warn_of_other_robot
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.courses.text import TerrainLike, as_ground
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import (
    Ranges,
    SampledRobot,
    check_ranges,
    default_ranges,
    ranges_around,
    stiffest_robot,
)
from morphchain.models.sources import ChainLike, HardwareLike, as_hardware
from morphchain.transfer.controller import warn_of_links
from morphchain.transfer.evaluation import in_chunks, with_stable_step
from morphchain.transfer.trials import BLOW_UP, Trial, Trials, drawn_parameters, summarise

TrialCount = Annotated[int, Bounds(1, 100_000)]

_WALL_FRICTION_TOLERANCE = 0.25  # assumed; the tolerances of the other parameters are those of `validate`
_SPECTRUM_GAP = 0.25
"""Gaits are distinct if their normalised amplitude spectra are further apart than this. Spectra with no
wavelength in common are 1.4 apart, and neighbouring robots with one gait mostly stay within 0.1."""
_SPEED_GAP = 0.05
"""On equal robots, gaits are also distinct if their speeds differ by this fraction. On unequal robots the
relative widths of the ranges are added to it."""
_NEIGHBOURS = 50  # each gait is compared with so many of the next slower ones, which bounds the work
_DIAGNOSED = 6  # robots that failed, and robots that passed, which the diagnosis may look at


@brief()
@dataclass(frozen=True)
class DistinctGait:
    """A steady gait that some of the trials fell into."""

    count: int
    """How many trials did."""
    speed: float
    """Their median velocity along the wall, in m/s."""
    speeds: tuple[float, float]
    """Their lowest and highest velocity, in m/s."""
    cycle_time: float
    """The median length of their cycles, in s."""
    example: int
    """The index in `robots` of the trial with the median velocity."""


@brief("count", "passed", "interval", "speeds", "matters_most", "causes")
@dataclass(frozen=True)
class WalkTrials(Trials):
    """The statistics of a chain's walks on many random robots.

    A trial passes if its gait is steady and goes the way of most trials, or on terrain if it crosses. Each of
    `robots` has its `speed`, `kind` and `cycle_time` among its `metrics`.
    """

    speeds: dict[str, float]
    """The `lowest`, `p5`, `median`, `p95` and `highest` speed of the trials that passed, in m/s. `p5` and
    `p95` are percentiles. It is empty if none passed."""
    gaits: tuple[DistinctGait, ...]
    """The distinct steady gaits, commonest first. They differ in direction, in the wavelengths along the
    body, or by a gap in speed that the hardware cannot explain. It is empty on terrain."""
    advice: tuple[str, ...]
    """The commonest cause of failure, and changes that were tried and cure it. It is empty if all passed."""

    _plotted: ClassVar[tuple[str, str]] = ("speed", "velocity (m/s)")


class _Measured(NamedTuple):
    gait: Gait
    speed: float
    cause: str | None
    spectrum: Floats


def _spectrum(walk: Walk) -> Floats:
    """The amplitude of the late motion at each wavelength along the body, as a unit vector."""
    angles = since_failures(walk.trajectory).angles
    late = angles[len(angles) // 2 :]
    amplitudes = np.sqrt((np.abs(np.fft.rfft(late - late.mean(axis=0))) ** 2).mean(axis=0))
    return amplitudes / max(np.linalg.norm(amplitudes), 1e-300)


def _measure(chain: Chain, robots: Sequence[WalkConditions]) -> list[_Measured | None]:
    """Each robot's walk, without its trajectory; None if it blew up."""
    walks = walk_many([(robot, chain) for robot in robots])
    found = {index: _Measured(walk.gait, walk.speed, walk.cause, _spectrum(walk)) for index, walk in walks}
    return [found.get(index) for index in range(len(robots))]


def _is_same_gait(first: _Measured, second: _Measured, speed_gap: float) -> bool:
    ratio = first.gait.speed / second.gait.speed
    same_speed = ratio > 0 and abs(math.log(ratio)) < speed_gap
    return same_speed and bool(np.linalg.norm(first.spectrum - second.spectrum) < _SPECTRUM_GAP)


def _distinct_gaits(measured: Sequence[_Measured | None], ranges: Ranges) -> tuple[DistinctGait, ...]:
    """The steady gaits, clustered by single linkage: two belong together if like gaits connect them."""
    from scipy.cluster.hierarchy import DisjointSet

    steady = {at: each for at, each in enumerate(measured) if each and each.gait.steady}
    speed_gap = _SPEED_GAP + sum((high - low) / high for low, high in ranges.values() if high)
    order = sorted(steady, key=lambda at: steady[at].gait.speed)
    linked = DisjointSet(order)
    for place, index in enumerate(order):
        for other in order[max(place - _NEIGHBOURS, 0) : place]:
            if _is_same_gait(steady[index], steady[other], speed_gap):
                linked.merge(index, other)
    clusters = defaultdict(list)
    for index in order:
        clusters[linked[index]].append(index)

    def describe(members: list[int]) -> DistinctGait:
        speeds = [steady[at].gait.speed for at in members]
        cycle_time = median(steady[at].gait.cycle_time or math.nan for at in members)
        return DistinctGait(
            len(members), median(speeds), (speeds[0], speeds[-1]), cycle_time, members[len(members) // 2]
        )

    return tuple(describe(members) for members in sorted(clusters.values(), key=len, reverse=True))


def _main_direction(measured: Sequence[_Measured | None]) -> str:
    """The way that most steady gaits go. It is "any" if there are none, and on terrain."""
    signs = [np.sign(each.gait.speed) for each in measured if each and not (each.cause or each.gait.crossing)]
    if not signs:
        return "any"
    return "right" if sum(signs) >= 0 else "left"


def _trial(
    robot: WalkConditions, measured: _Measured | None, source: RobotSource, direction: str, fastest: float
) -> Trial:
    parameters = drawn_parameters(robot.hardware, source.ranges)
    if robot.hardware.timestep != source.nominal.hardware.timestep:
        parameters["timestep"] = robot.hardware.timestep
    if measured is None:
        blank = {"speed": math.nan, "kind": None, "cycle_time": None}
        return Trial(False, math.inf, (BLOW_UP,), parameters, robot.seed, blank)
    gait = measured.gait
    cause = measured.cause or (WRONG_WAY if SIGNS.get(direction, 0) * gait.speed < 0 else None)
    metrics = {"speed": measured.speed, "kind": gait.kind, "cycle_time": gait.cycle_time}
    shortfall = fastest - abs(measured.speed)
    return Trial(not cause, shortfall, (cause,) if cause else (), parameters, robot.seed, metrics)


def _speeds(trials: Sequence[Trial]) -> dict[str, float]:
    speeds = [abs(trial.metrics["speed"]) for trial in trials if trial.passed]
    levels = {"lowest": 0, "p5": 5, "median": 50, "p95": 95, "highest": 100}
    return {name: float(np.percentile(speeds, level)) for name, level in levels.items() if speeds}


def _with_stable_step(chain: Chain, robot: WalkConditions) -> WalkConditions:
    return replace(robot, hardware=with_stable_step(chain, SampledRobot(robot.hardware, robot.seed)).hardware)


def _assumed_ranges(hardware: Hardware) -> Ranges:
    wall = ranges_around(hardware, _WALL_FRICTION_TOLERANCE, ["wall_friction"])
    return {**wall, **default_ranges(hardware)}


def plan_trials(chain: Chain, nominal: WalkConditions, ranges: Ranges | None) -> RobotSource:
    """Check the arguments of the trials, and return the source of their robots."""
    if nominal.cycles < 2:
        raise InputError("cycles: one cycle cannot show whether a gait is steady; give at least 2")
    check_backend(nominal.backend, chain.units)
    hardware = nominal.hardware
    if ranges is None:
        ranges = _assumed_ranges(hardware)
    nominal.plan(chain)
    with naming("the ranges of the trials"):
        ranges = check_ranges(hardware, ranges)
        replace(nominal, hardware=stiffest_robot(hardware, ranges)).plan(chain)
    return RobotSource(nominal, ranges, "walk trials")


def run_trials(
    chain: Chain,
    count: int,
    source: RobotSource,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None] | None,
) -> WalkTrials:
    """`walk_trials`, on robots from the `source` that `plan_trials` gave."""
    nominal = source.nominal
    robots = [_with_stable_step(chain, robot) for robot in source.draw(count)]
    measured = in_chunks(partial(_measure, chain), robots, nominal.backend, workers, scheduler, progress)

    direction = _main_direction(measured)
    fastest = max((abs(each.speed) for each in measured if each), default=0.0)
    trials = [_trial(*pair, source, direction, fastest) for pair in zip(robots, measured, strict=True)]
    summary = summarise(
        trials, source.ranges, "low speed", assumed=source.ranges == _assumed_ranges(nominal.hardware)
    )
    advice: tuple[str, ...] = ()
    if summary.causes:
        cause = max(summary.causes, key=summary.causes.__getitem__)
        failed = [robots[at] for at, trial in enumerate(trials) if cause in trial.causes][:_DIAGNOSED]
        passed = [robots[at] for at, trial in enumerate(trials) if trial.passed][:_DIAGNOSED]
        advice = diagnose(chain, nominal, [*failed, *passed], direction, cause)
    gaits = () if nominal.terrain else _distinct_gaits(measured, source.ranges)
    return WalkTrials(**vars(summary), speeds=_speeds(trials), gaits=gaits, advice=advice)


@checked
def walk_trials(
    chain: ChainLike | None,
    count: TrialCount,
    *,
    drive: DriveLike | None = None,
    ranges: Ranges | None = None,
    cycles: int = 10,
    warmup: int = 2,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: Seed = 0,
    terrain: TerrainLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    controller: Feedback | None = None,
) -> WalkTrials:
    """`walk` on `count` random robots: a test by domain randomisation. It does not depend on the `workers`.

    Unless `ranges` replaces them, the parameters are drawn uniformly from the assumed tolerances of
    `transfer_trials`, and `wall_friction` from within ±25%. A chain with no drive also starts from a new
    random disturbance each time, so `ranges={}` shows whether one robot has several gaits. A driven chain
    always starts straight.

    The parameter that matters most has the largest rank correlation with failure. If fewer than five trials
    pass, or fewer than five fail, it is the correlation with a low speed.

    Args:
        chain: A chain, a task, a file of either or a bundled name. None is the bundled walker.
        count: How many robots, up to 100,000.
        drive: Settings that replace those of the chain's own drive, as for `walk`.
        ranges: The (lowest, highest) of each hardware parameter to vary, by name and in its own unit.
        cycles: How many to measure in each walk.
        warmup: Cycles before those, which are not measured.
        hardware: Parameters that override the chain's own: `Hardware`, a dict, a file or "realistic".
        backend: "pybullet", or the fast "planar".
        seed: Draws the robots and their starts.
        terrain: The ground, as for `walk`. A trial then passes if it crosses.
        workers: How many local processes; by default one for each core.
        scheduler: The address of a Dask cluster, in place of `workers`.
        progress: Called with (robots done, robots).
        controller: Your own law in place of the built-in one, as for `walk`. It serves one robot after
            another, so if it keeps a memory, it must clear that when the state's `time` is 0.

    Returns:
        The fraction that walk, the spread of their speeds, the distinct gaits, the parameter that matters
        most, advice if some failed, and every robot.
    """
    chain = as_walker(chain)
    robot = uncapped_hardware(chain, as_hardware(hardware))
    nominal = WalkConditions(
        robot, backend, cycles, warmup, seed, as_ground(terrain), drive=as_drive(drive), controller=controller
    )
    source = plan_trials(chain, nominal, ranges)
    warn_of_other_robot(chain, robot)
    warn_of_links(robot, controller, source.ranges)
    return run_trials(chain, count, source, workers, scheduler, progress)
