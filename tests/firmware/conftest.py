import ctypes
import itertools
import os
import shutil
import subprocess

import numpy as np
import pytest

from morphchain import export_firmware

WARNINGS = (
    "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wdouble-promotion", "-Wundef", "-Werror",
)  # fmt: skip
FLOATS = np.ctypeslib.ndpointer(np.float32, flags="C")


@pytest.fixture(scope="session")
def needs():
    """Skip a test if a program is missing. In CI that is a failure."""

    def check(program):
        if not shutil.which(program):
            stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
            stop(f"{program} is not installed")

    return check


@pytest.fixture(scope="session")
def cc(needs):
    """Run the C compiler, with every warning an error."""
    needs("cc")
    return lambda *words: subprocess.run(["cc", "-std=c99", "-O1", *WARNINGS, *words], check=True)


class Firmware:
    """A compiled header. `gains` is a view of its own array."""

    def __init__(self, path, shape):
        units, slots = shape
        self.c = ctypes.CDLL(path)
        self.c.morphchain_torques.argtypes = FLOATS, FLOATS
        self.c.morphchain_window.argtypes = ctypes.c_int, FLOATS, FLOATS
        self.c.morphchain_unit_torque.argtypes = ctypes.c_int, FLOATS, ctypes.c_float
        self.c.morphchain_unit_torque.restype = ctypes.c_float
        self.gains = np.ctypeslib.as_array(
            (ctypes.c_float * slots * units).in_dll(self.c, "morphchain_gains")
        )

    def torques(self, readings):
        torques = np.empty(len(readings), np.float32)
        self.c.morphchain_torques(np.float32(readings), torques)
        return torques

    def window(self, index, readings):
        window = np.empty(self.gains.shape[1], np.float32)
        self.c.morphchain_window(index, np.float32(readings), window)
        return window

    def learn(self, index, target, free, clamped):
        self.c.morphchain_unit_learn.argtypes = ctypes.c_int, ctypes.c_int, FLOATS, FLOATS
        windows = self.window(index, free), self.window(index, clamped)
        return self.c.morphchain_unit_learn(index, target, *windows)

    def drive(self, index, turns):
        self.c.morphchain_drive.restype = ctypes.c_float
        return self.c.morphchain_drive(index, ctypes.c_float(turns))


@pytest.fixture
def compiled(cc, tmp_path):
    """Export a chain, compile it and load it."""
    numbers = itertools.count()

    def build(chain, hardware=None):
        header = tmp_path / f"chain{next(numbers)}.h"
        export_firmware(chain, header, hardware=hardware)
        cc("-shared", "-fPIC", "-x", "c", header, "-o", header.with_suffix(".so"))
        return Firmware(header.with_suffix(".so"), chain.gains().shape)

    return build
