"""Trying a candidate on the planar backend, on its own robot and on randomised ones."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.engine.planar.batch import LANES
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.transfer.causes import target_error
from morphchain.transfer.deployment import deploy_many
from morphchain.transfer.preparation import level_scene, task_of
from morphchain.transfer.robustness import draw_robots
from morphchain.transfer.settling import PATIENCE

ROBOTS = 3 * LANES - 1
"""How many randomised robots a candidate is judged by."""

_PATIENCE = 12.0  # s, and one more for each unit, up to what `validate` has: a long chain settles slowly
_OWN_ROBOTS = 2**32  # added to the seed, so that `validate --trials` meets robots that were not designed for


@dataclass(frozen=True, eq=False)
class Screening:
    """How a chain did. Arrays are (robots, targets, ...), and the first robot is the nominal one."""

    errors: Floats
    """The outputs' RMS error, in rad; π where the run blew up."""
    rested: Bools
    angles: Floats
    tolerance: float

    @property
    def transferred(self) -> Bools:
        """For each robot and target, whether it came to rest within the tolerance."""
        return self.rested & (self.errors <= self.tolerance)

    @property
    def passed(self) -> Bools:
        """For each robot, whether every target transferred."""
        return np.asarray(self.transferred.all(axis=1))

    @property
    def holds(self) -> bool:
        """Whether the nominal robot passed."""
        return bool(self.passed[0])

    @property
    def share(self) -> float:
        """The share of the randomised robots that passed."""
        return float(self.passed[1:].mean()) if len(self.errors) > 1 else 0.0

    @property
    def merit(self) -> tuple[bool, float, float]:
        """What candidates are ranked by. A share seen on fewer robots is trusted less."""
        misses = np.where(self.rested, 0, self.tolerance) + self.errors
        return self.holds, float(self.passed[1:].sum() / (len(self.errors) + 1)), -float(misses[0].mean())


def _try_pack(chain: Chain, robots: list[tuple[Hardware, int]]) -> tuple[Floats, Bools, Floats]:
    targets = task_of(chain).targets
    errors = np.full((len(robots), len(targets)), math.pi)
    rested = np.zeros(errors.shape, dtype=bool)
    angles = np.zeros((*errors.shape, chain.units))
    try:
        scenes = [level_scene(chain, *robot) for robot in robots]
    except InputError:
        return errors, rested, angles  # too stiff for the time step
    patience = min(_PATIENCE + chain.units, PATIENCE)
    for at, target in enumerate(targets):
        for robot, run in enumerate(deploy_many([(scene, target) for scene in scenes], "planar", patience)):
            if run:
                angles[robot, at] = run.window.angles.mean(axis=0)
                errors[robot, at] = target_error(angles[robot, at], target)
                rested[robot, at] = run.at_rest and not run.interpenetrated
    return errors, rested, angles


def screen(chain: Chain, tolerance: float, seed: int, rival: float = 0.0) -> Screening:
    """Try packs of robots, until the nominal one fails or the share falls far short of a `rival`'s."""
    robots = [(chain.hardware(), seed)]
    with suppress(InputError):  # the time step may suit the nominal robot, but not every one near it
        robots += draw_robots(chain, ROBOTS, None, None, seed + _OWN_ROBOTS)[1]
    packs = []
    for first in range(0, len(robots), LANES):
        packs.append(_try_pack(chain, robots[first : first + LANES]))
        errors, rested, angles = map(np.concatenate, zip(*packs, strict=True))
        screening = Screening(errors, rested, angles, tolerance)
        if not screening.holds or screening.share < rival - 0.1:
            break
    return screening
