"""Does a shape learned on the linear model hold under rigid-body dynamics?"""

import numpy as np

from morphchain.analysis.equilibrium import deflection, spread
from morphchain.common.arguments import checked
from morphchain.common.arrays import rms
from morphchain.engine.scene import Scene
from morphchain.errors import SimulationError
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.models.target import Target
from morphchain.transfer.causes import Outcome
from morphchain.transfer.deployment import Deployment, deploy
from morphchain.transfer.motion.protocol import motions_in
from morphchain.transfer.motion.verdict import try_motion
from morphchain.transfer.predicting import predict_targets
from morphchain.transfer.prediction import Prediction
from morphchain.transfer.preparation import TOLERANCE, check_no_tolerance, check_run, level_scene, task_of
from morphchain.transfer.result import TargetTransfer, Transfer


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
    predictions = predict_targets(chain, tolerance, hardware, seed)
    scene = level_scene(chain, hardware, seed)
    pairs = zip(task_of(chain).targets, predictions, strict=True)
    return Transfer(tuple(_try_target(scene, *pair, tolerance, backend, gui) for pair in pairs), tolerance)
