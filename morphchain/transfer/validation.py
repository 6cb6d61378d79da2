"""Does a shape learned on the linear model hold under rigid-body dynamics?"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from morphchain.analysis.equilibrium import deflection, spread
from morphchain.analysis.waves.prediction import MotionPrediction, predict_motion
from morphchain.arguments import checked
from morphchain.arrays import Floats, rms
from morphchain.engine.backends import check_backend
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Trajectory, in_sequence
from morphchain.errors import InputError, SimulationError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.motion import check_pace
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.models.task import NO_RING_TARGETS, Target, Task
from morphchain.reprs import brief
from morphchain.transfer.advice import advise
from morphchain.transfer.causes import Outcome
from morphchain.transfer.deployment import Deployment, deploy
from morphchain.transfer.motion.protocol import check_patience, motions_in
from morphchain.transfer.motion.verdict import ADVICE as MOTION_ADVICE
from morphchain.transfer.motion.verdict import MotionTransfer, try_motion
from morphchain.transfer.prediction import Prediction, predict_target
from morphchain.transfer.settling import check_wait

TOLERANCE = 0.02
MAX_PREDICTED = 50_000
"""The most units × targets that `predict` takes."""


@brief("name", "transfers", "rms_error", "causes")
@dataclass(frozen=True, eq=False)
class TargetTransfer:
    """One target, deployed. Angles and errors are in radians."""

    name: str
    transfers: bool
    """Whether the chain came to rest with `rms_error` within the tolerance, never crossing itself."""
    angles: Floats
    """Every hinge, as the engine left it."""
    linear_angles: Floats
    """Every hinge, as the linear model has it; NaN if that is singular."""
    rms_error: float
    """The outputs against their targets."""
    linear_error: float
    """The free hinges against the linear model."""
    causes: tuple[str, ...]
    """Why it failed; empty if it did not."""
    saturated: tuple[int, ...]
    """The free units whose motors ended at their limit."""
    motor_load: Floats
    """Each motor's largest torque in the last moments, as a share of its limit."""
    settled: bool
    prediction: Prediction
    """What was expected before the run."""
    trajectory: Trajectory = field(repr=False)


@brief("transfers", "tolerance", "targets", "motions")
@dataclass(frozen=True, eq=False)
class Transfer:
    """Every target of a chain's task, or its motion, deployed."""

    targets: tuple[TargetTransfer, ...]
    tolerance: float
    motions: tuple[MotionTransfer, ...] = ()
    """The verdict on each motion of a task that has no targets."""

    @property
    def motion(self) -> MotionTransfer | None:
        """The first of `motions`, if there is one."""
        return self.motions[0] if self.motions else None

    @property
    def transfers(self) -> bool:
        """Whether every target does, or every motion."""
        return all(run.transfers for run in self.motions or self.targets)

    @cached_property
    def advice(self) -> tuple[str, ...]:
        """Why the chain fails, and what would do. Figures are tried on planar, which can take seconds."""
        if self.transfers:
            return ()
        if self.motion:
            return (MOTION_ADVICE,)
        scene = self.targets[0].trajectory.scene
        causes = {cause for target in self.targets for cause in target.causes}
        return advise(scene, task_of(scene.chain), self.tolerance, causes)

    @property
    def trajectory(self) -> Trajectory:
        """The runs of the targets, or of the motions, one after another."""
        return in_sequence([run.trajectory for run in self.motions or self.targets])


def task_of(chain: Chain) -> Task:
    """The task that holds a chain's targets, or its motion."""
    if chain.closed and not motions_in(chain):
        raise InputError(f"closed: {NO_RING_TARGETS}")
    if chain.task is None:
        raise InputError("task: this chain has none, so it has no targets; give it one, or learn it from one")
    return chain.task


def level_scene(chain: Chain, hardware: Hardware | None, seed: int) -> Scene:
    """Where every target starts: a straight chain on a level table."""
    return Scene(chain, chain.hardware(hardware).replace(tilt=0), seed=seed)


def check_tolerance(tolerance: float) -> None:
    """Raise unless `tolerance` is an angle, in rad, that a shape can be judged by."""
    if not 0 < tolerance < math.pi:
        raise InputError(f"tolerance: is {tolerance}; give an angle in radians between 0 and π")


def check_no_tolerance(tolerance: float) -> None:
    """Raise if a `tolerance` was given for a motion."""
    if tolerance != TOLERANCE:
        raise InputError("tolerance: is for shapes; a motion is judged by its overlap and frequency")


def check_run(chain: Chain, hardware: Hardware | None, backend: str, *, gui: bool = False) -> None:
    """Raise unless `backend` can deploy every target of the chain within the limits on the work."""
    check_backend(backend, chain.units, gui=gui)
    for motion in motions_in(chain):
        check_patience(chain.units, motion.frequency, chain.hardware(hardware), backend)
        check_pace(motion, chain.hardware(hardware))
    if not motions_in(chain):
        check_wait(chain.units, len(task_of(chain).targets), chain.hardware(hardware), backend)


