"""The accelerations of a chain or a ring of planar rigid bodies.

Let bar j, along u with normal n, push its far puck with the force f_j and its near one with −f_j. With
loads F on the pucks, torques T on the bars, inverse masses w and the bars' headings φ:

    a_i = w_i (F_i + f_{i−1} − f_i)        I_j φ''_j = T_j − L n·f_j        a_{j+1} − a_j = L (n φ'' − u φ'²)

Putting the first two into the third gives a block-tridiagonal system, which two sweeps solve exactly:

    (w_j + w_{j+1} + L² n nᵀ / I_j) f_j − w_j f_{j−1} − w_{j+1} f_{j+1} = b_j

The matrix is the bar's mobility, and b_j is the constraint acceleration: that with which the bar's far end
and its puck would separate without f.
"""

from morphchain.compiled import inlined
from morphchain.compiled.algebra import after, dot, inverse, left_of, rotated, times
from morphchain.compiled.arithmetic import anywhere, symmetric, vector, where
from morphchain.compiled.lanes import Symmetric, Vector
from morphchain.engine.bodies.records import Bar, Disc, Robot, World
from morphchain.engine.bodies.springs import hinge_torque

_BAUMGARTE = 0.2  # the fraction of a loop's gap that each step closes, as in PyBullet's constraints


@inlined
def _load_bars(robot: Robot) -> None:
    """Sum each bar's torque: from its puck's rim, and from its hinges."""
    world, bars, pucks = robot.world, robot.bars, robot.pucks
    has_friction, is_holding = anywhere(world.has_hinge_friction), anywhere(world.is_holding)
    behind = 0.0 * world.timestep
    for i in range(len(robot.units)):
        ahead = hinge_torque(world, robot.units[i], has_friction, is_holding)
        bars[i].torque = behind - ahead + pucks[after(i, len(pucks))].torque
        behind = ahead
    if len(bars) == len(pucks):
        bars[0].torque += behind
    else:
        bars[0].torque += pucks[0].torque
        bars[len(bars) - 1].torque = behind + pucks[len(bars)].torque


@inlined
def load_disc(world: World, disc: Disc) -> Vector:
    """Sum the disc's load, and return it."""
    load = disc.normal_force + disc.friction
    if anywhere(world.has_drag | world.is_pushed):
        load = load - disc.drag * disc.velocity + disc.applied
    disc.load = load
    return load


@inlined
def mobility(bar: Bar, near: Disc, far: Disc) -> Symmetric:
    """The bar's block on the diagonal of the system."""
    normal = left_of(bar.direction)
    sliding = near.inverse_mass + far.inverse_mass
    turning = bar.length * bar.length * bar.inverse_inertia * normal
    return symmetric(sliding + turning.x * normal.x, turning.x * normal.y, sliding + turning.y * normal.y)


@inlined
def constraint_acceleration(world: World, bar: Bar, near: Disc, far: Disc) -> Vector:
    """The bar's b."""
    by_loads = near.inverse_mass * near.load - far.inverse_mass * far.load
    if anywhere(world.is_clamped):  # elsewhere, gravity accelerates both pucks alike
        by_loads += vector(0.0, far.gravity - near.gravity)
    tangential = bar.inverse_inertia * bar.torque * left_of(bar.direction)
    centripetal = bar.spin * bar.spin * bar.direction
    return by_loads + bar.length * (tangential - centripetal)


@inlined
def stabilisation(world: World, closing: Bar, near: Disc, far: Disc) -> Vector:
    """Baumgarte's term for a bar that closes a loop.

    The pucks are placed along the other bars, so errors gather in this one.
    """
    span = closing.length * closing.direction
    gap = far.position - near.position - span
    gap_rate = far.velocity - near.velocity - closing.spin * left_of(span)
    return world.step_rate * (gap_rate + _BAUMGARTE * world.step_rate * gap)


