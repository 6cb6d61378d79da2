"""`optimize`: search for a chain's drive and stiffnesses on a fast model, and confirm them in PyBullet."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from morphchain.common.arguments import Seed, checked
from morphchain.common.seeds import random_stream
from morphchain.controllers.signal_file import DriveLike, as_drive
from morphchain.engine.backends import check_backend
from morphchain.errors import InputError
from morphchain.files.schema import as_settings
from morphchain.locomotion.conditions import CORNERS, RobotSource, WalkConditions
from morphchain.locomotion.plan import choose_drive
from morphchain.locomotion.search.confirmation import LONG_RUN
from morphchain.locomotion.search.evolution import DesignPoint, EvolutionSettings, evolve
from morphchain.locomotion.search.fitness import Evaluator, Objective, ObjectiveFunction
from morphchain.locomotion.search.problem import Optimum, centred, confirmed_result, varied
from morphchain.locomotion.search.settings import Search
from morphchain.locomotion.search.space import GaitSpace, peak_torque
from morphchain.locomotion.walking import as_walker
from morphchain.models.chain import Chain, record_hardware, uncapped_hardware
from morphchain.models.courses.text import TerrainLike, as_ground
from morphchain.models.drive import Drive
from morphchain.models.hardware import DEFAULT_HARDWARE, Hardware
from morphchain.models.randomisation import Ranges, stiffest_robot
from morphchain.models.rescaling import rescale_chain, robot_changes, without_own_tables
from morphchain.models.scaling import relative_scales
from morphchain.models.sources import ChainLike, HardwareLike, as_hardware
from morphchain.parallel.executors import open_executor

_UNDRIVEN_CHANGE = 0.1
"""With no drive to search, each stiffness may move by this fraction of the largest gain. A larger change
mostly destroys the rhythm that the chain already has."""
_SAMPLED_POPULATIONS = 8
"""The size of the initial sample, in populations. Few random drives walk at all, so it must be large."""


def _evolution_settings(search: Search, *, wide: bool) -> EvolutionSettings:
    """The effort that `search` asks for. Ranges that are `wide` take more robots to cover."""
    robots = max(search.robots, CORNERS) if wide else search.robots
    return EvolutionSettings(
        sample_robots=robots,
        step=0.3,  # wide enough to leave a poor start, since a drive's coordinates span all that is allowed
        generations=search.generations,
        population=search.population,
        robots=robots,
        finalists=16,
        final_robots=(16 if wide else 4) * robots,
        fewest_robots=CORNERS if wide else 1,
    )


def _on_robot(chain: Chain, hardware: Hardware) -> Chain:
    """The chain, marked as made for `hardware`. If that is another robot, the chain is rescaled to it."""
    if changes := robot_changes(chain.hardware(), chain.hardware(hardware)):
        notice = f"This chain was made for another robot ({changes}), so a rescaled copy is searched from."
        warnings.warn(notice, stacklevel=4)
        return rescale_chain(chain, without_own_tables(chain, hardware)).chain
    return chain if dict(hardware) == dict(uncapped_hardware(chain)) else record_hardware(chain, hardware)


def _completed(search: Search, chain: Chain, drive: Drive, hardware: Hardware) -> Search:
    """`search` with the limits that depend on the robot and on the chain, where it leaves them out."""
    changes = {}
    if robot_changes(DEFAULT_HARDWARE, hardware):
        time = relative_scales(hardware).time
        names = {"min_frequency", "max_frequency"} - search.model_fields_set
        changes = {name: getattr(search, name) / time for name in names}
    if not (search.peak_torque or search.stiffness or drive.amplitude or drive.offset or drive.through_motor):
        changes["stiffness"] = _UNDRIVEN_CHANGE * float(np.abs(chain.gains()).max())
    return search.replace(**changes)


def _peak(search: Search, drive: Drive, hardware: Hardware) -> float:
    """The largest torque of the drives to search, in N·m. It is 0 to search the stiffnesses alone."""
    if search.peak_torque:
        return search.peak_torque
    if search.stiffness and not drive.amplitude and not drive.offset:
        return 0.0
    peak = hardware.tau_max if drive.through_motor else peak_torque(drive)
    if not peak:
        raise InputError(
            "peak_torque: the starting drive has no torque to take it from; give one in N·m to search for "
            "a drive, or give stiffness in N·m/rad to search the stiffnesses alone"
        )
    return peak


def _check_hardest_walk(space: GaitSpace, nominal: WalkConditions, ranges: Ranges) -> None:
    """Plan the fastest drive on the stiffest robot, so that bad input is refused before the search."""
    for backend in (nominal.backend, "pybullet"):
        check_backend(backend, space.chain.units)
    fastest = Drive(unit=1, amplitude=space.peak, frequency=space.search.max_frequency)
    hardest = replace(nominal, hardware=stiffest_robot(nominal.hardware, ranges), cycles=1, warmup=0)
    hardest.plan(replace(space.chain, drive=fastest))


@checked
def optimize(
    chain: ChainLike | None = None,
    drive: DriveLike | None = None,
    *,
    search: Search | Mapping[str, Any] | None = None,
    hardware: HardwareLike | None = None,
    backend: str = "planar",
    seed: Seed = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    terrain: TerrainLike | None = None,
    ranges: Ranges | None = None,
    objective: ObjectiveFunction | None = None,
) -> Optimum:
    """Search for a chain's best steady gait, and confirm the winner in PyBullet.

    If the chain has no drive, and there is no `peak_torque` to give it one, the stiffnesses alone are
    searched. By default each may then move by a tenth of the chain's largest gain.

    A chain that was made for another robot is first moved to this one, as by `rescale`, with a warning.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled walker.
        drive: Settings on top of the chain's own drive, as for `walk`. The search starts from that drive, and
            keeps its units and `through_motor`. It finds their amplitudes and phases, or a wave's length.
        search: The goal, the limits and the effort: a `Search` or a dict.
        hardware: Parameters that override the chain's own: `Hardware`, a dict, a file or "realistic".
        backend: The backend of the search: the fast "planar", or "pybullet".
        seed: Draws the designs and the robots.
        workers: Local processes; by default one for each core. The result does not depend on them.
        scheduler: The address of a Dask cluster to run on instead.
        progress: Called with the stages that are done, and all the stages.
        terrain: The ground, as for `walk`. The search is then for a design that crosses it quickly.
        ranges: The (lowest, highest) of each hardware parameter that is known only roughly, in its
            own unit. The search looks for a gait that works across them, and the confirming robots are drawn
            from them too.
        objective: Your own function to maximise, in place of speed or cost. It takes a `Walk` and returns a
            number, in any unit. It is called only for steady gaits (on terrain, for crossings), which outrank
            all others. It may return -inf to reject a walk, and a design is confirmed only if none is.

    Returns:
        The best chain with its drive, and how it fared in PyBullet.
    """
    search = Search() if search is None else as_settings(Search, search, "search")
    if objective and search.objective != "speed":
        raise InputError(f"objective: the search asks for {search.objective} too; give one or the other")
    rng = random_stream(seed, "gait candidates")
    chain = as_walker(chain)
    robot, ranges = centred(uncapped_hardware(chain, as_hardware(hardware)), ranges)
    chain = _on_robot(chain, robot)
    robot = uncapped_hardware(chain)
    drive = choose_drive(chain, as_drive(drive))
    search = _completed(search, chain, drive, robot)
    space = GaitSpace(chain, drive, search, _peak(search, drive, chain.hardware()))
    nominal = WalkConditions(robot, backend, search.cycles, search.warmup, seed, as_ground(terrain))
    drawn_from = varied(robot, search.variation, ranges)
    _check_hardest_walk(space, nominal, drawn_from)

    settings = _evolution_settings(search, wide=bool(ranges))
    goal = Objective(objective or search.objective, search.direction, search.trials if ranges else 0)
    points = [space.random_point(rng) for _ in range(_SAMPLED_POPULATIONS * search.population - 1)]
    sample = [DesignPoint(space, point) for point in (space.start(), *points)]
    report = progress or (lambda done, total: None)
    total = settings.stages + 2 * search.trials + 3
    stage = count(1)
    report(0, total)
    with open_executor(workers, scheduler) as executor:
        result = evolve(
            sample,
            settings,
            Evaluator(goal, executor),
            RobotSource(nominal, drawn_from, "gait search", tuple(ranges)),
            RobotSource(replace(nominal, cycles=LONG_RUN * search.cycles), drawn_from, "gait finalists"),
            rng,
            lambda: report(next(stage), total),
        )
        found = result.best.chain()
        checks, failed_checks, diagnosis = confirmed_result(
            found,
            replace(chain, drive=drive),
            RobotSource(replace(nominal, backend="pybullet"), drawn_from, "gait confirmation"),
            search.trials,
            search.direction,
            executor,
            lambda runs, _: report(settings.stages + runs, total),
            objective,
        )
    return Optimum(found, checks, failed_checks, tuple(result.history), diagnosis=diagnosis)
