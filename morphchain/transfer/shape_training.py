"""Training a robot on shapes: all that is the same for a simulated robot and a real one."""

import itertools
from abc import abstractmethod
from functools import partial

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.learning.advice import contradiction
from morphchain.learning.custom_rule import CustomStep, RuleFunction, choose_rule, rule_name
from morphchain.learning.epochs import DISABLED
from morphchain.learning.log import StateKind
from morphchain.learning.loop import Progress, train
from morphchain.learning.plan import Plan, coupling_range
from morphchain.learning.protocol import Load, Measurement, Plant, built_in_step, free_load
from morphchain.learning.result import (
    PAPER_SUCCESS,
    SYMPTOMS,
    LearningResult,
    asks_for_instability,
    is_improving,
)
from morphchain.learning.robot_scale import moved_to, with_scaled_defaults
from morphchain.learning.train import learn, learned_chain
from morphchain.models.body import compile_body, undrawn_body
from morphchain.models.chain import Chain, uncapped_hardware
from morphchain.models.clearance import clearance_at
from morphchain.models.hardware import SPREADS, TABLES, Hardware, uniform_hardware
from morphchain.models.rescaling import robot_changes
from morphchain.models.target import Target
from morphchain.models.task import Task
from morphchain.models.topology import chain_topology
from morphchain.transfer.obstacles import beyond_reach, overlap
from morphchain.transfer.robot_learner import RobotLearner
from morphchain.transfer.self_test import SelfTestingPlant

DEFAULTS = {"tolerance": 1e-4, "epochs": 200}
"""For a task that leaves these out. A body's epochs are slow, and friction keeps its error above 1e-6."""

# A robot that goes on from an existing chain has this many times the contrastive rule's default rate. Its
# steps are small, since it starts near the target. This halves its epochs, and 5 was still stable.
_TUNING_FACTOR = 2


class RobotPlant(Plant):
    """A simulated or a real robot with this nominal `hardware`, as the plant for the task of a `plan`."""

    def __init__(self, plan: Plan, hardware: Hardware) -> None:
        self.plan = plan
        self.hardware = hardware
        self.swings: dict[int, float] = {}
        """For each target's index, the mean variance of the angles in its latest free state, in rad²."""

    @abstractmethod
    def hold(self, load: Load, kind: StateKind, epoch: int, target: int) -> Measurement:
        """Apply the load, wait for rest, and average the encoders' readings."""

    @abstractmethod
    def why_stopped(self) -> str:
        """What made this plant fail an epoch, and what to try; empty if it has not."""

    def measure(self, load: Load, epoch: int, target: int) -> Measurement:
        kind: StateKind = "loaded"
        if load.equals(free_load(self.plan, target)):
            kind = "free"
        elif np.array_equal(load.held, self.plan.clamped[target]) and not load.values[~load.held].any():
            kind = "clamped"
        state = self.hold(load, kind, epoch, target)
        if kind == "free":
            self.swings[target] = float(state.variance[~load.held].mean())
        return state


def with_body_defaults(task: Task) -> Task:
    """The task with `DEFAULTS` for the settings that it leaves out. A motion has defaults of its own."""
    if task.motion:
        return task
    return task.replace(learning=task.learning.replace(**(DEFAULTS | task.learning.given())))


def robot_task(
    task: Task, start: Chain | None, rule: RuleFunction | str | None, hardware: Hardware | None = None
) -> tuple[Task, RuleFunction | None]:
    """The task as a robot with this `hardware` learns it from `start`, and the function, if `rule` is one."""
    task, function = choose_rule(with_body_defaults(task), rule)
    learning = task.learning
    has_rate = "rate" in learning.given()
    task = with_scaled_defaults(moved_to(task, hardware))
    if start is None:
        return task, function
    if not (has_rate or task.motion or learning.k_star) and learning.rule == "contrastive":
        task = task.replace(learning=task.learning.replace(rate=_TUNING_FACTOR * task.learning.rate))
    return _on_remembered_robot(task, start), function


def _on_remembered_robot(task: Task, start: Chain) -> Task:
    """The task on the unequal robot that `start` records, unless its own hardware describes another."""
    remembered = uncapped_hardware(start)
    is_described = (
        any(getattr(task.hardware, name) for name in SPREADS) or task.hardware.given().keys() & TABLES
    )
    if is_described or not any(getattr(remembered, name) for name in TABLES):
        return task
    hardware = uncapped_hardware(start, task.hardware)
    return task if robot_changes(remembered, hardware) else task.replace(hardware=hardware)


