"""The share of imperfect robots on which a chain transfers, and the figure that decides it."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.models.spread import Ranges, around, check_ranges, randomize
from morphchain.parallel.executors import open_executor
from morphchain.transfer.causes import CAUSES
from morphchain.transfer.motion.verdict import CAUSES as MOTION_CAUSES
from morphchain.transfer.predicting import predict
from morphchain.transfer.preparation import TOLERANCE, check_run, level_scene
from morphchain.transfer.verdicts import BLOW_UP, pack_size, try_robots

MAX_TRIALS = 100_000

_SCATTER = {"k_e": 0.1, "tau_max": 0.1, "puck_mass": 0.1, "hinge_damping": 0.25, "table_friction": 0.5}
_FLAWS = {"hinge_friction": 1e-4, "delay": 0.01, "encoder_noise": 1e-3, "dead_band": 1e-4}
_SPREADS = dict.fromkeys(("k_e_spread", "tau_max_spread", "mass_spread"), 0.05)
_ENOUGH = 5  # passes, and failures, before the verdicts themselves are worth correlating


@brief("transfers", "rms_error", "causes", "seed")
@dataclass(frozen=True)
class Robot:
    """One trial: the `figures` and the `seed` that it drew, and how its worst target came out."""

    figures: dict[str, float]
    seed: int
    transfers: bool
    rms_error: float
    causes: tuple[str, ...]


@brief("count", "passed", "interval", "matters_most", "significant", "causes")
@dataclass(frozen=True)
class Trials:
    """A chain, deployed on many robots whose figures are drawn uniformly from `ranges`."""

    count: int
    passed: int
    share: float
    interval: tuple[float, float]
    """The exact (Clopper–Pearson) 95% confidence interval of `share`."""
    matters_most: str | None
    """The figure with the largest `influence`; None if nothing varied."""
    significant: bool
    """Whether chance would give any figure so large an influence less than one time in 20."""
    influence: dict[str, float]
    """Each figure's rank correlation with `measure`, largest first. Positive means that more is worse."""
    two_sided: tuple[str, ...]
    """The figures for which it is the distance from the middle of their range that correlates."""
    measure: str
    """`failure`, or `error` if there are too few passes or failures to compare."""
    causes: dict[str, int]
    """How many robots failed by each cause."""
    ranges: dict[str, tuple[float, float]]
    robots: tuple[Robot, ...]


def default_ranges(hardware: Hardware) -> Ranges:
    """Assumed tolerances: scatter about the main figures, and small flaws on top of any that are given."""
    ranges: dict[str, tuple[float, float]] = {}
    for name, fraction in _SCATTER.items():
        ranges |= around(hardware, fraction, [name])
    for name, flaw in _FLAWS.items():
        ranges[name] = (getattr(hardware, name), getattr(hardware, name) + flaw)
    for name, spread in _SPREADS.items():
        ranges[name] = (getattr(hardware, name), max(getattr(hardware, name), spread))
    return {name: ends for name, ends in ranges.items() if ends[0] < ends[1]}


def draw_robots(
    chain: Chain, count: int, ranges: Ranges | None, hardware: Hardware | None, seed: int
) -> tuple[Ranges, list[tuple[Hardware, int]]]:
    """The checked ranges, and each robot's hardware and seed. A longer run begins with the same robots."""
    if not 1 <= count <= MAX_TRIALS:
        raise InputError(f"trials: is {count}; choose from 1 to {MAX_TRIALS:,}")
    nominal = chain.hardware(hardware)
    robots = []
    with naming("the ranges of the trials"):
        ranges = check_ranges(nominal, default_ranges(nominal) if ranges is None else ranges)
        if unused := sorted(ranges.keys() & {"tilt", "wall_friction"}):
            raise InputError(f"{unused[0]}: has no effect on a level table with no wall; leave it out")
        for trial in range(count):
            rng = np.random.default_rng([seed, trial])
            robots.append((randomize(nominal, ranges, rng), int(rng.integers(2**31))))
            level_scene(chain, *robots[-1])
    return ranges, robots


