"""What a backend is, and which there are."""

import os
import sys
from typing import Any, Protocol

from morphchain.common.arrays import Floats, Ints
from morphchain.engine.state import State
from morphchain.errors import InputError, SimulationError, suggest

BACKENDS = ("pybullet", "planar")

MAX_PYBULLET_UNITS = 121
"""PyBullet loads longer chains, and then reads back wrong angles."""


class Backend(Protocol):
    """One scene in motion. Backends share nothing, and a deep copy or a pickle goes on as its original."""

    @property
    def packs(self) -> Any:
        """The robot's `Packs`: one, of one lane."""

    def advance(self, channels: Ints, values: Floats, stops: Ints) -> State:
        """Take a step for each row of a command's `values`, and return the state after each of the `stops`.

        `stops` are rising numbers of steps, up to the number of rows. Raises `blow_up`.
        """

    def close(self) -> None:
        """Free what it holds. It is safe to call again."""


def blow_up(time: float) -> SimulationError:
    """The error for a simulation that left the range in which it can be trusted."""
    return SimulationError(
        f"the simulation blew up at t = {time:.3f} s: a hinge reached 100 rad/s, or the chain passed through "
        "itself or left the table; use weaker torques or a smaller timestep"
    )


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
