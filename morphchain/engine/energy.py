"""Where a run's energy comes from, and where it goes."""

from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.engine.scene import Scene
from morphchain.engine.state import LEDGER, State, bar_spins


@brief()
@dataclass(frozen=True, eq=False)
class Energy:
    """An energy budget in J, with a value for each moment. Work and losses are sums since the start."""

    motors: Floats
    """Net work by the motors, with any drive or feedback that goes through them."""
    drive: Floats
    """Net work by external torques."""
    screws: Floats
    """Net work of moving held hinges."""
    kinetic: Floats
    """Of the chain, and of the loose puck."""
    elastic: Floats
    """In the skeleton. The learned stiffnesses store none: they are the motors' work."""
    gravitational: Floats
    """Counted from y = 0."""
    damping: Floats
    """Lost to the hinges' damping and the table's viscous drag."""
    friction: Floats
    """Lost to dry friction: in the hinges, on the table, at the wall and between bodies."""
    impacts: Floats
    """Lost to the normal forces of contacts."""

    @property
    def residual(self) -> Floats:
        """The work, less the losses and the gain in stored energy: the simulation's own error."""
        stored = self.kinetic + self.elastic + self.gravitational
        losses = self.damping + self.friction + self.impacts
        return self.motors + self.drive + self.screws - losses - (stored - stored[0])


def energy_budget(states: State, ledger: Floats, scene: Scene) -> Energy:
    """The budget of `states` along a time axis."""
    parts = scene.parts
    spins = bar_spins(states)[:, scene.chain.carriers]
    kinetic = ((states.velocities**2).sum(axis=-1) @ parts.masses + spins**2 @ parts.inertias) / 2
    moment = states.positions[..., 1] @ parts.masses
    if scene.puck and states.object is not None and states.object_velocity is not None:
        rim_speed = scene.puck.radius * np.asarray(states.object_spin)
        kinetic += scene.puck.mass * (np.square(states.object_velocity).sum(axis=-1) + rim_speed**2 / 2) / 2
        moment += scene.puck.mass * states.object[:, 1]
    return Energy(
        kinetic=kinetic,
        elastic=states.angles**2 @ parts.k_e / 2,
        gravitational=moment * scene.hardware.gravity * np.sin(scene.hardware.tilt),
        **dict(zip(LEDGER, ledger.T, strict=True)),
    )
