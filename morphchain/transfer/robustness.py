"""`transfer_trials`: the fraction of random robots on which a chain transfers."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated

from morphchain.common.arguments import Bounds, Seed, check_argument, checked
from morphchain.controllers.command import Feedback
from morphchain.files.schema import naming
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import Ranges, SampledRobot, check_ranges, default_ranges, draw_robots
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.transfer.controller import warn_of_links
from morphchain.transfer.evaluation import in_chunks, run_trials, with_stable_step
from morphchain.transfer.prediction import predict
from morphchain.transfer.preparation import TOLERANCE, UNUSED_PARAMETERS, check_run, level_scene
from morphchain.transfer.trials import Trial, Trials, drawn_parameters, summarise

MAX_TRIALS = 100_000


def check_level_ranges(hardware: Hardware, ranges: Ranges) -> Ranges:
    """`check_ranges`, for a test on a level table with no wall."""
    fixed = dict.fromkeys(UNUSED_PARAMETERS, "has no effect on a level table with no wall")
    with naming("ranges"):
        return check_ranges(hardware, ranges, fixed)


def trial_robots(
    chain: Chain, count: int, ranges: Ranges | None, hardware: Hardware | None, seed: int
) -> tuple[Ranges, list[SampledRobot]]:
    """The checked ranges, and the robots of `transfer_trials`. A longer run begins with the same robots."""
    check_argument("trials", count, Annotated[int, Bounds(1, MAX_TRIALS)])
    nominal = uncapped_hardware(chain, hardware)
    ranges = check_level_ranges(nominal, default_ranges(nominal) if ranges is None else ranges)
    with naming("ranges"):
        robots = draw_robots(nominal, ranges, count, seed, "transfer trials")
        for robot in robots:
            level_scene(chain, *robot)
    return ranges, robots


def trials_on(
    chain: Chain,
    tolerance: float,
    backend: str,
    ranges: Ranges,
    robots: Sequence[SampledRobot],
    controller: Feedback | None = None,
) -> list[Trial]:
    """The chain's trial on each of the `robots`, with the parameters that it takes to repeat it."""
    stable = [with_stable_step(chain, robot) for robot in robots]
    trials = run_trials([(chain, robot) for robot in stable], tolerance, backend, controller=controller)
    repeatable = []
    for drawn, robot, trial in zip(robots, stable, trials, strict=True):
        step = {} if robot is drawn else {"timestep": robot.hardware.timestep}
        parameters = drawn_parameters(robot.hardware, ranges) | step
        repeatable.append(replace(trial, parameters=parameters, metrics={}))
    return repeatable


@checked
def transfer_trials(
    chain: ChainLike,
    count: int,
    *,
    ranges: Ranges | None = None,
    tolerance: float = TOLERANCE,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: Seed = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    controller: Feedback | None = None,
) -> Trials:
    """Run `validate` on `count` random robots. The result does not depend on the number of `workers`.

    There may be up to 100,000 robots. Unless you give `ranges`, their parameters are drawn uniformly from
    these assumed ranges about the hardware in use:

    - `k_e`, `tau_max` and `puck_mass` within ±10%, `hinge_damping` ±25%, and `table_friction` ±50%;
    - `hinge_friction` and `dead_band` up to 0.0001 N·m more, `delay` up to 10 ms more, and `encoder_noise`
      up to 0.001 rad more. These torques and this delay are the default robot's, and are scaled for others;
    - `k_e_spread`, `tau_max_spread` and `mass_spread` up to 5%;
    - `motor_gain_spread` up to 5% and `encoder_offset_spread` up to 0.3°, as on a calibrated robot.

    A drawn mass changes the puck's inertia in proportion, unless that is given.

    The parameter that matters most is the one with the largest rank correlation with failure. If there are
    fewer than five passes or five failures, the error is used in place of failure. A parameter's distance
    from the middle of its range is tried too, since `k_e` does harm either way.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        count: How many robots.
        ranges: The (lowest, highest) of each hardware parameter to vary, by name and in its own unit.
            By default, assumed tolerances of them all.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a file, "realistic" or a dict.
        backend: "pybullet", or the fast "planar".
        seed: Draws the robots.
        workers: How many local processes; by default one for each core.
        scheduler: The address of a Dask cluster, in place of `workers`.
        progress: Called with (robots done, robots).
        controller: Your own law, in place of the built-in one, as for `validate`.

    Returns:
        The fraction that passed, the parameter that matters most, and every robot.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    check_run(chain, hardware, backend)
    predict(chain, tolerance=tolerance, hardware=hardware, seed=seed)  # bad input fails here, not in a worker
    assumed = ranges is None
    ranges, robots = trial_robots(chain, count, ranges, hardware, seed)
    warn_of_links(uncapped_hardware(chain, hardware), controller, ranges)
    check_run(chain, min((robot.hardware for robot in robots), key=lambda own: own.timestep), backend)
    test = functools.partial(trials_on, chain, tolerance, backend, ranges, controller=controller)
    return summarise(in_chunks(test, robots, backend, workers, scheduler, progress), ranges, assumed=assumed)
