"""What `optimize` and `design --walker` share around their search: the robots, and the result."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.files.schema import naming
from morphchain.locomotion.conditions import RobotSource, middle_robot
from morphchain.locomotion.diagnosis import diagnose
from morphchain.locomotion.search.confirmation import Confirmation, confirm
from morphchain.locomotion.search.fitness import ObjectiveFunction
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import Ranges, check_ranges, ranges_around
from morphchain.parallel.executors import Executor
from morphchain.viz.plots.style import axes_or_new
from morphchain.viz.results import Axes, Result, Table


@brief("confirmed", "doubts", "chain")
@dataclass(frozen=True, eq=False)
class Optimum(Result):
    """The best design that a search found, and how it fared in PyBullet."""

    chain: Chain
    """The chain, with its drive and its hardware: `walk(chain)` replays it."""
    confirmation: Confirmation
    """Its gaits in PyBullet."""
    doubts: tuple[str, ...]
    """The checks of the confirmation that failed, in words."""
    history: tuple[float, ...]
    """The best fitness in each generation."""
    diagnosis: tuple[str, ...] = field(default=(), kw_only=True)
    """If it is not confirmed: why the gait fails, and changes that were tried and make it work."""

    @property
    def confirmed(self) -> bool:
        """Whether the gait passed every check in PyBullet."""
        return not self.doubts

    def table(self) -> Table:
        """The columns `generation`, from 1, and `fitness`, which is the `history`."""
        return {"generation": np.arange(1, len(self.history) + 1), "fitness": np.array(self.history)}

    @checked
    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the best fitness in each generation on the axes `ax`, or on new ones, and return those."""
        ax = axes_or_new(ax)
        ax.plot(*self.table().values(), marker=".")
        ax.set(xlabel="generation", ylabel="best fitness")
        return ax


def centred(hardware: Hardware, ranges: Ranges | None) -> tuple[Hardware, Ranges]:
    """The nominal hardware of a search, and the user's `ranges`, checked.

    A parameter that lies outside its own range is moved to the middle of it.
    """
    with naming("ranges"):
        ranges = check_ranges(hardware, ranges or {}, {"timestep": "is no part of a robot"})
        outside = {
            name: ends for name, ends in ranges.items() if not ends[0] <= getattr(hardware, name) <= ends[1]
        }
        return middle_robot(hardware, outside), ranges


def varied(hardware: Hardware, variation: float, ranges: Ranges) -> Ranges:
    """± `variation` on the parameters that matter most to a gait, with the user's `ranges` on top."""
    return {**check_ranges(hardware, ranges_around(hardware, variation)), **ranges}


def confirmed_result(
    found: Chain,
    start: Chain | None,
    robots: RobotSource,
    trials: int,
    direction: str,
    executor: Executor,
    progress: Callable[[int, int], None],
    objective: ObjectiveFunction | None = None,
) -> tuple[Confirmation, tuple[str, ...], tuple[str, ...]]:
    """Confirm the chain that was `found`. Returns the walks, the failed checks, and their diagnosis."""
    drawn = robots.draw(trials)
    checks = confirm(found, start, robots.nominal, drawn, executor, progress, objective)
    failed_checks = tuple(checks.doubts(direction))
    if not replace(checks, rejected=0).doubts(direction):
        return checks, failed_checks, ()  # the gait itself is sound
    if direction == "any" and checks.nominal and checks.nominal.steady and not checks.nominal.crossing:
        direction = "right" if checks.nominal.speed > 0 else "left"
    return checks, failed_checks, diagnose(found, robots.nominal, [robots.nominal, *drawn], direction)
