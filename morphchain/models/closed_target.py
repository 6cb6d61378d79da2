"""Whether a body with loops can take a target's angles."""

import functools

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.errors import InputError
from morphchain.models.body import Body
from morphchain.models.closure import nearest_closed
from morphchain.models.target import Target

CLOSING_TOLERANCE = 0.01
"""A target may miss closing by this much on any unit, in rad. That admits angles rounded to whole degrees."""


# A task is checked again each time that one of its settings is replaced.
@functools.lru_cache(maxsize=64)
def _closed(body: Body, named: tuple[tuple[int, float], ...]) -> Floats:
    indices = [unit - 1 for unit, _ in named]
    is_named = np.isin(np.arange(body.topology.units), indices)
    angles = np.zeros(len(is_named))
    angles[indices] = [angle for _, angle in named]
    shape = nearest_closed(body, angles, is_named)
    misses = np.abs(shape - angles) * is_named
    if misses.max() > CLOSING_TOLERANCE:
        nearest = ", ".join(f"{index + 1} = {shape[index].round(4) + 0.0:g}" for index in indices)
        raise InputError(
            f"the {body.topology.kind} does not close with these angles, and unit {misses.argmax() + 1} is "
            f"furthest off, by {misses.max():.2g} rad; the nearest that do close are, in rad, {{ {nearest} }}"
        )
    shape.flags.writeable = False
    return shape


def closed_target(body: Body, target: Target) -> Floats:
    """Every hinge's angle in the closed shape nearest to a `target`, in rad. Raises if that is not near."""
    named = target.inputs | target.outputs if target.angles is None else dict(enumerate(target.angles, 1))
    return _closed(body, tuple(sorted(named.items())))
