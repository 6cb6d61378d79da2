"""What a user asks `design` for: a task, and the outlines that some of its targets should follow."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from morphchain.errors import InputError
from morphchain.files.outline import OutlineLike, as_outline, read_outline
from morphchain.files.schema import naming, read_toml
from morphchain.learning.outline_targets import MAX_OUTLINES, STAND_IN, Drawing, task_and_drawings
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import TaskLike, as_chain, as_task
from morphchain.models.target import Target, whole_shape
from morphchain.models.task import Task
from morphchain.transfer.preparation import task_of

Source = TaskLike | Chain | OutlineLike | Sequence[OutlineLike]


@dataclass(frozen=True, eq=False)
class Brief:
    """A `task`, whose targets at the indices of `drawings` only stand in for those."""

    task: Task
    drawings: Mapping[int, Drawing]

    def on(self, hardware: Hardware) -> "Brief":
        """The same brief, with the figures given in `hardware` over the task's."""
        merged = self.task.hardware.replace(**hardware.given())
        return replace(self, task=self.task.replace(hardware=merged))

    def opened(self) -> "Brief":
        """The same brief, with the inputs left open wherever every angle is known."""
        targets = [
            Target(name=target.name, angles=shape)
            if (shape := whole_shape(target, self.task.units))
            else target
            for target in self.task.targets
        ]
        drawings = {at: replace(drawing, inputs=()) for at, drawing in self.drawings.items()}
        return Brief(self.task.replace(targets=targets), drawings)

    def without(self, dropped: Sequence[int]) -> "Brief":
        """The same brief, less the targets at these indices."""
        kept = [at for at in range(len(self.task.targets)) if at not in dropped]
        drawings = {new: self.drawings[at] for new, at in enumerate(kept) if at in self.drawings}
        return Brief(self.task.replace(targets=[self.task.targets[at] for at in kept]), drawings)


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


def _task_brief(source: Any) -> Brief:
    if isinstance(source, Chain) or _suffix(source) == ".json":
        chain = as_chain(source)
        with naming("source" if source is chain else source):
            return Brief(task_of(chain), {}).on(chain.hardware())
    if isinstance(source, Mapping):
        with naming("task"):
            return Brief(*task_and_drawings({str(key): value for key, value in source.items()}, Path()))
    if _suffix(source) is not None and os.path.isfile(source):
        values = read_toml(source)
        with naming(source):
            return Brief(*task_and_drawings(values, Path(source).parent))
    return Brief(as_task(source, "source"), {})


def _drawing(source: Any, number: int, reading: Mapping[str, Any]) -> Drawing:
    if _suffix(source) is None:
        return Drawing(as_outline(source, "source"), f"outline {number}", f"outline {number}")
    return Drawing(read_outline(source, **reading), Path(source).stem, os.fspath(source))


def read_brief(source: Source, units: int | None, **reading: Any) -> Brief:
    """The brief in a task, or in outlines for so many `units`. `reading` goes to `read_outline`."""
    sources = _listed(source)
    if any(_is_task(each) for each in sources):
        if len(sources) > 1:
            raise InputError("source: give one task, or only outlines; a task's targets can name outlines")
        brief = _task_brief(sources[0])
        if units not in (None, brief.task.units):
            raise InputError(f"units: is {units}, but the task has {brief.task.units}; leave it out")
        if given := [name for name, value in reading.items() if value]:
            raise InputError(f"{given[0]}: is for an outline; in a task, write it in the outline's target")
        return brief
    if units is None:
        raise InputError("units: an outline needs the number of hinges; add it, such as --units 24")
    if len(sources) > MAX_OUTLINES:
        raise InputError(f"source: has {len(sources)} outlines; use at most {MAX_OUTLINES}")
    task = Task(units=units, coupling="aa", learning={"rule": "adjoint"}, targets=[STAND_IN] * len(sources))
    return Brief(task, {at: _drawing(each, at + 1, reading) for at, each in enumerate(sources)})
