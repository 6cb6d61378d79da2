"""The compiled loop over steps and packs of robots."""

from typing import Any

from morphchain.compiled import inlined, inner_kernel
from morphchain.compiled.arithmetic import anywhere, lanes_of, where
from morphchain.compiled.records import lane_count, one_lane, rows
from morphchain.controllers.sensing import sense
from morphchain.controllers.torque import actuate
from morphchain.engine.bodies.failures import apply_failures
from morphchain.engine.bodies.graph import Graph, bar_ends, neighbours_of
from morphchain.engine.bodies.ledger import account
from morphchain.engine.bodies.program import Program, apply_command, pause, resume, take_samples
from morphchain.engine.bodies.records import NEIGHBOUR_SLOTS, Packs, Robot, one_robot, open_pack
from morphchain.engine.planar.contacts import collide, touch_surroundings
from morphchain.engine.planar.dynamics import accelerate
from morphchain.engine.planar.ground import touch_ground
from morphchain.engine.planar.ground_index import Ground, list_nearby, needs_listing
from morphchain.engine.planar.linkage import Elimination, accelerate_linkage
from morphchain.engine.planar.motion import move_body, move_loose_puck, read_hinges
from morphchain.engine.planar.neighbours import REBUILD_DISTANCE, update_neighbours


@inlined
def _touch_itself(robot: Robot) -> None:
    world, pucks = robot.world, robot.pucks
    for i in range(len(pucks)):
        for slot in range(int(pucks[i].neighbour_count)):
            entry = robot.neighbours[i * NEIGHBOUR_SLOTS + slot]
            start = pucks[int(entry.start)]
            radius = start.radius if entry.start == entry.end else world.bar_half_width
            entry.stiction = collide(world, start, pucks[int(entry.end)], radius, pucks[i], entry.stiction)


@inlined
def _touch_loose_puck(robot: Robot) -> None:
    world, pucks = robot.world, robot.pucks
    for i in range(len(pucks)):
        puck = pucks[i]
        puck.object_stiction = collide(world, puck, puck, puck.radius, robot.loose, puck.object_stiction)
    for j in range(len(robot.bars)):
        bar = robot.bars[j]
        near, far = bar_ends(robot.graph, j, len(pucks))
        bar.object_stiction = collide(
            world, pucks[near], pucks[far], world.bar_half_width, robot.loose, bar.object_stiction
        )


@inlined
def _touch_lane_by_lane(pack: Robot) -> None:
    """These contacts differ too much between robots to be found for all at once."""
    for lane in range(lane_count(pack.world)):
        robot = one_robot(pack, lane)
        world = robot.world
        if world.failed:
            continue
        if world.displacement > REBUILD_DISTANCE * robot.pucks[0].radius:
            update_neighbours(robot)
        if world.neighbour_count > 0:
            _touch_itself(robot)
        if world.has_object:
            _touch_loose_puck(robot)


@inlined
def _touch_terrain(pack: Robot, ground: Ground, index: int) -> None:
    """The ground's forces on the pack with this `index`."""
    nearby = rows(ground.nearby, index)
    stale = lanes_of(needs_listing(pack))
    for lane in range(lane_count(pack.world) if stale else 0):
        if stale >> lane & 1:
            robot = index * lane_count(pack.world) + lane
            columns, pieces = rows(ground.columns, robot), rows(ground.pieces, robot)
            list_nearby(one_robot(pack, lane), columns, pieces, one_lane(nearby, lane))
    touch_ground(pack, nearby)


@inner_kernel
def run_packs(
    packs: Packs,
    graph: Graph | None,
    elimination: Elimination | None,
    blocks: Any,
    ground: Ground | None,
    program: Program,
    keeps_ledger: bool,
    first_pack: int,
    end_pack: int,
    first_step: int,
    end_step: int,
) -> None:
    """Take the steps of a `program` from `first_step` up to `end_step`, for a range of packs.

    A chain or a ring has None for its `graph`, its `elimination`, and the `blocks` in which that is done.
    A robot that blows up is marked as `failed`, and gives no more samples.
    """
    varying = program.values.shape[1] > 1
    for pack in range(first_pack, end_pack):
        robot = open_pack(packs, graph, pack)
        world = robot.world
        first_robot = pack * lane_count(world)
        resume(robot, program, first_robot, first_step)
        for step in range(first_step, end_step + 1):
            sense(robot.loop, robot.units, robot.couplings, robot.captured, neighbours_of(graph))
            take_samples(robot, program, first_robot)
            if step == end_step or not anywhere(~world.failed):
                break
            apply_failures(robot)
            robot.loop.steps += where(world.failed, 0.0, 1.0)
            if varying or step == first_step:
                apply_command(robot, program, first_robot, step if varying else 0)
            actuate(robot.loop, robot.units, robot.couplings, neighbours_of(graph))

            for i in range(len(robot.pucks)):
                touch_surroundings(world, robot.pucks[i])
            if anywhere(world.has_object):
                touch_surroundings(world, robot.loose)
            stale = world.displacement > REBUILD_DISTANCE * robot.pucks[0].radius
            if anywhere(stale | (world.neighbour_count > 0) | world.has_object):
                _touch_lane_by_lane(robot)
            # A batch with no terrain is compiled without this.
            if ground is not None and anywhere(world.has_ground):
                _touch_terrain(robot, ground, pack)

            if graph is None or elimination is None:
                accelerate(robot)
            else:
                accelerate_linkage(robot, graph, elimination, rows(blocks, pack))
            move_body(robot)
            if anywhere(world.has_object):
                move_loose_puck(world, robot.loose)
            read_hinges(robot)
            if keeps_ledger:
                account(robot)
        pause(robot, program, first_robot, end_step)
