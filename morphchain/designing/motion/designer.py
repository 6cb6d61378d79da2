"""`design`, for a task with a motion.

Each round makes eight proposals with different hyperparameters. They are run on the planar backend and
corrected, several times over. The best of them then go to the screening that shapes have too.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from morphchain.analysis.linear_model import LinearModel
from morphchain.designing.motion.candidates import Hyperparameters, WaveProposal
from morphchain.designing.result import Design, conclude
from morphchain.designing.search import Candidate, ScreenAndConfirm, ScreeningSettings
from morphchain.designing.specification import Specification
from morphchain.engine.backends import check_backend
from morphchain.engine.work import MAX_WORK
from morphchain.errors import InputError
from morphchain.learning.motion.train import prepare_motion, warn_of_limits
from morphchain.learning.train import Progress
from morphchain.models.body import undrawn_body
from morphchain.models.hardware import Hardware
from morphchain.models.randomisation import SampledRobot
from morphchain.models.task import Task
from morphchain.transfer.motion.protocol import check_patience, disturbed_scene, longest_test
from morphchain.transfer.preparation import TOLERANCE
from morphchain.transfer.result import Transfer
from morphchain.transfer.trials import Trial


def _grid(gains: Sequence[float], stiffnesses: Sequence[float], **rest: float) -> list[Hyperparameters]:
    return [Hyperparameters(gain, stiffness, **rest) for gain in gains for stiffness in stiffnesses]


SCHEDULE = (
    _grid((3, 5), (1, 2, 3, 4.5), loss=0.01),
    _grid((2, 4, 8, 12), (1.5, 2.5), loss=0.025),
    _grid((1.5, 3), (0.4, 1.5, 5, 10), loss=0.004),
    _grid((3, 6), (0.7, 1.5, 2.5, 4), loss=0.015, amplitude=0.35),
)
"""The proposals of each round. The first has the middle of what works. The second spans the gains, and eases
the wave more. The third spans the stiffnesses, for long delays and for none. The last has a small amplitude,
at which the robot is nearly linear."""

SCHEDULE_FOR_TWO = (
    _grid((1.5, 2.5), (0.3, 0.8, 2, 5), loss=0.004),
    _grid((1.3, 4), (0.1, 0.5, 1.3, 3), loss=0.004),
)
"""The same for a ring with two motions. It is let go in one of its waves, and so needs less gain to start."""

SETTINGS = ScreeningSettings(rounds=len(SCHEDULE), robots=15, final_threshold=0.8)
"""A motion's robots differ only in their disturbance and impulse, so fewer are needed, and nearly all should
pass. Its frequency follows the damping too closely for the assumed tolerances of a shape's robots."""

_CORRECTIONS = 6  # of each proposal; those that will converge have done so by then
_FINALISTS = 4  # the most proposals of one round that are screened
_CLOSE = 0.5  # a round's corrections end once two proposals have a smaller `miss`

_ADVICE = {
    "no start": "No chain started by itself. Lower the friction, or ask for a lower frequency.",
    "self-collision": "Pucks touch. Ask for a shorter wavelength, or a higher frequency.",
    "frequency": "No chain reached the frequency. Ask for a lower one, or shorten the hardware's delay.",
}
_ADVICE_FOR_TWO = "No ring kept both waves. Try opposite directions, other wavelengths, or lower frequencies."
_OTHER_ADVICE = (
    "No chain kept this wave steadily. It helps to have a lag of 1 to 2 rad from unit to unit, more even "
    "amplitudes, a lower frequency, fewer units, and the coupling 'aa'."
)


