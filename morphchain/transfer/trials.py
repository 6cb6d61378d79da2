"""The result of one trial, and the statistics of many.

A trial is one test of one chain on one robot. The test may be of a shape, a motion or a walk: nothing here
depends on which.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.errors import check_choice
from morphchain.models.hardware import PARAMETERS, Hardware
from morphchain.models.part_values import PART_VALUES
from morphchain.models.randomisation import Ranges
from morphchain.viz.plots.style import axes_or_new
from morphchain.viz.plots.trials import draw_influence, draw_trials
from morphchain.viz.results import Axes, Result, Table, table_of

BLOW_UP = "blow-up"
"""The cause of failure that is given to a trial whose simulation blew up."""

REQUIRED_SHARE = 0.9
"""The success rate on random robots below which a result is not presented as a success."""

_SMALLEST_GROUP = 5
"""With fewer passes or fewer failures than this, the verdicts say too little, and the errors are ranked."""
_SIGNIFICANCE = 0.05


@brief("passed", "error", "causes", "seed")
@dataclass(frozen=True)
class Trial:
    """One test of a chain on one robot."""

    passed: bool
    """Whether the chain did what was asked of it."""
    error: float
    """How far it was from that: 0 is best, and a blow-up is infinite. For a shape or a motion it is the
    largest RMS error, in rad. For a walk it is how much slower it was than the fastest trial, in m/s."""
    causes: tuple[str, ...] = ()
    """Why it failed; empty if it passed."""
    parameters: dict[str, Any] = field(default_factory=dict)
    """The hardware parameters that were drawn for this robot, and any tables of parts that followed them."""
    seed: int = 0
    """The robot's own seed. With `parameters` as the hardware, it repeats the trial."""
    metrics: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """What else was measured, by name."""

    @property
    def transfers(self) -> bool:
        """Another name for `passed`."""
        return self.passed

    @property
    def rms_error(self) -> float:
        """Another name for `error`."""
        return self.error

    @property
    def figures(self) -> dict[str, Any]:
        """Another name for `parameters`."""
        return self.parameters


def drawn_parameters(hardware: Hardware, ranges: Ranges) -> dict[str, Any]:
    """What it takes to repeat a trial on this `hardware`, which was drawn from `ranges`."""
    names = list(ranges)
    if "puck_mass" in ranges:
        names.append("puck_inertia")  # a drawn mass brings its inertia with it
    names += [table for table in PART_VALUES if getattr(hardware, table)]
    return {name: getattr(hardware, name) for name in names}


def failed_run() -> Trial:
    """The trial of a simulation that blew up."""
    return Trial(passed=False, error=math.inf, causes=(BLOW_UP,))


def success_rate(trials: Sequence[Trial]) -> float:
    """The fraction of the `trials` that passed; 0 if there are none."""
    return sum(trial.passed for trial in trials) / len(trials) if trials else 0.0


@brief("count", "passed", "interval", "matters_most", "significant", "causes")
@dataclass(frozen=True)
class Trials(Result):
    """The statistics of a chain on many robots, whose parameters are drawn uniformly from `ranges`.

    Testing on such random robots is known as domain randomisation.
    """

    count: int
    """How many robots were tried."""
    passed: int
    """On how many of them the chain passed."""
    share: float
    """The success rate: `passed` divided by `count`."""
    interval: tuple[float, float]
    """The exact (Clopper–Pearson) 95% confidence interval of the success rate."""
    matters_most: str | None
    """The parameter with the largest `influence`; None if nothing varied."""
    significant: bool
    """Whether chance would give any parameter so large an influence less than one time in 20."""
    influence: dict[str, float]
    """Each parameter's rank correlation with `measure`, largest first. Positive means that more is worse."""
    two_sided: tuple[str, ...]
    """The parameters for which it is the distance from the middle of their range that correlates."""
    measure: str
    """What `influence` correlates with: `failure`, or the error if there are too few passes or failures."""
    causes: dict[str, int]
    """How many robots failed by each cause."""
    ranges: dict[str, tuple[float, float]]
    """The lowest and highest value of each parameter that was drawn."""
    robots: tuple[Trial, ...]
    """The trial on each robot."""
    assumed: bool = field(default=False, kw_only=True)
    """Whether `ranges` are the assumed tolerances, and not ones that the user gave."""

    _plotted: ClassVar[tuple[str, str]] = ("error", "RMS error (rad)")
    """The column that `plot` shows, and its label."""

    def table(self) -> Table:
        """A row for each robot: `pandas.DataFrame(trials.table())`.

        Returns:
            `trial`, from 1; `passed`, `error`, `causes` and `seed`; each parameter that was drawn; and each
            of the robots' `metrics`.
        """
        return table_of(
            {"trial": number}
            | {name: getattr(trial, name) for name in ("passed", "error", "causes", "seed")}
            | {name: value for name, value in trial.parameters.items() if name in PARAMETERS}
            | dict(trial.metrics)
            for number, trial in enumerate(self.robots, 1)
        )

    @checked
    def plot(self, ax: Axes | None = None, *, show: str | None = None) -> Axes:
        """Plot each robot's error, or its velocity if it walked, against a parameter that was drawn.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The parameter, by default the one that matters most; or "influence", for a bar for each.

        Returns:
            The axes.
        """
        show = show or self.matters_most or "trial"
        check_choice("show", show, [*self.ranges, "trial", "influence"])
        ax = axes_or_new(ax)
        if show == "influence":
            draw_influence(ax, self.influence, self.measure)
            return ax
        columns = self.table()
        column, label = self._plotted
        draw_trials(ax, columns[show], columns[column], columns["passed"])
        unit = PARAMETERS[show].dimension.unit if show in PARAMETERS else "1"
        ax.set(xlabel=show if unit == "1" else f"{show} ({unit})", ylabel=label)
        return ax


