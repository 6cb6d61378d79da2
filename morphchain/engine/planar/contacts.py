"""Forces from the table, the flat wall, and other pucks and bars."""

from morphchain.compiled import inlined
from morphchain.compiled.algebra import dot, fraction_along
from morphchain.compiled.arithmetic import anywhere, sqrt, vector, where
from morphchain.compiled.lanes import Mask
from morphchain.engine.bodies.records import Disc, World
from morphchain.engine.bodies.springs import STICTION_DAMPER, STICTION_SPRING, ContactPair, contact

WALL_RANGE = 1.2
"""A puck whose centre is more than this many radii from the wall cannot reach it within a step."""
_PUCK_RANGE = 1.1  # the same for two bodies, in sums of their radii


@inlined
def touch_table(world: World, disc: Disc) -> None:
    """Start a step's forces on a disc with Coulomb friction under its own weight."""
    stopping = -disc.mass * world.step_rate * disc.velocity
    stiction = disc.table_stiction + STICTION_SPRING * stopping
    friction = stiction + STICTION_DAMPER * stopping
    limit = world.table_limit * disc.mass
    squared = dot(friction, friction)
    sliding = squared > limit * limit
    if anywhere(sliding):
        friction = where(sliding, limit / sqrt(squared) * friction, friction)
    disc.table_stiction = where(sliding, friction, stiction)
    disc.friction = friction
    disc.normal_force = vector(0.0, 0.0)
    disc.torque = 0.0


@inlined
def touch_flat_wall(world: World, disc: Disc, near: Mask) -> None:
    """Add the forces of the wall along y = 0, in the lanes where the disc is `near` it."""
    height = disc.position.y
    world.failed |= near & (height < 0)
    mass = where(near, disc.mass, 0.0)  # which leaves the other lanes with no force
    pair = ContactPair(
        vector(0.0, 1.0), disc.radius - height, disc.velocity, disc.radius * disc.spin, mass, disc.rim_mass
    )
    forces = contact(world, pair, world.wall_friction, disc.wall_stiction)
    disc.wall_stiction = where(near, forces.stiction, disc.wall_stiction)
    disc.normal_force += forces.normal_force
    disc.friction += forces.friction
    disc.torque -= disc.radius * forces.traction
    disc.wall_impulse += world.timestep * (forces.normal_force + forces.friction)


@inlined
def touch_surroundings(world: World, disc: Disc) -> None:
    """The table and the flat wall."""
    touch_table(world, disc)
    near = world.flat_wall & (disc.position.y < WALL_RANGE * disc.radius)
    if anywhere(near):
        touch_flat_wall(world, disc, near)


@inlined
def collide(world: World, start: Disc, end: Disc, radius: float, disc: Disc, stiction: float) -> float:
    """Add the contact of one robot's `disc` with a bar, or with a puck that is both `start` and `end`.

    `radius` is that puck's, or the bar's half-width. Returns the contact's new stiction.
    """
    fraction = fraction_along(start.position, end.position, disc.position)
    offset = disc.position - (start.position + fraction * (end.position - start.position))
    reach = radius + disc.radius
    squared = dot(offset, offset)
    if squared > (_PUCK_RANGE * reach) * (_PUCK_RANGE * reach):
        return 0.0
    distance = sqrt(squared)
    if distance < radius or distance < disc.radius:
        world.failed = True  # crushed further than a spring can stand in for a rigid contact
    pair = ContactPair(
        offset / distance,
        reach - distance,
        disc.velocity - (start.velocity + fraction * (end.velocity - start.velocity)),
        radius * end.spin + disc.radius * disc.spin,
        end.mass * disc.mass / (end.mass + disc.mass),
        end.rim_mass * disc.rim_mass / (end.rim_mass + disc.rim_mass),
    )
    forces = contact(world, pair, world.puck_friction, stiction)
    disc.normal_force += forces.normal_force
    disc.friction += forces.friction
    disc.torque -= disc.radius * forces.traction
    # A force on a bar acts as its two parts on the pucks at the ends, by the law of the lever.
    start.normal_force -= (1 - fraction) * forces.normal_force
    start.friction -= (1 - fraction) * forces.friction
    end.normal_force -= fraction * forces.normal_force
    end.friction -= fraction * forces.friction
    end.torque -= radius * forces.traction
    return forces.stiction
