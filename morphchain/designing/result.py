"""The result of `design` for shapes or a motion, and its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.designing.search import Candidate
from morphchain.designing.specification import Specification
from morphchain.models.chain import Chain
from morphchain.models.plausibility import check_hardware
from morphchain.models.randomisation import default_ranges, draw_robots
from morphchain.transfer.motion.report import captured_report
from morphchain.transfer.preparation import task_of
from morphchain.transfer.report import Report, Section, advice_report, assumption_line, remarks, unit_list
from morphchain.transfer.result import Transfer
from morphchain.transfer.robustness import trials_on
from morphchain.transfer.transfer_report import robustness_report, verdict_report
from morphchain.transfer.trials import REQUIRED_SHARE, Trials, summarise
from morphchain.viz.results import Axes, Result, Table

_FRESH_ROBOTS = 64  # their 95% confidence interval is about ±8 points at a success rate of 90%


@brief("success", "share", "method", "chain")
@dataclass(frozen=True, eq=False)
class Design(Result):
    """The best chain that was found, and its verdict."""

    chain: Chain
    """An ordinary chain. Its task holds the inputs that were chosen, and the hardware."""
    success: bool
    """Whether every target or motion transfers, and every outline is followed closely enough. With `ranges`,
    at least 90% of `trials` must pass too."""
    advice: tuple[str, ...]
    """Why the task could not be done, and what would help; empty on success."""
    method: str
    """`solved`, `solved and fine-tuned`, `learned` by the task's own rule, or `learned and corrected`."""
    transfer: Transfer
    """The confirming run of `validate`."""
    share: float
    """The success rate on the randomised robots that it was chosen on. Being chosen on them, it tends to do
    better there than on others.

    For a motion with no `ranges`, they differ only in their disturbance and impulse, and in their parts if
    those have a spread.
    """
    robots: int
    """How many those robots were."""
    candidates: int
    """How many chains were tried on the planar backend."""
    fit_errors: Mapping[int, float]
    """By the number of each target that follows an outline, the RMS error as a fraction of its size."""
    trials: Trials | None = None
    """With `ranges`, how it does on 64 planar robots from them that the search never met; otherwise None."""

    def table(self) -> Table:
        """The table of `transfer`, with a row for each unit in each target or motion."""
        return self.transfer.table()

    @checked
    def plot(self, ax: Axes | None = None, *, show: Literal["shapes", "angles"] | None = None) -> Axes:
        """The plot of `transfer`, which takes `ax` and `show` and returns the axes."""
        return self.transfer.plot(ax, show=show)


def _ranges_advice(trials: Trials) -> str:
    sentence = (
        f"It passes on only {trials.share:.0%} of the robots in these ranges, "
        f"and {REQUIRED_SHARE:.0%} are required."
    )
    if not trials.matters_most:
        return sentence
    return f"{sentence} Measure {trials.matters_most} more closely: its range matters most."


def conclude(
    specification: Specification,
    best: Candidate,
    transfer: Transfer,
    advice: Sequence[str],
    tried: int,
    seed: int,
) -> Design:
    """The design that a search came to. It fails if there is any `advice`, or if the ranges are too wide."""
    if not transfer.transfers:
        # A parameter that was left at its default, and is out of scale, is often the true cause.
        advice = [*advice, *(problem.message for problem in check_hardware(specification.task.hardware))]
    trials = None
    if ranges := specification.ranges:
        robots = draw_robots(specification.task.hardware, ranges, _FRESH_ROBOTS, seed, "design check")
        trials = summarise(trials_on(best.chain, transfer.tolerance, "planar", ranges, robots), ranges)
        if transfer.transfers and trials.share < REQUIRED_SHARE:
            advice = [*advice, _ranges_advice(trials)]
    return Design(
        chain=best.chain,
        success=transfer.transfers and not advice,
        advice=tuple(advice),
        method=best.method,
        transfer=transfer,
        share=best.success_rate,
        robots=len(best.randomised),
        candidates=tried,
        fit_errors={at + 1: fit.error for at, fit in best.fits.items()},
        trials=trials,
    )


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
    chosen = f"the best of {result.candidates} candidates" if result.candidates > 1 else "the first candidate"
    summary = (
        f"{'Designed' if result.success else 'Not achieved'}: {chosen} "
        f"({result.method}) passes on {round(result.share * result.robots)} of the {result.robots} "
        "planar robots that it was chosen on."
    )
    assumed = ""
    if task.targets and not result.trials:
        assumed = f"For those, {assumption_line(default_ranges(task.hardware))}."
    limit = result.chain.torque_limit
    cap = f"The firmware must limit each motor's torque to {limit:g} N·m (torque_limit)." if limit else ""
    data = {key: getattr(result, key) for key in ("success", "method", "share", "robots", "candidates")}
    data |= {"torque_limit": limit, "transfer": verdict.data}
    report = captured_report(task) if task.motion else _inputs_report(result)
    report += Report(verdict.sections, data) + robustness_report(result.trials, None)
    return report + remarks(summary, assumed, cap) + advice_report(result.advice)
