"""Readings that a `State` does not hold."""

from morphchain.common.arrays import Floats
from morphchain.engine.simulation import Simulation


def screw_torques(simulation: Simulation) -> Floats:
    """The torque that held each hinge in the last step, in N·m, (N,). A free one shows its dry friction."""
    torques: Floats = simulation._backend.packs.bars["hinge_resistance"].ravel()
    return torques[: simulation.scene.chain.units].copy()