def _correlate(values: Floats, middle: float, scores: Floats) -> tuple[Any, bool]:
    """Spearman's test of a parameter's `values` against the `scores`, and whether it harms on both sides."""
    from scipy import stats

    one_sided = stats.spearmanr(values, scores)
    # Some parameters, such as k_e, do harm on either side of the value that the chain was trained for.
    two_sided = stats.spearmanr(np.abs(values - middle), scores)
    if two_sided.statistic > abs(one_sided.statistic):
        return two_sided, True
    return one_sided, False


def _is_significant(p_value: float, count: int, parameters: int) -> bool:
    """Whether the best `p_value` among so many `parameters` survives a Bonferroni correction."""
    # The t approximation gives p = 0 to a perfect ranking, which a few robots can reach by chance.
    p_value = max(p_value, 2 / math.factorial(min(count, 20)))
    # Each parameter had three ways to stand out (up, down, either way), and its p-value counts two.
    return bool(1.5 * parameters * p_value < _SIGNIFICANCE)


def summarise(
    trials: Sequence[Trial], ranges: Ranges, error_name: str = "error", *, assumed: bool = False
) -> Trials:
    """The statistics of some `trials`, whose parameters were drawn from `ranges`.

    Args:
        trials: At least one.
        ranges: The lowest and highest value of each parameter that was drawn.
        error_name: What `Trial.error` measures, as `Trials.measure` should call it.
        assumed: Whether the ranges are the assumed tolerances.
    """
    from scipy import stats

    count = len(trials)
    failed = np.array([not trial.passed for trial in trials])
    passed = count - int(failed.sum())
    by_verdict = min(passed, count - passed) >= _SMALLEST_GROUP
    scores = failed.astype(float)
    if not by_verdict:
        # Every failure ranks above every pass, and the error orders each group.
        scores += stats.rankdata([trial.error for trial in trials]) / (count + 1)
    tests = {}
    two_sided = []
    for name, (low, high) in ranges.items():
        if low < high and count > 2 and np.ptp(scores) > 0:
            values = np.array([trial.parameters[name] for trial in trials])
            tests[name], harms_either_way = _correlate(values, (low + high) / 2, scores)
            if harms_either_way:
                two_sided.append(name)
    order = sorted(tests, key=lambda name: -abs(tests[name].statistic))
    low, high = stats.binomtest(passed, count).proportion_ci()
    causes = Counter(cause for trial in trials for cause in trial.causes)
    return Trials(
        count=count,
        passed=passed,
        share=passed / count,
        interval=(float(low), float(high)),
        matters_most=order[0] if order else None,
        significant=bool(order) and _is_significant(tests[order[0]].pvalue, count, len(tests)),
        influence={name: float(tests[name].statistic) for name in order},
        two_sided=tuple(two_sided),
        measure="failure" if by_verdict else error_name,
        causes=dict(causes.most_common()),
        ranges=dict(ranges),
        robots=tuple(trials),
        assumed=assumed,
    )
