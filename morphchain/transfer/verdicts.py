"""The verdict of `validate` on many robots, with none of its records."""

import math
from collections.abc import Sequence
from typing import NamedTuple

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
from morphchain.transfer.validation import causes_of

BLOW_UP = "blow-up"
"""The cause given to a robot whose simulation blew up."""


class Verdict(NamedTuple):
    """Whether every target transfers on one robot, the largest error in rad, and every cause."""

    transfers: bool
    rms_error: float
    causes: tuple[str, ...]


def _verdict(deployment: Deployment | None, tolerance: float) -> Verdict:
    if deployment is None:
        return Verdict(False, math.inf, (BLOW_UP,))
    if deployment.transfers(tolerance):
        return Verdict(True, deployment.error, ())
    prediction = predict_target(deployment.run.scene, "", deployment.target, tolerance)
    return Verdict(False, deployment.error, causes_of(deployment, prediction, tolerance))


def _overall(verdicts: Sequence[Verdict]) -> Verdict:
    causes = {cause for verdict in verdicts for cause in verdict.causes}
    return Verdict(
        transfers=all(verdict.transfers for verdict in verdicts),
        rms_error=max(verdict.rms_error for verdict in verdicts),
        causes=(BLOW_UP,) if BLOW_UP in causes else in_order(causes),
    )


def _motion_verdict(chain: Chain, backend: str, hardware: Hardware, seed: int) -> Verdict:
    try:
        runs = [try_motion(chain, motion, hardware, backend, seed) for motion in motions_in(chain)]
    except SimulationError:
        return Verdict(False, math.inf, (BLOW_UP,))
    causes = tuple(dict.fromkeys(cause for run in runs for cause in run.causes))
    return Verdict(not causes, max(run.rms_error for run in runs), causes)


def try_robots(
    chain: Chain, tolerance: float, backend: str, robots: Sequence[tuple[Hardware, int]]
) -> list[Verdict]:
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
