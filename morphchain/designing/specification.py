"""What a user asks `design` for: a task, any outlines that its targets follow, and any ranges of hardware."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from morphchain.errors import InputError, TooStiffError
from morphchain.files.outline import OutlineLike, as_outline, read_outline
from morphchain.files.schema import naming, read_toml
from morphchain.learning.outline_targets import MAX_OUTLINES, STAND_IN, Drawing, task_and_drawings
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.fitting import Fit
from morphchain.models.hardware import MIN_TIMESTEP, Hardware, overlaid
from morphchain.models.randomisation import Ranges, check_timestep, robot_with
from morphchain.models.sources import TaskLike, as_chain, as_task
from morphchain.models.target import Target, whole_shape
from morphchain.models.task import Task
from morphchain.transfer.evaluation import MOST_HALVINGS
from morphchain.transfer.preparation import task_of
from morphchain.transfer.robustness import check_level_ranges

Source = TaskLike | Chain | OutlineLike | Sequence[OutlineLike]


@dataclass(frozen=True, eq=False)
class Specification:
    """What a chain is to be designed for."""

    task: Task
    """Its targets at the indices of `drawings` only stand in for those."""
    drawings: Mapping[int, Drawing]
    """By a target's index, the outline that it should follow."""
    ranges: Ranges | None = None
    """The checked ranges of the hardware parameters that are known only roughly."""

    def on(self, hardware: Hardware) -> "Specification":
        """The same, with the parameters that `hardware` gives in place of the task's."""
        merged = Hardware(**overlaid(self.task.hardware.given(), hardware.given()))
        return replace(self, task=self.task.replace(hardware=merged))

    def over(self, ranges: Ranges) -> "Specification":
        """The same, for all robots within `ranges`. A nominal value outside its range moves to the middle."""
        nominal = self.task.hardware
        ranges = check_level_ranges(nominal, ranges)
        middles = {
            name: (low + high) / 2
            for name, (low, high) in ranges.items()
            if not low <= getattr(nominal, name) <= high
        }
        moved = robot_with(nominal, middles)
        _check_timestep(passive_chain(self.task.replace(hardware=moved)), moved, ranges)
        return replace(self, task=self.task.replace(hardware=moved), ranges=ranges)

    def with_open_inputs(self) -> "Specification":
        """The same, with the inputs left open wherever every angle is known."""
        targets = []
        for target in self.task.targets:
            shape = whole_shape(target, self.task.units)
            targets.append(Target(name=target.name, angles=shape) if shape else target)
        drawings = {at: replace(drawing, inputs=()) for at, drawing in self.drawings.items()}
        return replace(self, task=self.task.replace(targets=targets), drawings=drawings)

    def without(self, dropped: Sequence[int]) -> "Specification":
        """The same, less the targets at these indices."""
        kept = [at for at in range(len(self.task.targets)) if at not in dropped]
        drawings = {new: self.drawings[at] for new, at in enumerate(kept) if at in self.drawings}
        targets = [self.task.targets[at] for at in kept]
        return replace(self, task=self.task.replace(targets=targets), drawings=drawings)

    def fit_ratio(self, fits: Mapping[int, Fit]) -> float:
        """The largest error of the drawings' `fits`, as a fraction of what each allows; 0 with none."""
        return max((fits[at].error / each.max_error for at, each in self.drawings.items()), default=0.0)


def passive_chain(task: Task) -> Chain:
    """The task's body with its motors off."""
    return Chain.uniform(task.units, k_e=task.hardware.k_e, closed=task.closed, linkage=task.linkage)


def _check_timestep(chain: Chain, hardware: Hardware, ranges: Ranges) -> None:
    """Raise if some robot in `ranges` cannot be run, even with the shorter time step that it would get."""
    shortest = max(hardware.timestep / 2**MOST_HALVINGS, MIN_TIMESTEP)
    try:
        check_timestep(chain, hardware.replace(timestep=shortest), ranges)
    except TooStiffError:
        check_timestep(chain, hardware, ranges)  # raises too, and names the step that the user has


def _suffix(source: object) -> str | None:
    return Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else None


def _is_task(source: object) -> bool:
    return isinstance(source, Task | Chain | Mapping) or _suffix(source) in ("", ".toml", ".json")


def _listed(source: Any) -> list[Any]:
    """Several sources, or one. A list of points is one."""
    if not isinstance(source, list | tuple):
        return [source]
    if not source:
        raise InputError("source: is empty; give a task, or at least one outline")
    first = source[0]
    is_point = isinstance(first, list | tuple | np.ndarray) and len(first) > 0 and np.isscalar(first[0])
    return [source] if is_point else list(source)


def _task_specification(source: Any) -> Specification:
    if isinstance(source, Chain) or _suffix(source) == ".json":
        chain = as_chain(source)
        with naming("source" if source is chain else source):
            return Specification(task_of(chain), {}).on(uncapped_hardware(chain))
    if isinstance(source, Mapping):
        with naming("task"):
            return Specification(
                *task_and_drawings({str(key): value for key, value in source.items()}, Path())
            )
    if _suffix(source) is not None and os.path.isfile(source):
        values = read_toml(source)
        with naming(source):
            return Specification(*task_and_drawings(values, Path(source).parent))
    return Specification(as_task(source, "source"), {})


def _drawing(source: Any, number: int, reading: Mapping[str, Any]) -> Drawing:
    if _suffix(source) is None:
        return Drawing(as_outline(source, "source"), f"outline {number}", f"outline {number}")
    return Drawing(read_outline(source, **reading), Path(source).stem, os.fspath(source))


def read_specification(source: Source, units: int | None, closed: bool, **reading: Any) -> Specification:
    """The specification in a task, or in outlines for so many `units` of a chain or a `closed` ring.

    `reading` goes to `read_outline`.
    """
    sources = _listed(source)
    if any(_is_task(each) for each in sources):
        if len(sources) > 1:
            raise InputError("source: give one task, or only outlines; a task's targets can name outlines")
        specification = _task_specification(sources[0])
        if units not in (None, specification.task.units):
            raise InputError(f"units: is {units}, but the task has {specification.task.units}; leave it out")
        if closed and not specification.task.closed:
            raise InputError("closed: is for outlines or a walker; in a task, write closed = true")
        if given := [name for name, value in reading.items() if value]:
            raise InputError(f"{given[0]}: is for an outline; in a task, write it in the outline's target")
        return specification
    if units is None:
        raise InputError("units: an outline needs the number of hinges; add it, such as --units 24")
    if len(sources) > MAX_OUTLINES:
        raise InputError(f"source: has {len(sources)} outlines; use at most {MAX_OUTLINES}")
    task = Task(
        units=units,
        coupling="aa",
        learning={"rule": "adjoint"},
        targets=[STAND_IN] * len(sources),
        closed=closed,
    )
    return Specification(task, {at: _drawing(each, at + 1, reading) for at, each in enumerate(sources)})
