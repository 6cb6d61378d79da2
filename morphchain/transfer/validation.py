"""`validate`: does what was learned on the linear model hold under rigid-body dynamics?"""

import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from morphchain.analysis.equilibrium import unit_array
from morphchain.common.arguments import Seed, checked
from morphchain.common.arrays import Floats, rms
from morphchain.common.reprs import brief
from morphchain.engine.rollout import rollout_one
from morphchain.engine.scene import Scene
from morphchain.engine.trajectory import Trajectory, in_sequence
from morphchain.errors import SimulationError
from morphchain.models.rescaling import other_robot_notice
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.models.target import Target
from morphchain.transfer.advice import advise, advise_on_motion
from morphchain.transfer.causes import diagnose, linear_angles, saturated_units
from morphchain.transfer.deployment import crushed_run, final_window, judge_shape, shape_run
from morphchain.transfer.motion.protocol import motions_in
from morphchain.transfer.motion.verdict import MotionTransfer, validate_motion
from morphchain.transfer.prediction import Prediction, predict_targets
from morphchain.transfer.preparation import TOLERANCE, check_no_tolerance, check_run, level_scene, task_of


@brief("name", "transfers", "rms_error", "causes")
@dataclass(frozen=True, eq=False)
class TargetTransfer:
    """The verdict on one target. Angles and errors are in radians."""

    name: str
    """Of the target."""
    transfers: bool
    """Whether the chain came to rest with `rms_error` within the tolerance, never crossing itself."""
    angles: Floats
    """Every hinge, as the engine left it."""
    linear_angles: Floats
    """Every hinge, as the linear model has it; NaN if that is singular."""
    rms_error: float
    """The RMS distance of the outputs from their targets."""
    linear_error: float
    """The RMS distance of the free hinges from the linear model."""
    causes: tuple[str, ...]
    """Why it failed; empty if it did not."""
    saturated: tuple[int, ...]
    """The free units whose motors ended at their limit."""
    motor_load: Floats
    """Each motor's largest torque in the last window, as a fraction of its limit."""
    settled: bool
    """Whether the chain came to rest."""
    prediction: Prediction
    """What was expected before the run."""
    trajectory: Trajectory = field(repr=False)


@brief("transfers", "tolerance", "targets", "motions")
@dataclass(frozen=True, eq=False)
class Transfer:
    """The verdict on every target of a chain's task, or on its motions."""

    targets: tuple[TargetTransfer, ...]
    """The verdict on each target, in the task's order."""
    tolerance: float
    """The largest RMS error of a shape that passes, in rad."""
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
        """Why the chain fails, and what would help. Changes are tried first, which can take seconds."""
        if self.transfers:
            return ()
        if self.motion:
            return advise_on_motion(self.motion.trajectory.scene)
        scene = self.targets[0].trajectory.scene
        causes = {cause for target in self.targets for cause in target.causes}
        return advise(scene, task_of(scene.chain), self.tolerance, causes)

    @property
    def trajectory(self) -> Trajectory:
        """The runs of the targets, or of the motions, one after another."""
        return in_sequence([run.trajectory for run in self.motions or self.targets])


def _validate_target(
    scene: Scene, target: Target, prediction: Prediction, tolerance: float, backend: str, gui: bool
) -> TargetTransfer:
    run = shape_run(scene, target, title=prediction.name, settings={"tolerance": tolerance})
    try:
        trajectory = rollout_one(run, backend, gui=gui)
        trial = judge_shape(trajectory, target, tolerance)
        window = final_window(trajectory)
    except SimulationError as fault:
        crushed = crushed_run(fault, target)
        if crushed is None:
            raise SimulationError(f"{prediction.name}: {fault}") from None
        trajectory = crushed
        trial = judge_shape(fault, target, tolerance)
        window = trajectory.at(slice(-2, None))
    causes = trial.causes
    if not (trial.passed or causes):
        causes = diagnose(scene, target, window, trial, tolerance, prediction.causes, prediction.growth_rate)
    angles = trial.metrics["angles"]
    linear = linear_angles(scene, target)
    free = ~unit_array(target.inputs, scene.chain.units, "inputs")[0]
    limits = scene.parts.tau_max
    torques = np.abs(window.torques).max(axis=0)
    return TargetTransfer(
        name=prediction.name,
        transfers=trial.passed,
        angles=angles,
        linear_angles=linear,
        rms_error=trial.error,
        linear_error=rms((angles - linear)[free]),
        causes=causes,
        saturated=saturated_units(scene, target, window),
        motor_load=np.divide(torques, limits, out=np.ones_like(limits), where=limits > 0),
        settled=trial.metrics["at_rest"],
        prediction=prediction,
        trajectory=trajectory,
    )


@checked
def validate(
    chain: ChainLike,
    *,
    tolerance: float = TOLERANCE,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: Seed = 0,
    gui: bool = False,
) -> Transfer:
    """Test each target, or motion, of a chain on the simulated robot, on a level table.

    For a shape, the chain starts straight and its inputs are ramped in over 3 s. It then has 60 s to come
    to rest, which is when no hinge moves by more than 0.001 rad in 2 s. Rest is judged on the true angles.
    Imperfect encoders keep a chain trembling, so with them a hinge may also tremble about a fixed angle by
    two encoder steps plus six times the noise, and by 0.01 rad at most. These times are the default
    robot's. They are doubled or halved as often as it takes to suit a much slower or faster robot.

    A motion is disturbed a little and watched until it is steady. It is then given an impulse, and watched
    again. `MotionTransfer` has the details.

    At rest, the distance from the linear model splits exactly into a part for each cause. A cause is named
    if its part is at least half the largest, or exceeds the tolerance by itself. Symptoms are not named: a
    chain that buckles ends with saturated motors, but its cause is `unstable`. If held hinges crush a
    stable chain into itself until the run blows up, the cause is `self-collision`.

    There is a warning if `hardware` is another robot than the one that the chain was made for.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a file, "realistic" or a dict.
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
    if notice := other_robot_notice(chain, hardware):
        warnings.warn(notice, stacklevel=3)
    if motions := motions_in(chain):
        check_no_tolerance(tolerance)
        runs = tuple(validate_motion(chain, motion, hardware, backend, seed, gui) for motion in motions)
        return Transfer((), tolerance, runs)
    predictions = predict_targets(chain, tolerance, hardware, seed)
    scene = level_scene(chain, hardware, seed)
    pairs = zip(task_of(chain).targets, predictions, strict=True)
    return Transfer(
        tuple(_validate_target(scene, *pair, tolerance, backend, gui) for pair in pairs), tolerance
    )
