"""Forces of a terrain on the pucks and bars of a pack of robots.

Each puck and each bar has a Verlet list of the pieces that it may touch soon, which `ground_index` makes for
one lane at a time. The contacts are then found for all lanes at once.
"""

from collections.abc import Sequence

from morphchain.compiled import inlined
from morphchain.compiled.algebra import dot
from morphchain.compiled.arithmetic import anywhere, maximum, minimum, sqrt, vector, where
from morphchain.compiled.lanes import Real, Vector
from morphchain.engine.bodies.graph import bar_ends
from morphchain.engine.bodies.records import Bar, Disc, Robot, World
from morphchain.engine.bodies.springs import ContactPair, contact
from morphchain.engine.planar.contacts import WALL_RANGE
from morphchain.engine.planar.ground_index import Piece, list_count

# Many small segments under one puck must not add up to a spring too stiff for the time step. So a puck
# feels only the nearest piece, and the nearest of those that face another way, by more than 30°.
_SAME_WAY = 0.866
_CRUSHED = 0.7  # of a radius: deeper than a spring can stand in for a rigid contact


@inlined
def _fraction(start: Vector, span: Vector, point: Vector) -> Real:
    """How far along a segment, from 0 to 1, it is nearest to `point`. It is 0 if it has no span."""
    return minimum(maximum(dot(point - start, span) / maximum(dot(span, span), 1e-300), 0.0), 1.0)


@inlined
def _deepest(
    disc: Disc, nearby: Sequence[Piece], first: int, stride: int, unlike: Vector
) -> tuple[Vector, Real]:
    """The normal and depth of a disc's deepest contact whose normal is `unlike` another. It may be zero."""
    depth = (1 - WALL_RANGE) * disc.radius
    normal = vector(0.0, 0.0) * disc.radius
    slot = 0
    while anywhere(disc.nearby_count > slot):
        piece = nearby[first + slot * stride]
        offset = disc.position - (
            piece.start + _fraction(piece.start, piece.span, disc.position) * piece.span
        )
        reach = disc.radius + piece.radius
        is_deeper = (disc.nearby_count > slot) & (dot(offset, offset) < (reach - depth) * (reach - depth))
        if anywhere(is_deeper):
            distance = sqrt(dot(offset, offset))
            is_deeper &= dot(offset, unlike) < _SAME_WAY * distance
            normal = where(is_deeper, offset / distance, normal)
            depth = where(is_deeper, reach - distance, depth)
        slot += 1
    return normal, depth


@inlined
def _press_disc(world: World, disc: Disc, normal: Vector, depth: Real, stiction: Real) -> Real:
    """Add a contact's forces, and return its stiction. A lane whose `normal` is zero gets neither."""
    if not anywhere(dot(normal, normal) > 0):
        return 0.0 * disc.radius
    world.failed |= depth > _CRUSHED * disc.radius
    pair = ContactPair(normal, depth, disc.velocity, disc.radius * disc.spin, disc.mass, disc.rim_mass)
    forces = contact(world, pair, world.wall_friction, stiction)
    disc.normal_force += forces.normal_force
    disc.friction += forces.friction
    disc.torque -= disc.radius * forces.traction
    disc.wall_impulse += world.timestep * (forces.normal_force + forces.friction)
    return forces.stiction


@inlined
def _touch_disc(world: World, disc: Disc, nearby: Sequence[Piece], first: int, stride: int) -> None:
    nowhere = vector(0.0, 0.0) * disc.radius
    normal, depth = _deepest(disc, nearby, first, stride, nowhere)
    second_normal, second_depth = nowhere, (1 - WALL_RANGE) * disc.radius
    if anywhere((disc.nearby_count > 1) & (dot(normal, normal) > 0)):
        second_normal, second_depth = _deepest(disc, nearby, first, stride, normal)
    # In a corner the two contacts take turns to be the deeper. Each keeps its own stiction.
    swapped = dot(normal, disc.second_wall_normal) > dot(normal, disc.wall_normal)
    stiction = where(swapped, disc.second_wall_stiction, disc.wall_stiction)
    second_stiction = where(swapped, disc.wall_stiction, disc.second_wall_stiction)
    disc.wall_normal = normal
    disc.second_wall_normal = second_normal
    stiction = _press_disc(world, disc, normal, depth, stiction)
    disc.wall_stiction = where(world.has_ground, stiction, disc.wall_stiction)  # else it is the flat wall's
    disc.second_wall_stiction = _press_disc(world, disc, second_normal, second_depth, second_stiction)


@inlined
def _touch_bar(
    world: World, bar: Bar, start: Disc, end: Disc, nearby: Sequence[Piece], first: int, stride: int
) -> None:
    """The pucks keep a bar off every straight stretch, so only a corner or a post can reach it."""
    depth = (1 - WALL_RANGE) * end.radius
    normal = vector(0.0, 0.0) * end.radius
    fraction = 0.0 * end.radius
    span = end.position - start.position
    slot = 0
    while anywhere(bar.nearby_count > slot):
        piece = nearby[first + slot * stride]
        along = _fraction(start.position, span, piece.start)
        offset = start.position + along * span - piece.start
        reach = world.bar_half_width + piece.radius
        is_deeper = (bar.nearby_count > slot) & (dot(offset, offset) < (reach - depth) * (reach - depth))
        if anywhere(is_deeper):
            distance = sqrt(dot(offset, offset))
            normal = where(is_deeper, offset / distance, normal)
            depth = where(is_deeper, reach - distance, depth)
            fraction = where(is_deeper, along, fraction)
        slot += 1
    if not anywhere(dot(normal, normal) > 0):
        bar.wall_stiction = 0.0
        return
    world.failed |= depth > _CRUSHED * world.bar_half_width
    velocity = start.velocity + fraction * (end.velocity - start.velocity)
    pair = ContactPair(normal, depth, velocity, world.bar_half_width * bar.spin, end.mass, end.rim_mass)
    forces = contact(world, pair, world.wall_friction, bar.wall_stiction)
    bar.wall_stiction = forces.stiction
    end.torque -= world.bar_half_width * forces.traction
    for disc, lever in ((start, 1 - fraction), (end, fraction)):
        disc.normal_force += lever * forces.normal_force
        disc.friction += lever * forces.friction
        disc.wall_impulse += lever * world.timestep * (forces.normal_force + forces.friction)


@inlined
def touch_ground(robot: Robot, nearby: Sequence[Piece]) -> None:
    """Add the terrain's forces, from the Verlet lists in `nearby`."""
    world, pucks = robot.world, robot.pucks
    stride = list_count(robot)
    for i in range(len(pucks) + anywhere(world.has_object)):
        _touch_disc(world, pucks[i] if i < len(pucks) else robot.loose, nearby, i, stride)
    for j in range(len(robot.bars)):
        near, far = bar_ends(robot.graph, j, len(pucks))
        _touch_bar(world, robot.bars[j], pucks[near], pucks[far], nearby, len(pucks) + 1 + j, stride)
