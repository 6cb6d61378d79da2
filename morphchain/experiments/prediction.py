"""Whether a target will transfer, from statics and linear stability alone."""

import math
from dataclasses import dataclass

import numpy as np

from morphchain.analysis.equilibrium import deflection, spread
from morphchain.arrays import Floats, rms
from morphchain.engine.scene import Scene
from morphchain.experiments import statics
from morphchain.experiments.causes import blame, in_order, target_error, units_of
from morphchain.experiments.settling import PATIENCE
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import shape_clearance
from morphchain.models.task import Target

_RAMP_POINTS = 100
_SLOWEST = 4 / PATIENCE  # 1/s: with no friction, a motion that dies more slowly outlasts the run

# Two constants are empirical, chosen on some 1,800 random learned chains run on the planar backend.
_STALL = 0.5
"""A chain coasts to a stop, so at rest it bears about this share of the friction of steady creep."""
_SWAY = 0.022
"""In m/s. Against the sway that the ramp leaves, dry friction damps like a drag matched at this speed."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """One target, judged before any simulation. A figure that a singular chain lacks is NaN."""

    name: str
    transfers: bool
    close_call: bool
    """Whether the verdict hangs on how friction acts, which only a run settles."""
    causes: tuple[str, ...]
    """Why it should fail; empty if it should not."""
    angles: Floats
    """Every hinge at rest, in rad, with saturating motors but no friction or contact."""
    rms_error: float
    """The miss to expect, in rad, if the chain comes to rest."""
    unreachable: tuple[int, ...]
    """The free units that are asked for more than τ_max/k_e."""
    clearance: float
    """The smallest gap between pucks at `angles`, in m; negative if they overlap."""
    growth_rate: float
    """Of small motions about `angles`, with inertia and delay, in 1/s; negative is stable."""
    growth_limit: float
    """The growth rate of flutter that dry friction is expected to hold still, in 1/s."""


def _clear_share(scene: Scene, angles: Floats) -> float:
    """How far along the straight path from flat to `angles` the chain gets before it touches itself."""
    shares = np.arange(1, _RAMP_POINTS + 1) / _RAMP_POINTS
    return next(
        (s - 0.5 / _RAMP_POINTS for s in shares if shape_clearance(s * angles, scene.hardware) < 0), 1.0
    )


def _stalls(scene: Scene, target: Target, angles: Floats) -> list[Floats]:
    """Where friction leaves the chain if it falls short of `angles`, and if it overshoots."""
    drag = _STALL * statics.sliding_friction(scene, angles, angles)
    rests = (statics.saturated_rest(scene, target.inputs, side * drag)[0] for side in (1, -1))
    return [np.where(np.isnan(rest), angles, rest).clip(-math.pi, math.pi) for rest in rests]


def _growth_limit(hardware: Hardware) -> float:
    from_hinges = hardware.hinge_friction / (hardware.puck_mass * hardware.bar_length)
    return statics.NEUTRAL + (hardware.table_friction * hardware.gravity + from_hinges) / _SWAY


def predict_target(scene: Scene, name: str, target: Target, tolerance: float) -> Prediction:
    """Check the reach of the motors, the room for the pucks, the drag of friction, and stability."""
    held, load = spread(target.inputs, scene.chain.units, "inputs")
    linear = deflection(scene.chain, held, load)
    angles, saturated = statics.saturated_rest(scene, target.inputs)
    limit = _growth_limit(scene.hardware)
    if np.isnan(angles).any():
        return Prediction(name, False, False, ("unstable",), angles, math.nan, (), math.nan, math.nan, limit)
    own = deflection(statics.linearised(scene), held, load)
    shifts = {
        "mismatch": np.nan_to_num(own - linear),
        "saturation": angles - own,
        "self-collision": (_clear_share(scene, angles) - 1) * angles,
    }
    outputs = [unit - 1 for unit in target.outputs]
    errors = {cause: rms(shift[outputs]) for cause, shift in shifts.items()}
    errors["unlearned"] = target_error(own - shifts["mismatch"], target)
    stalls = _stalls(scene, target, angles)
    errors["friction"] = rms(
        np.array([(stall - angles.clip(-math.pi, math.pi))[outputs] for stall in stalls])
    )
    frictionless = target_error(angles + shifts["self-collision"], target)
    error = rms(np.array([target_error(stall + shifts["self-collision"], target) for stall in stalls]))
    causes = blame(errors, tolerance) if error > tolerance else set()
    growth = statics.growth(scene, angles, held, saturated)
    buckles = statics.buckles(scene, held, saturated)
    if buckles or growth > limit:
        causes = (causes - {"friction"}) | {"unstable"}
    elif not causes and growth > -_SLOWEST and limit == statics.NEUTRAL:
        causes = {"unsettled"}
    sure_to_fail = buckles or growth > 3 * limit or frictionless > 2 * tolerance or error > 3 * tolerance
    sure_to_pass = error < 0.6 * tolerance and growth < limit / 4
    return Prediction(
        name=name,
        transfers=not causes,
        close_call=not (sure_to_fail if causes else sure_to_pass),
        causes=in_order(causes),
        angles=angles,
        rms_error=error,
        unreachable=units_of(saturated),
        clearance=shape_clearance(angles, scene.hardware),
        growth_rate=growth,
        growth_limit=limit,
    )
