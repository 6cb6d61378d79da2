"""Why a shape did not transfer.

At rest the error splits exactly into a part for each cause. With f the free hinges,

    θ_f − θ_f(linear) = K_ff⁻¹ (τ_saturation + τ_mismatch + τ_damping + τ_resistance)

where each τ is a torque that the linear model lacks, and resistance is that of friction and contacts. With
loops, K is taken along the motions that keep them closed, and the split holds to first order.
"""

import math
from collections.abc import Mapping

import numpy as np
import scipy

from morphchain.analysis import statics
from morphchain.analysis.equilibrium import deflection, unit_array
from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.modes import NEUTRAL
from morphchain.common.arrays import Bools, Floats, Ints, rms
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.models.body import Body
from morphchain.models.clearance import clearance, crosses_itself
from morphchain.models.target import Target
from morphchain.transfer.controller import CONTROLLER, CONTROLLER_MEANING
from morphchain.transfer.failures import FAILED_UNIT, FAILED_UNIT_MEANING
from morphchain.transfer.trials import Trial

CAUSES = {
    "saturation": "a motor is at its limit, since a free hinge can hold an angle of at most tau_max/k_e",
    "self-collision": "the chain runs into itself, in its shape or on the way there",
    "friction": "friction holds the chain short of its shape",
    "unstable": "the shape buckles, flutters or has no single equilibrium",
    "unsettled": "the chain was still swinging, creeping or trembling when time ran out",
    "unlearned": "the linear model misses the target too",
    "mismatch": "the skeleton, the motors or the encoders are not what the chain was trained for",
    FAILED_UNIT: FAILED_UNIT_MEANING,
    CONTROLLER: CONTROLLER_MEANING,
}
"""What each cause of failure means."""

TOUCHING = 0.02
"""Parts touch if the gap between them is under this fraction of a puck's radius."""
_FORCED = 0.5  # of a puck's radius: an overlap that no contact allows, unless held hinges force it
_NEAR_LIMIT = 0.95  # of a motor's torque; a skeleton that takes more leaves it nothing for friction


def judged_angles(target: Target, body: Body) -> dict[int, float]:
    """By unit, the angles that a verdict is on: the outputs, and any input whose hinge jams."""
    jammed = body.failed("jam", math.inf)
    return dict(target.outputs) | {unit: angle for unit, angle in target.inputs.items() if jammed[unit - 1]}


def target_error(angles: Floats, target: Target, body: Body) -> float:
    """The RMS distance of the true `angles` from the `judged_angles`, in rad."""
    return rms(np.array([angles[unit - 1] - angle for unit, angle in judged_angles(target, body).items()]))


def interpenetrates(body: Body, path: Floats) -> bool:
    """Whether bars cross anywhere on a `path` of puck centres, (samples, pucks, 2), or pucks end merged."""
    return crosses_itself(body, path) or clearance(body, path[-1]) < -_FORCED * body.radius


def _are_joined(body: Body, first: Ints, second: Ints) -> Bools:
    """Whether each pair of pucks is one puck, or the two ends of a bar."""
    pucks = body.topology.pucks
    near, far = body.topology.bar_pucks.T
    return (first == second) | np.isin(first * pucks + second, [near * pucks + far, far * pucks + near])


def touches_itself(body: Body, positions: Floats, slack: float = TOUCHING) -> bool:
    """Whether a puck, of (pucks, 2), is within `slack` radii of another, or of a bar that is not its own."""
    gap = slack * body.radius
    if clearance(body, positions) < gap:
        return True
    bar_pucks = body.topology.bar_pucks
    middles = scipy.spatial.KDTree(positions[bar_pucks].mean(axis=1))
    close = scipy.spatial.KDTree(positions).sparse_distance_matrix(
        middles, 2 * body.longest_bar, output_type="ndarray"
    )
    puck = close["i"]
    near, far = bar_pucks[close["j"]].T
    pucks = positions @ [1, 1j]
    # In each bar's own frame, it runs from 0 to 1.
    places = (pucks[puck] - pucks[near]) / (pucks[far] - pucks[near])
    distances = body.lengths[close["j"]] * np.abs(places - places.real.clip(0, 1))
    # A neighbour of the bar meets a puck of it first.
    foreign = ~(_are_joined(body, puck, near) | _are_joined(body, puck, far))
    return bool(np.any(foreign & (distances < body.radius + body.bar_half_width + gap)))


def units_of(mask: Bools) -> tuple[int, ...]:
    """The units, counted from 1, that `mask` marks."""
    return tuple((np.flatnonzero(mask) + 1).tolist())


def dominant_causes(errors: Mapping[str, float], tolerance: float) -> set[str]:
    """The causes whose own error, in rad, is half the largest, or is enough to fail the target alone."""
    largest = max(errors.values())
    return {cause for cause, error in errors.items() if error >= min(tolerance, largest / 2)}


