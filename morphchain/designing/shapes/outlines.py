"""Ways to lay a chain along a drawing, which trade the closeness of the fit against the ease of folding."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from morphchain.designing.shapes.inputs import most_inputs
from morphchain.designing.shapes.margins import COMFORT
from morphchain.designing.specification import Specification
from morphchain.files.schema import naming
from morphchain.learning.outline_targets import Drawing
from morphchain.models.body import compile_body, undrawn_body
from morphchain.models.fitting import RESERVE, Fit, fit_outline
from morphchain.models.hardware import uniform_hardware
from morphchain.models.scaling import natural_scales
from morphchain.models.target import Target
from morphchain.models.task import Task
from morphchain.models.topology import chain_topology
from morphchain.transfer.obstacles import reach


class FitSettings(NamedTuple):
    """How a chain is laid along a drawing."""

    bend: float
    """The fraction of the motors' reach by which a free hinge may bend."""
    corners: float
    """The fraction of the allowed inputs that is spent on the sharpest corners."""
    room: float
    """How far the pucks are swollen towards the most that a bar allows. It keeps parts of the fold apart."""


FIT_SCHEDULE = (
    FitSettings(COMFORT, 1.0, 0.0),
    FitSettings(COMFORT, 0.7, 1.0),
    FitSettings(RESERVE, 1.0, 0.0),
    FitSettings(0.65, 0.5, 1.0),
)
"""The rounds take these in turn: the usual fit, a roomier one, the closest one, and the easiest to fold."""


class FittedTask(NamedTuple):
    """A specification's task, with the `fits` of its drawings, by index, as targets."""

    task: Task
    fits: Mapping[int, Fit]


def _corners(drawing: Drawing, task: Task, units: int, bend: float, count: int) -> list[int]:
    """Up to `count` units that would turn by more than `bend`, in rad, if motors had no limit."""
    unlimited = task.hardware.replace(k_e=0, tau_max=1)
    angles = fit_outline(drawing.points, units, hardware=unlimited, closed=task.closed).angles
    sharpest = np.argsort(-np.abs(angles))[:count]
    return [int(index) + 1 for index in sharpest if abs(angles[index]) > bend]


def _fit(drawing: Drawing, task: Task, units: int, settings: FitSettings) -> Fit:
    hardware = task.hardware
    bend = max(settings.bend * reach(compile_body(task.topology, uniform_hardware(hardware)))[0], 1e-3)
    held = list(drawing.inputs)
    if not (held or drawing.max_angle):
        held = _corners(drawing, task, units, bend, round(settings.corners * most_inputs(units)))
    body = undrawn_body(chain_topology(units, task.closed), hardware)
    widest = min(body.lengths.min(), natural_scales(hardware).length) / 2
    radius = body.radius + settings.room * min(widest - body.radius, body.radius / 4)
    roomy = hardware.replace(puck_radius=min(radius, widest))
    return fit_outline(
        drawing.points,
        units,
        inputs=held,
        max_angle=drawing.max_angle or bend,
        hardware=roomy,
        closed=task.closed,
    )


def best_fit_error(drawing: Drawing, task: Task, units: int) -> float:
    """The least `Fit.error` of any settings, for the task's kind of body with so many `units`."""
    return min(_fit(drawing, task, units, settings).error for settings in FIT_SCHEDULE)


def _fitted_task(specification: Specification, settings: FitSettings) -> FittedTask:
    targets = list(specification.task.targets)
    fits = {}
    for at, drawing in specification.drawings.items():
        with naming(drawing.source):
            fit = fits[at] = _fit(drawing, specification.task, specification.task.units, settings)
        opened = Target(name=drawing.name, angles=fit.angles.tolist())
        targets[at] = fit.target(drawing.name) if drawing.inputs else opened
    return FittedTask(specification.task.replace(targets=targets), fits)


def fitted_tasks(specification: Specification) -> Iterator[FittedTask]:
    """The fitted tasks to try, without end. One that misses a drawing is left out, unless they all do."""
    made = []
    for settings in FIT_SCHEDULE if specification.drawings else FIT_SCHEDULE[:1]:
        fitted = _fitted_task(specification, settings)
        ratio = specification.fit_ratio(fitted.fits)
        made.append((fitted, ratio))
        if ratio <= 1:
            yield fitted
    allowed = max(1.0, 1.2 * min(ratio for _, ratio in made))
    while True:
        yield from (fitted for fitted, ratio in made if ratio <= allowed)
