"""The result of `design` for shapes or a motion, and its report."""

from collections.abc import Mapping
from dataclasses import dataclass

from morphchain.common.reprs import brief
from morphchain.models.chain import Chain
from morphchain.transfer.motion.report import captured_report
from morphchain.transfer.preparation import task_of
from morphchain.transfer.report import Report, Section, advice_report, remarks
from morphchain.transfer.result import Transfer
from morphchain.transfer.transfer_report import unit_list, verdict_report


@brief("success", "share", "method", "chain")
@dataclass(frozen=True, eq=False)
class Design:
    """The best chain that was found, and its verdict."""

    chain: Chain
    """An ordinary chain. Its task holds the inputs that were chosen, and the hardware."""
    success: bool
    """Whether every target transfers, and every outline is followed closely enough."""
    advice: tuple[str, ...]
    """Why the task could not be done, and what would do; empty on success."""
    method: str
    """`solved`, `solved and fine-tuned`, `learned` by the task's own rule, or `learned and corrected`."""
    transfer: Transfer
    """The confirming run of `validate`."""
    share: float
    """The share of the randomised robots that it was chosen on, on which it holds.

    For a motion they differ in their disturbance and knock, and in their parts if those have a spread.
    """
    robots: int
    """How many those were."""
    candidates: int
    """How many chains were tried on the planar backend."""
    fit_errors: Mapping[int, float]
    """By the number of each target that follows an outline, the RMS error as a share of its size."""


def _inputs_report(result: Design) -> Report:
    """Which units to hold for each target, and how closely it follows its outline."""
    task = task_of(result.chain)
    inputs = [sorted(target.inputs) for target in task.targets]
    lines = []
    for number, (name, units) in enumerate(zip(task.target_names(), inputs, strict=True), 1):
        line = f"{name}: hold {unit_list(units, most=len(units))}"
        if number in result.fit_errors:
            line += f"; it follows the outline to {result.fit_errors[number]:.1%} of its size"
        lines.append(line)
    return Report([Section("Inputs", lines)], {"inputs": inputs, "fit_errors": result.fit_errors})


def design_report(result: Design) -> Report:
    """What the command `design` tells of shapes or a motion."""
    task = task_of(result.chain)
    verdict = verdict_report(result.transfer)
    summary = (
        f"{'Designed' if result.success else 'Not achieved'}: the best of {result.candidates} candidates "
        f"({result.method}) passes on {round(result.share * result.robots)} of the {result.robots} "
        "planar robots that it was chosen on. For an unbiased estimate, run 'morphchain validate --trials N'."
    )
    data = {key: getattr(result, key) for key in ("success", "method", "share", "robots", "candidates")}
    report = captured_report(task) if task.motion else _inputs_report(result)
    report += Report(verdict.sections, data | {"transfer": verdict.data})
    return report + remarks(summary) + advice_report(result.advice)
