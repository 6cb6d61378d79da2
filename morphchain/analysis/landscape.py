"""The torques of a saturated chain: force fields, a unit's work landscape, and the classes of pairs."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morphchain.analysis.equilibrium import check_open
from morphchain.analysis.linear_model import LinearModel
from morphchain.analysis.saturation import MAX_SEARCHED, relaxation, torques
from morphchain.common.arguments import Bounds, checked
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.common.seeds import random_stream
from morphchain.errors import InputError
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware, uniform_hardware
from morphchain.models.target import check_unit

Points = Annotated[int, Bounds(3, 2001)]


class PairClass(NamedTuple):
    """A row of the paper's Table S2. `stated` is what the table says of the saturated pair."""

    trace: float
    determinant: float
    discriminant: float
    origin: str
    stated: str


def classify_pair(matrix: ArrayLike) -> PairClass:
    """The class of a 2×2 stiffness matrix, from its trace and determinant."""
    if np.shape(matrix) != (2, 2):
        raise InputError(f"a pair has a 2×2 stiffness matrix; this one has shape {np.shape(matrix)}")
    (a, b), (c, d) = np.asarray(matrix, dtype=float).tolist()
    trace = a + d
    determinant = a * d - b * c
    discriminant = (a - d) ** 2 + 4 * b * c
    spiral = "spiral " if discriminant < 0 else ""
    if determinant < 0:
        verdict = ("saddle", "bistable")
    elif determinant == 0 or trace == 0:
        verdict = ("marginal", "on a boundary")
    elif trace > 0:
        verdict = (f"{spiral}sink", "monostable")
    else:
        verdict = (f"{spiral}source", "quadstable")
    return PairClass(trace, determinant, discriminant, *verdict)


def _sweep(hardware: Hardware, points: int) -> Floats:
    """Angles a little beyond the furthest at which a hinge can rest."""
    reach = hardware.tau_max / hardware.k_e if hardware.k_e and hardware.tau_max else np.pi
    return min(1.4 * reach, np.pi) * np.linspace(-1, 1, points)


@checked
def force_field(
    chain: Chain, units: tuple[int, int] = (1, 2), hardware: Hardware | None = None, *, points: Points = 41
) -> tuple[Floats, Floats]:
    """The torques on two `units` over a grid of their angles, with every other unit held straight.

    Returns `angles` (points) and `field` (points, points, 2). `field[row, column]` is at the first unit's
    `angles[column]` and the second's `angles[row]`.
    """
    for unit in units:
        check_unit(unit, chain.units, "units")
    if units[0] == units[1]:
        raise InputError(f"units: unit {units[0]} is given twice; choose two different ones")
    first = units[0] - 1
    second = units[1] - 1
    gains = chain.gains()
    # With all others straight, the two act as a chain of their own, with these gains.
    rows = np.zeros((2, 5))
    rows[:, 2] = chain.k_o[[first, second]]
    if abs(offset := second - first) <= 2:
        rows[0, 3] = gains[first, 2 + offset]
        rows[1, 1] = gains[second, 2 - offset]
    hardware = chain.hardware(hardware)
    angles = _sweep(hardware, points)
    grid = np.stack(np.meshgrid(angles, angles), axis=-1)
    return angles, torques(Chain.from_gains(rows, hardware.k_e), grid, uniform_hardware(hardware))


@brief()
@dataclass(frozen=True, eq=False)
class WorkLandscape:
    """One unit turned slowly through `angles`, up and then down, while the others settle.

    `work` (2, points) is the work done on the unit, in J, above each sweep's minimum. Row 0 is the way up and
    row 1 the way down; they differ where other units snap. `shapes` (2, points, N) are the chain's angles.
    `settled` is False if the other units had not come to rest somewhere.
    """

    unit: int
    angles: Floats
    work: Floats
    shapes: Floats
    settled: bool

    @property
    def minima(self) -> Floats:
        """The angles, to within one point, at which the work of either sweep has a local minimum."""
        slopes = np.diff(self.work, axis=1)
        found = ((slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0)).any(axis=0)
        return self.angles[1:-1][found & ~np.roll(found, 1)]


@checked
def work_landscape(
    chain: Chain, unit: int, hardware: Hardware | None = None, *, points: Points = 201
) -> WorkLandscape:
    """W(θ) = −∫ τ dθ on one unit (Fig. 3a). Its minima are stable shapes."""
    check_open(chain)
    check_unit(unit, chain.units, "unit")
    if chain.units > MAX_SEARCHED:
        raise InputError(f"a work landscape is found for up to {MAX_SEARCHED} units; this has {chain.units}")
    hardware = chain.hardware(hardware)
    relax = relaxation(chain, LinearModel.of(chain, hardware).body)
    angles = _sweep(hardware, points)
    held = np.arange(chain.units) == unit - 1
    shapes = np.empty((2, points, chain.units))
    theta = np.zeros(chain.units)
    settled = True
    # A slight perturbation keeps the others from balancing on an unstable equilibrium.
    perturbation = random_stream(0, "work landscape").normal(0, 1e-4, chain.units)
    for way, order in enumerate((range(points), range(points - 1, -1, -1))):
        for point in order:
            theta += perturbation
            theta[unit - 1] = angles[point]
            settled &= relax(held, theta)
            shapes[way, point] = theta
    resistance = -torques(chain, shapes, hardware)[..., unit - 1]
    # The trapezium rule, up to a constant that is subtracted below.
    work = (np.cumsum(resistance, axis=1) - resistance / 2) * (angles[1] - angles[0])
    return WorkLandscape(unit, angles, work - work.min(axis=1, keepdims=True), shapes, settled)
