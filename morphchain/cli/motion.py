"""What the commands say about a motion, for `--json` and for people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from morphchain.analysis.waves.prediction import MotionPrediction
    from morphchain.designing.result import Design
    from morphchain.learning.motion.result import MotionResult
    from morphchain.models.chain import Chain
    from morphchain.models.hardware import Hardware
    from morphchain.models.task import Task
    from morphchain.transfer.motion.verdict import MotionTransfer

Report = tuple[dict[str, Any], list[str]]


_KEYS = ("motion", "second_motion")


def _prediction_data(prediction: MotionPrediction) -> dict[str, Any]:
    return {"transfers": prediction.transfers, **vars(prediction)}


def prediction_report(predictions: Sequence[MotionPrediction]) -> Report:
    """What is expected of each motion."""
    from morphchain.transfer.motion.text import NAMES, expectations, forecast

    data = {}
    lines = []
    for key, name, prediction in zip(_KEYS, NAMES, predictions, strict=False):
        data[key] = {"prediction": _prediction_data(prediction)}
        lines.append(f"Prediction: the {name} {forecast(prediction)}")
        lines += [f"  {expectation}" for expectation in expectations(prediction)]
    return data, lines


def transfer_report(runs: Sequence[MotionTransfer]) -> Report:
    """What `validate` found for each motion."""
    from morphchain.transfer.motion.text import NAMES, measures
    from morphchain.transfer.motion.verdict import CAUSES

    data = {}
    lines = []
    for key, name, run in zip(_KEYS, NAMES, runs, strict=False):
        data[key] = {
            field: value for field, value in vars(run).items() if field not in ("wanted", "trajectory")
        }
        data[key]["prediction"] = _prediction_data(run.prediction)
        lines.append(f"The {name} {'transfers' if run.transfers else 'does not transfer'}:")
        lines += [f"  {measure}" for measure in measures(run)]
        lines += [f"  {cause}: {CAUSES[cause]}" for cause in run.causes]
    return data, lines


def chain_report(chain: Chain, hardware: Hardware | None = None) -> Report:
    """The `prediction_report` of a chain's motions; empty if it has none."""
    from morphchain.analysis.waves.prediction import predict_motion

    motions = chain.task.motions if chain.task else ()
    return (
        prediction_report([predict_motion(chain, motion, hardware) for motion in motions])
        if motions
        else ({}, [])
    )


def _captured(task: Task | None) -> Report:
    """How much of a log, or of a cycle of shapes, the wave holds."""
    assert task and task.motion
    shares = [motion.captured for motion in task.motions if motion.captured is not None]
    lines = [f"One harmonic captures {share:.1%} of the movement." for share in shares]
    return {"captured": task.motion.captured}, lines


def learning_report(result: MotionResult, *, cautious: bool) -> Report:
    """What `learn` says. Only a `cautious` report adds what a run of `validate` should show."""
    data, lines = _captured(result.task)
    lines.append(
        f"{result.status.capitalize()}: after {result.epochs_run} epochs the hinges need "
        f"{math.sqrt(result.mse):.2g} of the holding torque that they would with the motors off."
    )
    predicted, outlook = chain_report(result.chain)
    data |= predicted
    cautions = []
    if cautious and result.success:
        lines += outlook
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


def design_report(result: Design) -> Report:
    """What `design` says, but for the data of its transfer."""
    data, lines = _captured(result.chain.task)
    data |= {
        key: getattr(result, key) for key in ("success", "advice", "method", "share", "robots", "candidates")
    }
    lines += transfer_report(result.transfer.motions)[1]
    lines.append(
        f"{'Designed' if result.success else 'Not achieved'}: the best of {result.candidates} passes from "
        f"{round(result.share * result.robots)} of {result.robots} fainter disturbances, on planar."
    )
    return data, [*lines, *result.advice]
