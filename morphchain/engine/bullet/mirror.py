"""PyBullet's state, copied into the records on which the torque law and the energy ledger work."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from morphchain.compiled import inlined, inner_kernel
from morphchain.compiled.algebra import dot, fraction_along, left_of
from morphchain.compiled.arithmetic import sqrt, vector
from morphchain.compiled.lanes import Mask, Real, Vector
from morphchain.compiled.records import Record, rows
from morphchain.controllers.sensing import sense
from morphchain.controllers.torque import actuate, observe
from morphchain.engine.bodies.failures import apply_failures
from morphchain.engine.bodies.graph import Graph, share_a_bar
from morphchain.engine.bodies.ledger import account
from morphchain.engine.bodies.program import Program, apply_command, pause, resume, take_samples
from morphchain.engine.bodies.records import Disc, Packs, Robot, World, open_pack, place_from_root
from morphchain.engine.bodies.springs import hinge_torque

GROUND, LOOSE = -3, -2
"""In a `ContactPoint`, these stand for a link. PyBullet numbers the robot's links depth first, from −1."""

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


class Centre(NamedTuple):
    """Where the first link's centre of mass is, in m: along its bar, and above the table."""

    along: float
    height: float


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
def _load_link(
    robot: Robot, graph: Graph, link: int, point: Vector, push: Vector, friction: Vector, of_wall: Mask
) -> None:
    near = far = robot.loose
    if link != LOOSE:
        bar = graph.bars[graph.order[link + 1]]
        near = robot.pucks[bar.near]
        far = robot.pucks[bar.far]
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
def _copy_forces(robot: Robot, graph: Graph, touches: Sequence[ContactPoint], count: int) -> None:
    for i in range(len(robot.pucks) + 1):
        _slide(robot.world, robot.pucks[i] if i < len(robot.pucks) else robot.loose)
    for index in range(count):
        touch = touches[index]
        push = touch.pressure * touch.normal
        friction = touch.traction * touch.tangent + touch.second_traction * touch.second_tangent
        of_wall = touch.first == GROUND or touch.second == GROUND
        for link, sign in ((touch.first, 1.0), (touch.second, -1.0)):
            if link != GROUND:
                _load_link(robot, graph, int(link), touch.point, sign * push, sign * friction, of_wall)


@inlined
def _copy_hinges(robot: Robot, graph: Graph, joints: Sequence[Joint]) -> None:
    """Read the joints, and give each bar its heading and its spin relative to bar 0."""
    bars = robot.bars
    bars[0].heading = bars[0].spin = 0.0
    for link in range(len(joints)):
        j = graph.order[link + 1]
        bar = graph.bars[j]
        joint = joints[link]
        bars[j].heading = bars[bar.parent].heading + bar.sign * joint.angle
        bars[j].spin = bars[bar.parent].spin + bar.sign * joint.rate
        unit = robot.units[bar.joint]
        unit.resistance = joint.resistance - (unit.torque if unit.held else 0.0)
        robot.world.failed |= not observe(robot.loop, unit, joint.angle, joint.rate)
    for i in range(len(robot.units)):
        hinge = graph.hinges[i]
        if not hinge.is_joint:
            angle = bars[hinge.ahead].heading - bars[hinge.behind].heading
            rate = bars[hinge.ahead].spin - bars[hinge.behind].spin
            robot.world.failed |= not observe(robot.loop, robot.units[i], angle, rate)


@inlined
def _place_pucks(robot: Robot, graph: Graph, base: Base, along: float) -> None:
    """Only the first link is read, at its centre of mass. The other pucks follow from it by kinematics."""
    turned = 2 * math.atan2(base.half_turn_sin, base.half_turn_cos) - graph.bars[0].rest_heading
    for j in range(len(robot.bars)):
        bar = robot.bars[j]
        heading = turned + graph.bars[j].rest_heading + bar.heading
        bar.direction = vector(math.cos(heading), math.sin(heading))
        bar.spin += base.spin
    back = along * robot.bars[0].direction
    root = robot.pucks[graph.bars[0].near]
    root.position = base.position - back
    root.velocity = base.velocity - base.spin * left_of(back)
    place_from_root(robot, graph)


@inlined
def _finish_step(robot: Robot, graph: Graph, buffers: Buffers, touches: int, centre: Centre) -> None:
    bases = rows(buffers.bases, 0)
    _copy_forces(robot, graph, rows(buffers.touches, 0), touches)
    _copy_hinges(robot, graph, rows(buffers.joints, 0))
    _place_pucks(robot, graph, bases[0], centre.along)
    if robot.world.has_object:
        robot.loose.position = bases[1].position
        robot.loose.velocity = bases[1].velocity
        robot.loose.spin = bases[1].spin
    for index in range(len(bases)):
        upright = 2 * sqrt(dot(bases[index].lean, bases[index].lean)) < _MAX_LEAN
        robot.world.failed |= not (upright and abs(bases[index].height - centre.height) < 2 * centre.height)
    account(robot)


@inlined
def _set_torques(robot: Robot, graph: Graph, joints: Sequence[Joint]) -> None:
    """A dependent hinge acts on its two bars, and each joint bears the torques on the bars beyond it."""
    bars = robot.bars
    for j in range(len(bars)):
        bars[j].torque = 0.0
    for i in range(len(robot.units)):
        hinge = graph.hinges[i]
        if not hinge.is_joint:
            torque = hinge_torque(robot.world, robot.units[i], True, True)
            bars[hinge.ahead].torque += torque
            bars[hinge.behind].torque -= torque
    for link in range(len(joints) - 1, -1, -1):
        j = graph.order[link + 1]
        bar = graph.bars[j]
        unit = robot.units[bar.joint]
        joints[link].torque = (0.0 if unit.held else unit.torque) + bar.sign * bars[j].torque
        bars[bar.parent].torque += bars[j].torque


@inlined
def _is_near_itself(robot: Robot, graph: Graph) -> bool:
    """Whether the robot may touch itself within a step."""
    pucks = robot.pucks
    reach = _NEAR * pucks[0].radius
    for i in range(len(pucks)):
        for j in range(i):
            offset = pucks[i].position - pucks[j].position
            if dot(offset, offset) < reach * reach and not share_a_bar(graph, i, j):
                return True
    return robot.world.bars_exposed


@inner_kernel
def between_steps(
    packs: Packs,
    graph: Graph,
    index: int,
    buffers: Buffers,
    program: Program,
    centre: Centre,
    first_step: int,
    end_step: int,
    step: int,
    touches: int,
) -> bool:
    """Take in what PyBullet did in the step before `step`, and set the torques for the next one.

    It is called for the robot at `index`, with each `step` from `first_step` to `end_step`, inclusive.
    Returns False on a blow-up.
    """
    robot = open_pack(packs, graph, index)
    if step == first_step:
        resume(robot, program, index, step)
    else:
        _finish_step(robot, graph, buffers, touches, centre)
    sense(robot.loop, robot.units, robot.couplings, robot.captured, graph.neighbours)
    take_samples(robot, program, index)
    if step == end_step:
        pause(robot, program, index, step)
    elif not robot.world.failed:
        apply_failures(robot)
        robot.loop.steps += 1
        apply_command(robot, program, index, min(step, program.values.shape[1] - 1))
        actuate(robot.loop, robot.units, robot.couplings, graph.neighbours)
        _set_torques(robot, graph, rows(buffers.joints, 0))
        robot.world.neighbour_count = _is_near_itself(robot, graph) * 1.0
    return not robot.world.failed
