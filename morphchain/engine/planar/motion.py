"""Stepping positions from the new velocities: semi-implicit Euler, as in PyBullet."""

from morphchain.compiled import inlined
from morphchain.compiled.algebra import after, left_of
from morphchain.compiled.arithmetic import maximum, vector, where
from morphchain.compiled.lanes import Real, Vector
from morphchain.controllers.torque import observe
from morphchain.engine.bodies.records import Disc, Robot, World
from morphchain.engine.planar.dynamics import load_disc


@inlined
def _rotated(direction: Vector, angle: Real) -> Vector:
    # For one step's small turn these series are exact to rounding, and far cheaper than sin and cos.
    square = angle * angle
    # The two parts are the cosine, and the sine over the angle.
    series = vector(1 / 24, 1 / 120) - square * vector(1 / 720, 1 / 5040)
    series = vector(1.0, 1.0) + square * (vector(-1 / 2, -1 / 6) + square * series)
    return series.x * direction + angle * series.y * left_of(direction)


@inlined
def move_chain(robot: Robot) -> None:
    """Step the centre of mass and the bars' headings, and place the pucks from them, so no joint drifts."""
    world, bars, pucks = robot.world, robot.bars, robot.pucks
    world.centre += world.timestep * world.velocity
    pucks[0].spin = bars[0].spin
    for j in range(len(bars)):
        bar = bars[j]
        bar.heading += world.timestep * bar.spin
        bar.direction = _rotated(bar.direction, world.timestep * bar.spin)
        pucks[after(j, len(pucks))].spin = bar.spin

    # First relative to puck 0, then shifted to where the centre of mass is.
    pucks[0].position = vector(0.0, 0.0)
    pucks[0].velocity = vector(0.0, 0.0)
    position = centre = pucks[0].position
    velocity = mean_velocity = pucks[0].velocity
    for j in range(len(pucks) - 1):
        span = world.bar_length * bars[j].direction
        position += span
        velocity += bars[j].spin * left_of(span)
        puck = pucks[j + 1]
        puck.position = position
        puck.velocity = velocity
        centre += puck.mass_fraction * position
        mean_velocity += puck.mass_fraction * velocity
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
        behind = bars[i]
        ahead = bars[after(i, len(bars))]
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
