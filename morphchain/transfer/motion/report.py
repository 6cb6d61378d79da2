"""A motion's section of the HTML report."""

import numpy as np

from morphchain.analysis.waves.prediction import wanted_cycle
from morphchain.transfer.motion import text as words
from morphchain.transfer.motion.verdict import CAUSES, MotionTransfer
from morphchain.viz.html import charts
from morphchain.viz.html.page import Html, bullets, table, tag

_MARKED = 0.2  # a unit's miss, as a share of the amplitude or in rad of phase, that is drawn as large


def _by_unit(run: MotionTransfer) -> list[Html]:
    trajectory = run.trajectory
    chain = trajectory.scene.chain
    motion = run.wanted
    none_held = np.zeros(chain.units, bool)
    first = trajectory.angles[:, :1]
    whole = charts.histories("Unit 1 over the test,", "in rad.", trajectory.time, first, none_held[:1])
    if not run.started:
        return [tag("div", whole, class_="figures")]
    wanted = run.amplitude * wanted_cycle(chain, motion).wave
    in_size = (run.amplitudes - np.abs(wanted)) / run.amplitude
    in_phase = np.angle(np.exp(1j * run.phases) * wanted.conj())
    last = trajectory.time >= trajectory.time[-1] - 2 / motion.frequency
    time = trajectory.time[last] - trajectory.time[last][0]
    plots = [
        whole,
        charts.histories("Every unit at the end,", "in rad.", time, trajectory.angles[last], none_held),
        *(
            charts.unit_bars(title, caption, misses, _MARKED, np.abs(misses) > _MARKED, signed=True)
            for title, caption, misses in (
                ("Error in amplitude,", "as a share of the RMS amplitude.", in_size),
                ("Error in phase,", "in rad.", in_phase),
            )
        ),
    ]
    columns = (np.abs(wanted), run.amplitudes, run.phases - in_phase, run.phases)
    rows = ((unit, *(f"{value:.3f}" for value in row)) for unit, row in enumerate(np.transpose(columns), 1))
    numbers = table(("unit", "wanted amplitude", "reached", "wanted phase", "reached"), rows)
    return [tag("div", *plots, class_="figures"), tag("details", tag("summary", "Angles in rad"), numbers)]


def motion_section(run: MotionTransfer, index: int) -> Html:
    """The measures, the causes of a failure, the prediction and the charts of motion `index`."""
    causes = [tag("span", tag("b", cause, class_="bad"), f": {CAUSES[cause]}") for cause in run.causes]
    expected = f"{words.forecast(run.prediction)}: {'; '.join(words.expectations(run.prediction))}."
    return tag(
        "section",
        tag("h2", f"The {words.NAMES[index]}"),
        bullets([*words.measures(run), *causes]),
        tag("p", "The prediction was that it ", expected, class_="soft"),
        *_by_unit(run),
    )
