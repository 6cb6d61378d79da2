"""PyBullet's state, copied into the records on which the torque law and the energy ledger work."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from morphchain.compiled import inlined, inner_kernel
from morphchain.compiled.algebra import after, dot, fraction_along, left_of
from morphchain.compiled.arithmetic import sqrt, vector
from morphchain.compiled.lanes import Mask, Real, Vector
from morphchain.compiled.records import Record, rows
from morphchain.controllers.sensing import sense
from morphchain.controllers.torque import actuate, observe
from morphchain.engine.bodies.ledger import account
from morphchain.engine.bodies.program import Program, apply_command, pause, resume, take_samples
from morphchain.engine.bodies.records import Disc, Packs, Robot, World, open_pack
from morphchain.engine.bodies.springs import resist_hinge

GROUND, LOOSE = -3, -2
"""In a `ContactPoint`, these stand for a link. PyBullet numbers the chain's links from −1, for bar 0."""

_MAX_LEAN = 0.2  # rad out of the table's plane; beyond it a body has toppled
_NEAR = 2.3  # radii between the centres of two pucks
_ON_RIM = 1.05  # a contact within so many radii of a puck's centre is with that puck


class Base(Record):
    """A body's first link, in the order of PyBullet's answers."""

    position: Vector
    height: Real
    lean: Vector
    half_turn_sin: Real
    half_turn_cos: Real
    """These three fields are a quaternion."""
    velocity: Vector
    rise: Real
    tumble: Vector
    spin: Real


class Joint(Record):
    """A joint as PyBullet reports it, and the torque to give it."""

    angle: Real
    rate: Real
    resistance: Real
    """The torque of PyBullet's own motor, which is the hinge's dry friction or holds it."""
    torque: Real


class ContactPoint(Record):
    """A contact point. The normal and the two tangents are those of the forces on the `first` link."""

    first: Real
    second: Real
    point: Vector
    normal: Vector
    pressure: Real
    tangent: Vector
    traction: Real
    second_tangent: Vector
    second_traction: Real


class Buffers(NamedTuple):
    """What goes to and from PyBullet in each step: arrays (1, row) of the three records above."""

    bases: Any
    joints: Any
    touches: Any


@inlined
def _slide(world: World, disc: Disc) -> None:
    """The table's friction, by Coulomb's law: asking PyBullet about every foot would slow a step by half."""
    speed = sqrt(dot(disc.velocity, disc.velocity))
    disc.friction = -world.table_limit * disc.mass / max(speed, 1e-9) * disc.velocity
    disc.normal_force = vector(0.0, 0.0)
    disc.torque = 0.0


@inlined
def _load_link(robot: Robot, link: int, point: Vector, push: Vector, friction: Vector, of_wall: Mask) -> None:
    near = far = robot.loose
    if link != LOOSE:
        near = robot.pucks[link + 1]
        far = robot.pucks[after(link + 1, len(robot.pucks))]
    fraction = fraction_along(near.position, far.position, point)
    rim = _ON_RIM * far.radius
    if dot(point - far.position, point - far.position) < rim * rim:
        fraction = 1.0
    elif dot(point - near.position, point - near.position) < rim * rim:
        fraction = 0.0
    lever = point - (near.position + fraction * (far.position - near.position))
    far.torque += dot(left_of(lever), friction)
    for disc, part in ((near, 1 - fraction), (far, fraction)):
        disc.normal_force += part * push
        disc.friction += part * friction
        if of_wall:
            disc.wall_impulse += part * robot.world.timestep * (push + friction)


@inlined
def _copy_forces(robot: Robot, touches: Sequence[ContactPoint], count: int) -> None:
    for i in range(len(robot.pucks) + 1):
        _slide(robot.world, robot.pucks[i] if i < len(robot.pucks) else robot.loose)
    for index in range(count):
        touch = touches[index]
        push = touch.pressure * touch.normal
        friction = touch.traction * touch.tangent + touch.second_traction * touch.second_tangent
        of_wall = touch.first == GROUND or touch.second == GROUND
        for link, sign in ((touch.first, 1.0), (touch.second, -1.0)):
            if link != GROUND:
                _load_link(robot, int(link), touch.point, sign * push, sign * friction, of_wall)


