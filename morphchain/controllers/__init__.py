"""Torque laws: the saturated motor, the elastic skeleton, sensing and driving signals."""
