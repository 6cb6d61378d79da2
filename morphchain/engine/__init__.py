"""The simulated table, on PyBullet or on the planar model."""
