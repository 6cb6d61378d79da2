"""What is done to a chain from outside: driving torques, held hinges and feedback."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphchain.common.arrays import Floats, Ints
from morphchain.common.reprs import brief
from morphchain.controllers.signals import Sampler, Signal
from morphchain.errors import InputError
from morphchain.models.target import check_unit

EXTERNAL, MOTOR, HOLD = range(3)

Feedback = Callable[[Any], ArrayLike]


@brief()
@dataclass(frozen=True)
class Command:
    """What is done to a chain. A signal is a constant, or a function of the time in s; units count from 1.

    Args:
        external: By unit, a torque in N·m that acts on the hinge directly.
        motor: By unit, a torque in N·m that joins the motor's command, and shares its limit.
        hold: By unit, an angle in rad at which the hinge is fixed, as by the paper's screws. A jump in it is
            made up smoothly, in half a second.
        feedback: A function from a `State` to N torques in N·m, which join the motors' commands. It runs at
            the hardware's `control_rate`, and sees the table as it was one `delay` ago. The state's `time`
            is the present, its `angles` are the encoders' readings, and its `rates` the difference of the
            last two.
    """

    external: Mapping[int, Signal] = field(default_factory=dict)
    motor: Mapping[int, Signal] = field(default_factory=dict)
    hold: Mapping[int, Signal] = field(default_factory=dict)
    feedback: Feedback | None = None

    def __post_init__(self) -> None:
        for name in ("external", "motor", "hold"):
            signals = getattr(self, name)
            if not isinstance(signals, Mapping) or not all(hasattr(unit, "__index__") for unit in signals):
                raise InputError(f"{name}: is {signals!r:.60}; give signals by unit, such as {{2: 0.01}}")
        if not (self.feedback is None or callable(self.feedback)):
            raise InputError(f"feedback: is {self.feedback!r:.60}; give a function from a state to N torques")

    @property
    def held_units(self) -> tuple[int, ...]:
        """The units that are held."""
        return tuple(sorted(self.hold))

    @property
    def driven_units(self) -> tuple[int, ...]:
        """The units that have a torque signal."""
        return tuple(sorted({*self.external, *self.motor}))

    def _signals(self) -> list[tuple[int, str, int, Signal]]:
        kinds = ((EXTERNAL, "external"), (MOTOR, "motor"), (HOLD, "hold"))
        return [(kind, name, unit, f) for kind, name in kinds for unit, f in getattr(self, name).items()]

    def channels(self, units: int) -> Ints:
        """A row for each signal on a chain of so many `units`: its kind, and the index of its hinge."""
        signals = self._signals()
        for _, name, unit, _ in signals:
            check_unit(unit, units, name)
        return np.array([(kind, unit - 1) for kind, _, unit, _ in signals], np.int64).reshape(-1, 2)

    def values(self, times: ArrayLike | Sampler) -> Floats:
        """A row for each of the `times`, in s, with a column for each of the `channels`."""
        sampler = times if isinstance(times, Sampler) else Sampler(np.asarray(times, dtype=float))
        signals = self._signals()
        values = np.empty((len(sampler.times), len(signals)))
        for column, (kind, name, unit, signal) in enumerate(signals):
            values[:, column] = signal if isinstance(signal, float) else sampler.sample(signal)
            if not (finite := np.isfinite(values[:, column])).all():
                raise InputError(
                    f"{name}: the signal on unit {unit} is {values[finite.argmin(), column]} at "
                    f"t = {sampler.times[finite.argmin()]:g} s; make it a finite number"
                )
            if kind == HOLD and (widest := np.abs(values[:, column]).max(initial=0)) >= np.pi:
                raise InputError(f"hold: unit {unit} cannot bend by {widest:g}; give radians, within ±π")
        return values
