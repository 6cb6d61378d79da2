"""The parts of a report that are about a motion: what was predicted, and what the robot did."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from morphchain.analysis.waves.prediction import (
    FREQUENCY_TOLERANCE,
    MIN_OVERLAP,
    MotionPrediction,
    predict_motion,
    wanted_cycle,
)
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.task import Task
from morphchain.transfer.motion.protocol import motions_in
from morphchain.transfer.motion.verdict import CAUSES, MotionTransfer
from morphchain.transfer.report import Report, Section, remarks
from morphchain.viz.html import charts
from morphchain.viz.html.page import Html, table, tag

_KEYS = ("motion", "second_motion")
_LARGE_ERROR = 0.2
"""A unit's error is highlighted beyond this fraction of the amplitude, or this many radians of phase."""


def _forecast(prediction: MotionPrediction) -> str:
    if prediction.doubt:
        return f"cannot be judged without a run ({prediction.doubt})"
    return "should transfer" if prediction.transfers else f"should fail ({', '.join(prediction.causes)})"


def _grounds(prediction: MotionPrediction) -> list[str]:
    """The wave on the linear model, and the limit cycle that the motors should make of it."""
    trend = "grows" if prediction.growth_rate > 0 else "decays"
    lines = [
        f"a small wave of {prediction.linear_frequency:.3g} Hz {trend} at {abs(prediction.growth_rate):.2g}/s"
    ]
    if prediction.outgrown:
        lines.append(f"another grows faster, at {prediction.rival_growth_rate:.2g}/s, and may take over")
    if math.isnan(prediction.frequency):
        return [*lines, f"the motors allow an amplitude of about {prediction.amplitude:.2g} rad"]
    cycle = f"an amplitude of {prediction.amplitude:.2g} rad and {prediction.frequency:.3g} Hz"
    return [*lines, f"the motors hold it at {cycle}, with an overlap of {prediction.overlap:.3f}"]


def _prediction_data(prediction: MotionPrediction) -> dict[str, Any]:
    return {"transfers": prediction.transfers, **vars(prediction)}


def motion_prediction_report(predictions: Sequence[MotionPrediction]) -> Report:
    """What is expected of each motion. The keys are `motion` and `second_motion`."""
    report = Report()
    for key, prediction in zip(_KEYS, predictions, strict=False):
        heading = f"Prediction: the {key.replace('_', ' ')} {_forecast(prediction)}"
        data = {key: {"prediction": _prediction_data(prediction)}}
        report += Report([Section(heading, _grounds(prediction))], data)
    return report


def predicted_motions_report(chain: Chain, hardware: Hardware | None = None) -> Report:
    """The `motion_prediction_report` of a chain's motions; empty if it has none."""
    return motion_prediction_report([predict_motion(chain, each, hardware) for each in motions_in(chain)])


def captured_report(task: Task) -> Report:
    """How much of a log, or of a cycle of shapes, one harmonic accounts for. The key is `captured`."""
    fractions = [motion.captured for motion in task.motions if motion.captured is not None]
    lines = [f"One harmonic captures {fraction:.1%} of the movement." for fraction in fractions]
    return remarks(*lines) + Report(data={"captured": task.motions[0].captured})


def _measurements(run: MotionTransfer) -> list[str]:
    """What the robot did, beside what was asked."""
    if not run.started:
        return [f"it does not start: the amplitude is {run.amplitude:.2g} rad"]
    wanted = run.wanted.frequency
    start = "it is never steady" if math.isnan(run.start_time) else f"it is steady by {run.start_time:.3g} s"
    recovery = "comes back" if run.recovered else "does not come back"
    return [
        f"it keeps going, with an amplitude of {run.amplitude:.2g} rad, and {start}",
        f"its overlap with the wanted wave is {run.overlap:.3f} (at least {MIN_OVERLAP:g} passes)",
        f"its frequency is {run.frequency:.3g} Hz, {run.frequency / wanted - 1:+.1%} from {wanted:.3g} Hz "
        f"(within {FREQUENCY_TOLERANCE:.0%} passes)",
        f"an impulse throws it {run.thrown:.2g} rad RMS off its course, and it {recovery} to that rhythm",
    ]


def _details(run: MotionTransfer) -> list[Html]:
    """The prediction, the charts, and a table of the amplitudes and phases."""
    expected = (
        f"The prediction was that it {_forecast(run.prediction)}: {'; '.join(_grounds(run.prediction))}."
    )
    prediction = tag("p", expected, class_="soft")
    trajectory = run.trajectory
    chain = trajectory.scene.chain
    none_held = np.zeros(chain.units, bool)
    first = trajectory.angles[:, :1]
    whole = charts.histories("Unit 1 over the test,", "in rad.", trajectory.time, first, none_held[:1])
    if not run.started:
        return [prediction, tag("div", whole, class_="figures")]
    wanted = run.amplitude * wanted_cycle(chain, run.wanted).wave
    in_size = (run.amplitudes - np.abs(wanted)) / run.amplitude
    in_phase = np.angle(np.exp(1j * run.phases) * wanted.conj())
    last = trajectory.time >= trajectory.time[-1] - 2 / run.wanted.frequency
    time = trajectory.time[last] - trajectory.time[last][0]
    plots = [
        whole,
        charts.histories("Every unit at the end,", "in rad.", time, trajectory.angles[last], none_held),
    ]
    for title, caption, errors in (
        ("Error in amplitude,", "as a fraction of the RMS amplitude.", in_size),
        ("Error in phase,", "in rad.", in_phase),
    ):
        large = np.abs(errors) > _LARGE_ERROR
        plots.append(charts.unit_bars(title, caption, errors, _LARGE_ERROR, large, signed=True))
    columns = (np.abs(wanted), run.amplitudes, run.phases - in_phase, run.phases)
    rows = ((unit, *(f"{value:.3f}" for value in row)) for unit, row in enumerate(np.transpose(columns), 1))
    numbers = table(("unit", "wanted amplitude", "reached", "wanted phase", "reached"), rows)
    return [
        prediction,
        tag("div", *plots, class_="figures"),
        tag("details", tag("summary", "Angles in rad"), numbers),
    ]


def motion_report(runs: Sequence[MotionTransfer]) -> Report:
    """What `validate` found for each motion. The keys are `motion` and `second_motion`."""
    report = Report()
    for key, run in zip(_KEYS, runs, strict=False):
        heading = f"The {key.replace('_', ' ')} {'transfers' if run.transfers else 'does not transfer'}"
        lines = [*_measurements(run), *(f"{cause}: {CAUSES[cause]}" for cause in run.causes)]
        fields = {name: value for name, value in vars(run).items() if name not in ("wanted", "trajectory")}
        data = {key: fields | {"prediction": _prediction_data(run.prediction)}}
        report += Report([Section(heading, lines, run.transfers, partial(_details, run))], data)
    return report
