"""What the commands tell about a walk, its trials and its confirmation: as text, as JSON and in HTML."""

import math
from dataclasses import asdict
from statistics import fmean
from typing import Any

import numpy as np

from morphchain.locomotion.causes import CHIRP
from morphchain.locomotion.crossing import Crossing, crossing_lines
from morphchain.locomotion.cycles import can_roll, since
from morphchain.locomotion.gait import Gait
from morphchain.locomotion.plan import default_drive
from morphchain.locomotion.search.confirmation import Confirmation
from morphchain.locomotion.trials import WalkTrials
from morphchain.locomotion.walking import Walk
from morphchain.transfer.report import Report, Section, failures_line, trials_report
from morphchain.transfer.settling import last_failure
from morphchain.viz.html.charts import histories, scatter
from morphchain.viz.html.page import Html, tag

_LISTED_GAITS = 5
_PLOTTED_PARAMETERS = 3
_PLOTTED_TRIALS = 2000  # more dots would only make the page large
_PLOTTED_CYCLES = 3


def walk_data(result: Walk) -> dict[str, Any]:
    """A walk, for `--json`."""
    others: dict[str, Any] = {
        "drive": result.drive.model_dump(),
        "backend": result.trajectory.backend,
        "cause": result.cause,
    }
    if failures := result.trajectory.scene.body.failures:
        others["failures"] = [dict(failure) for failure in failures]
    return asdict(result.gait) | others


def _kind_in_words(result: Walk) -> str:
    gait = result.gait
    if result.cause == CHIRP:
        return "a chirp cannot show whether it is steady"
    if gait.kind == "stalled" and not result.drive.amplitude and not gait.motion_period:
        return "stalled: with no drive, it keeps no rhythm at the wall"
    if len(gait.distances) == 1:
        return "one cycle cannot show whether it is periodic"
    words = {
        "steady": "steady and periodic" if gait.periodic else "rolls steadily, but its shape does not repeat",
        "stalled": "stalled: periodic, but it travels too little or unevenly",
        "settling": f"still settling; try --warmup {gait.warmup_to_try}",
        "subharmonic": f"repeats only every {gait.period} cycles",
        "chaotic": "not periodic; more --cycles would show whether it settles",
    }
    return f"{words[gait.kind]} (cycles differ by up to {gait.repeat_error:.3f} rad RMS)"


def _locking(gait: Gait) -> str:
    if gait.period and gait.motion_period and gait.cycle_time:
        cycles = gait.motion_period / gait.cycle_time
        if math.isclose(cycles, round(cycles), rel_tol=0.01):
            return f"locked {round(cycles)}:1"
    return "not locked"


def _period_lines(result: Walk) -> list[str]:
    """The motion's own period, for a chain that may move by itself."""
    gait = result.gait
    own = f"{gait.motion_period:.3f} s" if gait.motion_period else "none found"
    if not result.drive.amplitude:
        return [f"Own period:        {own}, with no drive"]
    if default_drive(result.trajectory.scene.chain).amplitude:
        return []
    return [f"Own period:        {own}, beside the drive's {gait.cycle_time:.3f} s: {_locking(gait)}"]


def _failure_lines(result: Walk) -> list[str]:
    time = last_failure(result.trajectory.scene.hardware)
    return [f"Measured:          after the last failure of a unit, at {time:g} s"] if time else []


def _rolling_line(result: Walk) -> str:
    """How far the bars turned in the measured cycles, on average, which tells rolling from shuffling."""
    gait = result.gait
    run = since(result.trajectory, result.trajectory.time[-1] - len(gait.distances) * (gait.cycle_time or 0))
    near, far = run.scene.body.topology.bar_pucks.T
    headings = np.unwrap(np.angle((run.positions[:, far] - run.positions[:, near]) @ (1, 1j)), axis=0)
    turn = (headings[-1] - headings[0]).mean()
    return f"Rolled by:         {turn / math.tau:+z.2f} turns anticlockwise over those cycles"


def walk_lines(result: Walk) -> list[str]:
    """A walk, for people."""
    gait = result.gait
    if gait.crossing:
        return crossing_lines(gait.crossing, result.trajectory)
    loop = f"In (P1, P2):       {gait.turns:+z.2f} turns and {gait.area:+z.2f} rad² a cycle"
    cost = (
        f"{gait.cost_of_transport:.3g}"
        if math.isfinite(gait.cost_of_transport)
        else "none, as it stands still"
    )
    return [
        *_failure_lines(result),
        f"Distance a cycle:  {gait.distance_per_cycle:z.4f} ± {gait.spread:.4f} m "
        f"over {len(gait.distances)} cycles ({gait.lengths_per_cycle:z.3f} lengths, {gait.speed:z.4f} m/s)",
        f"Gait:              {_kind_in_words(result)}",
        *_period_lines(result),
        _rolling_line(result) if can_roll(result.trajectory.scene.body.topology) else loop,
        f"Cost of transport: {cost}",
    ]


