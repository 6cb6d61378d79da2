"""`predict`: whether a target or a motion will transfer, from statics and linear stability alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from morphchain.analysis import statics
from morphchain.analysis.equilibrium import deflection, unit_array
from morphchain.analysis.modes import NEUTRAL, analyse_rest
from morphchain.analysis.waves.prediction import MotionPrediction
from morphchain.common.arguments import Seed, checked
from morphchain.common.arrays import Floats, rms
from morphchain.common.reprs import brief
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.models.body import Body
from morphchain.models.chain import Chain
from morphchain.models.clearance import clearance_at, crosses_itself
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import place_pucks
from morphchain.models.sources import ChainLike, HardwareLike, as_chain, as_hardware
from morphchain.models.target import Target
from morphchain.transfer.causes import (
    dominant_causes,
    in_order,
    interpenetrates,
    judged_angles,
    target_error,
    units_of,
)
from morphchain.transfer.failures import FAILED_UNIT
from morphchain.transfer.motion.protocol import motions_in, predict_after_failures
from morphchain.transfer.obstacles import fold
from morphchain.transfer.preparation import (
    TOLERANCE,
    body_at_rest,
    check_no_tolerance,
    check_tolerance,
    level_scene,
    task_of,
)
from morphchain.transfer.settling import Timing

MAX_PREDICTED = 50_000
"""The most units × targets that `predict` takes."""

STALL = 0.5
"""A chain coasts to a stop, so at rest it bears about this fraction of the friction of steady sliding.
The value is empirical. It was chosen on some 1,800 random learned chains, run on the planar backend."""

_DECAY_TIMES = 4  # with no friction, a motion must decay by a factor of e so many times before the wait ends


@brief("name", "transfers", "close_call", "causes", "rms_error", "growth_rate")
@dataclass(frozen=True, eq=False)
class Prediction:
    """One target, judged before any simulation. A value that a singular chain lacks is NaN."""

    name: str
    """Of the target."""
    transfers: bool
    """Whether `validate` is expected to pass it."""
    close_call: bool
    """Whether the verdict hangs on how friction or a timed failure acts, which only a run settles."""
    causes: tuple[str, ...]
    """Why it should fail; empty if it should not."""
    angles: Floats
    """Every hinge at rest, in rad, with saturating motors but no friction or contact."""
    rms_error: float
    """The error to expect, in rad, if the chain comes to rest."""
    unreachable: tuple[int, ...]
    """The free units that are asked for more than τ_max/k_e."""
    clearance: float
    """The smallest gap between pucks at `angles`, in m; negative if they overlap or bars cross."""
    growth_rate: float
    """Of small motions about `angles`, with inertia and delay, in 1/s; negative is stable."""
    growth_limit: float
    """The growth rate of flutter that dry friction is expected to hold still, in 1/s."""
    frequency: float = math.nan
    """Of the motion that has `growth_rate`, in Hz."""
    crosses: bool = False
    """Whether bars cross at `angles`, or on the straight path from flat to there."""


def _clear_fraction(body: Body, fractions: Floats, path: Floats) -> float:
    """How far along its `fold` the body gets before it touches itself."""
    for fraction, angles in zip(fractions, path, strict=True):
        if clearance_at(body, angles) < 0:
            return float(fraction) - 0.5 / len(fractions)
    return 1.0


def _stalls(chain: Chain, body: Body, target: Target, angles: Floats) -> list[Floats]:
    """Where friction leaves the chain if it falls short of `angles`, and if it overshoots."""
    drag = STALL * statics.sliding_friction(body, angles, angles)
    rests = [statics.saturated_rest(chain, body, target.inputs, each)[0] for each in (drag, -drag)]
    return [np.where(np.isnan(rest), angles, rest).clip(-math.pi, math.pi) for rest in rests]


def _static_errors(scene: Scene, target: Target, angles: Floats) -> dict[str, float]:
    """The error, in rad, of each step from the target to the robot's frictionless rest at `angles`."""
    chain = scene.chain
    healthy = replace(scene.body, failures=())
    held, load = unit_array(target.inputs, chain.units, "inputs")
    from_offsets = statics.commands(chain, healthy, np.zeros(chain.units))
    own = deflection(statics.linearised(chain, healthy), held, np.where(held, load, from_offsets), healthy)
    saturated = statics.saturated_rest(chain, healthy, target.inputs)[0] if scene.body.failures else angles
    mismatch = np.nan_to_num(own - deflection(chain, held, load, healthy))
    shifts = {"mismatch": mismatch, "saturation": saturated - own, FAILED_UNIT: angles - saturated}
    judged = [unit - 1 for unit in judged_angles(target, scene.body)]
    errors = {cause: rms(shift[judged]) for cause, shift in shifts.items()}
    errors["unlearned"] = target_error(own - mismatch, target, healthy)
    return {cause: float(np.nan_to_num(error)) for cause, error in errors.items()}


