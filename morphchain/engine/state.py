"""What a simulation reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from morphchain.arrays import Floats


@dataclass(frozen=True, eq=False)
class State:
    """The table at one moment. Several moments, or several robots, add leading axes to every array."""

    time: Floats
    """Seconds since the start."""
    angles: Floats
    """Hinge angles in rad, (N,)."""
    rates: Floats
    """Hinge speeds in rad/s, (N,)."""
    positions: Floats
    """Puck centres in m, (N+2, 2)."""
    velocities: Floats
    """Puck velocities in m/s, (N+2, 2)."""
    torques: Floats
    """The motors' torques in N·m during the last step, after saturation, (N,)."""
    motor_work: Floats
    """Positive work done so far by the motors, in J."""
    drive_work: Floats
    """Positive work done so far by external torques, in J."""
    object: Floats | None
    """The loose puck's centre in m, (2,), if there is one."""
    object_velocity: Floats | None
    """The loose puck's velocity in m/s, (2,), if there is one."""

    def arrays(self) -> dict[str, Any]:
        """Every array above, by name."""
        return {field.name: getattr(self, field.name) for field in fields(State)}

    def at(self, index: Any) -> State:
        """Index the leading axes: `states.at(-1)` is the last moment."""
        return State(**{name: _unless_none(array, index) for name, array in self.arrays().items()})


def _unless_none(array: Any, index: Any) -> Any:
    return None if array is None else array[index]


def join_states(states: Sequence[State], join: Callable[[list[Any]], Floats] = np.concatenate) -> State:
    """Runs of moments, one after another. Pass `np.stack` to join single moments."""
    arrays: dict[str, Any] = {
        name: None if array is None else join([getattr(state, name) for state in states])
        for name, array in states[0].arrays().items()
    }
    return State(**arrays)
