"""The report of `validate`: its predictions, verdicts, trials and margins."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from morphchain.analysis.equilibrium import unit_array
from morphchain.analysis.modes import NEUTRAL
from morphchain.analysis.waves.prediction import MotionPrediction, predicted_together
from morphchain.common.arguments import checked
from morphchain.engine.trajectory import Trajectory
from morphchain.files.output import check_output
from morphchain.files.text import PathLike
from morphchain.models.hardware import PARAMETERS, quantity
from morphchain.models.part_values import FAILURE_WORDS
from morphchain.models.target import Target
from morphchain.transfer.causes import CAUSES, judged_angles
from morphchain.transfer.failures import KINDS, FailureTrials
from morphchain.transfer.margins import Margin
from morphchain.transfer.motion.report import motion_prediction_report, motion_report
from morphchain.transfer.prediction import Prediction
from morphchain.transfer.preparation import UNUSED_PARAMETERS, task_of
from morphchain.transfer.report import (
    Report,
    Section,
    advice_report,
    failures_report,
    hardware_report,
    hardware_summary,
    number_text,
    remarks,
    trials_headline,
    trials_report,
    unit_list,
)
from morphchain.transfer.result import TargetTransfer, Transfer, overlay_of, wanted_angles
from morphchain.transfer.trials import Trial, Trials
from morphchain.viz.html import charts
from morphchain.viz.html.page import PAGE_SUFFIXES, Html, table, tag


def _forecast(prediction: Prediction) -> str:
    verdict = "should transfer" if prediction.transfers else f"should fail ({', '.join(prediction.causes)})"
    return f"{verdict}, but it is a close call" if prediction.close_call else verdict


def _stability(prediction: Prediction) -> str:
    rate = prediction.growth_rate
    if math.isnan(rate):
        return "the chain is too long to check for flutter"
    if abs(rate) <= NEUTRAL:
        return "small motions neither grow nor decay"
    if rate < 0:
        return f"small motions decay at {-rate:.2g}/s"
    if "unstable" in prediction.causes:
        return f"small motions grow at {rate:.2g}/s"
    return (
        f"small motions grow at {rate:.2g}/s, "
        f"which friction should hold still (up to {prediction.growth_limit:.2g}/s)"
    )


def _clearance(prediction: Prediction) -> str:
    if prediction.crosses:
        return "bars cross, in the shape or on the way to it"
    gap = 1000 * prediction.clearance
    return f"pucks clear each other by {gap:.0f} mm" if gap >= 0 else f"pucks overlap by {-gap:.1f} mm"


def _grounds(prediction: Prediction) -> list[str]:
    """What a prediction rests on."""
    if math.isnan(prediction.rms_error):
        or_open = ", or no equilibrium closes the loops" if prediction.close_call else ""
        return [f"the stiffness matrix is singular with the inputs held{or_open}"]
    beyond = prediction.unreachable
    return [
        f"{unit_list(beyond)} out of the motors' reach" if beyond else "every angle is within reach",
        _clearance(prediction),
        _stability(prediction),
        f"about {prediction.rms_error:.3f} rad from the target at rest",
    ]


def prediction_report(predictions: Sequence[Prediction | MotionPrediction]) -> Report:
    """What `predict` gave. The keys are `predicted`, `targets`, and those of any motions."""
    shapes = [each for each in predictions if isinstance(each, Prediction)]
    motions = [each for each in predictions if isinstance(each, MotionPrediction)]
    sections = [Section(f"Prediction for {each.name}: {_forecast(each)}", _grounds(each)) for each in shapes]
    data = {
        "predicted": predicted_together(each.transfers for each in predictions),
        "targets": [{"name": each.name, "prediction": asdict(each)} for each in shapes],
    }
    return Report(sections, data) + motion_prediction_report(motions)


def _target_details(run: TargetTransfer, target: Target, tolerance: float) -> list[Html]:
    """The prediction, four charts, and a table of the angles."""
    units = len(run.angles)
    held = unit_array(target.inputs, units, "inputs")[0]
    wanted = wanted_angles(target, units)
    body = run.trajectory.scene.body
    judged = unit_array(judged_angles(target, body), units, "outputs")[0]
    errors = np.where(judged, run.angles - wanted, np.nan)
    failed = " Failed units are orange." if body.failures else ""
    loads = np.where(held, np.nan, run.motor_load)
    at_limit = f"At the limit: {unit_list(run.saturated)}." if run.saturated else "None is at its limit."
    plots = (
        charts.shapes(
            "Target and reached shape.",
            f"Grey discs are the target, and blue rings the result. Held units are filled.{failed}",
            overlay_of(run, target),
        ),
        charts.unit_bars(
            "Error by unit,",
            f"in rad. Dashes mark the tolerance of {tolerance:g}, which applies to the RMS.",
            errors,
            tolerance,
            np.abs(errors) > tolerance,
            signed=True,
        ),
        charts.unit_bars(
            "Saturation:",
            f"motor torque as a fraction of its limit. {at_limit}",
            loads,
            1.0,
            loads >= 1,
            signed=False,
        ),
        charts.histories(
            "Angles over time,",
            "in rad. Held units are dashed.",
            run.trajectory.time,
            run.trajectory.angles,
            held,
        ),
    )
    columns = (wanted, run.linear_angles, run.angles, errors)
    rows = []
    for index in range(units):
        marks = ["held"] if held[index] else []
        marks += [FAILURE_WORDS[failure.kind] for failure in body.failures if failure.unit == index + 1]
        label = f"{index + 1} ({', '.join(marks)})" if marks else f"{index + 1}"
        angles = [number_text(column[index]) for column in columns]
        rows.append((label, *angles, number_text(loads[index], ".0%")))
    numbers = table(("unit", "target", "linear model", "reached", "error", "motor"), rows)
    expected = (
        f"The prediction was that it {_forecast(run.prediction)}: {'; '.join(_grounds(run.prediction))}."
    )
    return [
        tag("p", expected, class_="soft"),
        tag("div", *plots, class_="figures"),
        tag("details", tag("summary", "Angles in rad"), numbers),
    ]


def _target_section(run: TargetTransfer, target: Target, tolerance: float) -> Section:
    """The verdict on one target, its error and the causes of a failure."""
    error = f"{run.rms_error:.4f} rad RMS from the target (limit {tolerance:g})"
    if math.isnan(run.linear_error):
        error += "; the linear model is singular"
    else:
        error += f", and {run.linear_error:.4f} from the linear model"
    return Section(
        f"{run.name}: {'transfers' if run.transfers else 'does not transfer'}",
        [error, *(f"{cause}: {CAUSES[cause]}" for cause in run.causes)],
        run.transfers,
        lambda: _target_details(run, target, tolerance),
    )


def _target_data(run: TargetTransfer) -> dict[str, Any]:
    fields = {key: value for key, value in vars(run).items() if key != "trajectory"}
    return fields | {"prediction": asdict(run.prediction)}


def _controller_report(run: Trajectory) -> Report:
    """A line if a user's controller stood in for the built-in law. The key is then `controller`."""
    if not (name := run.experiment.get("controller")):
        return Report()
    line = f"The motors followed the controller '{name}'. The prediction is for the chain's own law."
    return remarks(line) + Report(data={"controller": name})


