"""Which backends there are, and what each can run."""

import ctypes
import functools
import os
import sys

from morphchain.errors import InputError, SimulationError, check_choice

BACKENDS = ("pybullet", "planar")

MAX_PYBULLET_UNITS = 121
"""PyBullet loads longer chains, and then reads back wrong angles."""
MAX_PYBULLET_WORLDS = 128
"""The most robots that are open at once under one feedback law. Each world takes about 40 MB."""


def blow_up(time: float, name: str = "") -> SimulationError:
    """The error for a simulation that left the range in which it can be trusted. `name` says which."""
    message = (
        f"the simulation blew up at t = {time:.3f} s: a hinge turned implausibly fast, or the chain passed "
        "through itself or left the table; use weaker torques or a smaller timestep"
    )
    return SimulationError(f"{name}: {message}" if name else message)


@functools.cache
def _offers_opengl(display: str) -> bool:
    """Whether an X server answers at `display`, and has the GLX extension. This opens no window."""
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError:
        return False
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xlib.XOpenDisplay(os.fsencode(display)))
    if not connection:
        return False
    unused = [ctypes.byref(ctypes.c_int()) for _ in range(3)]
    has_glx = xlib.XQueryExtension(connection, b"GLX", *unused)
    xlib.XCloseDisplay(connection)
    return bool(has_glx)


def has_display() -> bool:
    """A quick test of whether PyBullet can open a window. On Linux it needs an X server with OpenGL."""
    display = os.environ.get("DISPLAY", "")
    return sys.platform != "linux" or (bool(display) and _offers_opengl(display))


def check_backend(backend: str, units: int, *, gui: bool = False) -> None:
    """Raise unless `backend` exists and can run a chain of `units`."""
    check_choice("backend", backend, BACKENDS)
    if backend == "pybullet" and units > MAX_PYBULLET_UNITS:
        raise InputError(
            f"units: PyBullet holds at most {MAX_PYBULLET_UNITS}, and this chain has {units}; "
            "use the planar backend (--backend planar)"
        )
    if gui and backend != "pybullet":
        raise InputError("gui: the live window is PyBullet's; use that backend, or film the run with --video")
