"""A private PyBullet world, guarded against PyBullet's printing, its calls of `exit`, and its file names."""

import contextlib
import ctypes
import functools
import locale
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from morphchain.common.streams import open_missing_streams
from morphchain.engine.backends import has_display
from morphchain.errors import InputError

_LOCALE_LOCK = threading.Lock()

_TRIAL_WINDOW = """
import os, sys
sys.path[:] = sys.argv[1:]
import pybullet
if pybullet.connect(pybullet.GUI, options="--width=64 --height=64") >= 0:
    os.write(1, b"the window opened")
os._exit(0)
"""
_TRIAL_TIMEOUT = 60  # s; a window that is drawn in software takes some seconds on a busy machine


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


@functools.cache
def _check_window(display: str | None) -> None:
    """Raise unless a window opens on the present `display`. Only a success is remembered.

    PyBullet ends the whole process if its window fails, so another process tries first.
    """
    advice = "film the run instead, with --video or the render mode 'rgb_array'"
    if not has_display():
        where = f"DISPLAY={display} has no X server with OpenGL (GLX)" if display else "there is no display"
        raise InputError(f"gui: {where} to open a window on; {advice}")
    command = [sys.executable, "-P", "-c", _TRIAL_WINDOW, *map(str, sys.path)]
    try:
        output = subprocess.run(command, capture_output=True, timeout=_TRIAL_TIMEOUT).stdout
    except (OSError, subprocess.TimeoutExpired):
        output = b""
    if b"the window opened" not in output:
        raise InputError(
            f"gui: PyBullet's window does not open on this display, and needs OpenGL 3; {advice}"
        )


def _short_name(folder: str) -> str:
    """The 8.3 name that Windows may keep for a folder, which is in ASCII."""
    if sys.platform != "win32":
        return folder
    name = ctypes.create_unicode_buffer(1024)
    length = ctypes.windll.kernel32.GetShortPathNameW(folder, name, len(name))
    return name.value if 0 < length < len(name) else folder


@contextlib.contextmanager
def _scratch_folder() -> Iterator[Path]:
    """A new private folder, whose path is in ASCII if that is possible.

    PyBullet hands a path to `fopen` in UTF-8, which Windows reads in another code page.
    """
    usual = tempfile.gettempdir()
    shared = [os.environ.get(name, "") for name in ("PUBLIC", "ProgramData")] if os.name == "nt" else ["/tmp"]
    in_ascii = [parent for parent in (usual, _short_name(usual), *shared) if parent and parent.isascii()]
    for parent in (*in_ascii, usual):
        folder = Path(parent, f"morphchain-{uuid.uuid4().hex}")
        try:
            folder.mkdir(mode=0o700)
        except OSError:
            continue
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        return
    raise InputError(f"{usual}: PyBullet needs a temporary folder; set TMPDIR to one that can be written")


def _disconnect(identifier: int, gui: bool) -> None:
    with _silence(1) if gui else contextlib.nullcontext(), contextlib.suppress(pybullet.error):
        pybullet.disconnect(physicsClientId=identifier)


class Client:
    """One connection. `client.stepSimulation()` is `pybullet.stepSimulation` bound to it."""

    def __init__(self, *, gui: bool = False) -> None:
        if gui:
            _check_window(os.environ.get("DISPLAY"))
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
        with _scratch_folder() as folder:
            path = folder / "model.urdf"
            path.write_text(text, encoding="utf-8")
            with _decimal_points():
                return int(self.loadURDF(str(path), **options))
