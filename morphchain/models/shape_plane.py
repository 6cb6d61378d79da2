"""The plane in which the paper draws a gait (Eq. M4)."""

import numpy as np

from morphchain.common.arrays import Floats


def shape_plane(angles: Floats) -> Floats:
    """(P1, P2) along a last axis: the angles projected on the unit vectors of an M and of an N.

    For five units these are the paper's (1, 1, −1, 1, 1) and (1, 1, 0, −1, −1). Other lengths follow the
    same pattern: the N changes sign half way, and the M flips the middle unit if there is one.
    """
    units = angles.shape[-1]
    side = np.sign((units - 1) / 2 - np.arange(units))
    basis = np.stack([np.where(side == 0, -1.0, 1.0), side], axis=-1)
    return angles @ (basis / np.linalg.norm(basis, axis=0).clip(1))
