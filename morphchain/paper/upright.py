"""The test of `validate` for one shape, started from the heading that leaves the shape upright."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from morphchain.common.arrays import Complexes, Floats
from morphchain.engine.rollout import rollout_one
from morphchain.engine.trajectory import Trajectory
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions
from morphchain.models.target import Target
from morphchain.transfer.deployment import judge_shape, shape_run
from morphchain.transfer.preparation import TOLERANCE, level_scene
from morphchain.transfer.trials import Trial
from morphchain.viz.plots.style import COLOURS, draw_chain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAPER_TAU_MAX = 0.012
"""The torque limit of the paper's motors, in N·m."""
PAPER_K_E = 0.012
"""The stiffness of the paper's elastic skeleton, in N·m/rad."""

HEADER = ("shape", "quantity", "epoch_or_unit", "value")
"""The columns of a shape's table."""


def _about_centre(pucks: Floats) -> Complexes:
    """Each puck's position as x + iy, measured from their mean."""
    return (pucks - pucks.mean(axis=0)) @ np.array([1, 1j])


@dataclass(frozen=True, eq=False)
class UprightRun:
    """The run of a `target` that names every unit.

    `upright` is the direction of the first bar, in rad, when the shape stands as it is meant to be seen.
    """

    target: Target
    upright: float
    trajectory: Trajectory

    @cached_property
    def trial(self) -> Trial:
        """The verdict of `validate`, and the RMS error of the outputs in rad."""
        return judge_shape(self.trajectory, self.target, TOLERANCE)

    @property
    def wanted(self) -> Floats:
        """The target's angles, (N,)."""
        return np.array([angle for _, angle in sorted((self.target.inputs | self.target.outputs).items())])

    @property
    def hardware(self) -> Hardware:
        """The robot and the table that it ran on."""
        return self.trajectory.scene.hardware

    @property
    def transfers_on_papers_motors(self) -> bool:
        """Whether it passes, with motors no stronger than the paper's, and against the paper's skeleton."""
        return self.trial.passed and self.hardware.tau_max <= PAPER_TAU_MAX and self.hardware.k_e == PAPER_K_E

    @property
    def outline(self) -> Floats:
        """The target's pucks, upright and centred on where the chain ended."""
        pucks = puck_positions(self.wanted, self.hardware.bar_length, self.upright)
        return pucks - pucks.mean(axis=0) + self.trajectory.positions[-1].mean(axis=0)

    @property
    def rotation(self) -> float:
        """How far the final shape is turned from upright, anticlockwise in rad."""
        meant = _about_centre(self.outline)
        reached = _about_centre(self.trajectory.positions[-1])
        return float(np.angle(np.vdot(meant, reached)))  # the rotation that fits best, by least squares

    def rows(self) -> list[tuple[object, ...]]:
        """Rows under `HEADER`: each unit's target and final angle."""
        pairs = zip(self.wanted.tolist(), self.trajectory.angles[-1].tolist(), strict=True)
        return [
            (self.target.name, quantity, unit, angle)
            for unit, pair in enumerate(pairs, 1)
            for quantity, angle in zip(("target_angle", "pybullet_angle"), pair, strict=True)
        ]


def describe_tests(*runs: UprightRun) -> str:
    """The worst error of some runs, and the torque limit that they had, in words."""
    error = max(run.trial.error for run in runs)
    tau_max = max(run.hardware.tau_max for run in runs)
    return f"in PyBullet within {error:.3f} rad, with a τ_max of {tau_max:g} N·m"


def run_upright(chain: Chain, target: Target, upright: float, backend: str = "pybullet") -> UprightRun:
    """Ramp the inputs in from a straight chain, and wait for rest.

    A chain turns as it folds. A quick run on the planar backend finds by how much, and the real run starts
    turned back by that angle. Nothing moves the chain after it has been set up.
    """

    def run_from(heading: float, engine: str) -> UprightRun:
        scene = replace(level_scene(chain, None, 0), heading=heading)
        run = shape_run(scene, target, title=target.name, settings={"tolerance": TOLERANCE})
        return UprightRun(target, upright, rollout_one(run, engine))

    rotation = run_from(upright, "planar").rotation
    return run_from(math.remainder(upright - rotation, math.tau), backend)


def draw_upright(axes: Axes, run: UprightRun) -> None:
    """The final pucks, as the engine has them, over the target. Inputs are orange."""
    pucks = run.trajectory.positions[-1]
    draw_chain(axes, run.outline, colour="#cccccc", linewidth=9, marker="")
    draw_chain(axes, pucks, markersize=6)
    draw_chain(axes, pucks[list(run.target.inputs)], colour=COLOURS[1], linestyle="", markersize=9)
    axes.margins(0.1)
    axes.set_title(f"PyBullet: {run.trial.error:.4f} rad off", fontsize=9)
