"""Pairs of stable shapes with a known way from one to the other, found by trying it on the planar model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from morphchain.common.arrays import Floats, rms
from morphchain.controllers.command import Command
from morphchain.engine.scene import Scene
from morphchain.engine.simulation import Simulation
from morphchain.errors import InputError
from morphchain.models.kinematics import bar_headings

TOLERANCE = 0.1
"""A goal is reached within this many radians RMS, with no hinge faster than `SLOW`."""
SLOW = 0.1
"""In rad/s."""
PUSH = 3.0
SETTLE = 5.0
"""A trial pushes each driven unit with full torque, one way or the other, and lets go: seconds of each."""

_TRIES = 40
_ROUNDING = 0.5  # s: a run goes on to the next whole second, which whole time steps may not hit exactly


def shape_error(angles: Floats, goal: Floats) -> float:
    """The RMS difference of two shapes, in rad."""
    return rms(angles - goal)


def _settled(scene: Scene, push: Command) -> Floats | None:
    """The shape in which the chain comes to rest after `push`, if it does."""
    with Simulation(scene, "planar", interval=1.0) as simulation:
        simulation.run(PUSH - _ROUNDING, push)
        states = simulation.run(SETTLE - _ROUNDING)
    still = np.abs(states.rates[-1]).max() < SLOW and shape_error(*states.angles[-2:]) < TOLERANCE / 4
    return states.angles[-1] if still else None


def draw_goal(
    straight: Scene,
    push: Callable[[Floats], Command],
    drives: int,
    rng: np.random.Generator,
    wanted: Floats | None = None,
) -> tuple[Scene, Floats]:
    """A scene at rest in one stable shape, and the angles of another that one push takes it to.

    `push` turns a sign for each of the `drives` into a command. `wanted` fixes the goal's signs.
    """
    for _ in range(_TRIES):
        first, second = rng.choice([-1.0, 1.0], (2, drives))
        second = second if wanted is None else wanted
        if (first == second).all() or (start := _settled(straight, push(first))) is None:
            continue
        try:
            scene = replace(straight, angles=start, heading=-float(bar_headings(start).mean()))
        except InputError:
            continue  # pressed into itself too deeply to start from
        goal = _settled(scene, push(second))
        if goal is not None and shape_error(start, goal) > 3 * TOLERANCE:
            return scene, goal
    raise InputError(
        f"chain: in {_TRIES} tries, no push on the driven units took it from one stable shape to another; "
        "give a multistable chain, other drive_units or a larger max_torque"
    )
