"""Whether a robot stays at rest in a shape, given its inertia, its delay and the limits of its motors.

The least stable mode of the `LinearModel` about that shape decides. A saturated motor gives no feedback.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morphchain.analysis import statics
from morphchain.analysis.linear_model import LinearModel, motor_matrix
from morphchain.analysis.stability import MAX_DENSE_VERDICT, free_units
from morphchain.common.arrays import Bools, Floats
from morphchain.errors import InputError
from morphchain.models.body import Body
from morphchain.models.chain import Chain, body_of
from morphchain.models.hardware import Hardware
from morphchain.models.scaling import natural_scales, relative_scales

NEUTRAL = 1e-6
"""Growth rates under this, in 1/s, are rounding errors."""

_SWAY_SPEED = 0.022
"""In m/s, on the default robot. Folding into a shape leaves the chain swaying, and against that sway dry
friction acts like a viscous drag that matches it at this speed. The value is empirical: it was chosen on
about 1,800 random learned chains, run on the planar backend."""


class Mode(NamedTuple):
    """A small motion exp(growth_rate · t) · cos(2π · frequency · t), in 1/s and Hz."""

    growth_rate: float
    frequency: float


def growth_limit(hardware: Hardware) -> float:
    """The growth rate of flutter that dry friction is expected to suppress, in 1/s."""
    scales = natural_scales(hardware)
    from_hinges = hardware.hinge_friction / (scales.mass * scales.length)
    speed = _SWAY_SPEED * relative_scales(hardware).speed
    return NEUTRAL + (hardware.table_friction * hardware.gravity + from_hinges) / speed


def least_stable_mode(
    chain: Chain,
    angles: ArrayLike,
    held: Iterable[int] = (),
    hardware: Hardware | None = None,
    *,
    body: Body | None = None,
) -> Mode:
    """The mode about a shape that grows fastest, or decays most slowly. Dry friction is left out.

    Args:
        chain: The stiffnesses.
        angles: All N hinge angles, in rad. A motor that is saturated at these gives no feedback.
        held: The units, from 1, that cannot move.
        hardware: Parameters that override the chain's own.
        body: One robot, in place of `hardware`; by default that of seed 0.

    Returns:
        The mode, whose growth rate is negative if the shape is stable, and −∞ if every unit is held.
        It is NaN for angles that are not finite, and beyond `MAX_DENSE_VERDICT` units.
    """
    angles = np.asarray(angles, dtype=float)
    if angles.shape != (chain.units,):
        raise InputError(f"angles: has shape {angles.shape}; give {chain.units} angles in radians")
    free = free_units(chain, held)
    if chain.units > MAX_DENSE_VERDICT or not np.isfinite(angles).all():
        return Mode(math.nan, math.nan)
    body = body or body_of(chain, chain.hardware(hardware))
    model = LinearModel(body, angles, free)
    if not model.basis.size:
        return Mode(-math.inf, 0.0)
    motors = motor_matrix(chain, body)
    motors[np.abs(statics.commands(chain, body, angles)) >= body.tau_max] = 0.0
    try:
        roots = np.linalg.eigvals(model.state_matrix(motors))
    except np.linalg.LinAlgError:
        return Mode(math.nan, math.nan)
    root = roots[roots.real.argmax()]
    return Mode(float(root.real), float(abs(root.imag)) / math.tau)


@dataclass(frozen=True, eq=False)
class Rest:
    """Where a robot rests with some units held, and whether it stays there."""

    angles: Floats
    """Every hinge, in rad, with saturating motors but no friction or contact; NaN if K is singular."""
    saturated: Bools
    """The free units whose motors are at their limit."""
    buckles: bool
    """Whether the stiffnesses are unstable or singular even without inertia."""
    mode: Mode
    growth_limit: float
    """The growth rate of flutter that dry friction is expected to suppress, in 1/s."""

    @property
    def flutters(self) -> bool:
        """Whether inertia or delay make an oscillation grow faster than friction can suppress it."""
        return not self.buckles and self.mode.growth_rate > self.growth_limit


def analyse_rest(
    chain: Chain, inputs: Mapping[int, float], hardware: Hardware | None = None, *, body: Body | None = None
) -> Rest:
    """The stability analysis behind `learn`, `inspect` and `predict`.

    Args:
        chain: The stiffnesses.
        inputs: The angle, in rad, of each held unit, from 1.
        hardware: Parameters that override the chain's own.
        body: One robot, in place of `hardware`; by default that of seed 0.

    Returns:
        The equilibrium with saturation that is nearest to the linear model's, and its stability.
    """
    body = body or body_of(chain, chain.hardware(hardware))
    angles, saturated = statics.saturated_rest(chain, body, inputs)
    return Rest(
        angles=angles,
        saturated=saturated,
        buckles=bool(np.isnan(angles).any()) or statics.buckles(chain, body, inputs, saturated),
        mode=least_stable_mode(chain, angles, inputs, body=body),
        growth_limit=growth_limit(body.hardware),
    )
