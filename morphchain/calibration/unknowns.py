"""What a fit adjusts, laid out as one vector x: the hardware's parameters, then the initial state.

A parameter that must be positive is held as ln(value/start), and one that may be zero in units of its
`TYPICAL` size. A wide Gaussian prior on each unknown holds whatever the log leaves open near its start.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morphchain.calibration.release import InitialState, Setup
from morphchain.common.arrays import Floats
from morphchain.models.hardware import MAX_TILT, Hardware

POSITIVE = ("hinge_damping", "puck_mass", "puck_inertia", "k_e", "tau_max")
TYPICAL = {"hinge_friction": 2e-4, "table_friction": 2e-3, "table_drag": 0.02, "delay": 0.01}
EARLIEST_RELEASE = -0.5  # s after the log's first row


class Unknown(NamedTuple):
    """How the fit treats one entry of x."""

    prior: float
    """The prior's standard deviation."""
    scale: float
    """A large change, by which steps are restrained."""
    nudge: float
    """The step of its finite differences. They are wide, to span stick-slip."""
    low: float = -math.inf
    high: float = math.inf


_LOGARITHMIC = Unknown(prior=2.0, scale=1.0, nudge=0.01, low=-7.0, high=7.0)
_LINEAR = Unknown(prior=50.0, scale=1.0, nudge=0.01, low=0.0)
_RELEASE = Unknown(prior=1e3, scale=0.1, nudge=1e-3, low=EARLIEST_RELEASE)
_ANGLE = Unknown(prior=1e3, scale=0.1, nudge=1e-3, low=-math.pi, high=math.pi)
_RATE = Unknown(prior=1e3, scale=1.0, nudge=0.01)  # rad/s
_SPIN = Unknown(prior=3.0, scale=0.5, nudge=0.01)  # rad/s
_VELOCITY = Unknown(prior=0.2, scale=0.03, nudge=1e-3)  # m/s
_HEADING = Unknown(prior=1e3, scale=0.3, nudge=2e-3)
_SLOPE = Unknown(prior=0.1, scale=0.005, nudge=5e-5, low=-MAX_TILT, high=MAX_TILT)


@dataclass(frozen=True)
class Unknowns:
    """The `parameters` to fit, which start from `base`, and what `setup` leaves open."""

    setup: Setup
    base: Hardware
    parameters: tuple[str, ...]

    @functools.cached_property
    def blocks(self) -> dict[str, list[Unknown]]:
        """The entries of x, in order and by name."""
        setup = self.setup
        blocks = {name: [_LOGARITHMIC if name in POSITIVE else _LINEAR] for name in self.parameters}
        blocks["angles"] = [_ANGLE] * setup.chain.units
        if setup.mid_swing:
            blocks["rates"] = [_RATE] * setup.chain.units
        else:
            blocks["released_at"] = [_RELEASE]
        if setup.mid_swing and not setup.clamped:
            blocks["spin"] = [_SPIN]
            blocks["velocity"] = [_VELOCITY] * 2
        if setup.tilt is None:
            # tilt × (cos, sin) of the heading, which unlike those two is smooth about a level table.
            blocks["slope"] = [_SLOPE] * 2
        elif setup.tilt:
            blocks["heading"] = [_HEADING]
        return blocks

    def each(self, field: str) -> Floats:
        """One field of `Unknown`, for every entry of x."""
        return np.array([getattr(unknown, field) for block in self.blocks.values() for unknown in block])

    def pack(self, values: Mapping[str, ArrayLike]) -> Floats:
        """x from its named blocks. Those that are left out are zero, and other names are passed over."""
        return np.concatenate(
            [np.zeros(len(block)) + np.asarray(values.get(name, 0.0)) for name, block in self.blocks.items()]
        )

    def unpack(self, x: Floats) -> dict[str, Floats]:
        """The named blocks of x."""
        ends = np.cumsum([len(block) for block in self.blocks.values()])
        return dict(zip(self.blocks, np.split(x, ends[:-1]), strict=True))

    def hardware(self, x: Floats) -> Hardware:
        """`base`, with the parameters in x."""
        values = {
            name: float(
                value * TYPICAL[name] if name in TYPICAL else getattr(self.base, name) * np.exp(value)
            )
            for name, value in zip(self.parameters, x, strict=False)
        }
        return self.base.replace(**values)

    def initial_state(self, x: Floats) -> InitialState:
        """The state in x. What is not fitted is zero."""
        blocks = self.unpack(x)
        zero = np.zeros(2)
        tilt = self.setup.tilt
        heading = blocks.get("heading", zero)[0]
        if tilt is None:
            tilt = math.hypot(*blocks["slope"])
            heading = math.atan2(blocks["slope"][1], blocks["slope"][0])
        return InitialState(
            time=float(blocks.get("released_at", zero)[0]),
            angles=blocks["angles"],
            rates=blocks.get("rates", np.zeros_like(blocks["angles"])),
            spin=float(blocks.get("spin", zero)[0]),
            velocity=tuple(blocks.get("velocity", zero)),
            tilt=tilt,
            heading=float(heading),
        )
