"""A program is a stretch of time steps, with the commands that go in and the samples that come out.

Both backends run the same programs. A backend can pause in a program, so that a feedback law is called.
"""

from typing import NamedTuple

import numpy as np

from morphchain.common.arrays import Floats, Ints
from morphchain.compiled import inlined
from morphchain.compiled.arithmetic import anywhere, vector
from morphchain.compiled.records import lane_count
from morphchain.controllers.command import EXTERNAL, FORCE_X, HOLD, MOTOR, UNUSED
from morphchain.controllers.sensing import slot_of
from morphchain.engine.bodies.records import Robot, one_robot
from morphchain.engine.bodies.samples import write_readings, write_sample

NO_CHANNELS = np.zeros((1, 0, 2), np.int64)
NO_VALUES = np.zeros((1, 1, 0))


class Program(NamedTuple):
    """C-contiguous arrays with the robot as their first axis. The kernels check no index into them."""

    steps: int
    channels: Ints
    """(robot, channel, 2), as `Command.channels` gives them. One row may stand for every robot."""
    values: Floats
    """(robot, step, channel). One row may stand for every robot, and one step for every step."""
    samples: Floats
    """(robot, sample, number): from the second row on, those that are due on the way, and in the last row the
    state at the end. The first row is left free, so that a recording can put its start there.
    """
    feedback: Floats = np.zeros((0, 0))
    """(robot, N): the law's latest torques. This and the next two have no rows if there is no law."""
    delayed: Floats = np.zeros((0, 0, 0))
    """(robot, slot, number): a ring buffer of the samples that the law will be shown."""
    observed: Floats = np.zeros((0, 0))
    """(robot, number): what the law is shown."""


@inlined
def _clear_command(pack: Robot) -> None:
    for i in range(len(pack.units)):
        unit = pack.units[i]
        unit.external = 0.0
        unit.feedforward = 0.0
        unit.held = unit.jammed
    pack.world.is_holding = pack.loop.has_jam
    if anywhere(pack.world.is_pushed):
        for i in range(len(pack.pucks)):
            pack.pucks[i].applied = vector(0.0, 0.0)
        pack.loose.applied = vector(0.0, 0.0)
        pack.world.is_pushed = False


@inlined
def resume(pack: Robot, program: Program, first_robot: int, step: int) -> None:
    """Prepare a pack to go on from a `step` of the program. The pack's first lane holds `first_robot`."""
    if step == 0:
        pack.world.sample_count = 1.0
    if program.steps == 0:
        return
    if step == 0:
        _clear_command(pack)
    if program.feedback.shape[0] == 0:
        for i in range(len(pack.units)):
            pack.units[i].feedback = 0.0
        return
    for lane in range(lane_count(pack.world)):
        robot = one_robot(pack, lane)
        if robot.loop.updating and not robot.world.failed:
            for i in range(len(robot.units)):
                robot.units[i].feedback = program.feedback[first_robot + lane, i]


@inlined
def _apply_signal(robot: Robot, kind: int, index: int, value: float) -> None:
    if kind == EXTERNAL:
        robot.units[index].external = value
    elif kind == MOTOR:
        robot.units[index].feedforward = value
    elif kind == HOLD:
        unit = robot.units[index]
        unit.hold = unit.hold if unit.jammed else value
        unit.held = True
        robot.world.is_holding = True
    elif kind != UNUSED:
        disc = robot.pucks[index] if index < len(robot.pucks) else robot.loose
        disc.applied = vector(value, disc.applied.y) if kind == FORCE_X else vector(disc.applied.x, value)
        robot.world.is_pushed = True


@inlined
def apply_command(pack: Robot, program: Program, first_robot: int, step: int) -> None:
    """Take the commands' values for one step."""
    channels = program.channels
    values = program.values
    for channel in range(channels.shape[1]):
        for lane in range(lane_count(pack.world)):
            # An empty lane at the end of a batch takes the last robot's command.
            own = min(first_robot + lane, channels.shape[0] - 1)
            value = values[min(first_robot + lane, values.shape[0] - 1), step, channel]
            _apply_signal(one_robot(pack, lane), channels[own, channel, 0], channels[own, channel, 1], value)


@inlined
def take_samples(pack: Robot, program: Program, first_robot: int) -> None:
    """Write the samples that are due now: for the recording, and for a feedback law to see later."""
    has_law = program.feedback.shape[0] > 0
    if not (
        anywhere(pack.loop.steps >= pack.world.next_sample) or (has_law and anywhere(pack.loop.capturing))
    ):
        return
    for lane in range(lane_count(pack.world)):
        robot = one_robot(pack, lane)
        world = robot.world
        if world.failed:
            continue
        if robot.loop.steps >= world.next_sample:
            write_sample(robot, program.samples[first_robot + lane, int(world.sample_count)])
            world.sample_count += 1
            world.next_sample += world.sample_period
        if has_law and robot.loop.capturing and robot.loop.delay_steps > 0:
            write_sample(robot, program.delayed[first_robot + lane, slot_of(robot.loop.captures, robot.loop)])


@inlined
def _observe(robot: Robot, delayed: Floats, observed: Floats) -> None:
    if robot.loop.delay_steps > 0:
        slot = slot_of(robot.loop.updates, robot.loop)
        for number in range(observed.shape[0]):
            observed[number] = delayed[slot, number]
    else:
        write_sample(robot, observed)
    write_readings(robot, observed)


@inlined
def pause(pack: Robot, program: Program, first_robot: int, step: int) -> None:
    """Write the state at the end of the program, or else what a feedback law sees at this `step`.

    The state of a robot that has `failed` is NaN.
    """
    for lane in range(lane_count(pack.world)):
        robot = one_robot(pack, lane)
        index = first_robot + lane
        if index == program.samples.shape[0]:
            break  # the other lanes are empty
        last = program.samples[index, program.samples.shape[1] - 1]
        if robot.world.failed:
            for number in range(last.shape[0]):
                last[number] = np.nan
        elif step == program.steps:
            write_sample(robot, last)
        elif robot.loop.updating and program.feedback.shape[0] > 0:
            _observe(robot, program.delayed[index], program.observed[index])
