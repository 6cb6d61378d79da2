"""Readings that a `State` does not hold."""

from morphchain.engine.simulation import Simulation

screw_torques = Simulation.holding_torques
