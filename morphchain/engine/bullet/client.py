"""A private PyBullet world, without PyBullet's chatter."""

import contextlib
import ctypes
import locale
import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from morphchain.common.streams import open_missing_streams
from morphchain.engine.backends import has_display
from morphchain.errors import InputError

_LOCALE_LOCK = threading.Lock()


@contextlib.contextmanager
def _silence(descriptor: int) -> Iterator[None]:
    """Drop what C code writes to a file descriptor."""
    open_missing_streams()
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


@contextlib.contextmanager
def _decimal_points() -> Iterator[None]:
    """PyBullet parses numbers by the process's locale, and under a German one reads 0.075 as 0."""
    with _LOCALE_LOCK:
        saved = locale.setlocale(locale.LC_NUMERIC)
        locale.setlocale(locale.LC_NUMERIC, "C")
        try:
            yield
        finally:
            locale.setlocale(locale.LC_NUMERIC, saved)


class _Missing:
    """Stands in for a PyBullet that cannot be imported, so that only its use is an error."""

    def __init__(self, cause: ImportError) -> None:
        self._cause = cause

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            f"the pybullet backend needs PyBullet, which cannot be imported ({self._cause}); "
            "run `pip install .` in the morphchain checkout, or use --backend planar"
        ) from self._cause


try:
    with _silence(2):
        import pybullet
except ImportError as error:
    pybullet = _Missing(error)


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
            with _decimal_points():
                return int(self.loadURDF(str(path), **options))
