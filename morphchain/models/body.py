"""One robot, compiled from its topology, its hardware and its seed into arrays that never change.

The backends, the linear model, the kinematics, the exports and the pictures read a robot only from here.
"""

import functools
import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from morphchain.common.arrays import Bools, Floats
from morphchain.common.reprs import brief
from morphchain.common.seeds import random_stream
from morphchain.errors import InputError
from morphchain.models.hardware import SPREADS, Hardware
from morphchain.models.part_values import FIRST_NUMBERS, PART_VALUES, Failure, FailureKind
from morphchain.models.topology import Topology

SPREAD_CUTOFF = 3.0
"""A spread is a normal distribution that is cut off at this many σ."""

_BAR_HALF_WIDTH = 0.22  # of a puck's radius; assumed, as the paper gives no width
_FIELD_OF = {"puck_mass": "masses", "puck_inertia": "inertias", "bar_length": "lengths"}
_DRAWN_BY = {
    "k_e": "k_e_spread",
    "tau_max": "tau_max_spread",
    "motor_gain": "motor_gain_spread",
    "encoder_offset": "encoder_offset_spread",
    "puck_mass": "mass_spread",
    "puck_inertia": "mass_spread",
}


@brief("topology", "k_e", "tau_max", "masses", "inertias")
@dataclass(frozen=True, eq=False)
class Body:
    """One robot's own values, in SI units. Its arrays are read-only: to change one, change the hardware."""

    topology: Topology
    hardware: Hardware
    """For what the whole robot shares: the table, the electronics and the time step."""
    masses: Floats
    inertias: Floats
    """These two are by puck. An inertia is about the puck's own axis."""
    lengths: Floats
    """By bar."""
    k_e: Floats
    tau_max: Floats
    motor_gain: Floats
    encoder_offset: Floats
    hinge_damping: Floats
    hinge_friction: Floats
    """These six are by unit."""
    failures: tuple[Failure, ...]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Body, tuple(getattr(self, field.name) for field in fields(self))  # a copy is read-only too

    @property
    def radius(self) -> float:
        """That of every puck."""
        return self.hardware.puck_radius

    @property
    def bar_half_width(self) -> float:
        """Half the width of a bar."""
        return _BAR_HALF_WIDTH * self.radius

    @property
    def puck_height(self) -> float:
        """The thickness of a puck, which is also the height of its centre above the table."""
        return self.radius / 5

    @cached_property
    def longest_bar(self) -> float:
        """The largest of the `lengths`."""
        return float(self.lengths.max())

    def exposes_bars(self, radius: float) -> bool:
        """Whether a disc of this `radius` can reach some bar between the two pucks at its ends."""
        return math.hypot(self.longest_bar / 2, radius + self.bar_half_width) > self.radius + radius

    @cached_property
    def bar_inertias(self) -> Floats:
        """For each bar, the inertia about their own axes of the pucks that belong to it."""
        bars, pucks, fractions = self.topology.shares
        return np.bincount(bars, fractions * self.inertias[pucks]).astype(float)

    @cached_property
    def least_inertia(self) -> float:
        """A lower bound on the eigenvalues of the mass matrix, for any shape, in kg·m².

        In a chain it is m·L²/16 + I/4, for a zigzag. In general, a bar that turns is at least a dumbbell of
        its part of two pucks, and Σθ² is at most twice the number of hinges on a bar, times Σ(bar's turn)².
        """
        bars_on_puck, hinges_on_bar = _crowding(self.topology)
        dumbbell = self.masses.min() * self.lengths.min() ** 2 / (2 * bars_on_puck)
        return float(dumbbell + self.bar_inertias.min()) / (2 * hinges_on_bar)

    def failure_times(self, kind: FailureKind) -> Floats:
        """When each unit has a failure of this `kind`, in s; infinite if it never does."""
        times = np.full(self.topology.units, np.inf)
        for failure in self.failures:
            if failure.kind == kind:
                times[failure.unit - 1] = min(times[failure.unit - 1], failure.time)
        return times

    def failed(self, kind: FailureKind, time: float = 0.0) -> Bools:
        """Which units have had a failure of this `kind` by `time`, in s."""
        times = self.failure_times(kind)
        return np.isfinite(times) & (times <= time)

    def failures_by(self, time: float = math.inf) -> tuple[Failure, ...]:
        """The failures that have happened by `time`, in s."""
        return tuple(failure for failure in self.failures if failure.time <= time)

    def at(self, time: float) -> "Body":
        """The robot as it is at `time`, in s: its earlier failures date from 0, and it has no later ones."""
        failures = tuple(failure.replace(time=0.0) for failure in self.failures_by(time))
        return replace(self, failures=failures, hardware=self.hardware.replace(failures=failures))

    @cached_property
    def starting_gain(self) -> Floats:
        """The `motor_gain` at time 0, which is 0 for a dead motor and negative for a reversed one."""
        return self.motor_gain * ~self.failed("motor") * np.where(self.failed("reversed"), -1, 1)

    def values(self, key: str) -> Floats:
        """The array for a `key` of the hardware's `units`, `pucks` or `bars`, such as "puck_mass"."""
        values: Floats = getattr(self, _FIELD_OF.get(key, key))
        return values


