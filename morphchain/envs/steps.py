"""What goes into a step and what comes out of it, for one robot or with the robot as a leading axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.envs.observations import Snapshot
from morphchain.errors import InputError


def clipped_action(action: Any, shape: tuple[int, ...] | None) -> Floats:
    """`action` clipped to ±1. Raises `InputError` unless it is finite numbers of this `shape`."""
    try:
        values = np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"action: {action!r:.60} is not an array of numbers of shape {shape}") from None
    if values.shape != shape:
        raise InputError(f"action: has shape {values.shape}; give shape {shape}")
    if np.count_nonzero(np.isfinite(values)) < values.size:
        raise InputError("action: holds NaN or infinity; give numbers from -1 to 1")
    return np.minimum(np.maximum(values, -1.0), 1.0)


def effort(before: Snapshot, after: Snapshot, weight: float | Floats) -> dict[str, Any]:
    """The part of a step's `info` that every task shares: the `work` in J, and what it costs."""
    work = after.work - before.work
    return {"reward_effort": -weight * work, "work": work}


def total_reward(info: Mapping[str, Any]) -> Any:
    """The sum of the `reward_*` terms."""
    return sum(term for name, term in info.items() if name.startswith("reward_"))


def is_earned(name: str) -> bool:
    """Whether this entry of `info` is a reward or a success, which a step that blows up does not get."""
    return name.startswith("reward_") or name == "is_success"
