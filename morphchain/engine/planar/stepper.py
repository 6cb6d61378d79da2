"""The compiled loop over steps and packs of robots."""

from typing import Any

from morphchain.common.arrays import Ints
from morphchain.compiled import inlined, inner_kernel
from morphchain.compiled.algebra import after
from morphchain.compiled.arithmetic import anywhere, where
from morphchain.compiled.records import lane_count, one_lane, rows
from morphchain.controllers.sensing import sense
from morphchain.controllers.torque import actuate, apply_command, clear_command
from morphchain.engine.bodies.ledger import account
from morphchain.engine.bodies.moments import Moments, note_moment
from morphchain.engine.bodies.records import NEAR_SLOTS, Packs, Robot, open_pack
from morphchain.engine.planar.contacts import collide, touch_surroundings
from morphchain.engine.planar.dynamics import accelerate, load_bars
from morphchain.engine.planar.ground import touch_ground
from morphchain.engine.planar.ground_index import Ground
from morphchain.engine.planar.motion import move_chain, move_loose_puck, read_hinges
from morphchain.engine.planar.neighbours import SLACK, list_near


@inlined
def _one_robot(pack: Robot, lane: int) -> Robot:
    return Robot(
        one_lane(pack.world, lane),
        one_lane(pack.pucks, lane),
        one_lane(pack.bars, lane),
        one_lane(pack.loose, lane),
        one_lane(pack.near, lane),
        one_lane(pack.loop, lane),
        one_lane(pack.units, lane),
        one_lane(pack.past, lane),
    )


@inlined
def _touch_itself(robot: Robot) -> None:
    world, pucks = robot.world, robot.pucks
    for i in range(len(pucks)):
        for slot in range(int(pucks[i].near_count)):
            entry = robot.near[i * NEAR_SLOTS + slot]
            start = pucks[int(entry.start)]
            radius = start.radius if entry.start == entry.end else world.bar_half_width
            entry.grip = collide(world, start, pucks[int(entry.end)], radius, pucks[i], entry.grip)


@inlined
def _touch_loose_puck(robot: Robot) -> None:
    world, pucks = robot.world, robot.pucks
    for i in range(len(pucks)):
        puck = pucks[i]
        puck.object_grip = collide(world, puck, puck, puck.radius, robot.loose, puck.object_grip)
    for j in range(len(robot.bars)):
        bar = robot.bars[j]
        far = pucks[after(j, len(pucks))]
        bar.object_grip = collide(world, pucks[j], far, world.bar_half_width, robot.loose, bar.object_grip)


@inlined
def _touch_lane_by_lane(pack: Robot, ground: Ground | None, first_robot: int) -> None:
    """These contacts differ too much between robots to be found for all at once."""
    for lane in range(lane_count(pack.world)):
        robot = _one_robot(pack, lane)
        world = robot.world
        if world.failed:
            continue
        if world.travel > SLACK * robot.pucks[0].radius:
            list_near(world, robot.pucks, robot.near, len(robot.bars) == len(robot.pucks))
        if world.near_count > 0:
            _touch_itself(robot)
        if world.has_object:
            _touch_loose_puck(robot)
        # A batch with no terrain is compiled without this.
        if ground is not None and world.has_ground:
            index = first_robot + lane
            touch_ground(robot, rows(ground.columns, index), rows(ground.pieces, index))


@inner_kernel
def run_packs(
    packs: Packs,
    ground: Ground | None,
    chosen: Ints,
    channels: Ints,
    signals: Any,
    stops: Ints,
    moments: Moments,
) -> None:
    """Step the `chosen` packs, and note a moment once each number of steps in `stops` has been taken.

    `signals` is (pack, step × channel); a single step stands for all. A robot that blows up is `failed`.
    """
    varying = signals.shape[1] > channels.shape[0]
    for choice in range(chosen.shape[0]):
        pack = chosen[choice]
        robot = open_pack(packs, pack)
        world = robot.world
        clear_command(robot.units)
        sense(robot.loop, robot.units, robot.past)
        step = 0
        for moment in range(stops.shape[0]):
            while step < stops[moment] and anywhere(~world.failed):
                robot.loop.steps += where(world.failed, 0.0, 1.0)
                apply_command(robot.units, channels, rows(signals, pack), step if varying else 0)
                actuate(robot.loop, robot.units)

                for i in range(len(robot.pucks)):
                    touch_surroundings(world, robot.pucks[i])
                if anywhere(world.has_object):
                    touch_surroundings(world, robot.loose)
                stale = world.travel > SLACK * robot.pucks[0].radius
                if anywhere(stale | (world.near_count > 0) | world.has_object | world.has_ground):
                    _touch_lane_by_lane(robot, ground, pack * lane_count(world))

                load_bars(robot)
                accelerate(robot)
                move_chain(robot)
                if anywhere(world.has_object):
                    move_loose_puck(world, robot.loose)

                read_hinges(robot)
                account(robot)
                sense(robot.loop, robot.units, robot.past)
                step += 1
            note_moment(robot, moments, pack, moment)
