"""A chain's stiffnesses."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from morphchain.common.arguments import Bounds, check_fields, checked
from morphchain.common.arrays import Floats, Ints
from morphchain.common.hooks import hook
from morphchain.common.reprs import brief
from morphchain.errors import InputError
from morphchain.files.schema import Count, Number, Settings, as_settings
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware, HardwareLike, as_hardware
from morphchain.models.kinematics import least_inertia
from morphchain.models.parts import Parts, draw_parts
from morphchain.models.ring import check_ring_size
from morphchain.models.target import check_unit
from morphchain.models.task import Task, check_inputs_chosen

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = object  # matplotlib takes long to import

REACH = 2
"""A motor's command depends on the angles of this many neighbours on each side."""

STIFFNESSES = {"k_o": 0, "k_p": 1, "k_a": 1, "k_pp": 2, "k_aa": 2}
"""Each list of stiffnesses, and the distance between the units that it couples."""


def _couplings(units: int, distance: int, closed: bool) -> int:
    """How many pairs of units are this `distance` apart."""
    return max(units - (0 if closed else distance), 0)


class History(Settings):
    """The error during learning."""

    epochs: tuple[Count, ...] = ()
    """The epochs whose errors were kept."""
    mse: tuple[Number, ...] = ()
    """The mean squared error after each of them, in rad²."""
    rule: str = Field(default="", max_length=200)
    """The name of the function that was the learning rule, if it was a user's own. It is only a label."""


