"""A scene's initial state: laying its chain out, and checking that no two bodies overlap."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from morphchain.common.arrays import Floats
from morphchain.engine.placement import depth_in, distances, resting_rise
from morphchain.errors import InputError
from morphchain.models.clearance import clearance
from morphchain.models.closure import closed_angles, closed_rates
from morphchain.models.kinematics import along_bars, as_points, bar_turns

_SceneLike = Any  # a `Scene` that is still being made

_TOUCHING = 0.1
"""Bodies that touch in a run overlap by up to this many puck radii, so a placed chain may start so."""


@dataclass(frozen=True, eq=False)
class Start:
    """The hinges' `angles` and `rates`, the bars' `directions` and `spins`, and the pucks' motion."""

    angles: Floats
    rates: Floats
    directions: Floats
    spins: Floats
    positions: Floats
    velocities: Floats


def _numbers(name: str, value: object, count: int, wanted: str) -> Floats:
    if isinstance(value, float) and math.isfinite(value):
        return np.full(count, value + 0.0)  # the usual case, at a fraction of the cost
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.shape not in ((), (count,)) or not np.isfinite(numbers).all():
        raise InputError(f"{name}: give {wanted}")
    return numbers + np.zeros(count)


def _placed(scene: _SceneLike, positions: Floats) -> Floats:
    radius = scene.body.radius
    if scene.position is not None:
        return positions + _numbers("position", scene.position, 2, "a finite x and y, in m")
    if scene.flat_wall:
        positions[:, 1] += radius - positions[:, 1].min()
    elif scene.wall:
        positions[:, 1] += resting_rise(scene.terrain, scene.body, positions)
    return positions


def lay_out(scene: _SceneLike) -> Start:
    """Forward kinematics: the positions and velocities that follow from the first puck and the hinges."""
    chain = scene.chain
    body = scene.body
    topology = body.topology
    angles = _numbers("angles", scene.angles, chain.units, f"{chain.units} finite angles in radians")
    rates = _numbers("rates", scene.rates, chain.units, f"{chain.units} finite speeds in rad/s")
    heading = _numbers("heading", scene.heading, 1, "a finite angle in radians")
    turn_rate = _numbers("turn_rate", scene.turn_rate, 1, "a finite speed in rad/s")
    velocity = _numbers("velocity", scene.velocity, 2, "a finite x and y, in m/s")
    is_moving = any(turn_rate.tolist() + velocity.tolist())
    if scene.clamped and is_moving:
        raise InputError("clamped: the first bar is fixed; leave out turn_rate and velocity, and give rates")
    angles = closed_angles(body, angles)
    rates = closed_rates(body, angles, rates)
    bearings = np.exp(1j * (heading + (topology.rest_headings + bar_turns(topology, angles))))
    directions = as_points(bearings)
    spans = body.lengths * bearings
    positions = _placed(scene, as_points(along_bars(topology, spans)))
    if not (is_moving or np.count_nonzero(rates)):
        return Start(angles, rates, directions, np.zeros(chain.bars), positions, np.zeros_like(positions))

    spins = turn_rate + bar_turns(topology, rates)
    velocities = as_points(along_bars(topology, 1j * spins * spans))
    if scene.clamped:
        velocities = velocities - velocities[topology.root]
    else:
        velocities += velocity - body.masses @ velocities / body.masses.sum()
    return Start(angles, rates, directions, spins, positions, velocities)


def _depth_in_ground(scene: _SceneLike, starts: Floats, ends: Floats, radius: float) -> float:
    depth = radius - starts[:, 1].min() if scene.flat_wall else -math.inf
    return max(depth, depth_in(scene.terrain, starts, ends, radius)) if scene.terrain else depth


def check_clear(scene: _SceneLike, start: Start) -> None:
    """Raise if a body starts inside another: their contact would throw them apart."""
    radius = scene.body.radius
    allowed = 1e-9 if scene.position is None else _TOUCHING * radius
    pucks = start.positions
    bends = np.abs(start.angles)
    # An open chain that turns through less than a right angle in all cannot meet itself.
    can_meet = scene.body.topology.kind != "chain" or bends.sum() > math.pi / 2
    if bends.max() >= math.pi or (can_meet and clearance(scene.body, pucks) < -max(allowed, 1e-3)):
        raise InputError("angles: the chain starts folded through itself; choose smaller angles")
    if not (scene.puck or scene.terrain or scene.position is not None):
        return

    near, far = scene.body.topology.bar_pucks.T
    bodies = [(pucks, pucks, radius), (pucks[near], pucks[far], scene.body.bar_half_width)]
    if max(_depth_in_ground(scene, *body) for body in bodies) > allowed:
        raise InputError(
            "position: the chain starts inside the wall or a post; move it, or move the terrain away from it"
        )
    if loose := scene.puck:
        centre = np.array([loose.position])
        gap = min(distances(centre, starts, ends).min() - width for starts, ends, width in bodies)
        if loose.radius - gap > allowed:
            raise InputError("puck.position: the puck starts inside the chain; move it away")
        if _depth_in_ground(scene, centre, centre, loose.radius) > allowed:
            raise InputError("puck.position: the puck starts inside the wall or a post; move it uphill")
