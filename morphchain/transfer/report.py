"""One account of a result, which can be printed as text, given as JSON, or written as an HTML page.

Reports are joined with `+`. This file also has the parts that any experiment's report may need: its
trials, its advice and its hardware.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from morphchain.files.text import PathLike, printable
from morphchain.models.hardware import PARAMETERS, Hardware, ideal_electronics_note, quantity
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
    return f"The robot is the default one{f', but with {values}' if values else ''}."


def hardware_report(hardware: Hardware, unused: Sequence[str] = ()) -> Report:
    """A line if the electronics are ideal, and on the page every parameter but the `unused`.

    The key is `ideal_electronics`.
    """

    def details() -> list[Html]:
        rows = (
            (name, quantity(name, getattr(hardware, name)), hardware.describe(name)[2])
            for name in PARAMETERS
            if name not in unused
        )
        return [tag("details", tag("summary", "Hardware"), table(("parameter", "value", "source"), rows))]

    note = ideal_electronics_note(hardware)
    section = Section("", [note] if note else [], details=details)
    return Report([section], {"ideal_electronics": bool(note)})


def _trial_lines(trials: Trials, verb: str) -> list[str]:
    low, high = trials.interval
    lines = [
        f"{verb} on {trials.passed} of {trials.count} randomised robots: {trials.share:.0%} "
        f"(95% confidence: {low:.1%} to {high:.1%})"
    ]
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
