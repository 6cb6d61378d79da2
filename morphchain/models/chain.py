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
from morphchain.files.schema import Count, Number, Settings, as_settings, naming
from morphchain.files.text import PathLike
from morphchain.models.body import Body, check_parts, compile_body
from morphchain.models.drive import Drive
from morphchain.models.hardware import Hardware, HardwareLike, as_hardware, overlaid, uniform_hardware
from morphchain.models.linkage import Linkage, as_linkage, topology_of
from morphchain.models.target import check_unit
from morphchain.models.task import Task, check_inputs_chosen
from morphchain.models.topology import REACH, Topology

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = object  # matplotlib takes long to import

STIFFNESSES = {"k_o": 0, "k_p": 1, "k_a": 1, "k_pp": 2, "k_aa": 2}
"""Each list of stiffnesses, and the distance between the units that it couples."""


def _sizes(topology: Topology) -> dict[str, int]:
    """How many values each list of stiffnesses has."""
    counts = [topology.units, *(len(pairs.first) for pairs in topology.pairs)]
    return {name: counts[distance] for name, distance in STIFFNESSES.items()}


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
        linkage: The pucks, bars and hinges of a body that is neither a chain nor a ring, or the name of a
            preset. `k_p` and `k_a` then have a value for each pair of hinges that share a bar, and `k_pp` and
            `k_aa` for each pair that shares a neighbour instead. Pairs are sorted by their lower unit, and
            then by their higher one. A pair runs from the lower to the higher, unless the lower follows the
            higher along a path of bars, as round a cell.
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
    linkage: Linkage | str | None = None

    def __post_init__(self) -> None:
        for name, kind in (("task", Task), ("drive", Drive), ("made_for", Hardware)):
            if isinstance(values := getattr(self, name), Mapping):
                object.__setattr__(self, name, as_settings(kind, values, name))
        with naming("linkage"):
            object.__setattr__(self, "linkage", as_linkage(self.linkage))
        check_fields(self)
        units = np.size(self.k_o)
        if units < 1:
            raise InputError("k_o: is empty; give one stiffness for each unit")
        if self.torque_limit is not None:
            object.__setattr__(self, "torque_limit", float(self.torque_limit))
        for name, size in _sizes(self.topology).items():
            values = np.array(getattr(self, name), dtype=float)
            if values.shape != (size,):
                noun = "chain" if self.linkage is None else "linkage"
                raise InputError(
                    f"{name}: has {values.size} values; a {noun} of {self.topology.units} units needs {size}"
                )
            if not np.isfinite(values).all():
                raise InputError(f"{name}: holds NaN or infinity; give finite stiffnesses")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if self.task and self.task.units != units:
            raise InputError(f"task.units: is {self.task.units}, but k_o has {units} values; make them agree")
        if self.task:
            check_inputs_chosen(self.task)
        if self.task and self.task.linkage != self.linkage:
            raise InputError("task.linkage: is not the chain's linkage; make them agree")
        # A ring may keep the task of the open chain that it was made from.
        if self.task and self.task.closed != self.closed and (self.task.motion or self.task.closed):
            raise InputError("task.closed: one of the chain and its task is a ring; make them agree")
        if self.drive:
            for unit in self.drive.driven_units(units):
                check_unit(unit, units, "drive.unit")

    @classmethod
    @checked
    def uniform(
        cls,
        units: int | None = None,
        *,
        k_o: float = 0.0,
        k_p: float = 0.0,
        k_a: float = 0.0,
        k_pp: float = 0.0,
        k_aa: float = 0.0,
        k_e: float = Hardware().k_e,
        closed: bool = False,
        torque_limit: float | None = None,
        linkage: Linkage | str | Mapping[str, Any] | None = None,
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
            linkage: A linkage or a preset, in place of `units`. `k_a` and `k_aa` then couple only hinges that
                follow each other along a path of bars, as round each cell.

        Returns:
            The chain, with no task.
        """
        with naming("linkage"):
            drawing = as_linkage(linkage)
        if units is None and drawing is None:
            raise InputError("units: is missing; give the number of hinges, or a linkage")
        if units is not None and units < 1:
            raise InputError("k_o: is empty; give one stiffness for each unit")
        topology = topology_of(units or 0, closed, drawing)
        lists = [np.full(topology.units if units is None else units, float(k_o))]
        for pairs, even, odd in zip(topology.pairs, (k_p, k_pp), (k_a, k_aa), strict=True):
            lists += [np.full(len(pairs.first), float(even)), np.where(pairs.in_series, float(odd), 0.0)]
        named: dict[str, Any] = dict(zip(STIFFNESSES, lists, strict=True))
        return cls(k_e, **named, closed=closed, torque_limit=torque_limit, linkage=drawing)

    @classmethod
    def from_gains(cls, gains: Floats, k_e: float, **rest: Any) -> Chain:
        """The chain with these `gains` and `k_e`, in N·m/rad. `rest` are its other fields."""
        topology = topology_of(len(gains), rest.get("closed", False), as_linkage(rest.get("linkage")))
        lists: list[Any] = [gains[:, REACH]]
        for pairs in topology.pairs:
            upper = gains[pairs.first, pairs.first_slot]
            lower = gains[pairs.second, pairs.second_slot]
            lists += [(lower + upper) / 2, (lower - upper) / 2]
        return cls(k_e, *lists, **rest)

    @classmethod
    @checked
    def load(cls, path: PathLike) -> Chain:
        """Read the chain file at `path`, as `load_chain` does."""
        chain: Chain = hook("load_chain")(path)
        return chain

    @checked
    def save(self, path: PathLike) -> None:
        """Write a chain file to `path`, as `save_chain` does."""
        hook("save_chain")(self, path)

    @cached_property
    def topology(self) -> Topology:
        """How its pucks, bars and hinges are joined. The class is internal, and may change."""
        return topology_of(np.size(self.k_o), self.closed, self.linkage)

    @property
    def units(self) -> int:
        """The number of motorised hinges, N."""
        return len(self.k_o)

    @property
    def pucks(self) -> int:
        """The number of pucks: N+2 in a chain, and N in a ring."""
        return self.topology.pucks

    @property
    def bars(self) -> int:
        """The number of bars: N+1 in a chain, and N in a ring."""
        return self.topology.bars

    @property
    def carriers(self) -> Ints:
        """For each puck, the index of the bar that it turns with."""
        return self.topology.carriers.copy()

    def gains(self) -> Floats:
        """The motors' rows of K, without k_e: `gains[i, 2 + d]` multiplies θ[i + d]. Shape (N, 5).

        In a linkage, column 2 is still a unit's gain on itself. Its gains on its neighbours fill the other
        columns, of which there may be more. `matrix` shows which unit each belongs to.
        """
        gains = np.zeros(self.topology.neighbours.shape)
        gains[:, REACH] = self.k_o
        couplings = ((self.k_p, self.k_a), (self.k_pp, self.k_aa))
        for pairs, (even, odd) in zip(self.topology.pairs, couplings, strict=True):
            gains[pairs.first, pairs.first_slot] = even - odd
            gains[pairs.second, pairs.second_slot] = even + odd
        return gains

    @cached_property
    def _row_sums(self) -> Floats:
        """The total of each motor's gains, in N·m/rad. Every scene checks its time step against these."""
        return np.abs(self.gains()).sum(axis=1)

    def matrix(self) -> Floats:
        """The dense stiffness matrix K, with k_e on its diagonal."""
        return self.k_e * np.eye(self.units) + self.topology.matrix(self.gains())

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
        given = overlaid(given, chain.made_for.given())
    return given | {"k_e": chain.k_e}


def uncapped_hardware(chain: Chain, overrides: HardwareLike | None = None) -> Hardware:
    """As `Chain.hardware`, but with the motors' own `tau_max`, whatever the chain's `torque_limit` is."""
    given = own_parameters(chain)
    if overrides is not None:
        given = overlaid(given, as_hardware(overrides).given())
    hardware = Hardware(**given)
    check_parts(chain.topology, hardware)
    return hardware


def with_torque_limit(chain: Chain, hardware: Hardware) -> Hardware:
    """`hardware`, with its `tau_max` lowered to the chain's `torque_limit`."""
    if chain.torque_limit is None or chain.torque_limit >= hardware.tau_max:
        return hardware
    return hardware.replace(tau_max=chain.torque_limit)


def body_of(chain: Chain, hardware: Hardware | None = None, seed: int = 0) -> Body:
    """The robot that runs `chain`, on this whole `hardware` or else on the chain's own."""
    hardware = chain.hardware() if hardware is None else hardware
    return compile_body(chain.topology, hardware, seed, chain.torque_limit)


def record_hardware(chain: Chain, hardware: Hardware) -> Chain:
    """The same gains, marked as made for this whole `hardware`, on which they then run by default.

    The record is the task's hardware. A chain with no task keeps it in `made_for`, unless it is the default.
    """
    if chain.task:
        return replace(chain, k_e=hardware.k_e, task=chain.task.replace(hardware=hardware), made_for=None)
    is_default = dict(hardware) == dict(Hardware(k_e=hardware.k_e))
    return replace(chain, k_e=hardware.k_e, made_for=None if is_default else hardware)


def stable_timestep(chain: Chain, body: Body, lightness: float = 1.0) -> float:
    """The longest stable time step for `chain` on this `body`, in s. `lightness` scales its inertia."""
    # Damping c and stiffness k are integrated explicitly. The lightest mode, of inertia λ, overshoots
    # from step to step once c·dt/λ > 1 and diverges at 2; k·dt²/λ is held to 1/2 likewise.
    hardware = body.hardware
    inertia = lightness * body.least_inertia
    stiffness = (body.motor_gain * chain._row_sums + body.k_e).max()
    damping = body.hinge_damping.max() / inertia + hardware.table_drag / hardware.puck_mass
    return 1 / max(float(damping), math.sqrt(2 * stiffness / inertia), 1e-9)


def longest_timestep(chain: Chain, hardware: Hardware) -> float:
    """The `stable_timestep` of a robot of nominal parts."""
    return stable_timestep(chain, body_of(chain, uniform_hardware(hardware)))