@brief("units", "closed", "k_e", "k_o", "task", "drive")
@dataclass(frozen=True, eq=False)
class Chain:
    """Stiffnesses in N·m/rad. Below saturation the torques are −Kθ, with (Eqs. 1 and M13)

        K[i, i] = k_o[i] + k_e
        K[i, i+1] = k_p[i] − k_a[i]      K[i+1, i] = k_p[i] + k_a[i]
        K[i, i+2] = k_pp[i] − k_aa[i]    K[i+2, i] = k_pp[i] + k_aa[i]

    Args:
        k_e: The stiffness of the skeleton that the chain was trained for, in N·m/rad.
        k_o: The on-site stiffness of each unit, in N·m/rad; N values.
        k_p: The symmetric coupling of neighbours, in N·m/rad; N−1 values.
        k_a: The antisymmetric (non-reciprocal) coupling of neighbours, in N·m/rad; N−1 values.
        k_pp: The symmetric coupling of next-nearest neighbours, in N·m/rad; N−2 values.
        k_aa: The antisymmetric coupling of next-nearest neighbours, in N·m/rad; N−2 values.
        task: The task that it learned.
        history: The error during that learning.
        drive: The torque that it walks with.
        closed: Whether it is a ring. Every list then has N values, indices wrap round, and angles count
            from the regular polygon.
        torque_limit: A cap that the firmware puts on every motor's torque, in N·m. Simulations and analyses
            use the lower of this and the hardware's `tau_max`.
        made_for: The hardware that it was made for, if it has no task to record that.
    """

    k_e: Annotated[float, Bounds(0, unit="N·m/rad")]
    k_o: Floats
    k_p: Floats
    k_a: Floats
    k_pp: Floats
    k_aa: Floats
    task: Task | None = None
    history: History | None = None
    drive: Drive | None = None
    closed: bool = False
    torque_limit: Annotated[float, Bounds(above=0, unit="N·m")] | None = None
    made_for: Hardware | None = None

    def __post_init__(self) -> None:
        for name, kind in (("task", Task), ("drive", Drive), ("made_for", Hardware)):
            if isinstance(values := getattr(self, name), Mapping):
                object.__setattr__(self, name, as_settings(kind, values, name))
        check_fields(self)
        units = np.size(self.k_o)
        if units < 1:
            raise InputError("k_o: is empty; give one stiffness for each unit")
        if self.closed:
            check_ring_size(units)
        if self.torque_limit is not None:
            object.__setattr__(self, "torque_limit", float(self.torque_limit))
        for name, distance in STIFFNESSES.items():
            values = np.array(getattr(self, name), dtype=float)
            size = _couplings(units, distance, self.closed)
            if values.shape != (size,):
                raise InputError(f"{name}: has {values.size} values; a chain of {units} units needs {size}")
            if not np.isfinite(values).all():
                raise InputError(f"{name}: holds NaN or infinity; give finite stiffnesses")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if self.task and self.task.units != units:
            raise InputError(f"task.units: is {self.task.units}, but k_o has {units} values; make them agree")
        if self.task:
            check_inputs_chosen(self.task)
        if self.task and self.task.motion and self.task.closed != self.closed:
            raise InputError("task.closed: one of the chain and its task is a ring; make them agree")
        if self.drive:
            for unit in self.drive.driven_units(units):
                check_unit(unit, units, "drive.unit")

    @classmethod
    @checked
    def uniform(
        cls,
        units: int,
        *,
        k_o: float = 0.0,
        k_p: float = 0.0,
        k_a: float = 0.0,
        k_pp: float = 0.0,
        k_aa: float = 0.0,
        k_e: float = Hardware().k_e,
        closed: bool = False,
        torque_limit: float | None = None,
    ) -> Chain:
        """A chain whose units are all alike.

        Args:
            units: The number of motorised hinges.
            k_o: The on-site stiffness of a unit, in N·m/rad.
            k_p: The symmetric coupling of neighbours, in N·m/rad.
            k_a: The antisymmetric (non-reciprocal) coupling of neighbours, in N·m/rad.
            k_pp: The symmetric coupling of next-nearest neighbours, in N·m/rad.
            k_aa: The antisymmetric coupling of next-nearest neighbours, in N·m/rad.
            k_e: The stiffness of the skeleton, in N·m/rad.
            closed: Whether it is a ring.
            torque_limit: A cap on every motor's torque, in N·m.

        Returns:
            The chain, with no task.
        """
        values = {"k_o": k_o, "k_p": k_p, "k_a": k_a, "k_pp": k_pp, "k_aa": k_aa}
        lists: dict[str, Any] = {
            name: np.full(_couplings(units, distance, closed), float(values[name]))
            for name, distance in STIFFNESSES.items()
        }
        return cls(k_e, **lists, closed=closed, torque_limit=torque_limit)

    @classmethod
    def from_gains(cls, gains: Floats, k_e: float, **rest: Any) -> Chain:
        """The chain with these `gains` (N, 5) and `k_e`, in N·m/rad. `rest` are its other fields."""
        lists: list[Any] = [gains[:, REACH]]
        for distance in range(1, REACH + 1):
            pairs = _couplings(len(gains), distance, rest.get("closed", False))
            upper = gains[:pairs, REACH + distance]
            lower = np.roll(gains[:, REACH - distance], -distance)[:pairs]
            lists += [(lower + upper) / 2, (lower - upper) / 2]
        return cls(k_e, *lists, **rest)

    @property
    def units(self) -> int:
        """The number of motorised hinges, N."""
        return len(self.k_o)

    @property
    def pucks(self) -> int:
        """The number of pucks: N+2, or N in a ring."""
        return self.units + (0 if self.closed else 2)

    @property
    def bars(self) -> int:
        """The number of bars: N+1, or N in a ring."""
        return self.units + (0 if self.closed else 1)

    @property
    def carriers(self) -> Ints:
        """For each puck, the index of the bar that it turns with."""
        return np.arange(-1, self.pucks - 1) % self.bars if self.closed else np.arange(-1, self.bars).clip(0)

    def gains(self) -> Floats:
        """The motors' rows of K, without k_e: `gains[i, REACH + d]` multiplies θ[i + d]. Shape (N, 5)."""
        gains = np.zeros((self.units, 2 * REACH + 1))
        gains[:, REACH] = self.k_o
        for distance, (even, odd) in enumerate(((self.k_p, self.k_a), (self.k_pp, self.k_aa)), 1):
            first = np.arange(len(even))
            gains[first, REACH + distance] = even - odd
            gains[(first + distance) % self.units, REACH - distance] = even + odd
        return gains

    @cached_property
    def _largest_gain(self) -> float:
        """The largest total of one motor's gains, in N·m/rad. Every scene checks its time step against it."""
        return float(np.abs(self.gains()).sum(axis=1).max())

    def matrix(self) -> Floats:
        """The dense stiffness matrix K, with k_e on its diagonal."""
        matrix = self.k_e * np.eye(self.units)
        gains = self.gains()
        rows = np.arange(self.units)
        for offset in range(-REACH, REACH + 1):
            matrix[rows, (rows + offset) % self.units] += gains[:, REACH + offset]
        return matrix

    @checked
    def plot(
        self, ax: Axes | None = None, *, show: Literal["matrix", "stiffnesses", "error"] = "matrix"
    ) -> Axes:
        """Plot the stiffnesses.

        Args:
            ax: The matplotlib axes to draw on; by default those of a new figure.
            show: The matrix K, the stiffnesses along the chain, or the error against the epoch of learning.

        Returns:
            The axes.
        """
        return hook("plot_chain")(self, ax, show)

    def hardware(self, overrides: HardwareLike | None = None) -> Hardware:
        """The hardware to run on: the defaults, then the chain's own, then what `overrides` gives.

        Its `tau_max` is the effective limit, which is at most the chain's `torque_limit`.
        """
        return with_torque_limit(self, uncapped_hardware(self, overrides))


