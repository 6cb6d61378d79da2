"""Design a walker for an objective of your own: speed, with a limit on the force that the wall must bear."""

import numpy as np

import morphchain as mc

LIMIT = 1.0  # N


def peak_wall_force(walk: mc.Walk) -> float:
    """The largest force of the wall on one puck, in N, once the gait has settled.

    Each force is a mean over the 10 ms between two samples.
    """
    run = walk.trajectory
    settled = run.time > run.time[-1] / 2
    return float(np.linalg.norm(run.wall_forces[settled], axis=2).max())


def gentle_speed(walk: mc.Walk) -> float:
    """The speed in m/s, less a penalty that grows quickly above the limit."""
    excess = max(peak_wall_force(walk) / LIMIT - 1, 0)
    return walk.gait.speed - 0.2 * excess


for name, objective in (("fastest", None), ("gentle", gentle_speed)):
    found = mc.design(walker=True, units=6, objective=objective, backend="planar")
    walk = mc.walk(found.chain, backend="planar")
    print(f"{name}: {walk.gait.speed:.3f} m/s, with a peak force of {peak_wall_force(walk):.2f} N")
