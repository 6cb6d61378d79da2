"""What a session starts from: a robot, its hardware and its table. Also the examples that the page offers."""

import enum
from dataclasses import dataclass, replace
from typing import Self

from morphchain.common.seeds import random_stream
from morphchain.engine.backends import MAX_PYBULLET_UNITS
from morphchain.engine.scene import Scene
from morphchain.errors import InputError
from morphchain.gripping.throwing import DISTURBANCE
from morphchain.learning.tasks import load_bundled
from morphchain.learning.train import learn
from morphchain.locomotion.plan import disturbance
from morphchain.models.chain import Chain, uncapped_hardware, with_torque_limit
from morphchain.models.courses.text import Ground, laid
from morphchain.models.hardware import Hardware
from morphchain.models.part_values import FIRST_NUMBERS
from morphchain.models.rescaling import rescaled_if_needed
from morphchain.models.scaling import natural_scales

MAX_UNITS = 10_000
"""The longest chain. Each frame sends about 60 bytes a unit to the browser."""

EXAMPLES = {
    "walker": "Walker: one driven hinge",
    "crawler": "Crawler: walks with no drive",
    "ring": "Ring: rolls by itself",
    "honeycomb": "Honeycomb: a lattice that rolls",
    "gripper": "Gripper: throw a puck at it",
    "u": "U: hold unit 3",
    "bistable": "Bistable: snap it over",
}
"""The label of each example, by its name. All but the ring are bundled tasks."""

_STEADYING_RATE = 3.0  # in the robot's unit of time; it stops the wobble of 6 units within a cycle or two


class Surroundings(enum.Enum):
    """The surroundings of the robot. Each value is the label that the page shows."""

    TILTED = "Tilted, with a wall"
    LEVEL = "Level"
    CLAMPED = "Level, one end clamped"


def _example_chain(name: str) -> Chain:
    if name == "ring":
        return Chain.uniform(12, k_a=0.1, closed=True)
    # Not `as_chain`, which would prefer a file of that name. The browser must not be able to name a file.
    return learn(load_bundled(name)).chain


def _rolls(chain: Chain) -> bool:
    """Whether it has loops, and was not made to hold shapes."""
    return chain.topology.loops > 0 and not (chain.task and chain.task.targets)


def _for_parts_of(chain: Chain, hardware: Hardware) -> Hardware:
    """`hardware`, without what it says of the units, pucks and bars that `chain` does not have."""
    given = hardware.given()
    for part in FIRST_NUMBERS.keys() & given.keys():
        end = FIRST_NUMBERS[part] + getattr(chain.topology, part)
        given[part] = {number: values for number, values in given[part].items() if number < end}
    if hardware.failures:
        given["failures"] = [failure for failure in hardware.failures if failure.unit <= chain.units]
    return Hardware(**given)


@dataclass(frozen=True)
class PlaySetup:
    """A robot and its surroundings. `overrides` are the hardware parameters that the user asked for.

    `hardware` is the whole robot. Its `tilt` and the `terrain` take effect on the tilted table alone.
    """

    chain: Chain
    hardware: Hardware
    overrides: Hardware
    table: Surroundings
    terrain: Ground | None
    backend: str
    seed: int
    steadied: bool = False
    """Whether the table has extra drag. The planar backend's held hinges are stiff springs, on which a
    clamped chain would wobble for many seconds while it is bent into a shape."""

    @classmethod
    def of(
        cls,
        chain: Chain,
        overrides: Hardware | None = None,
        *,
        terrain: Ground | None = None,
        tilted: bool = False,
        backend: str | None = None,
        seed: int = 0,
    ) -> Self:
        """`chain` on the table that suits it, unless the `tilted` one is asked for.

        With no `backend`, PyBullet runs it, unless it is too long for that.
        """
        if chain.units > MAX_UNITS:
            raise InputError(
                f"units: the page shows at most {MAX_UNITS:,}, and this chain has {chain.units:,}; "
                "film it with 'morphchain walk --video' instead"
            )
        overrides = overrides or Hardware()
        travels = chain.drive or _rolls(chain) or terrain is not None or tilted
        table = Surroundings.TILTED if travels else Surroundings.LEVEL
        backend = backend or ("pybullet" if chain.units <= MAX_PYBULLET_UNITS else "planar")
        return cls(chain, uncapped_hardware(chain, overrides), overrides, table, terrain, backend, seed)

    def example(self, name: str) -> Self:
        """One of the `EXAMPLES`, with this backend and terrain, and moved to the user's robot if need be.

        It takes the values and the failures of those of the user's parts that it has too.
        """
        chain = _example_chain(name)
        overrides = _for_parts_of(chain, self.overrides)
        setup = self.of(rescaled_if_needed(chain, overrides), overrides, backend=self.backend, seed=self.seed)
        return replace(
            setup, terrain=self.terrain, table=Surroundings.CLAMPED if name == "bistable" else setup.table
        )

    @property
    def acting_hardware(self) -> Hardware:
        """The hardware as it acts on this table, under the chain's torque limit."""
        hardware = with_torque_limit(self.chain, self.hardware)
        if self.steadied:
            drag = _STEADYING_RATE * hardware.puck_mass / natural_scales(hardware).time
            hardware = hardware.replace(table_drag=max(hardware.table_drag, drag))
        return hardware if self.table is Surroundings.TILTED else hardware.replace(tilt=0)

    def scene(self) -> Scene:
        """The robot at the start. It is never exactly straight, or an unstable chain would never move."""
        chain = self.chain
        rng = random_stream(self.seed, "play")
        moves_by_itself = _rolls(chain) or (chain.task and chain.task.motion) or chain.drive
        # Any other chain starts as `grip` starts it, so nearly straight that hinge friction can hold it.
        slight = rng.uniform(-DISTURBANCE, DISTURBANCE, chain.units)
        tilted = self.table is Surroundings.TILTED
        return Scene(
            chain,
            self.acting_hardware,
            wall=tilted,
            terrain=laid(self.terrain, chain, self.hardware) if tilted else None,
            clamped=self.table is Surroundings.CLAMPED,
            angles=disturbance(chain, rng) if moves_by_itself else slight,
            seed=self.seed,
        )
