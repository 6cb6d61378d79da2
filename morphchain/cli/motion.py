"""What `learn` says about a motion, for `--json` and for people."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from morphchain.learning.motion.result import MotionResult


def learning_report(result: MotionResult, *, cautious: bool) -> tuple[dict[str, Any], list[str]]:
    """What `learn` says. Only a `cautious` report adds what a run of `validate` should show."""
    from morphchain.transfer.motion.report import captured_report, predicted_motions_report

    captured = captured_report(result.task)
    data = dict(captured.data)
    lines = captured.text()
    lines.append(
        f"{result.status.capitalize()}: after {result.epochs_run} epochs the hinges need "
        f"{math.sqrt(result.mse):.2g} of the holding torque that they would with the motors off."
    )
    expected = predicted_motions_report(result.chain)
    predicted = expected.data
    data |= predicted
    cautions = []
    if cautious and result.success:
        lines += expected.text()
        if not all(each["prediction"]["transfers"] for each in predicted.values()):
            cautions.append("'morphchain design' corrects for saturation and friction.")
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
