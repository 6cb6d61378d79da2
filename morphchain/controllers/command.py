"""What is done to a chain from outside: driving torques, held hinges, forces and feedback."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats, Ints
from morphchain.common.reprs import brief
from morphchain.controllers.signals import Sampler, Signal
from morphchain.errors import InputError
from morphchain.models.target import check_unit

EXTERNAL, MOTOR, HOLD, FORCE_X, FORCE_Y, UNUSED = range(6)
"""The kinds of channel. A channel carries one signal to one hinge or puck."""

Feedback = Callable[[Any], ArrayLike]
Force = Sequence[Signal] | Floats | Callable[[float], ArrayLike]


def _component(force: Callable[[float], Any], axis: int, puck: int) -> Signal:
    """One component of a function that returns a whole force."""

    def signal(time: float) -> float:
        pair = force(time)
        if not _is_pair(pair):
            raise InputError(f"forces: that on puck {puck} is {pair!r:.60} at t = {time:g} s; give (fx, fy)")
        return pair[axis]

    return signal


def _is_numbered(value: Any) -> bool:
    return isinstance(value, Mapping) and all(hasattr(key, "__index__") for key in value)


def _is_pair(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.shape == (2,)
    return isinstance(value, tuple | list) and len(value) == 2


def _check_finite(values: Floats, times: Floats, name: str, number: int) -> None:
    if not (finite := np.isfinite(values)).all():
        raise InputError(
            f"{name}: the signal on {'puck' if name == 'forces' else 'unit'} {number} is "
            f"{values[finite.argmin()]} at t = {times[finite.argmin()]:g} s; make it a finite number"
        )


@brief()
@dataclass(frozen=True)
class Command:
    """What is done to a chain. A signal is a constant, or a function of the time in s; units count from 1.

    Args:
        external: By unit, a torque in N·m that acts on the hinge directly.
        motor: By unit, a torque in N·m that is added to the motor's command, and saturates with it.
        hold: By unit, an angle in rad at which the hinge is fixed, as by the paper's screws. A jump in the
            angle is replaced by a smooth ramp of half a second.
        feedback: A function from a `State` to N torques in N·m, which are added to the motors' commands. It
            runs at the hardware's `control_rate`, and sees the table as it was one `delay` ago. The state's
            `time` is the present, its `angles` are the encoders' readings, and its `rates` are the finite
            difference of the last two readings.
        forces: By puck, a force (fx, fy) in N on the puck's centre, along the table's axes. It is a pair of
            signals, or one function of the time that returns a pair. Pucks count from 0, as in
            `State.positions`. A loose puck has the number after the chain's last.
    """

    external: Mapping[int, Signal] = field(default_factory=dict)
    motor: Mapping[int, Signal] = field(default_factory=dict)
    hold: Mapping[int, Signal] = field(default_factory=dict)
    feedback: Feedback | None = None
    forces: Mapping[int, Force] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("external", "motor", "hold"):
            signals = getattr(self, name)
            if not _is_numbered(signals):
                raise InputError(f"{name}: is {signals!r:.60}; give signals by unit, such as {{2: 0.01}}")
        if not (self.feedback is None or callable(self.feedback)):
            raise InputError(f"feedback: is {self.feedback!r:.60}; give a function from a state to N torques")
        forces = self.forces
        if not (_is_numbered(forces) and all(callable(each) or _is_pair(each) for each in forces.values())):
            raise InputError(f"forces: is {forces!r:.60}; give forces by puck, such as {{0: (0.1, 0.0)}}")

    @property
    def held_units(self) -> tuple[int, ...]:
        """The units that are held."""
        return tuple(sorted(self.hold))

    @property
    def driven_units(self) -> tuple[int, ...]:
        """The units that have a torque signal."""
        return tuple(sorted({*self.external, *self.motor}))

    def _signals(self) -> list[tuple[int, str, int, Signal]]:
        """For each channel: its kind, the name of its argument, its unit or puck, and its signal."""
        kinds = ((EXTERNAL, "external"), (MOTOR, "motor"), (HOLD, "hold"))
        signals = [(kind, name, unit, f) for kind, name in kinds for unit, f in getattr(self, name).items()]
        for puck, force in self.forces.items():
            for axis, kind in enumerate((FORCE_X, FORCE_Y)):
                signal = _component(force, axis, puck) if callable(force) else force[axis]
                signals.append((kind, "forces", puck, signal))
        return signals

    def channels(self, units: int, pucks: int | None = None) -> Ints:
        """A row for each signal: its kind, and the index of its hinge or puck.

        Args:
            units: How many the chain has.
            pucks: How many there are on the table; by default those of an open chain.
        """
        pucks = units + 2 if pucks is None else pucks
        rows = []
        for kind, name, number, _ in self._signals():
            if name != "forces":
                check_unit(number, units, name)
                rows.append((kind, number - 1))
            elif 0 <= number < pucks:
                rows.append((kind, number))
            else:
                raise InputError(f"forces: there is no puck {number}; choose from 0 to {pucks - 1}")
        return np.array(rows, np.int64).reshape(-1, 2)

    def values(self, times: ArrayLike | Sampler) -> Floats:
        """A row for each of the `times`, in s, with a column for each of the `channels`."""
        sampler = times if isinstance(times, Sampler) else Sampler(np.asarray(times, dtype=float))
        signals = self._signals()
        values = np.empty((len(sampler.times), len(signals)))
        for column, (kind, name, number, signal) in enumerate(signals):
            if isinstance(signal, float) and math.isfinite(signal):
                values[:, column] = signal
            else:
                values[:, column] = sampler.sample(signal)
                _check_finite(values[:, column], sampler.times, name, number)
            if kind == HOLD and (widest := np.abs(values[:, column]).max(initial=0)) >= np.pi:
                raise InputError(f"hold: unit {number} cannot bend by {widest:g}; give radians, within ±π")
        return values
