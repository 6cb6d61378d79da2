"""What every test of transfer starts with: the task, the level scene, and the checks on its arguments."""

import math
from dataclasses import replace

from morphchain.engine.backends import check_backend
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.models.body import Body
from morphchain.models.chain import Chain
from morphchain.models.hardware import PARAMETERS, Hardware
from morphchain.models.motion import check_pace
from morphchain.models.task import Task
from morphchain.transfer.motion.protocol import check_patience, motions_in
from morphchain.transfer.settling import Timing, check_wait

TOLERANCE = 0.02
"""The largest RMS error of the outputs that passes by default, in rad."""
UNUSED_PARAMETERS = tuple(name for name, parameter in PARAMETERS.items() if parameter.needs_wall)
"""The hardware parameters that have no effect on a level table with no wall."""


def task_of(chain: Chain) -> Task:
    """The task that holds a chain's targets, or its motion."""
    if chain.task and chain.task.topology == chain.topology:
        return chain.task
    if chain.topology.kind == "ring":
        raise InputError(
            "closed: this ring has no task of its own, so it has no targets; learn it from a task with "
            "closed = true. To see how it rolls, run 'morphchain walk'"
        )
    raise InputError("task: this chain has none, so it has no targets; give it one, or learn it from one")


def body_at_rest(body: Body) -> Body:
    """The robot whose statics give a shape at the end of its test, with the failures that count dated 0.

    A hinge that jams, or an encoder that freezes, in the later half of the fold or after it keeps about the
    angle that it should have.
    """
    folded = Timing.of(body).ramp / 2
    lasting = [each for each in body.failures if each.kind not in ("jam", "encoder") or each.time < folded]
    return replace(body, failures=tuple(lasting)).at(math.inf) if body.failures else body


def level_scene(chain: Chain, hardware: Hardware | None, seed: int) -> Scene:
    """Where every target starts: the body at rest, on a level table."""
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
    """Raise unless `backend` can test every target of the chain within the limits on the work."""
    check_backend(backend, chain.units, gui=gui)
    for motion in motions_in(chain):
        check_patience(chain.units, motion.frequency, chain.hardware(hardware), backend)
        check_pace(motion, chain.hardware(hardware))
    if not motions_in(chain):
        check_wait(chain.units, len(task_of(chain).targets), chain.hardware(hardware), backend)
