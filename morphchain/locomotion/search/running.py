"""Gait search: CMA-ES on a fast model, and PyBullet to confirm the winner."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.controllers.signal_file import DriveLike, as_drive
from morphchain.errors import InputError
from morphchain.files.schema import as_settings
from morphchain.locomotion.plan import choose_drive
from morphchain.locomotion.search.confirmation import LONGER, Confirmation, confirm
from morphchain.locomotion.search.merit import Judge
from morphchain.locomotion.search.runs import Run, Stream
from morphchain.locomotion.search.settings import Search
from morphchain.locomotion.search.space import Space, peak_torque
from morphchain.locomotion.search.strategy import candidate_stream, evolve
from morphchain.locomotion.walking import as_walker
from morphchain.models.chain import Chain
from morphchain.models.courses.text import TerrainLike, as_ground
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, as_hardware
from morphchain.parallel.executors import open_executor

_UNDRIVEN_CHANGE = 0.1  # of the largest gain, by which a stiffness may move if there is no drive
_SCOUTS = 8  # random designs to start from, in populations
_STEP = 0.3  # CMA-ES's first step, in a box 2 wide
_FINALISTS = 10
_FINAL_ROBOTS = 3  # times the robots of a generation


@brief("confirmed", "doubts", "chain")
@dataclass(frozen=True, eq=False)
class Optimum:
    """The best design that a search found, and what PyBullet made of it."""

    chain: Chain
    """The chain, carrying its drive: `walk(chain)` replays it."""
    confirmation: Confirmation
    """Its gaits in PyBullet."""
    doubts: tuple[str, ...]
    """Why the gait is not confirmed, if it is not."""
    history: tuple[float, ...]
    """The best merit in each generation."""

    @property
    def confirmed(self) -> bool:
        """Whether the gait passed every check in PyBullet."""
        return not self.doubts


def _search(space: Space, nominal: Run, judge: Judge, tick: Callable[[], None]) -> tuple[Chain, list[float]]:
    search = space.search
    rng = candidate_stream(nominal.seed)

    def best_of(points: list[Floats], runs: list[Run]) -> Floats:
        merits = judge([space.design(point) for point in points], runs)
        tick()
        return points[int(np.argmax(merits))]

    scouts = [space.start(), *(space.scout(rng) for _ in range(_SCOUTS * search.population))]
    first = best_of(scouts, nominal.robots(search.robots, search.variation, Stream.SEARCH, 0))
    generations = []
    for generation in evolve(space.design, first, _STEP, judge, nominal, rng):
        generations.append(generation)
        tick()

    # A generation's best was partly lucky, so the best of them meet again on more robots and for longer.
    ranked = sorted(generations, key=lambda generation: -generation.merit)
    finalists = [generation.best for generation in ranked[:_FINALISTS]]
    finalists += [generations[-1].mean, first, space.start()]
    longer = replace(nominal, cycles=LONGER * nominal.cycles)
    runs = [longer, *longer.robots(_FINAL_ROBOTS * search.robots, search.variation, Stream.FINAL)]
    return space.design(best_of(finalists, runs)), [generation.merit for generation in generations]


def _with_something_to_search(search: Search, chain: Chain, drive: Drive) -> Search:
    """Free the stiffnesses of a chain with no drive, unless `search` says what to vary."""
    if search.peak_torque or search.stiffness or drive.amplitude or drive.offset or drive.through_motor:
        return search
    return search.replace(stiffness=_UNDRIVEN_CHANGE * float(np.abs(chain.gains()).max()))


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


@checked
def optimize(
    chain: ChainLike | None = None,
    drive: DriveLike | None = None,
    *,
    search: Search | Mapping[str, Any] | None = None,
    hardware: HardwareLike | None = None,
    backend: str = "planar",
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    terrain: TerrainLike | None = None,
) -> Optimum:
    """Search for a chain's best steady gait, and confirm the winner in PyBullet.

    For a chain with no drive, and no `peak_torque` to give it one, the stiffnesses alone are searched. By
    default each may then move by a tenth of the chain's largest gain.

    Args:
        chain: A chain, a task, a file of either or a bundled name; by default the bundled walker.
        drive: Settings on top of the chain's own drive, as for `walk`. The search starts from that drive, and
            keeps its units and `through_motor`. It finds their amplitudes and phases, or a wave's length.
        search: The goal, the limits and the effort: a `Search` or a dict.
        hardware: Figures that override the chain's own: `Hardware`, a dict or a file.
        backend: Of the search: the fast "planar", or "pybullet".
        seed: Draws the designs and the robots.
        workers: Local processes; by default one for each core. The result does not depend on them.
        scheduler: The address of a Dask cluster to run on instead.
        progress: Called with the stages that are done, and all the stages.
        terrain: The ground, as for `walk`. The search is then for a design that crosses it, and soon.

    Returns:
        The best chain with its drive, and how it fared in PyBullet.
    """
    search = Search() if search is None else as_settings(Search, search, "search")
    chain = as_walker(chain)
    drive = choose_drive(chain, as_drive(drive))
    if seed < 0:
        raise InputError(f"seed: is {seed}; choose a whole number of at least 0")
    search = _with_something_to_search(search, chain, drive)
    robot = chain.hardware(as_hardware(hardware))
    nominal = Run(robot, backend, search.cycles, search.warmup, seed, as_ground(terrain))
    space = Space(chain, drive, search, _peak(search, drive, nominal.hardware))
    fastest = Drive(unit=1, amplitude=space.peak, frequency=search.max_frequency)
    nominal.check(replace(chain, drive=fastest), search.variation)

    report = progress or (lambda done, total: None)
    rounds = search.generations + 2
    total = rounds + 2 * search.trials + 4
    done = iter(range(1, total))
    report(0, total)
    with open_executor(workers, scheduler) as executor:
        found, history = _search(space, nominal, Judge(search, executor), lambda: report(next(done), total))
        start = replace(chain, drive=drive)
        checks = confirm(
            found, start, search, nominal, executor, lambda runs, _: report(rounds + runs, total)
        )
    return Optimum(found, checks, tuple(checks.doubts(search.direction)), tuple(history))
