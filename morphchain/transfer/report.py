"""A validation as one HTML page."""

from collections.abc import Sequence

import numpy as np

from morphchain.analysis.equilibrium import spread
from morphchain.common.arguments import checked
from morphchain.files.output import check_output
from morphchain.files.text import PathLike
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions
from morphchain.models.target import Target
from morphchain.transfer import text as words
from morphchain.transfer.causes import CAUSES
from morphchain.transfer.margins import Margin
from morphchain.transfer.motion.report import motion_section
from morphchain.transfer.preparation import task_of
from morphchain.transfer.result import TargetTransfer, Transfer
from morphchain.transfer.trials import Trials
from morphchain.viz.html import charts
from morphchain.viz.html.page import PAGE_SUFFIXES, Html, bullets, table, tag, write_page


def _number(value: float, style: str = ".4f") -> str:
    return "" if np.isnan(value) else format(value, style).replace("-", "−")


def _by_unit(run: TargetTransfer, target: Target, tolerance: float) -> list[Html]:
    hardware = run.trajectory.scene.hardware
    units = len(run.angles)
    held = spread(target.inputs, units, "inputs")[0]
    named, asked = spread(target.inputs | target.outputs, units, "outputs")
    # A hinge that the target leaves open is drawn as reached, so that only true misses show.
    wanted = np.where(named, asked, run.angles)
    errors = np.where(named & ~held, run.angles - asked, np.nan)
    loads = np.where(held, np.nan, run.motor_load)
    at_limit = (
        f"At the limit: {words.unit_list(run.saturated)}." if run.saturated else "None is at its limit."
    )
    plots = (
        charts.shapes(
            "Target and reached shape.",
            "Grey discs are the target, and blue rings the result. Held units are filled.",
            puck_positions(wanted, hardware.bar_length),
            puck_positions(run.angles, hardware.bar_length),
            hardware.puck_radius,
            held,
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
            f"motor torque as a share of its limit. {at_limit}",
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
    columns = (np.where(named, asked, np.nan), run.linear_angles, run.angles, errors)
    rows = (
        (f"{i + 1}{' (held)' * int(held[i])}", *(_number(c[i]) for c in columns), _number(loads[i], ".0%"))
        for i in range(units)
    )
    numbers = table(("unit", "target", "linear model", "reached", "error", "motor"), rows)
    return [tag("div", *plots, class_="figures"), tag("details", tag("summary", "Angles in rad"), numbers)]


def _target(run: TargetTransfer, target: Target, tolerance: float) -> Html:
    word, colour = ("Transfers", "good") if run.transfers else ("Does not transfer", "bad")
    causes = (tag("span", tag("b", cause), f": {CAUSES[cause]}.") for cause in run.causes)
    expected = f" {words.forecast(run.prediction)}: {'; '.join(words.checks(run.prediction))}."
    return tag(
        "section",
        tag("h2", run.name),
        tag("p", tag("b", word, class_=colour), f": {words.verdict(run, tolerance)}."),
        *[bullets(causes)] * bool(run.causes),
        tag("p", "The prediction was that it", expected, class_="soft"),
        *_by_unit(run, target, tolerance),
    )


def _trials(trials: Trials) -> Html:
    order = [*trials.influence, *(name for name in trials.ranges if name not in trials.influence)]
    rows = (
        (
            name,
            f"{trials.ranges[name][0]:.3g} to {words.quantity(name, trials.ranges[name][1])}",
            _number(trials.influence.get(name, np.nan), "+.2f")
            + " (either way)" * (name in trials.two_sided),
        )
        for name in order
    )
    numbers = table(("figure", "drawn from", f"correlation with {trials.measure}"), rows)
    return tag("section", tag("h2", "Imperfect robots"), bullets(words.trial_sentences(trials)), numbers)


def _margins(margins: Sequence[Margin]) -> Html:
    lines = [tag("span", tag("b", each.figure), " ", words.margin_sentence(each)) for each in margins]
    return tag("section", tag("h2", "Margins"), bullets(lines or [words.NO_MARGINS]))


def _hardware(hardware: Hardware) -> Html:
    rows = (
        (name, words.quantity(name, value), hardware.describe(name)[2])
        for name, value in hardware
        if name not in ("tilt", "wall_friction")
    )
    return tag(
        "section", tag("details", tag("summary", "Hardware"), table(("figure", "value", "source"), rows))
    )


@checked
def write_report(
    transfer: Transfer,
    path: PathLike,
    *,
    name: str = "The chain",
    trials: Trials | None = None,
    margins: Sequence[Margin] | None = None,
    advice: Sequence[str] | None = None,
) -> None:
    """Write the verdict on a chain, and each target's shape, errors and causes, as one page.

    Args:
        transfer: What `validate` returned.
        path: The `.html` file.
        name: What the page calls the chain.
        trials: What `transfer_trials` returned, for a section of its own.
        margins: What `transfer_margins` returned, likewise.
        advice: Sentences on what would do, in place of the transfer's own.
    """
    check_output(path, PAGE_SUFFIXES)
    first = (transfer.motion or transfer.targets[0]).trajectory
    scene = first.scene
    word, colour = ("transfers", "good") if transfer.transfers else ("does not transfer", "bad")
    passed = sum(run.transfers for run in transfer.targets)
    outcome = (
        f"{passed} of {len(transfer.targets)} targets came to rest within {transfer.tolerance:g} rad RMS"
    )
    summary = (
        f"{'Disturbed, and then knocked, on a level table' if transfer.motion else outcome} "
        f"({scene.chain.units} units, {first.backend} backend, seed {scene.seed})."
    )
    advice = transfer.advice if advice is None else advice
    pairs = zip(transfer.targets, task_of(scene.chain).targets, strict=True)
    write_page(
        path,
        f"{name} {word}",
        tag("h1", name, " ", tag("span", word, class_=colour)),
        tag("p", summary, class_="soft"),
        *([tag("section", tag("h2", "What would do"), bullets(advice))] if advice else []),
        *(_target(run, target, transfer.tolerance) for run, target in pairs),
        *(motion_section(run, index) for index, run in enumerate(transfer.motions)),
        *([_trials(trials)] if trials else []),
        *([] if margins is None else [_margins(margins)]),
        _hardware(scene.hardware),
    )
