"""The least-squares problem of a calibration: its unknowns, its residuals and their Jacobian.

The unknowns form one vector x: first the hardware's parameters, and then the initial state. A parameter that
must be positive is held as ln(value / start). One that may be zero is held in units of its typical size. Each
unknown has a wide Gaussian prior, which keeps it near its start if the log says nothing about it.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morphchain.calibration.model import InitialState, Setup, model_angles
from morphchain.common.arrays import Floats
from morphchain.errors import InputError, SimulationError
from morphchain.models.hardware import MAX_TILT, PARAMETERS, Hardware
from morphchain.models.scaling import relative_scales, similar_values

POSITIVE = ("hinge_damping", "puck_mass", "puck_inertia", "k_e", "tau_max")
"""The parameters that a release reveals and that cannot be zero."""
TYPICAL = {name: parameter.typical for name, parameter in PARAMETERS.items() if parameter.typical}
"""The parameters that may be zero, each with its typical size on the default robot."""

EARLIEST_RELEASE = -0.5
"""How long before the log's first row a release may be placed, in s. An earlier start is a mid-swing."""
COARSE_STEP = 1e-3
"""The time step while the minimum is sought, in s."""
FINE_STEP = 2.5e-4
"""The time step of the result, in s. Its error is then below the noise of a usual encoder."""

_MIN_ROWS = 5  # in any part of the log that is fitted


class Unknown(NamedTuple):
    """How the fit treats one entry of x."""

    prior: float
    """The standard deviation of its prior."""
    scale: float
    """The size of a large change. The Levenberg–Marquardt damping acts on steps in this unit."""
    difference_step: float
    """The step of its finite differences. It is wide, so as to span the kinks that stick-slip causes."""
    low: float = -math.inf
    high: float = math.inf


# Times, rates and velocities are held in the default robot's units, so that one row suits every robot.
_LOGARITHMIC = Unknown(prior=2.0, scale=1.0, difference_step=0.01, low=-7.0, high=7.0)
_LINEAR = Unknown(prior=50.0, scale=1.0, difference_step=0.01, low=0.0)
_RELEASE = Unknown(prior=1e3, scale=0.1, difference_step=1e-3, low=EARLIEST_RELEASE)  # s
_ANGLE = Unknown(prior=1e3, scale=0.1, difference_step=1e-3, low=-math.pi, high=math.pi)
_RATE = Unknown(prior=1e3, scale=1.0, difference_step=0.01)  # rad/s
_SPIN = Unknown(prior=3.0, scale=0.5, difference_step=0.01)  # rad/s
_VELOCITY = Unknown(prior=0.2, scale=0.03, difference_step=1e-3)  # m/s
_HEADING = Unknown(prior=1e3, scale=0.3, difference_step=2e-3)
_SLOPE = Unknown(prior=0.1, scale=0.005, difference_step=5e-5, low=-MAX_TILT, high=MAX_TILT)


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

    @functools.cached_property
    def typical(self) -> dict[str, float]:
        """The typical size, on this robot, of each parameter that may be zero."""
        values = similar_values(self.base, Hardware(**TYPICAL))
        return {name: values[name] for name in TYPICAL}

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
                value * self.typical[name] if name in TYPICAL else getattr(self.base, name) * np.exp(value)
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
        time_scale = self.setup.time_scale
        speed_scale = relative_scales(self.base).length / time_scale
        return InitialState(
            time=float(blocks.get("released_at", zero)[0]) * time_scale,
            angles=blocks["angles"],
            rates=blocks.get("rates", np.zeros_like(blocks["angles"])) / time_scale,
            spin=float(blocks.get("spin", zero)[0]) / time_scale,
            velocity=tuple(blocks.get("velocity", zero) * speed_scale),
            tilt=tilt,
            heading=float(heading),
        )


def failed(residuals: Floats) -> bool:
    """Whether these residuals stand for a simulation that could not run."""
    return bool((residuals == np.pi).all())


@dataclass(frozen=True)
class FitProblem:
    """The `unknowns` to fit to the angles `logged` at each `time`, which have about this much `noise`."""

    unknowns: Unknowns
    time: Floats
    logged: Floats
    noise: float
    step: float = FINE_STEP

    @property
    def time_scale(self) -> float:
        """The factor that converts a duration from the default robot to this one."""
        return self.unknowns.setup.time_scale

    def until(self, end: float, step: float) -> "FitProblem":
        """The same problem up to the time `end`, with another time step."""
        rows = max(int(np.searchsorted(self.time, end, side="right")), _MIN_ROWS)
        return replace(self, time=self.time[:rows], logged=self.logged[:rows], step=step)

    def residuals(self, x: Floats) -> Floats:
        """The model minus the log, (T, N). They are all π if the chain starts folded, or cannot be run."""
        unknowns = self.unknowns
        try:
            hardware = unknowns.hardware(x)
            angles = model_angles(unknowns.setup, hardware, unknowns.initial_state(x), self.time, self.step)
        except (InputError, SimulationError):
            return np.full(self.logged.shape, np.pi)
        return angles - self.logged

    def cost(self, x: Floats) -> float:
        """The sum of squared residuals."""
        return float(np.sum(self.residuals(x) ** 2))

    def jacobian(self, x: Floats, here: Floats, *, central: bool) -> Floats:
        """∂angles/∂x, with a row for each logged angle. `here` holds the residuals at x."""
        steps = self.unknowns.each("difference_step")
        has_room = x - steps >= self.unknowns.each("low")
        columns = []
        for step, shift, room in zip(steps, np.diag(steps), has_room, strict=True):
            sides = {1: self.residuals(x + shift), 0: here}
            if (central and room) or failed(sides[1]):
                sides[-1] = self.residuals(x - shift)
            usable = [side for side, residuals in sides.items() if not failed(residuals)] or [0]
            upper = max(usable)
            lower = min(usable)
            columns.append((sides[upper] - sides[lower]).ravel() / (max(upper - lower, 1) * step))
        return np.column_stack(columns)
