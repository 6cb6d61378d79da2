"""The parts of one robot. No two of its springs, motors or pucks are exactly alike."""

from dataclasses import dataclass

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.models.hardware import Hardware


@brief()
@dataclass(frozen=True)
class Parts:
    """One robot's own values: `k_e` and `tau_max` for each unit, `masses` and `inertias` for each puck."""

    k_e: Floats
    tau_max: Floats
    masses: Floats
    inertias: Floats


def draw_parts(hardware: Hardware, units: int, seed: int = 0, *, closed: bool = False) -> Parts:
    """Draw the parts from normal distributions about their nominal values, cut off at 3σ."""
    if hardware.k_e_spread or hardware.tau_max_spread or hardware.mass_spread:
        k_e, tau_max, mass = np.random.default_rng(seed).standard_normal((3, units + 2)).clip(-3, 3)
    else:
        k_e = tau_max = mass = np.zeros(units + 2)  # making a generator would slow every reset
    weights = 1 + hardware.mass_spread * (mass[:units] if closed else mass)
    return Parts(
        k_e=hardware.k_e * (1 + hardware.k_e_spread * k_e[:units]),
        tau_max=hardware.tau_max * (1 + hardware.tau_max_spread * tau_max[:units]),
        masses=hardware.puck_mass * weights,
        inertias=hardware.puck_inertia * weights,
    )
