"""One account of a result, which can be printed as text, given as JSON, or written as an HTML page.

Reports are joined with `+`. This file also has the parts that any experiment's report may need: its
trials, its advice and its hardware.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from morphchain.files.text import PathLike, printable
from morphchain.models.hardware import PARAMETERS, Hardware, describe_tables, ideal_electronics_note, quantity
from morphchain.models.part_values import PART_VALUES
from morphchain.models.randomisation import Ranges
from morphchain.transfer.failures import KINDS, FailureTrials, SingleFailure
from morphchain.transfer.trials import REQUIRED_SHARE, Trial, Trials
from morphchain.viz.html.page import Html, bullets, table, tag, write_page

_COLOURS = {True: "good", False: "bad", None: ""}


@dataclass(frozen=True)
class Section:
    """A heading and the sentences under it. All of its text is escaped in HTML.

    Args:
        heading: One line. If it is empty, the `lines` stand alone and are not indented.
        lines: A sentence each.
        passed: The verdict that the heading states, which sets its colour; None if it states none.
        details: Gives charts and tables, which only the HTML page shows. It is called when one is written.
    """

    heading: str
    lines: Sequence[str] = ()
    passed: bool | None = None
    details: Callable[[], Sequence[Html]] = tuple

    def text(self) -> list[str]:
        """The section's lines for a terminal."""
        if not self.heading:
            return [printable(line) for line in self.lines]
        colon = ":" if self.lines and ":" not in self.heading else ""
        return [printable(self.heading) + colon, *(f"  {printable(line)}" for line in self.lines)]

    def html(self) -> Html:
        """The section as a part of a page."""
        if not self.heading:
            return tag("section", *(tag("p", line) for line in self.lines), *self.details())
        heading = tag("h2", self.heading, class_=_COLOURS[self.passed])
        return tag("section", heading, bullets(self.lines), *self.details())


@dataclass(frozen=True)
class Report:
    """What a command tells: `sections` for people, and the same facts as `data` for `--json`."""

    sections: Sequence[Section] = ()
    data: Mapping[str, Any] = field(default_factory=dict)

    def __add__(self, other: "Report") -> "Report":
        return Report((*self.sections, *other.sections), {**self.data, **other.data})

    def text(self) -> list[str]:
        """The lines for a terminal."""
        return [line for section in self.sections for line in section.text()]

    def write(self, path: PathLike, name: str, verdict: str, passed: bool | None, summary: str = "") -> None:
        """Write the report as one HTML page, which has no scripts and needs no other file.

        Args:
            path: The `.html` file.
            name: What was tested, such as "u.json".
            verdict: What follows the name in the title, such as "transfers".
            passed: Whether that verdict is a good one; None if the test could not tell.
            summary: A sentence under the title, on the conditions of the test.
        """
        write_page(
            path,
            f"{name} {verdict}",
            tag("h1", name, " ", tag("span", verdict, class_=_COLOURS[passed])),
            tag("p", summary, class_="soft"),
            *(section.html() for section in self.sections),
        )


def remarks(*lines: str) -> Report:
    """Sentences with no heading. Empty ones are left out."""
    kept = [line for line in lines if line]
    return Report([Section("", kept)] if kept else [])


def unit_list(units: Sequence[int], most: int = 12) -> str:
    """`unit 2`, or `units 2, 3`. A list of more than `most` units is cut short."""
    more = f" and {len(units) - most} more" if len(units) > most else ""
    return f"unit{'s' * (len(units) > 1)} {', '.join(map(str, units[:most]))}{more}"


def number_text(value: float, style: str = ".4f") -> str:
    """A number for a table of the page; empty for NaN."""
    return "" if math.isnan(value) else format(value, style).replace("-", "−")


def advice_report(advice: Sequence[str]) -> Report:
    """Why something failed, and what would help. The key is `advice`."""
    return Report([Section("Advice", advice)] if advice else [], {"advice": tuple(advice)})


def warnings_report(messages: Sequence[str]) -> Report:
    """The warnings of a run, for its page. A terminal has shown them already, and `--json` adds them."""
    return Report([Section("Warnings", messages)] if messages else [])


def hardware_summary(hardware: Hardware, unused: Sequence[str] = ()) -> str:
    """A sentence on how the robot differs from the default one, in all but the `unused` parameters."""
    changed = [name for name in PARAMETERS if name not in unused and hardware.describe(name)[2] == "set"]
    values = ", ".join(f"{name} = {quantity(name, getattr(hardware, name))}" for name in changed)
    summary = f"The robot is the default one{f', but with {values}' if values else ''}."
    if stated := [table for table in PART_VALUES if getattr(hardware, table)]:
        summary += f" Some of its {' and '.join(stated)} have values of their own."
    return f"{summary} {failures_line(hardware)}".rstrip()


def failures_line(hardware: Hardware) -> str:
    """A sentence on the units that fail; empty if none does."""
    failures = "; ".join(failure.describe() for failure in hardware.failures)
    return f"On this robot {failures}." if failures else ""


def hardware_report(hardware: Hardware, unused: Sequence[str] = ()) -> Report:
    """Lines on failed units and on ideal electronics, and on the page every parameter but the `unused`.

    The key is `ideal_electronics`.
    """

    def details() -> list[Html]:
        rows = [
            (name, quantity(name, getattr(hardware, name)), hardware.describe(name)[2])
            for name in PARAMETERS
            if name not in unused
        ]
        rows += [(part, values, "set") for part, values in describe_tables(hardware)]
        return [tag("details", tag("summary", "Hardware"), table(("parameter", "value", "source"), rows))]

    note = ideal_electronics_note(hardware)
    section = Section("", [line for line in (failures_line(hardware), note) if line], details=details)
    return Report([section], {"ideal_electronics": bool(note)})