def in_order(causes: set[str]) -> tuple[str, ...]:
    """`causes` in the order of `CAUSES`."""
    return tuple(cause for cause in CAUSES if cause in causes)


def saturated_units(scene: Scene, target: Target, window: State) -> tuple[int, ...]:
    """The free units whose motors reached their limit in the samples of a `window`."""
    held = unit_array(target.inputs, scene.chain.units, "inputs")[0]
    return units_of((np.abs(window.torques).max(axis=0) >= scene.body.tau_max) & ~held)


def linear_angles(scene: Scene, target: Target) -> Floats:
    """Every hinge as the linear model has it, in rad, with the target's inputs held; NaN if K is singular."""
    return deflection(scene.chain, *unit_array(target.inputs, scene.chain.units, "inputs"), scene.body)


def _response(scene: Scene, held: Bools, angles: Floats, torques: Floats) -> Floats:
    """How far some small `torques` move the linear model from a shape, in rad."""
    if not scene.body.topology.is_constrained:
        return deflection(scene.chain, held, torques * ~held, scene.body)
    model = LinearModel(scene.body, angles, ~held)
    return model.basis @ np.linalg.lstsq(model.reduce(scene.chain.matrix()), model.basis.T @ torques)[0]


def _errors_by_cause(scene: Scene, target: Target, window: State, touching: bool) -> dict[str, float]:
    """The error, in rad, that each cause would leave by itself in a chain at rest."""
    chain = scene.chain
    body = scene.body
    linear = linear_angles(scene, target)
    angles = window.angles.mean(axis=0)
    motors = window.torques.mean(axis=0)
    rates = (window.angles[-1] - window.angles[0]) / (window.time[-1] - window.time[0])
    ideal = -(chain.gains() * angles[body.topology.neighbours]).sum(axis=1)
    asked = statics.commands(chain, body, angles)
    limited = asked.clip(-body.tau_max, body.tau_max)
    # A motor also saturates against friction or a contact. They are to blame, unless the angle is large.
    stretched = body.k_e * np.abs(linear) > body.tau_max
    if not touching:
        stretched |= body.k_e * np.abs(angles) > _NEAR_LIMIT * body.tau_max
    if body.topology.is_constrained:
        # In a loop the motors also work against each other, which the linear model shows as well.
        stretched |= np.abs(statics.commands(chain, body, linear)) > body.tau_max
    torques = {
        "saturation": (limited - asked) * stretched,
        "mismatch": (motors - limited) + (asked - ideal) + (chain.k_e - body.k_e) * angles,
        "unsettled": -body.hinge_damping * rates,
    }
    resistance = -(ideal - chain.k_e * angles) - sum(torques.values())
    if touching:
        torques["self-collision"] = resistance
    elif body.hinge_friction.any() or body.hardware.table_friction * body.hardware.gravity > 0:
        torques["friction"] = resistance
    else:
        torques["unsettled"] += resistance
    held = unit_array(target.inputs, chain.units, "inputs")[0]
    outputs = [unit - 1 for unit in target.outputs]
    errors = {cause: rms(_response(scene, held, angles, each)[outputs]) for cause, each in torques.items()}
    return errors | {"unlearned": target_error(linear, target, body)}


def diagnose(
    scene: Scene,
    target: Target,
    window: State,
    trial: Trial,
    tolerance: float,
    predicted: tuple[str, ...],
    growth_rate: float,
) -> tuple[str, ...]:
    """Why a shape failed, on a robot with no `failures`. There is always at least one cause.

    Args:
        scene: The chain and its robot.
        target: What it should have reached.
        window: The last samples of its run.
        trial: What `judge_shape` made of that run.
        tolerance: The largest RMS error that passes, in rad.
        predicted: The causes of failure that the prediction gave.
        growth_rate: That of small motions, in 1/s, from the prediction.
    """
    at_rest = trial.metrics["at_rest"]
    touching = any(touches_itself(scene.body, positions) for positions in window.positions[::-5])
    if not at_rest and predicted == ("self-collision",) and touching:
        return predicted  # held hinges that press the chain into itself make it chatter
    found = set() if at_rest else {"unsettled"}
    flutters = not at_rest and growth_rate > NEUTRAL
    singular = np.isnan(linear_angles(scene, target)).any()
    if flutters or singular or statics.buckles(scene.chain, scene.body, target.inputs):
        found.add("unstable")
    if found:
        # A chain that runs away or swings will saturate and hit itself whatever its target is. Those count
        # as causes only if the target itself calls for them.
        return in_order(found | (set(predicted) - {"friction", "unsettled"}))
    if trial.metrics["interpenetrated"]:
        found.add("self-collision")
    if not found or trial.error > tolerance:
        found |= dominant_causes(_errors_by_cause(scene, target, window, touching), tolerance)
    return in_order(found)
