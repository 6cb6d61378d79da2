"""The share of imperfect robots on which a chain transfers, and the figure that decides it."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from morphchain.common.arguments import checked
from morphchain.errors import InputError
from morphchain.files.schema import naming
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.models.spread import Ranges, around, check_ranges, randomize
from morphchain.parallel.executors import open_executor
from morphchain.transfer.predicting import predict
from morphchain.transfer.preparation import TOLERANCE, check_run, level_scene
from morphchain.transfer.trials import Trials, summarise
from morphchain.transfer.verdicts import pack_size, try_robots

MAX_TRIALS = 100_000

_SCATTER = {"k_e": 0.1, "tau_max": 0.1, "puck_mass": 0.1, "hinge_damping": 0.25, "table_friction": 0.5}
_FLAWS = {"hinge_friction": 1e-4, "delay": 0.01, "encoder_noise": 1e-3, "dead_band": 1e-4}
_SPREADS = dict.fromkeys(("k_e_spread", "tau_max_spread", "mass_spread"), 0.05)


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
    results = [trial for pack in by_pack for trial in pack]
    trials = [
        replace(trial, parameters={name: getattr(own, name) for name in ranges}, seed=own_seed)
        for (own, own_seed), trial in zip(drawn, results, strict=True)
    ]
    return summarise(trials, ranges)
