"""The walk at each point of a sweep, the row that it gives, and how the walks are split into jobs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morphchain.common.arrays import Ints
from morphchain.engine.rollout import chunk_size, rollout
from morphchain.errors import InputError, SimulationError
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.plan import (
    WalkPlan,
    choose_drive,
    default_drive,
    left_undriven,
    plan_walk,
    warn_if_idle,
)
from morphchain.locomotion.sweep.ground import ground_at, ground_to_vary
from morphchain.locomotion.sweep.names import apply, sets_drive
from morphchain.locomotion.sweep.plan import Sweep
from morphchain.locomotion.walking import run_walk
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.courses.text import Ground
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware

METRICS = (
    "speed", "distance_per_cycle", "spread", "lengths_per_cycle", "repeat_error", "turns", "area",
    "cost_of_transport",
)  # fmt: skip
"""The fields of `Gait` that are columns of a sweep."""

RESULTS = [
    ("gait", "O"), ("period", "f8"), *((name, "f8") for name in METRICS), ("note", "O"),
    ("motion_period", "f8"),
]  # fmt: skip
CROSSING = [
    ("outcome", "O"), *((name, "f8") for name in ("progress", "distance", "height_gained", "time", "x", "y")),
]  # fmt: skip
"""The columns that follow those on terrain."""

Row = tuple[Any, ...]

_BRIEF_WORK = 4e8  # hinge steps in all, which take a few seconds
_JOB_WORK = 1e7  # hinge steps: a tenth of a second, so that progress moves and Ctrl-C loses little
_FEWEST_JOBS = 64  # while there are fewer, each is as small as it can be, so that no worker idles
_UNDRIVEN_FREQUENCY = 0.25  # in Hz: a guess at the rhythm of a chain with no drive


@dataclass(frozen=True, eq=False)
class SweepWalks:
    """What the walks of a sweep share."""

    names: tuple[str, ...]
    chain: Chain
    drive: Drive
    hardware: Hardware
    cycles: int
    warmup: int
    backend: str
    seed: int
    terrain: Ground | None = None

    @property
    def columns(self) -> list[tuple[str, str]]:
        """The name and the type of each column that a walk fills in."""
        return RESULTS + CROSSING if self.terrain else RESULTS

    def ground(self, values: Row) -> Ground | None:
        """The ground where the varied settings have these `values`."""
        return ground_at(dict(zip(self.names, values, strict=True)), self.terrain)

    def robot(self, values: Row) -> tuple[Chain, Drive, Hardware]:
        """The chain, the drive and the hardware where the varied settings have these `values`."""
        return apply(dict(zip(self.names, values, strict=True)), self.chain, self.drive, self.hardware)

    def plan(self, values: Row) -> WalkPlan:
        """The walk at these `values`."""
        chain, drive, hardware = self.robot(values)
        seed = values[self.names.index("seed")] if "seed" in self.names else self.seed
        return plan_walk(
            chain,
            drive,
            cycles=self.cycles,
            warmup=self.warmup,
            hardware=hardware,
            backend=self.backend,
            seed=seed,
            terrain=self.ground(values),
        )

    def results(self, values: Row) -> Row:
        """The columns that the walk at these `values` fills in."""
        try:
            return _gait_row(run_walk(self.plan(values), self.backend).gait)
        except (SimulationError, InputError) as error:
            return _failure_row(error)[: len(self.columns)]

    def rows(self, points: Sequence[Row]) -> list[Row]:
        """The `results` at each of some points. Planar walks are stepped together."""
        plans = {}
        for index, values in enumerate(points):
            with suppress(InputError):
                plans[index] = self.plan(values)
        planned = list(plans)
        runs = [plan.run for plan in plans.values()]
        rows = {}
        with suppress(InputError):
            for at, outcome in rollout(runs, self.backend):
                index = planned[at]
                if isinstance(outcome, SimulationError):
                    rows[index] = _failure_row(outcome)[: len(self.columns)]
                else:
                    rows[index] = _gait_row(plans[index].measure(outcome))
        # An invalid point may end the whole rollout. The points that are left then run one by one.
        return [rows.get(index) or self.results(values) for index, values in enumerate(points)]


def _rounded(metric: float | None) -> float:
    return float(f"{metric:.8g}") if metric is not None and math.isfinite(metric) else math.nan


def _gait_row(gait: Gait) -> Row:
    metrics = (_rounded(getattr(gait, name)) for name in METRICS)
    row = gait.kind, _rounded(gait.period), *metrics, "", _rounded(gait.motion_period)
    if not (crossing := gait.crossing):
        return row
    reached = crossing.progress, crossing.distance, crossing.height_gained, crossing.time, *crossing.position
    return *row, crossing.outcome, *map(_rounded, reached)


def _failure_row(error: SimulationError | InputError) -> Row:
    kind = "invalid" if isinstance(error, InputError) else "blew_up"
    note = " ".join(str(error).split())
    return kind, *[math.nan] * (1 + len(METRICS)), note, math.nan, kind, *[math.nan] * (len(CROSSING) - 1)


def shared_walks(
    plan: Sweep,
    chain: Chain,
    changes: Drive | None,
    overrides: Hardware | None,
    terrain: Ground | None = None,
) -> SweepWalks:
    """The walks of `plan`, with `changes` to the chain's drive and `overrides` of its hardware."""
    varied = set(filter(sets_drive, plan.vary))
    if varied and left_undriven(chain):
        # To vary a drive that was left off is to ask for one.
        changes = Drive(unit=default_drive(chain).unit).updated(changes)
    drive = choose_drive(chain, changes)
    if not any(name.startswith("amplitude") for name in varied):
        warn_if_idle(drive, varied | set(changes.given() if changes else ()))
    bare = replace(chain, task=None, history=None)
    hardware = uncapped_hardware(chain, overrides)
    terrain = ground_to_vary(terrain, plan.vary)
    return SweepWalks(
        tuple(plan.vary), bare, drive, hardware, plan.cycles, plan.warmup, plan.backend, plan.seed, terrain
    )