@inlined
def accelerate_centre(world: World, load: Vector) -> None:
    """Step the velocity of the centre of mass under the total `load` on the pucks."""
    world.velocity += world.timestep * (world.inverse_mass * load - vector(0.0, world.gravity))


@inlined
def _sweep_forwards(robot: Robot) -> Vector:
    """Eliminate the system's lower diagonal, and return the total load on the pucks.

    Each bar is given its apparent mass, and the force that it would bear if the chain ended there.
    """
    world = robot.world
    load = load_disc(world, robot.pucks[0])
    mass = symmetric(0.0, 0.0, 0.0) * world.timestep
    force = vector(0.0, 0.0) * world.timestep
    for j in range(len(robot.pucks) - 1):
        bar = robot.bars[j]
        near = robot.pucks[j]
        far = robot.pucks[j + 1]
        mass = inverse(mobility(bar, near, far) - near.inverse_mass * near.inverse_mass * mass)
        bar.apparent_mass = mass
        load += load_disc(world, far)
        force = times(mass, constraint_acceleration(world, bar, near, far) + near.inverse_mass * force)
        bar.force = force
    return load


@inlined
def _close_ring(robot: Robot) -> None:
    """Solve for the force in a ring's last bar, by its Schur complement, and pass it on to the others."""
    world, bars, pucks = robot.world, robot.bars, robot.pucks
    last = len(bars) - 1
    closing = bars[last]
    near = pucks[last]
    far = pucks[0]
    complement = mobility(closing, near, far)
    acceleration = constraint_acceleration(world, closing, near, far) - stabilisation(
        world, closing, near, far
    )

    for j in range(last):
        bar = bars[j]
        # What a unit force in the closing bar, along x or y, adds to this bar's row of the system.
        direct = where(j == 0, far.inverse_mass, 0.0) + where(j == last - 1, near.inverse_mass, 0.0)
        pull_x = vector(direct, 0.0)
        pull_y = vector(0.0, direct)
        if j > 0:
            pull_x += pucks[j].inverse_mass * bars[j - 1].force_per_x
            pull_y += pucks[j].inverse_mass * bars[j - 1].force_per_y
        per_x = times(bar.apparent_mass, pull_x)
        per_y = times(bar.apparent_mass, pull_y)
        complement -= symmetric(dot(pull_x, per_x), dot(pull_x, per_y), dot(pull_y, per_y))
        acceleration += vector(dot(pull_x, bar.force), dot(pull_y, bar.force))
        bar.force_per_x = per_x
        bar.force_per_y = per_y

    closing.force = times(inverse(complement), acceleration)
    for j in range(last):
        bars[j].force += closing.force.x * bars[j].force_per_x + closing.force.y * bars[j].force_per_y


@inlined
def turn(world: World, bar: Bar, force: Vector) -> None:
    """Step a bar's spin under its torque and its `force`, and then its heading."""
    torque_of_force = bar.length * (bar.direction.x * force.y - bar.direction.y * force.x)
    bar.spin += world.timestep * bar.inverse_inertia * (bar.torque - torque_of_force)
    bar.heading += world.timestep * bar.spin
    bar.direction = rotated(bar.direction, world.timestep * bar.spin)


@inlined
def accelerate(robot: Robot) -> None:
    """Solve for the bars' forces, turn the bars, and step the velocity of the centre of mass.

    Each bar of a sweep waits for the one before. Other work shares the sweeps' loops, to fill that time.
    """
    world, bars, pucks = robot.world, robot.bars, robot.pucks
    _load_bars(robot)
    accelerate_centre(world, _sweep_forwards(robot))

    if len(bars) == len(pucks):
        _close_ring(robot)
        turn(world, bars[len(bars) - 1], bars[len(bars) - 1].force)
    force = vector(0.0, 0.0) * world.timestep
    for j in range(len(pucks) - 2, -1, -1):
        bar = bars[j]
        force = bar.force + times(pucks[j + 1].inverse_mass * bar.apparent_mass, force)
        turn(world, bar, force)
