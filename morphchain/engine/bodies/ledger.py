"""The work of each force in a step.

Under semi-implicit Euler a force changes the kinetic energy by its impulse times the mean of the velocities
before and after the step. Each entry is taken so from its own forces; none is the remainder of the others.
"""

from morphchain.compiled import inlined
from morphchain.compiled.algebra import dot
from morphchain.compiled.arithmetic import anywhere, vector, where
from morphchain.engine.bodies.records import Robot


@inlined
def _account_for_discs(robot: Robot) -> None:
    world = robot.world
    # Each sum is twice a power. Those that are vectors have their two parts added at the end.
    impacts = friction = vector(0.0, 0.0) * world.timestep
    rim_friction = drag = forces = 0.0
    is_loaded = anywhere(world.has_drag | world.is_pushed)
    for i in range(len(robot.pucks) + anywhere(world.has_object)):
        disc = robot.pucks[i] if i < len(robot.pucks) else robot.loose
        velocities = disc.last_velocity + disc.velocity
        impacts += disc.normal_force * velocities
        friction += disc.friction * velocities
        rim_friction += disc.torque * (disc.last_spin + disc.spin)
        if is_loaded:
            drag += disc.drag * dot(disc.last_velocity, velocities)
            forces += dot(disc.applied, velocities)
        disc.last_velocity = disc.velocity
        disc.last_spin = disc.spin
    half_step = 0.5 * world.timestep
    world.by_forces += half_step * forces
    world.to_damping += half_step * drag
    world.to_friction -= half_step * (friction.x + friction.y + rim_friction)
    world.to_impacts -= half_step * (impacts.x + impacts.y)


@inlined
def _account_for_hinges(robot: Robot) -> None:
    world = robot.world
    resists = anywhere(world.is_holding | world.has_hinge_friction)
    motors = drive = holds = damping = friction = 0.0
    for i in range(len(robot.units)):
        unit = robot.units[i]
        rates = unit.last_rate + unit.rate
        motors += unit.motor * rates
        drive += unit.external * rates
        damping += unit.damping * unit.last_rate * rates
        if resists:
            by_screws = unit.held & ~unit.jammed  # a jam is friction
            holds += where(by_screws, unit.resistance * rates, 0.0)
            friction += where(by_screws, 0.0, unit.resistance * rates)
        unit.last_rate = unit.rate
    half_step = 0.5 * world.timestep
    world.by_motors += half_step * motors
    world.by_drive += half_step * drive
    world.by_holds += half_step * holds
    world.to_damping += half_step * damping
    world.to_friction -= half_step * friction


@inlined
def account(robot: Robot) -> None:
    """Enter the step that has just been taken in the ledger."""
    _account_for_discs(robot)
    _account_for_hinges(robot)
