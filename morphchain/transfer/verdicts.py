"""The verdict of `validate` on many robots, with none of its records."""

from collections.abc import Sequence

from morphchain.engine.planar.batch import LANES
from morphchain.errors import SimulationError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.transfer.causes import in_order
from morphchain.transfer.deployment import Deployment, deploy_many
from morphchain.transfer.motion.protocol import motions_in
from morphchain.transfer.motion.verdict import try_motion
from morphchain.transfer.prediction import predict_target
from morphchain.transfer.preparation import level_scene, task_of
from morphchain.transfer.trials import BLOW_UP, Trial, failed_run
from morphchain.transfer.validation import causes_of


def _verdict(deployment: Deployment | None, tolerance: float) -> Trial:
    if deployment is None:
        return failed_run()
    if deployment.transfers(tolerance):
        return Trial(True, deployment.error, ())
    prediction = predict_target(deployment.run.scene, "", deployment.target, tolerance)
    return Trial(False, deployment.error, causes_of(deployment, prediction, tolerance))


def _overall(verdicts: Sequence[Trial]) -> Trial:
    causes = {cause for verdict in verdicts for cause in verdict.causes}
    return Trial(
        passed=all(verdict.transfers for verdict in verdicts),
        error=max(verdict.rms_error for verdict in verdicts),
        causes=(BLOW_UP,) if BLOW_UP in causes else in_order(causes),
    )


def _motion_verdict(chain: Chain, backend: str, hardware: Hardware, seed: int) -> Trial:
    try:
        runs = [try_motion(chain, motion, hardware, backend, seed) for motion in motions_in(chain)]
    except SimulationError:
        return failed_run()
    causes = tuple(dict.fromkeys(cause for run in runs for cause in run.causes))
    return Trial(not causes, max(run.rms_error for run in runs), causes)


def try_robots(
    chain: Chain, tolerance: float, backend: str, robots: Sequence[tuple[Hardware, int]]
) -> list[Trial]:
    """What `validate` finds on each robot, given as hardware and a seed. A blow-up is a failure."""
    if motions_in(chain):
        return [_motion_verdict(chain, backend, *robot) for robot in robots]
    scenes = [level_scene(chain, *robot) for robot in robots]
    by_target = [
        [_verdict(run, tolerance) for run in deploy_many([(scene, target) for scene in scenes], backend)]
        for target in task_of(chain).targets
    ]
    return [_overall(verdicts) for verdicts in zip(*by_target, strict=True)]


def pack_size(backend: str) -> int:
    """How many robots are best tried together."""
    return LANES if backend == "planar" else 1
