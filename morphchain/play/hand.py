"""What the user's hand does to the robot: it pulls a puck, and throws a loose puck."""

import math
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.scene import Puck
from morphchain.engine.state import State
from morphchain.models.body import Body
from morphchain.models.scaling import natural_scales

_STRENGTH = 3.0  # of the force that bends a saturated hinge by 1 rad, so that the hand wins over the motors
_FULL_STRETCH = 2.0  # bar lengths between the pointer and the puck, at which the pull is at its strongest
_DAMPING_RATIO = 0.7  # of the whole robot on the spring: it comes to rest quickly, with little overshoot
_THROW_GAP = 2.5  # bar lengths between a thrown puck and the robot, which is enough to see it coming


def strongest_pull(body: Body, mass: float) -> float:
    """In N: enough to bend any hinge against its motor, and to drag this `mass`, in kg, uphill."""
    hardware = body.hardware
    torque = max((body.tau_max + body.k_e).max(), natural_scales(hardware).torque)
    resistance = mass * hardware.gravity * (math.sin(hardware.tilt) + hardware.table_friction)
    return float(_STRENGTH * torque / body.lengths.min() + 1.5 * resistance)


@dataclass(frozen=True, eq=False)
class Pull:
    """A damped spring from a `puck` to the pointer's `target` on the table, in m. Its force is limited.

    Pucks count from 0. The loose puck comes after the chain's last.
    """

    puck: int
    target: Floats

    def place(self, state: State) -> Floats:
        """Where the puck is, in m."""
        return self._of_puck(state.positions, state.object)

    def _of_puck(self, chain: Floats, loose: Floats | None) -> Floats:
        return loose if loose is not None and self.puck == len(chain) else chain[self.puck]

    def force(self, state: State, body: Body, loose: Puck | None, seconds: float) -> Floats:
        """The force in N to keep for the next `seconds`."""
        if loose and self.puck == len(state.positions):
            mass = puck_mass = loose.mass
        else:
            mass, puck_mass = body.masses.sum(), body.masses[self.puck]
        limit = strongest_pull(body, mass)
        # A force that is kept for a while overshoots, unless both gains are small enough for one puck alone.
        stiffness = min(limit / (_FULL_STRETCH * body.longest_bar), 0.1 * puck_mass / seconds**2)
        damping = min(2 * _DAMPING_RATIO * math.sqrt(stiffness * mass), 0.5 * puck_mass / seconds)
        spring = _capped(stiffness * (self.target - self.place(state)), limit)
        return _capped(spring - damping * self._of_puck(state.velocities, state.object_velocity), limit)


def _capped(vector: Floats, length: float) -> Floats:
    return vector * (length / max(math.hypot(*vector), length))


def thrown_puck(state: State, body: Body, speed: float, aim: float) -> Puck:
    """A puck like the robot's own, which comes at it from uphill.

    Args:
        state: The robot at the time of the throw.
        body: The robot.
        speed: In m/s.
        aim: From −1 at the robot's leftmost puck to 1 at its rightmost.
    """
    x, y = state.positions.T
    # The engine takes no smaller loose puck than this.
    radius = max(body.radius, 0.005)
    mass = max(body.hardware.puck_mass, 1e-3)
    across = (x.min() + x.max()) / 2 + aim * np.ptp(x) / 2
    above = y.max() + body.radius + radius + _THROW_GAP * body.longest_bar
    return Puck(radius=radius, mass=mass, position=(float(across), float(above)), velocity=(0.0, -speed))