@functools.lru_cache(maxsize=32)
def _crowding(topology: Topology) -> tuple[int, int]:
    """The most bars on one puck, and the most hinges on one bar. Neither counts as less than a chain's 2."""
    bars_on_puck = np.bincount(topology.bar_pucks.ravel()).max()
    hinges_on_bar = np.bincount(topology.hinge_bars.ravel()).max()
    return max(int(bars_on_puck), 2), max(int(hinges_on_bar), 2)


def _check_number(field: str, part: str, number: int, count: int) -> None:
    first = FIRST_NUMBERS[part]
    if number - first >= count:
        raise InputError(
            f"hardware: {field}: this robot has no {part[:-1]} {number}; "
            f"choose one from {first} to {first + count - 1}"
        )


def check_parts(topology: Topology, hardware: Hardware) -> None:
    """Raise if the `hardware` names a unit, a puck or a bar that the robot does not have."""
    for part in PART_VALUES:
        for number in getattr(hardware, part):
            _check_number(f"{part}.{number}", part, number, getattr(topology, part))
    for index, failure in enumerate(hardware.failures, 1):
        _check_number(f"failures[{index}].unit", "units", failure.unit, topology.units)


def _drawn(topology: Topology, hardware: Hardware, seed: int) -> dict[str, Floats]:
    """Each array of a `Body` about its nominal value, by the key that can state it."""
    units, pucks = topology.units, topology.pucks
    k_e = tau_max = gain = offset = mass = np.zeros(max(units + 2, pucks))
    if hardware.k_e_spread or hardware.tau_max_spread or hardware.mass_spread:
        # Stored runs and environments promise what a seed draws here, so this is no named stream.
        normal = np.random.default_rng(seed).standard_normal((3, len(mass)))
        k_e, tau_max, mass = normal.clip(-SPREAD_CUTOFF, SPREAD_CUTOFF)
    if hardware.motor_gain_spread or hardware.encoder_offset_spread:
        normal = random_stream(seed, "motors and encoders").standard_normal((2, units))
        gain, offset = normal.clip(-SPREAD_CUTOFF, SPREAD_CUTOFF)
    weights = 1 + hardware.mass_spread * mass[:pucks]
    lengths = topology.rest_lengths
    return {
        "puck_mass": hardware.puck_mass * weights,
        "puck_inertia": hardware.puck_inertia * weights,
        "bar_length": np.full(topology.bars, hardware.bar_length) if lengths is None else lengths.copy(),
        "k_e": hardware.k_e * (1 + hardware.k_e_spread * k_e[:units]),
        "tau_max": hardware.tau_max * (1 + hardware.tau_max_spread * tau_max[:units]),
        "motor_gain": 1 + hardware.motor_gain_spread * gain[:units],
        "encoder_offset": hardware.encoder_offset_spread * offset[:units] + 0.0,
        "hinge_damping": np.full(units, hardware.hinge_damping),
        "hinge_friction": np.full(units, hardware.hinge_friction),
    }


# An environment resets one robot many times over. Only a few are kept, since a long chain's arrays are large.
@functools.lru_cache(maxsize=8)
def _compile(
    topology: Topology, hardware: Hardware, seed: int, torque_limit: float | None, _given: frozenset[str]
) -> Body:
    check_parts(topology, hardware)
    arrays = _drawn(topology, hardware, seed)
    for part, first in FIRST_NUMBERS.items():
        for number, stated in getattr(hardware, part).items():
            for key, value in stated.items():
                arrays[key][number - first] = value
    if torque_limit is not None:
        arrays["tau_max"] = np.minimum(arrays["tau_max"], torque_limit)
    named = {_FIELD_OF.get(key, key): values for key, values in arrays.items()}
    return Body(topology, hardware, **named, failures=hardware.failures)


def compile_body(
    topology: Topology, hardware: Hardware, seed: int = 0, torque_limit: float | None = None
) -> Body:
    """The robot that `seed` draws. Stated values replace drawn ones, and no motor passes `torque_limit`."""
    is_drawn = any(getattr(hardware, name) for name in SPREADS)
    given = frozenset(hardware.model_fields_set)  # in which equal hardware can differ
    return _compile(topology, hardware, seed if is_drawn else 0, torque_limit, given)


def undrawn_body(topology: Topology, hardware: Hardware, torque_limit: float | None = None) -> Body:
    """The robot that is known before any is drawn: it has the stated values and failures, and no spreads."""
    spreads = {name: 0.0 for name in SPREADS if getattr(hardware, name)}
    return compile_body(topology, hardware.replace(**spreads) if spreads else hardware, 0, torque_limit)


def stated_hardware(body: Body) -> Hardware:
    """Hardware that gives this very robot under any seed: what was drawn is stated, and has no spread."""
    hardware = body.hardware
    changes: dict[str, Any] = {name: 0.0 for name in SPREADS if getattr(hardware, name)}
    for part, values in PART_VALUES.items():
        if keys := [key for key in values.model_fields if _DRAWN_BY.get(key) in changes]:
            stated = getattr(hardware, part)
            rows = enumerate(
                np.column_stack([body.values(key) for key in keys]).tolist(), FIRST_NUMBERS[part]
            )
            changes[part] = {
                number: {**stated.get(number, {}), **dict(zip(keys, row, strict=True))}
                for number, row in rows
            }
    return hardware.replace(**changes)
