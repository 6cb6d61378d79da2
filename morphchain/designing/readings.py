"""Ways to lay a chain along a drawing, which trade its likeness against the ease of folding."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from morphchain.designing.brief import Brief
from morphchain.designing.inputs import most_inputs
from morphchain.designing.outlook import COMFORT
from morphchain.files.schema import naming
from morphchain.learning.outline_targets import Drawing
from morphchain.models.fitting import RESERVE, Fit, fit_outline
from morphchain.models.hardware import Hardware
from morphchain.models.target import Target
from morphchain.models.task import Task
from morphchain.transfer.obstacles import reach


class Style(NamedTuple):
    """The share of the motors' reach to `bend` free hinges by, and of the inputs to spend on `corners`."""

    bend: float
    corners: float
    room: float
    """How far to swell the pucks towards the most that a bar allows, which keeps parts of the fold apart."""


STYLES = (
    Style(COMFORT, 1.0, 0.0),
    Style(COMFORT, 0.7, 1.0),
    Style(RESERVE, 1.0, 0.0),
    Style(0.65, 0.5, 1.0),
)


@dataclass(frozen=True, eq=False)
class Reading:
    """A brief's task, with the `fits` of its drawings, by index, as targets."""

    task: Task
    fits: dict[int, Fit]
    unlikeness: float
    """The largest fit error, as a share of what its drawing allows; 0 with no drawings."""


def _corners(drawing: Drawing, hardware: Hardware, units: int, bend: float, count: int) -> list[int]:
    """Up to `count` units that would turn by more than `bend`, in rad, if motors had no limit."""
    angles = fit_outline(drawing.points, units, hardware=hardware.replace(k_e=0, tau_max=1)).angles
    sharpest = np.argsort(-np.abs(angles))[:count]
    return [int(index) + 1 for index in sharpest if abs(angles[index]) > bend]


def _fit(drawing: Drawing, hardware: Hardware, units: int, style: Style) -> Fit:
    bend = max(style.bend * reach(hardware), 1e-3)
    held = list(drawing.inputs)
    if not (held or drawing.max_angle):
        held = _corners(drawing, hardware, units, bend, round(style.corners * most_inputs(units)))
    radius = hardware.puck_radius + style.room * min(
        hardware.bar_length / 2 - hardware.puck_radius, hardware.puck_radius / 4
    )
    roomy = hardware.replace(puck_radius=min(radius, hardware.bar_length / 2))
    return fit_outline(
        drawing.points, units, inputs=held, max_angle=drawing.max_angle or bend, hardware=roomy
    )


def best_fit_error(drawing: Drawing, hardware: Hardware, units: int) -> float:
    """The least `Fit.error` of any style."""
    return min(_fit(drawing, hardware, units, style).error for style in STYLES)


def _reading(brief: Brief, style: Style) -> Reading:
    targets = list(brief.task.targets)
    fits = {}
    for at, drawing in brief.drawings.items():
        with naming(drawing.source):
            fit = fits[at] = _fit(drawing, brief.task.hardware, brief.task.units, style)
        opened = Target(name=drawing.name, angles=fit.angles.tolist())
        targets[at] = fit.target(drawing.name) if drawing.inputs else opened
    shares = [fits[at].error / drawing.max_error for at, drawing in brief.drawings.items()]
    return Reading(brief.task.replace(targets=targets), fits, max(shares, default=0.0))


def readings(brief: Brief) -> Iterator[Reading]:
    """The readings to try, without end. One that misses a drawing is left out, unless they all do."""
    made = []
    for style in STYLES if brief.drawings else STYLES[:1]:
        made.append(_reading(brief, style))
        if made[-1].unlikeness <= 1:
            yield made[-1]
    allowed = max(1.0, 1.2 * min(reading.unlikeness for reading in made))
    while True:
        yield from (reading for reading in made if reading.unlikeness <= allowed)
