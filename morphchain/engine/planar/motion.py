"""Stepping positions from the new velocities: semi-implicit Euler, as in PyBullet."""

from morphchain.compiled import inlined
from morphchain.compiled.algebra import left_of
from morphchain.compiled.arithmetic import maximum, vector, where
from morphchain.compiled.lanes import Vector
from morphchain.controllers.torque import observe
from morphchain.engine.bodies.graph import Graph, hinge_sides
from morphchain.engine.bodies.records import Disc, Robot, World, place_from_root
from morphchain.engine.planar.dynamics import load_disc


@inlined
def _place_in_series(robot: Robot) -> tuple[Vector, Vector]:
    """`_place` for a chain or a ring, which carries each puck's motion on to the next."""
    bars, pucks = robot.bars, robot.pucks
    pucks[0].spin = bars[len(bars) - 1 if len(bars) == len(pucks) else 0].spin
    pucks[0].position = vector(0.0, 0.0)
    pucks[0].velocity = vector(0.0, 0.0)
    position = centre = pucks[0].position
    velocity = mean_velocity = pucks[0].velocity
    for j in range(len(pucks) - 1):
        span = bars[j].length * bars[j].direction
        position += span
        velocity += bars[j].spin * left_of(span)
        puck = pucks[j + 1]
        puck.spin = bars[j].spin
        puck.position = position
        puck.velocity = velocity
        centre += puck.mass_fraction * position
        mean_velocity += puck.mass_fraction * velocity
    return centre, mean_velocity


@inlined
def _place(robot: Robot, graph: Graph | None) -> tuple[Vector, Vector]:
    """Place the pucks relative to the root. Returns the position and the velocity of their centre of mass."""
    if graph is None:
        return _place_in_series(robot)
    root = robot.pucks[graph.bars[0].near]
    root.position = vector(0.0, 0.0)
    root.velocity = vector(0.0, 0.0)
    place_from_root(robot, graph)
    centre = mean_velocity = root.position
    for i in range(len(robot.pucks)):
        puck = robot.pucks[i]
        centre += puck.mass_fraction * puck.position
        mean_velocity += puck.mass_fraction * puck.velocity
    return centre, mean_velocity


@inlined
def move_body(robot: Robot) -> None:
    """Step the centre of mass, and place the pucks from it along the bars, so that no joint drifts."""
    world, pucks = robot.world, robot.pucks
    world.centre += world.timestep * world.velocity
    centre, mean_velocity = _place(robot, robot.graph)
    shift = world.centre - centre
    boost = world.velocity - mean_velocity
    fastest = 0.0 * world.timestep
    for i in range(len(pucks)):
        puck = pucks[i]
        relative = puck.velocity - mean_velocity
        fastest = maximum(fastest, abs(relative.x) + abs(relative.y))
        puck.position += shift
        puck.velocity += boost
    world.displacement += world.timestep * fastest


@inlined
def read_hinges(robot: Robot) -> None:
    """Tell each unit its new angle and rate."""
    world, bars = robot.world, robot.bars
    is_stable = ~world.failed
    for i in range(len(robot.units)):
        first, second = hinge_sides(robot.graph, i, len(bars))
        behind = bars[first]
        ahead = bars[second]
        is_stable &= observe(
            robot.loop, robot.units[i], ahead.heading - behind.heading, ahead.spin - behind.spin
        )
    world.failed = ~is_stable


@inlined
def move_loose_puck(world: World, disc: Disc) -> None:
    """Step a uniform disc under its load."""
    inverse_inertia = where(world.has_object, 2 * disc.inverse_mass / (disc.radius * disc.radius), 0.0)
    disc.velocity += world.timestep * (disc.inverse_mass * load_disc(world, disc) - vector(0.0, disc.gravity))
    disc.spin += world.timestep * inverse_inertia * disc.torque
    disc.position += world.timestep * disc.velocity
