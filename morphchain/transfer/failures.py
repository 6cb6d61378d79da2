"""The single failures of a robot, and the verdict on a shape, a motion or a gait under each of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.reprs import brief
from morphchain.models.hardware import Hardware
from morphchain.models.part_values import FAILURE_WORDS
from morphchain.transfer.trials import Trial
from morphchain.viz.plots.style import axes_or_new
from morphchain.viz.plots.trials import draw_survival
from morphchain.viz.results import Axes, Result, Table, table_of

KINDS: dict[str, str] = {kind: words for kind, words in FAILURE_WORDS.items() if kind != "reversed"}
"""The kinds of failure that are tried, and their names. A reversed motor is a mistake in the wiring."""

FAILED_UNIT = "failed unit"
"""The cause of failure on a robot with `failures`, where the same robot was seen to do better without."""
FAILED_UNIT_MEANING = "the same robot does better without its failures"


class SingleFailure(NamedTuple):
    """A `kind` of failure of one `unit`, counted from 1."""

    unit: int
    kind: str

    def on(self, hardware: Hardware, time: float = 0.0) -> Hardware:
        """`hardware` with this failure at `time`, in s, besides those that it has."""
        return hardware.replace(
            failures=[*hardware.failures, {"unit": self.unit, "kind": self.kind, "time": time}]
        )


def single_failures(units: int) -> list[SingleFailure]:
    """Every kind of failure of every unit."""
    return [SingleFailure(unit, kind) for kind in KINDS for unit in range(1, units + 1)]


@brief("survived", "count")
@dataclass(frozen=True)
class FailureTrials(Result):
    """The verdict on one robot with each single failure in turn."""

    healthy: Trial
    """The trial with no added failure."""
    trials: Mapping[SingleFailure, Trial]
    """The trial with each failure, by its (unit, kind). The kinds are `motor`, `jam` and `encoder`."""

    @property
    def count(self) -> int:
        """How many failures were tried."""
        return len(self.trials)

    @property
    def survived(self) -> int:
        """With how many of them the chain passed."""
        return sum(trial.passed for trial in self.trials.values())

    def rows(self) -> list[dict[str, Any]]:
        """For each failure its `unit`, `kind`, `passed`, `error` and `causes`, and the trial's `metrics`."""
        return [
            failure._asdict()
            | {"passed": trial.passed, "error": trial.error, "causes": trial.causes, **trial.metrics}
            for failure, trial in self.trials.items()
        ]

    def table(self) -> Table:
        """The `rows` as flat columns: `pandas.DataFrame(failures.table())`."""
        return table_of(self.rows())

    @checked
    def plot(self, ax: Axes | None = None) -> Axes:
        """Mark the failures that are survived, on the axes `ax` or on new ones, and return those."""
        ax = axes_or_new(ax)
        units = range(1, self.count // len(KINDS) + 1)
        passed = [[self.trials[SingleFailure(unit, kind)].passed for unit in units] for kind in KINDS]
        draw_survival(ax, list(KINDS.values()), np.array(passed))
        return ax
