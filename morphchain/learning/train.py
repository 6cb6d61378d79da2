"""Training on the linear model."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from morphchain.analysis.equilibrium import SECONDS_TO_SOLVE, check_size
from morphchain.common.arguments import checked
from morphchain.common.arrays import Floats
from morphchain.common.cores import available_cores
from morphchain.compiled import is_compiled, soonest
from morphchain.errors import InputError
from morphchain.learning import adjoint
from morphchain.learning import epochs as loop
from morphchain.learning.motion.train import learn_motion
from morphchain.learning.plan import ADJOINT, Plan, make_plan, starting_chain
from morphchain.learning.result import LearningResult, recorded_epochs
from morphchain.learning.rules import discs_on_side
from morphchain.models.chain import Chain
from morphchain.models.sources import ChainLike, TaskLike, as_chain, as_task
from morphchain.models.task import Task, check_inputs_chosen

Progress = Callable[[int, int], None]

# Unit updates between returns to Python, where progress is shown and Ctrl-C is noticed: about 0.1 s.
_CHUNK = 2_000_000
# The same while the loop is not compiled, so that a run which ends early need never wait for that.
_PYTHON_CHUNK = 1000
_SECONDS_AN_UPDATE = 4 * SECONDS_TO_SOLVE


def prepare(task: Task, start: Chain | None) -> tuple[Plan, Floats, Floats]:
    """The plan, the gains to start from, and the state of the adjoint rule's optimiser."""
    check_inputs_chosen(task)
    start = starting_chain(task, start)
    check_size(start)
    plan = make_plan(task, start.k_e)
    gains = start.gains()
    seconds = SECONDS_TO_SOLVE * task.units
    if plan.monostable and soonest(discs_on_side, seconds)(gains, plan.k_e, 1.0) < task.units:
        raise InputError(
            "learning.stability: the starting stiffnesses already break the Gershgorin guard; "
            "make k_o + k_e larger than the sum of each unit's couplings"
        )
    if plan.rule != ADJOINT:
        return plan, gains, np.zeros((0, 0, 0))
    optimiser, scale, margin = adjoint.factorise(start, plan.k_e)
    plan = plan._replace(scale=scale, margin=margin)
    soonest(adjoint.assemble, seconds)(plan, optimiser[adjoint.FACTORS], gains)
    return plan, gains, optimiser


@checked
def learn(
    task: TaskLike,
    *,
    start: ChainLike | None = None,
    progress: Progress | None = None,
    snapshots: Iterable[int] = (),
) -> LearningResult:
    """Train a chain on the linear model.

    Args:
        task: A task, a task file, a bundled name or a dict.
        start: A chain or a chain file to go on from; by default the task's initial stiffnesses.
        progress: Called with (epochs done, epochs at most).
        snapshots: Epochs after which to keep the chain, in the result's `snapshots`, if the run gets there.

    Returns:
        The chain, its errors in rad² and the verdict, with advice if it failed. For a motion it is a
        `MotionResult`, which also predicts the amplitude.
    """
    task = as_task(task)
    start = None if start is None else as_chain(start, "start")
    if task.motion:
        return learn_motion(task, start, progress, snapshots)
    plan, gains, optimiser = prepare(task, start)
    total = task.learning.max_epochs
    recorded = recorded_epochs(total)
    errors = np.empty(len(recorded))
    scratch = np.empty((3, task.units, 5)), np.empty((3, task.units))
    wanted = sorted({int(epoch) for epoch in snapshots if epoch >= 0}, reverse=True)
    kept: dict[int, Chain] = {}
    epoch = 0
    while True:
        chunk = _CHUNK if is_compiled(loop.run_epochs) else _PYTHON_CHUNK
        last = min(epoch + max(chunk // plan.inputs.size, 4), total, *wanted[-1:])
        run_epochs = soonest(loop.run_epochs, _SECONDS_AN_UPDATE * plan.inputs.size * (last - epoch + 1))
        slot = int(np.searchsorted(recorded, epoch))
        outcome, epoch, mse = run_epochs(
            plan, gains, optimiser, *scratch, epoch, last, recorded, errors, slot
        )
        if wanted and wanted[-1] == epoch:
            kept[wanted.pop()] = Chain.from_gains(gains, plan.k_e)
        if progress:
            progress(epoch, total)
        if outcome != loop.RUNNING or epoch == total:
            break
    epochs = recorded[recorded < epoch]
    errors = errors[recorded < epoch]
    if np.isfinite(mse):
        epochs = np.append(epochs, epoch)
        errors = np.append(errors, mse)
    chain = Chain.from_gains(gains, plan.k_e)
    return LearningResult(task, epochs, errors, kept, chain, outcome, partial(_retry, start), start is None)


def _retry(start: Chain | None, task: Task) -> int | None:
    result = learn(task, start=start)
    cured = result.success if task.learning.k_star else result.status == "converged"
    return result.epochs_run if cured else None


@checked
def learn_many(
    tasks: Sequence[TaskLike], *, progress: Progress | None = None, threads: int | None = None
) -> list[LearningResult]:
    """`learn` for each of many tasks, on several threads.

    Args:
        tasks: Each as for `learn`.
        progress: Called with (tasks done, tasks).
        threads: How many; by default one for each core.

    Returns:
        The results, in the order of the tasks.
    """
    tasks = [as_task(task) for task in tasks]
    if threads is not None and threads < 1:
        raise InputError(f"threads: is {threads}; give at least 1")
    abandoned = threading.Event()

    def check(done: int, total: int) -> None:
        if abandoned.is_set():
            raise KeyboardInterrupt

    results = []
    pool = ThreadPoolExecutor(threads or available_cores())
    try:
        for result in pool.map(lambda task: learn(task, progress=check), tasks):
            results.append(result)
            if progress:
                progress(len(results), len(tasks))
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
    return results
