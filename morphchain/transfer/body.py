"""Learning on the body: the training protocol of `morphchain.learning`, run on one simulated robot."""

import warnings
from dataclasses import replace

import numpy as np

from morphchain.analysis.inspection import report_targets
from morphchain.common.arguments import Seed, checked
from morphchain.common.arrays import Floats
from morphchain.controllers.command import Command
from morphchain.controllers.signals import ramp
from morphchain.engine.backends import check_backend
from morphchain.errors import MorphchainError, SimulationError, TooStiffError
from morphchain.learning import epochs as loop
from morphchain.learning.custom_rule import RuleFunction
from morphchain.learning.log import StateKind
from morphchain.learning.loop import EpochFailed, Progress
from morphchain.learning.plan import Plan, starting_chain
from morphchain.learning.protocol import (
    Load,
    Measurement,
    transposed,
)
from morphchain.learning.result import LearningResult
from morphchain.learning.train import learned_chain, prepare
from morphchain.models.body import Body, undrawn_body
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, TaskLike, as_chain, as_hardware, as_task
from morphchain.models.task import Task, check_inputs_chosen
from morphchain.transfer.learning_run import LearningRun
from morphchain.transfer.motion.body import learn_motion_in_engine
from morphchain.transfer.settling import Timing, check_wait, ramp_to, wait_for_rest
from morphchain.transfer.shape_training import RobotPlant, check_clear, out_of_reach, robot_task, train_shapes

# A state waits for rest for this fraction of the time that `validate` allows, which is 20 s on the default
# robot. The next epoch goes on from the same pose, so a slow creep is not lost.
_PATIENCE_FRACTION = 1 / 3
# A run of learning is long and slow, so it is sampled this many times less often than other runs.
_SAMPLING_FACTOR = 4
# The torques of the adjoint state are scaled to bend the chain by this angle, in rad. That is well clear of
# friction, and under half of the angle at which the paper's motors saturate.
_ADJOINT_ANGLE = 0.4


def _timing(body: Body) -> Timing:
    """The durations of one state on this robot."""
    usual = Timing.of(body)
    patience = _PATIENCE_FRACTION * usual.patience
    return replace(usual, patience=patience, interval=_SAMPLING_FACTOR * usual.interval)


def open_run(task: Task, start: Chain | None, backend: str, seed: int, heading: float = 0.0) -> LearningRun:
    """A straight robot with the stiffnesses that learning starts from, ready for `train_body`."""
    chain = starting_chain(task, start)
    timing = _timing(undrawn_body(task.topology, task.hardware.replace(k_e=chain.k_e)))
    longest = timing.ramp + timing.patience + 2 * timing.window
    return LearningRun(
        chain, task, backend, seed, interval=timing.interval, longest_state=longest, heading=heading
    )


class SimulatedPlant(RobotPlant):
    """The robot of a `run`, as the plant for the task that `plan` describes."""

    def __init__(self, run: LearningRun, plan: Plan) -> None:
        super().__init__(plan, run.simulation.scene.hardware)
        self._run = run
        self._timing = _timing(run.simulation.scene.body)
        self._last_title = ""
        self.error: MorphchainError | None = None
        """What stopped the engine, if anything did."""

    def set_gains(self, gains: Floats) -> None:
        try:
            self._run.set_gains(gains)
        except TooStiffError as error:
            self.error = error
            raise EpochFailed(loop.DIVERGED) from None

    def record_error(self, epoch: int, mse: float) -> None:
        self._run.record_error(epoch, mse)

    def why_stopped(self) -> str:
        if isinstance(self.error, TooStiffError):
            return (
                f"The engine refused the new stiffnesses: {self.error}. Try smaller steps, with a lower rate."
            )
        if self.error:
            return (
                f"The simulation blew up in '{self._last_title}'. If the chain was forced against itself "
                "there, use smaller angles. Otherwise try smaller steps, with a lower rate."
            )
        return ""

    def adjoint_state(self, plan: Plan, gains: Floats, torques: Floats, epoch: int, target: int) -> Floats:
        """The adjoint rule's second state, measured while the motors have the transposed gains."""
        expected = super().adjoint_state(plan, gains, torques, epoch, target)
        if not expected.any():
            return expected
        factor = _ADJOINT_ANGLE / np.abs(expected).max()
        self.set_gains(transposed(plan, gains))
        angles = self.hold(Load(plan.inputs[target], factor * torques), "adjoint", epoch, target).angles
        return angles / factor

    def _command(self, load: Load, *, by_motors: bool) -> Command:
        """Ramp the load in from the present pose. Every hinge that it does not hold is released at once."""
        simulation = self._run.simulation
        duration = self._timing.ramp
        held = {}
        torques = {}
        for unit, (is_held, value) in enumerate(zip(load.held, load.values.tolist(), strict=True), 1):
            if is_held:
                held[unit] = value
            elif value:
                torques[unit] = ramp(0.0, value, duration, simulation.time)
        command = ramp_to(held, simulation.state().angles, simulation.time, duration)
        return replace(command, motor=torques) if by_motors else replace(command, external=torques)

    def hold(self, load: Load, kind: StateKind, epoch: int, target: int) -> Measurement:
        simulation = self._run.simulation
        timing = self._timing
        command = self._command(load, by_motors=kind == "adjoint")
        readings = []
        try:
            with self._run.state(kind, epoch, target) as title:
                self._last_title = title
                simulation.run(timing.ramp, command, title=title)
                _, at_rest = wait_for_rest(simulation, command, title=title, patience=timing.patience)
                # A chain that still swings is read for longer, so that its mean shape is better known.
                end = simulation.time + (timing.window / 2 if at_rest else timing.window)
                while simulation.time < end:
                    self._run.next_sample(command, title)
                    readings.append(simulation.encoders()[0])
        except SimulationError as error:
            self.error = error
            raise EpochFailed(loop.DIVERGED) from None
        return Measurement(np.mean(readings, axis=0), np.var(readings, axis=0) * (not at_rest))


