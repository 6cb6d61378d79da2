"""What stands on the table when a simulation starts."""

import copy
import functools
import warnings
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike
from pydantic import Field

from morphchain.common.arguments import check_fields
from morphchain.common.arrays import Floats
from morphchain.common.reprs import brief
from morphchain.engine.start import Start, check_clear, lay_out
from morphchain.errors import InputError, TooStiffError
from morphchain.files.schema import Number, Settings, as_settings
from morphchain.models.body import Body
from morphchain.models.chain import (
    Chain,
    body_of,
    own_parameters,
    stable_timestep,
    uncapped_hardware,
    with_torque_limit,
)
from morphchain.models.courses.course import Course, footprint
from morphchain.models.courses.text import as_ground
from morphchain.models.hardware import TABLES, Hardware
from morphchain.models.linkage import check_room
from morphchain.models.sources import as_chain
from morphchain.models.terrain import Terrain

_HEAVIEST = 50  # of the chain's pucks; a heavier loose one sinks into PyBullet's yielding table


class Puck(Settings):
    """A loose disc on the table, as it starts."""

    radius: Number = Field(default=0.03, ge=0.005, le=10)
    """In m."""
    mass: Number = Field(default=0.1, ge=1e-3, le=1e3)
    """In kg."""
    position: tuple[Number, Number]
    """Of its centre, in m."""
    velocity: tuple[Number, Number] = (0.0, 0.0)
    """In m/s."""
    spin: Number = 0.0
    """Anticlockwise, in rad/s."""


