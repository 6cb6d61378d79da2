"""Designing a chain for static targets."""

from morphchain.designing.brief import Brief
from morphchain.designing.diagnosis import MAX_UNITS, Diagnosis, unlikeness
from morphchain.designing.result import Design
from morphchain.designing.search import Search
from morphchain.engine.backends import check_backend
from morphchain.errors import InputError
from morphchain.learning.train import Progress
from morphchain.models.chain import Chain
from morphchain.transfer.preparation import check_tolerance, level_scene
from morphchain.transfer.settling import check_wait

MAX_STATES = 1000
"""The most that units × targets may be."""


def _check_size(brief: Brief, backend: str) -> None:
    task = brief.task
    if task.units > MAX_UNITS or task.units * len(task.targets) > MAX_STATES:
        raise InputError(
            f"units: design takes up to {MAX_UNITS} units and {MAX_STATES:,} units × targets, and this task "
            f"has {task.units:,} × {len(task.targets)}; use fewer, or 'morphchain learn'"
        )
    check_backend(backend, task.units)
    level_scene(Chain.uniform(task.units), task.hardware, 0)
    check_wait(task.units, len(task.targets), task.hardware, backend)


def design_shapes(
    brief: Brief, tolerance: float, backend: str, seed: int, progress: Progress | None
) -> Design:
    """Search for a chain, and say why if none holds. The arguments are those of `design`."""
    check_tolerance(tolerance)
    _check_size(brief, backend)
    search = Search(brief, tolerance, seed, backend)
    best, transfer = search.run(progress=progress)
    advice = unlikeness(brief, best)
    if not transfer.transfers:
        advice += Diagnosis(brief, best, transfer, seed).sentences()
    return Design(
        chain=best.chain,
        success=transfer.transfers and best.reading.unlikeness <= 1,
        advice=tuple(advice),
        method=best.method,
        transfer=transfer,
        share=best.screening.share,
        robots=len(best.screening.errors) - 1,
        candidates=search.screened,
        fit_errors={at + 1: fit.error for at, fit in best.reading.fits.items()},
    )
