"""The sentences that the terminal and the report share."""

import math

from morphchain.analysis.modes import NEUTRAL
from morphchain.models.hardware import Hardware
from morphchain.transfer.margins import Margin
from morphchain.transfer.prediction import Prediction
from morphchain.transfer.result import TargetTransfer
from morphchain.transfer.trials import Trials

NO_MARGINS = "none, since the chain does not transfer on this hardware"


def unit_list(units: tuple[int, ...], most: int = 12) -> str:
    """`unit 2`, or `units 2, 3`; a list of more than `most` is cut short."""
    more = f" and {len(units) - most} more" if len(units) > most else ""
    return f"unit{'s' * (len(units) > 1)} {', '.join(map(str, units[:most]))}{more}"


def quantity(figure: str, value: float) -> str:
    """The value of a hardware figure, with its unit."""
    unit = Hardware().describe(figure)[0]
    return f"{value:.3g}" if unit == "1" else f"{value:.3g} {unit}"


def verdict(target: TargetTransfer, tolerance: float) -> str:
    """How one deployment ended."""
    text = f"{target.rms_error:.4f} rad RMS from the target (limit {tolerance:g})"
    if math.isnan(target.linear_error):
        return f"{text}; the linear model is singular"
    return f"{text}, {target.linear_error:.4f} from the linear model"


def forecast(prediction: Prediction) -> str:
    """A prediction's verdict."""
    text = "should transfer" if prediction.transfers else f"should fail ({', '.join(prediction.causes)})"
    return text + ", but it is a close call" * prediction.close_call


def _stability(prediction: Prediction) -> str:
    rate = prediction.growth_rate
    limit = prediction.growth_limit
    if math.isnan(rate):
        return "the chain is too long to check for flutter"
    if abs(rate) <= NEUTRAL:
        return "small motions neither grow nor die"
    if rate < 0:
        return f"small motions die at {-rate:.2g}/s"
    held = f", which friction should hold (up to {limit:.2g}/s)" * ("unstable" not in prediction.causes)
    return f"small motions grow at {rate:.2g}/s{held}"


def _room(prediction: Prediction) -> str:
    if prediction.crosses:
        return "bars cross, in the shape or on the way to it"
    gap = 1000 * prediction.clearance
    return f"pucks clear each other by {gap:.0f} mm" if gap >= 0 else f"pucks overlap by {-gap:.1f} mm"


def checks(prediction: Prediction) -> list[str]:
    """What a prediction rests on."""
    if math.isnan(prediction.rms_error):
        return ["the stiffness matrix is singular with the inputs held"]
    beyond = prediction.unreachable
    return [
        f"{unit_list(beyond)} out of the motors' reach" if beyond else "every angle is within reach",
        _room(prediction),
        _stability(prediction),
        f"about {prediction.rms_error:.3f} rad from the target at rest",
    ]


def trial_sentences(trials: Trials) -> list[str]:
    """The share of robots, the causes of their failures, and the figure that matters most."""
    low, high = trials.interval
    lines = [
        f"transfers on {trials.passed} of {trials.count} randomised robots: {trials.share:.0%} "
        f"(95% confidence: {low:.1%} to {high:.1%})"
    ]
    if trials.causes:
        lines.append("failures: " + ", ".join(f"{cause} {count}" for cause, count in trials.causes.items()))
    if name := trials.matters_most:
        strength = trials.influence[name]
        side = "a change either way" if name in trials.two_sided else "more" if strength > 0 else "less"
        lines.append(
            f"{name} matters most: {side} is worse "
            f"(rank correlation with {trials.measure} {strength:+.2f})"
            + ("" if trials.significant else "; that may be chance, so run more trials")
        )
    return lines


def margin_sentence(margin: Margin) -> str:
    """How far one figure can go."""
    direction = "down" if margin.figure == "hinge_damping" else "up"
    text = f"survives {direction} to {quantity(margin.figure, margin.survives)} (now {margin.nominal:.3g})"
    if margin.fails is None:
        return f"{text}, as far as the search goes"
    return f"{text}; fails at {margin.fails:.3g} ({', '.join(margin.causes)})"
