"""The wave near a wanted one that takes the least torque."""

import math

import numpy as np
import scipy

from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.waves.cycle import Cycle, overlap
from morphchain.common.arrays import Complexes


def eased(model: LinearModel, wanted: Cycle, loss: float) -> Cycle:
    """The cycle of the same size that gives up at most `loss` of its overlap with `wanted`, to save torque.

    An uneven wave holds a little of the robot's longest bending modes. Their inertia grows as N⁴, so they
    take most of the torque, and saturate a few motors long before the rest.
    """
    basis = model.basis
    impedance = basis.T @ model.passive_torques(basis.astype(complex), 1j * math.tau * wanted.frequency)
    _, costs, directions = np.linalg.svd(impedance)
    parts = directions @ (basis.T @ wanted.wave)
    excess = np.square(costs / max(np.median(costs), 1e-300))

    def wave_for(weight: float) -> Complexes:
        """What minimises |wave − wanted|² + weight · |torque|²."""
        wave: Complexes = basis @ (directions.conj().T @ (parts / (1 + weight * excess)))
        return wave * np.linalg.norm(wanted.wave) / np.linalg.norm(wave)

    def spare(weight: float) -> float:
        return overlap(wave_for(weight), wanted.wave) - (1 - loss)

    return wanted._replace(wave=wave_for(1.0 if spare(1.0) >= 0 else scipy.optimize.brentq(spare, 0.0, 1.0)))
