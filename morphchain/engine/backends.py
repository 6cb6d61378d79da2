"""Backends by name."""

import os
import sys

from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.errors import InputError, suggest

BACKENDS = ("pybullet", "planar")

MAX_PYBULLET_UNITS = 121
"""PyBullet loads longer chains, and then reads back wrong angles."""


def has_display() -> bool:
    """Whether PyBullet can open a window. On Linux it needs X11."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def check_backend(backend: str, units: int, *, gui: bool = False) -> None:
    """Raise unless `backend` exists and can run a chain of `units`."""
    if backend not in BACKENDS:
        raise InputError(f"backend: there is no '{backend}'; {suggest(backend, BACKENDS)}")
    if backend == "pybullet" and units > MAX_PYBULLET_UNITS:
        raise InputError(
            f"units: PyBullet holds at most {MAX_PYBULLET_UNITS}, and this chain has {units}; "
            "use the planar backend (--backend planar)"
        )
    if gui and backend != "pybullet":
        raise InputError("gui: the live window is PyBullet's; use that backend, or film the run with --video")


def open_simulation(scene: Scene, backend: str = "pybullet", *, gui: bool = False) -> Simulation:
    """Start `scene` on a backend. Close the result, or use it in a `with` block."""
    check_backend(backend, scene.chain.units, gui=gui)
    if backend == "planar":
        from morphchain.engine.planar.simulation import PlanarSimulation

        return PlanarSimulation(scene)
    from morphchain.engine.bullet.simulation import BulletSimulation

    return BulletSimulation(scene, gui=gui)