def _flutter(chain: Chain, task: Task) -> str:
    """A sentence on the first target on which the linear model predicts that `chain` flutters, or nothing."""
    for report in report_targets(replace(chain, task=task), Hardware(failures=())):
        if report.flutters:
            return (
                f"With its starting stiffnesses the robot should flutter at {report.frequency:.2g} Hz on the "
                f"target '{report.name}', and a robot that does not come to rest learns badly. Try a smaller "
                "initial k_o and rate, more hinge_damping or less delay."
            )
    return ""


def train_body(
    run: LearningRun,
    task: Task,
    start: Chain | None,
    function: RuleFunction | None = None,
    progress: Progress | None = None,
) -> LearningResult:
    """Train the robot of a `run` on a task, from whatever pose it is in. `function` is a user's rule."""
    plan, gains, optimiser = prepare(task, start)
    hardware = run.simulation.scene.hardware
    if words := out_of_reach(task, hardware) or _flutter(learned_chain(gains, plan, start), task):
        warnings.warn(words, stacklevel=2)
    run.begin(task)
    run.set_gains(gains)
    plant = SimulatedPlant(run, plan)
    result = train_shapes(plant, task, start, gains, optimiser, function, progress)
    if plant.error and not len(result.errors):
        raise plant.error  # Nothing has been learned yet, so the start itself cannot be simulated.
    return replace(result, task=run.on_this_robot(task), trajectory=run.trajectory())


@checked
def learn_in_engine(
    task: TaskLike,
    *,
    rule: RuleFunction | str | None = None,
    start: ChainLike | None = None,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: Seed = 0,
    progress: Progress | None = None,
) -> LearningResult:
    """`learn`, with every state measured on one simulated robot, in one continuous run.

    The robot starts straight on a level table, and nothing resets its pose after that. Screws hold the
    inputs, and the encoders read the free state. Screws then clamp the outputs too, and the encoders read the
    clamped state. The gains are updated, the outputs are released, and the next epoch begins.

    On the default robot, the screws take 3 s to reach their angles, and a state waits up to 20 s for rest.
    These times follow the robot's own time scale. The readings are then averaged over 1 s. The error is
    the free reading less the clamped one, in which an encoder's offset cancels, and any swinging that is left
    is added to it. Once it is under the tolerance, each free state is approached from straight, so that
    friction hides none of it. Unless the task sets them, `tolerance` is 1e-4 and `epochs` is 200. A target
    that runs into itself is refused at once.

    Under the contrastive rule with no `k_star`, a robot that keeps swinging is softened: K is multiplied by
    0.8 in such an epoch, up to five times, which keeps its equilibria.

    The robot is not told of any failure. It finds a dead motor, a jammed hinge or a frozen encoder from its
    readings, names the unit in the result's `failed_units`, and learns the other outputs.

    For the adjoint rule's second state the motors apply the torques. They are scaled, by the linear model, to
    bend the chain by 0.4 rad, so that friction does not hide them. The `torques` of your own rule are
    external ones, and are applied as you give them.

    Args:
        task: A task, a task file, a bundled name or a dict.
        rule: Your own function, or the name of a built-in rule, as for `learn`.
        start: A chain or a chain file to continue from. By default learning starts from the task's initial
            stiffnesses. With a `start`, the contrastive rule's default rate is doubled. If it records values
            of single parts or failures, learning goes on with that robot, unless the hardware gives such
            values or a spread.
        hardware: The robot, over the task's own, as for `learn`. The learned chain records this very robot:
            each value that the seed drew, and its failures, whose times then count from the end of this run.
        backend: "pybullet", or the fast "planar".
        seed: Picks the robot, where the hardware has a spread, and the noise of its encoders.
        progress: Called with (epochs done, epochs at most).

    Returns:
        The chain, its errors on the robot and the verdict. Its `trajectory` is the run, or the start of a run
        of more than a million samples × pucks, which is about two hours of a robot of 10 units.
    """
    task = as_task(task)
    start = None if start is None else as_chain(start, "start")
    check_backend(backend, task.units)
    task, function = robot_task(task, start, rule, as_hardware(hardware))
    if task.motion:
        return learn_motion_in_engine(task, start, backend, seed, progress)
    check_inputs_chosen(task)
    check_wait(task.units, len(task.targets), task.hardware, backend)
    check_clear(task)
    with open_run(task, start, backend, seed) as run:
        return train_body(run, task, start, function, progress)
