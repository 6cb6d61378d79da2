"""Where a run's energy comes from, and where it goes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.engine.changes import Change
from morphchain.engine.scene import Scene, changed_scene
from morphchain.engine.state import LEDGER, State, bar_spins


@brief()
@dataclass(frozen=True, eq=False)
class Energy:
    """An energy budget in J, with a value for each sample. Work and losses are sums since the start."""

    motors: Floats
    """Net work by the motors, with any drive or feedback that goes through them."""
    drive: Floats
    """Net work by external torques."""
    screws: Floats
    """Net work of moving held hinges, which the paper holds with screws."""
    kinetic: Floats
    """The kinetic energy of the chain and of the loose puck."""
    elastic: Floats
    """Stored in the skeleton. The learned stiffnesses store nothing, as their effect is the motors' work."""
    gravitational: Floats
    """The potential energy on the tilted table, counted from y = 0."""
    damping: Floats
    """Lost to the hinges' damping and the table's viscous drag."""
    friction: Floats
    """Lost to dry friction: in the hinges, on the table, at the wall and between bodies."""
    impacts: Floats
    """Lost to the normal forces of contacts."""
    forces: Floats = 0.0  # type: ignore[assignment]
    """Net work by the forces that commands applied to pucks."""
    changes: Floats = 0.0  # type: ignore[assignment]
    """The energy that was put in by changing the hardware in mid-run, as by tilting the table."""

    @property
    def residual(self) -> Floats:
        """The work, less the losses and the gain in stored energy: the simulation's own error."""
        stored = self.kinetic + self.elastic + self.gravitational
        losses = self.damping + self.friction + self.impacts
        work = self.motors + self.drive + self.screws + self.forces + self.changes
        return work - losses - (stored - stored[0])


def stored_energy(states: State, scene: Scene) -> Floats:
    """The kinetic, the elastic and the gravitational energy in J, along a new first axis."""
    body = scene.body
    spins = bar_spins(states, body.topology)
    kinetic = ((states.velocities**2).sum(axis=-1) @ body.masses + spins**2 @ body.bar_inertias) / 2
    first_moment = states.positions[..., 1] @ body.masses
    if scene.puck and states.object is not None and states.object_velocity is not None:
        rim_speed = scene.puck.radius * np.asarray(states.object_spin)
        kinetic += scene.puck.mass * (np.square(states.object_velocity).sum(axis=-1) + rim_speed**2 / 2) / 2
        first_moment += scene.puck.mass * states.object[..., 1]
    gravitational = first_moment * scene.hardware.gravity * np.sin(scene.hardware.tilt)
    return np.array([kinetic, states.angles**2 @ body.k_e / 2, gravitational])


def energy_budget(states: State, ledger: Floats, scene: Scene, changes: Sequence[Change]) -> Energy:
    """The budget of `states` along a time axis, for a run that started from `scene`."""
    stored = stored_energy(states, scene)
    by_changes = np.zeros_like(states.time)
    hardware = [scene.hardware, *(change.hardware for change in changes)]
    of_hardware = [
        change for change, before in zip(changes, hardware, strict=False) if change.hardware != before
    ]
    # A sample at the time of a change was taken before it.
    edges = np.searchsorted(states.time, [*(change.time for change in of_hardware), np.inf], side="right")
    put_in = 0.0
    for change, first, end in zip(of_hardware, edges, edges[1:], strict=False):
        put_in += change.energy
        by_changes[first:end] = put_in
        if end > first:
            later = changed_scene(scene, change.chain, change.hardware)
            stored[:, first:end] = stored_energy(states.at(slice(first, end)), later)
    return Energy(
        **dict(zip(("kinetic", "elastic", "gravitational"), stored, strict=True)),
        **dict(zip(LEDGER, ledger.T, strict=True)),
        forces=np.zeros_like(states.time) if states.force_work is None else states.force_work,
        changes=by_changes,
    )
