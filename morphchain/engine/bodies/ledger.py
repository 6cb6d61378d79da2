"""The work of each force in a step.

Under semi-implicit Euler a force changes the kinetic energy by its impulse times the mean of the velocities
before and after the step. Each entry is taken so from its own forces; none is the remainder of the others.
"""

from morphchain.compiled import inlined
from morphchain.compiled.algebra import dot
from morphchain.compiled.arithmetic import anywhere, where
from morphchain.compiled.lanes import Real
from morphchain.engine.bodies.records import Disc, Robot


@inlined
def _work_on(disc: Disc) -> tuple[Real, Real, Real]:
    """Twice the power of the normal forces, of dry friction and of the drag."""
    velocities = disc.last_velocity + disc.velocity
    spins = disc.last_spin + disc.spin
    of_drag = -disc.drag * dot(disc.last_velocity, velocities)
    disc.last_velocity = disc.velocity
    disc.last_spin = disc.spin
    return dot(disc.push, velocities), dot(disc.friction, velocities) + disc.torque * spins, of_drag


@inlined
def account(robot: Robot) -> None:
    """Enter the step that has just been taken."""
    world = robot.world
    motors = drive = holds = forces = damping = friction = impacts = 0.0
    for i in range(len(robot.pucks) + anywhere(world.has_object)):
        disc = robot.pucks[i] if i < len(robot.pucks) else robot.loose
        if anywhere(world.is_pushed):
            forces += dot(disc.applied, disc.last_velocity + disc.velocity)
        of_push, of_friction, of_drag = _work_on(disc)
        impacts += of_push
        friction += of_friction
        damping += of_drag
    for i in range(len(robot.units)):
        unit = robot.units[i]
        bar = robot.bars[i]
        rates = bar.hinge_last_rate + unit.rate
        motors += unit.motor * rates
        drive += unit.external * rates
        damping -= world.hinge_damping * bar.hinge_last_rate * rates
        if anywhere(unit.held | (world.hinge_friction > 0)):
            holds += where(unit.held, bar.hinge_resistance * rates, 0.0)
            friction += where(unit.held, 0.0, bar.hinge_resistance * rates)
        bar.hinge_last_rate = unit.rate
    half_step = 0.5 * world.timestep
    world.by_motors += half_step * motors
    world.by_drive += half_step * drive
    world.by_holds += half_step * holds
    world.by_forces += half_step * forces
    world.to_damping -= half_step * damping
    world.to_friction -= half_step * friction
    world.to_impacts -= half_step * impacts