def verdict_report(transfer: Transfer) -> Report:
    """The verdict on each target or motion, and the hardware that it is for. It seeks no advice."""
    runs = transfer.motions or transfer.targets
    scene = runs[0].trajectory.scene
    pairs = zip(transfer.targets, task_of(scene.chain).targets, strict=True)
    data: dict[str, Any] = {
        "transfers": transfer.transfers,
        "predicted": predicted_together(run.prediction.transfers for run in runs),
        "targets": [_target_data(run) for run in transfer.targets],
    }
    if transfer.targets:
        data["tolerance"] = transfer.tolerance
    shapes = Report([_target_section(run, target, transfer.tolerance) for run, target in pairs], data)
    conditions = _controller_report(runs[0].trajectory) + hardware_report(scene.hardware, UNUSED_PARAMETERS)
    return shapes + motion_report(transfer.motions) + conditions


def transfer_report(transfer: Transfer) -> Report:
    """The `verdict_report`, with advice if the chain failed."""
    return verdict_report(transfer) + advice_report(transfer.advice)


def _robot_data(trial: Trial) -> dict[str, Any]:
    return {name: getattr(trial, name) for name in ("figures", "seed", "transfers", "rms_error", "causes")}


def _bare(margin: Margin, value: float) -> str:
    """Another value in a margin's line, without the unit that the line has given."""
    return quantity(margin.figure, value).split()[0]


