"""The work of each force in a step.

Under semi-implicit Euler a force changes the kinetic energy by its impulse times the mean of the velocities
before and after the step. Each entry is taken so from its own forces; none is the remainder of the others.
"""

from morphchain.compiled import inlined
from morphchain.compiled.algebra import dot
from morphchain.compiled.lanes import anywhere, where
from morphchain.engine.bodies.records import Disc, Robot, World


@inlined
def _account_disc(world: World, disc: Disc) -> None:
    half_step = 0.5 * world.timestep
    moved = half_step * (disc.last_velocity + disc.velocity)
    turned = half_step * (disc.last_spin + disc.spin)
    world.to_impacts -= dot(disc.push, moved)
    world.to_friction -= dot(disc.friction, moved) + disc.torque * turned
    world.to_damping += world.drag_rate * disc.mass * dot(disc.last_velocity, moved)
    disc.last_velocity = disc.velocity
    disc.last_spin = disc.spin


@inlined
def account(robot: Robot) -> None:
    """Enter the step that has just been taken."""
    world = robot.world
    for i in range(len(robot.pucks)):
        _account_disc(world, robot.pucks[i])
    if anywhere(world.has_object):
        _account_disc(world, robot.loose)
    for i in range(len(robot.units)):
        unit = robot.units[i]
        bar = robot.bars[i]
        turned = 0.5 * world.timestep * (bar.hinge_last_rate + unit.rate)
        resisted = bar.hinge_resistance * turned
        world.by_motors += unit.motor * turned
        world.by_drive += unit.external * turned
        world.by_screws += where(unit.held, resisted, 0.0)
        world.to_friction -= where(unit.held, 0.0, resisted)
        world.to_damping += world.hinge_damping * bar.hinge_last_rate * turned
        bar.hinge_last_rate = unit.rate
