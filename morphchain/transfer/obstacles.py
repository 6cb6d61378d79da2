"""What stands in a target's way whatever the stiffnesses: the motors' reach, and the body itself."""

import math
from contextlib import suppress

import numpy as np

from morphchain.common.arrays import Bools, Floats, rms
from morphchain.errors import InputError
from morphchain.models.body import Body
from morphchain.models.clearance import clearance_at, crosses_itself, nearest_pucks
from morphchain.models.closure import closed_angles
from morphchain.models.kinematics import place_pucks
from morphchain.models.target import Target, whole_shape
from morphchain.models.task import Task

_ROOM = 0.15  # of a puck's radius: the gap that an opened shape should leave
_FOLD_POINTS = 100  # on the way from rest to a shape
_CLOSED_FOLD_POINTS = 20  # the same where each must be closed by Newton's method
_MOST_NAMED = 8  # units in one sentence


def _is_disabled(body: Body) -> Bools:
    """Which units cannot bend themselves at all."""
    return (body.starting_gain == 0) | body.failed("jam")


def reach(body: Body) -> Floats:
    """The largest angle that each motor holds against its skeleton, in rad."""
    limits = np.divide(body.tau_max, body.k_e, out=np.full(len(body.k_e), math.pi), where=body.k_e > 0)
    return np.where(_is_disabled(body), 0.0, limits.clip(max=math.pi))


def _excess(target: Target, body: Body) -> dict[int, float]:
    """By how much each output is beyond reach, in rad. None is in a loop, where others may push it there."""
    limits = np.full(body.topology.units, math.pi) if body.topology.is_constrained else reach(body)
    return {unit: max(abs(angle) - limits[unit - 1], 0.0) for unit, angle in sorted(target.outputs.items())}


def saturation_error(target: Target, body: Body) -> float:
    """The least RMS error, in rad, that the motors' limits leave on the outputs."""
    return rms(np.array(list(_excess(target, body).values())))


def _bends(target: Target, units: list[int]) -> str:
    named = (f"unit {unit} by {math.degrees(abs(target.outputs[unit])):.0f}°" for unit in units[:_MOST_NAMED])
    return ", ".join(named) + " and more" * (len(units) > _MOST_NAMED)


def beyond_reach(name: str, target: Target, body: Body) -> str:
    """Sentences on the outputs that their motors cannot hold; empty if there are none."""
    beyond = [unit for unit, excess in _excess(target, body).items() if excess]
    disabled = [unit for unit in beyond if _is_disabled(body)[unit - 1]]
    sentences = []
    if sharp := [unit for unit in beyond if unit not in disabled]:
        limit = max(reach(body)[unit - 1] for unit in sharp)
        sentences.append(
            f"{name} bends {_bends(target, sharp)}, but a motor holds at most "
            f"{math.degrees(limit):.0f}°. Such a corner needs to be an input, or a higher tau_max."
        )
    if disabled:
        sentences.append(
            f"{name} bends {_bends(target, disabled)}, which no stiffnesses can do after its failure."
        )
    return " ".join(sentences)


def fold(body: Body, angles: Floats) -> tuple[Floats, Floats]:
    """Fractions of the way from rest to `angles`, and the angles there, (points, N). Loops stay closed."""
    points = _CLOSED_FOLD_POINTS if body.topology.is_constrained else _FOLD_POINTS
    fractions = np.arange(1, points + 1) / points
    path = fractions[:, None] * angles
    with suppress(InputError):  # no closed shape is near, so the rest of the path is left as it is
        for step in path:
            step[:] = closed_angles(body, step)
    return fractions, path


def _place(puck: int, body: Body) -> str:
    """What a sentence calls a puck: by its unit if it has just one."""
    units = np.flatnonzero(body.topology.hinge_pucks == puck) + 1
    if len(units) == 1:
        return f"unit {units[0]}"
    if body.topology.kind == "chain":
        return "the last end" if puck else "the first end"
    return f"puck {puck}"


def _open_fraction(angles: Floats, body: Body) -> float:
    """The largest fraction of `angles`, in steps of 5%, that the body folds to with room to spare."""
    room = min(_ROOM * body.radius, body.lengths.min() - 2 * body.radius)
    steps = zip(*fold(body, angles), strict=True)
    blocked = next((fraction for fraction, shape in steps if clearance_at(body, shape) < room), 1.0)
    return math.floor(20 * blocked - 0.1) / 20


def overlap(name: str, target: Target, body: Body) -> str:
    """A sentence on where a whole shape runs into itself; empty if it does not, or leaves angles open."""
    shape = whole_shape(target, body.topology.units)
    if shape is None or clearance_at(body, shape) >= 0:
        return ""
    pucks = place_pucks(body, shape)
    _, first, second = nearest_pucks(body, pucks)
    return (
        f"{name} {'crosses' if crosses_itself(body, pucks) else 'runs into'} itself where "
        f"{_place(first, body)} meets {_place(second, body)}. "
        f"It is clear with every angle at {_open_fraction(np.array(shape), body):.0%} of its size."
    )


def is_designable(task: Task) -> bool:
    """Whether `design` takes a task. Its solver leaves loops out, which is right only for whole shapes."""
    return not task.topology.loops or all(whole_shape(target, task.units) for target in task.targets)