def _margin_line(margin: Margin) -> str:
    direction = "down" if PARAMETERS[margin.figure].worse == "less" else "up"
    survived = quantity(margin.figure, margin.survives)
    line = f"{margin.figure} survives {direction} to {survived} (now {_bare(margin, margin.nominal)})"
    if margin.fails is None:
        return f"{line}, as far as the search goes"
    return f"{line}; fails at {_bare(margin, margin.fails)} ({', '.join(margin.causes)})"


def robustness_report(trials: Trials | None, margins: Sequence[Margin] | None) -> Report:
    """What `transfer_trials` and `transfer_margins` gave, if they were run."""
    report = trials_report(trials, "transfers", robot_data=_robot_data) if trials else Report()
    if margins is None:
        return report
    lines = [_margin_line(margin) for margin in margins]
    section = Section("Margins", lines or ["none, since the chain does not transfer on this hardware"])
    return report + Report([section], {"margins": [asdict(margin) for margin in margins]})


def survival_report(found: FailureTrials, transfer: Transfer) -> Report:
    """What `transfer_failures` gave. The key is `failures`."""
    if transfer.motions:
        return failures_report(found, "failures", "motion", "the motion transfers with it from the start")
    report = failures_report(found, "failures", "shape", "every target transfers with it from the start")
    local = [
        failure
        for failure, trial in found.trials.items()
        if not trial.passed and trial.metrics["error_elsewhere"] <= transfer.tolerance
    ]
    by_kind = {words: [each.unit for each in local if each.kind == kind] for kind, words in KINDS.items()}
    cases = "; or ".join(f"a {words} in {unit_list(units)}" for words, units in by_kind.items() if units)
    return report + remarks(f"The other outputs still hold with {cases}." if local else "")


def _what_was_tested(transfer: Transfer, trials: Trials | None) -> str:
    run = (transfer.motion or transfer.targets[0]).trajectory
    passed = sum(target.transfers for target in transfer.targets)
    outcome = (
        f"{passed} of {len(transfer.targets)} targets came to rest within {transfer.tolerance:g} rad RMS"
    )
    if transfer.motion:
        outcome = "The chain was disturbed, and later given an impulse,"
    conditions = [str(run.scene.body.topology), f"{run.backend} backend", f"seed {run.scene.seed}"]
    if name := run.experiment.get("controller"):
        conditions.append(f"controller '{name}'")
    summary = f"{outcome} on a level table, with no drive ({', '.join(conditions)})."
    summary += f" {hardware_summary(run.scene.hardware, UNUSED_PARAMETERS)}"
    if trials and trials.ranges:
        summary += f" The trials varied {', '.join(trials.ranges)}."
    return summary


def write_transfer_page(
    report: Report,
    transfer: Transfer,
    path: PathLike,
    name: str,
    trials: Trials | None,
    *,
    achieved: bool = True,
) -> None:
    """Write a `report` as a page, whose title covers the `transfer`, any `trials` and any single failures.

    `achieved` is False for a design that misses something else that was asked, such as its outline.
    """
    nominal = "transfers" if transfer.transfers else "does not transfer"
    verdict, passed = trials_headline(nominal, transfer.transfers, trials)
    if passed and not achieved:
        verdict += ", but is not what was asked for"
    for key, subject in (("failures", "it"), ("gait_failures", "its gait")):
        if found := report.data.get(key):
            verdict += f"; {subject} survives {found['survived']} of {found['count']} single failures"
    report.write(path, name, verdict, passed and achieved, _what_was_tested(transfer, trials))


@checked
def write_report(
    transfer: Transfer,
    path: PathLike,
    *,
    name: str = "The chain",
    trials: Trials | None = None,
    margins: Sequence[Margin] | None = None,
    advice: Sequence[str] | None = None,
    failures: FailureTrials | None = None,
) -> None:
    """Write the verdict on a chain, and each target's shape, errors and causes, as one HTML page.

    Args:
        transfer: What `validate` returned.
        path: The `.html` file.
        name: What the page calls the chain.
        trials: What `transfer_trials` returned, for a section of its own.
        margins: What `transfer_margins` returned, for another.
        advice: Sentences on what would help, in place of the transfer's own.
        failures: What `transfer_failures` returned, for a section of its own.
    """
    check_output(path, PAGE_SUFFIXES)
    report = advice_report(transfer.advice if advice is None else advice)
    report += verdict_report(transfer) + robustness_report(trials, margins)
    if failures:
        report += survival_report(failures, transfer)
    write_transfer_page(report, transfer, path, name, trials)
