"""Why a shape did not transfer.

At rest the error splits exactly into a part for each cause. With f the free hinges,

    θ_f − θ_f(linear) = K_ff⁻¹ (τ_saturation + τ_mismatch + τ_damping + τ_resistance)

where each τ is a torque that the linear model lacks, and resistance is that of friction and contacts.
"""

from collections.abc import Mapping

import numpy as np
import scipy

from morphchain.analysis import statics
from morphchain.analysis.equilibrium import deflection, unit_array
from morphchain.analysis.modes import NEUTRAL
from morphchain.common.arrays import Bools, Floats, rms
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.models.hardware import Hardware
from morphchain.models.target import Target
from morphchain.models.uniform_chain import bar_half_width, bars_cross, self_clearance
from morphchain.transfer.controller import CONTROLLER, CONTROLLER_MEANING
from morphchain.transfer.trials import Trial

CAUSES = {
    "saturation": "a motor is at its limit, since a free hinge can hold an angle of at most tau_max/k_e",
    "self-collision": "the chain runs into itself, in its shape or on the way there",
    "friction": "friction holds the chain short of its shape",
    "unstable": "the shape buckles, flutters or has no single equilibrium",
    "unsettled": "the chain was still swinging, creeping or trembling when time ran out",
    "unlearned": "the linear model misses the target too",
    "mismatch": "the hardware is not what the chain was trained for",
    CONTROLLER: CONTROLLER_MEANING,
}
"""What each cause of failure means."""

TOUCHING = 0.02
"""Parts touch if the gap between them is under this fraction of a puck's radius."""
_FORCED = 0.5  # of a puck's radius: an overlap that no contact allows, unless held hinges force it


def target_error(angles: Floats, target: Target) -> float:
    """The RMS distance of the outputs from their targets, in rad."""
    return rms(np.array([angles[unit - 1] - angle for unit, angle in target.outputs.items()]))


def interpenetrates(path: Floats, hardware: Hardware) -> bool:
    """Whether bars cross anywhere on a `path` of puck centres, (samples, N+2, 2), or pucks end up merged."""
    radius = hardware.puck_radius
    return bars_cross(path) or self_clearance(path[-1], radius) < -_FORCED * radius


def touches_itself(positions: Floats, hardware: Hardware, slack: float = TOUCHING) -> bool:
    """Whether a puck, of (N+2, 2), is within `slack` radii of another, or of a bar that is not its own."""
    gap = slack * hardware.puck_radius
    if self_clearance(positions, hardware.puck_radius) < gap:
        return True
    pucks = positions @ [1, 1j]
    middles = (positions[1:] + positions[:-1]) / 2
    near = scipy.spatial.KDTree(positions).sparse_distance_matrix(
        scipy.spatial.KDTree(middles), 2 * hardware.bar_length, output_type="ndarray"
    )
    puck = near["i"]
    bar = near["j"]
    # In each bar's own frame, it runs from 0 to 1.
    places = (pucks[puck] - pucks[bar]) / np.diff(pucks)[bar]
    distances = hardware.bar_length * np.abs(places - places.real.clip(0, 1))
    foreign = (puck < bar - 1) | (puck > bar + 2)  # a neighbour of the bar meets a puck of it first
    return bool(np.any(foreign & (distances < hardware.puck_radius + bar_half_width(hardware) + gap)))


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
    return units_of((np.abs(window.torques).max(axis=0) >= scene.parts.tau_max) & ~held)


def linear_angles(scene: Scene, target: Target) -> Floats:
    """Every hinge as the linear model has it, in rad, with the target's inputs held; NaN if K is singular."""
    return deflection(scene.chain, *unit_array(target.inputs, scene.chain.units, "inputs"))


def _errors_by_cause(scene: Scene, target: Target, window: State, touching: bool) -> dict[str, float]:
    """The error, in rad, that each cause would leave by itself in a chain at rest."""
    chain = scene.chain
    hardware = scene.hardware
    parts = scene.parts
    linear = linear_angles(scene, target)
    angles = window.angles.mean(axis=0)
    motors = window.torques.mean(axis=0)
    rates = (window.angles[-1] - window.angles[0]) / (window.time[-1] - window.time[0])
    asked = statics.commands(chain, parts, angles)
    limited = asked.clip(-parts.tau_max, parts.tau_max)
    # A motor also saturates against friction or a contact. They are to blame, unless the angle is large.
    stretched = parts.k_e * np.abs(linear) > parts.tau_max
    if not touching:
        stretched |= parts.k_e * np.abs(angles) > 0.95 * parts.tau_max
    torques = {
        "saturation": (limited - asked) * stretched,
        "mismatch": motors - limited + (chain.k_e - parts.k_e) * angles,
        "unsettled": -hardware.hinge_damping * rates,
    }
    resistance = -(asked - chain.k_e * angles) - sum(torques.values())
    if touching:
        torques["self-collision"] = resistance
    elif hardware.hinge_friction > 0 or hardware.table_friction * hardware.gravity > 0:
        torques["friction"] = resistance
    else:
        torques["unsettled"] += resistance
    held = unit_array(target.inputs, chain.units, "inputs")[0]
    outputs = [unit - 1 for unit in target.outputs]
    errors = {
        cause: rms(deflection(chain, held, torque * ~held)[outputs]) for cause, torque in torques.items()
    }
    return errors | {"unlearned": target_error(linear, target)}


def diagnose(
    scene: Scene,
    target: Target,
    window: State,
    trial: Trial,
    tolerance: float,
    predicted: tuple[str, ...],
    growth_rate: float,
) -> tuple[str, ...]:
    """Why a shape failed. There is always at least one cause.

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
    touching = any(touches_itself(positions, scene.hardware) for positions in window.positions[::-5])
    if not at_rest and predicted == ("self-collision",) and touching:
        return predicted  # held hinges that press the chain into itself make it chatter
    found = set() if at_rest else {"unsettled"}
    flutters = not at_rest and growth_rate > NEUTRAL
    singular = np.isnan(linear_angles(scene, target)).any()
    if flutters or singular or statics.buckles(scene.chain, scene.parts, target.inputs):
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
