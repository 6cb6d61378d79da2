"""A learned shape deployed in PyBullet, from the heading that leaves it upright."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from morphchain.common.arrays import Floats
from morphchain.engine.simulation import Simulation
from morphchain.engine.trajectory import Trajectory
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import puck_positions
from morphchain.models.target import Target
from morphchain.transfer.causes import interpenetrates, target_error
from morphchain.transfer.preparation import TOLERANCE, level_scene
from morphchain.transfer.settling import settle
from morphchain.viz.plots.style import COLOURS, draw_chain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAPER_TAU_MAX = 0.012
"""The limit of the paper's motors, in N·m."""
PAPER_K_E = 0.012
"""The stiffness of the paper's elastic skeleton, in N·m/rad."""


def _about_centre(pucks: Floats) -> NDArray[np.complex128]:
    """Each puck's place as x + iy, from their mean."""
    return (pucks - pucks.mean(axis=0)) @ np.array([1, 1j])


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
        """Whether the chain came to rest within the tolerance of `validate`, and never crossed itself."""
        crossed = interpenetrates(self.trajectory.positions, self.hardware)
        return self.at_rest and self.error <= TOLERANCE and not crossed

    @property
    def hardware(self) -> Hardware:
        """The robot and the table that it ran on."""
        return self.trajectory.scene.hardware

    @property
    def lands_on_papers_motors(self) -> bool:
        """Whether it lands, with motors no stronger than the paper's, and against its skeleton."""
        return self.lands and self.hardware.tau_max <= PAPER_TAU_MAX and self.hardware.k_e == PAPER_K_E

    @property
    def outline(self) -> Floats:
        """The target's pucks, upright and centred on where the chain ended."""
        pucks = puck_positions(self.wanted, self.hardware.bar_length, self.upright)
        return pucks - pucks.mean(axis=0) + self.trajectory.positions[-1].mean(axis=0)

    @property
    def lean(self) -> float:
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


HEADER = ("shape", "quantity", "epoch_or_unit", "value")


def landed(*landings: Landing) -> str:
    """The worst error of `landings`, and the motors that it took, in words."""
    error = max(landing.error for landing in landings)
    tau_max = max(landing.hardware.tau_max for landing in landings)
    return f"in PyBullet within {error:.3f} rad, with a τ_max of {tau_max:g} N·m"


def land(chain: Chain, target: Target, upright: float, backend: str = "pybullet") -> Landing:
    """Ramp the inputs in from a straight chain, and wait for rest.

    A chain turns as it folds. A quick run on the planar backend finds by how much, and the real run
    starts turned back by that. Nothing moves it after set-up.
    """

    def run(heading: float, engine: str) -> Landing:
        scene = replace(level_scene(chain, None, 0), heading=heading)
        with Simulation(scene, backend=engine) as simulation:
            _, at_rest = settle(simulation, target.inputs, title=target.name)
            return Landing(target, upright, simulation.trajectory("validate", tolerance=TOLERANCE), at_rest)

    lean = run(upright, "planar").lean
    return run(math.remainder(upright - lean, math.tau), backend)


def draw_landing(axes: Axes, landing: Landing) -> None:
    """The final pucks, as the engine has them, over the target. Inputs are orange."""
    pucks = landing.trajectory.positions[-1]
    draw_chain(axes, landing.outline, colour="#cccccc", linewidth=9, marker="")
    draw_chain(axes, pucks, markersize=6)
    draw_chain(axes, pucks[list(landing.target.inputs)], colour=COLOURS[1], linestyle="", markersize=9)
    axes.margins(0.1)
    axes.set_title(f"PyBullet: {landing.error:.4f} rad off", fontsize=9)
