"""Why a shape did not transfer.

At rest the miss splits exactly by cause. With f the free hinges,

    θ_f − θ_f(linear) = K_ff⁻¹ (τ_saturation + τ_mismatch + τ_damping + τ_resistance)

where each τ is a torque that the linear model lacks, and resistance is that of friction and contacts.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from morphchain.analysis import statics
from morphchain.analysis.equilibrium import deflection, spread
from morphchain.analysis.modes import NEUTRAL
from morphchain.common.arrays import Bools, Floats, rms
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.models.bars import bar_half_width
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import bars_cross, self_clearance
from morphchain.models.target import Target

CAUSES = {
    "saturation": "a motor is at its limit: no free hinge holds more than tau_max/k_e",
    "self-collision": "the chain runs into itself, in its shape or on the way there",
    "friction": "friction holds the chain short of its shape",
    "unstable": "the shape buckles, flutters or has no single equilibrium",
    "unsettled": "it was still swinging, creeping or trembling when time ran out",
    "unlearned": "the linear model misses the target too",
    "mismatch": "the hardware is not what the chain was trained for",
}
"""What each cause of failure means."""

_TOUCHING = 0.02  # of a puck's radius
_FORCED = 0.5  # of a puck's radius: an overlap that no contact allows, unless held hinges force it


def target_error(angles: Floats, target: Target) -> float:
    """The RMS distance of the outputs from their targets, in rad."""
    return rms(np.array([angles[unit - 1] - angle for unit, angle in target.outputs.items()]))


def interpenetrates(path: Floats, hardware: Hardware) -> bool:
    """Whether bars cross anywhere on a `path` of puck centres, (moments, N+2, 2), or pucks end up merged."""
    radius = hardware.puck_radius
    return bars_cross(path) or self_clearance(path[-1], radius) < -_FORCED * radius


def touches_itself(positions: Floats, hardware: Hardware, slack: float = _TOUCHING) -> bool:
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


def blame(errors: Mapping[str, float], tolerance: float) -> set[str]:
    """The causes whose own error, in rad, counts: half the largest, or enough to fail the target alone."""
    largest = max(errors.values())
    return {cause for cause, error in errors.items() if error >= min(tolerance, largest / 2)}


def in_order(causes: set[str]) -> tuple[str, ...]:
    """`causes` in the order of `CAUSES`."""
    return tuple(cause for cause in CAUSES if cause in causes)


@dataclass(frozen=True)
class Outcome:
    """How a deployment of `target` ended: its last moments, and the linear model's angles beside them."""

    scene: Scene
    target: Target
    window: State
    at_rest: bool
    linear: Floats
    interpenetrated: bool
    """Whether the chain went through itself at any time."""

    @cached_property
    def _held(self) -> Bools:
        return spread(self.target.inputs, self.scene.chain.units, "inputs")[0]

    @cached_property
    def _touching(self) -> bool:
        return any(touches_itself(places, self.scene.hardware) for places in self.window.positions[::-5])

    @property
    def saturated(self) -> tuple[int, ...]:
        """The free units whose motors reached their limit in the last moments."""
        return units_of((np.abs(self.window.torques).max(axis=0) >= self.scene.parts.tau_max) & ~self._held)

    def causes(self, tolerance: float, foreseen: tuple[str, ...], growth_rate: float) -> tuple[str, ...]:
        """What stands between the chain and its target, given the prediction. There is always a cause."""
        if not self.at_rest and foreseen == ("self-collision",) and self._touching:
            return foreseen  # screws that press the chain into itself make it chatter
        found = set() if self.at_rest else {"unsettled"}
        flutters = not self.at_rest and growth_rate > NEUTRAL
        buckles = statics.buckles(self.scene.chain, self.scene.parts, self.target.inputs)
        if flutters or buckles or np.isnan(self.linear).any():
            found.add("unstable")
        if not found:
            found = {"self-collision"} if self.interpenetrated else set()
            if not found or target_error(self.window.angles.mean(axis=0), self.target) > tolerance:
                found |= blame(self._errors(), tolerance)
            return in_order(found)
        # A chain that runs away or swings saturates and hits itself whatever its target is. Those are
        # causes only if the target itself calls for them.
        return in_order(found | (set(foreseen) - {"friction", "unsettled"}))

    def _errors(self) -> dict[str, float]:
        """The error that each cause would leave by itself."""
        chain = self.scene.chain
        hardware = self.scene.hardware
        parts = self.scene.parts
        window = self.window
        angles = window.angles.mean(axis=0)
        motors = window.torques.mean(axis=0)
        rates = (window.angles[-1] - window.angles[0]) / (window.time[-1] - window.time[0])
        asked = statics.commands(chain, angles)
        limited = asked.clip(-parts.tau_max, parts.tau_max)
        touching = self._touching
        # A motor also saturates against friction or a contact; that is their doing unless the angle is large.
        stretched = parts.k_e * np.abs(self.linear) > parts.tau_max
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
        outputs = [unit - 1 for unit in self.target.outputs]
        errors = {
            cause: rms(deflection(chain, self._held, torque * ~self._held)[outputs])
            for cause, torque in torques.items()
        }
        return errors | {"unlearned": target_error(self.linear, self.target)}
