"""`design`, for a task of static shapes."""

from morphchain.designing.result import Design, conclude
from morphchain.designing.search import ScreeningSettings
from morphchain.designing.shapes.diagnosis import MAX_UNITS, FailedDesign, diagnose, poor_fits
from morphchain.designing.shapes.proposals import ShapeSearch
from morphchain.designing.specification import Specification, passive_chain
from morphchain.engine.backends import check_backend
from morphchain.errors import InputError
from morphchain.learning.train import Progress
from morphchain.models.task import Task
from morphchain.transfer.obstacles import is_designable
from morphchain.transfer.preparation import check_tolerance, level_scene
from morphchain.transfer.settling import check_wait

MAX_STATES = 1000
"""The most that units × targets may be."""

SETTINGS = ScreeningSettings()


def _check_size(task: Task, backend: str) -> None:
    if task.units > MAX_UNITS or task.units * len(task.targets) > MAX_STATES:
        raise InputError(
            f"units: design takes up to {MAX_UNITS} units and {MAX_STATES:,} units × targets, and this task "
            f"has {task.units:,} × {len(task.targets)}; use fewer, or 'morphchain learn'"
        )
    check_backend(backend, task.units)
    level_scene(passive_chain(task), task.hardware, 0)
    check_wait(task.units, len(task.targets), task.hardware, backend)


def _check_loops(specification: Specification) -> None:
    has_angles = len(specification.task.targets) > len(specification.drawings)
    if has_angles and not is_designable(specification.without(list(specification.drawings)).task):
        raise InputError(
            "targets: with loops, design needs every angle; give them all, or use 'morphchain learn'"
        )


def design_shapes(
    specification: Specification, tolerance: float, backend: str, seed: int, progress: Progress | None
) -> Design:
    """Search for a chain, and say why if none holds. The arguments are those of `design`."""
    check_tolerance(tolerance)
    _check_loops(specification)
    _check_size(specification.task, backend)
    settings = SETTINGS.over_ranges() if specification.ranges else SETTINGS
    search = ShapeSearch(specification, tolerance, backend, seed, settings)
    best, transfer = search.run(progress)
    advice = poor_fits(specification, best)
    if not transfer.transfers:
        advice += diagnose(FailedDesign(specification, best, transfer, seed))
    return conclude(specification, best, transfer, advice, search.driver.tried, seed)