def summarise(robots: tuple[Robot, ...], ranges: Ranges) -> Trials:
    """The statistics of some trials."""
    from scipy import stats

    count = len(robots)
    passed = sum(robot.transfers for robot in robots)
    by_verdict = min(passed, count - passed) >= _ENOUGH
    scores = [
        (not robot.transfers) + (0.0 if by_verdict else min(robot.rms_error, 9.0) / 10) for robot in robots
    ]
    tests = {}
    two_sided = []
    for name, (low, high) in ranges.items():
        if low < high and count > 2 and len(set(scores)) > 1:
            values = np.array([robot.figures[name] for robot in robots])
            tests[name] = stats.spearmanr(values, scores)
            # Some figures, such as k_e, do harm on either side of the value that was trained for.
            distance = stats.spearmanr(np.abs(values - (low + high) / 2), scores)
            if distance.statistic > abs(tests[name].statistic):
                tests[name] = distance
                two_sided.append(name)
    order = sorted(tests, key=lambda name: -abs(tests[name].statistic))
    low, high = stats.binomtest(passed, count).proportion_ci()
    known = (*CAUSES, *MOTION_CAUSES, BLOW_UP)
    causes = {cause: sum(cause in robot.causes for robot in robots) for cause in known}
    # Each figure had three ways to stand out, and a p-value counts two.
    # The t approximation gives p = 0 to a perfect ranking, which a few robots reach by chance.
    chance = (
        max(tests[order[0]].pvalue, 2 / math.factorial(min(count, 20))) * 1.5 * len(tests) if order else 1.0
    )
    return Trials(
        count=count,
        passed=passed,
        share=passed / count,
        interval=(float(low), float(high)),
        matters_most=order[0] if order else None,
        significant=bool(chance < 0.05),
        influence={name: float(tests[name].statistic) for name in order},
        two_sided=tuple(two_sided),
        measure="failure" if by_verdict else "error",
        causes={cause: robots for cause, robots in causes.items() if robots},
        ranges=dict(ranges),
        robots=robots,
    )


@checked
def transfer_trials(
    chain: ChainLike,
    count: int,
    *,
    ranges: Ranges | None = None,
    tolerance: float = TOLERANCE,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Trials:
    """`validate` on `count` random robots. The result does not depend on the `workers`.

    There may be up to 100,000. Unless `ranges` replaces them, figures are drawn uniformly from these
    assumed ranges about the hardware in use:

    - `k_e`, `tau_max` and `puck_mass` within ±10%, `hinge_damping` ±25%, and `table_friction` ±50%;
    - `hinge_friction` and `dead_band` up to 0.0001 N·m more, `delay` up to 10 ms more, and `encoder_noise`
      up to 0.001 rad more;
    - `k_e_spread`, `tau_max_spread` and `mass_spread` up to 5%.

    The figure that matters most has the largest rank correlation with failure, or with the error if there
    are fewer than five passes or five failures. The distance from the middle of its range is tried too,
    since `k_e` does harm either way.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        count: How many robots.
        ranges: The (lowest, highest) of each hardware parameter to vary, by name and in its own unit.
            By default, assumed tolerances of them all.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a hardware file or a dict.
        backend: "pybullet", or the fast "planar".
        seed: Draws the robots.
        workers: How many local processes; by default one for each core.
        scheduler: The address of a Dask cluster, in place of `workers`.
        progress: Called with (robots done, robots).

    Returns:
        The share that passed, the parameter that matters most, and every robot.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    check_run(chain, hardware, backend)
    predict(chain, tolerance=tolerance, hardware=hardware, seed=seed)  # bad input fails here, not in a worker
    ranges, drawn = draw_robots(chain, count, ranges, hardware, seed)
    check_run(chain, min((own for own, _ in drawn), key=lambda own: own.timestep), backend)
    size = pack_size(backend)
    packs = [drawn[first : first + size] for first in range(0, count, size)]
    by_robots = (lambda done, _: progress(min(done * size, count), count)) if progress else None
    with open_executor(workers, scheduler) as pool:
        by_pack = pool.map(functools.partial(try_robots, chain, tolerance, backend), packs, by_robots)
    verdicts = [verdict for pack in by_pack for verdict in pack]
    robots = tuple(
        Robot({name: getattr(own_hardware, name) for name in ranges}, own_seed, *verdict)
        for (own_hardware, own_seed), verdict in zip(drawn, verdicts, strict=True)
    )
    return summarise(robots, ranges)