def predict_target(scene: Scene, name: str, target: Target, tolerance: float) -> Prediction:
    """Check the reach of the motors, the room for the pucks, the drag of friction, and stability."""
    body = body_at_rest(scene.body)
    rest = analyse_rest(scene.chain, target.inputs, body=body)
    angles = rest.angles
    growth = rest.mode.growth_rate
    limit = rest.growth_limit
    if np.isnan(angles).any():
        # Newton's method may also miss the rest of a body with loops, which only a run then finds.
        is_unsure = bool(body.topology.loops)
        return Prediction(
            name, False, is_unsure, ("unstable",), angles, math.nan, (), math.nan, math.nan, limit
        )
    fractions, shapes = fold(body, angles)
    blocked = (_clear_fraction(body, fractions, shapes) - 1) * angles
    stalls = _stalls(scene.chain, body, target, angles)
    outputs = [unit - 1 for unit in target.outputs]
    errors = _static_errors(scene, target, angles) | {
        "self-collision": rms(blocked[outputs]),
        "friction": rms(np.array([(stall - angles.clip(-math.pi, math.pi))[outputs] for stall in stalls])),
    }
    frictionless = target_error(angles + blocked, target, body)
    error = rms(np.array([target_error(stall + blocked, target, body) for stall in stalls]))
    causes = dominant_causes(errors, tolerance) if error > tolerance else set()
    path = place_pucks(body, shapes)
    crosses = crosses_itself(body, path)
    # The angles that a buckling chain is solved for are not the ones that it takes.
    if not rest.buckles and interpenetrates(body, path):
        causes.add("self-collision")
    slowest_decay = _DECAY_TIMES / Timing.of(body).patience
    if rest.buckles or rest.flutters:
        causes = (causes - {"friction"}) | {"unstable"}
    elif not causes and growth > -slowest_decay and limit == NEUTRAL:
        causes = {"unsettled"}
    far_off = frictionless > 2 * tolerance or error > 3 * tolerance
    sure_to_fail = rest.buckles or growth > 3 * limit or far_off or crosses_itself(body, path[-1])
    sure_to_pass = error < 0.6 * tolerance and growth < limit / 4
    # Where a hinge jams or an encoder freezes in the course of a run, only the run tells at what angle.
    is_timed = any(each.time and each.kind in ("jam", "encoder") for each in scene.body.failures)
    return Prediction(
        name=name,
        transfers=not causes,
        close_call=is_timed or not (sure_to_fail if causes else sure_to_pass),
        causes=in_order(causes),
        angles=angles,
        rms_error=error,
        unreachable=units_of(rest.saturated),
        clearance=clearance_at(body, angles),
        growth_rate=growth,
        growth_limit=limit,
        frequency=rest.mode.frequency,
        crosses=crosses,
    )


@checked
def predict(
    chain: ChainLike, *, tolerance: float = TOLERANCE, hardware: HardwareLike | None = None, seed: Seed = 0
) -> tuple[Prediction | MotionPrediction, ...]:
    """What `validate` should find for each target, worked out without a simulation.

    It is for the robot that `seed` draws, with its own motors, encoders and failures.

    Four things are checked. Saturation is found from the equilibrium with limited motors. Self-collision is
    found from the gaps between pucks, and from bars that cross, on the straight path from flat to that
    shape. Flutter is found from small motions about the shape, for up to 300 units. The error that friction
    leaves is found from the equilibrium under half the friction of steady sliding, acting either way; the
    half is empirical. A verdict that lies near any of these limits is marked as a close call.

    Args:
        chain: A chain with a task, or its file. A task or a bundled name is learned first.
        tolerance: The largest RMS error of the outputs that passes, in rad.
        hardware: Values that override the chain's own: a `Hardware`, a file, "realistic" or a dict.
        seed: Draws the robot's parts and its encoder noise.

    Returns:
        A prediction for each target, in the task's order; or for each motion.
    """
    chain = as_chain(chain)
    hardware = as_hardware(hardware)
    if motions := motions_in(chain):
        check_no_tolerance(tolerance)
        return tuple(predict_after_failures(chain, motion, hardware) for motion in motions)
    return predict_targets(chain, tolerance, hardware, seed)


def predict_targets(
    chain: Chain, tolerance: float, hardware: Hardware | None, seed: int
) -> tuple[Prediction, ...]:
    """`predict`, for a chain with targets."""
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
