"""A learned shape deployed in PyBullet, from the heading that leaves it upright."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from morphchain.arrays import Floats
from morphchain.engine.simulation import Simulation
from morphchain.engine.trajectory import Trajectory
from morphchain.models.chain import Chain
from morphchain.models.kinematics import puck_positions
from morphchain.models.task import Target
from morphchain.transfer.causes import target_error
from morphchain.transfer.settling import settle
from morphchain.transfer.validation import TOLERANCE, level_scene
from morphchain.viz.plots.style import COLOURS, draw_chain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAPER_TAU_MAX = 0.012
"""The limit of the paper's motors, in N·m."""


@dataclass(frozen=True, eq=False)
class Landing:
    """A `target`'s run. `upright` is the first bar's direction, in rad, when the shape stands as meant."""

    target: Target
    upright: float
    trajectory: Trajectory
    at_rest: bool

    @property
    def wanted(self) -> Floats:
        """The target's angles, (N,). It must name every unit."""
        return np.array([angle for _, angle in sorted((self.target.inputs | self.target.outputs).items())])

    @property
    def error(self) -> float:
        """The RMS distance of the outputs from their targets at the end, in rad."""
        return target_error(self.trajectory.angles[-1], self.target)

    @property
    def lands(self) -> bool:
        """Whether the chain came to rest within the tolerance of `validate`."""
        return self.at_rest and self.error <= TOLERANCE

    @property
    def tau_max(self) -> float:
        """The limit of the motors that it ran on, in N·m."""
        return self.trajectory.scene.hardware.tau_max

    @property
    def lands_on_papers_motors(self) -> bool:
        """Whether it lands, with motors no stronger than the paper's."""
        return self.lands and self.tau_max <= PAPER_TAU_MAX

    @property
    def outline(self) -> Floats:
        """The target's pucks, upright and centred on where the chain ended."""
        pucks = puck_positions(self.wanted, self.trajectory.scene.hardware.bar_length, self.upright)
        return pucks - pucks.mean(axis=0) + self.trajectory.positions[-1].mean(axis=0)

    @property
    def lean(self) -> float:
        """How far the final shape is turned from upright, anticlockwise in rad."""
        meant, real = (
            (pucks - pucks.mean(axis=0)) @ np.array([1, 1j])
            for pucks in (self.outline, self.trajectory.positions[-1])
        )
        return float(np.angle(np.vdot(meant, real)))

    def rows(self) -> list[tuple[object, ...]]:
        """Rows under `HEADER`: each unit's target and final angle."""
        pairs = zip(self.wanted.tolist(), self.trajectory.angles[-1].tolist(), strict=True)
        return [
            (self.target.name, quantity, unit, angle)
            for unit, pair in enumerate(pairs, 1)
            for quantity, angle in zip(("target_angle", "pybullet_angle"), pair, strict=True)
        ]


HEADER = ("shape", "quantity", "epoch_or_unit", "value")


def landed(*landings: Landing) -> str:
    """The worst error of `landings`, and the motors that it took, in words."""
    error = max(one.error for one in landings)
    strength = max(one.tau_max for one in landings) / PAPER_TAU_MAX
    return f"in PyBullet within {error:.3f} rad, on {strength:.2g} times the paper's τ_max"


def land(chain: Chain, target: Target, upright: float, backend: str = "pybullet") -> Landing:
    """Ramp the inputs in from a straight chain, and wait for rest.

    A chain turns as it folds. A quick run on the planar backend finds by how much, and the real run
    starts turned back by that. Nothing moves it after set-up.
    """

    def run(heading: float, engine: str) -> Landing:
        with Simulation(replace(level_scene(chain, None, 0), heading=heading), backend=engine) as simulation:
            at_rest = settle(simulation, target.inputs, title=target.name)[1]
            return Landing(target, upright, simulation.trajectory("validate", tolerance=TOLERANCE), at_rest)

    return run(math.remainder(upright - run(upright, "planar").lean, math.tau), backend)


def draw_landing(axes: Axes, landing: Landing) -> None:
    """The final pucks, as the engine has them, over the target. Inputs are orange."""
    pucks = landing.trajectory.positions[-1]
    draw_chain(axes, landing.outline, colour="#cccccc", linewidth=9, marker="")
    draw_chain(axes, pucks, markersize=6)
    draw_chain(axes, pucks[list(landing.target.inputs)], colour=COLOURS[1], linestyle="", markersize=9)
    axes.margins(0.1)
    axes.set_title(f"PyBullet: {landing.error:.4f} rad off", fontsize=9)
