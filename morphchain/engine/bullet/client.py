"""A private PyBullet world, without PyBullet's chatter."""

import contextlib
import ctypes
import os
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from morphchain.engine.backends import has_display
from morphchain.errors import InputError


@contextlib.contextmanager
def _silence(descriptor: int) -> Iterator[None]:
    """Drop what C code writes to a file descriptor."""
    saved = os.dup(descriptor)
    try:
        with open(os.devnull, "wb") as sink:
            os.dup2(sink.fileno(), descriptor)
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, descriptor)
        os.close(saved)


with _silence(2):
    import pybullet


def _disconnect(identifier: int, gui: bool) -> None:
    with _silence(1) if gui else contextlib.nullcontext(), contextlib.suppress(pybullet.error):
        pybullet.disconnect(physicsClientId=identifier)


class Client:
    """One connection. `client.stepSimulation()` is `pybullet.stepSimulation` bound to it."""

    def __init__(self, *, gui: bool = False) -> None:
        if gui and not has_display():
            raise InputError(
                "gui: there is no display to open a window on; film the run with --video instead"
            )
        with _silence(1) if gui else contextlib.nullcontext():
            self.id: int = pybullet.connect(pybullet.GUI if gui else pybullet.DIRECT)
            if gui and self.id >= 0:  # the first frames print the graphics card's name
                for shadows in (1, 0):
                    self.configureDebugVisualizer(pybullet.COV_ENABLE_SHADOWS, shadows)
                    self.getCameraImage(2, 2, renderer=pybullet.ER_BULLET_HARDWARE_OPENGL)
        if self.id < 0:
            raise InputError("PyBullet has no room for another simulation; close some of the open ones")
        # PyBullet hands a closed connection's number to the next one, so this must run once only.
        self.close = weakref.finalize(self, _disconnect, self.id, gui)

    def __getattr__(self, name: str) -> Any:
        function = getattr(pybullet, name)
        return lambda *arguments, **options: function(*arguments, **options, physicsClientId=self.id)

    def load_urdf(self, text: str, **options: Any) -> int:
        """Load a model from its text, and return its body's number."""
        self.setPhysicsEngineParameter(enableFileCaching=0)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.urdf")
            path.write_text(text, encoding="utf-8")
            return int(self.loadURDF(str(path), **options))
