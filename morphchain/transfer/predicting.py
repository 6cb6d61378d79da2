"""`predict`: what `validate` should find, for targets or for a motion."""

from morphchain.analysis.waves.prediction import MotionPrediction, predict_motion
from morphchain.common.arguments import checked
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.transfer.motion.protocol import motions_in
from morphchain.transfer.prediction import Prediction, predict_target
from morphchain.transfer.preparation import (
    TOLERANCE,
    check_no_tolerance,
    check_tolerance,
    level_scene,
    task_of,
)

MAX_PREDICTED = 50_000
"""The most units × targets that `predict` takes."""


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
    return predict_targets(chain, tolerance, hardware, seed)


def predict_targets(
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
