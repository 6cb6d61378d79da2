"""Why a shape did not transfer."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from morphchain.arrays import Bools, Floats
from morphchain.engine.scene import Scene
from morphchain.engine.state import State
from morphchain.learning.equilibrium import spread
from morphchain.learning.stability import MAX_DENSE_VERDICT, growth_rate, is_stable
from morphchain.models.chain import REACH
from morphchain.models.kinematics import self_clearance
from morphchain.models.task import Target

ADVICE = {
    "saturation": "a motor is at its limit: no free hinge holds more than tau_max/k_e; ask for smaller angles",
    "self-collision": "pucks touch; ask for a more open shape",
    "friction": "friction holds the chain short of its shape; lower it, or fine-tune with learn --in-engine",
    "unstable": 'the shape is an unstable equilibrium, or flutters; learn with rule = "adjoint", or add damping',
    "unsettled": "the chain was still moving when time ran out; add damping",
    "unlearned": "the linear model misses the target too; train until it converges",
    "mismatch": "the hardware is not what the chain was trained for; fine-tune with learn --in-engine",
}

_TOUCHING = 0.02  # of a puck's radius


def rms(values: Floats) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def target_error(angles: Floats, target: Target) -> float:
    """The RMS distance of the outputs from their targets, in rad."""
    return rms(np.array([angles[unit - 1] - angle for unit, angle in target.outputs.items()]))


@dataclass(frozen=True)
class Outcome:
    """How a deployment of `target` ended: its last moments, and the linear model's angles beside them."""

    scene: Scene
    target: Target
    window: State
    at_rest: bool
    linear: Floats

    @property
    def saturated(self) -> tuple[int, ...]:
        """The free units whose motors reached their limit in the last moments."""
        at_limit = np.abs(self.window.torques).max(axis=0) >= self.scene.parts.tau_max
        return tuple(
            unit for unit in (np.flatnonzero(at_limit) + 1).tolist() if unit not in self.target.inputs
        )

    def _unstable(self) -> bool:
        chain, hardware = self.scene.chain, self.scene.hardware
        if is_stable(replace(chain, k_e=hardware.k_e), self.target.inputs) is False:
            return True
        # Flutter cannot end at rest.
        judged = not self.at_rest and chain.units <= MAX_DENSE_VERDICT
        return judged and growth_rate(chain, self.linear, self.target.inputs, hardware) > 0

    def causes(self, tolerance: float) -> tuple[str, ...]:
        """What stands between the chain and its target. There is always at least one cause."""
        hardware, parts = self.scene.hardware, self.scene.parts
        free = ~spread(self.target.inputs, self.scene.chain.units, "inputs")[0]
        angles, motors = self.window.angles.mean(axis=0), self.window.torques.mean(axis=0)
        clearance = min(
            self_clearance(places, hardware.puck_radius) for places in self.window.positions[::-5]
        )
        touching = clearance < _TOUCHING * hardware.puck_radius
        # A motor also saturates against friction or a contact; that is their doing unless the angle is large.
        stretched = parts.k_e * np.maximum(np.abs(angles), np.abs(self.linear)) > 0.95 * parts.tau_max
        # At rest, the torque that motor and skeleton leave over is carried by friction or by a contact.
        leftover = rms((motors - parts.k_e * angles)[free])
        has_friction = hardware.hinge_friction > 0 or hardware.table_friction > 0
        found = {
            "saturation": any(stretched[unit - 1] for unit in self.saturated),
            "self-collision": touching,
            "unstable": self._unstable(),
            "unsettled": not self.at_rest,
            "unlearned": target_error(self.linear, self.target) > tolerance,
            "mismatch": self._unlike_the_model(angles, motors, free, leftover),
        }
        stiffness = np.median(np.abs(self.scene.chain.k_o + parts.k_e)[free])
        stuck = self.at_rest and not touching and has_friction
        found["friction"] = stuck and (leftover > stiffness * tolerance / 2 or not any(found.values()))
        # With nothing else to blame, the chain is creeping too slowly for `settle` to see.
        return tuple(cause for cause in ADVICE if found[cause]) or ("unsettled",)

    def _unlike_the_model(self, angles: Floats, motors: Floats, free: Bools, leftover: float) -> bool:
        """Whether skeletons and sensing put more torque astray than friction and contacts do."""
        chain, parts = self.scene.chain, self.scene.parts
        linear = -(chain.gains() * sliding_window_view(np.pad(angles, REACH), 2 * REACH + 1)).sum(axis=1)
        ideal = linear.clip(-parts.tau_max, parts.tau_max) - chain.k_e * angles
        return self.at_rest and rms((motors - parts.k_e * angles - ideal)[free]) > max(leftover / 2, 1e-5)
