"""Forces of a terrain on one robot's pucks and bars."""

from collections.abc import Sequence

from morphchain.compiled import inlined
from morphchain.compiled.algebra import dot, fraction_along
from morphchain.compiled.arithmetic import maximum, minimum, sqrt, vector
from morphchain.compiled.lanes import Vector
from morphchain.compiled.records import Scalar
from morphchain.engine.bodies.graph import bar_ends
from morphchain.engine.bodies.records import Bar, Disc, Robot, World
from morphchain.engine.bodies.springs import ContactPair, contact
from morphchain.engine.planar.contacts import WALL_RANGE
from morphchain.engine.planar.ground_index import Piece

# Many small segments under one puck must not add up to a spring too stiff for the time step. So a puck
# feels only the nearest piece, and the nearest of those that face another way, by more than 30°.
_SAME_WAY = 0.866
_CRUSHED = 0.7  # of a radius: deeper than a spring can stand in for a rigid contact


@inlined
def _column(world: World, columns: Sequence[Scalar], x: float) -> tuple[int, int]:
    """The range of the pieces that are filed near `x`."""
    column = int(
        minimum(maximum((x - world.ground_left) / world.ground_spacing, 0.0), world.ground_columns - 1)
    )
    return int(columns[column].value), int(columns[column + 1].value)


@inlined
def _deepest(
    disc: Disc, pieces: Sequence[Piece], first: int, last: int, unlike: Vector
) -> tuple[Vector, float]:
    """The normal and depth of a disc's deepest contact whose normal is `unlike` another. It may be zero."""
    normal = vector(0.0, 0.0)
    depth = (1 - WALL_RANGE) * disc.radius
    for index in range(first, last):
        piece = pieces[index]
        fraction = fraction_along(piece.start, piece.end, disc.position)
        offset = disc.position - (piece.start + fraction * (piece.end - piece.start))
        reach = disc.radius + piece.radius
        if dot(offset, offset) < (reach - depth) * (reach - depth):
            distance = sqrt(dot(offset, offset))
            if dot(offset, unlike) < _SAME_WAY * distance:
                normal = offset / distance
                depth = reach - distance
    return normal, depth


@inlined
def _press_disc(world: World, disc: Disc, normal: Vector, depth: float, stiction: float) -> float:
    if depth > _CRUSHED * disc.radius:
        world.failed = True
    pair = ContactPair(normal, depth, disc.velocity, disc.radius * disc.spin, disc.mass, disc.rim_mass)
    forces = contact(world, pair, world.wall_friction, stiction)
    disc.normal_force += forces.normal_force
    disc.friction += forces.friction
    disc.torque -= disc.radius * forces.traction
    disc.wall_impulse += world.timestep * (forces.normal_force + forces.friction)
    return forces.stiction


@inlined
def _touch_disc(world: World, disc: Disc, columns: Sequence[Scalar], pieces: Sequence[Piece]) -> None:
    first, last = _column(world, columns, disc.position.x)
    normal, depth = _deepest(disc, pieces, first, last, vector(0.0, 0.0))
    second_normal, second_depth = normal, depth
    if dot(normal, normal) > 0:
        second_normal, second_depth = _deepest(disc, pieces, first, last, normal)
    # In a corner the two contacts take turns to be the deeper. Each keeps its own stiction.
    stiction, second_stiction = disc.wall_stiction, disc.second_wall_stiction
    if dot(normal, disc.second_wall_normal) > dot(normal, disc.wall_normal):
        stiction, second_stiction = second_stiction, stiction
    disc.wall_normal = normal
    disc.second_wall_normal = second_normal
    disc.wall_stiction = _press_disc(world, disc, normal, depth, stiction)
    disc.second_wall_stiction = _press_disc(world, disc, second_normal, second_depth, second_stiction)


@inlined
def _touch_bar(
    world: World, bar: Bar, start: Disc, end: Disc, columns: Sequence[Scalar], pieces: Sequence[Piece]
) -> None:
    """The pucks keep a bar off every straight stretch, so only a corner or a post can reach it."""
    first, last = _column(world, columns, 0.5 * (start.position.x + end.position.x))
    normal = vector(0.0, 0.0)
    depth = (1 - WALL_RANGE) * end.radius
    fraction = 0.0
    for index in range(first, last):
        corner = pieces[index].start
        along = fraction_along(start.position, end.position, corner)
        offset = start.position + along * (end.position - start.position) - corner
        reach = world.bar_half_width + pieces[index].radius
        if dot(offset, offset) < (reach - depth) * (reach - depth):
            distance = sqrt(dot(offset, offset))
            normal = offset / distance
            depth = reach - distance
            fraction = along
    if depth > _CRUSHED * world.bar_half_width:
        world.failed = True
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
def touch_ground(robot: Robot, columns: Sequence[Scalar], pieces: Sequence[Piece]) -> None:
    """Add the terrain's forces."""
    world, pucks = robot.world, robot.pucks
    for i in range(len(pucks) + world.has_object):
        _touch_disc(world, pucks[i] if i < len(pucks) else robot.loose, columns, pieces)
    for j in range(len(robot.bars)):
        near, far = bar_ends(robot.graph, j, len(pucks))
        _touch_bar(world, robot.bars[j], pucks[near], pucks[far], columns, pieces)
