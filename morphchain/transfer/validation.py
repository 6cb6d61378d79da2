"""`validate`: does what was learned on the linear model hold under rigid-body dynamics?"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from morphchain.analysis.equilibrium import unit_array
from morphchain.common.arguments import Seed, checked
from morphchain.common.arrays import rms
from morphchain.controllers.command import Feedback
from morphchain.engine.rollout import rollout_one
from morphchain.engine.scene import Scene
from morphchain.errors import SimulationError
from morphchain.models.rescaling import other_robot_notice
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.models.target import Target
from morphchain.transfer.advice import FailedTransfer
from morphchain.transfer.causes import diagnose, linear_angles, saturated_units
from morphchain.transfer.controller import under_controller, warn_of_links
from morphchain.transfer.deployment import crushed_run, final_window, judge_shape, shape_run
from morphchain.transfer.evaluation import has_suspect, with_blame
from morphchain.transfer.motion.protocol import motions_in
from morphchain.transfer.motion.verdict import MotionTransfer, validate_motion
from morphchain.transfer.prediction import Prediction, predict_targets
from morphchain.transfer.preparation import TOLERANCE, check_no_tolerance, check_run, level_scene, task_of
from morphchain.transfer.result import TargetTransfer, Transfer
from morphchain.transfer.trials import Trial


def _validate_target(
    scene: Scene,
    target: Target,
    prediction: Prediction,
    tolerance: float,
    backend: str,
    gui: bool,
    controller: Feedback | None,
) -> TargetTransfer:
    run = shape_run(scene, target, title=prediction.name, settings={"tolerance": tolerance})
    run = under_controller(run, controller)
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
    if not (trial.passed or causes or has_suspect(scene.hardware, controller)):
        causes = diagnose(scene, target, window, trial, tolerance, prediction.causes, prediction.growth_rate)
    angles = trial.metrics["angles"]
    linear = linear_angles(scene, target)
    free = ~unit_array(target.inputs, scene.chain.units, "inputs")[0]
    limits = scene.body.tau_max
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


_Verdict = TypeVar("_Verdict", TargetTransfer, MotionTransfer)


def _with_blame(runs: Sequence[_Verdict], failure: FailedTransfer) -> tuple[_Verdict, ...]:
    """The verdicts, with any controller or failed unit among their causes once a control run confirms it."""
    if not runs:
        return ()
    case = failure.on(failure.scene.hardware)
    parts = [Trial(run.transfers, run.rms_error, run.causes) for run in runs]
    [parts] = with_blame([case], [parts], failure.tolerance, failure.backend, failure.controller)
    return tuple(replace(run, causes=part.causes) for run, part in zip(runs, parts, strict=True))


def _explained(transfer: Transfer, scene: Scene, backend: str, controller: Feedback | None) -> Transfer:
    """A failed `transfer`, with all its causes and with what its advice will need."""
    failure = FailedTransfer(scene, transfer.tolerance, (), backend, controller)
    targets = _with_blame(transfer.targets, failure)
    motions = _with_blame(transfer.motions, failure)
    causes = {cause for run in motions or targets for cause in run.causes}
    return Transfer(targets, transfer.tolerance, motions, _failure=replace(failure, causes=causes))


@checked
def validate(
    chain: ChainLike,
    *,
    tolerance: float = TOLERANCE,
    hardware: HardwareLike | None = None,
    backend: str = "pybullet",
    seed: Seed = 0,
    gui: bool = False,
    controller: Feedback | None = None,
) -> Transfer:
    """Test each target, or motion, of a chain on the simulated robot, on a level table.

    For a shape, the body starts at rest and its inputs are ramped in over 3 s. It then has 60 s to come
    to rest, which is when no hinge moves by more than 0.001 rad in 2 s. Rest and error are judged on the
    true angles, not on the encoders' readings.

    Imperfect encoders keep a chain trembling, so with them a hinge may also tremble about a fixed angle by
    two encoder steps plus six times the noise, and by 0.01 rad at most. These times are the default
    robot's. They are doubled or halved as often as it takes to suit a much slower or faster robot.

    A motion is disturbed a little and watched until it is steady. It is then given an impulse, and watched
    again. `MotionTransfer` has the details.

    At rest, the distance from the linear model splits exactly into a part for each cause. A cause is named
    if its part is at least half the largest, or exceeds the tolerance by itself. Symptoms are not named: a
    chain that buckles ends with saturated motors, but its cause is `unstable`. If held hinges crush a
    stable chain into itself until the run blows up, the cause is `self-collision`.

    The test goes on until the last of the hardware's `failures` has come. The causes `failed unit` and
    `controller` are named only after a control run, without the failures or with the chain's own law, has
    done better.

    There is a warning if `hardware` is another robot than the one that the chain was made for.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a file, "realistic" or a dict.
        backend: "pybullet", or the fast "planar".
        seed: Draws the robot's parts and its encoder noise.
        gui: Whether to watch it in PyBullet's window.
        controller: Your own law, in place of the built-in one. It is called as `feedback` in `Command` is,
            and returns all N motor commands. Each run starts again at the time 0.

    Returns:
        Each target's verdict, causes and run, or the motion's.
        Raises `SimulationError` if a run blows up.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    check_run(chain, hardware, backend, gui=gui)
    if notice := other_robot_notice(chain, hardware):
        warnings.warn(notice, stacklevel=3)
    warn_of_links(chain.hardware(hardware), controller)
    if motions := motions_in(chain):
        check_no_tolerance(tolerance)
        runs = (
            validate_motion(chain, motion, hardware, backend, seed, gui, controller) for motion in motions
        )
        transfer = Transfer((), tolerance, tuple(runs))
    else:
        predictions = predict_targets(chain, tolerance, hardware, seed)
        scene = level_scene(chain, hardware, seed)
        pairs = zip(task_of(chain).targets, predictions, strict=True)
        targets = (_validate_target(scene, *pair, tolerance, backend, gui, controller) for pair in pairs)
        transfer = Transfer(tuple(targets), tolerance)
    if transfer.transfers:
        return transfer
    return _explained(transfer, level_scene(chain, hardware, seed), backend, controller)
