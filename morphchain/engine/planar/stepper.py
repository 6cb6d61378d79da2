"""The compiled loop over steps and robots."""

from typing import Any, NamedTuple

from morphchain.arrays import Floats, Ints
from morphchain.compiled import inner_kernel
from morphchain.controllers.torque import apply_command, clear_command, hinge_torques, observe
from morphchain.engine.planar.contacts import touch_pucks, touch_table
from morphchain.engine.planar.dynamics import accelerate, load_bars, move_chain, move_loose_puck
from morphchain.engine.planar.neighbours import SLACK, list_pairs


class Robots(NamedTuple):
    """Everything about a batch of robots, with the robot as the first axis."""

    worlds: Any
    bars: Any
    discs: Any
    loops: Any
    units: Any
    past: Floats
    pairs: Ints
    wires: Floats


class Frames(NamedTuple):
    """Where states are recorded, with the robot and the moment as the first axes."""

    time: Floats
    angles: Floats
    rates: Floats
    positions: Floats
    velocities: Floats
    torques: Floats
    motor_work: Floats
    drive_work: Floats


@inner_kernel
def _record(robots: Robots, robot: int, frames: Frames, frame: int) -> None:
    loop, units, bars, discs = (
        robots.loops[robot],
        robots.units[robot],
        robots.bars[robot],
        robots.discs[robot],
    )
    frames.time[robot, frame] = loop.steps * loop.timestep
    frames.motor_work[robot, frame], frames.drive_work[robot, frame] = loop.motor_work, loop.drive_work
    for i in range(len(units)):
        frames.angles[robot, frame, i], frames.torques[robot, frame, i] = units[i].angle, units[i].motor
        frames.rates[robot, frame, i] = bars[i + 1].spin - bars[i].spin
    for i in range(len(discs)):
        disc = discs[i]
        frames.positions[robot, frame, i, 0], frames.positions[robot, frame, i, 1] = disc.x, disc.y
        frames.velocities[robot, frame, i, 0], frames.velocities[robot, frame, i, 1] = disc.vx, disc.vy


@inner_kernel
def run_robots(
    robots: Robots, chosen: Ints, channels: Ints, values: Floats, every: int, frames: Frames
) -> None:
    """Fill the `chosen` robots' frames, `every` steps apart. A robot that blows up stops, marked `failed`.

    `values` is (robot, step, channel); a single step stands for all.
    """
    varying = values.shape[1] > 1
    for robot in chosen:
        world, bars, discs = robots.worlds[robot], robots.bars[robot], robots.discs[robot]
        loop, units, past = robots.loops[robot], robots.units[robot], robots.past[robot]
        pairs, signals = robots.pairs[robot], values[robot]
        angles, torques, rate = robots.wires[robot, 0], robots.wires[robot, 1], 1 / world.timestep
        clear_command(units)
        for frame in range(frames.time.shape[1]):
            for step in range(frame * every, (frame + 1) * every):
                if world.failed:
                    break
                apply_command(units, channels, signals, step if varying else 0)
                hinge_torques(loop, units, past, torques)
                if world.travel > SLACK * discs[0].radius:
                    list_pairs(world, discs, pairs)
                for i in range(len(discs) - 1):
                    touch_table(world, discs[i], rate)
                touch_pucks(world, discs, pairs, rate)
                load_bars(world, bars, discs, units, torques, rate)
                accelerate(world, bars, discs)
                move_chain(world, bars, discs, angles)
                if world.has_object:
                    move_loose_puck(world, discs[len(discs) - 1])
                if not observe(loop, units, angles):
                    world.failed = 1
            if world.failed:
                break
            _record(robots, robot, frames, frame)
