"""The compiled firmware as a controller, for `--controller controller.py:firmware`.

It loads chain.so from the working folder. Build that from an exported header, or from your own C:

    cc -shared -fPIC -x c chain.h -o chain.so
"""

import ctypes
from pathlib import Path

import numpy as np

library = ctypes.CDLL(str(Path("chain.so").resolve()))


def firmware(state) -> np.ndarray:
    """Each motor's command in N·m, from the encoders' readings."""
    vector = ctypes.c_float * len(state.angles)
    torques = vector()
    library.morphchain_torques(vector(*state.angles), torques)
    return np.array(torques)