def check_clear(task: Task) -> None:
    """Raise if a target runs into itself. Screws yield to nothing, so no robot can be clamped in it."""
    fix = "A robot cannot be clamped in a shape that runs into itself, so make the angles smaller."
    for name, target in zip(task.target_names(), task.targets, strict=True):
        if words := overlap(f"the target '{name}'", target, undrawn_body(task.topology, task.hardware)):
            raise InputError(f"targets: {words} {fix}")
        if task.topology.kind == "chain" and (row := _overlapping_row(target, task)):
            raise InputError(
                f"targets: the target '{name}' runs into itself between units {row[0]} and {row[-1]}. {fix}"
            )


def _overlapping_row(target: Target, task: Task) -> list[int]:
    """An unbroken row of units whose angles the target names, and which alone runs into itself; or none."""
    named = target.inputs | target.outputs
    for is_named, group in itertools.groupby(range(1, task.units + 1), named.__contains__):
        row = list(group)
        piece = compile_body(chain_topology(len(row)), uniform_hardware(task.hardware))
        if is_named and clearance_at(piece, [named[unit] for unit in row]) < 0:
            return row
    return []


def out_of_reach(task: Task, hardware: Hardware) -> str:
    """A sentence on the first target with an output that no motor can hold; empty if there is none."""
    body = undrawn_body(task.topology, hardware.replace(failures=()))  # A robot is not told of its failures.
    named = zip(task.target_names(), task.targets, strict=True)
    sentences = (beyond_reach(f"The target '{name}'", target, body) for name, target in named)
    return next(filter(None, sentences), "")


def _observed_cause(robot: RobotPlant, task: Task, has_failures: bool) -> str:
    """What the run itself showed to be in the way of learning; empty if it showed nothing."""
    if words := robot.why_stopped() or out_of_reach(task, robot.hardware):
        return words
    target, swing = max(robot.swings.items(), key=lambda item: item[1], default=(0, 0.0))
    if swing > (task.learning.tolerance or PAPER_SUCCESS):
        return (
            f"In the last epoch the robot still swung by {swing**0.5:.2g} rad RMS on the target "
            f"'{task.target_names()[target]}', which alone is over the tolerance. Try a smaller initial k_o "
            "and rate, more hinge_damping or less delay."
        )
    if has_failures and coupling_range(task) == 1:
        wider = "pp" if robot.plan.reciprocal else "aa"
        return (
            f"Couplings between nearest neighbours carry nothing past a failed unit. Try coupling '{wider}'."
        )
    return ""


def _explain(cause: str, start: Chain | None, built_in: bool, result: LearningResult) -> str:
    """Why learning on the body failed. It is empty if the advice for the linear model applies."""
    if result.status in ("diverged", "guarded"):
        return cause
    if result._outcome == DISABLED:
        return "It needs a working input and output, and no stuck hinge in a loop. Repair the robot."
    task = result.task
    goal = task.learning.tolerance or PAPER_SUCCESS
    if result.status != "not converged" or result.mse < goal or contradiction(task, goal**0.5):
        return ""
    if cause or not built_in or is_improving(result.epochs, result.errors):
        return cause
    linear = learn(task, start=start)
    if not linear.success:
        found = linear.advice.removeprefix(SYMPTOMS[result.status]).strip()
        return f"These settings fail on the linear model too, and the rest is what was found there. {found}"
    best = result.errors.argmin()
    return (
        "The linear model learns this task with the same settings, so the limit is the robot's: its "
        f"friction, its encoders or its motors. The lowest error was {result.errors[best]:.2g} rad², after "
        f"{result.epochs[best]} epochs. A tolerance above that accepts it."
    )


def train_shapes(
    robot: RobotPlant,
    task: Task,
    start: Chain | None,
    gains: Floats,
    optimiser: Floats,
    function: RuleFunction | None,
    progress: Progress | None = None,
) -> LearningResult:
    """Train a robot on a task. `gains` and `optimiser` are from `prepare`. `function` is a user's rule."""
    plan = robot.plan
    plant = SelfTestingPlant(robot, plan, task, robot.hardware)
    step = built_in_step(plant, plan, optimiser) if function is None else CustomStep(function, task, plan)
    monostable = not asks_for_instability(task.learning, plan.k_e)
    # The other rules, and a k*, set the scale of K themselves.
    may_soften = function is None and task.learning.rule == "contrastive" and not task.learning.k_star
    learner = RobotLearner(plant, plan, step, monostable=monostable, may_soften=may_soften)
    training = train(learner, gains, task.learning.max_epochs, progress)
    cause = _observed_cause(robot, task, bool(plant.failed))
    return LearningResult(
        task,
        training.epochs,
        training.errors,
        {},
        learned_chain(training.gains, plan, start),
        training.outcome,
        _fresh=start is None,
        _custom_rule="" if function is None else rule_name(function),
        _explain=partial(_explain, cause, start, function is None),
        failed_units={index + 1: kind for index, kind in sorted(plant.failed.items())},
    )
