"""Why a design failed, and what would help. A change is named only once a design with it has held."""

from collections.abc import Iterator
from dataclasses import replace

from morphchain.designing.search import Candidate, ScreeningSettings
from morphchain.designing.shapes.margins import COMFORT
from morphchain.designing.shapes.outlines import best_fit_error
from morphchain.designing.shapes.proposals import ShapeSearch, needs_own_rule
from morphchain.designing.specification import Specification
from morphchain.errors import MorphchainError
from morphchain.learning.conflicts import could_choose_inputs
from morphchain.learning.outline_targets import Drawing
from morphchain.models.hardware import Hardware
from morphchain.models.task import Task
from morphchain.transfer.advice import changes_text, cure_sentences, needed_torque, obstacles, rounded
from morphchain.transfer.preparation import level_scene, task_of
from morphchain.transfer.transfer_report import unit_list
from morphchain.transfer.validation import Transfer

MAX_UNITS = 121

_SHORT_SEARCH = ScreeningSettings(rounds=3, final_threshold=0.9)  # for a changed task
_LONGER = (1.25, 1.5, 2, 3)  # multiples of the units, for a drawing that does not fit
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
        if best_fit_error(drawing, task.hardware, units) <= drawing.max_error:
            return f"It fits with units = {units}."
    return "More units do not mend that: a chain can neither cross nor retrace itself, so redraw such parts."


class Diagnosis:
    """Tries changes to a specification whose best candidate has failed."""

    def __init__(self, specification: Specification, best: Candidate, transfer: Transfer, seed: int) -> None:
        self._specification = specification
        self._chain = best.chain
        self._task = task_of(best.chain)
        self._transfer = transfer
        self._seed = seed

    def sentences(self) -> list[str]:
        """What is in the way, then each change that was found to work."""
        tolerance = self._transfer.tolerance
        causes = {cause for run in self._transfer.targets for cause in run.causes}
        blocking = obstacles(self._task, self._task.hardware, tolerance)
        cures = [*self._other_inputs(), *self._richer_coupling()]
        scene = level_scene(self._chain, None, self._seed)
        if needed_torque(self._task, scene.hardware) > scene.hardware.tau_max:
            cures += self._stronger_motors()
        else:
            cures += cure_sentences(scene, self._task, tolerance, causes)
        if not (blocking or cures):
            cures += self._fewer_targets()
        return blocking + cures or [
            "No nearby task or hardware holds either. Try another --seed, or smaller angles."
        ]

    def _holding(self, specification: Specification) -> Task | None:
        """The task as designed, if a short search finds a chain for it."""
        try:
            search = ShapeSearch(specification, self._transfer.tolerance, "planar", self._seed, _SHORT_SEARCH)
            best, transfer = search.run()
        except MorphchainError:
            return None
        return best.chain.task if transfer.transfers and specification.fit_ratio(best.fits) <= 1 else None

    def _other_inputs(self) -> Iterator[str]:
        given = could_choose_inputs(self._specification.task) or any(
            each.inputs for each in self._specification.drawings.values()
        )
        if given and (task := self._holding(self._specification.with_open_inputs())):
            named = zip(task.target_names(), task.targets, strict=True)
            holds = "; ".join(
                f"{unit_list(tuple(sorted(target.inputs)))} for {name}" for name, target in named
            )
            yield f"It holds with other inputs, such as {holds}. Add --choose-inputs."

    def _richer_coupling(self) -> Iterator[str]:
        task = self._specification.task
        if task.coupling != "aa" and self._holding(
            replace(self._specification, task=task.replace(coupling="aa"))
        ):
            yield 'It holds with coupling = "aa".'

    def _stronger_motors(self) -> Iterator[str]:
        hardware = self._task.hardware
        for spare in (1 / COMFORT, 2.0):
            changes = {"tau_max": rounded(spare * needed_torque(self._task, hardware))}
            if self._holding(self._specification.on(Hardware(**changes))):
                yield f"It holds with {changes_text(changes, hardware)}."
                return

    def _fewer_targets(self) -> Iterator[str]:
        if needs_own_rule(self._task):
            return
        runs = self._transfer.targets
        worst_first = sorted(range(len(runs)), key=lambda at: (runs[at].transfers, -runs[at].rms_error))
        for count in range(1, min(_MOST_LEFT_OUT, len(runs) - 1) + 1):
            if self._holding(self._specification.without(worst_first[:count])):
                names = " and ".join(runs[at].name for at in sorted(worst_first[:count]))
                yield f"The targets ask too much of one chain. It holds without {names}."
                return
