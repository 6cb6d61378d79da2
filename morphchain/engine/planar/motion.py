"""Stepping positions from the new velocities: semi-implicit Euler, as in PyBullet."""

from morphchain.compiled import inlined
from morphchain.compiled.algebra import after, left_of
from morphchain.compiled.arithmetic import maximum, vector, where
from morphchain.compiled.lanes import Real, Vector
from morphchain.controllers.torque import observe
from morphchain.engine.bodies.records import Disc, Robot, World
from morphchain.engine.planar.dynamics import load_disc


@inlined
def _turned_by(direction: Vector, angle: Real) -> Vector:
    # For one step's small turn these series are exact to rounding, and far cheaper than sin and cos.
    square = angle * angle
    cos = 1 + square * (-1 / 2 + square * (1 / 24 - square * (1 / 720)))
    sin = angle * (1 + square * (-1 / 6 + square * (1 / 120 - square * (1 / 5040))))
    return cos * direction + sin * left_of(direction)


@inlined
def move_chain(robot: Robot) -> None:
    """Step the centre of mass and the bars' headings, and place the pucks from them, so no joint drifts."""
    world, bars, pucks = robot.world, robot.bars, robot.pucks
    world.centre += world.timestep * world.velocity
    pucks[0].spin = bars[0].spin
    for j in range(len(bars)):
        bar = bars[j]
        bar.turned += world.timestep * bar.spin
        bar.direction = _turned_by(bar.direction, world.timestep * bar.spin)
        pucks[after(j, len(pucks))].spin = bar.spin

    # First relative to puck 0, then shifted to where the centre of mass is.
    pucks[0].position = vector(0.0, 0.0)
    pucks[0].velocity = vector(0.0, 0.0)
    position = centre = pucks[0].position
    velocity = drift = pucks[0].velocity
    for j in range(len(pucks) - 1):
        span = world.bar_length * bars[j].direction
        position += span
        velocity += bars[j].spin * left_of(span)
        puck = pucks[j + 1]
        puck.position = position
        puck.velocity = velocity
        centre += puck.mass_fraction * position
        drift += puck.mass_fraction * velocity
    shift = world.centre - centre
    boost = world.velocity - drift
    fastest = 0.0 * world.timestep
    for i in range(len(pucks)):
        puck = pucks[i]
        within = puck.velocity - drift
        fastest = maximum(fastest, abs(within.x) + abs(within.y))
        puck.position += shift
        puck.velocity += boost
    world.travel += world.timestep * fastest


@inlined
def read_hinges(robot: Robot) -> None:
    """Tell each unit its new angle and rate."""
    world, bars = robot.world, robot.bars
    sound = ~world.failed
    for i in range(len(robot.units)):
        behind = bars[i]
        ahead = bars[after(i, len(bars))]
        sound &= observe(robot.loop, robot.units[i], ahead.turned - behind.turned, ahead.spin - behind.spin)
    world.failed = ~sound


@inlined
def move_loose_puck(world: World, disc: Disc) -> None:
    """Step a uniform disc under its load."""
    inverse_inertia = where(world.has_object, 2 * disc.inverse_mass / (disc.radius * disc.radius), 0.0)
    disc.velocity += world.timestep * (disc.inverse_mass * load_disc(disc) - vector(0.0, disc.fall))
    disc.spin += world.timestep * inverse_inertia * disc.torque
    disc.position += world.timestep * disc.velocity
