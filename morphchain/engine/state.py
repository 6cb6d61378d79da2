"""What a simulation reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.models.topology import Topology

LEDGER = ("motors", "drive", "screws", "damping", "friction", "impacts")


@brief("time", "angles", "rates", "positions", "torques")
@dataclass(frozen=True, eq=False)
class State:
    """The table at one instant. Several samples, or several robots, add leading axes to every array."""

    time: Floats
    """Seconds since the start."""
    angles: Floats
    """Hinge angles in rad, (N,)."""
    rates: Floats
    """Hinge speeds in rad/s, (N,)."""
    positions: Floats
    """Puck centres in m, (N+2, 2), or (N, 2) for a ring. Unit u sits on puck u, counting from 0.
    A linkage has a row for each of its own pucks.
    """
    velocities: Floats
    """Puck velocities in m/s, likewise."""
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
    # A file of format version 1 has none of the rest.
    object_spin: Floats | None = field(default=None, kw_only=True)
    """The loose puck's spin in rad/s, if there is one."""
    drive_torques: Floats | None = field(default=None, kw_only=True)
    """What the command asked for in the last step, externally and through the motors, in N·m, (N,)."""
    wall_impulses: Floats | None = field(default=None, kw_only=True)
    """The impulse that the wall and the posts have given each puck so far, in N·s, shaped as `positions`."""
    ledger: Floats | None = field(default=None, kw_only=True)
    """The work and the losses so far in J, (6,), which `Trajectory.energy` gives by name."""
    forces: Floats | None = field(default=None, kw_only=True)
    """The forces that the command applied to the pucks in the last step, in N, shaped as `positions`."""
    force_work: Floats | None = field(default=None, kw_only=True)
    """Net work done so far by applied forces, in J."""

    def arrays(self) -> dict[str, Any]:
        """Every array above, by name."""
        return {name: getattr(self, name) for name in _ARRAYS}

    def at(self, index: Any) -> State:
        """Apply `index` to the leading axes: `states.at(-1)` is the last sample."""
        own = vars(self)
        return state_of({name: None if own[name] is None else own[name][index] for name in _ARRAYS})


_ARRAYS = tuple(each.name for each in fields(State))


def state_of(arrays: dict[str, Any]) -> State:
    """`State(**arrays)`, without the frozen dataclass's slow `__init__`. Every array must be given."""
    state = object.__new__(State)
    vars(state).update(arrays)
    return state


def bar_spins(state: State, topology: Topology) -> Floats:
    """Each bar's spin in rad/s, (..., bars)."""
    near, far = topology.bar_pucks.T
    spans = state.positions[..., far, :] - state.positions[..., near, :]
    swings = state.velocities[..., far, :] - state.velocities[..., near, :]
    return (spans[..., 0] * swings[..., 1] - spans[..., 1] * swings[..., 0]) / (spans**2).sum(axis=-1)


def join_states(states: Sequence[State], join: Callable[[list[Any]], Floats] = np.concatenate) -> State:
    """Series of samples, one after another. Pass `np.stack` to join single samples."""
    arrays: dict[str, Any] = {
        name: None if array is None else join([getattr(state, name) for state in states])
        for name, array in states[0].arrays().items()
    }
    return State(**arrays)
