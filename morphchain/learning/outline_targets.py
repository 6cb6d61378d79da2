"""Targets that name an outline. They are fitted as the task is read, so a `Task` holds plain angles."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.outline import load_outline
from morphchain.files.schema import Angle, Count, FileName, Number, Settings, as_key, naming
from morphchain.learning.motion.recorded import with_motion_files
from morphchain.models.fitting import TOLERANCE, Fit, fit_outline
from morphchain.models.hardware import Hardware, combine_hardware
from morphchain.models.target import Target
from morphchain.models.task import Task

MAX_OUTLINES = 64

STAND_IN = {"inputs": {1: 0.0}, "outputs": {2: 0.0}}
"""A placeholder for a target whose outline is not fitted yet, so that the rest of a task can be checked."""
_DECIMALS = 2  # of a degree


class OutlineTarget(Settings):
    """A target that names an outline in place of its angles. A task may have up to 64.

    It is fitted when the task is read, so the learned chain does not need the outline again.
    """

    outline: FileName
    """An SVG drawing or a table of points, as a path from the task's folder."""
    name: str = ""
    """What reports and films call it; by default the file's name."""
    part: Count | None = None
    """Which of the file's separate lines to follow, from 1."""
    columns: str | tuple[str | Count, ...] | None = None
    """A table's x and y columns, by heading or by number from 1."""
    flip_y: bool = False
    """Negate y, for points that were measured on an image."""
    inputs: tuple[Count, ...] = ()
    """The units to hold, which may bend by up to 170°. By default they are chosen."""
    max_angle: Angle | None = None
    """The bound on free hinges, in rad; by default 0.9 tau_max/k_e, or 52°."""
    max_error: Number = Field(default=TOLERANCE, gt=0)
    """The RMS error, as a fraction of the outline's size, over which the task is refused."""


def _key(table: Mapping[str, Any], name: str) -> str | None:
    return next((key for key in table if key.strip().lower() == name), None)


@dataclass(frozen=True, eq=False)
class Drawing:
    """An outline that a target should follow. The fields are those of its table in a task file."""

    points: Floats
    name: str
    source: str
    """Where it came from, for messages."""
    inputs: tuple[int, ...] = ()
    max_angle: float | None = None
    max_error: float = TOLERANCE


def _drawing(values: Mapping[str, Any], folder: Path) -> Drawing:
    if _key(values, "outputs") or isinstance(values.get(_key(values, "inputs") or ""), Mapping):
        raise InputError(
            "an outline gives every angle; remove outputs, and list the units to hold, such as inputs = [3]"
        )
    table = OutlineTarget(**values)
    path = folder / table.outline.replace("\\", "/")
    points = load_outline(path, table.part, table.columns, table.flip_y, as_key)
    return Drawing(points, table.name or path.stem, str(path), table.inputs, table.max_angle, table.max_error)


def _fitted(drawing: Drawing, task: Task) -> Target:
    fit = fit_outline(
        drawing.points,
        task.units,
        inputs=drawing.inputs,
        max_angle=drawing.max_angle,
        hardware=task.hardware,
        closed=task.closed,
    )
    if fit.error > drawing.max_error:
        raise InputError(
            f"{drawing.source}: the fit's error is {fit.error:.3f} of the outline's size, over max_error = "
            f"{drawing.max_error:g}; use more units or raise max_error, and see it with 'morphchain fit'"
        )
    return fit.target(drawing.name)


def _with_hardware_file(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A task file's `values`, with `hardware` read from the file in `folder` that it names, if any."""
    loaded = dict(values)
    for key, value in values.items():
        if key.strip().lower() == "hardware" and isinstance(value, str | list):
            listed = [value] if isinstance(value, str) else value
            layers = [layer.replace("\\", "/") if isinstance(layer, str) else layer for layer in listed]
            with naming("hardware"):
                loaded[key] = combine_hardware(layers, folder)
    return loaded


def task_and_drawings(values: Mapping[str, Any], folder: Path) -> tuple[Task, dict[int, Drawing]]:
    """The task in a file's `values`, and by index its outlines in `folder`, with placeholder targets."""
    values = with_motion_files(_with_hardware_file(values, folder), folder)
    key = _key(values, "targets")
    tables = values[key] if key and isinstance(values[key], list) else []
    drawn = [at for at, table in enumerate(tables) if isinstance(table, dict) and _key(table, "outline")]
    if not (key and drawn):
        return Task(**values), {}
    if len(drawn) > MAX_OUTLINES:
        raise InputError(f"targets: {len(drawn)} of them name outlines; use at most {MAX_OUTLINES}")
    # Everything else is checked before the first outline is read.
    task = Task(**{**values, key: [STAND_IN if at in drawn else table for at, table in enumerate(tables)]})
    if not task.topology.is_serial:
        raise InputError("targets: only a chain or a ring can follow an outline; give a linkage its angles")
    drawings = {}
    for at in drawn:
        with naming(f"targets[{at + 1}]"):
            drawings[at] = _drawing(tables[at], folder)
    return task, drawings


def task_with_outlines(values: Mapping[str, Any], folder: Path) -> Task:
    """The task in a file's `values`, with the outlines that it names in `folder` fitted."""
    task, drawings = task_and_drawings(values, folder)
    targets = list(task.targets)
    for at, drawing in drawings.items():
        with naming(f"targets[{at + 1}]"):
            targets[at] = _fitted(drawing, task)
    return task.replace(targets=targets) if drawings else task


def fitted_task_text(fit: Fit, name: str, hardware: Hardware) -> str:
    """A task file with the fit's angles, for the adjoint rule, which needs no tuning."""
    target = fit.target()
    printable = "".join(character for character in name if character.isprintable())
    lines = [
        f"# Fitted to an outline, with an error of {fit.error:.2%} of its size.",
        f"units = {len(fit.angles)}",
        'coupling = "aa"',
        '\n[learning]\nrule = "adjoint"',
    ]
    if parameters := hardware.given():
        lines += ["\n[hardware]", *(f"{key} = {value!r}" for key, value in parameters.items())]
    lines += ["\n[[targets]]", f"name = {json.dumps(printable, ensure_ascii=False)}"]
    for table, angles in (("inputs", target.inputs), ("outputs", target.outputs)):
        lines.append(f"\n[targets.{table}]")
        # Towards zero, so that no angle passes its bound.
        cut = {unit: math.trunc(math.degrees(angle) * 10**_DECIMALS) for unit, angle in angles.items()}
        lines += [f'{unit} = "{angle / 10**_DECIMALS:g} deg"' for unit, angle in cut.items()]
    return "\n".join(lines) + "\n"
