"""The least-squares problem of a calibration: its unknowns, its residuals and their Jacobian.

The unknowns form one vector x: first the hardware's parameters, and then the initial state. A parameter that
must be positive is held as ln(value / start). One that may be zero is held in units of its typical size. A
parameter that is fitted for each unit has an entry for each. Each unknown has a wide Gaussian prior, which
keeps it near its start if the log says nothing about it.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from morphchain.calibration.model import InitialState, Setup, model_readings
from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.models.hardware import MAX_TILT, PARAMETERS, Hardware
from morphchain.models.scaling import relative_scales, similar_values

POSITIVE = ("hinge_damping", "puck_mass", "puck_inertia", "k_e", "tau_max")
"""The parameters that a release reveals and that cannot be zero."""
TYPICAL = {name: parameter.typical for name, parameter in PARAMETERS.items() if parameter.typical}
"""The parameters that may be zero, each with its typical size on the default robot."""
PER_UNIT = ("encoder_offset", "motor_gain", "hinge_damping", "hinge_friction")
"""The parameters that can be fitted for each unit."""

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
_OWN_ROWS = {
    "encoder_offset": Unknown(prior=0.2, scale=0.05, difference_step=1e-3, low=-1.0, high=1.0),  # rad
    "motor_gain": Unknown(prior=1.0, scale=0.5, difference_step=0.01, low=-1.0),  # held as gain − 1
}
_RELEASE = Unknown(prior=1e3, scale=0.1, difference_step=1e-3, low=EARLIEST_RELEASE)  # s
_ANGLE = Unknown(prior=1e3, scale=0.1, difference_step=1e-3, low=-math.pi, high=math.pi)
_RATE = Unknown(prior=1e3, scale=1.0, difference_step=0.01)  # rad/s
_SPIN = Unknown(prior=3.0, scale=0.5, difference_step=0.01)  # rad/s
_VELOCITY = Unknown(prior=0.2, scale=0.03, difference_step=1e-3)  # m/s
_HEADING = Unknown(prior=1e3, scale=0.3, difference_step=2e-3)
_SLOPE = Unknown(prior=0.1, scale=0.005, difference_step=5e-5, low=-MAX_TILT, high=MAX_TILT)


def with_values(
    hardware: Hardware, shared: Mapping[str, float], own: Mapping[int, Mapping[str, float]]
) -> Hardware:
    """`hardware` with `shared` parameters, and with some units' `own` on top of those that it states."""
    units = {unit: {**hardware.units.get(unit, {}), **values} for unit, values in own.items()}
    tables = {"units": {**hardware.units, **units}} if units else {}
    return hardware.replace(**shared, **tables)


@dataclass(frozen=True)
class Unknowns:
    """The `parameters` to fit, which start from `base`, and what `setup` leaves open."""

    setup: Setup
    base: Hardware
    parameters: tuple[str, ...]
    per_unit: tuple[str, ...] = ()
    """Those of the `parameters` that have a value for each unit."""

    @functools.cached_property
    def blocks(self) -> dict[str, list[Unknown]]:
        """The entries of x, in order and by name."""
        setup = self.setup
        blocks = {}
        for name in self.parameters:
            row = _OWN_ROWS.get(name, _LOGARITHMIC if name in POSITIVE else _LINEAR)
            blocks[name] = [row] * (setup.chain.units if name in self.per_unit else 1)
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

    @property
    def shared(self) -> int:
        """How many entries of x describe the robot, and so are the same for every log."""
        return sum(len(self.blocks[name]) for name in self.parameters)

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

    def values(self, x: Floats) -> dict[str, Floats]:
        """The parameters in x, in SI units. Each has one entry, or one for each unit."""
        blocks = self.unpack(x)
        values = {}
        for name in self.parameters:
            if name in _OWN_ROWS:
                values[name] = blocks[name] + (name == "motor_gain")
            elif name in POSITIVE:
                values[name] = getattr(self.base, name) * np.exp(blocks[name])
            else:
                values[name] = self.typical[name] * blocks[name]
        return values

    def hardware(self, x: Floats) -> Hardware:
        """`base`, with the parameters in x."""
        values = self.values(x)
        shared = {name: float(values[name][0]) for name in values if name not in self.per_unit}
        own = {
            unit + 1: {name: float(values[name][unit]) for name in self.per_unit}
            for unit in range(self.setup.chain.units)
        }
        return with_values(self.base, shared, own if self.per_unit else {})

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

    def each(self, field: str) -> Floats:
        """One field of `Unknown`, for every entry of x."""
        return self.unknowns.each(field)

    def until(self, end: float, step: float) -> "FitProblem":
        """The same problem up to the time `end`, with another time step."""
        rows = max(int(np.searchsorted(self.time, end, side="right")), _MIN_ROWS)
        return replace(self, time=self.time[:rows], logged=self.logged[:rows], step=step)

    def _case(self, x: Floats) -> tuple[Hardware, InitialState] | None:
        try:
            return self.unknowns.hardware(x), self.unknowns.initial_state(x)
        except InputError:
            return None

    def residuals_at(self, points: Sequence[Floats] | Floats) -> Floats:
        """The `residuals` at each of several points, (points, T, N). Together they are far quicker."""
        readings = model_readings(self.unknowns.setup, [*map(self._case, points)], self.time, self.step)
        return np.nan_to_num(readings - self.logged, nan=np.pi)

    def residuals(self, x: Floats) -> Floats:
        """The model minus the log, (T, N). They are all π if the chain starts folded, or cannot be run."""
        return self.residuals_at([x])[0]

    def cost(self, x: Floats) -> float:
        """The sum of squared residuals."""
        return float(np.sum(self.residuals(x) ** 2))

    def jacobian(self, x: Floats, here: Floats, *, central: bool) -> Floats:
        """∂readings/∂x, with a row for each logged angle. `here` holds the residuals at x."""
        steps = self.each("difference_step")
        shifts = np.diag(steps)
        above = self.residuals_at(x + shifts)
        has_above = ~np.array([*map(failed, above)])
        wanted = (central & (x - steps >= self.each("low"))) | ~has_above
        below = np.full_like(above, np.pi)
        below[wanted] = self.residuals_at(x - shifts[wanted])
        has_below = ~np.array([*map(failed, below)])
        # Where a side is missing the difference is one-sided, and with neither it is zero.
        above[~has_above] = here
        below[~has_below] = here
        widths = np.where(has_above & has_below, 2, 1) * steps
        return (above - below).reshape(len(x), -1).T / widths