def _correct(
    driver: ScreenAndConfirm, proposals: list[WaveProposal], robot: SampledRobot
) -> list[tuple[WaveProposal, Trial]]:
    """Run and correct each proposal several times. Returns the best that each came to, the best first."""
    best: dict[int, tuple[tuple[bool, bool, float], WaveProposal, Trial]] = {}
    active = dict(enumerate(proposals))
    for _ in range(_CORRECTIONS):
        trials = driver.evaluate([(proposal.chain, robot) for proposal in active.values()])
        for (index, proposal), trial in zip(list(active.items()), trials, strict=True):
            rank = (not trial.passed, "no start" in trial.causes, proposal.miss(trial))
            if index not in best or rank < best[index][0]:
                best[index] = (rank, proposal, trial)
            if corrected := proposal.corrected(trial):
                active[index] = corrected
            else:
                del active[index]
        if sum(trial.passed and rank[-1] < _CLOSE for rank, _, trial in best.values()) >= 2:
            break
    return [(proposal, trial) for _, proposal, trial in sorted(best.values(), key=lambda entry: entry[0])]


def _round(
    driver: ScreenAndConfirm, task: Task, robot: SampledRobot, grid: Sequence[Hyperparameters]
) -> Iterator[Candidate]:
    """The finalists among proposals that are tuned on one `robot`; if none passes, the nearest miss."""
    model = LinearModel(undrawn_body(task.topology, robot.hardware))
    ranked = _correct(driver, [WaveProposal.first(task, model, each) for each in grid], robot)
    finalists = [proposal for proposal, trial in ranked[:_FINALISTS] if trial.passed]
    for proposal in finalists or [ranked[0][0]]:
        yield driver.screen(proposal.chain, "learned and corrected")


def _tuning_robots(specification: Specification) -> list[Hardware]:
    """The robots to tune on in turn: the one in the middle of any ranges, and the nominal one."""
    nominal = specification.task.hardware
    middles = {name: (low + high) / 2 for name, (low, high) in (specification.ranges or {}).items()}
    return [nominal.replace(**middles), nominal]


def _advice(transfer: Transfer) -> list[str]:
    causes = [cause for run in transfer.motions for cause in run.causes]
    if causes and len(transfer.motions) > 1:
        return [_ADVICE_FOR_TWO]
    return [_ADVICE.get(causes[-1], _OTHER_ADVICE)] if causes else []


def _check_search(task: Task, frequency: float) -> None:
    """Raise if the corrections of one round could be more work than a third of the longest planar run."""
    seconds = _CORRECTIONS * longest_test(frequency, task.hardware)
    if task.units * seconds / task.hardware.timestep > MAX_WORK["planar"] / 3:
        raise InputError(
            f"motion.frequency: a search for {frequency:g} Hz on {task.units} units could simulate "
            f"{seconds:,.0f} s in a round at a timestep of {task.hardware.timestep:g} s, which is too much; "
            "raise the frequency, or use fewer units or a longer timestep"
        )


def design_motion(specification: Specification, backend: str, seed: int, progress: Progress | None) -> Design:
    """Search for a chain that keeps the task's motions. The arguments are those of `design`."""
    task = specification.task
    check_backend(backend, task.units)
    _, start = prepare_motion(task, None)
    for motion in task.motions:
        _check_search(task, motion.frequency)
        check_patience(task.units, motion.frequency, task.hardware, backend)
        disturbed_scene(start, motion, task.hardware, seed)  # unusable hardware fails here
        warn_of_limits(LinearModel(undrawn_body(task.topology, task.hardware)), start, motion)
    schedule = SCHEDULE_FOR_TWO if task.second_motion else SCHEDULE
    settings = replace(SETTINGS.over_ranges() if specification.ranges else SETTINGS, rounds=len(schedule))
    driver = ScreenAndConfirm(task.hardware, specification.ranges or {}, TOLERANCE, backend, seed, settings)
    robots = itertools.cycle(SampledRobot(hardware, seed) for hardware in _tuning_robots(specification))
    rounds = (_round(driver, task, robot, grid) for grid, robot in zip(schedule, robots, strict=False))
    best, transfer = driver.run(rounds, progress)
    return conclude(specification, best, transfer, _advice(transfer), driver.tried, seed)