@brief("chain", "hardware", "wall", "clamped", "terrain", "puck", "seed")
@dataclass(frozen=True, eq=False)
class Scene:
    """A chain on a table that slopes by `hardware.tilt`, with x along its low edge and y uphill.

    `Trajectory.scene_at` gives the scene that starts from a sample of a run.

    Args:
        chain: A chain or its file. A task or a bundled name is learned first.
        hardware: By default the chain's own. A dict or a hardware file changes some values and keeps the
            rest. A `Hardware` is used as it is, except that the chain's `torque_limit` caps its `tau_max`.
        wall: Whether there is a wall. It runs along y = 0, or follows the terrain's line.
        terrain: A line for the wall, which there then is, and fixed posts; or a dict of these. Or a file,
            or presets such as "ramp:20deg+gap", which are laid on both sides of the chain.
        clamped: Whether the first bar is fixed to the table.
        angles: The hinge angles in rad, one or N. A body with loops takes the nearest with which they close.
        heading: The first bar's direction in rad, from the x axis. For a linkage, it is how far that bar
            is turned from its direction at rest.
        position: The first puck's centre in m. By default it is at the origin, and then moved along y
            until the chain rests on the wall, if there is one.
        rates: The hinge speeds in rad/s, one or N.
        turn_rate: The first bar's spin in rad/s.
        velocity: That of the centre of mass, in m/s. A clamped chain takes neither of these two.
        puck: A loose puck, or a dict of its settings.
        seed: Draws the parts and the encoder noise.
    """

    chain: Chain
    hardware: Hardware = None  # type: ignore[assignment]
    _: KW_ONLY
    wall: bool = False
    angles: ArrayLike = 0.0
    heading: float = 0.0
    puck: Puck | None = None
    seed: int = 0
    terrain: Terrain | None = None
    clamped: bool = False
    position: tuple[float, float] | None = None
    rates: ArrayLike = 0.0
    turn_rate: float = 0.0
    velocity: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        self._convert_sources()
        check_fields(self)
        if self.terrain and self.terrain.profile:
            object.__setattr__(self, "wall", True)
        self._warn_of_dropped_values()
        self._check_puck()
        check_room(self.body)
        check_clear(self, self.start)
        self._check_timestep()

    def _convert_sources(self) -> None:
        object.__setattr__(self, "chain", as_chain(self.chain))
        if not isinstance(self.hardware, Hardware):
            object.__setattr__(self, "hardware", self.chain.hardware(self.hardware))
        object.__setattr__(self, "_given_tau_max", self.hardware.tau_max)
        object.__setattr__(self, "hardware", with_torque_limit(self.chain, self.hardware))
        if self.puck is not None:
            object.__setattr__(self, "puck", as_settings(Puck, self.puck, "puck"))
        ground = as_ground(self.terrain)
        object.__setattr__(self, "terrain", self._laid(ground) if isinstance(ground, Course) else ground)

    def _laid(self, course: Course) -> Terrain:
        """The course round the chain's usual footprint, widened to wherever it has been put."""
        object.__setattr__(self, "terrain", None)
        check_fields(self)
        x = lay_out(self).positions[:, 0]
        left, right = (x[0] + end for end in footprint(self.chain, self.hardware))
        radius = self.body.radius
        return course.around(min(left, x.min() - radius), max(right, x.max() + radius))

    def _warn_of_dropped_values(self) -> None:
        dropped = [
            name if name in TABLES else f"{name} = {value:g}"
            for name, value in own_parameters(self.chain).items()
            if name not in self.hardware.model_fields_set
            and (value or 0) != (getattr(self.hardware, name) or 0)
        ]
        if dropped:
            warnings.warn(
                f"this hardware's defaults override the chain's own {', '.join(dropped)}; "
                "pass chain.hardware(Hardware(...)) to keep them",
                stacklevel=4,
            )

    def _check_puck(self) -> None:
        if self.puck and self.puck.mass > (most := _HEAVIEST * self.hardware.puck_mass):
            raise InputError(f"puck.mass: {self.puck.mass:g} kg is too heavy; use at most {most:g} kg")

    def _check_timestep(self) -> None:
        hardware = self.hardware
        longest = stable_timestep(self.chain, self.body)
        if hardware.timestep > longest:
            drag = f", a table_drag of {hardware.table_drag:g} N·s/m" if hardware.table_drag else ""
            raise TooStiffError(
                f"timestep: {hardware.timestep:g} s is too large for "
                f"a hinge_damping of {self.body.hinge_damping.max():g} N·m·s/rad{drag} "
                f"and these stiffnesses; use at most {0.95 * longest:.2g} s"
            )

    @functools.cached_property
    def body(self) -> Body:
        """The robot that the chain, the hardware and the seed give. The class is internal, and may change."""
        if self.seed < 0:
            raise InputError(f"seed: is {self.seed}; choose a whole number of at least 0")
        return body_of(self.chain, self.hardware, self.seed)

    @property
    def parts(self) -> Body:
        """This robot's own `k_e` and `tau_max` for each unit, and `masses` and `inertias` for each puck.

        They are read-only. To change one, give it in the hardware's `units` or `pucks`.
        """
        return self.body

    @property
    def least_inertia(self) -> float:
        """A lower bound on the inertia of this robot's lightest mode, in kg·m²."""
        return self.body.least_inertia

    @property
    def flat_wall(self) -> bool:
        """Whether there is a wall along y = 0."""
        return self.wall and not (self.terrain and self.terrain.profile)

    @functools.cached_property
    def start(self) -> Start:
        """Every hinge, bar and puck at the start."""
        return lay_out(self)

    @property
    def start_angles(self) -> Floats:
        """The hinge angles at the start in rad, (N,)."""
        return self.start.angles.copy()

    @property
    def start_positions(self) -> Floats:
        """The puck centres at the start in m, (pucks, 2)."""
        return self.start.positions


def motor_limit(scene: Scene) -> float:
    """The motors' own `tau_max` in N·m, before the chain's `torque_limit` capped it."""
    given: float = vars(scene)["_given_tau_max"]
    if given == scene.chain.torque_limit:  # as `Chain.hardware` gives it, with the cap applied
        return max(given, uncapped_hardware(scene.chain).tau_max)
    return given


def changed_scene(scene: Scene, chain: Chain, hardware: Hardware) -> Scene:
    """`scene` with another chain and hardware of the same geometry. Its start is not laid out again."""
    changed = copy.copy(scene)
    vars(changed).pop("body", None)
    capped = with_torque_limit(chain, hardware)
    vars(changed).update(chain=chain, hardware=capped, _given_tau_max=hardware.tau_max)
    changed._check_puck()
    changed._check_timestep()
    return changed
