"""Equilibria of the linear model: K_ff θ_f = τ_f − K_fc θ_c, with f the free units and c the held ones.

An open chain's K is banded, and is solved here in linear time. Any other body goes to `constrained`.
"""

import math
from collections.abc import Mapping

import numpy as np

from morphchain.analysis.constrained import constrained_rest
from morphchain.common.arguments import check_argument, checked
from morphchain.common.arrays import Bools, Floats
from morphchain.compiled import inlined, kernel, soonest
from morphchain.errors import InputError, SimulationError
from morphchain.files.quantities import parse_angle
from morphchain.files.schema import naming
from morphchain.models.body import Body, undrawn_body
from morphchain.models.chain import STIFFNESSES, Chain
from morphchain.models.sources import ChainLike, as_chain
from morphchain.models.target import check_unit

MAX_STIFFNESS = 1e9
"""The largest stiffness, in N·m/rad. Learning that passes it has diverged."""
SECONDS_TO_SOLVE = 6e-6
"""What `solve` takes for each unit when it runs as Python."""

_Row = tuple[float, float, float, float, float, float]
"""An equation: the coefficients of five unknowns in a row, and its right side."""

# A held unit's equation is θ = angle, weighted so that pivoting always picks it. A power of two is exact.
_HELD = 2.0**200
# Deformations decay exponentially, and subnormal numbers are a hundred times slower than zeros.
_NEGLIGIBLE = 1e-150
_ROUNDING = 1e-15


@inlined
def _equation(gains: Floats, k_e: float, held: Bools, load: Floats, i: int) -> _Row:
    if i >= len(load):
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if held[i]:
        return 0.0, 0.0, _HELD, 0.0, 0.0, _HELD * load[i]
    return gains[i, 0], gains[i, 1], gains[i, 2] + k_e, gains[i, 3], gains[i, 4], load[i]


@inlined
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
    top = _equation(gains, k_e, held, load, 0)
    middle = _equation(gains, k_e, held, load, 1)
    # The first two units lack neighbours on the left: shift their rows to start at the first unknown.
    top = (top[2], top[3], top[4], 0.0, 0.0, top[5])
    middle = (middle[1], middle[2], middle[3], middle[4], 0.0, middle[5])
    for i in range(units):
        bottom = _equation(gains, k_e, held, load, i + 2)
        if abs(middle[0]) > abs(top[0]):
            top, middle = middle, top
        if abs(bottom[0]) > abs(top[0]):
            top, bottom = bottom, top
        if abs(top[0]) <= _ROUNDING * (k_e + abs(gains[i, 2])):
            return False
        scale = 1.0 / top[0]
        right_side = top[5] * scale
        right_side = 0.0 if abs(right_side) < _NEGLIGIBLE else right_side
        pivot = (1.0, top[1] * scale, top[2] * scale, top[3] * scale, top[4] * scale, right_side)
        work[i, 0], work[i, 1], work[i, 2], work[i, 3], work[i, 4] = pivot[1:]
        top = _eliminate(middle, pivot)
        middle = _eliminate(bottom, pivot)
    # Back substitution. x1 to x4 are the angles of the next four units, which pivoting can bring into a row.
    x1 = x2 = x3 = x4 = 0.0
    for i in range(units - 1, -1, -1):
        x = work[i, 4] - work[i, 3] * x4 - work[i, 2] * x3 - work[i, 1] * x2 - work[i, 0] * x1
        x = 0.0 if abs(x) < _NEGLIGIBLE else x
        angles[i] = x
        x4 = x3
        x3 = x2
        x2 = x1
        x1 = x
    return True


def check_size(chain: Chain) -> None:
    """Raise if a stiffness is so large that products of them would overflow."""
    for name in ("k_e", *STIFFNESSES):
        if np.abs(getattr(chain, name)).max(initial=0) > MAX_STIFFNESS:
            raise InputError(f"{name}: is over the limit of {MAX_STIFFNESS:g}; give stiffnesses in N·m/rad")


def check_open(chain: Chain) -> None:
    """Raise for a ring or a linkage."""
    if (kind := chain.topology.kind) != "chain":
        raise InputError(
            f"chain: is a {kind}, and this analysis is for open chains; inspect or walk it instead"
        )


def unit_array(values: Mapping[int, float], units: int, field: str) -> tuple[Bools, Floats]:
    """Values by unit, as a mask and an array that is zero elsewhere."""
    mask = np.zeros(units, dtype=np.bool_)
    array = np.zeros(units)
    for unit, value in values.items():
        check_unit(unit, units, field)
        if not math.isfinite(value):
            raise InputError(f"{field}: unit {unit} has {value}; give a finite number")
        mask[unit - 1] = True
        array[unit - 1] = value
    return mask, array


def deflection(chain: Chain, held: Bools, load: Floats, body: Body | None = None) -> Floats:
    """The linear model at rest, or NaN if it is singular. `load` is an angle where `held`, else a torque.

    Loops close on the bars of `body`, which is by default the chain's own. Nothing else is read from it.
    """
    if chain.topology.kind != "chain":
        return constrained_rest(
            body or undrawn_body(chain.topology, chain.hardware()), chain.matrix(), held, load
        )
    angles = np.empty(chain.units)
    solver = soonest(solve, SECONDS_TO_SOLVE * chain.units)
    solved = solver(chain.gains(), float(chain.k_e), held, load, np.empty((chain.units, 5)), angles)
    return angles if solved and np.isfinite(angles).all() else np.full(chain.units, np.nan)


def held_angles(held: Mapping[int, float | str], units: int) -> tuple[Bools, Floats]:
    """`unit_array` for a user's angles, which may be text such as "45 deg"."""
    angles = {}
    for key, angle in held.items():
        unit = check_argument("held: a unit", key, int)
        with naming("held"):
            is_text = isinstance(angle, str)
            angles[unit] = parse_angle(angle) if is_text else check_argument(f"unit {unit}", angle, float)
    return unit_array(angles, units, "held")


@checked
def equilibrium(chain: ChainLike, held: Mapping[int, float | str]) -> Floats:
    """Where the linear model rests. The loops of a ring or a linkage stay closed.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first.
        held: The angle of each held unit (from 1), in rad or as text such as "45 deg".

    Returns:
        All N angles, in rad. Raises `SimulationError` if there is no single equilibrium.
    """
    chain = as_chain(chain)
    angles = deflection(chain, *held_angles(held, chain.units))
    if np.isnan(angles).any():
        or_open = ", or the loops cannot close" if chain.topology.is_constrained else ""
        raise SimulationError(
            f"the stiffness matrix is singular with these units held{or_open}, "
            "so there is no single equilibrium"
        )
    return angles