def assumption_line(ranges: Ranges) -> str:
    """That the robots' `ranges` are assumed, with those of the motors' gains and the encoders' offsets."""
    gain, offset = (ranges.get(name, (0, 0))[1] for name in ("motor_gain_spread", "encoder_offset_spread"))
    return (
        f"the robots' tolerances are assumed, not measured; they include spreads of up to {gain:.0%} in the "
        f"motors' gains and {math.degrees(offset):.2g}° in the encoders' offsets"
    )


def _trial_lines(trials: Trials, verb: str) -> list[str]:
    low, high = trials.interval
    lines = [
        f"{verb} on {trials.passed} of {trials.count} randomised robots: {trials.share:.0%} "
        f"(95% confidence: {low:.1%} to {high:.1%})"
    ]
    if trials.assumed:
        lines.append(assumption_line(trials.ranges))
    if trials.causes:
        lines.append("failures: " + ", ".join(f"{cause} {count}" for cause, count in trials.causes.items()))
    if name := trials.matters_most:
        correlation = trials.influence[name]
        side = "more" if correlation > 0 else "less"
        if name in trials.two_sided:
            side = "a change either way"
        warning = "" if trials.significant else "; that may be chance, so run more trials"
        lines.append(
            f"{name} matters most: {side} is worse "
            f"(rank correlation with {trials.measure} {correlation:+.2f}){warning}"
        )
    return lines


def _influence_table(trials: Trials) -> Html:
    order = [*trials.influence, *(name for name in trials.ranges if name not in trials.influence)]
    rows = []
    for name in order:
        low, high = trials.ranges[name]
        correlation = number_text(trials.influence.get(name, math.nan), "+.2f")
        side = " (either way)" if name in trials.two_sided else ""
        rows.append((name, f"{quantity(name, low).split()[0]} to {quantity(name, high)}", correlation + side))
    return table(("parameter", "drawn from", f"correlation with {trials.measure}"), rows)


def _trial_data(trial: Trial) -> dict[str, Any]:
    fields = {name: getattr(trial, name) for name in ("parameters", "seed", "passed", "causes")}
    return fields | dict(trial.metrics)


def trials_headline(verdict: str, passed: bool, trials: Trials | None) -> tuple[str, bool]:
    """A page's `verdict` on the nominal robot, widened to cover any `trials`, and whether it is all good."""
    if trials is None:
        return verdict, passed
    robots = f"{trials.passed} of {trials.count} randomised robots"
    if not passed:
        return f"{verdict} on the nominal robot, and passes on {robots}", False
    if trials.share >= REQUIRED_SHARE:
        return f"{verdict} on the nominal robot, and on {robots}", True
    return f"{verdict} on the nominal robot, but on only {robots}", False


def trials_report(
    trials: Trials,
    verb: str,
    robot_data: Callable[[Trial], Mapping[str, Any]] = _trial_data,
) -> Report:
    """The success rate, the causes of failure, and the parameter that matters most. The key is `trials`.

    Args:
        trials: Their statistics.
        verb: What a chain that passes does, such as "transfers" or "walks".
        robot_data: Gives one robot's JSON. By default that is its parameters, seed, verdict and metrics.
    """
    section = Section("Trials", _trial_lines(trials, verb), details=lambda: [_influence_table(trials)])
    data = vars(trials) | {"robots": [robot_data(trial) for trial in trials.robots]}
    return Report([section], {"trials": data})


def _survivors(found: FailureTrials, kind: str) -> str:
    units = [failure.unit for failure, trial in found.trials.items() if failure.kind == kind and trial.passed]
    if len(units) * len(KINDS) == found.count:
        return f"a {KINDS[kind]} is survived in any unit"
    return f"a {KINDS[kind]} is survived {f'only in {unit_list(units, 40)}' if units else 'in no unit'}"


def _failure_table(found: FailureTrials, metric: str, label: str) -> Html:
    def cell(trial: Trial) -> Html:
        value = trial.metrics.get(metric, trial.error)
        figure = f" ({number_text(value, '.3f')})" if math.isfinite(value) else ""
        return tag("span", ("survived" if trial.passed else "lost") + figure, class_=_COLOURS[trial.passed])

    units = dict.fromkeys(failure.unit for failure in found.trials)
    rows = ((unit, *(cell(found.trials[SingleFailure(unit, kind)]) for kind in KINDS)) for unit in units)
    return table(("unit", *(f"{words} ({label})" for words in KINDS.values())), rows)


def failures_report(
    found: FailureTrials,
    key: str,
    subject: str,
    criterion: str,
    shown: tuple[str, str] = ("error", "error in rad"),
) -> Report:
    """Which single failures are survived.

    Args:
        found: The trials.
        key: That of their JSON.
        subject: What is to survive, such as "gait".
        criterion: What surviving means, as a clause.
        shown: The metric that the page's table gives, and its label.
    """
    lines = [f"a failure is survived if {criterion}", *(_survivors(found, kind) for kind in KINDS)]
    if not found.healthy.passed:
        lines.insert(0, f"the {subject} fails even with no added failure ({', '.join(found.healthy.causes)})")
    heading = f"Single failures: the {subject} survives {found.survived} of {found.count}"
    section = Section(heading, lines, details=lambda: [_failure_table(found, *shown)])
    data = {"healthy": found.healthy.passed, "survived": found.survived, "count": found.count}
    return Report([section], {key: data | {"trials": found.rows()}})
