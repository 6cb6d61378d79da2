"""The sentences about a motion that the terminal and the report share."""

import math

from morphchain.analysis.waves.prediction import FREQUENCY_TOLERANCE, LEAST_OVERLAP, MotionPrediction
from morphchain.transfer.motion.verdict import MotionTransfer

NAMES = ("motion", "second motion")


def measures(run: MotionTransfer) -> list[str]:
    """What the robot did, beside what was asked."""
    if not run.started:
        return [f"it does not start: the swing is {run.amplitude:.2g} rad"]
    wanted = run.wanted
    start = "it is never steady" if math.isnan(run.start_time) else f"it is steady by {run.start_time:.0f} s"
    return [
        f"it keeps going, with an amplitude of {run.amplitude:.2g} rad, and {start}",
        f"overlap {run.overlap:.3f} (at least {LEAST_OVERLAP:g})",
        f"{run.frequency:.3g} Hz, {run.frequency / wanted.frequency - 1:+.1%} from {wanted.frequency:.3g} Hz "
        f"(within {FREQUENCY_TOLERANCE:.0%})",
        f"a knock throws it {run.thrown:.2g} rad RMS, and it {'comes' if run.recovered else 'does not come'} "
        "back to that rhythm",
    ]


def expectations(prediction: MotionPrediction) -> list[str]:
    """The wave on the linear model, and what the motors should make of it."""
    growth = f"{'grows' if prediction.growth_rate > 0 else 'dies'} at {abs(prediction.growth_rate):.2g}/s"
    lines = [f"a small wave of {prediction.linear_frequency:.3g} Hz {growth}"]
    if prediction.outgrown:
        lines.append(f"another grows faster, at {prediction.rival_growth_rate:.2g}/s, and may take over")
    if math.isnan(prediction.frequency):
        return [*lines, f"the motors allow an amplitude of about {prediction.amplitude:.2g} rad"]
    cycle = f"an amplitude of {prediction.amplitude:.2g} rad and {prediction.frequency:.3g} Hz"
    return [*lines, f"the motors hold it at {cycle}, with an overlap of {prediction.overlap:.3f}"]


def forecast(prediction: MotionPrediction) -> str:
    """A prediction's verdict."""
    if prediction.doubt:
        return f"cannot be judged without a run ({prediction.doubt})"
    return "should transfer" if prediction.transfers else f"should fail ({', '.join(prediction.causes)})"
