"""Why a design failed, and what would help. A change is named only once a design with it has held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from morphchain.common.remedies import Adjustment, Remedy, rounded, try_remedies
from morphchain.designing.search import Candidate, ScreeningSettings
from morphchain.designing.shapes.margins import COMFORT
from morphchain.designing.shapes.outlines import best_fit_error
from morphchain.designing.shapes.proposals import ShapeSearch, needs_own_rule
from morphchain.designing.specification import Specification
from morphchain.engine.scene import Scene
from morphchain.errors import SimulationError
from morphchain.learning.conflicts import could_choose_inputs
from morphchain.learning.outline_targets import Drawing
from morphchain.models.hardware import with_nominal
from morphchain.models.task import Task
from morphchain.transfer.advice import (
    FailedTransfer,
    changes_text,
    cure_sentences,
    fault_sentences,
    needed_torque,
    obstacles,
)
from morphchain.transfer.preparation import level_scene, task_of
from morphchain.transfer.report import unit_list
from morphchain.transfer.result import Transfer

MAX_UNITS = 121

_SHORT_SEARCH = ScreeningSettings(rounds=3, final_threshold=0.9)  # for a changed task
_LONGER = (1.25, 1.5, 2, 3)  # multiples of the units, for a drawing that does not fit
_SPARE_TORQUE = (1 / COMFORT, 2.0)  # multiples of the torque that just holds the sharpest output
_MOST_LEFT_OUT = 3  # targets; a task without more than that is no longer the one that was asked for


def poor_fits(specification: Specification, best: Candidate) -> list[str]:
    """A sentence for each drawing that the chain does not follow closely enough."""
    units = specification.task.units
    sentences = []
    for at, drawing in specification.drawings.items():
        error = best.fits[at].error
        if error > drawing.max_error:
            sentences.append(
                f"{units} units follow '{drawing.name}' only to {error:.1%} of its size, where "
                f"{drawing.max_error:.1%} is allowed. {_longer_chain(drawing, specification.task)}"
            )
    return sentences


def _longer_chain(drawing: Drawing, task: Task) -> str:
    for units in sorted({min(round(multiple * task.units), MAX_UNITS) for multiple in _LONGER}):
        if best_fit_error(drawing, task, units) <= drawing.max_error:
            return f"It fits with units = {units}."
    return "More units do not mend that: a chain can neither cross nor retrace itself, so redraw such parts."


@dataclass(frozen=True, eq=False)
class FailedDesign:
    """A specification whose `best` candidate has failed, with this verdict."""

    specification: Specification
    best: Candidate
    transfer: Transfer
    seed: int

    @property
    def task(self) -> Task:
        """The task as it was designed, with its inputs chosen."""
        return task_of(self.best.chain)

    @cached_property
    def scene(self) -> Scene:
        """The best candidate on its robot."""
        return level_scene(self.best.chain, None, self.seed)

    def redesign(self, step: Adjustment[Specification]) -> Task | None:
        """The task as designed, if a short search finds a chain for a changed specification."""
        search = ShapeSearch(step.case, self.transfer.tolerance, "planar", self.seed, _SHORT_SEARCH)
        try:
            best, transfer = search.run()
        except SimulationError:
            return None
        return best.chain.task if transfer.transfers and step.case.fit_ratio(best.fits) <= 1 else None


def _other_inputs(failure: FailedDesign) -> Iterator[Adjustment[Specification]]:
    asked = failure.specification
    if could_choose_inputs(asked.task) or any(each.inputs for each in asked.drawings.values()):
        yield Adjustment("It holds with other inputs", asked.with_open_inputs())


def _richer_coupling(failure: FailedDesign) -> Iterator[Adjustment[Specification]]:
    asked = failure.specification
    if asked.task.coupling != "aa":
        yield Adjustment(
            'It holds with coupling = "aa".', replace(asked, task=asked.task.replace(coupling="aa"))
        )


def _stronger_motors(failure: FailedDesign) -> Iterator[Adjustment[Specification]]:
    hardware = failure.task.hardware
    for spare in _SPARE_TORQUE:
        changes = {"tau_max": rounded(spare * needed_torque(failure.task, failure.scene.body))}
        text = f"It holds with {changes_text(changes, hardware)}."
        yield Adjustment(text, failure.specification.on(with_nominal(hardware, changes)))


def _fewer_targets(failure: FailedDesign) -> Iterator[Adjustment[Specification]]:
    if needs_own_rule(failure.task):
        return
    runs = failure.transfer.targets
    worst_first = sorted(range(len(runs)), key=lambda at: (runs[at].transfers, -runs[at].rms_error))
    for count in range(1, min(_MOST_LEFT_OUT, len(runs) - 1) + 1):
        names = " and ".join(runs[at].name for at in sorted(worst_first[:count]))
        text = f"The targets ask too much of one chain. It holds without {names}."
        yield Adjustment(text, failure.specification.without(worst_first[:count]))


_REMEDIES = (
    Remedy("other inputs", _other_inputs),
    Remedy("richer coupling", _richer_coupling),
    Remedy("stronger motors", _stronger_motors, ["out of reach"]),
)
_LAST_RESORT = (Remedy("fewer targets", _fewer_targets),)


def _inputs_text(task: Task) -> str:
    named = zip(task.target_names(), task.targets, strict=True)
    return "; ".join(f"{unit_list(sorted(target.inputs))} for {name}" for name, target in named)


def _cures(
    remedies: Sequence[Remedy[FailedDesign, Specification]], failure: FailedDesign, causes: Sequence[str] = ()
) -> Iterator[str]:
    for attempt in try_remedies(remedies, failure, partial(map, failure.redesign), causes):
        if attempt.cure and attempt.name == "other inputs":
            yield f"{attempt.cure.text}, such as {_inputs_text(attempt.outcome)}. Add --choose-inputs."
        elif attempt.cure:
            yield attempt.cure.text


def diagnose(failure: FailedDesign) -> list[str]:
    """What is in the way, then each change that was found to work."""
    task = failure.task
    tolerance = failure.transfer.tolerance
    scene = failure.scene
    blocking = obstacles(task, scene.body, tolerance)
    is_weak = needed_torque(task, scene.body) > scene.hardware.tau_max
    cures = list(_cures(_REMEDIES, failure, ["out of reach"] if is_weak else []))
    causes = {cause for run in failure.transfer.targets for cause in run.causes}
    failed = FailedTransfer(scene, tolerance, causes)
    cures += fault_sentences(failed)
    if not is_weak:
        cures += cure_sentences(failed)
    if not (blocking or cures):
        cures += _cures(_LAST_RESORT, failure)
    return blocking + cures or [
        "No nearby task or hardware holds either. Try another --seed, or smaller angles."
    ]
