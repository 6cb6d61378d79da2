"""What the commands say about a motion, for `--json` and for people."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from morphchain.analysis.waves.prediction import MotionPrediction
    from morphchain.designing.result import Design
    from morphchain.learning.motion.result import MotionResult
    from morphchain.models.task import Task
    from morphchain.transfer.motion.verdict import MotionTransfer

Report = tuple[dict[str, Any], list[str]]


def prediction_report(prediction: MotionPrediction) -> Report:
    """What is expected of a motion."""
    from morphchain.transfer.motion.text import expectations, forecast

    lines = [f"Prediction: the motion {forecast(prediction)}", *(f"  {x}" for x in expectations(prediction))]
    return {"transfers": prediction.transfers, **vars(prediction)}, lines


def transfer_report(run: MotionTransfer) -> Report:
    """What `validate` found."""
    from morphchain.transfer.motion.text import measures
    from morphchain.transfer.motion.verdict import CAUSES

    data = {key: value for key, value in vars(run).items() if key != "trajectory"}
    data["prediction"] = prediction_report(run.prediction)[0]
    lines = [f"The motion {'transfers' if run.transfers else 'does not transfer'}:"]
    lines += [f"  {measure}" for measure in measures(run)]
    return data, lines + [f"  {cause}: {CAUSES[cause]}" for cause in run.causes]


def _captured(task: Task | None) -> Report:
    """How much of a log, or of a cycle of shapes, the wave holds."""
    assert task and task.motion
    share = task.motion.captured
    lines = [] if share is None else [f"One harmonic captures {share:.1%} of the movement."]
    return {"captured": share}, lines


def learning_report(result: MotionResult, *, cautious: bool) -> Report:
    """What `learn` says. Only a `cautious` report adds what a run of `validate` should show."""
    data, lines = _captured(result.task)
    lines.append(
        f"{result.status.capitalize()}: after {result.epochs_run} epochs the hinges need "
        f"{math.sqrt(result.mse):.2g} of the holding torque that they would with the motors off."
    )
    data["prediction"], outlook = prediction_report(result.prediction)
    cautions = []
    if cautious and result.success:
        lines += outlook
        if result.prediction.outgrown or not result.prediction.transfers:
            cautions.append(
                "'morphchain design' corrects for saturation and friction, and confirms the result."
            )
    data |= {
        key: getattr(result, key) for key in ("status", "converged", "mse", "stable", "stable_held", "advice")
    }
    data |= {
        "initial_mse": result.errors[0],
        "epochs": result.epochs_run,
        "rule": "motion",
        "cautions": cautions,
    }
    return data, [*lines, result.advice, *cautions]


def design_report(result: Design) -> Report:
    """What `design` says, but for the data of its transfer."""
    assert result.transfer.motion is not None
    data, lines = _captured(result.chain.task)
    data |= {
        key: getattr(result, key) for key in ("success", "advice", "method", "share", "robots", "candidates")
    }
    lines += transfer_report(result.transfer.motion)[1]
    lines.append(
        f"{'Designed' if result.success else 'Not achieved'}: the best of {result.candidates} passes from "
        f"{round(result.share * result.robots)} of {result.robots} other starts on the planar backend."
    )
    return data, [*lines, *result.advice]
