"""What the commands say about a motion, for `--json` and for people."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from morphchain.analysis.waves.prediction import MotionPrediction
    from morphchain.learning.motion.result import MotionResult
    from morphchain.models.motion import Motion

Report = tuple[dict[str, Any], list[str]]


def prediction_data(prediction: MotionPrediction) -> dict[str, Any]:
    """A prediction, for `--json`."""
    return {"transfers": prediction.transfers, **vars(prediction)}


def captured_lines(motion: Motion) -> list[str]:
    """How much of a log, or of a cycle of shapes, the wave holds."""
    if motion.captured is None:
        return []
    return [f"One harmonic, at {motion.frequency:.3g} Hz, captures {motion.captured:.1%} of the movement."]


def prediction_lines(prediction: MotionPrediction) -> list[str]:
    """The wave on the linear model, and what the motors should make of it."""
    lines = [f"Small waves: {prediction.linear_frequency:.3g} Hz, growing at {prediction.growth_rate:.2g}/s."]
    if not math.isnan(prediction.amplitude):
        lines.append(
            f"Predicted on the robot: an amplitude of {prediction.amplitude:.2g} rad at "
            f"{prediction.frequency:.3g} Hz, with an overlap of {prediction.overlap:.3f}."
        )
    return lines


def _cautions(prediction: MotionPrediction) -> list[str]:
    texts = {
        "no start": "The robot would not start, or would hardly move.",
        "no cycle": "No limit cycle was found near this wave, so its amplitude is not predicted.",
        "shape": "Saturation would distort the wave. 'morphchain design' corrects for that.",
        "frequency": "Saturation would shift the frequency by over 5%. 'morphchain design' corrects it.",
    }
    cautions = [texts[cause] for cause in prediction.causes]
    if prediction.outgrown:
        cautions.append(
            f"Another motion grows faster, at {prediction.rival_growth_rate:.2g}/s, and may take over. "
            "Try another initial k_o, or 'morphchain design'."
        )
    return cautions


def learning_report(result: MotionResult, *, cautious: bool) -> Report:
    """What `learn` says. Only a `cautious` report warns of what a run of `validate` would show."""
    motion = result.task.motion
    assert motion is not None
    cautions = _cautions(result.prediction) if cautious and result.success else []
    data = {
        "status": result.status,
        "converged": result.converged,
        "mse": result.mse,
        "initial_mse": result.errors[0],
        "epochs": result.epochs_run,
        "rule": "motion",
        "stable": result.stable,
        "stable_held": result.stable_held,
        "advice": result.advice,
        "cautions": cautions,
        "captured": motion.captured,
        "prediction": prediction_data(result.prediction),
    }
    summary = (
        f"{result.status.capitalize()}: after {result.epochs_run} epochs the hinges need "
        f"{math.sqrt(result.mse):.2g} of the holding torque that they would with the motors off."
    )
    outlook = prediction_lines(result.prediction) if result.success else []
    return data, [*captured_lines(motion), summary, *outlook, result.advice, *cautions]
