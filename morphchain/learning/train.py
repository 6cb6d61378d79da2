"""Training on the linear model."""

import threading
from collections.abc import Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Annotated

import numpy as np

from morphchain.analysis.equilibrium import SECONDS_TO_SOLVE, check_size
from morphchain.common.arguments import Bounds, checked
from morphchain.common.arrays import Floats
from morphchain.common.cores import available_cores
from morphchain.compiled import is_compiled, soonest
from morphchain.errors import InputError
from morphchain.learning import adjoint, graph_adjoint
from morphchain.learning import epochs as loop
from morphchain.learning.custom_rule import CustomStep, RuleFunction, choose_rule, rule_name
from morphchain.learning.loop import Progress as Progress
from morphchain.learning.loop import Training, train
from morphchain.learning.motion.train import learn_motion
from morphchain.learning.plan import ADJOINT, Plan, make_plan, starting_chain
from morphchain.learning.protocol import LinearPlant, ShapeLearner, built_in_step
from morphchain.learning.result import LearningResult, recorded_epochs
from morphchain.learning.robot_scale import moved_to, with_scaled_defaults
from morphchain.learning.rules import discs_on_side
from morphchain.models.chain import Chain
from morphchain.models.sources import ChainLike, HardwareLike, TaskLike, as_chain, as_hardware, as_task
from morphchain.models.task import Task, check_inputs_chosen

# The compiled loop returns to Python after this many unit updates, about 0.1 s, so that progress is shown and
# Ctrl-C is noticed.
_CHUNK = 2_000_000
# The same before the loop has been compiled. A run that ends early then never waits for the compiler.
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
    optimiser, scale, margin = (graph_adjoint if plan.graph else adjoint).factorise(plan, start)
    plan = plan._replace(scale=scale, margin=margin)
    if plan.graph:
        graph_adjoint.assemble(plan, task.topology, optimiser[adjoint.FACTORS], gains)
    else:
        soonest(adjoint.assemble, seconds)(plan, optimiser[adjoint.FACTORS], gains)
    return plan, gains, optimiser


def learned_chain(gains: Floats, plan: Plan, start: Chain | None) -> Chain:
    """The chain with these `gains`. It keeps any torque limit of the chain that learning started from."""
    shape = {"closed": plan.graph.task.closed, "linkage": plan.graph.task.linkage} if plan.graph else {}
    return Chain.from_gains(gains, plan.k_e, torque_limit=start.torque_limit if start else None, **shape)


def _train_compiled(
    plan: Plan,
    gains: Floats,
    optimiser: Floats,
    total: int,
    progress: Progress | None,
    snapshots: Collection[int],
) -> Training:
    """`train` for a built-in rule on the linear model of an open chain, by the compiled loop."""
    recorded = recorded_epochs(total)
    errors = np.empty(len(recorded))
    scratch = np.empty((3, len(gains), 5)), np.empty((3, len(gains)))
    wanted = sorted(snapshots, reverse=True)
    kept = {}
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
            kept[wanted.pop()] = gains.copy()
        if progress:
            progress(epoch, total)
        if outcome != loop.RUNNING or epoch == total:
            break
    epochs = recorded[recorded < epoch]
    errors = errors[recorded < epoch]
    if np.isfinite(mse):
        epochs = np.append(epochs, epoch)
        errors = np.append(errors, mse)
    return Training(gains, epochs, errors, kept, outcome)


@checked
def learn(
    task: TaskLike,
    *,
    rule: RuleFunction | str | None = None,
    start: ChainLike | None = None,
    hardware: HardwareLike | None = None,
    progress: Progress | None = None,
    snapshots: Iterable[int] = (),
) -> LearningResult:
    """Train a chain on the linear model, with the task's rule or with a function of your own.

    Your own rule is called as `rule(robot, target)`, for each target in each epoch. `robot.settle(held)`
    holds some units at their angles and returns all N angles, and its `torques={unit: N·m}` loads free
    units. `robot.gains` is the present array of `Chain.gains()`, and `robot.neighbours` has the index of the
    angle that each gain multiplies, or −1. The rule returns the change of the gains, which must be finite and
    keep to the task's coupling. The task's start, epochs, tolerance, `stability` and `k_star` still apply,
    but its `rate` is used only by the k* term.

    Args:
        task: A task, a task file, a bundled name or a dict.
        rule: Your own function, or the name of a built-in rule. By default it is the task's.
        start: A chain or a chain file to continue from. By default learning starts from the task's initial
            stiffnesses.
        hardware: The robot to learn for, over the task's own. If its size, mass, skeleton or motors differ
            by more than a factor of 1.5, the task's initial stiffnesses, k*, rate and drive are converted
            to it. A `start` is not converted: `rescale` does that.
        progress: Called with (epochs done, epochs at most).
        snapshots: Epochs after which to keep the chain, in the result's `snapshots`, if the run gets there.

    Returns:
        The chain, its errors in rad² and the verdict, with advice if it failed. For a motion it is a
        `MotionResult`, which also predicts the amplitude.
    """
    task, function = choose_rule(as_task(task), rule)
    task = with_scaled_defaults(moved_to(task, as_hardware(hardware)))
    start = None if start is None else as_chain(start, "start")
    if task.motion:
        return learn_motion(task, start, progress, snapshots)
    plan, gains, optimiser = prepare(task, start)
    total = task.learning.max_epochs
    wanted = {int(epoch) for epoch in snapshots if epoch >= 0}
    if function is None and plan.graph is None:
        run = _train_compiled(plan, gains, optimiser, total, progress, wanted)
    else:
        plant = LinearPlant(gains, plan)
        step = built_in_step(plant, plan, optimiser) if function is None else CustomStep(function, task, plan)
        run = train(ShapeLearner(plant, plan, step), gains, total, progress, wanted)
    return LearningResult(
        task,
        run.epochs,
        run.errors,
        {epoch: learned_chain(kept, plan, start) for epoch, kept in run.snapshots.items()},
        learned_chain(run.gains, plan, start),
        run.outcome,
        _retry=partial(_retry, start) if function is None else None,
        _fresh=start is None,
        _custom_rule="" if function is None else rule_name(function),
    )


def _retry(start: Chain | None, task: Task) -> int | None:
    """The epochs in which a changed task is learned, or None if it fails too."""
    result = learn(task, start=start)
    succeeded = result.success if task.learning.k_star else result.status == "converged"
    return result.epochs_run if succeeded else None


@checked
def learn_many(
    tasks: Sequence[TaskLike],
    *,
    progress: Progress | None = None,
    threads: Annotated[int, Bounds(1)] | None = None,
) -> list[LearningResult]:
    """`learn` for each of many tasks, on several threads.

    Args:
        tasks: Each as for `learn`.
        progress: Called with (tasks done, tasks).
        threads: The number of threads. By default there is one for each core.

    Returns:
        The results, in the order of the tasks.
    """
    tasks = [as_task(task) for task in tasks]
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