@checked
def predict(
    chain: ChainLike, *, tolerance: float = TOLERANCE, hardware: HardwareLike | None = None, seed: int = 0
) -> tuple[Prediction | MotionPrediction, ...]:
    """What `validate` should find for each target, worked out without a simulation.

    Reach comes from the equilibrium with saturating motors. Self-collision comes from the gaps between
    pucks, and crossing bars, on the straight path from flat to that shape. Flutter comes from small motions
    about it, for up to 300 units. Friction comes from the equilibrium under half the friction of steady
    creep, acting either way; the half is empirical. A verdict near any limit is a close call.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a hardware file or a dict.
        seed: Draws the robot's parts and its encoder noise.

    Returns:
        A prediction for each target, in the task's order; or for each motion.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    if motions := motions_in(chain):
        check_no_tolerance(tolerance)
        return tuple(predict_motion(chain, motion, hardware) for motion in motions)
    return _predict_targets(chain, tolerance, hardware, seed)


def _predict_targets(
    chain: Chain, tolerance: float, hardware: Hardware | None, seed: int
) -> tuple[Prediction, ...]:
    check_tolerance(tolerance)
    task = task_of(chain)
    if chain.units * len(task.targets) > MAX_PREDICTED:
        raise InputError(
            f"units: a prediction takes at most {MAX_PREDICTED:,} units × targets, and this chain has "
            f"{chain.units:,} × {len(task.targets)}; try a shorter chain or fewer targets"
        )
    scene = level_scene(chain, hardware, seed)
    named = zip(task.target_names(), task.targets, strict=True)
    return tuple(predict_target(scene, name, target, tolerance) for name, target in named)


def causes_of(deployment: Deployment, prediction: Prediction, tolerance: float) -> tuple[str, ...]:
    """Why a deployment failed; empty if it did not."""
    if deployment.transfers(tolerance):
        return ()
    if deployment.crushed:
        return ("self-collision",)
    return _outcome(deployment).causes(tolerance, prediction.causes, prediction.growth_rate)


def _outcome(deployment: Deployment) -> Outcome:
    scene = deployment.run.scene
    target = deployment.target
    linear = deflection(scene.chain, *spread(target.inputs, scene.chain.units, "inputs"))
    return Outcome(scene, target, deployment.window, deployment.at_rest, linear, deployment.interpenetrated)


def _try_target(
    scene: Scene, target: Target, prediction: Prediction, tolerance: float, backend: str, gui: bool
) -> TargetTransfer:
    try:
        deployment = deploy(scene, target, backend, title=prediction.name, gui=gui, tolerance=tolerance)
    except SimulationError as fault:
        raise SimulationError(f"{prediction.name}: {fault}") from None
    outcome = _outcome(deployment)
    free = ~spread(target.inputs, scene.chain.units, "inputs")[0]
    limits = scene.parts.tau_max
    torques = np.abs(deployment.window.torques).max(axis=0)
    return TargetTransfer(
        name=prediction.name,
        transfers=deployment.transfers(tolerance),
        angles=deployment.angles,
        linear_angles=outcome.linear,
        rms_error=deployment.error,
        linear_error=rms((deployment.angles - outcome.linear)[free]),
        causes=causes_of(deployment, prediction, tolerance),
        saturated=outcome.saturated,
        motor_load=np.divide(torques, limits, out=np.ones_like(limits), where=limits > 0),
        settled=deployment.at_rest,
        prediction=prediction,
        trajectory=deployment.run,
    )


@checked
def validate(
    chain: ChainLike,
    *,
    tolerance: float = TOLERANCE,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: int = 0,
    gui: bool = False,
) -> Transfer:
    """Deploy each target from a straight chain on a level table: ramp its inputs in, and wait for rest.

    A motion is disturbed a little and watched until it is steady, then knocked and watched again.

    The inputs take 3 s, and the chain has 60 s more to come to rest, which is when no hinge moves by 0.001
    rad in 2 s. Rest is judged on the true angles. A real encoder keeps a chain trembling, so that counts as
    rest too if it stays under 0.01 rad for the last 10 s, and the same robot rests with exact encoders. If
    held hinges crush a stable chain into itself until the run blows up, the verdict is `self-collision`.

    At rest, the distance from the linear model splits exactly by cause. A cause is named if its part is at
    least half the largest, or exceeds the tolerance alone. Symptoms are not named: a chain that buckles
    ends with saturated motors, but its cause is `unstable`.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a hardware file or a dict.
        backend: "pybullet", or the fast "planar".
        seed: Draws the robot's parts and its encoder noise.
        gui: Whether to watch it in PyBullet's window.

    Returns:
        Each target's verdict, causes and run, or the motion's.
        Raises `SimulationError` if a run blows up.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    check_run(chain, hardware, backend, gui=gui)
    if motions := motions_in(chain):
        check_no_tolerance(tolerance)
        runs = tuple(try_motion(chain, motion, hardware, backend, seed, gui) for motion in motions)
        return Transfer((), tolerance, runs)
    predictions = _predict_targets(chain, tolerance, hardware, seed)
    scene = level_scene(chain, hardware, seed)
    pairs = zip(task_of(chain).targets, predictions, strict=True)
    return Transfer(tuple(_try_target(scene, *pair, tolerance, backend, gui) for pair in pairs), tolerance)
