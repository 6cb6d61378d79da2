"""Sim-to-real transfer: whether what was learned on the linear model holds on the simulated robot."""
