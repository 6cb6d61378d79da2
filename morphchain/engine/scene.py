"""What stands on the table when a simulation starts."""

import functools
import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from morphchain.arrays import Floats
from morphchain.errors import InputError
from morphchain.files.schema import Number, Settings
from morphchain.models.chain import Chain
from morphchain.models.hardware import Hardware
from morphchain.models.kinematics import least_inertia, puck_positions, self_clearance
from morphchain.models.spread import Parts, draw_parts

_HEAVIEST = 50  # of the chain's pucks; a heavier loose one sinks into PyBullet's yielding table


def fastest_rate(chain: Chain, hardware: Hardware, inertia: float) -> float:
    """The inverse of the longest time step that a lightest mode of this `inertia` allows, in 1/s."""
    # Damping c and stiffness k are integrated explicitly. The lightest mode, of inertia λ, overshoots
    # from step to step once c·dt/λ > 1 and diverges at 2; k·dt²/λ is held to 1/2 likewise.
    stiffness = np.abs(chain.gains()).sum(axis=1).max() + hardware.k_e
    return max(hardware.hinge_damping / inertia, math.sqrt(2 * stiffness / inertia))


class Puck(Settings):
    """A loose disc on the table: radius in m, mass in kg, and its place and velocity at the start."""

    radius: Number = Field(default=0.03, ge=0.005, le=10)
    mass: Number = Field(default=0.1, ge=1e-3, le=1e3)
    position: tuple[Number, Number]
    velocity: tuple[Number, Number] = (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Scene:
    """A chain at rest on a table that slopes by `hardware.tilt`, with x along its low edge and y uphill.

    `hardware` is by default the chain's own. One that is given is used as it is: pass
    `chain.hardware(Hardware(...))` to change some figures and keep the rest.
    The first puck starts at the origin with its bar at `heading`. If there is a `wall`, it runs along
    y = 0, and the chain is moved in y until it touches it. `seed` draws the parts and the encoder noise.
    """

    chain: Chain
    hardware: Hardware = None  # type: ignore[assignment]
    wall: bool = field(default=False, kw_only=True)
    angles: ArrayLike = field(default=0.0, kw_only=True)
    heading: float = field(default=0.0, kw_only=True)
    puck: Puck | None = field(default=None, kw_only=True)
    seed: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        if self.hardware is None:
            object.__setattr__(self, "hardware", self.chain.hardware())
        self._warn_of_dropped_figures()
        units, hardware = self.chain.units, self.hardware
        if self.seed < 0:
            raise InputError(f"seed: is {self.seed}; choose a whole number of at least 0")
        angles = np.asarray(self.angles, dtype=float)
        if angles.shape not in ((), (units,)) or not np.isfinite(angles + self.heading).all():
            raise InputError(f"angles: give {units} finite angles in radians, and a finite heading")
        if angles.any() and (
            np.abs(angles).max() >= math.pi
            or self_clearance(self.start_positions, hardware.puck_radius) < -1e-3
        ):
            raise InputError("angles: the chain starts folded through itself; choose smaller angles")
        if self.puck:
            if self.puck.mass > (most := _HEAVIEST * hardware.puck_mass):
                raise InputError(f"puck.mass: {self.puck.mass:g} kg is too heavy; use at most {most:g} kg")
            nearest = np.hypot(*(self.start_positions - self.puck.position).T).min()
            if nearest < self.puck.radius + hardware.puck_radius - 1e-9:
                raise InputError("puck.position: the puck starts inside the chain; move it away")
            if self.wall and self.puck.position[1] < self.puck.radius - 1e-9:
                raise InputError(
                    f"puck.position: the puck starts inside the wall; raise its y to {self.puck.radius:g} m"
                )
        longest = 1 / max(fastest_rate(self.chain, hardware, self.least_inertia), 1e-9)
        if hardware.timestep > longest:
            raise InputError(
                f"timestep: {hardware.timestep:g} s is too large for "
                f"a hinge_damping of {hardware.hinge_damping:g} N·m·s/rad and these stiffnesses; "
                f"use at most {0.95 * longest:.2g} s"
            )

    def _warn_of_dropped_figures(self) -> None:
        own = {"k_e": self.chain.k_e}
        if self.chain.task:
            own = self.chain.task.hardware.given() | own
        dropped = [
            f"{name} = {value:g}"
            for name, value in own.items()
            if name not in self.hardware.model_fields_set and value != getattr(self.hardware, name)
        ]
        if dropped:
            warnings.warn(
                f"this hardware's defaults override the chain's own {', '.join(dropped)}; "
                "pass chain.hardware(Hardware(...)) to keep them",
                stacklevel=4,
            )

    @functools.cached_property
    def parts(self) -> Parts:
        """This robot's own figures."""
        return draw_parts(self.hardware, self.chain.units, self.seed)

    @property
    def least_inertia(self) -> float:
        """A lower bound on the inertia of this robot's lightest mode."""
        return least_inertia(self.hardware) * float(self.parts.masses.min()) / self.hardware.puck_mass

    @property
    def start_angles(self) -> Floats:
        """The hinge angles at the start, (N,)."""
        return np.zeros(self.chain.units) + np.asarray(self.angles, dtype=float)

    @functools.cached_property
    def start_positions(self) -> Floats:
        """The puck centres at the start, (N+2, 2)."""
        positions = puck_positions(self.start_angles, self.hardware.bar_length, self.heading)
        if self.wall:
            positions[:, 1] += self.hardware.puck_radius - positions[:, 1].min()
        return positions
