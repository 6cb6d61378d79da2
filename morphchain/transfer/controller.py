"""A user's controller, in place of the built-in law τ = −Kθ."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from morphchain.controllers.command import Feedback
from morphchain.engine.rollout import Run, Stage
from morphchain.engine.trajectory import Trajectory
from morphchain.learning.custom_rule import rule_name
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.hardware import Hardware

CONTROLLER = "controller"
"""The cause of a failure under a user's controller, where the chain's own law was seen to do better."""
CONTROLLER_MEANING = "the chain's own law does better on this robot than the controller does"


def without_law(chain: Chain) -> Chain:
    """The chain with every gain at zero. It keeps its skeleton, its task, its drive and its torque limit."""
    zeros: dict[str, Any] = {name: np.zeros_like(getattr(chain, name)) for name in STIFFNESSES}
    return replace(chain, **zeros)


def warn_of_links(hardware: Hardware, controller: Feedback | None, varied: Collection[str] = ()) -> None:
    """Warn if a `controller` escapes flaws of the links that the hardware has, or that are `varied`."""
    if controller and any(getattr(hardware, name) or name in varied for name in ("link_delay", "link_loss")):
        warnings.warn(
            "link_delay and link_loss act only on the built-in law. A controller sees every unit's own "
            "reading, so this verdict leaves them out unless the controller models them.",
            stacklevel=4,
        )


def under_controller(run: Run, controller: Feedback | None) -> Run:
    """`run` with the `controller` as the motors' only law, in every stage. With none, it is `run` itself.

    The chain in the resulting trajectory is the one `without_law`, since that is what was simulated.
    """
    if controller is None:
        return run
    stop = run.stop

    def next_stage(so_far: Trajectory) -> float | Stage:
        answer = stop(so_far) if stop else 0.0
        if isinstance(answer, Stage):
            return replace(answer, command=replace(answer.command, feedback=controller))
        return answer

    return replace(
        run,
        scene=replace(run.scene, chain=without_law(run.scene.chain)),
        command=replace(run.command, feedback=controller),
        stop=next_stage,
        experiment={**run.experiment, "controller": rule_name(controller)},
    )