def own_parameters(chain: Chain) -> dict[str, Any]:
    """The hardware parameters that a chain records, by name."""
    given = chain.task.hardware.given() if chain.task else {}
    if chain.made_for is not None:
        given |= chain.made_for.given()
    return given | {"k_e": chain.k_e}


def uncapped_hardware(chain: Chain, overrides: HardwareLike | None = None) -> Hardware:
    """As `Chain.hardware`, but with the motors' own `tau_max`, whatever the chain's `torque_limit` is."""
    given = own_parameters(chain)
    if overrides is not None:
        given |= as_hardware(overrides).given()
    return Hardware(**given)


def with_torque_limit(chain: Chain, hardware: Hardware) -> Hardware:
    """`hardware`, with its `tau_max` lowered to the chain's `torque_limit`."""
    if chain.torque_limit is None or chain.torque_limit >= hardware.tau_max:
        return hardware
    return hardware.replace(tau_max=chain.torque_limit)


def parts_of(chain: Chain, hardware: Hardware, seed: int = 0) -> Parts:
    """The parts of the robot that runs `chain`. No motor passes the chain's `torque_limit`."""
    parts = draw_parts(hardware, chain.units, seed, closed=chain.closed)
    if chain.torque_limit is None:
        return parts
    return replace(parts, tau_max=np.minimum(parts.tau_max, chain.torque_limit))


def record_hardware(chain: Chain, hardware: Hardware) -> Chain:
    """The same gains, marked as made for this whole `hardware`, on which they then run by default.

    The record is the task's hardware. A chain with no task keeps it in `made_for`, unless it is the default.
    """
    if chain.task:
        return replace(chain, k_e=hardware.k_e, task=chain.task.replace(hardware=hardware), made_for=None)
    is_default = dict(hardware) == dict(Hardware(k_e=hardware.k_e))
    return replace(chain, k_e=hardware.k_e, made_for=None if is_default else hardware)


def fastest_rate(chain: Chain, hardware: Hardware, inertia: float) -> float:
    """The inverse of the longest time step that a lightest mode of this `inertia` allows, in 1/s."""
    # Damping c and stiffness k are integrated explicitly. The lightest mode, of inertia λ, overshoots
    # from step to step once c·dt/λ > 1 and diverges at 2; k·dt²/λ is held to 1/2 likewise.
    stiffness = chain._largest_gain + hardware.k_e
    damping = hardware.hinge_damping / inertia + hardware.table_drag / hardware.puck_mass
    return max(damping, math.sqrt(2 * stiffness / inertia))


def longest_timestep(chain: Chain, hardware: Hardware) -> float:
    """The longest time step that is stable for a robot of nominal parts, in s."""
    return 1 / max(fastest_rate(chain, hardware, least_inertia(hardware)), 1e-9)