@inlined
def _copy_hinges(robot: Robot, joints: Sequence[Joint]) -> None:
    angles = rates = 0.0
    for i in range(len(robot.units)):
        # The hinge that closes a ring is no joint: it makes up for all the others.
        angle, rate = -angles, -rates
        if i < len(joints):
            angle, rate = joints[i].angle, joints[i].rate
            unit = robot.units[i]
            robot.bars[i].hinge_resistance = joints[i].resistance - (unit.torque if unit.held else 0.0)
        robot.world.failed |= not observe(robot.loop, robot.units[i], angle, rate)
        angles += angle
        rates += rate


@inlined
def _place_pucks(robot: Robot, base: Base) -> None:
    """Only the first link is read. The other pucks follow from it by kinematics."""
    pucks, length = robot.pucks, robot.world.bar_length
    closed = len(pucks) == len(robot.bars)
    corner = 2 * math.pi / len(pucks) if closed else 0.0
    heading = 2 * math.atan2(base.half_turn_sin, base.half_turn_cos)
    spin = base.spin
    # PyBullet reports the link's centre of mass. In a ring that is its one puck.
    along = 1.0 if closed else pucks[1].mass / (pucks[0].mass + pucks[1].mass)
    back = along * length * vector(math.cos(heading), math.sin(heading))
    pucks[0].position = base.position - back
    pucks[0].velocity = base.velocity - spin * left_of(back)
    pucks[0].spin = spin
    for j in range(len(pucks) - 1):
        span = length * vector(math.cos(heading), math.sin(heading))
        pucks[j + 1].position = pucks[j].position + span
        pucks[j + 1].velocity = pucks[j].velocity + spin * left_of(span)
        pucks[j + 1].spin = spin
        if j < len(robot.units):
            heading += corner + robot.units[j].angle
            spin += robot.units[j].rate
    if closed:
        pucks[0].spin = spin


@inlined
def _finish_step(robot: Robot, buffers: Buffers, touches: int, puck_height: float) -> None:
    bases = rows(buffers.bases, 0)
    _copy_forces(robot, rows(buffers.touches, 0), touches)
    _copy_hinges(robot, rows(buffers.joints, 0))
    _place_pucks(robot, bases[0])
    if robot.world.has_object:
        robot.loose.position = bases[1].position
        robot.loose.velocity = bases[1].velocity
        robot.loose.spin = bases[1].spin
    for index in range(len(bases)):
        upright = 2 * sqrt(dot(bases[index].lean, bases[index].lean)) < _MAX_LEAN
        robot.world.failed |= not (upright and abs(bases[index].height - puck_height) < 2 * puck_height)
    account(robot)


@inlined
def _set_torques(robot: Robot, joints: Sequence[Joint]) -> None:
    """A torque on the hinge that closes a ring does the same work as its opposite on every joint."""
    closing = 0.0
    if len(joints) < len(robot.units):
        unit = robot.units[len(joints)]
        bar = robot.bars[len(joints)]
        resist_hinge(robot.world, unit, bar)
        closing = unit.torque - robot.world.hinge_damping * unit.rate + bar.hinge_resistance
    for i in range(len(joints)):
        joints[i].torque = (0.0 if robot.units[i].held else robot.units[i].torque) - closing


@inlined
def _is_near_itself(robot: Robot) -> bool:
    """Whether the chain may touch itself within a step."""
    pucks = robot.pucks
    reach = _NEAR * pucks[0].radius
    for i in range(len(pucks)):
        for j in range(i - 1):
            offset = pucks[i].position - pucks[j].position
            if dot(offset, offset) < reach * reach:
                return True
    return robot.world.bars_exposed


@inner_kernel
def between_steps(
    packs: Packs,
    index: int,
    buffers: Buffers,
    program: Program,
    puck_height: float,
    first_step: int,
    end_step: int,
    step: int,
    touches: int,
) -> bool:
    """Take in what PyBullet did in the step before `step`, and set the torques for the next one.

    It is called for the robot at `index`, with each `step` from `first_step` to `end_step`, inclusive.
    Returns False on a blow-up.
    """
    robot = open_pack(packs, index)
    if step == first_step:
        resume(robot, program, index, step)
    else:
        _finish_step(robot, buffers, touches, puck_height)
    sense(robot.loop, robot.units, robot.captured)
    take_samples(robot, program, index)
    if step == end_step:
        pause(robot, program, index, step)
    elif not robot.world.failed:
        robot.loop.steps += 1
        apply_command(robot, program, index, min(step, program.values.shape[1] - 1))
        actuate(robot.loop, robot.units)
        _set_torques(robot, rows(buffers.joints, 0))
        robot.world.neighbour_count = _is_near_itself(robot) * 1.0
    return not robot.world.failed
