"""What is done to a chain from outside: driving torques and held hinges."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from morphchain.arrays import Floats, Ints
from morphchain.controllers.signals import Signal, sample
from morphchain.errors import InputError
from morphchain.models.task import check_unit

EXTERNAL, MOTOR, HOLD = range(3)


@dataclass(frozen=True)
class Command:
    """Signals by unit, counted from 1. Each is a constant, or a function of the time in seconds.

    `external` torques act on a hinge directly, `motor` torques join the motor's command and share its
    limit (both in N·m), and `hold` fixes a hinge at an angle, as the paper's screws do.
    """

    external: Mapping[int, Signal] = field(default_factory=dict)
    motor: Mapping[int, Signal] = field(default_factory=dict)
    hold: Mapping[int, Signal] = field(default_factory=dict)

    def _signals(self) -> list[tuple[int, str, int, Signal]]:
        kinds = ((EXTERNAL, "external"), (MOTOR, "motor"), (HOLD, "hold"))
        return [(kind, name, unit, f) for kind, name in kinds for unit, f in getattr(self, name).items()]

    def channels(self, units: int) -> Ints:
        """A row for each signal: its kind, and the index of its hinge."""
        for _, name, unit, _ in self._signals():
            check_unit(unit, units, name)
        return np.array([(kind, unit - 1) for kind, _, unit, _ in self._signals()], np.int64).reshape(-1, 2)

    def values(self, times: ArrayLike) -> Floats:
        """A row for each time, with a column for each of the `channels`."""
        times = np.asarray(times, dtype=float)
        signals = self._signals()
        values = np.empty((len(times), len(signals)))
        for column, (_, name, unit, signal) in enumerate(signals):
            values[:, column] = sample(signal, times)
            if not (finite := np.isfinite(values[:, column])).all():
                raise InputError(
                    f"{name}: the signal on unit {unit} is {values[finite.argmin(), column]} at "
                    f"t = {times[finite.argmin()]:g} s; make it a finite number"
                )
        return values
