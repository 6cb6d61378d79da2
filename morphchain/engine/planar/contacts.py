"""Forces from the table, the wall and other pucks."""

import math
from typing import Any

from morphchain.arrays import Ints
from morphchain.compiled import inner_kernel
from morphchain.engine.planar.records import (
    CONTACT_DAMPER,
    CONTACT_SPRING,
    GRIP_DAMPER,
    GRIP_SLOTS,
    GRIP_SPRING,
    RIM_DAMPER,
    RIM_SPRING,
)


@inner_kernel
def dry_friction(
    grip: float, stopping: float, limit: float, spring: float, damper: float
) -> tuple[float, float]:
    """Stick-slip along one axis: the force, and the new `grip`, which is the part held from step to step.

    `stopping` is the force that would stop the lightest sliding mass within one step.
    """
    grip += spring * stopping
    force = grip + damper * stopping
    return min(max(force, -limit), limit), min(max(grip, -limit), limit)


@inner_kernel
def _pressure(depth: float, approach: float, mass: float, rate: float) -> float:
    """The normal force of a contact. `rate` is 1/dt.

    The damper acts from the step in which the gap would close, which keeps impacts shallow.
    """
    if depth < 0:
        return max(CONTACT_DAMPER * mass * rate * (approach + depth * rate), 0.0)
    return max(mass * rate * (CONTACT_SPRING * depth * rate + CONTACT_DAMPER * approach), 0.0)


@inner_kernel
def touch_table(world: Any, disc: Any, rate: float) -> None:
    """Start the disc's load with Coulomb friction under its own weight, and add the wall's push."""
    stopping, limit = -disc.mass * rate, world.table_limit * disc.mass
    grip_x = disc.table_x + GRIP_SPRING * stopping * disc.vx
    grip_y = disc.table_y + GRIP_SPRING * stopping * disc.vy
    fx, fy = grip_x + GRIP_DAMPER * stopping * disc.vx, grip_y + GRIP_DAMPER * stopping * disc.vy
    squared = fx * fx + fy * fy
    if squared > limit * limit:
        scale = limit / math.sqrt(squared)
        grip_x = fx = scale * fx
        grip_y = fy = scale * fy
    disc.table_x, disc.table_y = grip_x, grip_y
    torque = 0.0
    if world.wall and disc.y < 1.2 * disc.radius:
        if disc.y < 0:
            world.failed = 1
        push = _pressure(disc.radius - disc.y, -disc.vy, disc.mass, rate)
        slip = disc.vx + disc.radius * disc.spin
        drag, disc.wall_grip = dry_friction(
            disc.wall_grip, -disc.rim_mass * rate * slip, world.wall_friction * push, RIM_SPRING, RIM_DAMPER
        )
        fx, fy, torque = fx + drag, fy + push, disc.radius * drag
    disc.fx, disc.fy, disc.torque = fx, fy, torque


@inner_kernel
def collide(world: Any, first: Any, second: Any, grip: float, rate: float) -> float:
    """Add the contact of two discs to their loads, and return its new grip."""
    dx, dy, reach = second.x - first.x, second.y - first.y, first.radius + second.radius
    squared = dx * dx + dy * dy
    if squared > (1.1 * reach) ** 2:
        return 0.0
    distance = math.sqrt(squared)
    if distance < reach - min(first.radius, second.radius):
        world.failed = 1  # crushed further than a spring can stand in for a rigid contact
    nx, ny = dx / distance, dy / distance
    vx, vy = second.vx - first.vx, second.vy - first.vy
    push = _pressure(reach - distance, -(vx * nx + vy * ny), 1 / (first.lightness + second.lightness), rate)
    slip = vy * nx - vx * ny - first.radius * first.spin - second.radius * second.spin
    rim_mass = first.rim_mass * second.rim_mass / (first.rim_mass + second.rim_mass)
    drag, grip = dry_friction(
        grip, -rim_mass * rate * slip, world.puck_friction * push, RIM_SPRING, RIM_DAMPER
    )
    fx, fy = push * nx - drag * ny, push * ny + drag * nx
    second.fx += fx
    second.fy += fy
    second.torque -= second.radius * drag
    first.fx -= fx
    first.fy -= fy
    first.torque -= first.radius * drag
    return grip


@inner_kernel
def touch_pucks(world: Any, discs: Any, pairs: Ints, rate: float) -> None:
    """Add the chain's contacts with itself and with the loose puck."""
    for pair in range(world.pairs):
        first, slot = discs[pairs[pair, 0]], pairs[pair, 1] % GRIP_SLOTS
        first.grips[slot] = collide(world, first, discs[pairs[pair, 1]], first.grips[slot], rate)
    if world.has_object:
        loose = discs[len(discs) - 1]
        touch_table(world, loose, rate)
        for i in range(len(discs) - 1):
            discs[i].object_grip = collide(world, discs[i], loose, discs[i].object_grip, rate)