def _hinge_steps(walks: SweepWalks, points: NDArray[Any]) -> Any:
    """About how much work the walk at each of the `points` is."""
    own_frequency = walks.drive.frequency if walks.drive.amplitude else _UNDRIVEN_FREQUENCY
    frequency = points["frequency"] if "frequency" in walks.names else own_frequency
    timestep = points["timestep"] if "timestep" in walks.names else walks.hardware.timestep
    with np.errstate(divide="ignore"):
        steps = (walks.warmup + walks.cycles) / np.abs(frequency * timestep * np.ones(len(points)))
    return walks.chain.units * steps


def is_brief(walks: SweepWalks, points: NDArray[Any]) -> bool:
    """Whether these walks are over before worker processes would repay their start."""
    work = _hinge_steps(walks, points)
    # A thread cannot be interrupted, so no walk may be long.
    return walks.backend == "planar" and bool(work.sum() < _BRIEF_WORK and work.max() < _JOB_WORK)


def split_into_jobs(walks: SweepWalks, points: NDArray[Any], left: Ints) -> list[Ints]:
    """The indices `left`, in jobs. On planar a job is whole chunks, of walks that last about as long."""
    if not len(left):
        return []
    size = 1
    work = _hinge_steps(walks, points[left])
    if walks.backend == "planar" and np.median(work) < _JOB_WORK:  # a longer walk is a job by itself
        left = left[np.argsort(-work, kind="stable")]
        chunk = chunk_size(walks.backend)
        chunks = min(_JOB_WORK / work.mean(), len(left) / _FEWEST_JOBS) // chunk
        size = chunk * max(int(chunks), 1)
    return [left[first : first + size] for first in range(0, len(left), size)]