def _walk_charts(result: Walk) -> list[Html]:
    gait = result.gait
    run = result.trajectory
    late = run.time >= run.time[-1] - _PLOTTED_CYCLES * (gait.cycle_time or math.inf)
    is_driven = np.zeros(run.scene.chain.units, bool)
    if result.drive.amplitude:
        is_driven[np.subtract(result.drive.driven_units(len(is_driven)), 1)] = True
    travel = run.centre[:, :1] - run.centre[0, 0]
    angles_caption = "Each hinge's angle in rad, over the last cycles. Driven hinges are dashed."
    travel_caption = f"The centre of mass along the wall, in m. {failures_line(run.scene.hardware)}".strip()
    charts = (
        histories("Travel.", travel_caption, run.time, travel, np.zeros(1, bool)),
        histories("Angles.", angles_caption, run.time[late], run.angles[late], is_driven),
    )
    return [tag("div", *charts, class_="figures")]


def walk_report(result: Walk) -> Report:
    """One walk. Its keys are those of `walk_data`."""
    return Report([Section("", walk_lines(result), details=lambda: _walk_charts(result))], walk_data(result))


def _speed_lines(trials: WalkTrials) -> list[str]:
    speeds = trials.speeds
    lines = []
    if speeds:
        lines.append(
            f"the median speed of those that walk is {speeds['median']:.3g} m/s; 90% of them make "
            f"{speeds['p5']:.3g} to {speeds['p95']:.3g} m/s, and the slowest {speeds['lowest']:.3g} m/s"
        )
    if len(trials.gaits) == 1:
        return [*lines, "all steady walks have the same gait"]
    for number, gait in enumerate(trials.gaits[:_LISTED_GAITS], 1):
        seed = trials.robots[gait.example].seed
        lines.append(
            f"gait {number} of {len(trials.gaits)}: {gait.speed:+.3g} m/s with a cycle of "
            f"{gait.cycle_time:.3g} s, in {gait.count} of the trials (one has the seed {seed})"
        )
    return lines


def _speed_charts(trials: WalkTrials) -> list[Html]:
    """The velocities against the parameters that matter most, or against the trial's number."""
    robots = trials.robots[:_PLOTTED_TRIALS]
    speeds = np.array([trial.metrics["speed"] for trial in robots])
    failed = np.array([not trial.passed for trial in robots])
    names = list(trials.influence)[:_PLOTTED_PARAMETERS]
    axes = {name: np.array([trial.parameters[name] for trial in robots]) for name in names}
    caption = "Each trial's velocity along the wall, in m/s. Failures are orange."
    charts = [
        scatter(f"Velocity by {name}.", caption, values, speeds, failed, name)
        for name, values in (axes or {"trial": np.arange(1.0, len(robots) + 1)}).items()
    ]
    return [tag("div", *charts, class_="figures")]


def walk_trials_report(trials: WalkTrials, *, on_terrain: bool) -> Report:
    """The trials of a walk, with their speeds, their gaits and their advice. The key is `trials`."""
    common = trials_report(trials, "crosses" if on_terrain else "walks")
    sections = list(common.sections)
    if trials.speeds:
        sections.append(
            Section("Speeds and gaits", _speed_lines(trials), details=lambda: _speed_charts(trials))
        )
    if trials.advice:
        sections.append(Section("Advice for the trials that failed", trials.advice))
    data = common.data["trials"] | {"gaits": [asdict(gait) for gait in trials.gaits]}
    return Report(sections, {"trials": data})


def _crossed(crossings: list[Crossing], robots: int) -> str:
    times = [crossing.time for crossing in crossings if crossing.outcome == "crossed"]
    verdict = f"{len(times)} of {robots} crossed" if robots > 1 else crossings[0].outcome
    if times:
        return f"{verdict}, in {fmean(times):.1f} s"
    return f"{verdict}, {fmean(crossing.progress for crossing in crossings):.0%} of the way"


def _gaits_line(label: str, *gaits: Gait | None) -> str:
    ran = [gait for gait in gaits if gait]
    if not ran:
        return f"  {label:<24} blew up"
    if crossings := [gait.crossing for gait in ran if gait.crossing]:
        return f"  {label:<24} {_crossed(crossings, len(gaits))}"
    steady = sum(gait.steady for gait in ran)
    verdict = f"{steady} of {len(gaits)} steady" if len(gaits) > 1 else ran[0].kind
    speed = fmean(gait.speed for gait in ran)
    cost = fmean(gait.cost_of_transport for gait in ran)
    return f"  {label:<24} {speed:+.4f} m/s   cost {cost:<7.3g} {verdict}"


def confirmation_lines(checks: Confirmation, backend: str = "pybullet") -> list[str]:
    """How a design fared on the `backend` that confirmed it, for people."""
    lines = [
        "In PyBullet:" if backend == "pybullet" else "On the planar model:",
        _gaits_line("nominal hardware", checks.nominal),
        _gaits_line("late in a long run", checks.long_run),
        _gaits_line("half the time step", checks.half_step),
        _gaits_line("fresh robots", *checks.trials),
    ]
    if checks.start_trials:
        lines.append(_gaits_line("start, nominal hardware", checks.start))
        lines.append(_gaits_line("start, fresh robots", *checks.start_trials))
    return lines


def no_gain_lines(checks: Confirmation, objective: str) -> list[str]:
    """A remark, if the start of a search goes the same way along the wall as its winner, and does better."""
    found = checks.nominal
    start = checks.start
    if not (found and start and start.steady) or found.crossing or found.speed * start.speed <= 0:
        return []
    if objective == "cost":
        is_worse = found.cost_of_transport > start.cost_of_transport
    else:
        is_worse = abs(found.speed) < abs(start.speed)
    remark = f"The start had a better {objective} on the nominal hardware. A longer search may improve on it."
    return [remark] if is_worse else []
