"""Equilibria of the linear model: K_ff θ_f = τ_f − K_fc θ_c, with f the free units and c the held ones."""

import math
from collections.abc import Mapping

import numpy as np

from morphchain.arrays import Bools, Floats
from morphchain.compiled import inner_kernel, kernel
from morphchain.errors import InputError, SimulationError
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.task import check_unit

MAX_STIFFNESS = 1e9
"""The largest stiffness, in N·m/rad. Learning that passes it has diverged."""

_Row = tuple[float, float, float, float, float, float]

# A held unit's equation is θ = angle, weighted so that pivoting always picks it. A power of two is exact.
_HELD = 2.0**200
# Deformations decay exponentially, and subnormal numbers are a hundred times slower than zeros.
_NEGLIGIBLE = 1e-150
_ROUNDING = 1e-15


@inner_kernel
def _equation(gains: Floats, k_e: float, held: Bools, load: Floats, i: int) -> _Row:
    if i >= len(load):
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if held[i]:
        return 0.0, 0.0, _HELD, 0.0, 0.0, _HELD * load[i]
    return gains[i, 0], gains[i, 1], gains[i, 2] + k_e, gains[i, 3], gains[i, 4], load[i]


@inner_kernel
def _eliminate(row: _Row, pivot: _Row) -> _Row:
    """`row` without its first unknown, shifted one column on. `pivot` starts with an implied 1."""
    lead = row[0]
    return (
        row[1] - lead * pivot[1],
        row[2] - lead * pivot[2],
        row[3] - lead * pivot[3],
        row[4] - lead * pivot[4],
        0.0,
        row[5] - lead * pivot[5],
    )


@kernel
def solve(gains: Floats, k_e: float, held: Bools, load: Floats, work: Floats, angles: Floats) -> bool:
    """Write the equilibrium into `angles`; False if K_ff is singular. `work` is (N, 5) scratch.

    `load` is a held unit's angle, and the external torque on any other. This is Gaussian elimination with
    partial pivoting, since K may be indefinite. Only three rows of a pentadiagonal matrix are live at once.
    """
    units = len(load)
    a, b = _equation(gains, k_e, held, load, 0), _equation(gains, k_e, held, load, 1)
    a, b = (a[2], a[3], a[4], 0.0, 0.0, a[5]), (b[1], b[2], b[3], b[4], 0.0, b[5])
    for i in range(units):
        c = _equation(gains, k_e, held, load, i + 2)
        if abs(b[0]) > abs(a[0]):
            a, b = b, a
        if abs(c[0]) > abs(a[0]):
            a, c = c, a
        if abs(a[0]) <= _ROUNDING * (k_e + abs(gains[i, 2])):
            return False
        scale = 1.0 / a[0]
        rest = a[5] * scale
        rest = 0.0 if abs(rest) < _NEGLIGIBLE else rest
        pivot = (1.0, a[1] * scale, a[2] * scale, a[3] * scale, a[4] * scale, rest)
        work[i, 0], work[i, 1], work[i, 2], work[i, 3], work[i, 4] = pivot[1:]
        a, b = _eliminate(b, pivot), _eliminate(c, pivot)
    x1 = x2 = x3 = x4 = 0.0
    for i in range(units - 1, -1, -1):
        x = work[i, 4] - work[i, 3] * x4 - work[i, 2] * x3 - work[i, 1] * x2 - work[i, 0] * x1
        x = 0.0 if abs(x) < _NEGLIGIBLE else x
        angles[i] = x
        x1, x2, x3, x4 = x, x1, x2, x3
    return True


def check_size(chain: Chain) -> None:
    """Raise if a stiffness is so large that products of them would overflow."""
    for name in ("k_e", *STIFFNESSES):
        if np.abs(getattr(chain, name)).max(initial=0) > MAX_STIFFNESS:
            raise InputError(f"{name}: is over the limit of {MAX_STIFFNESS:g}; give stiffnesses in N·m/rad")


def spread(values: Mapping[int, float], units: int, field: str) -> tuple[Bools, Floats]:
    """Values by unit, as a mask and an array that is zero elsewhere."""
    mask, array = np.zeros(units, dtype=np.bool_), np.zeros(units)
    for unit, value in values.items():
        check_unit(unit, units, field)
        if not math.isfinite(value):
            raise InputError(f"{field}: unit {unit} has {value}; give a finite number")
        mask[unit - 1], array[unit - 1] = True, value
    return mask, array


def deflection(chain: Chain, held: Bools, load: Floats) -> Floats:
    """The linear model at rest, or NaN if it is singular. `load` is an angle where `held`, else a torque."""
    angles = np.empty(chain.units)
    solved = solve(chain.gains(), float(chain.k_e), held, load, np.empty((chain.units, 5)), angles)
    return angles if solved and np.isfinite(angles).all() else np.full(chain.units, np.nan)


def equilibrium(chain: Chain, held: Mapping[int, float]) -> Floats:
    """All N angles of the linear model at rest, with the `held` units (from 1) at their angles."""
    angles = deflection(chain, *spread(held, chain.units, "held"))
    if np.isnan(angles).any():
        raise SimulationError(
            "the stiffness matrix is singular with these units held, so there is no single equilibrium"
        )
    return angles
